"""One negotiation as the page chose it, at any step."""

from functools import lru_cache
from typing import NamedTuple

from cipsim.errors import located
from cipsim.negotiation.behaviours import Behaviour
from cipsim.negotiation.model import NegotiationModel
from cipsim.negotiation.registry import build_behaviour
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario


class ChosenLie(NamedTuple):
    row: int
    acts_as: tuple[int, int]

    def behaviour(self, scenario: Scenario) -> Behaviour:
        with located("the lie"):
            return build_behaviour("mimic", {"acts_as": self.acts_as}, scenario.parameters.levels)


class Replay(NamedTuple):
    scenario: Scenario
    mechanism: str
    seed: int
    lie: ChosenLie | None = None


def started(replay: Replay) -> NegotiationModel:
    """The lie is swapped in after the draws, so that nobody else changes."""
    model = NegotiationModel(replay.scenario, replay.mechanism, rng=replay.seed)
    model.datacollector = None  # a snapshot holds all that it would collect
    if lie := replay.lie:
        model.owners[lie.row].behaviour = lie.behaviour(replay.scenario)
    return model


@lru_cache(maxsize=8)
def finished(replay: Replay) -> Result:
    return started(replay).result()


@lru_cache(maxsize=4)
def at_step(replay: Replay, step: int | None) -> Result:
    if step is None or step >= len(finished(replay).steps_done):
        return finished(replay)
    model = started(replay)
    for _ in range(step):
        model.step()
    return model.snapshot()
