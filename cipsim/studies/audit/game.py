"""One population under one mechanism, to be negotiated again and again with other behaviours."""

import hashlib
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import count
from operator import itemgetter
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError
from cipsim.negotiation import behaviours, bulk
from cipsim.negotiation.lotteries import Lotteries
from cipsim.negotiation.mechanisms.contract import Contract
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.mechanisms.tariff.mechanism import Tariff
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.options import name_of
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.scenario.population import Population
from cipsim.scenario.streams import Stream, as_seed
from cipsim.studies.audit.poses import Pose, Questions, simple_poses
from cipsim.theory.parameters import OwnerType
from cipsim.theory.preferences import GivenMenu

# Work is counted in owners who answer a shared menu as one of a kind: about 2 µs each.
_ROUND_WORK, _VISIT_WORK = 100, 10
_OWN_BETA_WORK = 4  # of an owner whom nobody else is like
_PRICING_WORK = {"step": 15_000, "linear": 60_000, "exponential": 60_000}  # of `tariff`'s plans
_LOTS = Stream.INSPECTION, Stream.LOTTERY

MenuIf = Callable[[int, OwnerType, float], GivenMenu]  # for a row, had it claimed and bid so
Poses = tuple[Pose | None, ...]  # by member; None stays away
Script = tuple[int | None, ...]  # the members' picks, in the order asked; None refuses


class Strategy(NamedTuple):
    """Apply so, make the scripted picks, and then pick as the types `picks_as` would."""

    applications: Poses
    picks_as: tuple[OwnerType, ...]
    script: Script = ()

    @classmethod
    def of(cls, poses: tuple[Pose, ...]) -> "Strategy":
        """A mimicry: each member keeps its pose to the end."""
        return cls(poses, tuple([pose.acts_as for pose in poses]))

    def pose(self, member: int) -> Pose:
        """Of a member that applies."""
        pose = self.applications[member]
        assert pose is not None
        return pose

    def pick(self, turn: int, member: int, offer: Offer) -> int | None:
        if turn < len(self.script):
            return self.script[turn]
        return offer.best_for(self.picks_as[member])


@dataclass(eq=False, slots=True)
class OfferTurn:
    """One member's answer to one offer, which is judged by that member's own preferences."""

    member: int
    offer: Offer
    pick: int | None
    state: bytes | None = None  # of the center; from equal states, equal picks lead to equal ends


@dataclass(eq=False, slots=True)
class LotteryTurn:
    """One member's choice from a table of lotteries, which is judged likewise."""

    member: int
    lotteries: Lotteries
    pick: OwnerType


@dataclass
class Tally:
    """Of all replays so far. Their work stands in for time, and never varies."""

    replays: int = 0
    work: int = 0
    used_chance: bool = False
    showed_lotteries: bool = False
    lot_stream: Stream | None = None  # of the lots that the mechanism draws for each owner


