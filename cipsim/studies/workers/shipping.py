"""Taking a job to another process, with the classes that the user has written.

Classes travel by value, as they are now, so that those of a notebook or a script arrive too. What
cannot be pickled that way, such as a lock or a cached function, comes from its file's source.
"""

import io
import pickle
import sys
import threading
import uuid
import zlib
from collections.abc import Callable, Sequence
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple

import cloudpickle

from cipsim import registry
from cipsim.errors import InputError
from cipsim.version import __version__

_INSTALLED = {"site-packages", "dist-packages"}


class Parcel(NamedTuple):
    label: str
    version: str
    sources: dict[str, tuple[str, bytes]]  # a module's file and text, by its name
    contents: bytes


def pack(job: Callable[[Any], Any], classes: Sequence[type]) -> Parcel:
    registered = registry.user_classes()
    modules = _users_modules([*registered, *classes])
    try:
        contents = _by_value((registered, job), modules)
    except Exception:
        try:
            contents = cloudpickle.dumps((registered, job))
        except Exception as error:
            raise InputError(
                f"your classes cannot be sent to workers ({type(error).__name__}: {error}). "
                "Put them in a .py file and load that, or use one worker."
            ) from error
    files = {one.__name__: Path(str(one.__file__)) for one in modules if not one.__package__}
    sources = {name: (str(file), file.read_bytes()) for name, file in files.items()}
    return Parcel(uuid.uuid4().hex, __version__, sources, zlib.compress(contents, 1))


_opened: dict[str, Any] = {}
_opening = threading.Lock()  # a Dask worker may have several threads


def unpack(parcel: Parcel) -> Callable[[Any], Any]:
    """The job, with its classes registered. A worker keeps the one that it opened last."""
    if parcel.version != __version__:
        raise InputError(
            f"a worker has cipsim {__version__}, and the batch {parcel.version}. "
            "Install the same version everywhere."
        )
    with _opening:
        if parcel.label not in _opened:
            _opened.clear()
            try:
                registered, job = _Unpickler(parcel).load()
            except Exception as error:
                raise InputError(
                    f"a worker cannot load your classes ({type(error).__name__}: {error}). "
                    "Install what they import on every worker."
                ) from None
            for cls in registered:
                registry.register(cls)
            _opened[parcel.label] = job
        opened: Callable[[Any], Any] = _opened[parcel.label]
    return opened


def perform(parcel: Parcel, task: Any) -> Any:
    return unpack(parcel)(task)


def is_library(module: str | None) -> bool:
    """Whether a module is cipsim's, Python's or an installed one."""
    if str(module).partition(".")[0] in {"cipsim", *sys.stdlib_module_names}:
        return True
    return module != "__main__" and not _INSTALLED.isdisjoint(_file_of(str(module)).parts)


def _file_of(module: str) -> Path:
    return Path(getattr(sys.modules.get(module), "__file__", None) or "")


def _users_modules(classes: Sequence[type]) -> list[ModuleType]:
    """The modules of these classes and their bases, but for libraries and the main script."""
    names = {base.__module__ for cls in classes for base in cls.__mro__} - {"__main__"}
    return [
        sys.modules[name]
        for name in sorted(names)
        if not is_library(name) and _file_of(name).suffix == ".py" and _file_of(name).is_file()
    ]


def _by_value(value: object, modules: Sequence[ModuleType]) -> bytes:
    already = cloudpickle.list_registry_pickle_by_value()
    added = [module for module in modules if module.__name__ not in already]
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        return bytes(cloudpickle.dumps(value))
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


class _Unpickler(pickle.Unpickler):
    """Runs a module's shipped source if the job refers to something in it."""

    def __init__(self, parcel: Parcel) -> None:
        super().__init__(io.BytesIO(zlib.decompress(parcel.contents)))
        self._sources = dict(parcel.sources)

    def find_class(self, module_name: str, name: str, /) -> Any:
        if module_name in self._sources:
            file, text = self._sources.pop(module_name)
            module = sys.modules[module_name] = ModuleType(module_name)
            module.__file__ = file
            exec(compile(text, file, "exec"), vars(module))
        return super().find_class(module_name, name)
