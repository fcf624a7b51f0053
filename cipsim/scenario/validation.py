"""From a scenario's plain data to checked parts, with every fault in one error."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from cipsim.errors import InputError, located
from cipsim.scenario.behaviours import build_behaviour
from cipsim.scenario.inventory import Inventory
from cipsim.scenario.listed import listed_inventory
from cipsim.scenario.rules import broken_rules, parameters_of, size_limits
from cipsim.scenario.schema import ScenarioSpec
from cipsim.scenario.shapes import shape_problems
from cipsim.theory.parameters import Parameters

if TYPE_CHECKING:
    from cipsim.scenario.roster.table import RosterTable

# A scenario and its variants share one, so that a sweep reads a roster once.
RosterCache = dict[Hashable, "RosterTable"]


@dataclass(frozen=True, eq=False)
class Validated:
    spec: ScenarioSpec
    parameters: Parameters
    shared_behaviours: dict[str, Any]  # a Behaviour for each name in [behaviours]
    inventory: Inventory | None  # None until the roster is read
    roster_table: "RosterTable | None" = None

    def with_roster(self, folder: Path, cache: RosterCache) -> "Validated":
        spec, roster = self.spec, self.spec.roster
        if not (roster and spec.vulnerability and spec.criticality):
            return self
        from cipsim.scenario.roster.interpret import interpret
        from cipsim.scenario.roster.reading import read_roster

        key = (roster.file, roster.reading_key())
        if key not in cache:
            cache[key] = read_roster(roster, folder / roster.file)
        inventory = interpret(cache[key], roster, spec.vulnerability, spec.criticality)
        if problems := [*size_limits(roster.file, inventory.size, spec)]:
            raise InputError(*problems)
        return replace(self, inventory=inventory, roster_table=cache[key])


def validate(data: Mapping[str, Any]) -> Validated:
    spec, problems = _sound_keys(data)
    problems += broken_rules(spec, data.keys())
    inventory = Inventory(spec.population.size) if spec.population else None
    behaviours = {}
    if spec.vulnerability and spec.criticality:
        levels = spec.vulnerability.levels, spec.criticality.levels
        for name, entry in spec.behaviours.items():
            try:
                with located(f"behaviours.{name}"):
                    behaviours[name] = build_behaviour(name, entry.options, levels)
            except InputError as error:
                problems += error.problems
        if spec.infrastructure and all(levels):
            try:
                inventory = listed_inventory(
                    spec.infrastructure, spec.vulnerability, spec.criticality
                )
            except InputError as error:
                problems += error.problems
    if problems:
        raise InputError(*problems)
    return Validated(spec, parameters_of(spec), behaviours, inventory)


def _sound_keys(data: Mapping[str, Any]) -> tuple[ScenarioSpec, list[str]]:
    """The keys whose shape is right, and what is wrong with the others."""
    try:
        return ScenarioSpec.model_validate(data), []
    except ValidationError as error:
        faults = list(shape_problems(ScenarioSpec, error))
    sound = ScenarioSpec.model_fields.keys() - {key for key, _ in faults}
    spec = ScenarioSpec.model_validate({key: data[key] for key in sound if key in data})
    return spec, [problem for _, problem in faults]
