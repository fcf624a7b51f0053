"""Workers of a Dask cluster that the user has started."""

import threading
import time
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from cipsim.errors import InputError, shown
from cipsim.studies.workers.shipping import Parcel, perform

SECONDS_TO_CONNECT = 10
SECONDS_WITHOUT_WORKERS = 60
_SECONDS_TO_FETCH = 120


class Cluster:
    def __init__(self, parcel: Parcel, address: str) -> None:
        try:
            import distributed
        except ImportError:
            raise InputError(
                "cluster: this needs Dask. Install cipsim with its cluster extra, "
                "or run: pip install distributed"
            ) from None
        self._dask: Any = distributed
        try:
            self._client = self._dask.Client(
                address, timeout=SECONDS_TO_CONNECT, set_as_default=False
            )
        except (OSError, ValueError, RuntimeError, TypeError) as error:
            raise InputError(
                f"cluster: no Dask scheduler answers at {shown(address)} ({error}). "
                "Start one with `dask scheduler`, and give the address that it prints."
            ) from None
        self._parcel, self._address = parcel, address
        self._tasks: dict[Any, Any] = {}
        self._news = threading.Event()
        self._staffed_at, self._counted_at = time.monotonic(), float("-inf")
        self.capacity = 1

    def submit(self, task: Any) -> None:
        # The parcel goes with every task, so a worker that joins or restarts needs nothing else.
        with self._connected():
            future = self._client.submit(_Call(self._parcel, task), pure=False)
            future.add_done_callback(lambda _: self._news.set())
        self._tasks[future] = task

    def collect(self) -> list[tuple[Any, Any]]:
        with self._connected():
            self._count_workers()
            self._news.wait(timeout=1)
            self._news.clear()
            finished = [future for future in self._tasks if future.done()]
            return [(self._tasks.pop(future), self._answer(future)) for future in finished]

    def close(self) -> None:
        self._tasks.clear()
        with suppress(OSError):
            self._client.close(timeout=SECONDS_TO_CONNECT)

    def _answer(self, future: Any) -> Any:
        try:
            return future.result(timeout=_SECONDS_TO_FETCH)
        except self._dask.KilledWorker:  # Dask has by then tried it on several workers
            return None
        except TimeoutError:  # its worker died with the answer, and no other has made it again
            return None
        except ImportError as error:
            raise InputError(
                f"cluster: it cannot load the batch ({error}). "
                "Install cipsim for the scheduler and for every worker."
            ) from None

    def _count_workers(self) -> None:
        now = time.monotonic()
        if now - self._counted_at < 1:
            return
        threads = sum(self._client.nthreads().values())
        self.capacity, self._counted_at = max(threads, 1), now
        if threads:
            self._staffed_at = now
        elif now - self._staffed_at > SECONDS_WITHOUT_WORKERS:
            raise OSError(
                f"the cluster at {self._address} has had no worker for "
                f"{SECONDS_WITHOUT_WORKERS} seconds; start some with `dask worker`"
            )

    @contextmanager
    def _connected(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            is_lost = isinstance(error, CancelledError | self._dask.comm.CommClosedError)
            if is_lost or self._client.status != "running":
                raise OSError(f"the scheduler at {self._address} no longer answers") from error
            raise


class _Call:
    """Hides a task's lists and tuples from Dask, which would search them for futures."""

    __name__ = "cipsim"

    def __init__(self, parcel: Parcel, task: Any) -> None:
        self._parcel, self._task = parcel, task

    def __call__(self) -> Any:
        return perform(self._parcel, self._task)
