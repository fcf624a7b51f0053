"""A hash of a user's class: its methods' source, and the helpers and values that they name.

A hash of the whole file would make an edit of any line, such as more replicates in a script or
a second mechanism beside the first, look like an edit of the class.
"""

import ast
import hashlib
import inspect
import sys
from collections.abc import Iterator, Mapping
from contextlib import suppress
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from cipsim.studies.workers.shipping import is_library

_PLAIN = (type(None), int, float, complex, str, bytes, range, np.generic)
# Where wrappers keep what they wrap: properties, partials, caches, static and class methods.
_WRAPPED = ("fget", "func", "args", "keywords", "__wrapped__")


def fingerprint(cls: type) -> str:
    """Empty for cipsim's own classes, which its version stands for."""
    if cls.__module__.startswith("cipsim."):
        return ""
    # An installed plug-in's package is the user's too.
    own = {base.__module__.partition(".")[0] for base in cls.__mro__} - {"cipsim"}
    own -= sys.stdlib_module_names
    digest, waiting = hashlib.sha256(), list[Any]([cls])
    seen: dict[int, Any] = {}  # holding each object keeps its id from being used again
    while waiting:
        value = waiting.pop()
        label = value if isinstance(value, _PLAIN) else type(value).__name__
        digest.update(ascii(label).encode() + b"\n")
        if label is not value and (id(value) not in seen or isinstance(value, tuple)):
            seen[id(value)] = value
            waiting += _parts(value, own)
    return digest.hexdigest()


def _parts(value: Any, own: set[str]) -> list[Any]:
    def is_own(module: str | None) -> bool:
        return str(module).partition(".")[0] in own or not is_library(module)

    if isinstance(value, list | tuple | np.ndarray):
        return [value.tolist()] if isinstance(value, np.ndarray) else [len(value), *value]
    if isinstance(value, Mapping):
        return list(value.items())
    if isinstance(value, set | frozenset):
        return sorted(ascii(item) for item in value if isinstance(item, (*_PLAIN, tuple)))
    if isinstance(value, FunctionType) and is_own(value.__globals__.get("__name__")):
        names = sorted({name for code in _nested(value.__code__) for name in code.co_names})
        found = [value.__globals__.get(name) for name in names]
        helpers = [vars(one) for one in found if inspect.ismodule(one) and is_own(one.__name__)]
        found += [module.get(name) for module in helpers for name in names]
        for cell in value.__closure__ or ():
            with suppress(ValueError):  # not yet assigned
                found.append(cell.cell_contents)
        return [_source(value.__code__), value.__defaults__, value.__kwdefaults__, *found]
    if isinstance(value, type) and is_own(value.__module__):
        # What Python itself keeps in a class has such names, and it adds some of them later.
        members = vars(value).items()
        return [value.__bases__, *(m for m in members if m[0][:2] != "__" or callable(m[1]))]
    if isinstance(value, type | ModuleType | FunctionType):
        return [value.__name__]
    if is_own(type(value).__module__):
        return [type(value), getattr(value, "__dict__", None)]
    return [inspect.getattr_static(value, name, None) and getattr(value, name) for name in _WRAPPED]


def _source(code: CodeType) -> Any:
    """Without comments or layout. Code from a pipe or `exec` has none, and stands for itself."""
    try:
        text = inspect.getsource(code)
        return ast.dump(ast.parse(f"class Indented:\n{text}" if text[0].isspace() else text))
    except (OSError, SyntaxError):
        return [(one.co_code, one.co_consts, one.co_names) for one in _nested(code)]


def _nested(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _nested(constant)
