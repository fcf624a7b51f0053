"""Taking a job to another process, with the classes that the user has written.

cloudpickle sends them by value, as they are now, so those of a notebook or a script arrive too.
This module imports little: Dask's scheduler loads it, and a worker that fails to would crash.
"""

import functools
import io
import pickle
import platform
import sys
import threading
import uuid
import zlib
from collections.abc import Callable, Iterable
from pathlib import Path
from types import CodeType
from typing import Any, NamedTuple

import cloudpickle

from cipsim.errors import InputError
from cipsim.version import __version__

_INSTALLED = {"site-packages", "dist-packages"}
_LOCKS = {type(threading.Lock()): "Lock", type(threading.RLock()): "RLock"}
_CACHED = type(functools.cache(len))


class Parcel(NamedTuple):
    """Plain values, which any Python can read before it opens `contents`."""

    label: str
    cipsim: str
    python: str | None  # the version that its compiled code needs, if it holds any
    contents: bytes


def pack(job: Callable[[Any], Any], classes: Iterable[type]) -> Parcel:
    """`classes` are those that the job holds. Registered ones go with it anyway."""
    from cipsim.negotiation import registry

    registered = registry.user_classes()
    names = {base.__module__ for cls in (*registered, *classes) for base in cls.__mro__}
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules and not _is_library(name)]
    for module in modules:
        cloudpickle.register_pickle_by_value(module)
    pickler = _Pickler(contents := io.BytesIO())
    try:
        pickler.dump((registered, job))
    except Exception as error:
        raise InputError(
            f"your classes cannot be sent to workers ({type(error).__name__}: {error}). "
            "Open a file or a connection inside the method that uses it, or use one worker."
        ) from error
    finally:
        for module in modules:
            cloudpickle.unregister_pickle_by_value(module)
    return Parcel(
        label=uuid.uuid4().hex,
        cipsim=__version__,
        python=_python() if pickler.has_code else None,
        contents=zlib.compress(contents.getvalue(), 1),
    )


def require_fit(parcel: Parcel) -> None:
    """Refuse to be this parcel's worker. Code compiled by another Python would crash it."""
    if parcel.cipsim != __version__:
        raise InputError(
            f"a worker has cipsim {__version__}, and the batch {parcel.cipsim}. "
            "Install the same version everywhere."
        )
    if parcel.python not in (None, _python()):
        raise InputError(
            f"a worker has Python {_python()}, and your classes were compiled by Python "
            f"{parcel.python}, so it cannot run them. Start every worker with {parcel.python}."
        )


_opened: dict[str, Callable[[Any], Any]] = {}
_opening = threading.Lock()  # a Dask worker may have several threads


def perform(parcel: Parcel, task: bytes) -> Any:
    """A worker's answer to a pickled task. It keeps the parcel that it opened last."""
    with _opening:
        if parcel.label not in _opened:
            _opened.clear()
            _opened[parcel.label] = _unpack(parcel)
        job = _opened[parcel.label]
    return job(pickle.loads(task))


def _is_library(module: str | None) -> bool:
    """Whether a module is cipsim's, Python's or an installed one."""
    if str(module).partition(".")[0] in {"cipsim", *sys.stdlib_module_names}:
        return True
    file = getattr(sys.modules.get(str(module)), "__file__", None) or ""
    return module != "__main__" and not _INSTALLED.isdisjoint(Path(file).parts)


def _unpack(parcel: Parcel) -> Callable[[Any], Any]:
    require_fit(parcel)
    try:
        from cipsim.negotiation import registry

        registered, job = pickle.loads(zlib.decompress(parcel.contents))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"a worker cannot load the batch ({type(error).__name__}: {error}). "
            "Install what cipsim and your classes import on every worker."
        ) from None
    registry.names("mechanism")  # installed plug-ins come first, as they did for the batch
    for cls in registered:
        registry.register(cls)
    opened: Callable[[Any], Any] = job
    return opened


def _python() -> str:
    return ".".join(platform.python_version_tuple()[:2])


class _Pickler(cloudpickle.Pickler):  # type: ignore[misc]
    """A plug-in's locks and cached functions cannot be pickled, so a worker makes its own."""

    has_code = False

    def reducer_override(self, value: Any) -> Any:
        self.has_code |= isinstance(value, CodeType)
        if type(value) in _LOCKS:
            return _new_lock, (_LOCKS[type(value)],)
        if isinstance(value, _CACHED) and not _is_library(value.__module__):
            return _new_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _new_lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _new_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
