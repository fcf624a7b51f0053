"""Cells of an .xlsx sheet that calamine reports differently from what the user sees.

It drops the leading zeros that a number format adds, and gives an empty cell for
an error or a formula that was never calculated. Those would pass as unrated.
"""

import posixpath
import re
import zipfile
import zlib
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import IO
from xml.etree import ElementTree

from cipsim import limits
from cipsim.scenario.roster.grid import Row

UNCALCULATED = "#UNCALCULATED"

_CELL = re.compile(rb"<c ([^<>]*[^/<>])>(.*?)</c>", re.DOTALL)
_NOT_SHOWN = re.compile(r'["\\]|^\[\$-\w+\]|;@$')  # in a number format: quoting, locale, text
_MASK = re.compile(r"([A-Z]{1,8}-?)?0(-?0){1,49}")
_LARGEST_INDEX = 16 * limits.MIB


def with_shown_cells(rows: Iterator[Row], path: Path, sheet: str) -> Iterator[Row]:
    try:
        corrections = _corrections(path, sheet)
    except (
        *(zipfile.BadZipFile, zlib.error, ElementTree.ParseError, RuntimeError),
        *(LookupError, ValueError, EOFError, OSError),
    ):
        corrections = {}  # another kind of workbook, or damage that calamine will report
    for line, cells in rows:
        for column, text in corrections.get(line, ()):
            cells += [""] * (column + 1 - len(cells))
            cells[column] = text
        yield line, cells


def _corrections(path: Path, sheet: str) -> dict[int, list[tuple[int, str]]]:
    corrections: dict[int, list[tuple[int, str]]] = {}
    with zipfile.ZipFile(path) as archive:
        masks = _masks(archive)
        signs = [b't="e"', b"<f", *(b's="%s"' % style for style in masks)]
        with archive.open(_member(archive, sheet)) as stream:
            for xml in _whole_rows(stream):
                for start in _cells_with(signs, xml):
                    cell = _CELL.match(xml, start)
                    at = cell and re.search(rb'\br="([A-Z]{1,3})(\d+)"', cell[1])
                    if cell and at and (text := _shown(cell[1], cell[2], masks)):
                        corrections.setdefault(int(at[2]), []).append((_column(at[1]), text))
    return corrections


def _cells_with(signs: list[bytes], xml: bytes) -> set[int]:
    """Where the cells start that hold one of the signs. Most sheets have few."""
    hits = (hit.start() for sign in signs for hit in re.finditer(sign, xml))
    return {xml.rfind(b"<c ", max(0, hit - 200), hit) for hit in hits} - {-1}


def _shown(attributes: bytes, content: bytes, masks: dict[bytes, str]) -> str | None:
    found = dict(re.findall(rb'(\w+)="([^"]*)"', attributes))
    match = re.search(rb"<v>([^<]+)</v>", content)
    value, kind = match[1].decode() if match else "", found.get(b"t", b"n")
    if kind == b"e":
        return value
    if kind != b"n":
        return None
    if not value:
        return UNCALCULATED if b"<f" in content else None
    digits, mask = value.removesuffix(".0"), masks.get(found.get(b"s", b""))
    return _filled(mask, digits) if mask and digits.isdecimal() else None


def _filled(mask: str, digits: str) -> str:
    """The mask with digits for its zeros. The first zero takes any that are left over."""
    first, *rest = mask.split("0")
    digits = digits.zfill(len(rest))
    extra = len(digits) - len(rest)
    return first + digits[:extra] + "".join(map(str.__add__, digits[extra:], rest))


def _masks(archive: zipfile.ZipFile) -> dict[bytes, str]:
    """Each style that shows a number as a code, such as 000000, 00-0000 or NC00000."""
    if "xl/styles.xml" not in archive.namelist():
        return {}
    styles = _parsed(archive, "xl/styles.xml")
    codes = {
        entry.attrib["numFmtId"]: _NOT_SHOWN.sub("", entry.attrib["formatCode"])
        for entry in styles.iterfind("{*}numFmts/{*}numFmt")
    }
    return {
        b"%d" % index: code
        for index, style in enumerate(styles.iterfind("{*}cellXfs/{*}xf"))
        if _MASK.fullmatch(code := codes.get(style.get("numFmtId", ""), ""))
    }


def _member(archive: zipfile.ZipFile, sheet: str) -> str:
    sheets = _parsed(archive, "xl/workbook.xml").iterfind("{*}sheets/{*}sheet")
    attributes = {entry.get("name"): entry.attrib for entry in sheets}[sheet]
    link = {key.rpartition("}")[2]: value for key, value in attributes.items()}["id"]
    links = _parsed(archive, "xl/_rels/workbook.xml.rels")
    target = {entry.get("Id"): entry.attrib["Target"] for entry in links}[link]
    return posixpath.normpath(posixpath.join("/xl", target)).lstrip("/")


def _parsed(archive: zipfile.ZipFile, member: str) -> ElementTree.Element:
    with archive.open(member) as stream:
        return ElementTree.fromstring(stream.read(_LARGEST_INDEX))


def _whole_rows(stream: IO[bytes]) -> Iterator[bytes]:
    rest = b""
    for chunk in iter(partial(stream.read, limits.MIB), b""):
        whole, _, rest = (rest[-limits.MIB :] + chunk).rpartition(b"</row>")
        yield whole


def _column(letters: bytes) -> int:
    number = 0
    for letter in letters:
        number = 26 * number + letter - ord("A") + 1
    return number - 1
