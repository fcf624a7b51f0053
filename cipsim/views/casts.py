"""Who took part in a result: the scenario at each point, its behaviours and its mechanisms.

All is read from the folder as plain data, so that no plug-in is needed.
"""

import json
from collections import Counter
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any

from cipsim.negotiation import registry
from cipsim.scenario.axes import folded
from cipsim.scenario.population import behaviour_counts
from cipsim.scenario.settings import apply_settings
from cipsim.studies.store.loading import StoredResults
from cipsim.studies.store.manifest import ROSTER

_ABOUT_OWNERS = ("behaviours", "infrastructure", "population", "roster")


@dataclass(frozen=True, eq=False)
class Cast:
    """The owners of one scenario."""

    keys: Mapping[str, Any]
    size: int
    named: Counter[str]  # behaviours that the list or the roster gives to single owners
    given_levels: Mapping[str, set[str]]  # by axis, the cells of a roster's true levels

    @property
    def shares(self) -> dict[str, float]:
        entries = self.keys.get("behaviours", {}).items()
        return {name: one["share"] if isinstance(one, Mapping) else one for name, one in entries}

    @property
    def dealt(self) -> set[str]:
        """The behaviours that the shares give to at least one owner."""
        counts = behaviour_counts(self.shares, self.size - self.named.total())
        return {name for name, count in counts.items() if count}


def casts(results: StoredResults) -> list[Cast]:
    """One, or for a batch one for each way in which its points change the owners."""
    if not (base := results.scenario_keys()):
        return []
    read = cache(partial(_roster, results))
    return [
        _cast(apply_settings(base, settings), read, file) for settings, file in _changes(results)
    ]


def mechanisms(results: StoredResults) -> set[str]:
    options = results.options()
    return set(filter(None, [options.get("mechanism"), *(options.get("mechanisms") or ())]))


def behaviours(results: StoredResults, everyone: list[Cast]) -> set[str]:
    if table := {"run": "infrastructures", "audit": "owners"}.get(results.kind):
        return set(results.table(table)["behaviour"])  # with any that Python swapped in
    return {name for cast in everyone for name in (*cast.named, *cast.dealt)}


def plug_ins(names: set[str]) -> list[str]:
    return sorted(names - _built_in())


def _built_in() -> set[str]:
    known = {*registry.names("mechanism"), *registry.names("behaviour")}
    return known - {registry.name_of(cls) for cls in registry.user_classes()}


def _changes(results: StoredResults) -> Iterator[tuple[dict[str, Any], str]]:
    if results.kind != "batch":
        yield {}, ROSTER
        return
    points = results.table("points")
    points = points[points["skipped"].isna()]
    if not any(key.startswith(_ABOUT_OWNERS) for key in results.to_dict()["keys"]):
        points = points.head(1)
    seen = set()
    for text, file in zip(points["settings"], points["roster_copy"].fillna(ROSTER), strict=True):
        own = {key: new for key, new in json.loads(text).items() if key.startswith(_ABOUT_OWNERS)}
        if (mark := (repr(own), file)) not in seen:
            seen.add(mark)
            yield own, file


_Owners = tuple[int, Counter[str], dict[str, set[str]]]


def _cast(keys: Mapping[str, Any], read: Callable[[str], _Owners], file: str) -> Cast:
    if "roster" in keys:
        return Cast(keys, *read(file))
    if "population" in keys:
        return Cast(keys, keys["population"]["size"], Counter(), {})
    given = [one["behaviour"] for one in keys["infrastructure"] if one.get("behaviour")]
    named = Counter(one["name"] if isinstance(one, Mapping) else one for one in given)
    return Cast(keys, len(keys["infrastructure"]), named, {})


def _roster(results: StoredResults, file: str) -> _Owners:
    table = results.files.table(Path(file).stem)
    table = table[table["name"] != ""]
    spelt = {folded(name): name for name in _built_in()}
    named = Counter(spelt.get(folded(cell), cell) for cell in table.get("behaviour", ()) if cell)
    levels = {
        column.removeprefix("true_"): set(table[column])
        for column in ("true_vulnerability", "true_criticality")
        if column in table
    }
    return len(table), named, levels
