"""Iterated best response: in row order, each owner switches to the mimicry that pays it most.

Under chance an owner must not know its luck. It chooses a mimicry on some draws of the luck, and
switches only if other draws show that this pays on average.
"""

from collections.abc import Callable, Mapping, Sequence
from functools import reduce
from typing import NamedTuple

import numpy as np

from cipsim.negotiation.behaviours import Mimic
from cipsim.negotiation.options import name_of
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.interim import best_on_average
from cipsim.studies.audit.luck import Gains, expected_gain, worst_loss
from cipsim.studies.audit.poses import Pose
from cipsim.studies.audit.search import better, mimicries
from cipsim.studies.audit.tree import Tree
from cipsim.studies.play.record import (
    Iteration,
    Move,
    OwnerAtEnd,
    Payoffs,
    PlayRecord,
    with_fresh_luck,
)
from cipsim.theory.parameters import OwnerType

LUCK_DRAWS, CHOOSING_DRAWS = 100, 30


class _Response(NamedTuple):
    pose: Pose
    gain: float  # over what the owner does now; 0 if nothing beats that
    is_truthful: bool  # what it does now cannot be told from honesty


class _Profile:
    """What every owner does now, played on each draw of the luck."""

    def __init__(self, game: Game, uses_chance: bool, taken: Mapping[int, Pose]) -> None:
        """`taken` has the poses of those who have switched, which `game` already gives them."""
        self.game, self.games, self._uses_chance, self._taken = game, [game], uses_chance, taken
        if uses_chance:
            self.games = [with_fresh_luck(game, draw) for draw in range(LUCK_DRAWS)]
        self.played: list[Playthrough] = [one.play() for one in self.games]
        self._responses: dict[int, _Response] = {}

    def strategy(self, row: int) -> str:
        behaviour, own = self.game.population.behaviours[row], self.game.true_type(row)
        if row in self._taken:
            return self._taken[row].describe(own)
        if type(behaviour) is Mimic:
            return Pose(OwnerType(*behaviour.acts_as)).describe(own)
        return name_of(type(behaviour))

    def after_switch(self, row: int, pose: Pose) -> "_Profile":
        game = self.game.with_behaviours({row: pose.behaviour(self.game.true_type(row))})
        return _Profile(game, self._uses_chance, {**self._taken, row: pose})

    def response(self, row: int) -> _Response:
        if row not in self._responses:
            trees = [Tree(g, [row], one) for g, one in zip(self.games, self.played, strict=True)]
            pose, gain = _best_now(trees[0]) if len(trees) == 1 else _best_on_average(trees)
            is_truthful = all(t.follow(t.honesty) is t.as_known for t in trees[:CHOOSING_DRAWS])
            self._responses[row] = _Response(pose, gain, is_truthful)
        return self._responses[row]


def best_response(
    game: Game, uses_chance: bool, iterations: int, report: Callable[[int], None]
) -> PlayRecord:
    """An iteration gives every owner a turn. Iteration 0 is the scenario's own behaviours."""
    rows, now = range(game.scenario.size), _Profile(game, uses_chance, {})
    moves: list[Move] = []
    curve: list[Iteration] = []
    seen: dict[tuple[str, ...], int] = {}
    while True:
        iteration, responses = len(curve), [now.response(row) for row in rows]
        regret = sum(response.gain for response in responses)
        share = sum(response.is_truthful for response in responses) / len(rows)
        payoffs = Payoffs.of([played.outcome for played in now.played])
        curve.append(Iteration(iteration, share, regret, *payoffs.measures))
        report(iteration)
        profile = tuple(map(now.strategy, rows))
        if regret == 0 or profile in seen or iteration == iterations:
            break
        seen[profile] = iteration
        for row in rows:
            pose, gain, _ = now.response(row)
            if gain > 0:
                now = now.after_switch(row, pose)
                moves.append(Move(iteration + 1, row, profile[row], now.strategy(row), gain))

    outcome = "equilibrium" if regret == 0 else "cycle" if profile in seen else "unfinished"
    owners = [
        OwnerAtEnd(strategy, 1.0, float(response.is_truthful), utility, response.gain)
        for strategy, response, utility in zip(
            profile, responses, payoffs.utilities.tolist(), strict=True
        )
    ]
    settled_from = seen[profile] + 1 if outcome == "cycle" else iteration
    return PlayRecord(
        outcome,
        curve,
        settled_from,
        owners,
        if_truthful=Payoffs.if_truthful(now.games),
        moves=moves,
    )


def _best_now(tree: Tree) -> tuple[Pose, float]:
    best = reduce(better, mimicries(tree))
    return best.strategy.pose(0), max(best.ending.gain_over(tree.as_known), 0.0)


def _best_on_average(trees: Sequence[Tree]) -> tuple[Pose, float]:
    choosing, scoring = trees[:CHOOSING_DRAWS], trees[CHOOSING_DRAWS:]
    [poses] = trees[0].poses
    seen = np.array([[_gain(tree, pose) for pose in poses] for tree in choosing])
    best = best_on_average(seen)
    pose = poses[best]
    if seen[:, best].mean() <= 0:
        return pose, 0.0
    gains = np.array([_gain(tree, pose) for tree in scoring])
    stake = max(tree.as_known.utilities[0] for tree in trees)
    # Honesty, the first choice, risks no fine.
    worst = worst_loss(trees[0].game, trees[0].rows[0], stake) if best else None
    gain, low, _ = expected_gain([Gains(gains, worst)])
    return pose, gain if gain and low and low > 0 else 0.0


def _gain(tree: Tree, pose: Pose) -> float:
    return tree.mimic((pose,)).ending.gain_over(tree.as_known)
