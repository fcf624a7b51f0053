"""From a file to a RosterTable: finding the table, choosing its columns and collecting them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, count, islice
from operator import itemgetter
from pathlib import Path

import numpy as np

from cipsim.errors import InputError, did_you_mean, quoted, shown
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.roster.delimited import SEPARATORS
from cipsim.scenario.roster.formats import GEOMETRY, open_roster, reading_from
from cipsim.scenario.roster.numbers import is_number
from cipsim.scenario.roster.spec import BELIEF_PREFIX, Layout, RosterSpec, kept_role
from cipsim.scenario.roster.table import Cell, Column, NumberedRow, RawTable, RosterTable, RowShape

_FIXED_ROLES = {
    **{role: role for role in ("true_vulnerability", "true_criticality", "behaviour", "acts_as")},
    "behavior": "behaviour",
    "is_associated_structure?": "associated",  # in the US National Inventory of Dams
    **GEOMETRY,
}
_ROWS_SEARCHED = 200
_MOST_COLUMNS = 16_384  # as in Excel
_LONGEST_REMARK = 200
_CELLS_AT_ONCE = 200_000


@dataclass(frozen=True)
class FoundTable:
    """A RawTable from its likeliest header on."""

    raw: RawTable  # its origin has the header's line, and its rows are those below
    header: list[str]
    matches: int  # how many of the wanted columns it has
    rank: tuple[int, ...]  # higher is likelier


def read_roster(spec: RosterSpec, path: Path) -> RosterTable:
    """The columns of the file that `spec` uses."""
    beliefs = [f"{BELIEF_PREFIX[axis]}1" for axis in AXES if getattr(spec, axis) is None]
    with reading_from(path):
        opened = open_roster(path, spec)
        if isinstance(opened, RosterTable):
            return _stored_with_roles(opened, spec)
        best, *others = find_tables(opened, spec, [*spec.named_columns().values(), *beliefs])
        places = _places(best, spec)
        for other in others:
            if other.raw.origin.sheet and other.rank[:2] == best.rank[:2]:
                first, second = (shown(one.raw.origin.sheet) for one in (best, other))
                raise InputError(
                    f"the sheets {first} and {second} both have the roster's columns. "
                    "Set roster.sheet to the one that is meant."
                )
        visible = (other for other in others if other.raw.origin.sheet and not other.raw.hidden)
        if sheets := [one.raw.origin.sheet for one in visible if _matching(one.header, spec.name)]:
            best.raw.warnings.append(
                f"the names' column is also in {quoted(sheets)}, which lacks another column and "
                "is not read. Move any assets there into this sheet, or set roster.sheet "
                "to confirm it."
            )
        return collect(best, places)


def find_tables(raws: Iterable[RawTable], layout: Layout, wanted: list[str]) -> list[FoundTable]:
    """The likeliest first: by the wanted columns, which `init` has none of, and then by looks."""
    found, failures = [], list[InputError]()
    keys = set(map(folded, wanted))
    for raw in raws:
        if table := _find_header(raw, layout.header_line, keys, failures):
            found.append(table)
            if raw.origin.separator and table.matches == len(keys) > 0:
                break
    if failures and not (found and (not keys or any(table.matches for table in found))):
        raise failures[0]
    if found:
        return sorted(found, key=lambda table: table.rank, reverse=True)
    if layout.header_line:
        raise InputError(f"line {layout.header_line} is empty. Correct roster.header_line.")
    raise InputError("it is empty. Give it a header and a row for each asset.")


def _find_header(
    raw: RawTable, header_line: int | None, keys: set[str], failures: list[InputError]
) -> FoundTable | None:
    top: list[NumberedRow] = []
    rest = raw.rows
    try:
        for row in raw.rows if header_line else islice(raw.rows, _ROWS_SEARCHED):
            top.append(row)
            if header_line and row[0] >= header_line:
                break
    except InputError as error:  # it may come from splitting at the wrong separator
        failures.append(error)
        rest = _raising(error)
    texts = {line: [str(tidy(cell)) for cell in cells[:_MOST_COLUMNS]] for line, cells in top}
    texts = {line: cells for line, cells in texts.items() if any(cells)}
    lines = [line for line in texts if header_line in (None, line)]
    if not lines:
        return None
    filled = {line: sum(map(bool, cells)) for line, cells in texts.items()}
    lengths = Counter(len(texts[line]) for line in texts if filled[line] > 1)
    usual = max(lengths, key=lambda length: (lengths[length], length), default=1)
    width = max(filled[line] for line in texts if len(texts[line]) == usual or not lengths)

    best = (-1, False), 0
    for line in lines:
        matches = len(keys and keys & {folded(cell[:1000]) for cell in texts[line]})
        best = max(best, ((matches, _looks_like_header(texts[line], width)), -line))
        if matches == len(keys) and (keys or best[0][1]):
            break
    (matches, _), line = best[0], -best[1]
    header = texts[line]
    fitting = sum(
        at >= line and filled[at] > 1 and not any(texts[at][len(header) :]) for at in texts
    )
    # A wrong split leaves the true separator inside the header's cells.
    is_whole = not (raw.origin.separator and set(SEPARATORS) & set("".join(header)))
    looks = (is_whole and fitting > 1, filled[line] * fitting, filled[line])
    origin = replace(raw.origin, header_line=line, title_rows=sum(at < line for at in texts))
    below = chain((row for row in top if row[0] > line), rest)
    rank = (matches, not raw.hidden, *looks)
    return FoundTable(replace(raw, origin=origin, rows=below), header, matches, rank)


def _raising(error: InputError) -> Iterator[NumberedRow]:
    yield from ()
    raise error


def _looks_like_header(row: list[str], width: int) -> bool:
    """About as wide as the table, and with words in it. Many columns may be named for years."""
    cells = [cell for cell in row if cell]
    words = (cell for cell in cells if re.fullmatch(r"(19|20)\d\d", cell) or not is_number(cell))
    is_wide = len(cells) >= 0.75 * width and not cells[0].endswith(":")
    return is_wide and len(list(islice(words, 2))) >= min(2, width)


def fixed_role(header: str) -> str | None:
    """The role of a column that is read for its name alone."""
    key = re.sub(r"[ -]", "_", folded(header))
    return key if re.fullmatch(r"[pq][1-9][0-9]{0,2}", key) else _FIXED_ROLES.get(key)


def every_column(header: Sequence[str]) -> dict[str, int]:
    """Each column's role when all are kept. One without a header of its own gets its number."""
    counts = Counter(header)
    return {
        kept_role(text if counts[text] == 1 and text else f"{text} (column {at + 1})".strip()): at
        for at, text in enumerate(header)
    }


