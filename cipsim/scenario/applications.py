"""A file of real applications for grants. It is read as a roster is, in any of the same forms."""

import re
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import asdict, replace
from pathlib import Path
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Bools, Floats
from cipsim.errors import InputError, did_you_mean, located, quoted, shown
from cipsim.plural import counted
from cipsim.scenario.axes import folded
from cipsim.scenario.inputs import Inputs
from cipsim.scenario.roster.assets import find_assets
from cipsim.scenario.roster.formats import open_roster, reading_from
from cipsim.scenario.roster.numbers import as_number, read_numbers, small_values
from cipsim.scenario.roster.ratings import comparable
from cipsim.scenario.roster.reading import collect, find_tables
from cipsim.scenario.roster.spec import Layout, RosterSpec
from cipsim.scenario.roster.table import Cell, Origin, RosterTable

BID, COST, DECLINED = "bid", "cost", "declined"
_YES, _NO = ("yes", "y", "true", "1", "x"), ("no", "n", "false", "0", "")
_NO_LAST_LINE = 10**9 - 1


class Application(NamedTuple):
    name: str  # as the register has it
    bid: float | None  # only one who has declined may lack it
    cost: float | None  # an estimate that the agency has checked
    declined: bool


class Applications(NamedTuple):
    each: list[Application]
    notes: list[str]
    warnings: list[str]


class _Origin(Origin):
    def encoding_hint(self) -> str:
        """Without `roster.encoding`, which is for the register alone."""
        if not (guess := self.guessed_encoding):
            return ""
        return f" The file was read as {guess}. If that is wrong, save it again as CSV UTF-8."


def name_column(inputs: Inputs) -> str:
    return inputs.spec.roster.name if inputs.spec.roster else "name"


def read_applications(path: Path, inputs: Inputs) -> Applications:
    """A row that has neither a bid nor a refusal is no application, as in an unfilled form."""
    if not path.exists():
        guess = did_you_mean(path.name, (other.name for other in path.parent.glob("*")), cutoff=0.8)
        raise InputError(
            f"{path}: there is no such file. {guess}"
            "`cipsim awards --blank FILE` writes one to fill in."
        )
    with reading_from(path):
        table = _table(path, name_column(inputs))
    warnings = list(table.origin.warnings)
    with located(table.origin):
        register = _KnownNames([*(inputs.inventory.names or ())], inputs.inventory.ineligible.names)
        is_application = table.columns[BID].filled()
        if DECLINED in table.columns:
            is_application |= table.columns[DECLINED].where(lambda one: comparable(one) in _YES)
        warnings += _passed_over(table.select(~is_application), register)
        passed, table = int((~is_application).sum()), table.select(is_application)
        if not len(table):
            raise InputError(f"no row has a {BID}. Give each applicant's, such as 0.4 or 40%.")
        every_row = RosterSpec.model_validate(
            {"file": "-", "name": "-", "last_line": _NO_LAST_LINE}
        )
        find_assets(table, every_row, {}, warnings)  # refuses rows that are shifted or cut off

        problems: list[str] = []
        decimal = inputs.spec.roster.decimal if inputs.spec.roster else None
        columns = (
            _names(table, register, problems),
            _or_none(_bids(table, problems)),
            _or_none(_costs(table, decimal, problems, warnings)),
            _refusals(table, problems).tolist(),
        )
        if problems:
            raise InputError(*problems)
    skipped = f"; {counted(passed, 'row')} without a bid did not apply" if passed else ""
    return Applications(
        [Application(*row) for row in zip(*columns, strict=True)],
        [f"{table.origin}: read {counted(len(table), 'application')}{skipped}."],
        [f"{table.origin}: {warning}" for warning in warnings],
    )


def _table(path: Path, names: str) -> RosterTable:
    opened = open_roster(path, Layout())
    if isinstance(opened, RosterTable):
        raise InputError("this is a stored roster, with no bids. Give the file of applications.")
    best, *others = find_tables(opened, Layout(), [names, BID])
    for other in others:
        if other.raw.origin.sheet and best.matches and other.rank[:2] == best.rank[:2]:
            first, second = (shown(one.raw.origin.sheet) for one in (best, other))
            raise InputError(f"the sheets {first} and {second} both hold applications. Keep one.")
    best = replace(best, raw=replace(best.raw, origin=_Origin(**asdict(best.raw.origin))))
    headers, places = [folded(cell) for cell in best.header], {}
    if folded(names) not in headers and "name" in headers:
        names = "name"
    for role, wanted in {"name": names, BID: BID, COST: COST, DECLINED: DECLINED}.items():
        found = [place for place, header in enumerate(headers) if header == folded(wanted)]
        cells = [cell for cell in best.header if cell]
        if len(found) > 1:
            raise InputError(f"two columns are called {shown(wanted)}. Rename the one not meant.")
        if found:
            places[role] = found[0]
        elif role in ("name", BID):
            raise InputError(
                f"there is no column {shown(wanted)}. {did_you_mean(wanted, cells)}The columns on "
                f"line {best.raw.origin.header_line} are {quoted(cells)}. "
                f"Rename the one that is meant.{best.raw.origin.encoding_hint()}"
            )
        elif alike := [one for one in cells if role[:6] in folded(one) and "record" not in one]:
            best.raw.warnings.append(
                f"the column {shown(alike[0])} is not read. If it is meant, rename it {role!r}."
            )
    return collect(best, places)


