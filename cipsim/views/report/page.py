"""The parts of a page. They hold plain text, which the template escapes."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property
from math import ceil
from typing import NamedTuple

from matplotlib.figure import Figure

from cipsim.findings import Findings
from cipsim.views.figures import style

MOST_ROWS = 40  # of one table; the folder has the rest
_PHONE_WIDTH = 42  # characters of a table
_PHONE_TRACKS = 3  # of the grid in which a phone lays out one row


@dataclass
class Picture:
    name: str  # of its file
    figure: Figure
    caption: str
    narrow: Figure | None = None  # shown in its place on a phone; without one, it scrolls


def in_two_widths(
    name: str, draw: Callable[[Findings], Figure], findings: Findings, caption: str
) -> Picture:
    with style.narrow():
        narrow = draw(findings)
    return Picture(name, draw(findings), caption, narrow)


@dataclass
class Table:
    """Columns align to the right, but for those in `left`. `more` is a note below it."""

    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    left: Sequence[int] = (0,)
    more: str = ""

    @property
    def is_wide(self) -> bool:
        """Whether a phone must show each row as a block. Only headers are counted on to wrap."""
        return sum(self._widths) > _PHONE_WIDTH

    @cached_property
    def spans(self) -> list[int]:
        """The tracks that each column takes in such a block, so that all the blocks line up."""
        return [
            min(ceil(_PHONE_TRACKS * one / _PHONE_WIDTH), _PHONE_TRACKS) for one in self._widths
        ]

    @cached_property
    def _widths(self) -> list[int]:
        columns = zip(self.headers, *self.rows, strict=True)
        return [max(map(len, [*header.split(), *cells])) + 1 for header, *cells in columns]


@dataclass
class Code:
    text: str
    folded_under: str = ""


Block = str | Picture | Table | Code | list[str]  # a paragraph, ..., a list of points


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Entry(NamedTuple):
    """One infrastructure in the look-up: a few words, and sentences under headings."""

    name: str
    outcome: str
    facts: dict[str, list[str]]


@dataclass
class Page:
    title: str
    finding: str
    summary: Sequence[Block]
    sections: Sequence[Section]
    size: int = 0  # of `entries`
    entries: Iterable[Entry] = ()  # in roster order; not read if there are too many

    @property
    def pictures(self) -> list[Picture]:
        blocks = [*self.summary, *(block for section in self.sections for block in section.blocks)]
        return [block for block in blocks if isinstance(block, Picture)]


def rest_in(total: int, file: str) -> str:
    """What to say below a table that shows only the first MOST_ROWS of `total` rows."""
    return f"The first {MOST_ROWS} of {total:,} rows. {file} has all." * (total > MOST_ROWS)
