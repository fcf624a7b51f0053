"""One population under one mechanism, to be negotiated again and again with other behaviours."""

import hashlib
from collections import defaultdict
from collections.abc import Container, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from cipsim.errors import InputError
from cipsim.negotiation import behaviours
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.mechanisms.contract import Contract, DesignedMenu
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import NegotiationModel, find_mechanism
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.registry import name_of
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.scenario.population import Population
from cipsim.scenario.streams import as_seed
from cipsim.theory.parameters import OwnerType

# Behaviours known to answer from the true type and the offer alone: no memory, no chance.
REFLEXES = (
    behaviours.Truthful,
    behaviours.Mimic,
    behaviours.Overstate,
    behaviours.Understate,
    behaviours.Greedy,
    behaviours.Refuse,
    behaviours.Absent,
)
_OVERHEAD = 100  # a round's fixed cost, in owners


class Turn(NamedTuple):
    """One owner's answer to one offer."""

    order: int  # among all the turns of its replay that were watched
    row: int
    offer: Offer
    pick: int | None
    state: bytes | None  # of the center; from equal states, equal picks lead to equal ends


@dataclass
class Effort:
    """A count of replays and of their work, which stands in for time and never varies."""

    replays: int = 0
    work: int = 0


@dataclass(frozen=True, eq=False)
class Game:
    scenario: Scenario
    mechanism: type[Mechanism]
    seed: int
    population: Population
    keeps_states: bool = False
    effort: Effort = field(default_factory=Effort)

    @classmethod
    def drawn(cls, scenario: Scenario, mechanism: object, seed: object) -> "Game":
        """The game of `run` with the same arguments."""
        seed = as_seed(seed)
        population = require_scenario(scenario).draw(seed)
        return cls(scenario, find_mechanism(mechanism), seed, population)

    def with_states(self) -> "Game":
        """Record the center's states, where they are known to hold all that the future needs."""
        kinds = {type(behaviour) for behaviour in self.population.behaviours}
        are_known = self.mechanism is Contract and kinds <= {*REFLEXES, behaviours.Noisy}
        return replace(self, keeps_states=are_known)

    def with_behaviours(self, swaps: Mapping[int, Behaviour]) -> "Game":
        swapped = list(self.population.behaviours)
        for row, behaviour in swaps.items():
            swapped[row] = behaviour
        return replace(self, population=replace(self.population, behaviours=swapped))

    def true_type(self, row: int) -> OwnerType:
        return self.scenario.parameters.types[self.population.true_types.item(row)]

    def play(self, watched: Container[int] | None = None) -> "Replay":
        """Negotiate to the end, and keep the turns of the `watched` rows: by default, of all."""
        replay = Replay(self, range(self.scenario.size) if watched is None else watched)
        while replay.running:
            replay.step()
        self.effort.replays += 1
        self.effort.work += replay.work
        return replay

    def repeatable_play(self) -> "Replay":
        """Play twice, to catch a plug-in whose own chance or memory would pass for a gain."""
        first, second = self.play(), self.play(watched=())
        if not np.array_equal(first.standing.resources, second.standing.resources):
            raise unrepeatable(self)
        return first


class Replay(NegotiationModel):
    def __init__(self, game: Game, watched: Container[int]) -> None:
        self._game, self._watched, self._heard = game, watched, 0
        self.turns: dict[int, list[Turn]] = defaultdict(list)
        super().__init__(game.scenario, game.mechanism, rng=game.seed)

    @property
    def work(self) -> int:
        return (len(self.owners) + _OVERHEAD) * (self.round + 1)

    @property
    def cuts(self) -> list[int]:
        """The first excluded row of each round in which `contract` left someone out."""
        plans = [one.plan for one in self.center.ledger.rounds]
        designed = [plan for plan in plans if isinstance(plan, DesignedMenu)]
        return [int(row) for plan in designed for row in plan.queue[len(plan.rows) :][:1]]

    def _draw_population(self) -> Population:
        return self._game.population

    def _ask(self, rows: Sequence[int], offers: Sequence[Offer]) -> list[int]:
        picks, watched = super()._ask(rows, offers), self._watched
        state = self._center_state() if self._game.keeps_states else None
        for i, row in enumerate(rows):
            if row in watched:
                self.turns[row].append(Turn(self._heard, row, offers[i], picks[i] or None, state))
                self._heard += 1
        return picks

    def _center_state(self) -> bytes:
        center, state = self.center, hashlib.sha256(b"%d" % self.round)
        # A noisy owner's next pick also depends on how many it has made.
        is_noisy = [type(one) is behaviours.Noisy for one in self.population.behaviours]
        asked = np.concatenate([one.plan.rows for one in center.ledger.rounds])
        picks_made = np.bincount(asked, minlength=len(is_noisy)) * is_noisy
        for part in (center.mechanism.beliefs, center.ledger.still_in, picks_made):
            state.update(part.tobytes())
        return state.digest()


def unrepeatable(game: Game) -> InputError:
    return InputError(
        f"the mechanism {name_of(game.mechanism)!r}: the same claims and picks led to different "
        "results, so replays cannot be compared. In your mechanism and behaviours, draw only "
        "from programme.rng or owner.rng, and keep nothing from one run to the next."
    )
