"""A hash of a user's class: its methods' source, and the numbers and texts that it sets.

A hash of the whole file would make an edit of any line, such as more replicates in a script, look
like an edit of the class. What the class reads from elsewhere is left to recurrence.py.
"""

import ast
import hashlib
import inspect
import sys
from typing import Any


def fingerprint(cls: type) -> str:
    """Empty for cipsim's own classes, which its version stands for."""
    if cls.__module__.startswith("cipsim."):
        return ""
    libraries = {"cipsim", *sys.stdlib_module_names}
    bases = (base for base in cls.__mro__ if base.__module__.partition(".")[0] not in libraries)
    parts = [
        (name, _source(member) if inspect.isfunction(member) else member)
        for base in bases
        for name, member in vars(base).items()
        if inspect.isfunction(member)
        or (isinstance(member, float | int | str) and name[:2] != "__")
    ]
    return hashlib.sha256(ascii(parts).encode()).hexdigest()


def _source(method: Any) -> str:
    """Without comments or layout. Code from a pipe or `exec` has none."""
    try:
        text = inspect.getsource(method)
        return ast.dump(ast.parse(f"class Indented:\n{text}" if text[0].isspace() else text))
    except (OSError, SyntaxError):
        return ""
