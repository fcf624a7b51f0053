"""Figures. Each function takes a result or its folder, and returns a matplotlib Figure."""

from cipsim.views.figures.allocating import allocation
from cipsim.views.figures.choosing import incentives
from cipsim.views.figures.negotiating import negotiation

__all__ = ["allocation", "incentives", "negotiation"]
