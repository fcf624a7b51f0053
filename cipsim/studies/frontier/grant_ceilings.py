"""The first best of a grant programme, as a curve for each replicate's assets and owners."""

from collections.abc import Sequence

import numpy as np

from cipsim.errors import InputError
from cipsim.negotiation.grants.projects import projects_of, true_bids
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population
from cipsim.studies.frontier.ceilings import Ceilings
from cipsim.theory.bound import Corners
from cipsim.theory.grants.packing import first_best
from cipsim.theory.parameters import TOLERANCE


class GrantCeilings(Ceilings):
    """A programme that knew every true level and bid would pay each owner only its ask."""

    def __init__(self, scenario: Scenario, seeds: Sequence[int]) -> None:
        curves, self._totals, self.ample = [], [], 0.0
        for population in map(scenario.draw, seeds):
            curve, all_costs = _first_best(population)
            curves.append(curve)
            risks = population.parameters.type_risks[population.true_types]
            self._totals.append(float(risks @ population.exposure))
            self.ample = max(self.ample, all_costs)
        self._replicates, self.total_risk = len(seeds), float(np.mean(self._totals))
        self.reference, self.curves = "first_best", {"first_best": curves}
        if not self.mean(self.reference, self.ample):
            raise InputError(
                "no owner of an asset at risk would pay its share, so no budget protects anything. "
                "Lower grant.least_share, or raise grant.typical_bid or grant.largest."
            )

    def budget_for_target(self, name: str, coverage: float) -> float | None:
        """Owners who would not pay, and caps, keep some risk out of any budget's reach."""
        most = float(self.mean(name, self.ample)) / self.total_risk
        if coverage > most * (1 + TOLERANCE):
            return None
        return self.least_budget(name, coverage / most)


def _first_best(population: Population) -> tuple[Corners, float]:
    """Also the cost of all the projects."""
    rules, parameters, types = population.grant, population.parameters, population.true_types
    assert rules
    certain = parameters.certain_beliefs(types)
    projects = projects_of(population, certain, population.protection)
    amounts = projects.costs / population.scale
    bids = true_bids(parameters, types, population.betas, population.curvature, amounts)
    asks = rules.terms.asks(projects.costs, bids)
    willing = asks <= rules.terms.ceilings(projects.costs)
    corners = first_best(projects[willing], asks[willing], rules.funds(np.inf).caps)
    return Corners(*corners), float(projects.costs.sum())
