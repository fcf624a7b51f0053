"""Iterated best response: in row order, each owner switches to the mimicry that pays it most."""

from collections.abc import Callable
from typing import NamedTuple

from cipsim.negotiation.behaviours import Mimic
from cipsim.negotiation.registry import name_of
from cipsim.studies.audit.game import Game, Replay
from cipsim.studies.audit.search import best_of, mimicries
from cipsim.studies.audit.tree import Tree
from cipsim.studies.play.record import Move, Point, Record, Standing, strategy_name
from cipsim.theory.parameters import OwnerType


class _Response(NamedTuple):
    acts_as: OwnerType
    gain: float  # over what the owner does now; 0 if nothing beats that
    is_truthful: bool  # what it does now cannot be told from honesty


def best_response(game: Game, iterations: int, report: Callable[[int], None]) -> Record:
    """An iteration gives every owner a turn. Point 0 is the scenario's own behaviours."""
    rows = range(game.scenario.size)
    moves: list[Move] = []
    curve: list[Point] = []
    seen: dict[tuple[str, ...], int] = {}
    while True:
        iteration, replay = len(curve), game.play()
        responses = [_respond(game, replay, row) for row in rows]
        regret = sum(response.gain for response in responses)
        share = sum(response.is_truthful for response in responses) / len(rows)
        curve.append(Point.of(iteration, share, regret, replay.standing))
        report(iteration)
        profile = tuple([_strategy(game, row) for row in rows])
        if regret == 0 or profile in seen or iteration == iterations:
            break
        seen[profile] = iteration
        is_stale = False
        for row in rows:
            response = _respond(game, replay, row) if is_stale else responses[row]
            if response.gain > 0:
                game = game.with_behaviours({row: Mimic(response.acts_as)})
                replay, is_stale = game.play(), True
                moves.append(
                    Move(iteration + 1, row, profile[row], _strategy(game, row), response.gain)
                )

    outcome = "equilibrium" if regret == 0 else "cycle" if profile in seen else "unfinished"
    standings = [
        Standing(strategy, 1.0, float(response.is_truthful), utility, response.gain)
        for strategy, response, utility in zip(
            profile, responses, replay.standing.utilities.tolist(), strict=True
        )
    ]
    settled_from = seen[profile] + 1 if outcome == "cycle" else iteration
    return Record(outcome, curve, settled_from, standings, moves)


def _respond(game: Game, replay: Replay, row: int) -> _Response:
    tree = Tree(game, [row], replay)
    best, now = best_of(mimicries(tree)), tree.as_known
    assert now is not None
    gain = max(best.ending.gain_over(now), 0.0)
    return _Response(best.strategy.acts_as[0], gain, tree.follow(tree.honesty) is now)


def _strategy(game: Game, row: int) -> str:
    behaviour = game.population.behaviours[row]
    if type(behaviour) is Mimic:
        return strategy_name(game.true_type(row), OwnerType(*behaviour.acts_as))
    return name_of(type(behaviour))
