"""Running a batch, or the rest of one."""

import os
import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cipsim.arguments import Progress
from cipsim.errors import InputError, shown
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.studies.batch.chunks import Job
from cipsim.studies.batch.dispatch import Dispatcher
from cipsim.studies.batch.experiment import ExperimentSource, load_experiment
from cipsim.studies.batch.folder import BatchFolder
from cipsim.studies.batch.inputs import swept_columns, write_inputs
from cipsim.studies.batch.journal import Journal, open_journal
from cipsim.studies.batch.plan import Plan
from cipsim.studies.batch.tables import Tables
from cipsim.studies.store.loading import StoredResults
from cipsim.studies.store.manifest import DOCUMENT, to_json
from cipsim.studies.workers.pool import Pool, check_workers, open_pool
from cipsim.version import FORMAT


def batch(
    experiment: ExperimentSource,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    cluster: str | None = None,
    owners: bool = False,
    skip_invalid: bool = False,
    mechanisms: Sequence[str | type[Mechanism]] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    roster: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> StoredResults:
    """Run an experiment, given as a file or as a dict of its keys, into the folder `out`.

    Called again, it resumes. Runs that fail give a warning, and rows in the `failures` table.
    """
    check_workers(workers, cluster)
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out: {shown(out)} is not a folder. Give a folder's path.")
    overrides = {"mechanisms": mechanisms, "replicates": replicates, "seed": seed}
    loaded = load_experiment(experiment, overrides, settings, roster)
    plan = Plan(loaded, bool(owners), bool(skip_invalid))
    results = carry_out(plan, Path(out), workers, cluster, progress)
    if results.failed:
        message = f"{results.failed:,} of {plan.run_count:,} runs failed; see the failures table."
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return results


def carry_out(
    plan: Plan, out: Path, workers: int | None, cluster: str | None, progress: Progress | None
) -> StoredResults:
    folder, experiment, spec = BatchFolder(out, plan), plan.experiment, plan.experiment.spec
    if not folder.is_finished():
        mechanisms = list(experiment.mechanisms.values())
        job = Job(
            experiment.scenario, mechanisms, spec.replicates, spec.seed, spec.regret, plan.owners
        )
        with open_pool(job, mechanisms, workers, cluster) as pool, folder.held():
            if not folder.is_finished():  # another batch may have ended it just now
                _fill(folder, plan, pool, progress)
    results = StoredResults(out)
    if not results.failed:  # otherwise the journal spares a second try the runs that worked
        folder.tidy()
    return results


def _fill(folder: BatchFolder, plan: Plan, pool: Pool, progress: Progress | None) -> None:
    swept = swept_columns(plan)
    if not folder.has_results():
        with folder.replacing({}) as staging:
            write_inputs(plan, swept, staging)
    with open_journal(folder.journal) as journal:
        _run_missing(plan, journal, pool, progress)
        pool.close()
        facts: dict[str, Any] = {}
        with folder.replacing(facts) as staging:
            write_inputs(plan, swept, staging)
            tables = Tables(plan, swept, journal, staging)
            tables.write_runs_and_summary()
            failed = facts["failed"] = tables.write_failures()
            if plan.owners:
                tables.write_owners()
            if plan.is_saltelli and not failed:
                tables.write_sensitivity()
            (staging / DOCUMENT).write_text(to_json(_document(plan, failed)), encoding="utf-8")


def _run_missing(plan: Plan, journal: Journal, pool: Pool, progress: Progress | None) -> None:
    each = plan.experiment.runs_per_point
    skipped = ((point * each, (point + 1) * each) for point in plan.skipped)
    missing = journal.missing(len(plan.experiment.points) * each, skipped)
    done = plan.run_count - sum(map(len, missing))
    if progress:
        progress(done, plan.run_count)
    for pieces in Dispatcher(plan.experiment, missing, pool):
        journal.add(pieces)
        done += sum(piece.stop - piece.start for piece in pieces)
        if progress:
            progress(done, plan.run_count)


def _document(plan: Plan, failed: int) -> dict[str, Any]:
    points, refusal = plan.experiment.points, None
    if plan.is_saltelli and failed:
        refusal = "There are no sensitivity indices: they need every run, and some failed."
    return {
        "format": FORMAT,
        "kind": "batch",
        **plan.options(),
        "keys": points.keys,
        "sampled_keys": list(points.sample.ranges) if points.sample else [],
        "sample_method": points.sample.method if points.sample else None,
        "measures": list(plan.experiment.measures),
        "point_count": len(points),
        "run_count": plan.run_count,
        "skipped": len(plan.skipped),
        "failed": failed,
        "sensitivity_refused": refusal,
    }
