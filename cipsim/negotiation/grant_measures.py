"""The measures of a grant programme, in which the center's utility means nothing."""

from collections.abc import Mapping

import numpy as np

from cipsim.negotiation.measures import CenterUtility, Measure, Mismatched, Objective, Spent
from cipsim.negotiation.record import Record

_MEANINGLESS = (CenterUtility.name, Objective.name, Mismatched.name)


class Granted(Spent):
    name, label = Spent.name, "granted"


class Grants(Measure):
    name, label = "grants", "grants"

    def value(self, result: Record) -> int:
        return int(np.count_nonzero(result.outcome.resources))


class OwnersShare(Measure):
    name, label, format = "owners_share", "owners' share", ".1%"

    def value(self, result: Record) -> float:
        outcome = result.outcome
        return float(outcome.payments.sum() / (outcome.resources.sum() or 1))


OF_GRANTS = (Grants.name, Granted.name, OwnersShare.name)


def grant_measures(usual: Mapping[str, Measure]) -> dict[str, Measure]:
    """A user's own measure keeps a name that it shares with one of those added here."""
    measures = {name: measure for name, measure in usual.items() if name not in _MEANINGLESS}
    for cls in (Grants, OwnersShare):
        measures.setdefault(cls.name, cls())
    return measures | {Spent.name: Granted()}
