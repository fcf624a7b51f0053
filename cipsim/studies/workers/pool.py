"""What every kind of workers offers, and the choice among them."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any, Protocol

from cipsim import limits
from cipsim.arguments import whole_number
from cipsim.errors import InputError, shown
from cipsim.studies.workers.shipping import pack


class Pool(Protocol):
    @property
    def capacity(self) -> int:
        """How many tasks to have submitted at a time."""

    def submit(self, task: Any) -> None: ...

    def collect(self) -> list[tuple[Any, Any]]:
        """Wait a little. Each finished task with its answer, which is None if its worker died."""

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


def check_workers(workers: object, cluster: object) -> None:
    if workers is not None:
        whole_number("workers", workers, 1, limits.WORKERS)
    if cluster is not None and not (isinstance(cluster, str) and cluster.strip()):
        raise InputError(
            f"cluster: {shown(cluster)} is not an address. Give one such as tcp://127.0.0.1:8786."
        )
    if workers is not None and cluster is not None:
        raise InputError("workers and cluster: a cluster brings its own workers. Give only one.")


@contextmanager
def open_pool(
    job: Callable[[Any], Any], classes: Sequence[type], workers: int | None, cluster: str | None
) -> Iterator[Pool]:
    """`classes` are those that the job holds, which workers may not be able to import."""
    pool: Pool
    if cluster is not None:
        from cipsim.studies.workers.cluster import Cluster

        pool = Cluster(pack(job, classes), cluster)
    elif workers == 1:
        pool = ThisProcess(job)
    else:
        from cipsim.studies.workers.local import LocalProcesses

        pool = LocalProcesses(pack(job, classes), workers)
    with closing(pool):
        yield pool
