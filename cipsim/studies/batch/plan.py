"""An experiment whose every point has been checked."""

import hashlib
import json
from contextlib import nullcontext
from typing import Any

import numpy as np

from cipsim.arguments import Progress
from cipsim.errors import InputError, located
from cipsim.scenario.roster.spec import stored_section
from cipsim.scenario.roster.table import RosterTable
from cipsim.scenario.rules import ineffective_share
from cipsim.scenario.scenario import Scenario
from cipsim.studies.batch.experiment import Experiment
from cipsim.studies.batch.fingerprint import fingerprints
from cipsim.studies.batch.points import describe
from cipsim.studies.store.manifest import ROSTER
from cipsim.version import __version__

_MOST_NAMED = 5  # invalid points; checking stops there, so that a typo is refused at once


class Plan:
    def __init__(
        self,
        experiment: Experiment,
        owners: bool = False,
        skip_invalid: bool = False,
        progress: Progress | None = None,
    ) -> None:
        self.experiment, self.owners, self.skip_invalid = experiment, owners, skip_invalid
        self.skipped: dict[int, str] = {}  # why, by point
        self.rosters: dict[RosterTable, int] = {}  # numbered; a sweep may read several
        self.roster_numbers = np.full(len(experiment.points), -1, np.int32)  # by point
        self._classes: set[type] = set(experiment.mechanisms.values())
        self._digest = hashlib.sha256()
        self._note(experiment.scenario)
        self._check_points(progress)
        with located(experiment.source) if experiment.source else nullcontext():
            self._refuse_invalid()

    @property
    def run_count(self) -> int:
        return (len(self.experiment.points) - len(self.skipped)) * self.experiment.runs_per_point

    @property
    def is_saltelli(self) -> bool:
        sample = self.experiment.points.sample
        return sample is not None and sample.method == "saltelli"

    def options(self) -> dict[str, Any]:
        spec = self.experiment.spec
        return {
            "mechanisms": list(self.experiment.mechanisms),
            "replicates": spec.replicates,
            "seed": spec.seed,
            "baseline": spec.baseline,
            "regret": spec.regret,
            "owners": self.owners,
            "skip_invalid": self.skip_invalid,
        }

    def identity(self) -> dict[str, Any]:
        """All that decides the rows. Paths, comments and the number of workers do not."""
        scenario = self.experiment.scenario.spec.model_dump()
        if scenario["roster"]:
            scenario["roster"] = stored_section(scenario["roster"], ROSTER)
        return {key: value for key, value in self.options().items() if key != "skip_invalid"} | {
            "scenario": _hash(scenario),
            "roster": _hash([table.digest() for table in self.rosters]),
            "points": self._digest.hexdigest(),
            "plug-in code": _hash(fingerprints(self._classes)),
            "cipsim version": __version__,
        }

    def _check_points(self, progress: Progress | None) -> None:
        base, points = self.experiment.scenario, self.experiment.points
        for point in range(len(points)):
            settings = points[point]
            try:
                scenario = base.with_settings(settings)
                is_swept = any(key.startswith("behaviours.truthful") for key in settings)
                if is_swept and (problems := ineffective_share(scenario.spec)):
                    raise InputError(*problems)  # its rows would be labelled with a false share
                self.roster_numbers[point] = self._note(scenario)
            except InputError as error:
                prefix = f"{base.source}: "
                self.skipped[point] = " ".join(one.removeprefix(prefix) for one in error.problems)
                if len(self.skipped) > _MOST_NAMED and (self.is_saltelli or not self.skip_invalid):
                    return
            self._digest.update(json.dumps([settings, point in self.skipped]).encode())
            if progress:
                progress(point + 1, len(points))

    def _note(self, scenario: Scenario) -> int:
        """Keep the classes and the roster that a scenario uses. Returns the roster's number."""
        self._classes.update(scenario.behaviour_classes)
        table = scenario.roster_table
        return -1 if table is None else self.rosters.setdefault(table, len(self.rosters))

    def _refuse_invalid(self) -> None:
        points = self.experiment.points
        if not self.skipped:
            return
        if len(self.skipped) == len(points):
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
            f"{describe(point, points[point])}: {self.skipped[point]}"
            for point in list(self.skipped)[:_MOST_NAMED]
        )
        more = "More points are invalid. " * (len(self.skipped) > _MOST_NAMED)
        raise InputError(*named, f"{last} {more}{remedy}")


def roster_file(number: int) -> str:
    return ROSTER.replace(".", f"-{number}.") if number else ROSTER


def _hash(value: Any) -> str:
    return hashlib.sha256(json.dumps(value, sort_keys=True, default=str).encode()).hexdigest()
