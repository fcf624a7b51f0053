"""What several mechanisms say in their reasons."""

from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.theory.parameters import TOLERANCE

NO_RISK = "It has no expected risk, so money would protect nothing there."


def amount(resources: float, digits: int) -> str:
    """To so many significant digits, but a large one is written out to its last whole unit."""
    return f"{resources:,.0f}" if resources >= 10 ** (digits - 1) else f"{resources:,.{digits}g}"


def amount_left(programme: Programme, remaining: float, digits: int) -> str:
    """What rounding leaves of a spent budget is nothing."""
    return amount(remaining if remaining > programme.budget * TOLERANCE else 0, digits)


def claimed(programme: Programme, vulnerability: int, criticality: int) -> str:
    names = programme.level_names
    return (
        f"Its owner claimed vulnerability {names['vulnerability'][vulnerability - 1]} and "
        f"criticality {names['criticality'][criticality - 1]}"
    )
