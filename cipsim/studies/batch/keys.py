"""The scenario keys that a sweep names."""

import json
from collections.abc import Iterator, Mapping, Sequence
from itertools import combinations
from typing import Any

from cipsim import limits
from cipsim.errors import InputError, shown, suggestion
from cipsim.scenario.schema import BUDGETS, ScenarioSpec

RANGE_KEYS = frozenset({"start", "stop", "step"})
_WHOLE = {"size", "max_rounds", "true_vulnerability", "true_criticality", "acts_as"}


def dotted(place: str, table: Mapping[str, Any], ranges: bool = False) -> dict[str, Any]:
    """Values by dotted key: TOML reads an unquoted `population.size` as nested tables."""
    pairs = list(_leaves(table, "", ranges))
    check_key_count(len(pairs))
    for key, value in pairs:
        if (first := key.partition(".")[0]) not in ScenarioSpec.model_fields:
            remedy = suggestion(first, ScenarioSpec.model_fields)
            if first in ("mechanism", "mechanisms", "replicates", "seed"):
                remedy = "Set mechanisms, replicates and seed at the top, above every [table]."
            raise InputError(f"{place}: a scenario has no key {shown(first)}. {remedy}")
        try:
            toml_line(key, value).encode()
        except (TypeError, ValueError):
            raise InputError(
                f"{place}.{key}: {shown(value)} holds what no scenario key takes. "
                "Give finite numbers, text, true or false, lists and tables."
            ) from None
    require_apart([(place, key) for key, _ in pairs])
    return dict(pairs)


def toml_line(key: str, value: Any) -> str:
    """With tables inline: tomli_w moves them below other keys, and a grid's order matters."""
    return f"{key if key.isascii() and key.isidentifier() else _toml(key)} = {_toml(value)}"


def check_key_count(count: int) -> None:
    if count > limits.SWEPT_KEYS:
        raise InputError(
            f"the sweep changes {count:,} keys, over the limit of {limits.SWEPT_KEYS}. "
            "Put what does not vary in the scenario."
        )


def require_apart(keys: Sequence[tuple[str, str]]) -> None:
    """Refuse (place, key) pairs of which one would silently undo another."""
    for (place, key), (other_place, other) in combinations(keys, 2):
        is_within = f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")
        if is_within or {key, other} == set(BUDGETS):
            raise InputError(
                f"{shown(key)} in {place} and {shown(other)} in {other_place} set the same value. "
                "Keep only one."
            )


def takes_whole_numbers(key: str) -> bool:
    return not _WHOLE.isdisjoint(key.split(".")) and (
        not key.startswith("behaviours.") or ".acts_as." in key
    )


def value_at(data: Mapping[str, Any], key: str) -> Any:
    """A scenario's value for a dotted key, or None."""
    node: Any = data
    parts = key.split(".")
    for parent, part in zip(["", *parts], parts, strict=False):
        if isinstance(node, dict):
            node = node.get(part)
        elif isinstance(node, list):
            node = {str(number): item for number, item in enumerate(node, 1)}.get(part)
        elif not (parent.endswith("accuracy") or part == "share"):  # one number stands for these
            node = None
    if parts[0] == "behaviours" and len(parts) > 1 and parts[2:] in ([], ["share"]):
        return (node.get("share") if isinstance(node, dict) else node) or 0
    return node


def _toml(value: Any) -> str:
    if isinstance(value, dict) and all(isinstance(key, str) for key in value):
        return "{ " + ", ".join(toml_line(*pair) for pair in value.items()) + " }"
    if isinstance(value, list):
        return "[" + ", ".join(map(_toml, value)) + "]"
    if not isinstance(value, str | int | float):
        raise TypeError(type(value))
    return json.dumps(value, allow_nan=False, ensure_ascii=False).replace("\x7f", r"\u007f")


def _leaves(table: Mapping[str, Any], prefix: str, ranges: bool) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if not isinstance(key, str):
            raise InputError(f"{prefix}{shown(key)}: this key is not text. Put it in quotes.")
        is_range = ranges and isinstance(value, dict) and not RANGE_KEYS.isdisjoint(value)
        if isinstance(value, dict) and value and not is_range:
            yield from _leaves(value, f"{prefix}{key}.", ranges)
        else:
            yield f"{prefix}{key}", value
