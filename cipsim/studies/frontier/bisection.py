"""Searches for round budgets."""

from collections.abc import Callable


def bisected(reaches: Callable[[float], bool], low: float, high: float, *, digits: int) -> float:
    """The least budget of so many digits that reaches the target, given that `high` does."""
    while low < (middle := rounded((low + high) / 2, digits)) < high:
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high


def rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")
