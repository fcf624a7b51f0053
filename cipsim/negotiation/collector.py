"""Mesa's DataCollector, filled from the ledger when it is read.

Collecting every agent at every step would cost more than the negotiation itself.
"""

from typing import TYPE_CHECKING, Any

import mesa

from cipsim.negotiation.measures import Outcome

if TYPE_CHECKING:
    import pandas as pd

    from cipsim.negotiation.model import NegotiationModel

_MODEL_VARIABLES = ("step", "round", "phase", "cc_utility", "owner_utility", "coverage")


class LedgerCollector(mesa.DataCollector):
    """A row for each step so far. Its one table, `transcript`, holds the events."""

    def __init__(self, model: "NegotiationModel") -> None:
        self._model = model
        super().__init__(agent_reporters={"name": "name", "utility": "utility"})
        self.model_reporters = dict.fromkeys(_MODEL_VARIABLES)

    def collect(self, model: "NegotiationModel") -> None:
        """Every step is on record already."""

    @property
    def model_vars(self) -> dict[str, list[Any]]:
        model, rows = self._model, []
        for number, step in enumerate(model.center.ledger.steps, start=1):
            outcome = Outcome(model.parameters, model.population.true_types, step.on_table)
            measures = outcome.cc_utility, float(outcome.utilities.sum()), outcome.coverage
            rows.append((number, step.round, str(step.phase), *measures))
        return {name: [row[i] for row in rows] for i, name in enumerate(_MODEL_VARIABLES)}

    @model_vars.setter
    def model_vars(self, _: object) -> None:
        """Mesa's constructor assigns an empty store."""

    def get_agent_vars_dataframe(self) -> "pd.DataFrame":
        log = self._model.snapshot().utilities
        first_owner, center = self._model.owners[0].unique_id, self._model.center.unique_id
        ids = (log["row"] + first_owner).fillna(center).astype(int)
        indexed = log.assign(Step=log["step"], AgentID=ids).set_index(["Step", "AgentID"])
        return indexed[["name", "utility"]]

    def get_table_dataframe(self, table_name: str) -> "pd.DataFrame":
        return self._model.snapshot().table(table_name)
