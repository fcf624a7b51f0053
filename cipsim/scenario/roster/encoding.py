"""The encoding of a text file."""

import codecs
import re
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TextIO

import numpy as np

from cipsim import limits
from cipsim.errors import InputError

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),  # before UTF-16, whose mark starts this one
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LEGACY = ("cp1252", "mac-roman", "cp850")  # Excel's CSV for Windows, Macintosh and MS-DOS
_WESTERN_LETTERS = set("àáâãäåæçèéêëìíîïñòóôõöøùúûüßœ")
_STRAY_BYTES = "cipsim-stray-bytes"


def _as_windows_text(error: UnicodeError) -> tuple[str, int]:
    if not isinstance(error, UnicodeDecodeError):
        raise error
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _as_windows_text)


@dataclass(frozen=True)
class Encoding:
    name: str
    guessed: bool = False

    def open(self, path: Path) -> TextIO:
        errors = _STRAY_BYTES if self.guessed else "strict"
        return path.open(encoding=self.name, errors=errors, newline="")


def encoding_of(path: Path, given: str | None) -> Encoding:
    """An encoding in which the whole file reads as text of a size within the limits."""
    with path.open("rb") as file:
        declared = given or _evident(file.read(4096))
    encoding = Encoding(declared or "utf-8")
    try:
        _check_text(path, encoding)
    except UnicodeError:
        if declared:
            raise InputError(
                f"the file is not valid {declared}. Set roster.encoding to the encoding that it "
                "has, or save it again as CSV UTF-8."
            ) from None
        encoding = Encoding(_likeliest(path), guessed=True)
        _check_text(path, encoding)
    return encoding


def _evident(start: bytes) -> str | None:
    for mark, name in _MARKS:
        if start.startswith(mark):
            return name
    # UTF-16 without a mark: every other byte of Latin text is zero.
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > max(len(start) / 4, 10 * min(even, odd)):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _check_text(path: Path, encoding: Encoding) -> None:
    feeds = returns = 0
    with encoding.open(path) as file:
        for chunk in iter(partial(file.read, limits.MIB), ""):
            if "\0" in chunk:
                raise InputError(
                    "this is not a text file or a workbook: it holds zero bytes. Save the "
                    "inventory again as CSV or .xlsx, or set roster.encoding."
                )
            codes = np.frombuffer(chunk.encode(), np.uint8)  # far quicker than str.count
            feeds += int(np.count_nonzero(codes == ord("\n")))
            returns += int(np.count_nonzero(codes == ord("\r")))
            if max(feeds, returns) > limits.OWNERS + 1:
                raise InputError(
                    f"the file has more than {limits.OWNERS:,} rows, which is the limit. "
                    "Split the inventory, or remove its blank lines."
                )


def _likeliest(path: Path) -> str:
    words = next(_words_beyond_ascii(path), [])
    if any(map(_is_utf8, words)):
        return "utf-8"  # with a few bytes pasted in from an older file
    return max(_LEGACY, key=lambda name: sum(_is_plausible(word, name) for word in words))


def _words_beyond_ascii(path: Path) -> Iterator[list[bytes]]:
    with path.open("rb") as file:
        for chunk in iter(partial(file.read, limits.MIB), b""):
            if not chunk.isascii():
                words = set(re.findall(rb"[A-Za-z\x80-\xff]+", chunk))
                yield [word for word in words if not word.isascii()]


def _is_utf8(word: bytes) -> bool:
    return "\ufffd" not in word.decode("utf-8", "replace")


def _is_plausible(word: bytes, encoding: str) -> bool:
    text = word.decode(encoding, "replace").replace("\xa0", " ").strip()
    if not text or (len(text) == 1 and text in "–—€£°§©"):
        return True
    text = re.sub("’(?=s$)|(?<=^[dlDLO])’|^“|[”²³°]$|^[°–—]|[–—]$", "", text)
    western = all(char.isascii() or char.lower() in _WESTERN_LETTERS for char in text)
    return western and (len(text) < 2 or text[1:].islower() or text.isupper() or text.istitle())
