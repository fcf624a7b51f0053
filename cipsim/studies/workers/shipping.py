"""Taking a job to another process, with the classes that the user has written.

cloudpickle sends them by value, as they are now, so those of a notebook or a script arrive too.
An open file or a connection cannot travel so, and then each worker runs the plug-in's source.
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
from contextlib import suppress
from pathlib import Path
from types import CodeType, ModuleType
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
    sources: dict[str, tuple[str, bytes]]  # the file and text of each module to run, by name
    contents: bytes


def pack(job: Callable[[Any], Any], classes: Iterable[type]) -> Parcel:
    """`classes` are those that the job holds. Registered ones go with it anyway."""
    from cipsim.negotiation import registry

    registered = registry.user_classes()
    names = {base.__module__ for cls in (*registered, *classes) for base in cls.__mro__}
    names -= cloudpickle.list_registry_pickle_by_value()
    modules = [sys.modules[name] for name in names if name in sys.modules and not is_library(name)]
    with suppress(Exception):
        return _parcel((registered, job), by_value=modules, by_source=[])
    try:
        with_files = [
            module
            for module in modules
            if module.__name__ != "__main__" and hasattr(module, "__file__")
        ]
        return _parcel((registered, job), by_value=[], by_source=with_files)
    except Exception as error:
        raise InputError(
            f"your classes cannot be sent to workers ({type(error).__name__}: {error}). "
            "Put them in a .py file and load that, or use one worker."
        ) from error


def _parcel(value: object, by_value: list[ModuleType], by_source: list[ModuleType]) -> Parcel:
    for module in by_value:
        cloudpickle.register_pickle_by_value(module)
    try:
        pickler = _Pickler(contents := io.BytesIO())
        pickler.dump(value)
    finally:
        for module in by_value:
            cloudpickle.unregister_pickle_by_value(module)
    files = {one.__name__: Path(str(one.__file__)) for one in by_source if not one.__package__}
    sources = {name: (str(file), file.read_bytes()) for name, file in files.items()}
    python, packed = _python() if pickler.has_code else None, zlib.compress(contents.getvalue(), 1)
    return Parcel(uuid.uuid4().hex, __version__, python, sources, packed)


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


def is_library(module: str | None) -> bool:
    """Whether a module is cipsim's, Python's or an installed one."""
    if str(module).partition(".")[0] in {"cipsim", *sys.stdlib_module_names}:
        return True
    file = getattr(sys.modules.get(str(module)), "__file__", None) or ""
    return module != "__main__" and not _INSTALLED.isdisjoint(Path(file).parts)


def _unpack(parcel: Parcel) -> Callable[[Any], Any]:
    require_fit(parcel)
    try:
        from cipsim.negotiation import registry

        for name, (file, text) in parcel.sources.items():
            module = sys.modules[name] = ModuleType(name)
            module.__file__ = file
            exec(compile(text, file, "exec"), vars(module))
        registered, job = pickle.loads(zlib.decompress(parcel.contents))
    except (Exception, SystemExit) as error:
        raise InputError(
            f"a worker cannot load the batch ({type(error).__name__}: {error}). "
            "Install what cipsim and your classes import on every worker."
        ) from None
    registry.names("mechanism")  # installed plug-ins come first, as they did for the batch
    for cls in (*registry.BUILT_IN, *registered):  # an earlier batch may have taken a built-in name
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
        if isinstance(value, _CACHED) and not is_library(value.__module__):
            return _new_cache, (value.__wrapped__, value.cache_parameters())
        return super().reducer_override(value)


def _new_lock(kind: str) -> Any:
    return getattr(threading, kind)()


def _new_cache(function: Callable[..., Any], options: dict[str, Any]) -> Any:
    return functools.lru_cache(**options)(function)
