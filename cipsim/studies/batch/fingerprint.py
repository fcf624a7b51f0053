"""A hash of users' classes as they are now, with the functions and constants that they name.

It reads the objects and not their source, which a notebook or a pipe does not keep.
"""

import dis
import hashlib
import sys
from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cipsim.studies.workers.shipping import is_library

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, np.generic)
# Python keeps these in a class for its own use, and adds some of them later.
_BOOKKEEPING = frozenset(
    {"__abstractmethods__", "__annotations__", "__annotate_func__", "__annotations_cache__"}
    | {"__dict__", "__doc__", "__firstlineno__", "__module__", "__slotnames__"}
    | {"__weakref__", "_abc_impl"}
)


def fingerprints(classes: Iterable[type]) -> list[str]:
    """One for each class that is not cipsim's own."""
    return sorted(_Walk(cls).digest() for cls in classes if _package(cls.__module__) != "cipsim")


def _package(module: object) -> str:
    return str(module).partition(".")[0]


class _Walk:
    def __init__(self, cls: type) -> None:
        self._start = cls
        # An installed plug-in's package is the user's too.
        self._packages = {_package(base.__module__) for base in cls.__mro__}
        self._packages -= {"cipsim", *sys.stdlib_module_names}

    def digest(self) -> str:
        digest = hashlib.sha256()
        waiting: list[Any] = [self._start]
        seen: dict[int, Any] = {}  # holding each object keeps its id from being used again
        while waiting:
            value = waiting.pop()
            if isinstance(value, _PLAIN):
                digest.update(ascii(value).encode() + b"\n")
                continue
            digest.update(f"<{type(value).__name__}>".encode())
            if id(value) not in seen or isinstance(value, tuple | frozenset | CodeType):
                seen[id(value)] = value
                waiting += self._parts(value)
        return digest.hexdigest()

    def _is_own(self, module: str | None) -> bool:
        return _package(module) in self._packages or not is_library(module)

    def _parts(self, value: Any) -> list[Any]:
        if isinstance(value, list | tuple):
            return [len(value), *value]
        if isinstance(value, Mapping):
            return list(value.items())
        if isinstance(value, set | frozenset):
            return sorted(ascii(item) for item in value if isinstance(item, (*_PLAIN, tuple)))
        if isinstance(value, np.ndarray):
            return [value.tolist()]
        if isinstance(value, CodeType):
            return [value.co_code, value.co_consts, value.co_names]
        if isinstance(value, property):
            return [value.fget]
        if isinstance(value, cached_property):
            return [value.func]
        if isinstance(value, partial):
            return [value.func, value.args, value.keywords]
        if isinstance(value, staticmethod | classmethod):
            return [value.__func__]
        if isinstance(value, type) and self._is_own(value.__module__):
            members = [item for item in vars(value).items() if item[0] not in _BOOKKEEPING]
            return [value.__bases__, *members]
        if isinstance(value, FunctionType) and self._is_own(value.__globals__.get("__name__")):
            return [value.__code__, value.__defaults__, value.__kwdefaults__, *self._named(value)]
        if isinstance(value, type | ModuleType):
            return [value.__name__]
        fields = getattr(value, "__dict__", {})
        if self._is_own(type(value).__module__):
            return [type(value), fields]
        return (
            [fields.get("__wrapped__"), getattr(value, "__name__", "")] if callable(value) else []
        )

    def _named(self, function: FunctionType) -> Iterator[Any]:
        for cell in function.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                yield cell.cell_contents
        owner: Any = None  # what the last instruction loaded, for `helpers.choose`
        for step in _instructions(function.__code__):
            if step.opname == "LOAD_GLOBAL":
                yield (owner := function.__globals__.get(step.argval))
            elif step.opname in ("LOAD_ATTR", "LOAD_METHOD") and self._is_own_module(owner):
                yield (owner := vars(owner).get(step.argval))
            elif step.opname != "EXTENDED_ARG":
                owner = None

    def _is_own_module(self, value: Any) -> bool:
        return isinstance(value, ModuleType) and self._is_own(value.__name__)


def _instructions(code: CodeType) -> Iterator[dis.Instruction]:
    yield from dis.get_instructions(code)
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _instructions(constant)
