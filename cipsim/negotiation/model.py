"""The Mesa model that users step through, and `run`."""

from functools import partial
from typing import Any

import mesa
import pandas as pd

from cipsim.negotiation import tables
from cipsim.negotiation.agents import AgentModel
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.protocol import Negotiation
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.scenario.streams import as_seed

_NULLABLE = ("level", "row")


class NegotiationModel(AgentModel):
    """A negotiation to step through, one phase a step. `rng` is the seed.

    `datacollector` is collected after every step. Assign your own, or None.
    """

    def __init__(
        self, scenario: Scenario, mechanism: str | type[Mechanism] | None = None, *, rng: Any = 0
    ) -> None:
        seed, scenario = as_seed(rng), require_scenario(scenario)
        population, chosen = scenario.draw(seed), scenario.mechanism(mechanism)
        super().__init__(
            Negotiation(scenario, chosen, seed, population, scenario.budget, rerun=negotiate)
        )
        self.datacollector = self._own_collector = mesa.DataCollector(
            model_reporters={
                "step": "steps",
                "round": "round",
                "phase": _phase,
                **{name: partial(_standing, name) for name in tables.step_measures(population)},
            },
            agent_reporters={name: partial(_if_any, name) for name in ("name", "utility")},
            tables={"transcript": tables.TRANSCRIPT_COLUMNS},
        )

    def step(self) -> None:
        if self.negotiation.next_phase is None:
            return
        super().step()
        if self.datacollector is not None:
            self.datacollector.collect(self)
        if self.datacollector is self._own_collector:
            transcript = self.datacollector.tables["transcript"]
            for name, cells in tables.latest_events(self.negotiation.result()).items():
                if name in _NULLABLE:  # from lists, Mesa's DataFrame would hold them as objects
                    parts = (pd.Series(part, dtype="Int64") for part in (transcript[name], cells))
                    transcript[name] = pd.concat(parts, ignore_index=True)
                else:
                    transcript[name] += cells


def _if_any(attribute: str, agent: mesa.Agent) -> Any:
    """An agent that the user added may lack it."""
    return getattr(agent, attribute, None)


def _phase(model: AgentModel) -> str:
    return str(model.phase)


def _standing(measure: str, model: AgentModel) -> float:
    return float(getattr(model.negotiation.standing, measure))


def run(
    scenario: Scenario, mechanism: str | type[Mechanism] | None = None, seed: int = 0
) -> Result:
    """One negotiation, from declaration to signature."""
    model = NegotiationModel(scenario, mechanism, rng=seed)
    model.datacollector = None  # the result holds all that it would collect
    return model.result()
