"""What each of an inventory's columns holds, and which role it probably has."""

import re
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cipsim.arrays import Floats
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.numbers import is_number, small_values, values_of
from cipsim.scenario.roster.ratings import comparable
from cipsim.scenario.roster.reading import fixed_role
from cipsim.scenario.roster.spec import BELIEF_PREFIX
from cipsim.scenario.roster.table import SPREADSHEET_ERROR, Column
from cipsim.scenario.starter import known

MOST_LABELS = 12
_ROWS_SAMPLED = 2_000


@dataclass(frozen=True, eq=False)
class ColumnContents:
    column: Column
    usual_mark: str  # the decimal mark to assume where the cells do not settle it

    @property
    def header(self) -> str:
        return self.column.header

    @cached_property
    def spellings(self) -> Counter[str]:
        """Rows by cell. Of the spellings that are read alike, the commonest stands for all."""
        commonest: dict[str, str] = {"": ""}
        counts: Counter[str] = Counter()
        for text, count in Counter(self.column.texts()).most_common():
            key = comparable(text)
            counts[commonest.setdefault(key, key if key.lstrip("-").isdecimal() else text)] += count
        # Neither a label nor unrated, so that loading the scenario refuses it with its line.
        errors = [text for text in counts if SPREADSHEET_ERROR.match(text)]
        return counts - Counter(
            {text: counts[text] for text in errors if not known.means_unrated(text)}
        )

    @cached_property
    def labels(self) -> list[str]:
        """The cells that could be levels, unless they are too many."""
        if len(self.column.cells) > 10 * MOST_LABELS:
            return []
        labels = [text for text in self.spellings if text and not known.means_unrated(text)]
        return labels if len(labels) <= MOST_LABELS else []

    @cached_property
    def varies(self) -> bool:
        """Whether it tells any two rows apart, the unrated aside."""
        return len(self.labels) > 1 if self.labels else len(self.column.cells) > MOST_LABELS

    @cached_property
    def is_numeric(self) -> bool:
        """Whether nearly all of the cells that hold a value are numbers."""
        filled = self.column.codes[self.column.filled()]
        sample = Counter(filled[:: len(filled) // _ROWS_SAMPLED + 1].tolist())
        counts: Counter[bool] = Counter()
        for code, count in sample.items():
            if not known.means_unrated(str(cell := self.column.cells[code])):
                counts[is_number(cell)] += count
        return counts[True] >= 0.8 * counts.total() > 0

    @cached_property
    def readings(self) -> dict[str, Floats]:
        return {mark: values_of(self.column, mark) for mark in ".,"}

    @cached_property
    def mark(self) -> str | None:
        """The decimal mark, if the cells settle it."""
        point, comma = (int(np.isnan(values).sum()) for values in self.readings.values())
        return None if point == comma else "." if point < comma else ","

    @property
    def values(self) -> Floats:
        return self.readings[self.mark or self.usual_mark]

    def unknown_codes(self) -> list[str]:
        """Numbers such as -1 and 999 that stand apart from all the others."""
        distinct = np.unique(self.values[~np.isnan(self.values)]).tolist()
        if not self.is_numeric or len(distinct) < 2:
            return []
        codes = [f"{value:.12g}" for value in distinct if value < 0]
        is_signed = distinct[-1] <= 0 or distinct == [-1, 0, 1]
        if is_signed or not all(re.fullmatch(r"-1|-9+", code) for code in codes):
            codes = []
        below, top = distinct[-2:]
        is_one_to_five = below <= 5 and len(self.values) >= 10 and top == 9
        if is_one_to_five or (re.fullmatch(r"99+(\.9+)?", f"{top:.12g}") and top > 3 * below > 0):
            codes.append(f"{top:.12g}")
        return codes

    def span(self) -> str:
        return f"from {np.nanmin(self.values):.10g} to {np.nanmax(self.values):.10g}"


def belief_levels(axis: str, columns: Sequence[ColumnContents]) -> int:
    """How many belief columns the axis has. Q1 to Q4 may as well be a year's quarters."""
    pattern = BELIEF_PREFIX[axis] + r"\d+"
    beliefs = [one.column for one in columns if re.fullmatch(pattern, fixed_role(one.header) or "")]
    sums = np.nansum(np.clip(list(map(small_values, beliefs)), -9, 9), axis=0)
    return len(beliefs) if np.any(np.abs(sums - 1) < 0.01) and np.median(sums) < 1.01 else 0


def hinted(role: str, columns: Sequence[ColumnContents]) -> Iterator[tuple[int, ColumnContents]]:
    """The columns whose headers suggest the role, each with how weak the suggestion is."""
    hints = known.HEADER_HINTS[role]
    for one in columns:
        header = folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", one.header))  # as in bridgeID
        tiers = [tier for tier, hint in enumerate(hints) if re.search(hint, header)]
        if tiers and (role in ("name", "year") or not re.search(known.NO_MEASURE, header)):
            yield tiers[0], one


def likely(role: str, columns: Sequence[ColumnContents]) -> list[ColumnContents]:
    return [one for _, one in sorted(hinted(role, columns), key=lambda entry: entry[0])]


def could_rate(one: ColumnContents) -> bool:
    is_date = any(re.match(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}", label) for label in one.labels)
    holds_levels = one.is_numeric or (bool(one.labels) and not is_date)
    return holds_levels and one.varies and not fixed_role(one.header)


def rating_columns(
    axes: Sequence[str], columns: Sequence[ColumnContents]
) -> dict[str, ColumnContents]:
    """An axis gets a column only for a reason: its header, or the words in it."""
    candidates = list(filter(could_rate, columns))
    by_header = {folded(one.header): one for one in columns if one.labels or one.is_numeric}
    claims: list[tuple[int, str, ColumnContents]] = []
    for axis in axes:
        claims += [(-1, axis, by_header[key]) for key in known.PUBLISHED[axis] if key in by_header]
        claims += [(2 * tier, axis, one) for tier, one in hinted(axis, candidates)]
        worded = (one for one in candidates if known.in_usual_order(one.labels, axis))
        claims += [(3, axis, one) for one in worded]
    chosen: dict[str, ColumnContents] = {}
    for _, axis, one in sorted(claims, key=lambda claim: claim[0]):
        if one not in chosen.values():
            chosen.setdefault(axis, one)
    return {axis: chosen[axis] for axis in AXES if axis in chosen}


def name_column(
    columns: Sequence[ColumnContents], taken: Iterable[ColumnContents]
) -> ColumnContents:
    """Of the columns that tell the most rows apart, the likeliest by its header."""
    free = [one for one in columns if one not in taken and not fixed_role(one.header)] or columns
    free = [one for one in free if not _measures(one)] or free
    by_header = {folded(one.header): one for one in free}
    published = [by_header[key] for key in map(folded, known.NAME_COLUMNS) if key in by_header]
    distinct = {one: len(set(one.column.cells) - {""}) for one in free}
    telling = [one for one in free if distinct[one] >= 0.8 * max(distinct.values())]
    return [*published, *likely("name", telling), *telling][0]


def _measures(one: ColumnContents) -> bool:
    """Areas, costs and dates differ between one asset's rows, and would hide that it repeats."""
    if likely("name", [one]):
        return False
    if one.is_numeric and (np.nan_to_num(one.values) % 1).any():
        return True
    return any(likely(role, [one]) for role in ("year", "cost", "scale", "exposure"))
