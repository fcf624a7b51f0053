"""A mechanism's constructor: the options that it takes, and whether it can be called."""

import inspect
from collections.abc import Mapping
from functools import lru_cache
from typing import Any

from cipsim.errors import InputError
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.options import check_options, name_of

NO_PROGRAMME = (
    "its constructor does not take and keep `programme`. Write def __init__(self, programme, ...), "
    "with any options after it, and call super().__init__(programme)."
)


def check_constructor(mechanism: type[Mechanism], options: Mapping[str, Any]) -> None:
    """Refuse a class that cannot be made from a programme and these options."""
    who, arguments = f"the mechanism {name_of(mechanism)!r}", _arguments(mechanism)
    if (
        not arguments
        or arguments[0].kind > inspect.Parameter.VAR_POSITIONAL
        or (arguments[0].name != "programme" and arguments[0].name in options)
        or "programme" in [argument.name for argument in arguments[1:]]
    ):
        raise InputError(f"{who}: {NO_PROGRAMME}")
    check_options(who, arguments[1:], options)


def whole_options(mechanism: type[Mechanism]) -> list[str]:
    """The options annotated as `int`, with or without bounds."""
    return [
        option.name
        for option in _arguments(mechanism)[1:]
        if int is getattr(option.annotation, "__origin__", option.annotation)
    ]


def option_defaults(mechanism: type[Mechanism]) -> dict[str, Any]:
    """The defaults that a scenario could also give as one value: numbers, text, true or false."""
    options = _arguments(mechanism)[1:]
    return {one.name: one.default for one in options if isinstance(one.default, float | int | str)}


@lru_cache(maxsize=64)  # every run asks again
def _arguments(mechanism: type) -> list[inspect.Parameter]:
    try:  # `from __future__ import annotations` leaves the bounds as text
        signature = inspect.signature(mechanism, eval_str=True)
    except Exception:  # such as a name that is imported only for type checkers
        signature = inspect.signature(mechanism)
    return list(signature.parameters.values())
