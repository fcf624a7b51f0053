"""The one interface of mechanisms, and all that a mechanism gets to know."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import ClassVar, NamedTuple

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.errors import InputError
from cipsim.negotiation.grants.projects import projects_of
from cipsim.negotiation.inspections import Inspector
from cipsim.negotiation.lotteries import GivenTable
from cipsim.negotiation.plans import Choices, Plan, SharedMenu
from cipsim.scenario.grants import GrantRules
from cipsim.scenario.streams import Stream, generator
from cipsim.theory.beliefs import expectation, joint
from cipsim.theory.exclusion import criticality_keys, priority_order, required_first, score_keys
from cipsim.theory.grants.terms import Projects
from cipsim.theory.own_beta import BetaRanges
from cipsim.theory.parameters import Inspection, Parameters
from cipsim.theory.protection import Protection
from cipsim.theory.world import World


class HiddenFacts(NamedTuple):
    """What only a mechanism that declares `needs_true_types` is told."""

    types: Ints
    betas: Floats


@dataclass(frozen=True, eq=False)
class Programme:
    """What the center knows before anyone speaks. Arrays have a row for each asset."""

    parameters: Parameters
    budget: float
    p: Floats  # declared beliefs about vulnerability
    q: Floats  # and about criticality
    scale: Floats
    exposure: Floats
    required: Bools
    kept: Mapping[str, Sequence[str]]  # a roster's cells, by header
    operators: Sequence[str] | None
    constraints: str
    exclusion: str
    tie_order: Ints  # every row; of two that tie, the earlier here is served first
    learning: bool
    inspection: Inspection | None
    level_names: Mapping[str, Sequence[str]]  # by axis
    strategic: float | None  # the chance that the attacker chooses its target, if there is one
    grant: GrantRules | None  # in a grant programme
    world: World  # as the center assumes it; the true one with `needs_true_types`
    _carried_beliefs: Floats | None
    _seed: int
    _hidden: HiddenFacts | None
    consulted: set[str] = field(default_factory=set)  # "priority", "chance" and streams, once read

    @property
    def true_types(self) -> Ints:
        """(N, 2) levels, for a mechanism that declares `needs_true_types`."""
        return self._hidden_facts.types

    @property
    def true_betas(self) -> Floats:
        """Each owner's own β, for such a mechanism."""
        return self._hidden_facts.betas

    @property
    def beta(self) -> float:
        return self.world.beta

    @property
    def beta_spread(self) -> float:
        return self.world.beta_spread

    @property
    def curvature(self) -> float:
        return self.world.curvature

    @property
    def protection(self) -> Protection:
        return self.world.protection

    @cached_property
    def beliefs(self) -> Floats:
        """(N, M·K) joint beliefs. From the second year on, they say more than `p` and `q`."""
        carried = self._carried_beliefs
        return frozen(joint(self.p, self.q) if carried is None else carried)

    @property
    def priority(self) -> Ints:
        """Every row, from the last to be excluded to the first."""
        self.consulted.add("priority")
        return self.exclusion_order

    @cached_property
    def expected_risk(self) -> Floats:
        """By the declared beliefs."""
        return frozen(self.exposure * expectation(self.beliefs, self.parameters.type_risks))

    @cached_property
    def projects(self) -> Projects:
        """In a grant programme: each one's `costs` and `benefits`."""
        if not self.grant:
            raise InputError("it reads projects, which only a grant programme has. Add [grant].")
        return projects_of(self, self.beliefs, self.protection)

    def order_by(self, scores: Floats) -> Ints:
        """Every row: the required first, then from the highest score, then by `tie_order`."""
        return self._ordered(self.order_keys(scores))

    @cached_property
    def rng(self) -> np.random.Generator:
        """The mechanism's own random stream."""
        return self._generator(Stream.MECHANISM)

    @cached_property
    def lots(self) -> Floats:
        """A uniform number in [0, 1) for each owner's lottery, which no other's claim moves."""
        return frozen(self._generator(Stream.LOTTERY).random(len(self.p)))

    @cached_property
    def inspection_lots(self) -> Floats:
        """The like, for choosing whom to inspect."""
        return frozen(self._generator(Stream.INSPECTION).random(len(self.p)))

    # The rest is internal.

    def order_keys(self, scores: Floats) -> Floats:
        """Equal in the rows that tie in `order_by(scores)`."""
        return required_first(score_keys(scores), self.required)

    @cached_property
    def risk_keys(self) -> Floats:
        return self.order_keys(self.expected_risk / self.scale)

    @cached_property
    def exclusion_keys(self) -> Floats:
        if self.exclusion == "risk":
            return self.risk_keys
        keys = criticality_keys(self.parameters, self.q, self.exclusion)
        if self.exclusion == "likeliest":
            keys = np.column_stack([keys, score_keys(self.expected_risk / self.scale)])
        return required_first(keys, self.required)

    @cached_property
    def exclusion_order(self) -> Ints:
        """`priority`, for an observer: reading it does not say that the mechanism went by it."""
        return self._ordered(self.exclusion_keys)

    @property
    def _hidden_facts(self) -> HiddenFacts:
        if self._hidden is None:
            raise InputError(
                "it reads true types or owners' own β. Set needs_true_types = True on its class."
            )
        return self._hidden

    def _ordered(self, keys: Floats) -> Ints:
        return frozen(self.tie_order[priority_order(keys[self.tie_order])])

    def _generator(self, stream: Stream) -> np.random.Generator:
        self.consulted.update(["chance", stream.name])
        return generator(self._seed, stream)


