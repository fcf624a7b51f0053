"""The runs of the experiment that a folder holds, all of which a larger one must include."""

import json
from collections.abc import Iterator
from functools import cache
from itertools import islice
from typing import Any

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.errors import InputError, shown
from cipsim.plural import counted
from cipsim.studies.batch.design import Design, essence
from cipsim.studies.batch.journal import Journal
from cipsim.studies.batch.older import format_2_runs, with_new_owner_columns
from cipsim.studies.batch.points import describe
from cipsim.studies.batch.recurrence import change_in, described
from cipsim.studies.batch.runs import Run, named_measures
from cipsim.studies.batch.stored import StoredBatch

# A change in any of these changes every row.
_FIXED = ("seed", "regret", "owners", "plug-in code", "cipsim version")
_MOST_NAMED = 8  # changes in a scenario


class Earlier:
    def __init__(
        self, stored: StoredBatch, design: Design, differing: dict[str, Any], has_runs: bool
    ) -> None:
        """`differing` has the folder's value for each part of the identity that differs."""
        self._stored, self._design, self._differing = stored, design, differing
        self._has_runs, self._replicates = has_runs, stored.options["replicates"]
        problems = [self._changed(key) for key in differing if key in _FIXED]
        if design.replicates < self._replicates:
            problems.append(
                f"replicates would fall from {self._replicates:,} to {design.replicates:,}"
            )
        if lost := [name for name in stored.options["mechanisms"] if name not in design.mechanisms]:
            problems.append(f"mechanisms would lose {', '.join(lost)}")
        self._refuse(problems)
        self._places = {
            name: design.mechanisms.index(name) for name in stored.options["mechanisms"]
        }
        self._series = self._find_series()

    def carry_over(self, journal: Journal) -> Bools:
        """Put the runs that still count into the journal. Returns those to be made again."""
        design = self._design
        to_remake = np.zeros(design.shape, np.bool_)

        @cache
        def beta(point: int) -> float:
            return design.experiment.scenario.with_settings(design.points[point]).parameters.beta

        def kept() -> Iterator[tuple[int, int, Run]]:
            for point, replicate, place, run in self._runs(journal):
                if self._stored.is_outdated(design.mechanisms[place]):
                    to_remake[point, replicate, place] = True
                    continue
                if self._stored.is_older and run.owners:
                    run = with_new_owner_columns(run, beta(point))
                yield int(design.series[point, place]), replicate, run

        journal.add(kept())
        if self._has_runs and self._stored.format > 1:
            journal.add_versions(self._stored.manifest["worker_versions"])
        return to_remake

    def change_in_remade(self, journal: Journal) -> str | None:
        """In words, the first run that was made again and did not come out as it was."""
        design = self._design
        for point, replicate, place, then in self._runs(journal):
            if self._stored.is_outdated(name := design.mechanisms[place]):
                row = named_measures(then, design.experiment.measures)
                now = journal.run(int(design.series[point, place]), replicate)
                if change := change_in(row, now, design):
                    return described(point, replicate, name, change)
        return None

    def _runs(self, journal: Journal) -> Iterator[tuple[int, int, int, Run]]:
        """With the design's point, replicate and place of the mechanism."""
        stored, design = self._stored, self._design
        if stored.format == 2:
            yield from format_2_runs(journal, design, stored.manifest["experiment"])
        if self._has_runs:
            points = {
                key: point for point, keys in enumerate(design.series.tolist()) for key in keys
            }
            for (point, replicate, name), run in stored.runs(design.experiment.measures):
                place = self._places[name]
                yield points[int(self._series[point, place])], replicate, place, run

    def _find_series(self) -> Ints:
        """By stored point, and the design's mechanism."""
        stored, design = self._stored, self._design
        if not self._differing:
            return design.series
        nothing = [0] * len(design.mechanisms)
        series = np.array([
            nothing if row["skipped"] else design.series_at(stored.scenario(row))
            for row in stored.rows("points")
        ])  # fmt: skip
        own = series[:, list(self._places.values())]
        lost = np.flatnonzero(((own != 0) & ~np.isin(own, design.series)).any(axis=1)).tolist()
        if lost:
            problems = [
                self._changed(key) for key in self._differing if key in ("scenario", "roster")
            ]
            if not problems:
                first = stored.row("points", point=lost[0]) or {}
                problems.append(
                    f"{len(lost):,} of its {counted(len(series), 'point')} would be "
                    f"dropped, first {describe(lost[0], json.loads(first['settings']))}"
                )
            self._refuse(problems)
        return series

    def _changed(self, key: str) -> str:
        design, then = self._design, self._differing[key]
        if key == "roster":
            return "the cells that are read from the roster have changed"
        if key == "plug-in code":
            edited = (name for name, now in design.code.items() if then[name] != now)
            return f"the plug-in code of the {' and the '.join(edited)} has changed"
        now = design.identity()[key]
        if key == "scenario":
            then, now = essence(self._stored.scenario()), essence(design.experiment.scenario)
        return "; ".join(islice(_changes(key, then, now), _MOST_NAMED))

    def _refuse(self, problems: list[str]) -> None:
        if problems:
            raise InputError(
                f"{self._stored.folder}: --extend must keep every row that the folder holds, but "
                f"{'; '.join(problems)}. Nothing was changed. Undo that, or use another folder."
            )


def _changes(key: str, then: Any, now: Any) -> Iterator[str]:
    if isinstance(then, dict) and isinstance(now, dict):
        for name in then | now:
            place = f"the scenario's {name}" if key == "scenario" else f"{key}.{name}"
            yield from _changes(place, then.get(name), now.get(name))
    elif then != now:
        was, new = ("not set" if value is None else shown(value) for value in (then, now))
        yield f"{key} was {was} and is {new}"