class _KnownNames:
    """The names that a file may use. A spreadsheet may have changed their case or dropped zeros."""

    def __init__(self, eligible: Sequence[str], ineligible: Sequence[str]) -> None:
        self.names = [*eligible, *(set(ineligible) - set(eligible))]
        self._alike: dict[tuple[int, str], list[str]] = defaultdict(list)
        for name in self.names:
            for key in self._keys(name):
                self._alike[key].append(name)

    def matches(self, text: str) -> list[str]:
        return next((self._alike[key] for key in self._keys(text) if key in self._alike), [])

    @staticmethod
    def _keys(name: str) -> list[tuple[int, str]]:
        # In a CSV form, an apostrophe keeps a name from running as a formula.
        return list(enumerate([name, comparable(name.removeprefix("'"))]))


def _passed_over(table: RosterTable, register: _KnownNames) -> list[str]:
    """Warnings of rows without a bid that are more than an unfilled line of the form."""
    unknown = table.columns["name"].where(lambda cell: not register.matches(str(cell)))
    doubts = [(unknown, "no bid, and no name of the register, so it is passed over.")]
    if COST in table.columns:
        has_cost = table.columns[COST].filled() & ~unknown
        doubts.append((has_cost, "a cost but no bid, so it counts as not having applied."))
    return [f"{table.on_lines(rows)}: {doubt}" for rows, doubt in doubts if rows.any()]


def _names(table: RosterTable, register: _KnownNames, problems: list[str]) -> list[str]:
    column = table.columns["name"]
    matches = [register.matches(text) for text in column.texts()]
    counts = np.array([len(found) for found in matches])
    problems += table.faults(
        column,
        counts == 0,
        lambda text: (
            f"is not in the register. {did_you_mean(text, register.names, cutoff=0.8)}"
            "Correct the name, or remove the row."
        ),
    )
    problems += table.faults(
        column,
        counts > 1,
        lambda _: "names several assets of the register. Give each a name of its own there.",
    )
    names, first_rows = [found[0] if found else "" for found in matches], dict[str, int]()
    for row, name in enumerate(names):
        if name and first_rows.setdefault(name, row) != row:
            problems.append(
                f"{table.place(row, column)}: {shown(name)} has already applied on "
                f"{table.line(first_rows[name])}. Keep one of the two rows."
            )
    return names


def _bids(table: RosterTable, problems: list[str]) -> Floats:
    column = table.columns[BID]
    bids = small_values(column)
    problems += table.faults(column, column.filled() & ~((bids >= 0) & (bids <= 1)), _not_a_bid)
    return bids


def _not_a_bid(text: str) -> str:
    remedy = "Give the most of the cost that the owner would pay, as 0.4 or 40%."
    if 1 < (number := as_number(text, "," if "," in text else ".")) <= 100 and "%" not in text:
        remedy = f"For {number:g} percent, write {number:g}% or {number / 100:g}."
    return f"is not a share from 0 to 1. {remedy}"


def _costs(
    table: RosterTable, decimal: str | None, problems: list[str], warnings: list[str]
) -> Floats:
    if COST not in table.columns:
        return np.full(len(table), np.nan)
    column = table.columns[COST].changed(_without_thousands)
    costs = read_numbers(table, column, decimal, warnings)
    is_amount = (costs >= 1) & (costs <= limits.LARGEST_NUMBER)
    remedy = "is not a cost. Give an amount such as 1200000, or leave the cell empty."
    problems += table.faults(column, column.filled() & ~is_amount, lambda _: remedy)
    return costs


def _without_thousands(cell: Cell) -> Cell:
    """These currencies do not have three decimals, so $450,000 and €450.000 are not in doubt."""
    is_money = isinstance(cell, str) and re.search("[$€£¥₹]", cell)
    if is_money and re.fullmatch(r"\D*[1-9]\d{0,2}[.,]\d{3}\D*", str(cell)):
        return re.sub("[.,]", "", str(cell))
    return cell


def _refusals(table: RosterTable, problems: list[str]) -> Bools:
    if DECLINED not in table.columns:
        return np.zeros(len(table), bool)
    column = table.columns[DECLINED]
    is_unclear = column.where(lambda cell: comparable(cell) not in (*_YES, *_NO))
    problems += table.faults(column, is_unclear, lambda _: "is neither yes nor no. Write one.")
    return column.where(lambda cell: comparable(cell) in _YES)


def _or_none(values: Floats) -> list[float | None]:
    return [None if np.isnan(value) else value for value in values.tolist()]