def _places(table: FoundTable, spec: RosterSpec) -> dict[str, int]:
    """Each role's column. Each must occur once."""
    header, origin, named = table.header, table.raw.origin, spec.named_columns()
    found = {role: _matching(header, name) for role, name in named.items()}
    if not all(found.values()):
        raise _missing(table, spec, found)
    prefixes = [BELIEF_PREFIX[axis] for axis in AXES if getattr(spec, axis) is None]
    for place, role in enumerate(map(fixed_role, header)):
        if role and role not in named and (role in _FIXED_ROLES.values() or role[0] in prefixes):
            found.setdefault(role, []).append(place)
    for first, *others in found.values():
        if others:
            raise InputError(
                f"line {origin.header_line}: columns {first + 1} and {others[0] + 1} are both "
                f"called {shown(header[first])}. Rename the one that is not meant."
            )
    places = {role: first for role, (first,) in found.items()}
    if spec.keep == "all":
        places |= {
            role: at for role, at in every_column(header).items() if header[at] not in GEOMETRY
        }
    return places


def _matching(header: Sequence[str], name: str) -> list[int]:
    key = folded(name)
    alike = [place for place, cell in enumerate(header) if folded(cell[:1000]) == key]
    return [place for place in alike if header[place] == name.strip()] or alike


def _missing(table: FoundTable, spec: RosterSpec, found: Mapping[str, list[int]]) -> InputError:
    origin, cells = table.raw.origin, [cell for cell in table.header if cell]
    taken = {table.header[place] for places in found.values() for place in places}
    sheet = f"sheet {shown(origin.sheet)}: " if origin.sheet else ""
    there = f"columns on line {origin.header_line}" if origin.header_line else "properties"
    problems = []
    for role, name in spec.named_columns().items():
        if not found[role]:
            guess = did_you_mean(
                name, (cell[:200] for cell in cells if cell not in taken), cutoff=0.4
            )
            problems.append(
                f"{sheet}there is no column {shown(name)}. {guess}"
                f"roster.{role.partition('[')[0]} takes one of the {there}: {quoted(cells)}."
            )
    if origin.separator and len(cells) == 1:
        problems[-1] += " If that line holds several columns, set roster.separator."
    if origin.header_line and (spec.header_line or not taken):
        problems[-1] += " If the header is on another line, set roster.header_line."
    return InputError(*problems[:-1], problems[-1] + origin.encoding_hint())


