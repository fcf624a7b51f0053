"""The two axes of a type, vulnerability and criticality, and how ratings name their levels."""

import unicodedata
from functools import cached_property
from itertools import pairwise
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationInfo, field_validator

from cipsim.arrays import Floats, frozen
from cipsim.errors import shown
from cipsim.scenario.shapes import Flag, NotNegative, Number, Positive, Probability, Text, TomlTable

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


class Axis(TomlTable):
    weights: tuple[Positive, ...] = Field(title="weights", description="w or θ, strictly rising")
    risks: tuple[NotNegative, ...] | None = Field(
        None, title="risks", description="the center's own weight on each level, never falling"
    )
    labels: tuple[Spellings, ...] | None = Field(
        None, title="labels", description="each level's name, or a list of its spellings"
    )
    shares: tuple[Positive, ...] | None = Field(
        None, title="shares", description="how common each level is"
    )
    cuts: tuple[Number, ...] | None = Field(
        None, title="cuts", description="where a roster's numeric column passes to the next level"
    )
    reverse: Flag = Field(
        False, title="reversed", description="count the intervals of the cuts from the top"
    )

    @field_validator("risks", mode="before")
    @classmethod
    def _follow_weights(cls, risks: Any, earlier: ValidationInfo) -> Any:
        """The word "weights" stands for them, also where they are set or swept."""
        if risks == "weights":
            return earlier.data.get("weights")
        if isinstance(risks, str):
            raise ValueError(
                f'{shown(risks)} is not allowed. Give a list of numbers, or "weights".'
            )
        return risks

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

    @cached_property
    def level_names(self) -> tuple[str, ...]:
        """Each level in the user's words: its label, its range of the cuts, or else its number."""
        if self.labels:
            return tuple(spellings[0] for spellings in self.labels)
        if not self.cuts:
            return tuple(f"level {level}" for level in range(1, self.levels + 1))
        cuts = [f"{cut:,.12g}" for cut in self.cuts]
        inner = [f"{low} to under {high}" for low, high in pairwise(cuts)]
        return (f"under {cuts[0]}", *inner, f"{cuts[-1]} or more")[:: -1 if self.reverse else 1]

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
    rates: tuple[Positive, ...] = Field(
        title="rates", description="r, what an owner pays for each unit of resources"
    )
    minimums: tuple[Positive, ...] = Field(
        title="minimums", description="m, the least resources that protect a unit of scale"
    )


class Accuracy(TomlTable):
    vulnerability: Probability = Field(title="on vulnerability", description="for that axis")
    criticality: Probability = Field(title="on criticality", description="for that axis")


def _for_both_axes(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if type(value) not in (int, float) or not 0 <= value <= 1:
        raise ValueError(f"{shown(value)} is not a probability. Give a number from 0 to 1.")
    return dict.fromkeys(AXES, value)


Accuracies = Annotated[Accuracy, BeforeValidator(_for_both_axes)]
