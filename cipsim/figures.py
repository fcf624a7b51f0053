"""Figures for notebooks and papers. Each takes a result or its folder, and returns a Figure."""

from cipsim.views.figures import allocation, incentives, negotiation
from cipsim.views.figures.style import save

__all__ = ["allocation", "incentives", "negotiation", "save"]
