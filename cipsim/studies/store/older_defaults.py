"""What a scenario meant in formats 1 and 2 by the keys that it left out."""

from collections.abc import Mapping
from typing import Any

OLDER_DEFAULTS = {"exclusion": "probability", "ties": "row", "vulnerability.risks": "weights"}


def older_defaults(keys: Mapping[str, Any]) -> dict[str, Any]:
    """The settings that give a scenario's keys that meaning."""
    given = {*keys, *(f"vulnerability.{key}" for key in keys.get("vulnerability", ()))}
    return {key: value for key, value in OLDER_DEFAULTS.items() if key not in given}
