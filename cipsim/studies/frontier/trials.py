"""One mechanism on the replicates' populations, at any budget."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import pandas as pd

from cipsim.negotiation.behaviours import Absent, Truthful
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.measures import AttackLoss, OwnerPayments
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.options import name_of
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.frontier.bisection import bisected, rounded
from cipsim.studies.replicates import in_replicate
from cipsim.studies.tallies import FLAGS, flags
from cipsim.theory.parameters import TOLERANCE

FAR = 1000  # times an ample budget: where a search gives up


class Trials:
    """`info` and `flag_counts` are of the scenario's own budget; `why_it_may_pass` is of any."""

    def __init__(
        self,
        scenario: Scenario,
        mechanism: type[Mechanism],
        seeds: Sequence[int],
        on_run: Callable[[], None],
    ) -> None:
        self._scenario, self._mechanism = scenario, mechanism
        self._seeds, self._on_run = seeds, on_run
        self._found: dict[float, pd.DataFrame] = {}
        self.why_it_may_pass: str | None = None
        self.info: dict[str, Any] = {}
        self.flag_counts = np.zeros(len(FLAGS))

    def at(self, budget: float) -> pd.DataFrame:
        """A row for each replicate, with its measures and its `drawn_risk`."""
        if budget not in self._found:
            rows = [self._run(budget, *numbered) for numbered in enumerate(self._seeds)]
            self._found[budget] = pd.DataFrame(rows)
        return self._found[budget]

    def least_budget(self, coverage: float, *, start: float, ample: float) -> float | None:
        """Coverage can fall as the budget rises, so the steps stay short up to an ample budget."""

        def reaches(budget: float) -> bool:
            return bool(self.at(budget)["coverage"].mean() >= coverage * (1 - TOLERANCE))

        low, high = 0.0, rounded(start, 4)
        while not reaches(high):
            if high >= FAR * ample:
                return None
            low, high = high, min(rounded(high * (1.5 if high < ample else 4), 4), FAR * ample)
        return bisected(reaches, low, high, digits=4)

    def _run(self, budget: float, replicate: int, seed: int) -> dict[str, float]:
        with in_replicate(replicate, name_of(self._mechanism), seed):
            result = negotiate(self._scenario, self._mechanism, seed, budget=budget)
        self.why_it_may_pass = self.why_it_may_pass or _why_it_may_pass(result)
        if budget == self._scenario.budget:
            self.info = result.mechanism_info()
            self.flag_counts += flags(result)
        self._on_run()
        row = {
            "drawn_risk": result.outcome.risks.sum(),
            "protected_risk": result.protected_risk,
            "coverage": result.coverage,
            OwnerPayments.name: OwnerPayments().value(result),
        }
        if self._scenario.spec.attacker:
            row[AttackLoss.name] = AttackLoss().value(result)
        return row


def _why_it_may_pass(result: Result) -> str | None:
    """Which of the proof's conditions is not known to hold, by what the mechanism is and did."""
    mechanism, rounds = result.mechanism_class, result.rounds_done
    kinds = {one.kind for one in rounds}
    asks = kinds != {"assignment"}
    if mechanism.needs_true_types:
        return "It knows the true types, so it pays nothing to learn them."
    if result.outcome.has_own_prices and (asks or mechanism.reads_claims or mechanism.reads_bids):
        return "It sets its own prices, and the bound holds only at the scenario's rates."
    if mechanism.reads_claims and not mechanism.rewards_true_claims:
        forced = "" if asks else ", and gives owners no choice to refuse"
        return f"It reads claims{forced}. Truthful owners tell it the truth even where a lie pays."
    is_reviewed = mechanism.review is not Mechanism.review
    if "menu" in kinds and (is_reviewed or any(one.is_firm for one in rounds)):
        return "A pick can change what follows, and truthful owners do not exploit that."
    behaviours = result.population.distinct_behaviours
    if asks and any(type(one) not in (Truthful, Absent) for one in behaviours):
        return "Some owners here do not choose what is best for them."
    return None
