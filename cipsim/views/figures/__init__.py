"""Figures. Each function takes a result or its folder, and returns a matplotlib Figure."""

from cipsim.views.figures.allocating import allocation
from cipsim.views.figures.choosing import incentives
from cipsim.views.figures.negotiating import negotiation
from cipsim.views.figures.paper import paper_choices, paper_gain, paper_utilities

__all__ = [
    "allocation",
    "incentives",
    "negotiation",
    "paper_choices",
    "paper_gain",
    "paper_utilities",
]
