"""Which rows meet the conditions of [roster.where]."""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from cipsim.arrays import Bools
from cipsim.errors import InputError, did_you_mean, quoted, shown
from cipsim.plural import counted
from cipsim.scenario.inventory import Ineligible
from cipsim.scenario.roster.numbers import read_numbers, years_of
from cipsim.scenario.roster.ratings import Unrated, comparable
from cipsim.scenario.roster.spec import RosterSpec, where_role
from cipsim.scenario.roster.table import SPREADSHEET_ERROR, Column, RosterTable


@dataclass(frozen=True, eq=False)
class _Verdict:
    """What one condition makes of each row."""

    condition: str  # in words
    column: Column
    fails: Bools
    unreadable: Bools  # neither passes nor fails


def eligible_rows(
    table: RosterTable, spec: RosterSpec, notes: list[str], warnings: list[str]
) -> tuple[Bools, Ineligible]:
    """The rows that meet every condition, and the first condition that each other row fails."""
    verdicts = [one for header in spec.where for one in _verdicts(table, spec, header, warnings)]
    if not verdicts:
        return np.ones(len(table), dtype=np.bool_), Ineligible()
    fails = np.array([verdict.fails for verdict in verdicts])
    eligible = np.asarray(~fails.any(axis=0))
    remedy = "cannot be tested by roster.where. Correct it, or add it to roster.unrated."
    for verdict in verdicts:
        if problems := table.faults(
            verdict.column, verdict.unreadable & eligible, lambda _: remedy
        ):
            raise InputError(*problems)

    rows = np.flatnonzero(~eligible)
    failed = [verdicts[first] for first in fails[:, rows].argmax(axis=0).tolist()]
    counts = Counter(failed)
    by_condition = "; ".join(f"{counts[one]:,} because {one.condition}" for one in verdicts)
    if not eligible.any():
        raise InputError(f"roster.where leaves out every row: {by_condition}. Relax a condition.")
    notes.append(
        f"roster.where keeps {counted(int(eligible.sum()), 'row')} and leaves out {len(rows):,}: "
        f"{by_condition}."
    )
    return eligible, Ineligible(
        names=table.select(~eligible).names(),
        conditions=[verdict.condition for verdict in failed],
        cells=[verdict.column.text(row) for verdict, row in zip(failed, rows, strict=True)],
    )


def _verdicts(
    table: RosterTable, spec: RosterSpec, header: str, warnings: list[str]
) -> Iterator[_Verdict]:
    condition, column = spec.where[header], table.columns[where_role(header)]
    rated = Unrated(spec.unrated).blanked(column)
    errors = rated.matching(SPREADSHEET_ERROR)
    if condition.values:
        words = f"{header} must be {_either(condition.values)}"
        yield _Verdict(words, column, ~_holds(column, condition.values) & ~errors, errors)
    if condition.excluded:
        words = f"{header} must not be {_either(condition.excluded)}"
        yield _Verdict(words, column, _holds(column, condition.excluded), errors)
    if condition.year is not None:
        years, words = years_of(rated), f"{header} must be in {condition.year}"
        undated = rated.filled() & (years == 0)
        yield _Verdict(words, column, (years != condition.year) & ~undated, undated)
    bounds = {"least": condition.least, "most": condition.most}
    if given := [f"at {key} {bound:.12g}" for key, bound in bounds.items() if bound is not None]:
        values = read_numbers(table, rated, spec.decimal, warnings)
        fails = ~rated.filled()
        if condition.least is not None:
            fails |= values < condition.least
        if condition.most is not None:
            fails |= values > condition.most
        words = f"{header} must be {' and '.join(given)}"
        yield _Verdict(words, column, fails, rated.filled() & np.isnan(values))


def _either(values: Sequence[str]) -> str:
    return " or ".join(value or "empty" for value in values)


def _holds(column: Column, values: Sequence[str]) -> Bools:
    """The rows that have one of the values. One that no row has is probably misspelt."""
    found, texts = set(map(comparable, column.cells)), [str(one) for one in column.cells if one]
    for value in values:
        if comparable(value) not in found:
            raise InputError(
                f"roster.where: no row has {shown(value)} in column {column.header!r}. "
                f"{did_you_mean(value, texts, cutoff=0)}It holds {quoted(texts, 12) or 'nothing'}. "
                "Correct the value, or remove it."
            )
    keys = set(map(comparable, values))
    return column.where(lambda cell: comparable(cell) in keys)
