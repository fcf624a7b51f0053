"""Running a batch, or what is missing of one."""

import os
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import closing
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

from cipsim import limits
from cipsim.arguments import Progress, whole_number
from cipsim.arrays import Bools
from cipsim.errors import InputError, shown
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.plural import counted
from cipsim.studies.batch.design import Design
from cipsim.studies.batch.dispatcher import Dispatcher
from cipsim.studies.batch.experiment import ExperimentSource, load_experiment
from cipsim.studies.batch.folder import BatchFolder, ChangedRuns
from cipsim.studies.batch.job import Job
from cipsim.studies.batch.journal import Journal, open_journal
from cipsim.studies.batch.older import with_defaults_of
from cipsim.studies.batch.recurrence import change_in_a_sample, likely_cause
from cipsim.studies.batch.runs import named_measures
from cipsim.studies.batch.stored import StoredBatch
from cipsim.studies.batch.tables import Tables
from cipsim.studies.store.loading import StoredResults
from cipsim.studies.workers.cluster import Cluster
from cipsim.studies.workers.pool import LocalProcesses, Pool, ThisProcess
from cipsim.studies.workers.shipping import pack

Warn = Callable[[str], None]

_NUMBERS_AT_ONCE = 2**16


def batch(
    experiment: ExperimentSource,
    out: str | os.PathLike[str],
    *,
    workers: int | None = None,
    cluster: str | None = None,
    owners: bool = False,
    skip_invalid: bool = False,
    extend: bool = False,
    mechanisms: Sequence[str | type[Mechanism]] | None = None,
    replicates: int | None = None,
    seed: int | None = None,
    settings: Mapping[str, Any] | None = None,
    roster: str | os.PathLike[str] | None = None,
    progress: Progress | None = None,
) -> StoredResults:
    """Run an experiment, given as a file or as a dict of its keys, into the folder `out`.

    Called again, it resumes. With `extend`, the experiment may have more replicates, points or
    mechanisms than the folder. Runs that fail give a warning, and rows in the `failures` table.
    """
    check_workers(workers, cluster)
    if not isinstance(out, str | os.PathLike):
        raise InputError(f"out: {shown(out)} is not a folder. Give a folder's path.")
    overrides = {"mechanisms": mechanisms, "replicates": replicates, "seed": seed}
    loaded = with_defaults_of(Path(out), load_experiment(experiment, overrides, settings, roster))
    for warning in loaded.warnings:
        _warn(warning)
    design = Design(loaded, bool(owners), bool(skip_invalid))
    results = carry_out(
        design,
        Path(out),
        extend=bool(extend),
        workers=workers,
        cluster=cluster,
        progress=progress,
        warn=_warn,
    )
    if results.failed:
        _warn(f"{results.failed:,} of {design.run_count:,} runs failed; see the failures table.")
    return results


def check_workers(workers: object, cluster: object) -> None:
    if workers is not None:
        whole_number("workers", workers, 1, limits.WORKERS)
    if cluster is not None and not (isinstance(cluster, str) and cluster.strip()):
        raise InputError(
            f"cluster: {shown(cluster)} is not an address. Give one such as tcp://127.0.0.1:8786."
        )
    if workers is not None and cluster is not None:
        raise InputError("workers and cluster: a cluster brings its own workers. Give only one.")


def carry_out(
    design: Design,
    out: Path,
    *,
    extend: bool,
    workers: int | None,
    cluster: str | None,
    progress: Progress | None,
    warn: Warn,
) -> StoredResults:
    folder = BatchFolder(out, design, extend)
    if not folder.is_finished:
        with closing(_open_pool(design, workers, cluster, warn)) as pool, folder.held():
            if not folder.is_finished:
                _fill(folder, design, pool, progress or (lambda done, total: None), warn)
    elif folder.stored and design.plug_ins:
        _refuse_change(folder.stored, _change_in_finished(folder.stored, design))
    folder.tidy()
    return StoredResults(out)


def _open_pool(design: Design, workers: int | None, cluster: str | None, warn: Warn) -> Pool:
    job = Job.of(design)
    if cluster is not None:
        return Cluster(pack(job, job.mechanisms), cluster, warn)
    return ThisProcess(job) if workers == 1 else LocalProcesses(pack(job, job.mechanisms), workers)


