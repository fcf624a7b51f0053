"""The one interface through which the protocol asks its owners, and the rules for their answers."""

from collections.abc import Sequence
from math import inf
from typing import Any, Protocol

import numpy as np

from cipsim.arguments import is_real_number
from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError, shown
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.lotteries import Lotteries
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.options import name_of


class Owners(Protocol):
    """A claim is a type's index, or −1 for no request. A pick is a level, or 0 for a refusal."""

    def claims(self) -> Ints: ...

    def bids(self) -> Floats:
        """After the claims. NaN where there is no request."""

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        """`rows[i]` picks from `offers[which[i]]`."""

    def pick(self, row: int, offer: Offer) -> int: ...

    def lottery(self, row: int, lotteries: Lotteries) -> int:
        """The claim whose lottery it takes."""


def claim_of(behaviour: Behaviour, owner: Any) -> int:
    claim = behaviour.request(owner)
    return -1 if claim is None else _index_of(claim, behaviour, owner, ", or None to stay away")


def lottery_of(behaviour: Behaviour, owner: Any, lotteries: Lotteries) -> int:
    claim = behaviour.choose_lottery(owner, lotteries.seen_by(owner.preferences))
    return _index_of(claim, behaviour, owner)


def bid_of(behaviour: Behaviour, owner: Any) -> float:
    if owner.claimed_type is None:
        return np.nan
    bid = behaviour.bid(owner)
    if is_real_number(bid) and 0 <= bid < inf:
        return float(bid)
    raise _fault(behaviour, owner, f"bid {shown(bid)}. Return a finite number from 0 up.")


def pick_of(behaviour: Behaviour, owner: Any, offer: Offer) -> int:
    level = behaviour.pick(owner, offer.seen_by(owner.preferences))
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


def _index_of(claim: Any, behaviour: Behaviour, owner: Any, or_else: str = "") -> int:
    try:
        return int(owner.parameters.index_of[tuple(claim)])
    except (KeyError, TypeError):
        raise _fault(
            behaviour,
            owner,
            f"claimed {shown(claim)}, which is not a type. Return levels from (1, 1) to "
            f"{owner.parameters.levels}{or_else}.",
        ) from None


def _fault(behaviour: Behaviour, owner: Any, what: str) -> InputError:
    name = getattr(owner, "name", None)
    whose = f"an owner of type {tuple(owner.true_type)}" if name is None else f"owner {shown(name)}"
    return InputError(f"the behaviour {name_of(type(behaviour))!r} of {whose} {what}")
