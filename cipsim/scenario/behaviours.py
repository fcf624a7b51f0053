"""From a behaviour's name and options, as a file gives them, to an object."""

import inspect
from collections.abc import Mapping
from typing import Any

from cipsim import registry
from cipsim.errors import InputError, shown, suggestion


def make_behaviour(name: str, /, **options: Any) -> Any:
    """A registered behaviour, to give to an owner: `make_behaviour("mimic", acts_as=(2, 1))`."""
    return build_behaviour(name, options, levels=None)


def build_behaviour(name: str, options: Mapping[str, Any], levels: tuple[int, int] | None) -> Any:
    """A Behaviour, checked against the scenario's (M, K) levels. The caller adds the place."""
    cls = registry.find("behaviour", name)
    signature = inspect.signature(cls).parameters
    named = {
        key: option
        for key, option in signature.items()
        if option.kind not in (option.VAR_KEYWORD, option.VAR_POSITIONAL)
    }
    if not any(option.kind is option.VAR_KEYWORD for option in signature.values()):
        for key in sorted(options.keys() - named.keys()):
            remedy = suggestion(key, named) if named else "Remove it."
            raise InputError(f"the behaviour {name!r} has no option {shown(key)}. {remedy}")
    for key, option in named.items():
        if option.default is option.empty and key not in options:
            raise InputError(f"the behaviour {name!r} needs the option {key!r}. Add it.")
    try:
        behaviour = cls(**options)
        if levels:
            behaviour.check(*levels)
    except InputError:
        raise
    except (TypeError, ValueError) as error:
        raise InputError(
            f"the behaviour {name!r} refuses its options ({error}). Correct them."
        ) from error
    return behaviour
