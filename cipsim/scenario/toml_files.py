"""Reading TOML as editors save it."""

import io
import json
import re
import tomllib
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np

from cipsim import limits
from cipsim.errors import InputError, located, shown

_TOO_DEEP = f"values nest more than {limits.NESTING} deep, which is the limit. Flatten them."
# tomllib takes time and memory quadratic in the parts of a dotted key.
_KEY_PART = r"""(?:[\w-]++|"(?:[^"\\\n]|\\.)*+"|'[^'\n]*+')"""
_DEEP_KEY = re.compile(
    rf"(?:^|[{{,])[ \t\[]{{0,64}}+(?:{_KEY_PART}[ \t]*+\.[ \t]*+){{{4 * limits.NESTING}}}",
    re.MULTILINE,
)


def read_toml(path: Path) -> dict[str, Any]:
    with located(path):
        return parse_toml(_decode(_read_bytes(path)))


def parse_toml(text: str) -> dict[str, Any]:
    if _DEEP_KEY.search(text):
        raise InputError(_TOO_DEEP)
    try:
        data: dict[str, Any] = plain(tomllib.loads(text))
    except RecursionError:
        raise InputError(_TOO_DEEP) from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(_syntax_problem(text, str(error))) from None
    except InputError:
        raise
    except ValueError:
        raise InputError("a number has thousands of digits. Shorten it.") from None
    return data


def plain(value: Any, depth: int = 0) -> Any:
    """A copy made of what TOML holds: dicts, lists and Python scalars. Keys set to None go."""
    if depth > limits.NESTING:
        raise InputError(_TOO_DEEP)
    if isinstance(value, Mapping):
        return {key: plain(item, depth + 1) for key, item in value.items() if item is not None}
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, range):
        return list(value[: limits.POINTS + 1])  # enough to be refused, without filling memory
    if isinstance(value, list | tuple):
        return [plain(item, depth + 1) for item in value]
    return str(value) if isinstance(value, Path) else value


def _read_bytes(path: Path) -> bytes:
    try:
        with path.open("rb") as file:
            content = file.read(limits.TOML_BYTES + 1)
    except (OSError, ValueError) as error:
        cause = getattr(error, "strerror", None) or error
        raise InputError(
            f"cannot read this file ({cause}). Check the path; `cipsim init` writes a scenario."
        ) from None
    if len(content) > limits.TOML_BYTES:
        raise InputError(
            f"the file is over the limit of {limits.TOML_BYTES // limits.MIB} MiB. "
            "Keep a large inventory in a roster."
        )
    return content


def _decode(content: bytes) -> str:
    try:  # TOML is Unicode, as JSON is, and Windows tools may save it as UTF-16
        return io.TextIOWrapper(io.BytesIO(content), json.detect_encoding(content)).read()
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(f"line {line}: this is not UTF-8 text. Save the file as UTF-8.") from None


def _syntax_problem(text: str, message: str) -> str:
    lines = text.rstrip("\n").split("\n")
    cause, _, position = message.rpartition(" (at ")
    found = re.match(r"line (\d+)", position)
    number = min(int(found[1]), len(lines)) if found else len(lines)
    line = lines[number - 1].strip()
    if "\\" in line:
        remedy = "Write a path with / or in single quotes."
    elif re.search("[“”‘’]", line):
        remedy = 'Use straight quotes (").'
    elif re.search("[\u00a0\u2009\u200b\u202f]", lines[number - 1]):
        remedy = "The line holds a no-break or invisible space, as pasted text can. Type it again."
    else:
        remedy = "Correct it as TOML: key = value, with text in quotes and lists in brackets."
    return f"line {number}: this is not valid TOML ({cause or message}): {shown(line)}. {remedy}"
