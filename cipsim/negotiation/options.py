"""What users' classes have in common: a name, and options that a file gives their constructor."""

import inspect
from collections.abc import Mapping, Sequence
from typing import Annotated, Any, get_origin

from pydantic import TypeAdapter, ValidationError

from cipsim.errors import InputError, shown, suggestion
from cipsim.scenario.shapes import cause_of


def name_of(cls: type) -> str:
    """A class's own name, or its Python name if it only inherits one."""
    return str(vars(cls).get("name", cls.__name__))


def check_options(
    who: str, arguments: Sequence[inspect.Parameter], options: Mapping[str, Any]
) -> None:
    """Refuse an unknown option, a missing one, or one outside its `Annotated` bounds."""
    named = {
        one.name: one for one in arguments if one.kind not in (one.VAR_KEYWORD, one.VAR_POSITIONAL)
    }
    if not any(one.kind is one.VAR_KEYWORD for one in arguments):
        for key in sorted(options.keys() - named.keys()):
            remedy = suggestion(key, named) if named else "Remove it."
            raise InputError(f"{who} has no option {shown(key)}. {remedy}")
    for key, argument in named.items():
        if key not in options:
            if argument.default is argument.empty:
                raise InputError(f"{who} needs the option {key!r}. Add it.")
        elif get_origin(argument.annotation) is Annotated:
            try:
                TypeAdapter(argument.annotation).validate_python(options[key])
            except ValidationError as error:
                raise InputError(f"{key}: {cause_of(error.errors()[0])}") from None
