"""The rules for the values of one axis. Each function yields what is broken."""

from collections.abc import Iterator, Sequence
from itertools import pairwise

from cipsim import limits
from cipsim.errors import shown
from cipsim.scenario.axes import Axis, VulnerabilityAxis, folded

_ROUNDED_SHARES = 0.02  # percentages that were rounded one by one may miss 1 by this much


def positive(place: str, value: float) -> Iterator[str]:
    if value <= 0:
        yield f"{place}: {shown(value)} is not positive. Give a number above 0."
    elif not 1 / limits.LARGEST_NUMBER <= value <= limits.LARGEST_NUMBER:
        yield (
            f"{place}: {shown(value)} is outside the limits of {1 / limits.LARGEST_NUMBER:g} "
            f"to {limits.LARGEST_NUMBER:g}. Choose other units."
        )


def axis_numbers(name: str, axis: Axis) -> Iterator[str]:
    """The weights, rates and minimums."""
    if not 1 <= axis.levels <= limits.LEVELS:
        yield (
            f"{name}.weights: there are {axis.levels:,} levels. "
            f"Give from 1 to {limits.LEVELS} weights."
        )
        return
    yield from _positive_and_rising(f"{name}.weights", axis.weights, axis.levels)
    if isinstance(axis, VulnerabilityAxis):
        yield from _positive_and_rising(f"{name}.rates", axis.rates, axis.levels)
        yield from _positive_and_rising(f"{name}.minimums", axis.minimums, axis.levels, ties=True)


def axis_ratings(name: str, axis: Axis) -> Iterator[str]:
    """The shares, labels and cuts."""
    if axis.shares is not None:
        faults = [*_one_each(f"{name}.shares", axis.shares, axis.levels)]
        faults += [p for share in axis.shares for p in positive(f"{name}.shares", share)]
        yield from faults
        if not faults and abs(sum(axis.shares) - 1) > _ROUNDED_SHARES + 1e-9:
            yield f"{name}.shares: they sum to {sum(axis.shares):.6g}. Make them sum to 1."
    if axis.labels is not None:
        yield from _one_each(f"{name}.labels", axis.labels, axis.levels)
        yield from _distinct_labels(f"{name}.labels", axis.labels)
    if axis.cuts is not None:
        if len(axis.cuts) != axis.levels - 1:
            yield (
                f"{name}.cuts: there are {len(axis.cuts)} for {axis.levels} levels. "
                f"Give {axis.levels - 1}, one fewer than the weights."
            )
        yield from _rising(f"{name}.cuts", axis.cuts, ties=False)
    elif axis.reverse:
        yield f"{name}.reverse: it applies to cuts, and there are none. Add cuts, or remove it."


def _one_each(place: str, values: Sequence[object], levels: int) -> Iterator[str]:
    if len(values) != levels:
        yield f"{place}: there are {len(values):,} for {levels} weights. Give one for each level."


def _positive_and_rising(
    place: str, values: Sequence[float], levels: int, ties: bool = False
) -> Iterator[str]:
    yield from _one_each(place, values, levels)
    for value in values:
        yield from positive(place, value)
    yield from _rising(place, values, ties)


def _rising(place: str, values: Sequence[float], ties: bool) -> Iterator[str]:
    for lower, higher in pairwise(values):
        if higher < lower or (higher == lower and not ties):
            rule = "never decrease" if ties else "be strictly increasing"
            yield (
                f"{place}: {shown(higher)} follows {shown(lower)}, but they must {rule}. "
                "List them from the lowest to the highest."
            )
            return


def _distinct_labels(place: str, labels: Sequence[Sequence[str]]) -> Iterator[str]:
    seen: dict[str, int] = {}
    for level, spellings in enumerate(labels, start=1):
        if not spellings or not all(map(folded, spellings)):
            yield f"{place}: level {level} has an empty label, which means unrated. Name it."
        for spelling in spellings:
            if (first := seen.setdefault(folded(spelling), level)) != level:
                yield (
                    f"{place}: {shown(spelling)} names both level {first} and level {level} "
                    "(case and spacing do not count). Keep it for one of them."
                )