@dataclass(frozen=True, eq=False)
class Game:
    scenario: Scenario
    mechanism: type[Mechanism]
    seed: int
    population: Population
    keeps_states: bool = False
    tally: Tally = field(default_factory=Tally)

    @classmethod
    def drawn(cls, scenario: Scenario, mechanism: object, seed: object) -> "Game":
        """The game of `run` with the same arguments."""
        seed, size = as_seed(seed), require_scenario(scenario).size
        if size > limits.AUDITED_OWNERS:
            raise InputError(
                f"the scenario has {size:,} owners, and an audit or a play replays the negotiation "
                f"many times, so it takes at most {limits.AUDITED_OWNERS:,}. Use fewer."
            )
        return cls(scenario, scenario.mechanism(mechanism), seed, scenario.draw(seed))

    def with_states(self) -> "Game":
        """Record the center's states, where they are known to hold all that the future needs."""
        are_known = self.mechanism is Contract and all(
            bulk.answers_by_type(one) or type(one) is behaviours.Noisy
            for one in self.population.distinct_behaviours
        )
        return replace(self, keeps_states=are_known)

    def with_behaviours(self, swaps: Mapping[int, behaviours.Behaviour]) -> "Game":
        return replace(self, population=self.population.with_behaviours(swaps))

    def true_type(self, row: int) -> OwnerType:
        return self.scenario.parameters.types[self.population.true_types.item(row)]

    @property
    def questions(self) -> Questions:
        """Whether it shows lotteries is known once it has been played."""
        mechanism = self.mechanism
        return Questions(mechanism.reads_claims, mechanism.reads_bids, self.tally.showed_lotteries)

    def poses(self, row: int) -> list[Pose]:
        """Those that a mimicry may take, beginning with honesty."""
        return simple_poses(self.scenario.parameters.types, self.true_type(row), self.questions)

    def bid(self, row: int, pose: Pose) -> float:
        return pose.bid_factor * self.population.preferences_of(row).bid(pose.acts_as)

    def as_seen(self, row: int, offer: Offer) -> Offer:
        return offer.seen_by(self.population.preferences_of(row))

    def play(self, rows: Sequence[int] = (), strategy: Strategy | None = None) -> "Playthrough":
        """Negotiate to the end. The members `rows` follow `strategy`, and not their behaviours."""
        played, tally = Playthrough(self, rows, strategy or Strategy((), ())), self.tally
        tally.replays += 1
        tally.work += played.work
        tally.used_chance |= played.result.used_chance
        tally.showed_lotteries |= bool(played.lotteries_shown)
        tally.lot_stream = tally.lot_stream or played.lot_stream
        return played

    def require_repeats(self, played: "Playthrough") -> None:
        """Catch a plug-in whose own chance or memory would pass for a gain."""
        if not np.array_equal(played.outcome.resources, self.play().outcome.resources):
            raise self.unrepeatable()

    def unrepeatable(self) -> InputError:
        return InputError(
            f"the mechanism {name_of(self.mechanism)!r}: the same claims and picks led to "
            "different results, so replays cannot be compared. In your mechanism and behaviours, "
            "draw only from programme.rng or owner.rng, and keep nothing from one run to the next."
        )


class _Answers(NamedTuple):
    """To one shared menu."""

    time: int
    places: Ints  # of every owner among those asked; −1 if it was not
    offers: Sequence[Offer]
    which: Ints
    picks: Ints
    state: bytes | None

    def asked(self, rows: Sequence[int]) -> list[tuple[int, int]]:
        """The place and the number of each of these members that was asked, in that order."""
        places = map(self.places.item, rows)
        return sorted([(place, member) for member, place in enumerate(places) if place >= 0])


