"""A plan that asks nobody."""

from math import inf

from numpy.typing import ArrayLike

from cipsim.arrays import Bools, Floats, Ints
from cipsim.errors import InputError
from cipsim.negotiation.outcome import Contracts
from cipsim.negotiation.plans.checks import checked_rows, one_for_each
from cipsim.negotiation.plans.plan import Plan, Round, RoundStart


class Assignment(Plan):
    """Resources for each row, or one amount for all, and no choice.

    Without `payments`, each pays the rate of its true level.
    """

    def __init__(
        self, rows: ArrayLike, resources: ArrayLike, payments: ArrayLike | None = None
    ) -> None:
        super().__init__(rows)
        self.resources = one_for_each("resources", resources, self.rows)
        self.payments = None if payments is None else one_for_each("payments", payments, self.rows)

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        rows = checked_rows(self.rows, allowed)
        resources = _not_negative("resources", self.resources, rows)
        payments = None if self.payments is None else _not_negative("payments", self.payments, rows)
        return _AssignedRound(start, self, rows, Contracts(rows, None, resources, payments))


class _AssignedRound(Round):
    kind = "assignment"


def _not_negative(what: str, given: ArrayLike, rows: Ints) -> Floats:
    values = one_for_each(what, given, rows)
    if not ((values >= 0) & (values < inf)).all():
        raise InputError(f"it assigns {what} that are negative, NaN or infinite. Give 0 or more.")
    return values
