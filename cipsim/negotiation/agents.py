"""A negotiation among Mesa agents, each of which answers for itself."""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from functools import cached_property
from random import Random
from typing import Any

import mesa
import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError, shown
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.lotteries import Lotteries
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.owners import bid_of, claim_of, lottery_of, pick_of
from cipsim.negotiation.protocol import Negotiation
from cipsim.negotiation.record import CENTER_NAME, Phase
from cipsim.negotiation.result import Result
from cipsim.scenario.streams import Stream, generator
from cipsim.theory.attack import choose_target
from cipsim.theory.parameters import OwnerType, Parameters
from cipsim.theory.preferences import Preferences


class ControlCenter(mesa.Agent):
    """Holds the mechanism. It gets beliefs, requests and picks, and never reads an owner."""

    model: "AgentModel"
    name = CENTER_NAME

    @property
    def mechanism(self) -> Mechanism:
        return self.model.negotiation.mechanism

    @property
    def utility(self) -> float:
        """What it would get if the contracts on the table were signed. Only observers read it."""
        return self.model.negotiation.standing.cc_utility


class Owner(mesa.Agent):
    """Holds a true type, and speaks through its `behaviour`. Either may be set between steps."""

    model: "AgentModel"

    def __init__(
        self, model: "AgentModel", row: int, true_type: OwnerType, behaviour: Behaviour
    ) -> None:
        super().__init__(model)
        self.row, self._true_type, self._draws = row, true_type, 0
        self.parameters: Parameters = model.negotiation.scenario.parameters
        self.behaviour = behaviour if behaviour.stateless else deepcopy(behaviour)
        self.claimed_type: OwnerType | None = None

    def request(self) -> int:
        """The index of the claimed type, or −1 for no request."""
        claim = claim_of(self.behaviour, self)
        self.claimed_type = None if claim < 0 else self.parameters.types[claim]
        return claim

    def pick(self, offer: Offer) -> int:
        """The level picked, or 0 for a refusal."""
        return pick_of(self.behaviour, self, offer)

    @property
    def true_type(self) -> OwnerType:
        return self._true_type

    @true_type.setter
    def true_type(self, levels: Any) -> None:
        try:
            index = self.parameters.index_of[tuple(levels)]
        except (KeyError, TypeError):
            raise InputError(
                f"owner {shown(self.name)}: true_type: {shown(levels)} is not a type. "
                f"Give levels from (1, 1) to {self.parameters.levels}."
            ) from None
        self.model.negotiation.set_true_type(self.row, index)
        self._true_type = self.parameters.types[index]

    @property
    def preferences(self) -> Preferences:
        return self.model.negotiation.population.preferences_of(self.row)

    def draw(self) -> float:
        """This owner's next uniform number in [0, 1). Much cheaper than a first use of `rng`."""
        self._draws += 1
        return float(self.model.noise(self._draws)[self.row])

    @cached_property
    def rng(self) -> np.random.Generator:
        """This owner's own stream: what others draw does not move it."""
        return generator(self.model.negotiation.seed, Stream.OWNER, self.row)

    @cached_property
    def random(self) -> Random:
        return Random(int(self.rng.integers(2**63)))

    @property
    def name(self) -> str:
        return self.model.negotiation.population.names[self.row]

    @property
    def scale(self) -> float:
        return float(self.model.negotiation.population.scale[self.row])

    @property
    def exposure(self) -> float:
        return float(self.model.negotiation.population.exposure[self.row])

    @property
    def required(self) -> bool:
        return bool(self.model.negotiation.population.required[self.row])

    @property
    def operator(self) -> str:
        return self.model.negotiation.population.operators[self.row]

    @property
    def kept(self) -> Mapping[str, str]:
        """Its cells in the roster's kept columns."""
        columns = self.model.negotiation.population.inventory.kept
        return {header: cells[self.row] for header, cells in columns.items()}

    @property
    def utility(self) -> float:
        """What it would get if the contracts on the table were signed."""
        return float(self.model.negotiation.standing.utilities[self.row])


class Attacker(mesa.Agent):
    """Strikes one asset after the signing. It knows the true types, and what each asset got."""

    model: "AgentModel"
    name = "attacker"

    def __init__(self, model: "AgentModel", strategic: float) -> None:
        super().__init__(model)
        self._strategic = strategic
        self.target: Owner | None = None

    @cached_property
    def rng(self) -> np.random.Generator:
        """Its own stream, so that it has the same luck under every mechanism."""
        return generator(self.model.negotiation.seed, Stream.ATTACKER)

    def strike(self, open_risks: Floats) -> int:
        """The target's row."""
        self.target = self.model.owners[choose_target(open_risks, self._strategic, self.rng)]
        return self.target.row


class AgentModel(mesa.Model):
    """A control center, an agent for each owner, and any attacker. `phase` is the last done."""

    def __init__(self, negotiation: Negotiation) -> None:
        super().__init__(rng=negotiation.seed)
        self.negotiation, self._agents_made = negotiation, 0
        self._noise: dict[int, Floats] = {}
        population, types = negotiation.population, negotiation.scenario.parameters.types
        self.center = ControlCenter(self)
        traits = zip(population.true_types.tolist(), population.behaviours, strict=True)
        self.owners = [
            Owner(self, row, types[index], behaviour)
            for row, (index, behaviour) in enumerate(traits)
        ]
        negotiation.owners = _EachAgent(self.owners)
        self.attacker: Attacker | None = None
        if population.strategic is not None:
            self.attacker = Attacker(self, population.strategic)
            negotiation.attacker = self.attacker.strike

    def register_agent(self, agent: mesa.Agent) -> None:
        super().register_agent(agent)
        # Mesa 3.3 numbers agents in a global table, which would keep this model alive for ever.
        getattr(mesa.Agent, "_ids", {}).pop(self, None)
        self._agents_made += 1
        agent.unique_id = self._agents_made

    def step(self) -> None:
        self.negotiation.step()
        self.running = self.negotiation.next_phase is not None

    @property
    def phase(self) -> Phase | None:
        return self.negotiation.phase

    @property
    def round(self) -> int:
        """The number of solve phases so far."""
        return len(self.negotiation.rounds)

    def result(self) -> Result:
        """Run to the end, if need be, and return the result."""
        while self.negotiation.next_phase is not None:
            self.step()
        return self.snapshot()

    def snapshot(self) -> Result:
        """The record so far. Its measures are those of the contracts now on the table."""
        return self.negotiation.result([type(owner.behaviour) for owner in self.owners])

    def noise(self, draw: int) -> Floats:
        """Every owner's uniform number for its draw of this number."""
        if draw not in self._noise:
            stream = generator(self.negotiation.seed, Stream.NOISE, draw)
            self._noise[draw] = stream.random(len(self.owners))
        return self._noise[draw]


class _EachAgent:
    def __init__(self, agents: Sequence[Owner]) -> None:
        self._agents = agents

    def claims(self) -> Ints:
        return np.array([agent.request() for agent in self._agents])

    def bids(self) -> Floats:
        return np.array([bid_of(agent.behaviour, agent) for agent in self._agents])

    def lottery(self, row: int, lotteries: Lotteries) -> int:
        return lottery_of(self._agents[row].behaviour, self._agents[row], lotteries)

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        agents, turns = self._agents, zip(rows.tolist(), which.tolist(), strict=True)
        return np.array([agents[row].pick(offers[i]) for row, i in turns], np.int64)

    def pick(self, row: int, offer: Offer) -> int:
        return self._agents[row].pick(offer)
