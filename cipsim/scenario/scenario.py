"""A validated scenario, from a file or from Python."""

import os
from collections.abc import Mapping
from contextlib import nullcontext
from importlib import resources
from pathlib import Path
from typing import TYPE_CHECKING, Any

import tomli_w

from cipsim import registry
from cipsim.errors import InputError, located, shown
from cipsim.scenario.population import Sampler
from cipsim.scenario.rules import ineffective_share
from cipsim.scenario.settings import apply_settings
from cipsim.scenario.toml_files import parse_toml, plain, read_toml
from cipsim.scenario.validation import RosterCache, validate
from cipsim.theory.parameters import Parameters

if TYPE_CHECKING:
    from cipsim.scenario.inventory import Inventory
    from cipsim.scenario.roster.table import RosterTable
    from cipsim.scenario.schema import ScenarioSpec

_INVENTORY_SUFFIXES = (".csv", ".tsv", ".xlsx", ".xlsm", ".xlsb", ".xls", ".ods", ".parquet")


class Scenario:
    """Everything that a negotiation starts from, but the seed. It never changes.

    The keyword arguments are a scenario file's keys, with dicts for its tables.
    """

    def __init__(self, **keys: Any) -> None:
        self._load(keys, source=None, folder=Path.cwd(), rosters={})

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Scenario":
        return scenario_from(data, source=None, folder=Path.cwd(), rosters={})

    def _load(
        self, data: Mapping[str, Any], source: str | None, folder: Path, rosters: RosterCache
    ) -> None:
        self._source, self._folder, self._rosters = source, folder, rosters
        with located(source) if source else nullcontext():
            self._data: dict[str, Any] = plain(data)
            self._valid = validate(self._data)
        self._valid = self._valid.with_roster(folder, rosters)
        self._sampler: Sampler | None = None
        behaviours = *self._valid.shared_behaviours.values(), *self.inventory.behaviours.values()
        self._behaviour_classes = set(map(type, behaviours))

    def with_settings(self, settings: Mapping[str, Any]) -> "Scenario":
        """A copy with other values, by dotted key: `{"population.size": 100}`."""
        changed = apply_settings(self._data, plain_settings(settings))
        return scenario_from(changed, self._source, self._folder, self._rosters)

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
    def parameters(self) -> Parameters:
        return self._valid.parameters

    @property
    def notes(self) -> tuple[str, ...]:
        """How many of a roster's rows were read, skipped and unrated."""
        return self.inventory.notes

    @property
    def warnings(self) -> tuple[str, ...]:
        return self.inventory.warnings + ineffective_share(self.spec)

    # The rest is internal.

    @property
    def spec(self) -> "ScenarioSpec":
        return self._valid.spec

    @property
    def inventory(self) -> "Inventory":
        assert self._valid.inventory
        return self._valid.inventory

    @property
    def roster_table(self) -> "RosterTable | None":
        return self._valid.roster_table

    @property
    def source(self) -> str | None:
        """What its errors start with."""
        return self._source

    @property
    def behaviour_classes(self) -> set[type]:
        self._follow_registry()
        return self._behaviour_classes

    @property
    def sampler(self) -> Sampler:
        self._follow_registry()
        if self._sampler is None:
            self._sampler = Sampler(self.spec, self.inventory, self._valid.shared_behaviours)
        return self._sampler

    def _follow_registry(self) -> None:
        """A behaviour's name means its latest class, as when a notebook's cell is run again."""
        if any(map(registry.is_replaced, self._behaviour_classes)):
            self._load(self._data, self._source, self._folder, self._rosters)

    def __repr__(self) -> str:
        return f"<Scenario: {self.size:,} infrastructures, budget {self.budget:g}>"


def scenario_from(
    data: Mapping[str, Any], source: str | None, folder: Path, rosters: RosterCache
) -> Scenario:
    """`source` starts each error, and a roster's path is relative to `folder`."""
    scenario = Scenario.__new__(Scenario)
    scenario._load(data, source, folder, rosters)
    return scenario


def load_scenario(
    path: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    roster: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Read a scenario file, or the built-in scenario. The arguments are --set and --roster."""
    if path is None:
        data, source, folder = parse_toml(default_text()), "the built-in scenario", Path.cwd()
    else:
        data, source, folder = _read_scenario(Path(path)), str(path), Path(path).absolute().parent
    with located(source):
        data = apply_settings(data, plain_settings(settings or {}))
        if roster is not None:
            if not isinstance(data.get("roster"), dict):
                raise InputError(
                    "there is no [roster] table to say what the columns of --roster mean. "
                    "`cipsim init --roster FILE` writes a scenario that has one."
                )
            data = apply_settings(data, {"roster.file": str(Path(roster).absolute())})
    return scenario_from(data, source, folder, rosters={})


def _read_scenario(path: Path) -> dict[str, Any]:
    try:
        data = read_toml(path)
    except InputError:
        if path.suffix.lower() not in _INVENTORY_SUFFIXES or not os.access(path, os.R_OK):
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


def default_text() -> str:
    """The built-in scenario, with its comments."""
    return resources.files(__package__).joinpath("default.toml").read_text(encoding="utf-8")


def plain_settings(settings: Mapping[str, Any]) -> dict[str, Any]:
    return {key: plain(value) for key, value in settings.items()}


def require_scenario(value: object) -> Scenario:
    if not isinstance(value, Scenario):
        raise InputError(
            f"scenario: {shown(value)} is not a Scenario. "
            "Make one with cipsim.load_scenario(path) or cipsim.Scenario(...)."
        )
    return value
