"""Worker processes on this machine, each fed through its own pipes by one thread.

In the usual process pools one death fails every task, which hides the task at fault, and workers
outlive a parent that is killed. These workers share nothing, and never import the main script.
"""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from contextlib import suppress
from typing import Any

from loky import cpu_count  # unlike os.cpu_count, it heeds a container's quota

from cipsim.errors import InputError
from cipsim.studies.workers.shipping import Parcel

_START = (
    "import sys; sys.path[:] = sys.argv[1:]; import cipsim.studies.workers.serve as s; s.serve()"
)
_ATTEMPTS_TO_START = 3
# The workers fill the cores already.
_ONE_THREAD = dict.fromkeys(
    ("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"), "1"
)


class LocalProcesses:
    def __init__(self, parcel: Parcel, workers: int | None) -> None:
        """By default, a worker for each core that this process may use."""
        workers = workers or int(cpu_count())
        self.capacity = 2 * workers  # one task waits for each worker
        self._parcel, self._threads = parcel, ThreadPoolExecutor(workers)
        self._tasks: dict[Future[Any], Any] = {}
        self._workers: dict[int, _Worker] = {}  # by thread
        self._changing, self._closed = threading.Lock(), False

    def submit(self, task: Any) -> None:
        self._tasks[self._threads.submit(self._perform, task)] = task

    def collect(self) -> list[tuple[Any, Any]]:
        finished, _ = wait(self._tasks, timeout=1, return_when=FIRST_COMPLETED)
        return [(self._tasks.pop(future), future.result()) for future in finished]

    def close(self) -> None:
        with self._changing:
            self._closed = True
            for worker in self._workers.values():
                worker.process.kill()
        self._threads.shutdown(cancel_futures=True)
        for worker in self._workers.values():
            worker.stop()

    def _perform(self, task: Any) -> Any:
        worker = self._workers.get(threading.get_ident())
        if worker is None or worker.process.poll() is not None:
            worker = self._start()
        return worker.ask(task)

    def _start(self) -> "_Worker":
        for _ in range(_ATTEMPTS_TO_START):
            with self._changing:
                if self._closed:
                    break
                if earlier := self._workers.get(threading.get_ident()):
                    earlier.stop()
                worker = self._workers[threading.get_ident()] = _Worker()
            if isinstance(answer := worker.ask(self._parcel), InputError):
                raise answer
            if answer is not None:
                return worker
        raise OSError("worker processes end as soon as they start; --workers 1 needs none")


class _Worker:
    def __init__(self) -> None:
        # Ctrl-C is for the parent alone, which then stops its workers.
        self.process = subprocess.Popen(
            [sys.executable, "-u", "-c", _START, *map(str, sys.path)],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            env=_ONE_THREAD | dict(os.environ),
            process_group=0,
            creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )

    def ask(self, message: Any) -> Any:
        """The answer, or None if the process has died."""
        assert self.process.stdin and self.process.stdout  # noqa: PT018
        try:
            pickle.dump(pickle.dumps(message), self.process.stdin)
            self.process.stdin.flush()
            return pickle.load(self.process.stdout)
        except (EOFError, OSError, pickle.UnpicklingError):
            self.stop()
            return None

    def stop(self) -> None:
        self.process.kill()
        self.process.wait()
        for pipe in filter(None, (self.process.stdin, self.process.stdout)):
            with suppress(OSError):
                pipe.close()