class Playthrough:
    """One replay. It stands between the protocol and the owners, to answer for the members."""

    def __init__(self, game: Game, rows: Sequence[int], strategy: Strategy) -> None:
        self._game, self._rows, self._strategy = game, rows, strategy
        self._members, self._turns = {row: member for member, row in enumerate(rows)}, 0
        self._clock = count()
        self._answers: list[_Answers] = []
        self._visits: dict[int, list[tuple[int, Offer, int]]] = {}  # by row: time, offer and pick
        self.lotteries_shown: dict[int, list[tuple[int, Lotteries, int]]] = {}  # likewise
        negotiation = bulk.prepare(game.scenario, game.mechanism, game.seed, game.population)
        self._negotiation, self._owners = negotiation, negotiation.owners
        negotiation.owners = self
        self.result = negotiation.finish().result()
        self.outcome = self.result.outcome
        negotiation.owners = self._owners  # without the cycle, a replay is freed at once

    def claims(self) -> Ints:
        claims, index_of = self._owners.claims(), self._game.scenario.parameters.index_of
        for row, pose in zip(self._rows, self._strategy.applications, strict=True):
            claims[row] = index_of[pose.acts_as] if pose else -1
        return claims

    def bids(self) -> Floats:
        bids = self._owners.bids()
        for row, pose in zip(self._rows, self._strategy.applications, strict=True):
            bids[row] = self._game.bid(row, pose) if pose else np.nan
        return bids

    def lottery(self, row: int, lotteries: Lotteries) -> int:
        if (member := self._members.get(row)) is None:
            claim = self._owners.lottery(row, lotteries)
        else:
            seen = lotteries.seen_by(self._game.population.preferences_of(row))
            claim = lotteries.parameters.index_of[self._strategy.pose(member).lottery(seen)]
        self.lotteries_shown.setdefault(row, []).append((next(self._clock), lotteries, claim))
        return claim

    def picks(self, rows: Ints, offers: Sequence[Offer], which: Ints) -> Ints:
        places = np.full(self._game.scenario.size, -1)
        places[rows] = np.arange(len(rows))
        picks = self._owners.picks(rows, offers, which)
        state = self._center_state() if self._game.keeps_states else None
        answers = _Answers(next(self._clock), places, offers, which, picks, state)
        for place, member in answers.asked(self._rows):
            picks[place] = self._member_pick(member, offers[which[place]])
        self._answers.append(answers)
        return picks

    def pick(self, row: int, offer: Offer) -> int:
        member = self._members.get(row)
        pick = self._owners.pick(row, offer) if member is None else self._member_pick(member, offer)
        self._visits.setdefault(row, []).append((next(self._clock), offer, pick))
        return pick

    def turns(self, rows: Sequence[int]) -> list[OfferTurn | LotteryTurn]:
        """Of these members, in the order asked."""
        game, timed = self._game, list[tuple[int, OfferTurn | LotteryTurn]]()
        for one in self._answers:
            for place, member in one.asked(rows):
                offer = game.as_seen(rows[member], one.offers[one.which[place]])
                timed.append(
                    (one.time, OfferTurn(member, offer, one.picks.item(place) or None, one.state))
                )
        for member, row in enumerate(rows):
            for time, offer, pick in self._visits.get(row, ()):
                timed.append((time, OfferTurn(member, game.as_seen(row, offer), pick or None)))
            for time, lotteries, claim in self.lotteries_shown.get(row, ()):
                seen = lotteries.seen_by(game.population.preferences_of(row))
                timed.append((time, LotteryTurn(member, seen, seen.parameters.types[claim])))
        return [turn for _, turn in sorted(timed, key=itemgetter(0))]

    @cached_property
    def work(self) -> int:
        scenario, rounds = self._game.scenario, self.result.rounds_done
        owners = scenario.size * (_OWN_BETA_WORK if scenario.truth.beta_spread else 1)
        visits = sum(len(one.rows) for one in rounds if one.kind == "visits")
        work = (owners + _ROUND_WORK) * (len(rounds) + 1) + _VISIT_WORK * visits
        if issubclass(self._game.mechanism, Tariff):
            work += _PRICING_WORK[scenario.assumed.protection.curve]
        return work

    @property
    def lot_stream(self) -> Stream | None:
        return next((stream for stream in _LOTS if stream.name in self.result.consulted), None)

    @property
    def menu_if(self) -> MenuIf | None:
        """Not of a subclass, which may let a bid move its owner's prices."""
        mechanism = self._negotiation.mechanism
        return mechanism.menu_if if type(mechanism) is Tariff else None

    @cached_property
    def cuts(self) -> list[int]:
        """The first excluded row of each round in which a queue was cut short."""
        queues = [(one.explanation.queue, len(one.rows)) for one in self.result.rounds_done]
        return [int(queue[cut]) for queue, cut in queues if queue is not None and cut < len(queue)]

    def _member_pick(self, member: int, offer: Offer) -> int:
        offer = self._game.as_seen(self._rows[member], offer)
        pick = self._strategy.pick(self._turns, member, offer)
        self._turns += 1
        if pick is not None and pick not in offer.levels:
            raise self._game.unrepeatable()
        return pick or 0

    def _center_state(self) -> bytes:
        negotiation, population = self._negotiation, self._game.population
        state = hashlib.sha256(b"%d" % len(negotiation.rounds))
        # A noisy owner's next pick also depends on how many it has made.
        is_noisy = np.array(
            [type(one) is behaviours.Noisy for one in population.distinct_behaviours]
        )
        asked = np.concatenate([one.rows for one in negotiation.rounds])
        picks_made = np.bincount(asked, minlength=len(population.behaviour_index))
        picks_made *= is_noisy[population.behaviour_index]
        for part in (negotiation.mechanism.beliefs, negotiation.still_in, picks_made):
            state.update(part.tobytes())
        return state.digest()
