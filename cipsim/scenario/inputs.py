"""Validated, frozen inputs. Behaviours, mechanisms and measures are only names here."""

import os
from collections.abc import Hashable, Iterable, Iterator, Mapping, Sequence
from functools import cached_property
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any, Self

import numpy as np
import tomli_w
from pydantic import ValidationError

from cipsim.arrays import Floats
from cipsim.errors import InputError, located
from cipsim.scenario.axes import AXES, Axis, folded
from cipsim.scenario.grants import broken_grant_rules, completed, grant_parameters, grant_rules
from cipsim.scenario.inventory import AxisFacts, Inventory, Naming, repeated_names_warning
from cipsim.scenario.rules import broken_rules, ineffective_share, parameters_of, size_limits
from cipsim.scenario.sampling import Sampler, mean_beliefs
from cipsim.scenario.schema import (
    ListedInfrastructure,
    PopulationSpec,
    ScenarioSpec,
    TieColumn,
    defaults,
)
from cipsim.scenario.settings import apply_settings
from cipsim.scenario.shapes import shape_problems
from cipsim.scenario.toml_files import parse_toml, plain, read_toml
from cipsim.scenario.worlds import assumed_world, true_world
from cipsim.theory.parameters import Inspection

if TYPE_CHECKING:
    from cipsim.scenario.roster.table import RosterTable

# A scenario and its variants share one, so that a sweep reads a roster once.
RosterCache = dict[Hashable, "RosterTable"]

_INVENTORY_SUFFIXES = ".csv .tsv .xlsx .xlsm .xlsb .xls .ods .parquet .geojson"


