"""Importing users' code, from a module, a file or an installed package, for its named classes."""

import hashlib
import importlib
import importlib.util
import inspect
import sys
from collections.abc import Iterator
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any

from cipsim.errors import InputError, shown

KINDS = ("behaviour", "mechanism", "measure")


def named_classes(module: ModuleType) -> Iterator[Any]:
    """The behaviours, mechanisms and measures that a module defines with a name of their own."""
    for cls in filter(inspect.isclass, list(vars(module).values())):
        is_own = cls.__module__ == module.__name__ and "name" in vars(cls)
        if is_own and getattr(cls, "kind", None) in KINDS:
            yield cls


def import_plugin(module_or_file: str) -> ModuleType:
    try:
        if module_or_file.endswith(".py"):
            return _import_file(Path(module_or_file))
        return importlib.import_module(module_or_file)
    except InputError as error:  # such as a name that `register` refuses
        raise InputError(f"plug-in {shown(module_or_file)}: {error}") from error
    except Exception as error:
        raise InputError(
            f"plug-in {shown(module_or_file)} did not load ({type(error).__name__}: {error}). "
            "Give an installed module or a .py file that Python can run."
        ) from error


def installed_classes() -> Iterator[Any]:
    """Those that installed packages offer through the `cipsim.plugins` entry point."""
    for entry in entry_points(group="cipsim.plugins"):
        yield from named_classes(import_plugin(entry.module))
        if entry.attr and isinstance(target := entry.load(), type):
            yield target


def _import_file(path: Path) -> ModuleType:
    # A name of its own, so that a file called random.py hides nothing.
    name = "cipsim_plugin_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module
