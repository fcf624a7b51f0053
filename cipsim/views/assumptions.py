"""What a result rests on: what its scenario gave, and what was drawn at random."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cipsim.plural import counted
from cipsim.scenario.axes import AXES
from cipsim.studies.store.loading import StoredResults
from cipsim.views.blocks import Block, Section, Table
from cipsim.views.draws import account
from cipsim.views.sources import setting
from cipsim.views.wording import level_name, listed, number

_Keys = Mapping[str, Any]

_MEANINGS = {
    "budget": "the whole budget",
    "budget_per_infrastructure": "the budget, for each infrastructure",
    "beta": "β: what paying one unit of reward costs an owner",
    "valuation": "v: what one unit of resources is worth to an owner",
    "constraints": "which types of owner a menu keeps honest",
    "exclusion": "how a short budget ranks the infrastructures",
    "learning": "whether the center learns from the picks",
    "max_rounds": "the deadline",
    "ic_margin": "how strictly an owner must prefer its own contract",
}
_COLUMNS = {"weights": "Weight", "rates": "Reward rate", "minimums": "Minimum", "shares": "Share"}


def assumptions(results: StoredResults, drawn: Sequence[str]) -> list[Section]:
    """No section for a result that has no scenario."""
    if not (keys := results.scenario_keys()):
        return []
    if results.kind == "solve":
        keys["constraints"] = results.options()["constraints"]
    is_swept = results.kind == "batch"
    settings = [[key, setting(keys[key]), what] for key, what in _MEANINGS.items() if key in keys]
    blocks: list[Block] = [
        "The scenario gave the following. An optional key that it left out shows its default."
        + " A swept key overrides its value here." * is_swept
        + " The constraints are those that were solved." * (results.kind == "solve"),
        Table(["Key", "Value", "Meaning"], settings, len(settings)),
        *(_levels(keys, axis) for axis in AXES),
        [*_given(keys), *results.manifest.get("notes", [])],
        *account(results, drawn),
    ]
    return [Section("Assumptions", blocks)]


def _levels(keys: _Keys, axis: str) -> Table:
    given = keys[axis]
    columns = [name for name in _COLUMNS if name in given]
    rows = [
        [level_name(keys, axis, i + 1), *(setting(given[name][i]) for name in columns)]
        for i in range(len(given["weights"]))
    ]
    note = ""
    if "cuts" in given:
        note = f"Numbers become levels at the cuts {listed(map(number, given['cuts']))}"
        note += ", counted from the top." if given.get("reverse") else "."
    return Table(
        [f"{axis.capitalize()} level", *map(_COLUMNS.__getitem__, columns)], rows, len(rows), note
    )


def _given(keys: _Keys) -> Iterator[str]:
    if "infrastructure" in keys:
        count = counted(len(keys["infrastructure"]), "infrastructure")
        yield f"The scenario lists {count}, each with the center's beliefs about its two levels."
    elif "population" in keys:
        yield f"The population: {counted(keys['population']['size'], 'synthetic infrastructure')}."
    else:
        roster = keys["roster"]
        rated = [f"{axis} in the column “{roster[axis]}”" for axis in AXES if axis in roster]
        what = f"rates {listed(rated)}" if rated else "gives the center's beliefs"
        yield f"The infrastructures come from an inventory, which {what}."
    source = keys.get("population") or keys.get("roster") or {}
    if "accuracy" in source:
        yield f"The center takes a rating to be right {_how_often(source['accuracy'])}."
    if "true_accuracy" in source:
        yield f"In truth a rating is right {_how_often(source['true_accuracy'])}."


def _how_often(accuracy: Any) -> str:
    if isinstance(accuracy, Mapping):
        return listed(f"{_how_often(value)} for {axis}" for axis, value in accuracy.items())
    return f"with probability {setting(accuracy)}"
