"""Rows that add up others. A row with a valid label is never one."""

import re
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools, Floats
from cipsim.scenario.roster.evidence import Evidence
from cipsim.scenario.roster.table import RosterTable

_WORDS = "totals?|totale|totaal|totaux|sum|summe|soma|suma|gesamt|average|mean|count"
TOTAL = re.compile(
    rf"((grand|sub|overall)[ -]?)?({_WORDS})"
    r"( (général|geral|general|assets|rows|records))?\s*($|[:(=]|\d+ \w+$)",
    re.IGNORECASE,
)
# An asset can be named like this too: "Total Energy depot", "All Saints weir".
LIKE_A_TOTAL = re.compile(
    rf"(all|overall|min|max|minimum|maximum|median|avg)\b|.{{0,200}}?\b(sub|zwischen)?({_WORDS})\b",
    re.IGNORECASE,
)
_EXACT, _ROUNDED = 1e-9, 1e-3


@dataclass(frozen=True)
class Totals:
    """Each field is (rows,)."""

    rows: Bools
    evident: Bools  # those of them that need no warning
    doubtful: Bools  # kept, although their names or numbers are a total's


def find_totals(table: RosterTable, evidence: Evidence) -> Totals:
    names, remarks, unlabelled = table.columns["name"], table.remarks, ~evidence.rated
    called = names.matching(TOTAL)
    called |= remarks.where(bool(TOTAL.match(str(one).split(" ")[0])) for one in remarks.cells)
    alike = names.matching(LIKE_A_TOTAL, unlabelled) | remarks.matching(LIKE_A_TOTAL, unlabelled)
    worded = (called | alike) & unlabelled

    proven = _adds_up(evidence.values, worded, _ROUNDED, fewest=1)
    in_table = evidence.rated | (evidence.measured & ~worded)
    below = ~np.logical_or.accumulate(in_table[::-1])[::-1]
    partial = evidence.measured & ~evidence.complete & unlabelled
    rows = proven | (worded & (called | (below & partial)))
    rows |= _last_sum(evidence.values, evidence.measured & ~rows) & unlabelled

    by_numbers = _adds_up(evidence.values, partial | rows, _EXACT, fewest=2)
    doubtful = (called | alike | by_numbers) & names.filled() & ~rows
    return Totals(rows, proven | (rows & called & below), doubtful)


def _adds_up(values: Floats, candidates: Bools, tolerance: float, fewest: int) -> Bools:
    """The candidates with a number that sums all the other rows above, or those since the last."""
    places = np.flatnonzero(candidates)
    parts = np.where(candidates, 0, np.nan_to_num(values))
    running = np.stack([parts, parts > 0]).cumsum(axis=2)[..., places]
    found = np.zeros_like(candidates)
    for sums, counts in (running, np.diff(running, axis=2, prepend=0)):
        is_sum = np.isclose(values[:, places], sums, rtol=tolerance, atol=0) & (counts >= fewest)
        found[places] |= is_sum.any(axis=0)
    return found


def _last_sum(values: Floats, measured: Bools) -> Bools:
    """The last of the measured rows, if all its numbers are the sums of those above."""
    sums = np.zeros_like(measured)
    if measured.sum() > 3:  # among fewer rows, a sum is too easily chance
        last = np.flatnonzero(measured)[-1]
        given = values[~np.isnan(values[:, last])][:, measured]
        above = given[:, :-1]
        is_sum = np.isclose(np.nansum(above, axis=1), given[:, -1], rtol=_EXACT, atol=0)
        sums[last] = is_sum.all() and (above > 0).sum() > 2
    return sums