class Inputs:
    """Everything that a negotiation starts from, but the seed. It needs no plug-in to load."""

    def __init__(self, **keys: Any) -> None:
        self._load(keys, source=None, folder=Path.cwd(), rosters={})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> Self:
        return cls.from_keys(data, source=None, folder=Path.cwd(), rosters={})

    @classmethod
    def from_keys(
        cls, data: Mapping[str, Any], source: str | None, folder: Path, rosters: RosterCache
    ) -> Self:
        """`source` starts each error, and a roster's path is relative to `folder`."""
        inputs = cls.__new__(cls)
        inputs._load(data, source, folder, rosters)
        return inputs

    @classmethod
    def from_file(
        cls,
        path: str | os.PathLike[str] | None,
        settings: Mapping[str, Any] | None = None,
        roster: str | os.PathLike[str] | None = None,
    ) -> Self:
        if path is None:
            data, source, folder = parse_toml(default_text()), "the built-in scenario", Path.cwd()
        else:
            data, source, folder = (
                _read_scenario(Path(path)),
                str(path),
                Path(path).absolute().parent,
            )
        with located(source):
            data = apply_settings(data, plain_settings(settings or {}))
            if roster is not None:
                if not isinstance(data.get("roster"), dict):
                    raise InputError(
                        "there is no [roster] table to say what the columns of --roster mean. "
                        "`cipsim init --roster FILE` writes a scenario that has one."
                    )
                data = apply_settings(data, {"roster.file": str(Path(roster).absolute())})
        return cls.from_keys(data, source, folder, rosters={})

    def with_settings(self, settings: Mapping[str, Any]) -> Self:
        """A copy with other values, by dotted key: `{"population.size": 100}`."""
        changed = apply_settings(self._data, plain_settings(settings))
        return self.from_keys(changed, self.source, self._folder, self._rosters)

    def to_dict(self) -> dict[str, Any]:
        """The keys as they were given."""
        data: dict[str, Any] = plain(self._data)
        return data

    def to_toml(self) -> str:
        """A scenario file that can be saved anywhere: a roster's path is absolute."""
        data = self.to_dict()
        if self.spec.roster:
            data["roster"]["file"] = str(self._folder / self.spec.roster.file)
        return tomli_w.dumps(data)

    @property
    def size(self) -> int:
        return self.inventory.size

    @property
    def budget(self) -> float:
        """The whole budget, however the scenario gives it."""
        return self.spec.budget or (self.spec.budget_per_infrastructure or 0.0) * self.size

    @property
    def notes(self) -> tuple[str, ...]:
        """How many of a roster's rows were read, skipped and unrated."""
        return self.inventory.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.inventory.warnings + ineffective_share(self.spec)

    # The rest is internal, but for `parameters`.

    def spelt_out(self) -> dict[str, Any]:
        """The keys with every default, so that they mean the same whatever defaults come later."""
        data = self.to_dict() | defaults(self.spec)
        for axis in AXES:
            for key in ("weights", "risks"):
                data.setdefault(axis, {})[key] = list(getattr(self.parameters, f"{axis}_{key}"))
        for key in ("protection", "inspection", "attacker", "years"):
            if table := getattr(self.spec, key):
                data[key] = table.model_dump(mode="json", exclude_none=True)
        return data

    @cached_property
    def inspection(self) -> Inspection | None:
        return Inspection(**dict(self.spec.inspection)) if self.spec.inspection else None

    @cached_property
    def level_names(self) -> dict[str, tuple[str, ...]]:
        return {axis: getattr(self.spec, axis).level_names for axis in AXES}

    @cached_property
    def sampler(self) -> Sampler:
        return Sampler(
            self.spec,
            self.parameters,
            self.inventory,
            shared=self._shared,
            tie_scores=self._tie_scores,
            grant=self.grant,
        )

    def __repr__(self) -> str:
        return f"<{type(self).__name__}: {self.size:,} assets, budget {self.budget:g}>"

    def _load(
        self, data: Mapping[str, Any], source: str | None, folder: Path, rosters: RosterCache
    ) -> None:
        self.source, self._folder, self._rosters = source, folder, rosters
        self.roster_table: RosterTable | None = None
        with located(source):
            self._data: dict[str, Any] = plain(data)
            keys = completed(self._data)
            spec, problems = _sound_keys(keys)
            self.spec, listed = spec, _listed_behaviours(spec.infrastructure or ())
            self._shared = [
                Naming(name, entry.options, f"behaviours.{name}")
                for name, entry in spec.behaviours.items()
            ]
            problems += [*broken_rules(spec, keys.keys()), *broken_grant_rules(spec, self._data)]
            _refuse([*problems, *self._name_problems([*self._shared, *listed.values()])])
        self.assumed, self.truth = assumed_world(spec), true_world(spec)
        if spec.population:
            self.inventory = _synthetic_inventory(spec.population)
        elif spec.infrastructure:
            self.inventory = _listed_inventory(spec, listed)
        else:
            self.inventory = self._roster_inventory()
        if spec.grant:
            self.parameters = grant_parameters(spec, mean_beliefs(spec, self.inventory))
        else:
            self.parameters = parameters_of(spec)
        with located(source):
            self.grant = grant_rules(spec, self.inventory)
            self._tie_scores = self._read_tie_scores()
            self._require_risk()

    def _read_tie_scores(self) -> Floats | None:
        if not isinstance(self.spec.ties, TieColumn):
            return None
        from cipsim.scenario.roster.kept import kept_scores

        with located("ties.column"):
            return kept_scores(self.inventory.kept, self.spec.ties.column)

    def _name_problems(self, behaviours: Iterable[Naming]) -> list[str]:
        """What is wrong with the names, for a subclass that knows what they stand for."""
        return []

    def _roster_inventory(self) -> Inventory:
        from cipsim.scenario.roster.interpret import interpret
        from cipsim.scenario.roster.reading import read_roster

        spec, roster = self.spec, self.spec.roster
        assert roster and spec.vulnerability and spec.criticality  # noqa: PT018
        for column in _named_columns(spec):
            if roster.keep != "all" and folded(column) not in map(folded, roster.keep):
                roster = roster.model_copy(update={"keep": (*roster.keep, column)})
        key = (roster.file, roster.reading_key())
        if key not in self._rosters:
            self._rosters[key] = read_roster(roster, self._folder / roster.file)
        self.roster_table = self._rosters[key]
        inventory = interpret(self.roster_table, roster, spec.vulnerability, spec.criticality)
        _refuse([*size_limits(roster.file, inventory.size, spec)])
        _refuse(self._name_problems(dict.fromkeys(inventory.behaviours.values())))
        return inventory

    def _require_risk(self) -> None:
        """Coverage is a share of the total risk, so some draw must have any."""
        rho, sigma = self.parameters.vulnerability_risks, self.parameters.criticality_risks
        if self.spec.population or (self.inventory.exposure is None and rho[0] and sigma[0]):
            return
        drawn = self.sampler.draw(0)
        if not (drawn.exposure * (drawn.true_p @ rho) * (drawn.true_q @ sigma)).any():
            raise InputError(
                "exposure and risks: the total risk is 0, so there is nothing to protect. Give an "
                "asset an exposure above 0, at levels whose risks are above 0."
            )


