"""Which of an inventory's columns probably hold the names and the ratings."""

import re
from collections.abc import Iterable
from dataclasses import dataclass

from cipsim.errors import InputError
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.header import BELIEF_PREFIX, fixed_role
from cipsim.scenario.roster.numbers import is_number
from cipsim.scenario.roster.table import Cell
from cipsim.scenario.roster.wording import quoted
from cipsim.scenario.starter import known
from cipsim.scenario.starter.survey import Survey

MOST_LABELS = 12

_DATE = re.compile(r"\d{1,4}([-/.])\d{1,2}\1\d{1,4}")


@dataclass(frozen=True)
class Choice:
    name: str
    ratings: dict[str, str]  # by axis; one that has belief columns is left out
    other_ratings: tuple[str, ...]


def choose_columns(survey: Survey) -> Choice:
    columns = survey.columns
    roles = {fixed_role(header) for header in columns}
    free = [header for header in columns if not fixed_role(header)]
    needed = [axis for axis in AXES if f"{BELIEF_PREFIX[axis]}1" not in roles]
    candidates = [header for header in free if _could_rate(columns[header])]

    ratings: dict[str, str] = {}
    for axis in needed:
        published = (name for one in known.RATING_COLUMNS[axis] for name in one.headers)
        unused = [header for header in candidates if header not in ratings.values()]
        if header := _among(published, free) or _hinted(axis, unused):
            ratings[axis] = header
    name = _name([header for header in free if header not in ratings.values()], survey)
    rest = [header for header in candidates if header != name and header not in ratings.values()]
    rest = [header for header in rest if not _is_free_text(columns[header])]
    rest.sort(key=lambda header: _unlikeliness(columns[header]))
    for axis in needed:
        if axis not in ratings:
            if not rest:
                raise InputError(
                    f"no column looks like a {axis} rating: a few labels, or numbers. The columns "
                    f"are {quoted(list(columns))}. Add one, or beliefs in {BELIEF_PREFIX[axis]}1, "
                    f"{BELIEF_PREFIX[axis]}2 and so on."
                )
            ratings[axis] = rest.pop(0)
    others = (header for header in rest if any(_hinted(axis, [header]) for axis in needed))
    return Choice(name, ratings, tuple(others))


def is_numeric(cells: Iterable[Cell]) -> bool:
    """Whether nearly all of the cells that hold a rating are numbers."""
    marks = [is_number(cell) for cell in cells if cell != "" and not known.means_unrated(str(cell))]
    return sum(marks) >= 0.8 * len(marks) > 0


def _labels(cells: list[Cell]) -> list[str]:
    distinct = {folded(str(cell)) for cell in set(cells)} - {""}
    return [label for label in distinct if not known.means_unrated(label)]


def _could_rate(cells: list[Cell]) -> bool:
    labels = _labels(cells)
    if not labels or any(map(_DATE.match, labels)):
        return False
    return len(labels) <= MOST_LABELS or is_numeric(labels)


def _is_free_text(cells: list[Cell]) -> bool:
    labels = _labels(cells)
    return len(labels) == len(cells) > 4 and not is_numeric(labels)


def _unlikeliness(cells: list[Cell]) -> tuple[bool, ...]:
    labels = _labels(cells)
    is_scale = known.in_usual_order(labels) is not None
    return not is_scale, len(labels) == 1, len(labels) == len(cells), len(labels) > MOST_LABELS


def _among(names: Iterable[str], headers: list[str]) -> str | None:
    by_key = {folded(header): header for header in headers}
    return next((by_key[folded(name)] for name in names if folded(name) in by_key), None)


def _hinted(role: str, headers: list[str]) -> str | None:
    hints = known.HEADER_HINTS[role]
    return next((one for hint in hints for one in headers if re.search(hint, folded(one))), None)


def _name(headers: list[str], survey: Survey) -> str:
    if not headers:
        raise InputError("no column is left for the names. Add one that names each row.")
    distinct = {header: len(set(survey.columns[header]) - {""}) for header in headers}
    telling = [header for header in headers if distinct[header] >= 0.8 * max(distinct.values())]
    return _among(known.NAME_COLUMNS, headers) or _hinted("name", telling) or telling[0]
