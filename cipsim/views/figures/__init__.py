"""Figures. Each function takes a result or its folder, and returns a matplotlib Figure."""

from cipsim.views.figures.allocating import allocation
from cipsim.views.figures.auditing import best_lie, interim_gains, regrets
from cipsim.views.figures.choosing import incentives
from cipsim.views.figures.comparing import tradeoff
from cipsim.views.figures.mapping import heat_map
from cipsim.views.figures.negotiating import negotiation
from cipsim.views.figures.paper import paper_choices, paper_gain, paper_utilities
from cipsim.views.figures.playing import learning
from cipsim.views.figures.sweeping import sweep
from cipsim.views.figures.variance import sensitivity

__all__ = [
    "allocation",
    "best_lie",
    "heat_map",
    "incentives",
    "interim_gains",
    "learning",
    "negotiation",
    "paper_choices",
    "paper_gain",
    "paper_utilities",
    "regrets",
    "sensitivity",
    "sweep",
    "tradeoff",
]