def default_text() -> str:
    """The built-in scenario, with its comments."""
    return resources.files(__package__).joinpath("default.toml").read_text(encoding="utf-8")


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: plain(value) for key, value in settings.items()}


def _named_columns(spec: ScenarioSpec) -> Iterator[str]:
    """The roster's columns that keys outside [roster] read, and that are therefore kept."""
    if isinstance(spec.ties, TieColumn):
        yield spec.ties.column
    cap, has_operators = spec.grant and spec.grant.cap, spec.roster and spec.roster.operator
    if cap and not (has_operators and folded(cap.column) == "operator"):
        yield cap.column


def _refuse(problems: Sequence[str]) -> None:
    if problems:
        raise InputError(*problems)


def _read_scenario(path: Path) -> dict[str, Any]:
    try:
        data = read_toml(path)
    except InputError:
        if path.suffix.lower() not in _INVENTORY_SUFFIXES.split() or not os.access(path, os.R_OK):
            raise
        raise InputError(
            f"{path}: this is an inventory, not a scenario. "
            "`cipsim init --roster FILE` writes a scenario for it."
        ) from None
    if "scenario" in data and "vulnerability" not in data:
        raise InputError(
            f"{path}: this is an experiment, not a scenario. "
            "Give it to `cipsim batch`, or give the scenario that it names."
        )
    return data


def _sound_keys(data: Mapping[str, Any]) -> tuple[ScenarioSpec, list[str]]:
    """The keys whose shape is right, and what is wrong with the others."""
    try:
        return ScenarioSpec.model_validate(data), []
    except ValidationError as error:
        faults = list(shape_problems(ScenarioSpec, error))
    sound = ScenarioSpec.model_fields.keys() - {key for key, _ in faults}
    spec = ScenarioSpec.model_validate({key: data[key] for key in sound if key in data})
    return spec, [problem for _, problem in faults]


def _synthetic_inventory(population: PopulationSpec) -> Inventory:
    size, count = population.size, min(population.operators or 0, population.size)
    names = [f"Operator {number + 1}" for number in range(count)]
    return Inventory(size, operators=(names * (size // count + 1))[:size] if count else None)


def _listed_behaviours(entries: Sequence[ListedInfrastructure]) -> dict[int, Naming]:
    return {
        row: Naming(named.name, named.options, f"{entry.place(row)}: behaviour")
        for row, entry in enumerate(entries)
        if (named := entry.behaviour)
    }


def _listed_inventory(spec: ScenarioSpec, behaviours: dict[int, Naming]) -> Inventory:
    entries = spec.infrastructure or ()

    def values(key: str) -> list[Any]:
        return [getattr(entry, key) for entry in entries]

    def facts(name: str, letter: str) -> AxisFacts:
        axis: Axis = getattr(spec, name)
        beliefs = np.array(values(letter))
        true_levels = np.array([axis.level_of(level) or 0 for level in values(f"true_{name}")])
        beliefs /= beliefs.sum(axis=1, keepdims=True)
        return AxisFacts(beliefs=beliefs, true_levels=true_levels)

    given = set().union(*(entry.model_fields_set for entry in entries))
    arrays: dict[str, Any] = {
        key: np.array(values(key))
        for key in ("scale", "exposure", "cost", "required")
        if key in given
    }
    return Inventory(
        len(entries),
        values("name"),
        facts("vulnerability", "p"),
        facts("criticality", "q"),
        behaviours,
        warnings=repeated_names_warning(values("name")),
        operators=values("operator") if "operator" in given else None,
        **arrays,
    )
