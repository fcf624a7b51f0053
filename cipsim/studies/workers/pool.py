"""What every kind of workers offers, and the two kinds on this machine."""

import multiprocessing
import os
import pickle
import signal
import threading
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, BrokenExecutor, Future, wait
from contextlib import suppress
from typing import Any, Protocol

import loky

from cipsim.studies.workers.shipping import Parcel, perform

# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)
# loky would take a large run's memory for a leak, and restart its worker with a warning.
_SETTINGS = {"LOKY_MAX_MEMORY_LEAK_SIZE": "1e18", "PYTHONUNBUFFERED": "1"}


class Pool(Protocol):
    capacity: int  # how many tasks to have submitted at a time

    def submit(self, task: Any) -> None: ...

    def collect(self) -> list[tuple[Any, Any]]:
        """Wait a little. Each finished task with its answer, which is None if a worker died."""

    def close(self) -> None: ...


class ThisProcess:
    capacity = 1

    def __init__(self, job: Callable[[Any], Any]) -> None:
        self._job = job
        self._tasks: list[Any] = []

    def submit(self, task: Any) -> None:
        self._tasks.append(task)

    def collect(self) -> list[tuple[Any, Any]]:
        task = self._tasks.pop()
        return [(task, self._job(task))]

    def close(self) -> None:
        self._tasks.clear()


class LocalProcesses:
    """loky's workers, which never import the main script. One's death ends them all."""

    def __init__(self, parcel: Parcel, workers: int | None) -> None:
        self._parcel, self._workers = parcel, workers or int(loky.cpu_count())
        self.capacity = 2 * self._workers  # one task waits for each worker
        self._tasks: dict[Future[Any], Any] = {}
        self._executor: Any = None
        self._lifeline = multiprocessing.Pipe(duplex=False)

    def submit(self, task: Any) -> None:
        while True:
            self._executor = self._executor or self._start()
            try:
                future = self._executor.submit(perform, self._parcel, pickle.dumps(task))
                self._tasks[future] = task
                return
            except BrokenExecutor:
                self._stop()

    def collect(self) -> list[tuple[Any, Any]]:
        finished, _ = wait(self._tasks, timeout=1, return_when=FIRST_COMPLETED)
        return [
            (self._tasks.pop(future), None if _is_lost(future) else future.result())
            for future in finished
        ]

    def close(self) -> None:
        self._stop()
        for end in self._lifeline:
            end.close()

    def _start(self) -> Any:
        self._executor = loky.ProcessPoolExecutor(
            self._workers,
            initializer=_become_worker,
            initargs=(self._lifeline[0],),
            env=_ONE_THREAD | _SETTINGS | dict(os.environ),
        )
        if _is_lost(self._executor.submit(int)):  # which no run is to blame for
            raise OSError("worker processes end as soon as they start; --workers 1 needs none")
        return self._executor

    def _stop(self) -> None:
        executor, self._executor = self._executor, None
        if executor:
            executor.shutdown(kill_workers=True)


def _is_lost(future: Future[Any]) -> bool:
    return isinstance(future.exception(), BrokenExecutor)


def _become_worker(lifeline: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the parent, which stops us
    os.dup2(2, 1)  # what a plug-in prints is no part of the command's answer
    threading.Thread(target=_end_with_parent, args=(lifeline,), daemon=True).start()


def _end_with_parent(lifeline: Any) -> None:
    """The pipe closes when the parent dies. loky's workers would outlive one that is killed."""
    with suppress(EOFError, OSError):
        lifeline.recv()
    os._exit(0)
