"""From whether a claim held in each setting tried, to one verdict."""

from collections.abc import Sequence

VERDICTS = {
    "holds": "holds",
    "does_not_hold": "does not hold",
    "depends": "depends on unstated parameters",
}


def verdict(held: Sequence[bool], is_universal: bool) -> str:
    """A claim made for all parameters falls with one counterexample."""
    if all(held):
        return VERDICTS["holds"]
    return VERDICTS["depends" if any(held) and not is_universal else "does_not_hold"]
