"""An Excel workbook: the summary with its assumptions, then a sheet for each table."""

import io
import re
import warnings
from collections.abc import Iterable, Iterator
from functools import cache
from math import ceil
from typing import Any

import numpy as np
import pandas as pd
import xlsxwriter

from cipsim.studies.store.loading import StoredResults
from cipsim.studies.store.spreadsheet import SPREADSHEET_ROWS
from cipsim.views.assumptions import assumptions
from cipsim.views.blocks import Aside, Block, Code, Document, Section, Table
from cipsim.views.export.tables import Listing, listings
from cipsim.views.reproducing import how_to_reproduce

_CELL_UNITS = 32_767  # Excel's limit, in UTF-16 units, of which an emoji takes two
_DIGITS_KEPT = 10**15  # Excel rounds a number from here on
_CUT = " [cut here: a cell holds no more]"
_WIDEST = 100  # characters of a column; longer text wraps
_PAGE_COLUMNS, _PAGE_COLUMN_WIDTH = 7, 24  # of the summary
_LINE_POINTS = 15
_PLAIN_NUMBER = re.compile(r"(-?(?:0|[1-9][\d,]{0,18}))(\.\d+)?(%?)")
_HEADING = {"bold": True, "bg_color": "#E8ECF0", "bottom": 1, "text_wrap": True}


def files(results: StoredResults, document: Document) -> dict[str, bytes]:
    tables, left_out = listings(results)
    for sentence in left_out:
        warnings.warn(sentence, RuntimeWarning, stacklevel=3)
    sheets = [sheet for listing in tables for sheet in _within_sheets(listing)]
    contents = [f"{title}: {note}" for title, _, _, note in sheets]
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory": True, "use_zip64": True}) as book:
        page = _SummarySheet(book, "Summary")
        page.paragraph(document.title, bold=True, font_size=13)
        page.paragraph(document.finding, bold=True)
        for warning in (*results.warnings, *left_out):
            page.paragraph(f"Warning: {warning}", font_color="#9C3D00")
        page.sections(document.in_brief())
        if terms := [block.text for block in document.summary if isinstance(block, Aside)]:
            page.sections([Section("What the terms mean", terms)])
        page.sections([Section("The other sheets", [contents])])
        page.sections([*assumptions(results, document.drawn), how_to_reproduce(results)])
        for sheet in sheets:
            _TableSheet(book, sheet.title).fill(sheet)
    return {"results.xlsx": buffer.getvalue()}


def _within_sheets(listing: Listing) -> Iterator[Listing]:
    title, table, _, note = listing
    if len(table) <= SPREADSHEET_ROWS:
        yield listing
        return
    for number, start in enumerate(range(0, len(table), SPREADSHEET_ROWS), start=1):
        rows = table.iloc[start : start + SPREADSHEET_ROWS]
        span = f"Rows {start + 1:,} to {start + len(rows):,} of {len(table):,}."
        yield listing._replace(title=f"{title} {number}", table=rows, note=f"{note} {span}")


class _Worksheet:
    def __init__(self, book: Any, title: str) -> None:
        self._sheet = book.add_worksheet(title)
        self._style = cache(lambda **style: book.add_format({"valign": "top"} | style))
        self._sheet.ignore_errors({"number_stored_as_text": "A1:XFD1048576"})
        self._sheet.set_landscape()
        self._sheet.fit_to_pages(1, 0)

    def _text(self, row: int, column: int, text: str, style: Any) -> None:
        """Never a number, a formula or a link."""
        if len(units := text.encode("utf-16-le")) > 2 * _CELL_UNITS:
            text = units[: 2 * (_CELL_UNITS - len(_CUT))].decode("utf-16-le", "ignore") + _CUT
        if text.startswith("<r>"):  # in one piece, XlsxWriter would take it for its own markup
            self._sheet.write_rich_string(row, column, text[0], text[1], text[2:], style)
        elif text:
            self._sheet.write_string(row, column, text, style)


