"""Everything that init works out about an inventory."""

import math
from dataclasses import dataclass
from pathlib import Path

from cipsim.errors import located, shown
from cipsim.scenario.axes import AXES
from cipsim.scenario.roster.assets import NOTE
from cipsim.scenario.roster.header import BELIEF_PREFIX
from cipsim.scenario.roster.numbers import number
from cipsim.scenario.roster.reading import read_roster
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.roster.table import Cell, RosterTable, Shape
from cipsim.scenario.roster.totals import LIKE_A_TOTAL, TOTAL
from cipsim.scenario.roster.wording import quoted
from cipsim.scenario.starter.columns import choose_columns
from cipsim.scenario.starter.known import means_unrated
from cipsim.scenario.starter.scales import Scale, guess_scale
from cipsim.scenario.starter.survey import survey


@dataclass(frozen=True)
class Draft:
    name: str
    sheet: str | None
    scales: dict[str, Scale]  # by axis
    unrated: tuple[str, ...]
    decimal: str | None
    other_ratings: tuple[str, ...]  # columns that could be used instead
    to_confirm: tuple[str, ...]


def draft_for(path: Path) -> Draft:
    found = survey(path)
    with located(path):
        choice = choose_columns(found)
    sheet = found.origin.sheet
    keys = {"file": str(path), "sheet": sheet, "name": choice.name, **choice.ratings}
    table = read_roster(RosterSpec.model_construct(None, **keys), path)
    cells = _rating_cells(table)
    decimal, is_sure = _decimal_mark(table, cells)
    with located(path):
        scales = {
            axis: guess_scale(axis, choice.ratings[axis], cells[axis], decimal)
            if axis in cells
            else Scale((0,) * _belief_levels(table, axis))
            for axis in AXES
        }
    unrated = tuple({word: 0 for scale in scales.values() for word, _ in scale.unrated if word})

    to_confirm = [f"Column {shown(choice.name)} names the infrastructures."]
    if found.other_sheets:
        to_confirm.append(f"The sheet is {shown(sheet)}, not {quoted(found.other_sheets)}.")
    to_confirm += [scale.to_confirm for scale in scales.values() if scale.to_confirm]
    if usual := [word for word in unrated if means_unrated(word)]:
        to_confirm.append(f"No rating is meant by {quoted(usual)}.")
    if unread := [word for word in unrated if word not in usual]:
        to_confirm.append(
            f"These cells are NOT NUMBERS, so their rows count as unrated: {quoted(unread)}. "
            "Correct any that stands for a value."
        )
    if not is_sure:
        to_confirm.append(f"The decimal mark is {decimal!r}. The numbers alone do not settle it.")
    to_confirm.append(
        f"The budget, weights, rates{', minimums and accuracy' if cells else ' and minimums'} "
        "are placeholders. They do not come from the inventory."
    )
    return Draft(
        choice.name,
        sheet,
        scales,
        unrated,
        None if is_sure else decimal,
        choice.other_ratings,
        tuple(to_confirm),
    )


def _rating_cells(table: RosterTable) -> dict[str, list[Cell]]:
    """Without the rows that look like footers, whose cells must not become labels."""
    names = table.columns["name"]
    columns = {axis: table.columns[axis] for axis in AXES if axis in table.columns}
    notes = names.matching(NOTE)
    footers = ~names.filled() | names.matching(TOTAL) | table.has(Shape.OVERFLOWING)
    footers |= notes & (notes.sum() < len(table) / 2) & table.has(Shape.ALONE | Shape.SHORT)
    for column in columns.values():
        footers |= names.matching(LIKE_A_TOTAL, ~column.filled())
    return {
        axis: [column.cells[code] for code in column.codes[~footers].tolist()]
        for axis, column in columns.items()
    }


def _decimal_mark(table: RosterTable, cells: dict[str, list[Cell]]) -> tuple[str, bool]:
    """The likelier mark, and whether the reader finds it without being told."""
    distinct = {cell for column in cells.values() for cell in column}
    pairs = [(number(cell, "."), number(cell, ",")) for cell in distinct]
    point = any(math.isnan(second) and not math.isnan(first) for first, second in pairs)
    comma = any(math.isnan(first) and not math.isnan(second) for first, second in pairs)
    mark = "," if not point and (comma or table.origin.separator == ";") else "."
    return mark, not any(abs(first - second) > 0 for first, second in pairs)


def _belief_levels(table: RosterTable, axis: str) -> int:
    prefix = BELIEF_PREFIX[axis]
    return sum(role[0] == prefix and role[1:].isdigit() for role in table.columns)
