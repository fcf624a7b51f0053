"""What a document is made of. Blocks hold plain text, which each medium escapes in its own way."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property, partial
from operator import itemgetter
from typing import Any, NamedTuple

import pandas as pd

from cipsim.findings import records
from cipsim.views.wording import MISSING, cell

MOST_ROWS = 40  # of one table at first; a page can show the rest
_NUMERIC = re.compile(rf"([-+]?[\d.,]+(e[-+]\d+)?(%| pt)?( ± | to |$)){{0,2}}|{MISSING}")

Row = Mapping[Any, Any]
Columns = Mapping[str, Any]  # by header: a column's name, or a function of a row


@dataclass(frozen=True)
class Aside:
    """An explanation for a reader who is handed a page. It must state no finding."""

    text: str


@dataclass(frozen=True)
class Code:
    text: str
    folded_under: str = ""


@dataclass(frozen=True)
class Picture:
    """`cipsim.figures.<function>(result, **options)`, which only a page draws."""

    name: str  # of its file, and by default of its function
    caption: str
    function: str = ""
    options: Mapping[str, Any] = field(default_factory=dict)


@dataclass(frozen=True)
class Table:
    headers: Sequence[str]
    rows: Sequence[Sequence[str]]
    total: int  # rows, with those left out
    note: str = ""
    file: str = ""  # which has every row
    brief: int = MOST_ROWS  # rows in the terminal and in a notebook; 0 keeps it for pages
    whole: Callable[[], "Table"] | None = field(default=None, compare=False)  # with every row

    def __bool__(self) -> bool:
        return bool(self.rows)

    @cached_property
    def is_numeric(self) -> list[bool]:
        """By column. The first one names the rows, even where it does so by numbers."""
        columns = enumerate(zip(*self.rows, strict=True))
        return [i > 0 and all(map(_NUMERIC.fullmatch, cells)) for i, cells in columns]

    def footnote(self, shown: int) -> str:
        if shown >= self.total:
            return self.note
        where = f"In the result's folder, {self.file} has all." if self.file else ""
        return f"{self.note} The first {shown:,} of {self.total:,} rows. {where}".strip()


def table(
    rows: pd.DataFrame | Sequence[Row],
    columns: Columns,
    note: str = "",
    file: str = "",
    brief: int = MOST_ROWS,
    most: int = MOST_ROWS,
) -> Table:
    """The first `most` rows. Numbers, truth values and missing values are put in words."""
    first = records(rows.head(most)) if isinstance(rows, pd.DataFrame) else rows[:most]
    sources = [itemgetter(one) if isinstance(one, str) else one for one in columns.values()]
    cells = [[cell(source(row)) for source in sources] for row in first]
    whole = partial(table, rows, columns, note=note, file=file, brief=brief, most=len(rows))
    return Table(
        list(columns),
        cells,
        total=len(rows),
        note=note,
        file=file,
        brief=min(brief, most),
        whole=whole,
    )


Block = str | list[str] | Aside | Code | Picture | Table  # a paragraph, a list of points, ...


class Section(NamedTuple):
    title: str
    blocks: Sequence[Block]


class Entry(NamedTuple):
    """One asset in the look-up: `Status: a few words`, and sentences under headings."""

    name: str
    outcome: str
    facts: dict[str, list[str]]


class Lookup(NamedTuple):
    size: int
    entries: Callable[[], Iterable[Entry]]  # in roster order; called only for a page


@dataclass(frozen=True)
class Document:
    title: str
    finding: str
    summary: Sequence[Block] = ()
    sections: Sequence[Section] = ()
    lookup: Lookup | None = None
    drawn: Sequence[str] = ()  # what this kind of study draws at random, beyond the scenario

    def pictures(self) -> Iterator[Picture]:
        for section in (Section("", self.summary), *self.sections):
            yield from (block for block in section.blocks if isinstance(block, Picture))

    def in_brief(self) -> Iterator[Section]:
        """For the terminal and notebooks: all but the pictures and asides. The summary leads."""
        for title, blocks in (Section("", self.summary), *self.sections):
            if kept := list(filter(_is_brief, blocks)):
                yield Section(title, kept)


def _is_brief(block: Block) -> bool:
    if isinstance(block, Table):
        return bool(block and block.brief)
    return bool(block) and not isinstance(block, Picture | Aside)
