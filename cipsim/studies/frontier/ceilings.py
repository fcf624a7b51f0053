"""The first best and the bound, as curves for each replicate's ratings."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from cipsim.arrays import Floats
from cipsim.errors import InputError
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.frontier.bisection import bisected
from cipsim.theory import bound as theory
from cipsim.theory.parameters import TOLERANCE
from cipsim.theory.world import World


def has_bound(scenario: Scenario) -> bool:
    """Its proof needs the paper's owners, at the scenario's β, and the step."""
    return scenario.truth == World(scenario.parameters.beta)


class Ceilings:
    """`reference` names the one that shares are of: the bound where it holds."""

    def __init__(self, scenario: Scenario, seeds: Sequence[int]) -> None:
        parameters, protection = scenario.parameters, scenario.truth.protection
        self._replicates = len(seeds)
        drawn = map(scenario.draw, seeds if scenario.spec.population else seeds[:1])
        stakes = [theory.stakes(one.true_p, one.true_q, one.scale, one.exposure) for one in drawn]
        self._totals = [one.total_risk(parameters) for one in stakes]
        self.total_risk = float(np.mean(self._totals))
        if not self.total_risk:
            raise InputError(
                "the true types carry no risk, so there is nothing to protect. "
                "Give their levels `risks` above 0, or some asset an exposure."
            )
        # With this budget every asset can be protected, whatever its type.
        self.ample = float(stakes[0].scale.sum() * parameters.minimums[-1])
        if protection.curve == "exponential":
            self.ample *= protection.fraction_leaving(np.zeros(1)).item()

        self.reference = "bound" if has_bound(scenario) else "first_best"
        self.curves: dict[str, Sequence[theory.Ceiling]] = {
            "first_best": [theory.first_best(parameters, one, protection) for one in stakes]
        }
        if has_bound(scenario):
            beliefs = {belief.tobytes() for one in stakes for belief in one.beliefs}
            theory.require_solvable(len(beliefs), len(parameters.types))
            inspection = scenario.inspection
            self.curves["bound"] = [theory.bound(parameters, one, inspection) for one in stakes]
            if inspection:
                without = [theory.bound(parameters, one) for one in stakes]
                self.curves["bound_without_inspections"] = without

    def by_replicate(self, name: str, budget: float) -> Floats:
        """NaN for a ceiling that does not hold here."""
        risks = [curve.at(budget) for curve in self.curves.get(name, ())]
        return np.resize(risks or np.nan, self._replicates)

    def reference_coverage(self, budget: float) -> Floats:
        """By replicate."""
        totals = np.resize(self._totals, self._replicates)
        return self.by_replicate(self.reference, budget) / np.where(totals > 0, totals, 1)

    def mean(self, name: str, budgets: ArrayLike) -> Floats:
        risks: Floats = np.mean([curve.at(budgets) for curve in self.curves[name]], axis=0)
        return risks

    def budget_for_target(self, name: str, coverage: float) -> float | None:
        return self.least_budget(name, coverage)

    def least_budget(self, name: str, coverage: float) -> float:
        """For this share of the most that any budget protects."""
        risk = coverage * min(float(self.mean(name, self.ample)), self.total_risk) * (1 - TOLERANCE)
        return bisected(
            lambda budget: bool(self.mean(name, budget) >= risk), 0, self.ample, digits=7
        )
