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


def digits_to_tell(one: float, other: float) -> int:
    """Enough to tell two numbers apart, unless they are as good as equal."""
    return next((n for n in range(3, 8) if amount(one, n) != amount(other, n)), 3)


def type_in_words(programme: Programme, vulnerability: int, criticality: int) -> str:
    names = programme.level_names
    return (
        f"vulnerability {names['vulnerability'][vulnerability - 1]} and "
        f"criticality {names['criticality'][criticality - 1]}"
    )


def claimed(programme: Programme, vulnerability: int, criticality: int) -> str:
    return f"Its owner claimed {type_in_words(programme, vulnerability, criticality)}"
