"""How ties were settled, and among how many that decided who got what."""

from cipsim.errors import shown
from cipsim.plural import counted
from cipsim.views.blocks import Row


def tie_rule(facts: Row) -> str:
    match facts["ties"]:
        case "row":
            return "the order of the rows"
        case {"column": column}:
            return f"the column {shown(column)}, with lots among equals,"
    return "a lottery"


def tie_summary(facts: Row) -> str:
    if not facts["tied"]:
        return ""
    return (
        f"Among {counted(facts['tied'], 'asset')} that tie with others, "
        f"{tie_rule(facts)} decided who got what."
    )


def tie_reason(facts: Row, others: int) -> str:
    return (
        f"It ties with {counted(others, 'other')}, and not all could be treated alike, so "
        f"{tie_rule(facts)} decided among them."
    )
