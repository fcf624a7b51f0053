"""The ceilings of a frontier in words, for its document, its figure and its exports."""

from cipsim.views.blocks import Row

NAMES = {
    "first_best": "first best",
    "bound": "bound",
    "bound_without_inspections": "bound without inspections",
}
BOUND_HOLDS = (
    "The bound holds only at the scenario's rates, for the paper's owners at the assumed β, and "
    "for all-or-nothing protection."
)
_OPTIMAL_IS = (
    "The mechanism called optimal plays the lotteries that reach the bound, so like assets get "
    "unlike amounts by lot."
)


def reference(facts: Row) -> str:
    """What shares are of."""
    return "the first best" if facts["bound"] is None else "the bound"


def about_optimal(facts: Row) -> str:
    """Its name promises more than it keeps."""
    if "optimal" not in facts["mechanisms"]:
        return ""
    if facts["bound"] is None:
        return (
            "The mechanism called optimal draws the lotteries that are best where the bound "
            "holds. In this setting others may do better."
        )
    return _OPTIMAL_IS
