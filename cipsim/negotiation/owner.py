"""The agent that owns an infrastructure."""

from copy import deepcopy
from functools import cached_property
from random import Random
from typing import TYPE_CHECKING, Any

import mesa
import numpy as np

from cipsim.errors import InputError, shown
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.offer import Offer
from cipsim.registry import name_of
from cipsim.scenario.streams import Stream, generator
from cipsim.theory.parameters import OwnerType, Parameters

if TYPE_CHECKING:
    from cipsim.negotiation.model import NegotiationModel


class Owner(mesa.Agent):
    """Holds a true type, and speaks through its `behaviour`, which may be swapped between steps."""

    model: "NegotiationModel"
    _draws = 0

    def __init__(
        self, model: "NegotiationModel", row: int, true_type: OwnerType, behaviour: Behaviour
    ) -> None:
        super().__init__(model)
        self.row = row
        self.true_type = true_type
        self.behaviour = behaviour if behaviour.stateless else deepcopy(behaviour)

    def request(self) -> int:
        """The index of the claimed type, or −1 for no request."""
        claim: Any = self.behaviour.request(self)
        if claim is None:
            return -1
        index_of = self.model.parameters.index_of
        try:
            return index_of[claim if isinstance(claim, tuple) else tuple(claim)]
        except (KeyError, TypeError):
            raise self._fault(
                f"claimed {shown(claim)}, which is not a type. Return levels from (1, 1) to "
                f"{self.parameters.levels}, or None to stay away."
            ) from None

    def pick(self, offer: Offer) -> int:
        """The level picked, or 0 for a refusal."""
        level = self.behaviour.pick(self, offer)
        if level is None:
            return 0
        if (type(level) is int or isinstance(level, np.integer)) and level in offer.levels:
            return level
        raise self._fault(
            f"picked {shown(level)} in round {offer.round}, which is not on its menu. "
            f"Return one of the levels {list(offer.levels)}, or None to refuse."
        )

    def draw(self) -> float:
        """This owner's next uniform number in [0, 1). Much cheaper than a first use of `rng`."""
        self._draws += 1
        return float(self.model.noise(self._draws)[self.row])

    @cached_property
    def rng(self) -> np.random.Generator:
        """This owner's own stream: what others draw does not move it."""
        return generator(self.model.run_seed, Stream.OWNER, self.row)

    @cached_property
    def random(self) -> Random:
        return Random(int(self.rng.integers(2**63)))

    @property
    def name(self) -> str:
        return self.model.population.names[self.row]

    @property
    def parameters(self) -> Parameters:
        return self.model.parameters

    @property
    def utility(self) -> float:
        """What it would get if the contracts on the table were signed."""
        return float(self.model.standing.utilities[self.row])

    def _fault(self, what: str) -> InputError:
        return InputError(
            f"the behaviour {name_of(type(self.behaviour))!r} of owner {shown(self.name)} {what}"
        )
