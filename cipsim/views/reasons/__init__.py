"""Why a menu is as it is, and why each asset got what it got, in the levels' names."""

from cipsim.findings import Findings, records
from cipsim.views.reasons.center import Reasons
from cipsim.views.reasons.rounds import round_stories, round_story

__all__ = ["Reasons", "reasons", "round_stories", "round_story"]


def reasons(result: Findings) -> list[str]:
    """For each asset of a run or a first menu, why it got what it got."""
    why = Reasons(result)
    return [" ".join(why.of(row, owner)) for row, owner in enumerate(records(why.owners))]
