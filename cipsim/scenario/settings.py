"""Changing a scenario's values by dotted key, as --set and sweeps do."""

import re
from collections.abc import Iterable, Mapping
from copy import copy
from typing import Any

from cipsim import limits
from cipsim.arguments import is_real_number
from cipsim.errors import InputError, shown
from cipsim.scenario.axes import AXES
from cipsim.scenario.schema import BUDGETS
from cipsim.scenario.toml_files import parse_toml


def parse_settings(assignments: Iterable[str]) -> dict[str, Any]:
    """From KEY=VALUE texts, where a value is TOML or a bare word. The last of a key counts."""
    settings: dict[str, Any] = {}
    for assignment in assignments:
        key, equals, text = (part.strip() for part in assignment.partition("="))
        if not (key and equals and text):
            raise InputError(
                f"--set {shown(assignment)}: a key or a value is missing. "
                "Write KEY=VALUE, such as beta=0.4."
            )
        settings.pop(key, None)
        try:
            settings[key] = parse_toml(f"value = {text}")["value"]
        except InputError:
            if text[0] in "[{\"'":
                raise InputError(
                    f"--set {key}: {shown(text)} is not a TOML value. Close every bracket and "
                    "quote, and put the whole setting in quotes for the shell."
                ) from None
            settings[key] = _bare(text)
    return settings


def _bare(text: str) -> Any:
    """A word, or a value as Python writes it and TOML does not."""
    if re.fullmatch(r"[-+]?\.[0-9]+", text):
        return float(text)
    return {"True": True, "False": False}.get(text, text)


def apply_settings(data: Mapping[str, Any], settings: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of `data` with the settings made, in order. A value of None removes its key."""
    if all(settings.get(key) is not None for key in BUDGETS):
        raise InputError(f"{' and '.join(BUDGETS)}: both are set. Set only one.")
    changed = dict(data)
    for key, value in settings.items():
        path = str(key).split(".")
        if len(path) > limits.NESTING or not all(path):
            raise InputError(f"{shown(key)} is not a key. Write one such as population.size.")
        if key in BUDGETS and value is not None:
            changed = {name: item for name, item in changed.items() if name not in BUDGETS}
        changed = _with(changed, path, 0, value)
    return changed


def _with(node: Any, path: list[str], depth: int, value: Any) -> Any:
    is_behaviour_share = depth == 2 and path[0] == "behaviours"
    if depth == len(path):
        keeps_options = is_behaviour_share and isinstance(node, dict)
        return node | {"share": value} if keeps_options and is_real_number(value) else value
    key, parent = path[depth], ".".join(path[:depth])
    if is_behaviour_share and is_real_number(node):
        node = {"share": node}
    elif parent.endswith("accuracy") and is_real_number(node):
        node = dict.fromkeys(AXES, node)
    elif parent.endswith(".behaviour") and isinstance(node, str):
        node = {"name": node}

    node = {} if node is None else copy(node)
    if isinstance(node, dict):
        node[key] = _with(node.get(key), path, depth + 1, value)
    elif isinstance(node, list):
        if not (key.isdecimal() and len(key) < 10 and 1 <= int(key) <= len(node)):
            raise InputError(
                f"{'.'.join(path)}: {parent} is a list of {len(node):,}. "
                "Give an item's number, from 1, or set the whole list."
            )
        node[int(key) - 1] = _with(node[int(key) - 1], path, depth + 1, value)
    else:
        raise InputError(f"{'.'.join(path)}: {parent} has no keys inside it. Set {parent} itself.")
    return node