class _SummarySheet(_Worksheet):
    """A sheet to be read from the top."""

    def __init__(self, book: Any, title: str) -> None:
        super().__init__(book, title)
        self._row = 0
        self._sheet.hide_gridlines(2)
        self._sheet.set_column(0, 2 * _PAGE_COLUMNS, _PAGE_COLUMN_WIDTH)

    def sections(self, sections: Iterable[Section]) -> None:
        for title, blocks in sections:
            self._row += 1
            if title:
                self.paragraph(title, bold=True, font_size=12, bottom=1)
            for block in filter(None, blocks):
                self._block(block)

    def paragraph(self, text: str, **style: Any) -> None:
        self._fit([ceil(len(text) / (_PAGE_COLUMNS * _PAGE_COLUMN_WIDTH))], spare=4)
        self._spread(0, text, self._style(text_wrap=True, **style))
        self._row += 1

    def _block(self, block: Block) -> None:
        match block:
            case str():
                self.paragraph(block)
            case list():
                for point in block:
                    self.paragraph(point)
            case Code(text, folded_under=""):
                self.paragraph(text, font_name="Courier New")
            case Table():
                self._table(block)

    def _table(self, table: Table) -> None:
        """The last column, if it holds sentences, takes the rest of the page's width."""
        last, rows = len(table.headers) - 1, table.rows[: table.brief or None]
        is_spread = last < _PAGE_COLUMNS - 1 and not table.is_numeric[last]
        widths = [_PAGE_COLUMN_WIDTH] * (last + 1)
        widths[last] *= _PAGE_COLUMNS - last if is_spread else 1
        for number, cells in enumerate([table.headers, *rows]):
            self._fit(ceil(len(cell) / width) for cell, width in zip(cells, widths, strict=True))
            for column, cell in enumerate(cells):
                is_numeric = table.is_numeric[column]
                style: dict[str, Any] = {"text_wrap": True} if number else _HEADING
                style = style | {"align": "right" if is_numeric else "left", "indent": 1}
                if column == last and is_spread:
                    self._spread(column, cell, self._style(**style))
                elif number and is_numeric and (digits := _PLAIN_NUMBER.fullmatch(cell)):
                    whole, decimals, percent = digits.groups("")
                    value = float(whole.replace(",", "") + decimals + ("e-2" if percent else ""))
                    shown = "#,##0" + re.sub(r"\d", "0", decimals) + percent
                    formatted = self._style(**style, num_format=shown)
                    self._sheet.write_number(self._row, column, value, formatted)
                else:
                    self._text(self._row, column, cell, self._style(**style))
            self._row += 1
        if footnote := table.footnote(len(rows)):
            self.paragraph(footnote, italic=True)
        self._row += 1

    def _spread(self, column: int, text: str, style: Any) -> None:
        self._sheet.merge_range(self._row, column, self._row, _PAGE_COLUMNS - 1, "", style)
        self._text(self._row, column, text, style)

    def _fit(self, lines: Iterable[int], spare: int = 1) -> None:
        """Excel does not fit a row to merged cells."""
        self._sheet.set_row(self._row, min(409, _LINE_POINTS * max(1, *lines) + spare))


class _TableSheet(_Worksheet):
    """A sheet that holds one table and nothing else."""

    def fill(self, listing: Listing) -> None:
        sheet, table, styles, heading_styles, columns = self._sheet, listing.table, [], [], []
        for i, (heading, column) in enumerate(table.items()):
            if pd.api.types.is_bool_dtype(column):
                column = column.map({True: "yes", False: "no"})
            elif pd.api.types.is_integer_dtype(column) and (column.abs() >= _DIGITS_KEPT).any():
                column = column.astype("string")  # a rounded seed would be another seed
            shown = _number_format(column, heading in listing.shares)
            width = _width(str(heading), column)
            place = {"align": "left" if shown == "@" else "right", "indent": 1}
            styles.append(self._style(num_format=shown, text_wrap=width == _WIDEST, **place))
            heading_styles.append(self._style(**_HEADING, **place))
            sheet.set_column(i, i, width)
            columns.append(column.astype(object).where(column.notna(), None).to_numpy())
        sheet.freeze_panes(1, 1)
        sheet.repeat_rows(0)
        sheet.autofilter(0, 0, len(table), len(columns) - 1)
        sheet.set_row(0, 3 * _LINE_POINTS + 2)
        for i, heading in enumerate(table):
            self._text(0, i, str(heading), heading_styles[i])
        for row, cells in enumerate(zip(*columns, strict=True), start=1):
            longest = max((len(cell) for cell in cells if isinstance(cell, str)), default=0)
            if longest > _WIDEST:  # LibreOffice would print the wrapped lines over the next rows
                sheet.set_row(row, min(409, _LINE_POINTS * ceil(longest / _WIDEST)))
            for i, cell in enumerate(cells):
                if isinstance(cell, float | int) and abs(cell) != np.inf:
                    sheet.write_number(row, i, cell, styles[i])
                elif cell is not None:
                    self._text(row, i, str(cell), styles[i])


def _number_format(column: "pd.Series[Any]", is_share: bool) -> str:
    if not pd.api.types.is_numeric_dtype(column):
        return "@"
    if is_share:
        return "0.0%"
    if column.name in ("Longitude", "Latitude"):
        return "0.00000"  # about a metre
    sizes = column[column != 0].abs().dropna().astype(float)
    if sizes.max() >= _DIGITS_KEPT or sizes.median() < 0.001:
        return "0.00E+00"
    if (sizes % 1 == 0).all():
        return "#,##0"
    return "#,##0.00" if sizes.median() >= 10 else "#,##0.000"


def _width(heading: str, column: "pd.Series[Any]") -> float:
    """A heading may take three lines, beside its filter's button."""
    if pd.api.types.is_numeric_dtype(column):
        longest = min(20, len(f"{column.astype(float).abs().max():,.3f}"))
    else:
        longest = column.astype("string").str.len().fillna(0).to_numpy(int).max(initial=0)
    return min(_WIDEST, max(longest, len(heading) / 2.5, *map(len, heading.split()), 4) + 4)
