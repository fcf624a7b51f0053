"""What is on record about each asset, kept apart from what a simulation drew for it."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Bools, Floats, Ints
from cipsim.findings import Findings
from cipsim.negotiation.tables import asset_columns, declared
from cipsim.plural import listed
from cipsim.scenario.axes import AXES
from cipsim.scenario.population import likeliest_levels
from cipsim.views.blocks import Columns, Row
from cipsim.views.sources import Levels, decider, inputs_of
from cipsim.views.wording import cell, is_missing, percent, printable

_UNRATED, _UNRECORDED = "unrated", "not recorded"


class Assets:
    """For any result about one scenario. Synthetic ratings come from its record alone."""

    def __init__(self, result: Findings) -> None:
        inputs = inputs_of(result)
        assert inputs
        self._inputs, self._result = inputs, result
        self.levels, self.is_real = Levels(result), inputs.spec.population is None

    @cached_property
    def facts(self) -> dict[str, Sequence[Any]]:
        """Beside the ratings: scale, exposure and the like, and the user's kept columns."""
        ratings = {f"recorded_{axis}" for axis in AXES}
        return {k: v for k, v in asset_columns(self._inputs.inventory).items() if k not in ratings}

    @cached_property
    def is_drawn(self) -> dict[str, Bools]:
        return dict(zip(AXES, self._inputs.sampler.is_drawn, strict=True))

    @cached_property
    def type_header(self) -> str:
        is_drawn = np.logical_or(*self.is_drawn.values())
        if not (self.is_real and is_drawn.any()):
            return "true type"
        return "drawn type" if is_drawn.all() else "drawn or given type"

    def columns(self) -> Columns:
        """For a table with `row` and both true levels: a roster's ratings, then the true type."""
        rated: Columns = {"rated": lambda one: self.rated(one["row"])}
        return {
            **(rated if self._inputs.spec.roster else {}),
            self.type_header: self.levels.true_type,
        }

    def rated(self, row: int) -> str:
        """`(Poor, High)`."""
        return f"({', '.join(self.rating(row, axis) for axis in AXES)})"

    def rating_then_type(self, owner: Row) -> tuple[str, str]:
        """`rated (Poor, High)` and `drawn (Fair, High)`, from `row` and both true levels."""
        row, levels = owner["row"], self.levels.true_type(owner)
        drawn = [axis for axis in AXES if self.is_drawn[axis][row]]
        own = f"drawn {levels}" if drawn else f"true {levels}"
        if len(drawn) == 1:
            own = f"{levels}, {drawn[0]} drawn"
        is_rated = not all(map(self._has_beliefs_only, AXES))
        rating = f"rated {self.rated(row)}" if is_rated else self.rated(row)
        return printable(rating), printable(own)

    def rating(self, row: int, axis: str) -> str:
        """In the file's own words, if it has any."""
        recorded = getattr(self._inputs.inventory, axis).recorded
        if recorded is not None and recorded[row].strip():
            return str(recorded[row])
        if self._start is None:
            return _UNRECORDED
        return self.group_name(axis, self.groups[axis][row])

    @cached_property
    def groups(self) -> dict[str, list[int]]:
        """By axis, each one's rating from 1, or 0."""
        if self._start is None:
            return {axis: [0] * self._inputs.size for axis in AXES}
        return {axis: self._rated_levels(axis).tolist() for axis in AXES}

    def group_name(self, axis: str, group: int) -> str:
        if not group:
            return _UNRATED
        is_guess = self._has_beliefs_only(axis) and len(self._inputs.level_names[axis]) > 1
        name = self.levels.name(group, axis)
        return f"likely {name}" if is_guess else name

    def ratings(self, row: int) -> list[str]:
        """Sentences on what the center knew at the start."""
        if self._start is None:
            return ["Its ratings were drawn at random, and the folder does not record them."]
        return [self._rating_sentence(row, axis) for axis in AXES if self._says_something(axis)]

    def on_record(self, row: int) -> list[str]:
        """The ratings, and then every other fact."""
        facts = ((name, column[row]) for name, column in self.facts.items())
        return self.ratings(row) + [
            f"{name[:1].upper()}{name[1:]}: {_fact(name, value)}."
            for name, value in facts
            if (value if isinstance(value, str) else not is_missing(value))
        ]

    def truth(self, row: int, vulnerability: int, criticality: int) -> list[str]:
        sentences = []
        for axis, level in zip(AXES, (vulnerability, criticality), strict=True):
            name, given = self.levels.name(level, axis), getattr(self._inputs.inventory, axis)
            if not self._says_something(axis):
                continue
            if self.is_drawn[axis][row]:
                sentences.append(f"Its true {axis} was drawn at random: {name}.")
            elif given.true_levels is not None and given.true_levels[row]:
                sentences.append(f"Its true {axis} is {name}, as the scenario gives it.")
            else:
                sentences.append(f"Its true {axis} is {name}, which nothing left in doubt.")
        return sentences

    @cached_property
    def _start(self) -> pd.DataFrame | None:
        """Ratings and beliefs at the start. None for synthetic ones that were not kept."""
        if "beliefs" in self._result.table_names:
            return self._result.table("beliefs")
        if not self.is_real:
            return None
        # A real inventory's are the same under every seed.
        return pd.DataFrame(declared(self._inputs.sampler.draw(0), np.arange(self._inputs.size)))

    @cached_property
    def _beliefs(self) -> dict[str, Floats]:
        assert self._start is not None
        return {
            axis: self._start.filter(regex=rf"^{letter}\d+$").to_numpy(float)
            for axis, letter in zip(AXES, "pq", strict=True)
        }

    def _says_something(self, axis: str) -> bool:
        """An axis of one level does not, unless the roster has a column for it."""
        is_recorded = getattr(self._inputs.inventory, axis).recorded is not None
        return is_recorded or len(self._inputs.level_names[axis]) > 1

    def _has_beliefs_only(self, axis: str) -> bool:
        return self.is_real and getattr(self._inputs.inventory, axis).ratings is None

    def _rated_levels(self, axis: str) -> Ints:
        assert self._start is not None
        if self._has_beliefs_only(axis):
            return likeliest_levels(self._beliefs[axis])
        return self._start[f"{axis}_rating"].fillna(0).to_numpy(np.int64)

    def _rating_sentence(self, row: int, axis: str) -> str:
        belief, words = self._beliefs[axis][row].tolist(), self.rating(row, axis)
        has_ratings, who = not self._has_beliefs_only(axis), decider(self._inputs)
        if has_ratings and (rated := self.groups[axis][row]):
            name = self.levels.name(rated, axis)
            counts_as = "" if words.casefold() == name.casefold() else f" (level {name})"
            return (
                f"Its {axis} is rated {words}{counts_as}, which the {who} takes to be "
                f"{percent(belief[rated - 1])} likely."
            )
        chances = listed(
            f"{percent(chance)} to level {self.levels.name(level, axis)}"
            for level, chance in enumerate(belief, start=1)
            if chance
        )
        as_what = f" (“{words}”)" if has_ratings and words != _UNRATED else ""
        return f"Its {axis} has no rating{as_what}. The {who} gives {chances}."


def _fact(name: str, value: Any) -> str:
    return (
        f"{value:.5f}"
        if name in ("longitude", "latitude")
        else cell(value.item() if isinstance(value, np.generic) else value)
    )
