"""The mechanisms that `compare` or `batch` is asked to run."""

from collections.abc import Sequence

from cipsim.errors import InputError, shown
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import find_mechanism
from cipsim.registry import name_of

Lineup = dict[str, type[Mechanism]]


def line_up(mechanisms: object) -> Lineup:
    """Classes by name, in the order given, from names or classes."""
    if isinstance(mechanisms, str) or not isinstance(mechanisms, Sequence) or not mechanisms:
        raise InputError(
            f"mechanisms: {shown(mechanisms)} is not a list of mechanisms. "
            'Give at least one, such as ["contract", "equal"].'
        )
    lineup: Lineup = {}
    for mechanism in map(find_mechanism, mechanisms):
        if (name := name_of(mechanism)) in lineup:
            raise InputError(f"mechanisms: {name!r} is there twice. Give each one once.")
        lineup[name] = mechanism
    return lineup
