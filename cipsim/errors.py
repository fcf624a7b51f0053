"""The error for bad input, and helpers that word it."""

import difflib
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager

_MOST_PROBLEMS_SHOWN = 20
_LONGEST_VALUE = 80


class InputError(ValueError):
    """Bad input. Each of `problems` names its place, its cause and a remedy."""

    def __init__(self, *problems: str) -> None:
        super().__init__(*problems)
        self.problems = problems

    def __str__(self) -> str:
        # A line break in a user's key or file name must not pass for a message of ours.
        lines = [problem.replace("\n", "\\n") for problem in self.problems[:_MOST_PROBLEMS_SHOWN]]
        if len(lines) == 1:
            return lines[0]
        lines = [f"- {line}" for line in lines]
        if more := len(self.problems) - len(lines):
            lines.append(f"- and {more:,} more")
        return "\n".join([f"{len(self.problems):,} problems:", *lines])


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put `place`, unless it is None, before every problem raised inside the block."""
    try:
        yield
    except InputError as error:
        if place is None:
            raise
        raise InputError(*(f"{place}: {problem}" for problem in error.problems)) from None


def shown(value: object) -> str:
    """A user's value as it can stand in a message: quoted, escaped and short."""
    try:
        text = f"{value:.12g}" if isinstance(value, float) else repr(value)
    except (ValueError, RecursionError):  # an integer or a nest too large to print
        return "a huge value"
    return text if len(text) <= _LONGEST_VALUE else text[: _LONGEST_VALUE - 3] + "..."


def quoted(values: Sequence[object], most: int = 15) -> str:
    more = f" and {len(values) - most:,} more" if len(values) > most else ""
    return ", ".join(map(shown, values[:most])) + more


def did_you_mean(name: str, known: Iterable[str], cutoff: float = 0.5) -> str:
    """A sentence, and a space after it, with the known name most like `name`. Empty if none is."""
    by_folded = {candidate.casefold(): candidate for candidate in known}
    matches = difflib.get_close_matches(name[:200].casefold(), by_folded, n=1, cutoff=cutoff)
    return f"Did you mean {shown(by_folded[matches[0]])}? " if matches else ""


def suggestion(name: str, known: Iterable[str]) -> str:
    """The remedy for an unknown name: the nearest right one, and the others."""
    names = list(known)
    return f"{did_you_mean(name, names)}Choose from: {', '.join(names)}."
