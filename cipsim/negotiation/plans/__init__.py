"""What a mechanism can put before owners. Each kind of plan has one module.

A plan belongs to its mechanism, which may change it later. So it opens a Round, which has its own
copy of the plan's data, carries it out, and describes what happened.
"""

from cipsim.negotiation.plans.assignment import Assignment
from cipsim.negotiation.plans.events import CENTER_ROW, Events, joined
from cipsim.negotiation.plans.plan import (
    Choices,
    Explanation,
    Participants,
    Plan,
    Round,
    RoundStart,
)
from cipsim.negotiation.plans.shared_menu import SharedMenu
from cipsim.negotiation.plans.visits import Visits, visit_nobody

__all__ = [
    "CENTER_ROW",
    "Assignment",
    "Choices",
    "Events",
    "Explanation",
    "Participants",
    "Plan",
    "Round",
    "RoundStart",
    "SharedMenu",
    "Visits",
    "joined",
    "visit_nobody",
]
