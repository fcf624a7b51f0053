"""What the center knew of one infrastructure, and where that put it in the exclusion order."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from cipsim.scenario.axes import AXES
from cipsim.theory.exclusion import criticality_keys
from cipsim.views.blocks import Row
from cipsim.views.reasons import why_excluded
from cipsim.views.sources import parameters_of
from cipsim.views.wording import is_missing, level_name, listed, percent


def is_calibrated(keys: Mapping[str, Any]) -> bool:
    """Whether true levels are drawn from the center's own beliefs."""
    return "true_accuracy" not in (keys.get("population") or keys.get("roster") or {})


def rating(keys: Mapping[str, Any], belief: Row) -> list[str]:
    """From a row of `beliefs`."""
    return [
        sentence for pair in zip(AXES, "pq", strict=True) for sentence in _axis(keys, belief, *pair)
    ]


def _axis(keys: Mapping[str, Any], belief: Row, axis: str, letter: str) -> Iterator[str]:
    rated = belief[f"{axis}_rating"]
    if not is_missing(rated):
        sure = percent(belief[f"{letter}{rated}"])
        yield (
            f"Its {axis} is rated {level_name(keys, axis, rated)}, "
            f"which the center takes to be {sure} likely."
        )
        return
    levels = range(1, len(keys[axis]["weights"]) + 1)
    chances = listed(
        f"{percent(belief[f'{letter}{level}'])} to level {level_name(keys, axis, level)}"
        for level in levels
        if belief[f"{letter}{level}"]
    )
    yield f"Its {axis} has no rating. The center gives {chances}."


class ExclusionOrder:
    """The queue of those who were considered in a round, and where the budget cut it."""

    def __init__(
        self, keys: Mapping[str, Any], beliefs: pd.DataFrame, rows: Any, budget: float, cut: Row
    ) -> None:
        """`cut` holds the round's `admitted`, `excluded`, `tied_at_cut` and `cost_with_next`."""
        queue = beliefs["priority"].iloc[rows].sort_values().index.to_numpy()
        self._places = {row: place for place, row in enumerate(queue.tolist(), start=1)}
        self._admitted, self._tied = cut["admitted"], np.zeros(len(beliefs), dtype=bool)
        self._ground = why_excluded(keys["exclusion"], budget, cut)
        if cut["tied_at_cut"]:
            q = beliefs.filter(regex=r"^q\d+$").to_numpy()
            ranks = criticality_keys(parameters_of(keys), q, keys["exclusion"])
            self._tied = (ranks == ranks[queue[self._admitted]]).all(axis=1)

    def place_of(self, row: int) -> list[str]:
        if row not in self._places:
            return []
        place, total = self._places[row], len(self._places)
        admitted = {total: "all", 0: "none"}.get(self._admitted, f"the first {self._admitted:,}")
        sentences = [
            f"Place {place:,}",
            f"of {total:,} in the queue, which puts the most critical first as the center "
            f"believed at the start. The budget admits {admitted}.",
        ]
        if place > self._admitted:
            sentences.append(self._ground)
        if self._tied[row]:
            sentences.append(
                "This one ties with some on the other side of the cut, "
                "so only its position in the list decided."
            )
        return sentences
