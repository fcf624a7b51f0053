"""The names by which files and commands refer to behaviours, mechanisms and measures.

Files only look names up here. Code arrives through `register`, `load_plugin` or an installed
package's `cipsim.plugins` entry point.
"""

import hashlib
import importlib
import importlib.util
import inspect
import re
import sys
from collections.abc import Iterator, Mapping
from functools import cache
from importlib.metadata import entry_points
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar

from cipsim.errors import InputError, located, shown, suggestion
from cipsim.negotiation import behaviours, measures
from cipsim.negotiation.mechanisms import (
    benchmarks,
    contract,
    knapsack,
    optimal,
    posted,
    spot_check,
    triage,
)
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.options import check_options
from cipsim.negotiation.options import name_of as name_of

_Class = TypeVar("_Class", bound=type)

_KINDS = ("behaviour", "mechanism", "measure")
_BUILT_IN_MODULES = (
    behaviours,
    measures,
    contract,
    posted,
    benchmarks,
    knapsack,
    triage,
    spot_check,
    optimal,
)

# Any other built-in name gives way to a user's class, which may have had it first.
RESERVED = {
    "behaviour": {
        "truthful",
        "mimic",
        "overstate",
        "understate",
        "greedy",
        "noisy",
        "refuse",
        "absent",
    },
    "mechanism": {"contract", "posted", "equal", "proportional", "claims", "informed"},
    "measure": {*measures.RESERVED_NAMES.split()},
}


def _named_classes(module: ModuleType) -> Iterator[Any]:
    for cls in filter(inspect.isclass, list(vars(module).values())):
        is_own = cls.__module__ == module.__name__ and "name" in vars(cls)
        if is_own and getattr(cls, "kind", None) in _KINDS:
            yield cls


BUILT_IN = [cls for module in _BUILT_IN_MODULES for cls in _named_classes(module)]
_classes = {kind: {cls.name: cls for cls in BUILT_IN if cls.kind == kind} for kind in _KINDS}


def register(cls: _Class) -> _Class:
    """Make a Behaviour, Mechanism or Measure subclass known by its `name`. Works as a decorator.

    Registering a name again replaces your earlier class.
    """
    kind = getattr(cls, "kind", None)
    if not isinstance(cls, type) or kind not in _KINDS:
        raise InputError(
            f"register: {shown(cls)} is not a class that can be registered. "
            "Pass a subclass of cipsim.Behaviour, cipsim.Mechanism or cipsim.Measure."
        )
    name = vars(cls).get("name")
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][\w-]*", name):
        raise InputError(
            f"register: {cls.__name__} needs a name of its own, in letters, digits, _ and -. "
            f'Add a line such as name = "{cls.__name__.lower()}" to the class.'
        )
    if name in RESERVED[kind] and cls not in BUILT_IN:
        what = "name in results" if kind == "measure" else kind
        raise InputError(
            f"register: {cls.__name__}: {name!r} is a built-in {what}. Choose another name."
        )
    _classes[kind][name] = cls
    return cls


def find(kind: str, name: str) -> Any:
    """The class of this kind ("behaviour", "mechanism" or "measure") with this name."""
    _load_entry_points()
    if name not in _classes[kind]:
        raise InputError(
            f"there is no {kind} {shown(name)}. {suggestion(name, names(kind))} "
            "Load one of your own with --plugin or cipsim.register."
        )
    return _classes[kind][name]


def names(kind: str) -> list[str]:
    """Every name of this kind, in an order that does not depend on what was imported first."""
    _load_entry_points()
    built_in = [cls.name for cls in BUILT_IN if cls.kind == kind and not is_replaced(cls)]
    return built_in + sorted(_classes[kind].keys() - set(built_in))


def is_replaced(cls: Any) -> bool:
    """Whether another class has since been registered under this one's name."""
    return _classes[cls.kind].get(name_of(cls), cls) is not cls


def user_classes() -> list[type]:
    """The registered classes that a worker process would not know by itself."""
    return [cls for kind in _classes.values() for cls in kind.values() if cls not in BUILT_IN]


def find_mechanism(mechanism: object) -> type[Mechanism]:
    """The class for a name, or the class itself."""
    if isinstance(mechanism, str):
        with located("mechanism"):
            mechanism = find("mechanism", mechanism)
    if not (isinstance(mechanism, type) and issubclass(mechanism, Mechanism)):
        raise InputError(
            f"mechanism: {shown(mechanism)} is not a mechanism. "
            "Give a name, or a subclass of cipsim.Mechanism (the class, not an instance)."
        )
    if mechanism.__abstractmethods__:
        raise InputError(
            f"the mechanism {name_of(mechanism)!r}: it has no solve(self, requests). Define it."
        )
    return mechanism


def make_behaviour(name: str, /, **options: Any) -> behaviours.Behaviour:
    """A registered behaviour, to give to an owner: `make_behaviour("mimic", acts_as=(2, 1))`."""
    return build_behaviour(name, options, levels=None)


def build_behaviour(
    name: str, options: Mapping[str, Any], levels: tuple[int, int] | None
) -> behaviours.Behaviour:
    """A Behaviour, checked against the scenario's (M, K) levels. The caller adds the place."""
    cls, who = find("behaviour", name), f"the behaviour {name!r}"
    check_options(who, list(inspect.signature(cls).parameters.values()), options)
    try:
        behaviour: behaviours.Behaviour = cls(**options)
        if levels:
            behaviour.check(*levels)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(f"{who} refuses its options ({error}). Correct them.") from error
    return behaviour


def load_plugin(module_or_file: str) -> None:
    """Import a module or a .py file, and register the named classes that it defines."""
    try:
        if module_or_file.endswith(".py"):
            module = _import_file(Path(module_or_file))
        else:
            module = importlib.import_module(module_or_file)
        for cls in _named_classes(module):
            register(cls)
    except Exception as error:
        raise InputError(
            f"plug-in {shown(module_or_file)} did not load ({type(error).__name__}: {error}). "
            "Give an installed module or a .py file that Python can run."
        ) from error


def _import_file(path: Path) -> ModuleType:
    # A name of its own, so that a file called random.py hides nothing.
    name = "cipsim_plugin_" + hashlib.sha256(bytes(path.resolve())).hexdigest()[:12]
    spec = importlib.util.spec_from_file_location(name, path)
    if spec is None or spec.loader is None:
        raise ImportError(f"{path} is not a Python file")
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    spec.loader.exec_module(module)
    return module


@cache
def _load_entry_points() -> None:
    for entry in entry_points(group="cipsim.plugins"):
        load_plugin(entry.module)
        if entry.attr and isinstance(target := entry.load(), type):
            register(target)
