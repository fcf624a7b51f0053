"""The page's negotiation as a scenario file that gives the same numbers."""

from typing import Any

import numpy as np
import tomli_w

from cipsim.negotiation.options import name_of
from cipsim.negotiation.result import Result
from cipsim.scenario.schema import SOURCES
from cipsim.views.dashboard.replays import Replay, finished

FILE_NAME = "scenario.toml"


def command(replay: Replay) -> str:
    """The mechanism and the seed are not a scenario's keys."""
    return f"cipsim run {FILE_NAME} --mechanism {replay.mechanism} --seed {replay.seed}"


def scenario_text(replay: Replay) -> str:
    header = f"# From the cipsim dashboard. For the numbers that it showed:\n# {command(replay)}\n"
    if not replay.lie:
        return f"{header}\n{replay.scenario.to_toml()}"
    # Only a listed owner can be named as the liar, and naming one would deal the shares anew.
    keys = replay.scenario.to_dict()
    data = {key: value for key, value in keys.items() if key not in (*SOURCES, "behaviours")}
    data["infrastructure"] = listed = _listed(finished(replay))
    listed[replay.lie.row]["behaviour"] = {"name": "mimic", "acts_as": replay.lie.acts_as}
    return (
        f"{header}# Number {replay.lie.row + 1} lies, so every infrastructure is listed as it was "
        f"drawn.\n\n{tomli_w.dumps(data)}"
    )


def _listed(result: Result) -> list[dict[str, Any]]:
    population, types = result.population, result.scenario.parameters.types
    inventory = population.inventory
    facts = {
        "scale": inventory.scale,
        "exposure": inventory.exposure,
        "required": inventory.required,
        "operator": inventory.operators,
    }
    given = {key: np.asarray(cells).tolist() for key, cells in facts.items() if cells is not None}
    return [
        {
            "name": name,
            "p": population.p[row].tolist(),
            "q": population.q[row].tolist(),
            "true_vulnerability": types[population.true_types[row]].vulnerability,
            "true_criticality": types[population.true_types[row]].criticality,
            "behaviour": _behaviour(result, row),
            **{key: cells[row] for key, cells in given.items()},
        }
        for row, name in enumerate(population.names)
    ]


def _behaviour(result: Result, row: int) -> str | dict[str, Any]:
    scenario, behaviour = result.scenario, result.population.behaviours[row]
    spec, name = scenario.spec, name_of(type(behaviour))
    if row not in scenario.inventory.behaviours:
        options = spec.behaviours[name].options if name in spec.behaviours else {}
    elif spec.infrastructure and (named := spec.infrastructure[row].behaviour):
        options = named.options
    else:  # a roster has a column for this option only
        options = {"acts_as": behaviour.acts_as} if hasattr(behaviour, "acts_as") else {}
    return {"name": name, **options} if options else name
