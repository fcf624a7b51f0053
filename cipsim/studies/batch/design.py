"""An experiment whose every point has been checked, and what decides each of its runs."""

import hashlib
import json
from typing import Any

import numpy as np

from cipsim.arguments import Progress
from cipsim.errors import InputError, located
from cipsim.negotiation.mechanisms.constructors import option_defaults
from cipsim.negotiation.registry import BUILT_IN, name_of
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.axes import AXES
from cipsim.scenario.roster.spec import stored_section
from cipsim.scenario.roster.table import RosterTable
from cipsim.scenario.rules import ineffective_share
from cipsim.studies.batch.experiment import Experiment
from cipsim.studies.batch.fingerprint import fingerprint
from cipsim.studies.batch.points import describe
from cipsim.studies.store.manifest import ROSTER
from cipsim.studies.years.workload import check_years
from cipsim.version import __version__

_OPTION_DEFAULTS = {cls.name: option_defaults(cls) for cls in BUILT_IN if cls.kind == "mechanism"}
_MOST_NAMED = 5  # invalid points; checking stops there, so that a typo is refused at once


class Design:
    """Its runs are numbered by point, then replicate, then mechanism.

    The replicates of one point and mechanism are a series, which has the same key in every
    experiment that holds it, and another key after any change that could change its rows.
    """

    def __init__(
        self,
        experiment: Experiment,
        owners: bool = False,
        skip_invalid: bool = False,
        progress: Progress | None = None,
    ) -> None:
        self.experiment, self.owners, self.skip_invalid = experiment, owners, skip_invalid
        self.points, self.mechanisms = experiment.points, list(experiment.mechanisms)
        self.replicates = experiment.spec.replicates
        self.shape = len(self.points), self.replicates, len(self.mechanisms)
        self.skipped: dict[int, str] = {}  # why, by point
        self.rosters: dict[RosterTable, int] = {}  # numbered; a sweep may read several
        self.roster_numbers = np.full(len(self.points), -1, np.int32)  # by point
        self.series = np.zeros((len(self.points), len(self.mechanisms)), np.int64)
        self._hashes: dict[Any, str] = {}  # of classes and rosters
        self._points_hash = hashlib.sha256()
        self._number_roster(experiment.scenario)
        self._check_points(progress)
        with located(experiment.source):
            self._refuse_invalid()
        classes = {cls: code for cls, code in self._hashes.items() if hasattr(cls, "kind")}
        self.code = dict(sorted((f"{cls.kind} {name_of(cls)}", classes[cls]) for cls in classes))
        self.plug_ins = sorted({name_of(cls) for cls, code in classes.items() if code})

    @property
    def run_count(self) -> int:
        return (len(self.points) - len(self.skipped)) * self.replicates * len(self.mechanisms)

    @property
    def is_saltelli(self) -> bool:
        return self.points.sample is not None and self.points.sample.method == "saltelli"

    def options(self) -> dict[str, Any]:
        spec = self.experiment.spec
        return {
            "mechanisms": self.mechanisms,
            "replicates": spec.replicates,
            "seed": spec.seed,
            "baseline": spec.baseline,
            "regret": spec.regret,
            "owners": self.owners,
            "skip_invalid": self.skip_invalid,
        }

    def identity(self) -> dict[str, Any]:
        """All that decides the tables. Paths, comments and the number of workers do not."""
        return {key: value for key, value in self.options().items() if key != "skip_invalid"} | {
            "scenario": hash_of(essence(self.experiment.scenario)),
            "roster": hash_of([table.digest() for table in self.rosters]),
            "points": self._points_hash.hexdigest(),
            "plug-in code": self.code,
            "cipsim version": __version__,
        }

    def series_at(self, scenario: Scenario) -> list[int]:
        """The key of each mechanism's series."""
        spec, values = self.experiment.spec, essence(scenario)
        options = values.pop("mechanism")  # one mechanism's options are nothing to another
        used = [*scenario.classes, *filter(None, [scenario.roster_table])]
        hashes = sorted(filter(None, map(self._hash, used)))
        shared = hash_of([values, hashes, spec.seed, spec.regret, self.owners, __version__])
        return [
            int(hash_of([shared, name, options.get(name), self._hash(cls)])[:15], 16)
            for name, cls in self.experiment.mechanisms.items()
        ]

    def _hash(self, used: Any) -> str:
        if used not in self._hashes:
            self._hashes[used] = fingerprint(used) if isinstance(used, type) else used.digest()
        return self._hashes[used]

    def _number_roster(self, scenario: Scenario) -> int:
        table = scenario.roster_table
        return -1 if table is None else self.rosters.setdefault(table, len(self.rosters))

    def _check_points(self, progress: Progress | None) -> None:
        base = self.experiment.scenario
        for point in range(len(self.points)):
            settings = self.points[point]
            try:
                scenario = base.with_settings(settings)
                is_swept = any(key.startswith("behaviours.truthful") for key in settings)
                if is_swept and (problems := ineffective_share(scenario.spec)):
                    raise InputError(*problems)  # its rows would be labelled with a false share
                if scenario.spec.mechanism:
                    scenario.lineup(list(self.experiment.mechanisms.values()))  # checks options
                if scenario.spec.years:
                    check_years(scenario, self.experiment.mechanisms.values())
                self.roster_numbers[point] = self._number_roster(scenario)
                self.series[point] = self.series_at(scenario)
            except InputError as error:
                prefix = f"{base.source}: "
                self.skipped[point] = " ".join(one.removeprefix(prefix) for one in error.problems)
                if len(self.skipped) > _MOST_NAMED and (self.is_saltelli or not self.skip_invalid):
                    return
            self._points_hash.update(json.dumps([settings, point in self.skipped]).encode())
            if progress:
                progress(point + 1, len(self.points))

    def _refuse_invalid(self) -> None:
        if not self.skipped:
            return
        if len(self.skipped) == len(self.points):
            remedy = "No point is valid, so there is nothing to run."
        elif self.is_saltelli:
            remedy = (
                "Sensitivity indices need every point, so none can be skipped. "
                "Narrow sample.ranges."
            )
        elif self.skip_invalid:
            return
        else:
            remedy = "Nothing was run. --skip-invalid runs the valid points and records the rest."
        *named, last = (
            f"{describe(point, self.points[point])}: {self.skipped[point]}"
            for point in list(self.skipped)[:_MOST_NAMED]
        )
        more = "More points are invalid. " if len(self.skipped) > _MOST_NAMED else ""
        raise InputError(*named, f"{last} {more}{remedy}")


def essence(scenario: Scenario) -> dict[str, Any]:
    """Its values, however they were spelt and wherever its roster is."""
    values = scenario.spec.model_dump()
    for axis in AXES:
        values[axis]["risks"] = getattr(scenario.parameters, f"{axis}_risks")
    tables = values["mechanism"].items()
    values["mechanism"] = {name: own for name, one in tables if (own := _not_default(name, one))}
    if values["roster"]:
        values["roster"] = stored_section(values["roster"], ROSTER)
    values["behaviours"] = {name: one for name, one in values["behaviours"].items() if one["share"]}
    return values


def _not_default(mechanism: str, options: dict[str, Any]) -> dict[str, Any]:
    """A stored scenario spells out the defaults of the built-in mechanisms."""
    defaults = _OPTION_DEFAULTS.get(mechanism, {})
    return {key: value for key, value in options.items() if (key, value) not in defaults.items()}


def hash_of(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
