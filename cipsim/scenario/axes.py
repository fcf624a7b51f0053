"""The two axes of a type, vulnerability and criticality, and how ratings name their levels."""

import unicodedata
from functools import cached_property
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from cipsim.arrays import Floats, frozen
from cipsim.errors import shown
from cipsim.scenario.shapes import Flag, Number, Table, Text

AXES = ("vulnerability", "criticality")


def folded(text: str) -> str:
    """The form in which labels and headers are compared: case, spacing and Unicode form aside."""
    normal = unicodedata.normalize("NFKC", unicodedata.normalize("NFKC", text).casefold())
    visible = "".join(char for char in normal if unicodedata.category(char) != "Cf")
    return " ".join(visible.split())


def _spellings(label: Any) -> Any:
    spellings = label if isinstance(label, list | tuple) else [label]
    return [str(one) if type(one) is int and abs(one) < 10**18 else one for one in spellings]


Spellings = Annotated[tuple[Text, ...], BeforeValidator(_spellings)]


class Axis(Table):
    weights: tuple[Number, ...]
    labels: tuple[Spellings, ...] | None = None
    shares: tuple[Number, ...] | None = None
    cuts: tuple[Number, ...] | None = None
    reverse: Flag = False

    @property
    def levels(self) -> int:
        return len(self.weights)

    @cached_property
    def level_by_label(self) -> dict[str, int]:
        """Each folded spelling's level, from 1."""
        return {
            folded(spelling): level
            for level, spellings in enumerate(self.labels or (), start=1)
            for spelling in spellings
        }

    def base_rates(self) -> Floats:
        shares = np.array(self.shares or [1.0] * self.levels)
        shares /= shares.sum()
        return frozen(shares)

    def level_of(self, value: object) -> int | None:
        """The level that a true type gives by its number or, as text, by its label."""
        if isinstance(value, str):
            if (level := self.level_by_label.get(folded(value))) is not None:
                return level
            value = {str(level): level for level in range(1, self.levels + 1)}.get(value.strip())
        return value if type(value) is int and 1 <= value <= self.levels else None

    def allowed_levels(self) -> str:
        """What `level_of` takes, for a message."""
        labels = ", ".join(shown(spellings[0]) for spellings in self.labels or () if spellings)
        return f"a level from 1 to {self.levels}" + (f" or one of {labels}" if labels else "")


class VulnerabilityAxis(Axis):
    rates: tuple[Number, ...]
    minimums: tuple[Number, ...]


class Accuracy(Table):
    vulnerability: Number
    criticality: Number


def _for_both_axes(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if type(value) not in (int, float) or not 0 <= value <= 1:
        raise ValueError(f"{shown(value)} is not a probability. Give a number from 0 to 1.")
    return dict.fromkeys(AXES, value)


Accuracies = Annotated[Accuracy, BeforeValidator(_for_both_axes)]
