"""The names by which files and commands refer to behaviours and mechanisms.

Files only look names up here. Code arrives through `register`, `load_plugin` or an installed
package's `cipsim.plugins` entry point.
"""

import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from cipsim.errors import InputError, shown, suggestion

_Class = TypeVar("_Class", bound=type)

_BUILT_IN_MODULES = (
    "cipsim.negotiation.behaviours",
    "cipsim.negotiation.mechanisms.contract",
    "cipsim.negotiation.mechanisms.posted",
    "cipsim.negotiation.mechanisms.benchmarks",
)
_classes: dict[str, dict[str, Any]] = {"behaviour": {}, "mechanism": {}}


def register(cls: _Class) -> _Class:
    """Make a Behaviour or Mechanism subclass known by its `name`. Works as a decorator.

    Registering a name again replaces your earlier class; a built-in name cannot be taken.
    """
    kind = getattr(cls, "kind", None)
    if not isinstance(cls, type) or kind not in _classes:
        raise InputError(
            f"register: {shown(cls)} is not a class that can be registered. "
            "Pass a subclass of cipsim.Behaviour or cipsim.Mechanism."
        )
    name = vars(cls).get("name")
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name):
        raise InputError(
            f"register: {cls.__name__} needs a name of its own, in letters, digits, _ and -. "
            f'Add a line such as name = "{cls.__name__.lower()}" to the class.'
        )
    if not _is_built_in(cls):
        _load_built_ins()
        if name in _classes[kind] and _is_built_in(_classes[kind][name]):
            raise InputError(
                f"register: {cls.__name__}: {name!r} is a built-in {kind}. Choose another name."
            )
    _classes[kind][name] = cls
    return cls


def find(kind: str, name: str) -> Any:
    """The class of this kind ("behaviour" or "mechanism") with this name."""
    if name not in _classes[kind] and name not in (known := names(kind)):
        raise InputError(
            f"there is no {kind} {shown(name)}. {suggestion(name, known)} "
            "Load one of your own with --plugin or cipsim.register."
        )
    return _classes[kind][name]


def names(kind: str) -> list[str]:
    """Every name of this kind, in an order that does not depend on what was imported first."""
    _load_built_ins()
    _load_entry_points()
    classes = _classes[kind]
    built_in = [
        name for module in _BUILT_IN_MODULES for name in classes
        if classes[name].__module__ == module
    ]  # fmt: skip
    return built_in + sorted(set(classes) - set(built_in))


def name_of(cls: type) -> str:
    """A class's own name, or its Python name if it only inherits one."""
    return str(vars(cls).get("name", cls.__name__))


def is_replaced(cls: Any) -> bool:
    """Whether another class has since been registered under this one's name."""
    return _classes[cls.kind].get(name_of(cls), cls) is not cls


def user_classes() -> list[type]:
    """The registered classes that a worker process would not know by itself."""
    return [cls for kind in _classes.values() for cls in kind.values() if not _is_built_in(cls)]


def load_plugin(module_or_file: str) -> None:
    """Import a module or a .py file, and register the named classes that it defines."""
    try:
        if module_or_file.endswith(".py"):
            module = _import_file(Path(module_or_file))
        else:
            module = importlib.import_module(module_or_file)
        _register_members(module)
    except Exception as error:
        raise InputError(
            f"plug-in {shown(module_or_file)} did not load ({type(error).__name__}: {error}). "
            "Give an installed module or a .py file that Python can run."
        ) from error


def _is_built_in(cls: type) -> bool:
    return cls.__module__ in _BUILT_IN_MODULES


def _import_file(path: Path) -> ModuleType:
    # A name of its own, so that a file called random.py hides nothing.
    name = "cipsim_plugin_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


def _register_members(module: ModuleType) -> None:
    for _, cls in inspect.getmembers(module, inspect.isclass):
        is_own = cls.__module__ == module.__name__ and "name" in vars(cls)
        if is_own and getattr(cls, "kind", None) in _classes:
            register(cls)


def _load_built_ins() -> None:
    for module in _BUILT_IN_MODULES:
        importlib.import_module(module)


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group="cipsim.plugins"):
        load_plugin(entry.module)
        if entry.attr and isinstance(target := entry.load(), type):
            register(target)