@dataclass(frozen=True, eq=False)
class Requests:
    """The owners who asked for protection, and have neither refused nor been caught since."""

    round: int
    _programme: Programme
    _still_in: Bools
    _claims: Ints | None
    _bids: Floats | None
    _inspector: Inspector
    _reconsider: Callable[[int, GivenTable], int]

    @property
    def rows(self) -> Ints:
        return (self._still_in & ~self._inspector.caught).nonzero()[0]

    @property
    def by_priority(self) -> Ints:
        """The same rows, from the last to be excluded to the first."""
        return self.among(self._programme.priority)

    @property
    def by_tie_order(self) -> Ints:
        """The same rows, in the order that settles ties."""
        return self.among(self._programme.tie_order)

    def among(self, order: Ints) -> Ints:
        """The same rows, in this order."""
        order = np.asarray(order)
        return order[(self._still_in & ~self._inspector.caught)[order]]

    @property
    def claims(self) -> Ints:
        """(N, 2) claimed levels, with zeros for an absent owner."""
        if self._claims is None:
            raise InputError("it reads claims. Remove reads_claims = False from its class.")
        return self._claims

    @property
    def bids(self) -> Floats:
        """The most that each says it would pay for a unit, with NaN for an absent owner."""
        if self._bids is None:
            raise InputError("it reads bids. Set reads_bids = True on its class.")
        return self._bids

    def reconsider(self, row: int, table: GivenTable) -> int:
        """Show an owner each claim's lottery. Returns the flat index of the claim that it makes."""
        return self._reconsider(row, table)

    def inspect(self, row: int) -> bool:
        """Pay to check one claim, before its owner is offered anything. True if it is caught."""
        if self._claims is None:
            raise InputError("it inspects claims. Remove reads_claims = False from its class.")
        return self._inspector.inspect(row)

    @property
    def inspection_cost(self) -> float:
        """What inspections have taken from the budget so far."""
        return self._inspector.cost


class Mechanism(ABC):
    """A way to share the budget. Each run makes a new one.

    A constructor's arguments after `programme` are the options of `[mechanism.NAME]`.
    """

    kind: ClassVar[str] = "mechanism"
    name: ClassVar[str]
    needs_true_types: ClassVar[bool] = False
    reads_claims: ClassVar[bool] = True  # False withholds them, and an audit need not try them
    reads_bids: ClassVar[bool] = False  # True asks for them
    rewards_true_claims: ClassVar[bool] = False  # True vouches that no false claim pays on average

    beta_ranges: BetaRanges | None = None  # where `learn` found each owner's own β to lie

    def __init__(self, programme: Programme) -> None:
        self.programme = programme

    @abstractmethod
    def solve(self, requests: Requests) -> Plan:
        """Whom to admit this round, and what to put before them."""

    def review(self, plan: SharedMenu, picks: Ints) -> bool:
        """True signs the picks, and False solves again. A pick of 0 is a refusal."""
        return True

    def learn(self, choices: Sequence[Choices]) -> None:  # noqa: B027
        """Put into `beliefs` what each round's choices taught, for a center that plays again."""

    @cached_property
    def beliefs(self) -> Floats:
        """(N, M·K) joint beliefs, which weigh the objective. The declared ones, unless replaced."""
        return self.programme.beliefs.copy()