def _fill(folder: BatchFolder, design: Design, pool: Pool, progress: Progress, warn: Warn) -> None:
    """Results that the folder has stay as they are until the new ones replace them whole."""
    tables, stored, earlier = Tables(design), folder.stored, folder.earlier
    with open_journal(folder.journal) as journal:
        to_remake = earlier.carry_over(journal) if earlier else np.zeros((), np.bool_)
        missing = _missing(design, journal)
        run = partial(_run, design, journal, pool, progress, missing=missing)
        if journal.has_met_damage:
            warn(f"{journal.path} has damaged rows, so their runs are made again.")
        if stored and (stored.is_older or design.plug_ins):
            _refuse_change(stored, _change_in_journal(journal, design, is_stored=~missing))
        if stored and earlier and (count := int(to_remake.sum())):
            warn(f"{counted(count, 'run')} of an earlier release must be made again and checked.")
            run(wanted=to_remake & missing)
            _refuse_change(stored, earlier.change_in_remade(journal))
        if not folder.has_results:
            with folder.replacing({}) as staging:
                tables.write_inputs(staging)
        run(wanted=missing)
        pool.close()
        facts: dict[str, Any] = {"worker_versions": journal.versions()}
        with folder.replacing(facts) as staging:
            tables.write_inputs(staging)
            facts["failed"] = tables.write_results(journal, staging)


def _change_in_journal(journal: Journal, design: Design, is_stored: Bools) -> str | None:
    def measures(point: int, replicate: int, place: int) -> dict[str, float]:
        run = journal.run(int(design.series[point, place]), replicate)
        return named_measures(run, design.experiment.measures)

    return change_in_a_sample(design, is_stored, measures)


def _change_in_finished(stored: StoredBatch, design: Design) -> str | None:
    def row(point: int, replicate: int, place: int) -> dict[str, Any]:
        name = design.mechanisms[place]
        return stored.row("runs", point=point, replicate=replicate, mechanism=name) or {}

    is_stored = np.ones(design.shape, np.bool_)
    is_stored[..., [stored.is_revised(name) for name in design.mechanisms]] = False
    return change_in_a_sample(design, is_stored, row)


def _refuse_change(stored: StoredBatch, change: str | None) -> None:
    if change:
        raise ChangedRuns(
            f"{stored.folder}: {change} {likely_cause(stored.manifest)} The folder's runs are "
            "kept. Go back to what made them, or use another folder."
        )


def _missing(design: Design, journal: Journal) -> Bools:
    """By point, replicate and mechanism. A failure may have been the machine's, so it counts."""
    missing = np.ones(design.shape, np.bool_)
    missing[list(design.skipped)] = False
    for (point, place), series in np.ndenumerate(design.series):
        for replicate, run in journal.runs(int(series), range(design.replicates)):
            missing[point, replicate, place] = bool(run.error)
    return missing


def _run(
    design: Design,
    journal: Journal,
    pool: Pool,
    progress: Progress,
    *,
    wanted: Bools,
    missing: Bools,
) -> None:
    """Do the wanted runs, which are then no longer missing."""
    progress(done := design.run_count - int(missing.sum()), design.run_count)
    dispatcher, recorded = Dispatcher(design, _numbers(wanted), pool), 0
    for runs in dispatcher:
        if len(dispatcher.versions) > recorded:
            journal.add_versions(dispatcher.versions)
            recorded = len(dispatcher.versions)
        points, replicates, places = np.unravel_index(np.array([*runs], np.int64), design.shape)
        series = design.series[points, places].tolist()
        journal.add(zip(series, replicates.tolist(), runs.values(), strict=True))
        missing[points, replicates, places] = False
        progress(done := done + len(runs), design.run_count)


def _numbers(wanted: Bools) -> Iterator[int]:
    for start in range(0, wanted.size, _NUMBERS_AT_ONCE):
        yield from (start + np.flatnonzero(wanted.ravel()[start:][:_NUMBERS_AT_ONCE])).tolist()


def _warn(message: str) -> None:
    warnings.warn(message, RuntimeWarning, stacklevel=3)
