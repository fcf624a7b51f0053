"""Figures. Each function takes a result or its folder, and returns a matplotlib Figure."""

from cipsim.views.figures.allocations import allocation
from cipsim.views.figures.audits import best_lie, interim_gains, regrets
from cipsim.views.figures.beta_estimates import beta_estimates
from cipsim.views.figures.cost_shares import cost_shares
from cipsim.views.figures.export import save
from cipsim.views.figures.frontiers import frontier
from cipsim.views.figures.heat_maps import heat_map
from cipsim.views.figures.incentive_picture import incentives
from cipsim.views.figures.learning_curves import learning
from cipsim.views.figures.maps import funding_map
from cipsim.views.figures.paper import paper_choices, paper_gain, paper_utilities
from cipsim.views.figures.rounds import negotiation
from cipsim.views.figures.sobol_indices import sensitivity
from cipsim.views.figures.sweep_curves import sweep, sweep_grid
from cipsim.views.figures.tradeoffs import tradeoff
from cipsim.views.figures.years import condition, open_risk

__all__ = [
    "allocation",
    "best_lie",
    "beta_estimates",
    "condition",
    "cost_shares",
    "frontier",
    "funding_map",
    "heat_map",
    "incentives",
    "interim_gains",
    "learning",
    "negotiation",
    "open_risk",
    "paper_choices",
    "paper_gain",
    "paper_utilities",
    "regrets",
    "save",
    "sensitivity",
    "sweep",
    "sweep_grid",
    "tradeoff",
]
