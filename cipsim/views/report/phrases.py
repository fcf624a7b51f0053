"""Wording that several kinds of page share."""

from collections.abc import Iterable, Mapping
from typing import Any

Row = Mapping[Any, Any]

MEASURES_EXPLAINED = (
    "The center's utility is what the control center gains from the contracts. It rises when "
    "resources are heaped on a few, so read it with coverage: the share of infrastructures that "
    "get at least their minimum, each weighted by its vulnerability and criticality."
)


def against_equal(ratio: float, low: float | None = None, high: float | None = None) -> str:
    """`12.5% more than equal allocation`, with the ratio's interval if it has one."""
    gain = f"{abs(ratio - 1):.1%} {'more' if ratio > 1 else 'less'} than equal allocation"
    if abs(ratio - 1) < 0.0005:
        gain = f"{'the same' if ratio == 1 else 'about the same'} as equal allocation"
    if low is None or high is None or high - low < 1e-9:
        return gain
    return f"{gain} (95% interval {low - 1:+.1%} to {high - 1:+.1%})"


def listed(parts: Iterable[str]) -> str:
    *others, last = parts
    return f"{', '.join(others)} and {last}" if others else last


def in_points(change: float) -> str:
    """A difference between two shares."""
    return f"{round(100 * change, 2) + 0.0:.2f} pt"


def yes_or_no(value: object) -> str:
    return "yes" if value else "no"
