"""One negotiation as the page chose it, at any step."""

from functools import lru_cache
from typing import NamedTuple

from cipsim.errors import located
from cipsim.negotiation import bulk
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.poses import Pose
from cipsim.views.dashboard.cancelling import checkpoint


class ChosenLie(NamedTuple):
    row: int
    pose: Pose


class Replay(NamedTuple):
    scenario: Scenario
    mechanism: str
    seed: int
    lie: ChosenLie | None = None

    def game(self) -> Game:
        """The lie is swapped in after the draws, so that nobody else changes."""
        game, lie = Game.drawn(self.scenario, self.mechanism, self.seed), self.lie
        if not lie:
            return game
        behaviour = lie.pose.behaviour(game.true_type(lie.row))
        with located("the lie"):
            behaviour.check(*self.scenario.parameters.levels)
        return game.with_behaviours({lie.row: behaviour})


@lru_cache(maxsize=8)
def finished(replay: Replay) -> Result:
    return _after(replay, None)


@lru_cache(maxsize=4)
def at_step(replay: Replay, step: int | None) -> Result:
    is_over = step is None or step >= len(finished(replay).steps_done)
    return finished(replay) if is_over else _after(replay, step)


def _after(replay: Replay, steps: int | None) -> Result:
    game, done = replay.game(), 0
    negotiation = bulk.prepare(game.scenario, game.mechanism, game.seed, game.population)
    while negotiation.next_phase is not None and done != steps:
        checkpoint()
        negotiation.step()
        done += 1
    return negotiation.result()
