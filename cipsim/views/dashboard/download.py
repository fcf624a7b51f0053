"""The page's negotiation as a scenario file that gives the same numbers."""

import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
import tomli_w

from cipsim.errors import InputError
from cipsim.negotiation.options import name_of
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.axes import AXES
from cipsim.scenario.schema import SOURCES
from cipsim.views.dashboard.replays import ChosenLie, Replay, finished

_NAME = "scenario.toml"
_LIE_LEFT_OUT = (
    "The lie is not in the file: a file can give it only to a listed asset, as a false type "
    "or a false bid, and this negotiation cannot be written so."
)


class Download(NamedTuple):
    text: str
    warning: str = ""
    name: str = _NAME


def command(replay: Replay) -> str:
    """The seed is not a scenario's key."""
    return f"cipsim run {_NAME} --seed {replay.seed}"


def seed_in(text: str) -> int | None:
    """The seed that a downloaded file names in its command."""
    found = re.search(rf"^# cipsim run {_NAME} --seed ([0-9]{{1,39}})\s*$", text, re.MULTILINE)
    return int(found[1]) if found else None


def scenario_file(replay: Replay) -> Download:
    header = f"# From the cipsim dashboard. For the numbers that it showed:\n# {command(replay)}\n"
    scenario = replay.scenario.with_settings({"default_mechanism": replay.mechanism})
    if not replay.lie:
        return Download(f"{header}\n{scenario.to_toml()}")
    listed = _with_liar(scenario, finished(replay), replay.lie)
    with suppress(InputError):  # such as ties by a roster's column, or a false type and bid at once
        again = finished(replay._replace(scenario=Scenario.from_dict(listed), lie=None))
        if np.allclose(again.outcome.utilities, finished(replay).outcome.utilities):
            note = f"# Number {replay.lie.row + 1} lies, so every asset is listed with its beliefs."
            return Download(f"{header}{note}\n\n{tomli_w.dumps(listed)}")
    return Download(f"{header}# {_LIE_LEFT_OUT}\n\n{scenario.to_toml()}", _LIE_LEFT_OUT)


def _with_liar(scenario: Scenario, result: Result, lie: ChosenLie) -> dict[str, Any]:
    """Only a listed owner can be named as the liar, and naming one would deal the shares anew."""
    keys = scenario.to_dict()
    data = {key: value for key, value in keys.items() if key not in (*SOURCES, "behaviours")}
    data["infrastructure"] = _listed(result)
    pose, behaviour = lie.pose, type(result.population.behaviours[lie.row])
    is_false_bid = pose.bid_factor != 1
    options = {"factor": pose.bid_factor} if is_false_bid else {"acts_as": list(pose.acts_as)}
    data["infrastructure"][lie.row]["behaviour"] = {"name": name_of(behaviour), **options}
    return data


def _listed(result: Result) -> list[dict[str, Any]]:
    """Drawn levels are left out, as they are no facts. The seed draws them again."""
    population = result.population
    inventory = population.inventory
    facts = {
        "scale": inventory.scale,
        "exposure": inventory.exposure,
        "required": inventory.required,
        "operator": inventory.operators,
        "cost": inventory.cost,
    }
    given = {key: np.asarray(cells).tolist() for key, cells in facts.items() if cells is not None}
    known = {
        f"true_{axis}": levels.tolist()
        for axis in AXES
        if (levels := getattr(inventory, axis).true_levels) is not None
    }
    return [
        {
            "name": name,
            "p": population.p[row].tolist(),
            "q": population.q[row].tolist(),
            "behaviour": _behaviour(result, row),
            **{key: levels[row] for key, levels in known.items() if levels[row]},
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
