"""The names by which files and commands refer to behaviours, mechanisms and measures.

Files only look names up here. Code arrives through `register`, `load_plugin` or an installed
package's `cipsim.plugins` entry point.
"""

import inspect
import re
from collections.abc import Mapping
from functools import cache
from typing import Any, TypeVar

from cipsim.errors import InputError, located, shown, suggestion
from cipsim.negotiation import behaviours, measures
from cipsim.negotiation.mechanisms import (
    benchmarks,
    contract,
    grants,
    knapsack,
    optimal,
    posted,
    spot_check,
    triage,
)
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.mechanisms.tariff import mechanism as tariff
from cipsim.negotiation.options import check_options
from cipsim.negotiation.options import name_of as name_of
from cipsim.negotiation.plug_ins import KINDS, import_plugin, installed_classes, named_classes

_Class = TypeVar("_Class", bound=type)

_BUILT_IN_MODULES = (
    behaviours,
    measures,
    contract,
    posted,
    benchmarks,
    knapsack,
    triage,
    tariff,
    spot_check,
    optimal,
)

BUILT_IN = [cls for module in _BUILT_IN_MODULES for cls in named_classes(module)]
_classes = {kind: {cls.name: cls for cls in BUILT_IN if cls.kind == kind} for kind in KINDS}
_RESERVED = {kind: set(classes) for kind, classes in _classes.items()}
# A grant programme has these in place of the other built-in mechanisms.
FOR_GRANTS = {cls.name: cls for cls in named_classes(grants)}
_RESERVED["mechanism"].update(FOR_GRANTS)
_RESERVED["measure"] = set(measures.RESERVED_NAMES.split())


def register(cls: _Class) -> _Class:
    """Make a Behaviour, Mechanism or Measure subclass known by its `name`. Works as a decorator.

    Registering a name again replaces your earlier class.
    """
    kind = getattr(cls, "kind", None)
    if not isinstance(cls, type) or kind not in KINDS:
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
    _refuse_built_in_name(cls)
    _classes[kind][name] = cls
    return cls


def find(kind: str, name: str) -> Any:
    """The class of this kind ("behaviour", "mechanism" or "measure") with this name."""
    _load_entry_points()
    if name not in _classes[kind]:
        raise _unknown(kind, name, names(kind))
    return _classes[kind][name]


def names(kind: str) -> list[str]:
    """Every name of this kind, in an order that does not depend on what was imported first."""
    _load_entry_points()
    built_in = [cls.name for cls in BUILT_IN if cls.kind == kind]
    return built_in + sorted(_classes[kind].keys() - set(built_in))


def is_built_in(cls: type) -> bool:
    return cls in BUILT_IN or cls in FOR_GRANTS.values()


def is_replaced(cls: Any) -> bool:
    """Whether another class has since been registered under this one's name."""
    return _classes[cls.kind].get(name_of(cls), cls) is not cls


def user_classes() -> list[type]:
    """The registered classes that a worker process would not know by itself."""
    return [cls for kind in _classes.values() for cls in kind.values() if cls not in BUILT_IN]


def mechanism_names(for_grants: bool) -> list[str]:
    """Those that a scenario with or without [grant] can run."""
    if not for_grants:
        return names("mechanism")
    return [*FOR_GRANTS, *(one for one in names("mechanism") if one not in _RESERVED["mechanism"])]


def suited_mechanism(mechanism: object, for_grants: bool) -> type[Mechanism]:
    """The class for a name or a class, in a scenario with or without [grant]."""
    if isinstance(mechanism, type) and is_built_in(mechanism):
        mechanism = name_of(mechanism)
    if not isinstance(mechanism, str):
        return find_mechanism(mechanism)
    if for_grants and mechanism in FOR_GRANTS:
        chosen: type[Mechanism] = FOR_GRANTS[mechanism]
        return chosen
    if mechanism in (suited := mechanism_names(for_grants)):
        return find_mechanism(mechanism)
    if mechanism not in _RESERVED["mechanism"]:
        raise _unknown("mechanism", mechanism, suited)
    if for_grants:
        raise InputError(
            f"{mechanism!r} has no meaning in a grant programme. Choose from: {', '.join(suited)}."
        )
    raise InputError(
        f"{mechanism!r} awards grants, and the scenario has no [grant]. Add that table, or choose "
        f"from: {', '.join(suited)}."
    )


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
    _refuse_built_in_name(mechanism)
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
    for cls in named_classes(import_plugin(module_or_file)):
        with located(f"plug-in {shown(module_or_file)}"):
            register(cls)


def _unknown(kind: str, name: str, known: list[str]) -> InputError:
    return InputError(
        f"there is no {kind} {shown(name)}. {suggestion(name, known)} "
        "Load one of your own with --plugin or cipsim.register."
    )


def _refuse_built_in_name(cls: Any) -> None:
    """Results, options and warnings go by the name, so it must mean one class everywhere."""
    name = name_of(cls)
    if name in _RESERVED[cls.kind] and not is_built_in(cls):
        what = "name in results" if cls.kind == "measure" else cls.kind
        raise InputError(
            f"the class {cls.__name__}: {name!r} is a built-in {what}. "
            f'Give yours another, such as name = "my_{name}", and use that in your files.'
        )


@cache
def _load_entry_points() -> None:
    for cls in installed_classes():
        register(cls)
