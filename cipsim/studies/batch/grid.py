"""The values of one key of a [grid]: a list, or a range."""

from collections.abc import Iterator
from fractions import Fraction
from typing import Any

from cipsim import limits
from cipsim.errors import InputError, located, shown
from cipsim.scenario.shapes import Number, Table, parse


class _RangeSpec(Table):
    start: Number
    stop: Number
    step: Number


class Steps:
    """A range with both ends. It counts in the decimals that were typed, so nothing drifts."""

    def __init__(self, table: dict[str, Any]) -> None:
        parse(_RangeSpec, table)
        start, stop, step = (Fraction(str(table[key])) for key in ("start", "stop", "step"))
        if step <= 0:
            raise InputError(
                f"step: {shown(table['step'])} does not go forward. Give a step above 0."
            )
        if stop < start:
            raise InputError(
                f"stop: {shown(table['stop'])} is below start, {shown(table['start'])}, "
                "so no step reaches it. Swap them."
            )
        steps = (stop - start) / step
        if steps >= limits.POINTS:
            raise InputError(
                f"this range is over the limit of {limits.POINTS:,} points. Use a larger step."
            )
        self._steps = round(steps)
        if abs(steps - self._steps) > steps / 10**12:  # the slack is for a step such as 1/3
            raise InputError(
                f"steps of {shown(table['step'])} from {shown(table['start'])} miss the stop, "
                f"{shown(table['stop'])}, and a range includes both ends. "
                f"Stop at {shown(float(start + int(steps) * step))}, or change the step."
            )
        self._start, self._step = start, (stop - start) / max(self._steps, 1)
        self._type = int if all(isinstance(value, int) for value in table.values()) else float

    def __len__(self) -> int:
        return self._steps + 1

    def __getitem__(self, index: int) -> float:
        value: float = self._type(self._start + index * self._step)
        return value

    def __iter__(self) -> Iterator[float]:
        return map(self.__getitem__, range(len(self)))


def grid_values(key: str, given: Any) -> Steps | list[Any]:
    with located(f"grid.{key}"):
        if isinstance(given, dict):
            return Steps(given)
        if not isinstance(given, list) or not given:
            raise InputError(
                f"{shown(given)} is not a list of values. Give at least one in brackets, "
                "or a range such as { start = 1, stop = 5, step = 2 }."
            )
        return given
