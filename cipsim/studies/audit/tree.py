"""What can happen to some owners, the members, while everyone else keeps their behaviour.

A replay is determined by the members' applications and picks. So the tree replays each such path
once, whichever strategies lead along it, and only when it is asked for. A claim or a bid that the
mechanism does not read makes no new path. A lone owner needs no replay to refuse, to make its pick
on a visit, or to buy otherwise from the schedule that `tariff` recorded for it.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.outcome import Outcome
from cipsim.negotiation.record import Record
from cipsim.studies.audit.game import (
    Game,
    LotteryTurn,
    OfferTurn,
    Playthrough,
    Poses,
    Strategy,
)
from cipsim.studies.audit.poses import Pose
from cipsim.theory.parameters import TOLERANCE, OwnerType


@dataclass(eq=False)
class Ending:
    turns: Sequence[OfferTurn]
    utilities: Sequence[float]  # by member
    tolerance: float  # totals closer than this are tied
    outcome: Outcome | None  # None where no replay was needed, or too many would be kept
    lottery_turns: Sequence[LotteryTurn] = ()

    def gain_over(self, other: "Ending") -> float:
        """The members' total gain, or 0 for a tie."""
        gain = sum(self.utilities) - sum(other.utilities)
        return gain if abs(gain) > max(self.tolerance, other.tolerance) else 0.0


class Attempt(NamedTuple):
    strategy: Strategy
    ending: Ending


class Effects(NamedTuple):
    """What a lie changes against the members' honesty."""

    cc_utility_change: float  # not shown for a grant programme
    coverage_change: float
    others_utility_change: float
    lose_protection: int  # owners, the members included


