"""Figures for notebooks and papers. Each takes a result or its folder, and returns a Figure."""

from cipsim.views.figures import (
    allocation,
    best_lie,
    heat_map,
    incentives,
    interim_gains,
    learning,
    negotiation,
    paper_choices,
    paper_gain,
    paper_utilities,
    regrets,
    sensitivity,
    sweep,
    tradeoff,
)
from cipsim.views.figures.style import save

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
    "save",
    "sensitivity",
    "sweep",
    "tradeoff",
]
