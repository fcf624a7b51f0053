"""The one interface through which the protocol asks its owners, and the rules for their answers."""

from collections.abc import Sequence
from typing import Any, Protocol

import numpy as np

from cipsim.arrays import Ints
from cipsim.errors import InputError, shown
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.options import name_of


class Owners(Protocol):
    """A claim is a type's index, or −1 for no request. A pick is a level, or 0 for a refusal."""

    def claims(self) -> Ints: ...

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        """`rows[i]` picks from `offers[which[i]]`."""

    def pick(self, row: int, offer: Offer) -> int: ...


def claim_of(behaviour: Behaviour, owner: Any) -> int:
    claim: Any = behaviour.request(owner)
    if claim is None:
        return -1
    try:
        return int(owner.parameters.index_of[tuple(claim)])
    except (KeyError, TypeError):
        raise _fault(
            behaviour,
            owner,
            f"claimed {shown(claim)}, which is not a type. Return levels from (1, 1) to "
            f"{owner.parameters.levels}, or None to stay away.",
        ) from None


def pick_of(behaviour: Behaviour, owner: Any, offer: Offer) -> int:
    level = behaviour.pick(owner, offer)
    if level is None:
        return 0
    if (type(level) is int or isinstance(level, np.integer)) and level in offer.levels:
        return int(level)
    raise _fault(
        behaviour,
        owner,
        f"picked {shown(level)} in round {offer.round}, which is not on its menu. "
        f"Return one of the levels {list(offer.levels)}, or None to refuse.",
    )


def _fault(behaviour: Behaviour, owner: Any, what: str) -> InputError:
    name = getattr(owner, "name", None)
    whose = f"an owner of type {tuple(owner.true_type)}" if name is None else f"owner {shown(name)}"
    return InputError(f"the behaviour {name_of(type(behaviour))!r} of {whose} {what}")