class Tree:
    def __init__(self, game: Game, rows: Sequence[int], known: Playthrough | None = None) -> None:
        """`known` is a replay of this game, whatever the members did in it."""
        self.game, self.rows = game, tuple(rows)
        self.types = tuple(map(game.true_type, rows))
        self.poses = [game.poses(row) for row in rows]
        self.honesty = Strategy.of(tuple([poses[0] for poses in self.poses]))
        self.cuts: set[int] = set()  # of all its replays so far
        self.last_round = 0  # in which any of them asked a member
        # What follows the applications, or a turn and a pick at it.
        self._next: dict[Hashable, OfferTurn | LotteryTurn | Ending] = {}
        self._menu_if = known.menu_if if known and len(rows) == 1 else None
        self._known = self._record(known) if known else None

    @property
    def as_known(self) -> Ending:
        """How the replay that it was given ended."""
        assert self._known is not None
        return self._known

    @property
    def knows_every_menu(self) -> bool:
        """Whether it can say without a replay what another application would have been offered."""
        return self._menu_if is not None

    def follow(self, strategy: Strategy) -> Ending:
        key = self._root(strategy.applications)
        if key not in self._next and self.knows_every_menu:
            self._next[key] = self._visit_after(strategy.applications[0])
        passed: list[tuple[OfferTurn, int | None]] = []
        lottery_turns: list[LotteryTurn] = []
        while isinstance(node := self._next.get(key), OfferTurn | LotteryTurn):
            if isinstance(node, OfferTurn):
                key = node, strategy.pick(len(passed), node.member, node.offer)
                passed.append(key)
            else:
                taken = strategy.pose(node.member).lottery(node.lotteries)
                lottery_turns.append(LotteryTurn(node.member, node.lotteries, taken))
                key = node, taken
        if node is None and passed and self.is_settled_by(*passed[-1]):
            node = self._next[key] = self._settled(passed, lottery_turns)
        return node or self._record(self.replay(strategy))

    def mimic(self, poses: tuple[Pose, ...]) -> Attempt:
        strategy = Strategy.of(poses)
        return Attempt(strategy, self.follow(strategy))

    def replay(self, strategy: Strategy) -> Playthrough:
        return self._without_own_behaviours.play(self.rows, strategy)

    def effects(self, strategy: Strategy) -> Effects:
        before, after = (
            self.follow(one).outcome or self.replay(one).outcome for one in (self.honesty, strategy)
        )
        changes = after.utilities - before.utilities
        changes[list(self.rows)] = 0
        return Effects(
            after.cc_utility - before.cc_utility,
            after.coverage - before.coverage,
            float(changes.sum()),
            int((before.protected & ~after.protected).sum()),
        )

    def forget(self) -> None:
        self._next.clear()

    def is_settled_by(self, turn: OfferTurn, pick: int | None) -> bool:
        """A lone owner's lot is settled once it refuses, or picks on a visit, which is final.

        No fine can follow: the protocol allows an inspection only before the first offer. A grant
        programme may come back with another offer.
        """
        is_final = pick is None or turn.offer.meant is None
        return is_final and len(self.rows) == 1 and not self.game.scenario.grant

    @cached_property
    def _without_own_behaviours(self) -> Game:
        """So that a member's own behaviour is not asked for answers that are then replaced."""
        return self.game.with_behaviours(dict.fromkeys(self.rows, Truthful()))

    def _root(self, applications: Poses) -> Hashable:
        game, answers = self.game, list[Hashable]()
        for row, pose in zip(self.rows, applications, strict=True):
            answers.append(pose and self._as_read(pose.acts_as, game.bid(row, pose)))
        return tuple(answers)

    def _as_read(self, claim: OwnerType, bid: float) -> Hashable:
        # The protocol lets a mechanism inspect only if it reads claims.
        mechanism = self.game.mechanism
        return claim if mechanism.reads_claims else None, bid if mechanism.reads_bids else None

    def _visit_after(self, pose: Pose | None) -> OfferTurn | Ending:
        assert self._menu_if is not None
        game, [row] = self.game, self.rows
        parameters, scale = game.scenario.parameters, game.population.scale.item(row)
        menu = pose and self._menu_if(row, pose.acts_as, game.bid(row, pose))
        if not menu:
            return Ending([], [0.0], 0.0, None)
        return OfferTurn(0, game.as_seen(row, Offer(parameters, menu, None, 1, scale)), None)

    def _settled(
        self, passed: list[tuple[OfferTurn, int | None]], lottery_turns: list[LotteryTurn]
    ) -> Ending:
        turns = [OfferTurn(turn.member, turn.offer, pick, turn.state) for turn, pick in passed]
        offer, pick = turns[-1].offer, turns[-1].pick
        utility = offer.utility(self.types[0], pick) if pick else 0.0
        tolerance = self._tolerance([offer.menu[pick] if pick else 0.0])
        return Ending(turns, [utility], tolerance, None, lottery_turns)

    def _record(self, played: Playthrough) -> Ending:
        outcome, rows, asked = played.outcome, self.rows, played.turns(self.rows)
        key: Hashable = tuple([self._application_in(played.result, row) for row in rows])
        for turn in asked:
            earlier = self._next.setdefault(key, turn)
            if earlier is not turn and _shown(earlier) != _shown(turn):
                raise self.game.unrepeatable()
            key = earlier, turn.pick
        turns = [turn for turn in asked if isinstance(turn, OfferTurn)]
        ending = self._next[key] = Ending(
            turns=turns,
            utilities=[outcome.utilities.item(row) for row in rows],
            tolerance=self._tolerance([outcome.resources.item(row) for row in rows]),
            outcome=outcome if len(rows) <= 2 else None,
            lottery_turns=[turn for turn in asked if isinstance(turn, LotteryTurn)],
        )
        self.cuts.update(played.cuts)
        self.last_round = max(self.last_round, turns[-1].offer.round if turns else 0)
        return ending

    def _application_in(self, record: Record, row: int) -> Hashable:
        if (claim := record.claims.item(row)) < 0:
            return None
        bid = 0.0 if record.bids is None else record.bids.item(row)
        return self._as_read(self.game.scenario.parameters.types[claim], bid)

    def _tolerance(self, resources: Sequence[float]) -> float:
        """By what the members' resources are worth to them, whatever other types there are."""
        population, worth = self.game.population, 0.0
        for row, own, amount in zip(self.rows, self.types, resources, strict=True):
            scale = population.scale.item(row)
            worth += scale * population.preferences_of(row).benefit(own, amount / scale)
        return TOLERANCE * worth


def _shown(node: OfferTurn | LotteryTurn | Ending) -> object:
    if isinstance(node, Ending):
        return None
    return node.offer.terms if isinstance(node, OfferTurn) else node.lotteries.table
