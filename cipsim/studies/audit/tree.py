"""What can happen to one owner, or to a pair, while everyone else keeps their behaviour.

A replay is determined by the members' claims and picks. So the tree replays each such path once,
whichever strategies lead along it, and only when it is asked for.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cipsim.negotiation.agents import Owner
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.outcome import Outcome
from cipsim.studies.audit.game import Game, Replay, Turn, unrepeatable
from cipsim.theory.parameters import OwnerType

Claims = tuple[OwnerType | None, ...]  # by member; None stays away
Picks = tuple[int | None, ...]  # of all members, in the order asked; None refuses


class Strategy(NamedTuple):
    """Claim so, make the scripted picks, and then pick as the types `acts_as` would."""

    claims: Claims
    acts_as: tuple[OwnerType, ...]
    script: Picks = ()

    def pick(self, turn: int, member: int, offer: Offer) -> int | None:
        if turn < len(self.script):
            return self.script[turn]
        return offer.best_for(self.acts_as[member])


@dataclass(eq=False)
class Ending:
    turns: Sequence[Turn]
    utilities: Sequence[float]  # by member
    tolerance: float  # utilities closer than this are tied
    outcome: Outcome | None  # None where no replay was needed

    def gain_over(self, other: "Ending") -> float:
        """The members' total gain, or 0 for a tie."""
        gain = sum(self.utilities) - sum(other.utilities)
        return gain if abs(gain) > max(self.tolerance, other.tolerance) else 0.0


class Tree:
    def __init__(self, game: Game, rows: Sequence[int], known: Replay | None = None) -> None:
        """`known` is a replay of this game that watched these rows, whatever they did in it."""
        self.game, self.rows = game, tuple(rows)
        self.types = tuple(map(game.true_type, rows))
        self.honesty = Strategy(self.types, self.types)
        self.cuts: set[int] = set()  # of all its replays so far
        self.last_round = 0  # in which any of them asked a member
        self._nodes: dict[tuple[object, Picks], Turn | Ending] = {}
        self.as_known = self._record(known) if known else None

    def follow(self, strategy: Strategy) -> Ending:
        root, turns = self._root(strategy.claims), list[Turn]()
        picks: Picks = ()
        while True:
            node = self._nodes.get((root, picks))
            if node is None:
                if not (node := self._foregone(turns)):
                    return self._record(self.replay(strategy))
                self._nodes[root, picks] = node
            if isinstance(node, Ending):
                return node
            pick = strategy.pick(len(picks), self.rows.index(node.row), node.offer)
            turns.append(Turn(node.order, node.row, node.offer, pick, node.state))
            picks += (pick,)

    def outcome(self, strategy: Strategy) -> Outcome:
        return self.follow(strategy).outcome or self.replay(strategy).standing

    def replay(self, strategy: Strategy) -> Replay:
        puppet = _Puppet(self, strategy)
        return self.game.with_behaviours(dict.fromkeys(self.rows, puppet)).play(self.rows)

    def _root(self, claims: Claims) -> object:
        if self.game.mechanism.reads_claims:
            return claims
        return tuple([claim is None for claim in claims])

    def _foregone(self, turns: list[Turn]) -> Ending | None:
        """A lone owner's lot is settled once it refuses, or picks on a visit, which is final."""
        if len(self.rows) > 1 or not turns:
            return None
        _, _, offer, pick, _ = turns[-1]
        if pick is not None and offer.meant is not None:
            return None
        utility = 0.0 if pick is None else offer.utility(self.types[0], pick)
        return Ending(turns, [utility], offer.tolerance, None)

    def _record(self, replay: Replay) -> Ending:
        parameters, outcome, rows = replay.parameters, replay.standing, self.rows
        claimed = [replay.center.ledger.claims[row] for row in rows]
        root = self._root(tuple([parameters.types[i] if i >= 0 else None for i in claimed]))
        turns = sorted([turn for row in rows for turn in replay.turns.get(row, ())])
        picks: Picks = ()
        for turn in turns:
            earlier = self._nodes.setdefault((root, picks), turn)
            if isinstance(earlier, Ending) or earlier.offer.menu != turn.offer.menu:
                raise unrepeatable(self.game)
            picks += (turn.pick,)
        most = max([float(outcome.resources[row]) for row in rows])
        tolerances = [turn.offer.tolerance for turn in turns[-len(rows) :]]
        tolerance = max([parameters.tie_tolerance(most), *tolerances])
        ending = Ending(turns, [float(outcome.utilities[row]) for row in rows], tolerance, outcome)
        self._nodes[root, picks] = ending
        self.cuts.update(replay.cuts)
        self.last_round = max([self.last_round, *(turn.offer.round for turn in turns)])
        return ending


class _Puppet(Behaviour):
    """Plays a strategy for all the members of one replay."""

    stateless = True  # so that they share it, and it can count their turns

    def __init__(self, tree: Tree, strategy: Strategy) -> None:
        self._game, self._rows, self._strategy, self._turns = tree.game, tree.rows, strategy, 0

    def request(self, owner: Owner) -> OwnerType | None:
        return self._strategy.claims[self._rows.index(owner.row)]

    def pick(self, owner: Owner, offer: Offer) -> int | None:
        pick = self._strategy.pick(self._turns, self._rows.index(owner.row), offer)
        self._turns += 1
        if pick is not None and pick not in offer.menu:
            raise unrepeatable(self._game)
        return pick
