"""Writing an experiment's keys as TOML, one line for each."""

import json
from typing import Any


def toml_line(key: str, value: Any) -> str:
    """With tables inline: tomli_w moves them below other keys, and a grid's order matters."""
    return f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {_toml(value)}"


def _toml(value: Any) -> str:
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return "{ " + ", ".join(toml_line(*pair) for pair in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if not isinstance(value, str | int | float):
        raise TypeError(type(value))
    return json.dumps(value, allow_nan=False, ensure_ascii=False).replace("\x7f", r"\u007f")
