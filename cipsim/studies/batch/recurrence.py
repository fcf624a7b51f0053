"""Whether stored runs still come out as they did, so that new ones may stand beside them.

Running a few again finds what no hash of a class can: an edited helper, constant or data file.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from itertools import chain, zip_longest
from typing import Any

import numpy as np

from cipsim.arrays import Bools
from cipsim.errors import shown
from cipsim.studies.batch.design import Design
from cipsim.studies.batch.job import Chunk, Job
from cipsim.studies.batch.runs import Run, named_measures
from cipsim.studies.store.manifest import versions

_RUNS_OF_EACH_MECHANISM = 8
_LONGEST_SECONDS = 10.0  # after which no further run is begun


def change_in_a_sample(
    design: Design, is_stored: Bools, stored: Callable[[int, int, int], Mapping[str, Any]]
) -> str | None:
    """In words. `stored` gives the measures of a point, a replicate and a mechanism's place."""
    is_stored[list(design.skipped)] = False
    job, began = Job.of(design), time.monotonic()
    for number in _sample(is_stored):
        point, replicate, place = map(int, np.unravel_index(number, design.shape))
        chunk = Chunk([number], {point: design.points[point]})
        [run] = job(chunk).runs
        # A failure may be this machine's, and gives no row to mix with the stored ones.
        change = None if run.error else change_in(stored(point, replicate, place), run, design)
        # A plug-in that draws random numbers of its own never recurs, edited or not.
        if change and job(chunk).runs == [run]:
            return described(point, replicate, design.mechanisms[place], change)
        if time.monotonic() - began > _LONGEST_SECONDS:
            break
    return None


def change_in(row: Mapping[str, Any], run: Run, design: Design) -> str | None:
    if run.error:
        return f"it fails ({run.error})"
    return first_change(row, named_measures(run, design.experiment.measures))


def described(point: int, replicate: int, mechanism: str, change: str) -> str:
    return (
        f"point {point}, replicate {replicate}, {mechanism} no longer gives its stored row: "
        f"{change}."
    )


def first_change(row: Mapping[str, Any], measures: Mapping[str, float]) -> str | None:
    """In words, a measure that is not what a stored row says. An older row lacks some."""
    for name, now in measures.items():
        was = row.get(name, math.nan)
        if not (math.isnan(was) or math.isclose(now, was, rel_tol=1e-9, abs_tol=1e-12)):
            return f"{name} was {shown(was)} and is {shown(now)}"
    return None


def likely_cause(manifest: Mapping[str, Any]) -> str:
    """Of a run that has changed since it was stored."""
    changed = {
        f"{name} {then[name]} (now {now})": None
        for then in manifest.get("worker_versions") or [manifest["versions"]]
        for name, now in versions().items()
        if then.get(name, now) != now
    }
    causes = [f"The batch used {', '.join(changed)}."] if changed else []
    if manifest["versions"]["cipsim"] != versions()["cipsim"]:
        causes.append("The changelog names the mechanisms that have been revised.")
    causes.append(
        "A plug-in, or what it reads, may have been edited; or another build of NumPy draws other "
        "numbers."
    )
    return " ".join(causes)


def _sample(is_stored: Bools) -> Iterator[int]:
    """Numbers of runs, spread over the points, with the mechanisms in turn."""
    mechanisms, chosen = is_stored.shape[2], []
    for place in range(mechanisms):
        trials = np.flatnonzero(is_stored[..., place])
        spread = np.linspace(0, len(trials) - 1, min(len(trials), _RUNS_OF_EACH_MECHANISM))
        chosen.append((trials[spread.round().astype(int)] * mechanisms + place).tolist())
    return (number for number in chain(*zip_longest(*chosen)) if number is not None)
