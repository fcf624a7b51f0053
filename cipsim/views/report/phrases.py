"""Wording that several kinds of page share."""

from collections.abc import Iterable, Mapping
from typing import Any

from cipsim.views.wording import is_missing, number, percent

Row = Mapping[Any, Any]

MEASURES_EXPLAINED = (
    "The center's utility is what the control center gains from the contracts. It rises when "
    "resources are heaped on a few, so read it with coverage: the share of infrastructures that "
    "get at least their minimum, each weighted by its vulnerability and criticality."
)


def against_equal(ratio: float) -> str:
    """`12.5% more than equal allocation`."""
    if abs(ratio - 1) < 0.0005:
        return f"{'the same' if ratio == 1 else 'about the same'} as equal allocation"
    return f"{abs(ratio - 1):.1%} {'more' if ratio > 1 else 'less'} than equal allocation"


def listed(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def with_interval(mean: Any, low: Any, high: Any, is_share: bool = False) -> str:
    """`120 (110 to 130)`, or the mean alone where there is no interval or no spread."""
    word = percent if is_share else number
    if is_missing(low) or word(low) == word(high):
        return word(mean)
    return f"{word(mean)} ({word(low)} to {word(high)})"


def yes_or_no(value: object) -> str:
    return "yes" if value else "no"