def _stored_with_roles(stored: RosterTable, spec: RosterSpec) -> RosterTable:
    """A stored roster has only the columns that its own scenario used."""
    held = list(stored.columns.values())
    columns = dict(stored.columns)
    for role, name in spec.named_columns().items():
        if not (places := _matching([column.header for column in held], name)):
            raise InputError(
                f"this stored copy of {stored.origin.file} has no column {shown(name)}. "
                "Give the original with --roster."
            )
        columns[role] = held[places[0]]
    return replace(stored, columns=columns)


def tidy(cell: Cell) -> Cell:
    """Without padding, single quotation marks, or the ="007" that protects leading zeros."""
    if isinstance(cell, float) or cell.isalnum():
        return cell
    text = cell.strip().strip("\ufeff\u200b\x1a")
    if len(text) > 1 and text[0] == text[-1] == "'":
        return text[1:-1].replace("''", "'").strip()
    return text[2:-1].strip() if text.startswith('="') and text.endswith('"') else text


def collect(table: FoundTable, places: Mapping[str, int]) -> RosterTable:
    """Read the rows below the header, keeping only the column at each role's place."""
    raw, header, used_places = table.raw, table.header, list(places.values())
    width, needed, name_place = len(header), max(used_places) + 1, places["name"]
    pick = itemgetter(*used_places, name_place)  # the extra item keeps the result a tuple
    # Only these decide whether a row repeats the header, so keeping a column changes no row.
    telling = [at for role, at in places.items() if role in ("name", *AXES) or role[1:].isdigit()]
    uses_one = len(set(used_places)) == 1
    is_text = raw.origin.separator is not None
    header_start = folded(header[name_place]).partition(" ")[0]
    distinct: list[dict[Cell, int]] = [defaultdict(count().__next__) for _ in places]
    codes: list[list[int]] = [[] for _ in places]
    picked: list[Cell] = []  # row after row
    lines, shapes, remarks = [], [], []
    blank_rows = repeated_headers = 0
    after_blank, last_line = False, raw.origin.header_line

    def encode_picked() -> None:
        for index, known in enumerate(distinct):
            codes[index] += map(known.__getitem__, picked[index :: len(places) + 1])
        picked.clear()

    for line, cells in raw.rows:
        if not is_text and line > last_line + 1:
            blank_rows, after_blank = blank_rows + line - last_line - 1, True
        last_line = line
        shape = _misfit(cells, width) if is_text and len(cells) != width else 0
        if len(cells) < needed:
            cells += [""] * (needed - len(cells))
        name, remark, used = str(cells[name_place]), "", pick(cells)
        if not (name[:1].isalnum() or tidy(name)):  # the first test only saves time
            remark = " ".join(filter(None, (str(tidy(cell)) for cell in cells)))[:_LONGEST_REMARK]
            if not remark:
                blank_rows, after_blank = blank_rows + 1, True
                continue
        if header_start in name.casefold() and all(
            folded(str(tidy(cells[at]))) == folded(header[at]) for at in telling
        ):
            repeated_headers += 1
            continue
        may_be_alone = uses_one or "" in used  # spares most rows the count
        if may_be_alone and len(cells) - cells.count("") == 1:
            shape |= RowShape.ALONE
        if after_blank:
            shape, after_blank = shape | RowShape.AFTER_BLANK, False
        picked += used
        lines.append(line)
        shapes.append(shape)
        remarks.append(remark)
        if len(picked) > _CELLS_AT_ONCE:
            encode_picked()
    encode_picked()
    if raw.ends_in_mid_line and lines[-1:] == [last_line] and shapes[-1] & RowShape.SHORT:
        shapes[-1] |= RowShape.CUT_OFF

    columns = {
        role: Column(header[at], tuple(known), np.array(coded, dtype=np.int64)).changed(tidy)
        for (role, at), known, coded in zip(places.items(), distinct, codes, strict=True)
    }
    return RosterTable(
        replace(
            raw.origin,
            blank_rows=blank_rows,
            repeated_headers=repeated_headers,
            warnings=tuple(raw.warnings),
        ),
        # Separators at the ends of the lines make a column with neither a header nor cells.
        {role: one for role, one in columns.items() if one.header or any(one.cells)},
        np.array(lines, dtype=np.int64),
        np.array(shapes, dtype=np.int64),
        Column.of("", remarks),
    )


def _misfit(cells: list[Cell], width: int) -> int:
    if len(cells) < width:
        return RowShape.SHORT
    return RowShape.OVERFLOWING if any(map(tidy, cells[width:])) else RowShape.PADDED
