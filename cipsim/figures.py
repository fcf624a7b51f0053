"""Figures for notebooks and papers. Each takes a result or its folder, and returns a Figure."""

from cipsim.views.figures import *  # noqa: F403
from cipsim.views.figures import __all__ as __all__
