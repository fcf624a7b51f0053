"""Workers of a Dask cluster that the user has started."""

import logging
import pickle
import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from functools import partial
from typing import Any

from cipsim.errors import InputError, shown
from cipsim.studies.workers.shipping import Parcel, perform, require_fit

SECONDS_TO_ANSWER = 10.0  # after which the user hears what holds the batch up
SECONDS_OF_PATIENCE = 60.0  # after which it stops

# A client logs a lost connection with tracebacks. The batch says it in a sentence.
_CLIENT_LOG = logging.getLogger("distributed.client")


def _connect(distributed: Any, address: str) -> Any:
    class Client(distributed.Client):  # type: ignore[misc]
        def start(self, **options: Any) -> None:
            # Dask's own timeout leaves out the handshake, which a frozen scheduler never answers.
            super().start(**options, callback_timeout=1.5 * SECONDS_TO_ANSWER)

    return Client(address, timeout=SECONDS_TO_ANSWER, set_as_default=False)


class Cluster:
    def __init__(self, parcel: Parcel, address: str, warn: Callable[[str], None]) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "cluster: this needs Dask. Install cipsim with its cluster extra, "
                "or run: pip install distributed"
            ) from None
        self._dask: Any = distributed
        self._parcel, self._address, self._warn = parcel, address, warn
        self._tasks: dict[Any, Any] = {}
        self._news = threading.Event()
        self._checked_at = float("-inf")
        self._troubled_since: float | None = None
        self._told: str | None = None
        self.capacity = 1
        try:
            self._client = _connect(distributed, address)
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            is_silent = isinstance(error, TimeoutError)
            cause = "what listens there is frozen, or is no scheduler" if is_silent else error
            raise InputError(
                f"cluster: no Dask scheduler answers at {shown(address)} ({cause}). "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        _CLIENT_LOG.addFilter(self._hush)
        try:
            # A worker that does not answer now, or joins later, checks with its first task.
            with self._worded(), suppress(OSError):
                label = parcel._replace(contents=b"")
                self._client.run(require_fit, label, callback_timeout=SECONDS_TO_ANSWER)
        except BaseException:
            self.close()
            raise

    def submit(self, task: Any) -> None:
        # The parcel goes with every task, so a worker that joins or restarts needs nothing else.
        with self._worded():
            call = partial(perform, self._parcel, pickle.dumps(task))
            future = self._client.submit(call, pure=False)
            future.add_done_callback(lambda _: self._news.set())
        self._tasks[future] = task

    def collect(self) -> list[tuple[Any, Any]]:
        with self._worded():
            self._news.wait(timeout=1)
            if (now := time.monotonic()) - self._checked_at >= 1:
                self._checked_at = now
                self._bear(self._trouble())
            self._news.clear()
            if self._troubled_since is not None:
                return []
            finished = [future for future in self._tasks if future.done()]
            return [(self._tasks.pop(future), self._answer(future)) for future in finished]

    def close(self) -> None:
        self._tasks.clear()
        with suppress(OSError):
            self._client.close(timeout=SECONDS_TO_ANSWER)
        _CLIENT_LOG.removeFilter(self._hush)

    def _answer(self, future: Any) -> Any:
        try:
            return future.result(timeout=SECONDS_OF_PATIENCE)
        except self._dask.KilledWorker:  # Dask has by then tried it on several workers
            return None
        except TimeoutError:
            raise OSError(f"the cluster at {self._address} does not hand over results") from None

    def _trouble(self) -> str | None:
        """What keeps the batch from advancing, if anything does."""
        try:
            workers = self._ask("identity", n_workers=-1)["workers"]
            # A paused worker still finishes the run that it has begun, which may free the memory.
            paused = [
                address
                for address, worker in workers.items()
                if worker["status"] == "paused"
                and not worker["metrics"].get("task_counts", {}).get("executing")
            ]
            if paused:
                self._take_back(self._ask("processing", workers=paused))
        except TimeoutError:
            return f"the scheduler at {self._address} no longer answers"
        threads = [worker["nthreads"] for name, worker in workers.items() if name not in paused]
        self.capacity = max(sum(threads), 1)
        if threads or any(future.done() for future in self._tasks):
            return None
        if paused:
            return (
                f"Dask has paused every worker at {self._address} for lack of memory; "
                "start them with a higher --memory-limit"
            )
        return f"the cluster at {self._address} has had no worker; start some with `dask worker`"

    def _take_back(self, keys_by_worker: dict[str, list[str]]) -> None:
        """Dask leaves a paused worker the tasks that it has, though others are idle."""
        held = {key for keys in keys_by_worker.values() for key in keys}
        for future in [future for future in self._tasks if future.key in held]:
            future.release()
            self.submit(self._tasks.pop(future))

    def _bear(self, trouble: str | None) -> None:
        if trouble is None:
            self._troubled_since = self._told = None
            return
        self._troubled_since = self._troubled_since or self._checked_at
        waited = time.monotonic() - self._troubled_since
        if waited >= SECONDS_OF_PATIENCE:
            raise OSError(trouble)
        if waited >= SECONDS_TO_ANSWER and trouble != self._told:
            self._told = trouble
            self._warn(f"{trouble}. Waiting {SECONDS_OF_PATIENCE - waited:.0f} seconds more.")

    def _ask(self, question: str, **arguments: Any) -> Any:
        call = getattr(self._client.scheduler, question)
        return self._client.sync(call, callback_timeout=SECONDS_TO_ANSWER, **arguments)

    def _hush(self, record: logging.LogRecord) -> bool:
        return False

    @contextmanager
    def _worded(self) -> Iterator[None]:
        try:
            yield
        except ImportError as error:
            raise InputError(
                f"cluster: it cannot load the batch ({error}). "
                "Install cipsim for the scheduler and for every worker."
            ) from None
        except Exception as error:
            is_lost = isinstance(error, CancelledError | self._dask.comm.CommClosedError)
            if is_lost or self._client.status != "running":
                raise OSError(f"the scheduler at {self._address} no longer answers") from None
            raise
