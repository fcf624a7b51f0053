"""What can happen to some owners, the members, while everyone else keeps their behaviour.

A replay is determined by the members' claims and picks. So the tree replays each such path once,
whichever strategies lead along it, and only when it is asked for.
"""

from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.outcome import Outcome
from cipsim.studies.audit.game import Game, MemberClaims, Playthrough, Strategy, Turn
from cipsim.theory.parameters import OwnerType


@dataclass(eq=False)
class Ending:
    turns: Sequence[Turn]
    utilities: Sequence[float]  # by member
    tolerance: float  # totals closer than this are tied
    outcome: Outcome | None  # None where no replay was needed, or too many would be kept

    def gain_over(self, other: "Ending") -> float:
        """The members' total gain, or 0 for a tie."""
        gain = sum(self.utilities) - sum(other.utilities)
        return gain if abs(gain) > max(self.tolerance, other.tolerance) else 0.0


class Attempt(NamedTuple):
    strategy: Strategy
    ending: Ending


class Effects(NamedTuple):
    """What a lie changes against the members' honesty."""

    cc_utility_change: float
    coverage_change: float
    others_utility_change: float
    lose_protection: int  # owners, the members included


class Tree:
    def __init__(self, game: Game, rows: Sequence[int], known: Playthrough | None = None) -> None:
        """`known` is a replay of this game, whatever the members did in it."""
        self.game, self.rows = game, tuple(rows)
        self.types = tuple(map(game.true_type, rows))
        self.honesty = Strategy(self.types, self.types)
        self.cuts: set[int] = set()  # of all its replays so far
        self.last_round = 0  # in which any of them asked a member
        # What follows the claims, or a turn and a pick at it.
        self._next: dict[Hashable, Turn | Ending] = {}
        self.as_known = self._record(known) if known else None

    def follow(self, strategy: Strategy) -> Ending:
        key, passed = self._root(strategy.claims), list[tuple[Turn, int | None]]()
        while isinstance(node := self._next.get(key), Turn):
            key = node, strategy.pick(len(passed), node.member, node.offer)
            passed.append(key)
        if node is None and (node := self._foregone(passed)):
            self._next[key] = node
        return node or self._record(self.replay(strategy))

    def mimic(self, acts_as: tuple[OwnerType, ...]) -> Attempt:
        strategy = Strategy(acts_as, acts_as)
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

    def is_settled_by(self, turn: Turn, pick: int | None) -> bool:
        """A lone owner's lot is settled once it refuses, or picks on a visit, which is final.

        No fine can follow: the protocol allows an inspection only before the first offer.
        """
        return len(self.rows) == 1 and (pick is None or turn.offer.meant is None)

    @cached_property
    def _without_own_behaviours(self) -> Game:
        """So that a member's own behaviour is not asked for answers that are then replaced."""
        return self.game.with_behaviours(dict.fromkeys(self.rows, Truthful()))

    def _root(self, claims: MemberClaims) -> Hashable:
        # The protocol lets a mechanism inspect only if it reads claims.
        if self.game.mechanism.reads_claims:
            return claims
        return tuple([claim is None for claim in claims])

    def _foregone(self, passed: list[tuple[Turn, int | None]]) -> Ending | None:
        if not passed or not self.is_settled_by(*passed[-1]):
            return None
        turns = [Turn(turn.member, turn.offer, pick, turn.state) for turn, pick in passed]
        offer, pick = turns[-1].offer, turns[-1].pick
        if pick is None:
            return Ending(turns, [0.0], 0.0, None)
        utility = offer.utility(self.types[0], pick)
        return Ending(turns, [utility], self._tolerance([offer.menu[pick]]), None)

    def _record(self, played: Playthrough) -> Ending:
        types, outcome, rows = self.game.scenario.parameters.types, played.outcome, self.rows
        claimed = map(played.result.claims.item, rows)
        key = self._root(tuple([types[i] if i >= 0 else None for i in claimed]))
        turns = played.turns(rows)
        for turn in turns:
            earlier = self._next.setdefault(key, turn)
            if earlier is not turn and (
                isinstance(earlier, Ending) or earlier.offer.menu != turn.offer.menu
            ):
                raise self.game.unrepeatable()
            key = earlier, turn.pick
        ending = self._next[key] = Ending(
            turns,
            [outcome.utilities.item(row) for row in rows],
            self._tolerance([outcome.resources.item(row) for row in rows]),
            outcome if len(rows) <= 2 else None,
        )
        self.cuts.update(played.cuts)
        self.last_round = max(self.last_round, turns[-1].offer.round if turns else 0)
        return ending

    def _tolerance(self, resources: Sequence[float]) -> float:
        """By the members' own utilities, whatever other types there are."""
        return sum(map(self.game.scenario.parameters.tie_tolerance, self.types, resources))
