"""Triage: visit each owner once, with the menu that protects most risk for the money.

As under `posted`, a menu depends only on public facts, on who requested and on the budget that
earlier owners left, and a pick is final. So in this negotiation the best pick is the truthful one.
theory/visit_policy.py says how it chooses, and theory/catalogue.py among which menus.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from operator import itemgetter

from cipsim.arrays import Bools
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.learning import learn_from_choices
from cipsim.negotiation.mechanisms.visiting import ORDER, Visitor, queue_among
from cipsim.negotiation.plans import Choices, Explanation, Visits, visit_nobody
from cipsim.theory.catalogue import Catalogue
from cipsim.theory.menu_curves import menu_caps, menu_curves

_RULE = (
    f"The center visits each owner once, from the highest {ORDER} down. It offers the menu that "
    "protects most, less what the money would protect elsewhere. Each pick is final, even of a "
    "contract too small to protect. Where the budget allows, it offers one contract that is "
    "enough for any level, at the lowest rate."
)


class Triage(Mechanism):
    name = "triage"
    reads_claims = False

    def solve(self, requests: Requests) -> Visits:
        programme, rows = self.programme, requests.rows
        if not len(rows):
            return visit_nobody(Explanation(_RULE, ORDER))
        queue = queue_among(programme, rows, menu_caps(programme.parameters))
        curves = menu_curves(queue.groups)
        visitor = Visitor(programme, rows, queue, curves)
        decide, menus = visitor.policy.visits(), curves.catalogue.menus

        def menu_for(position: int, remaining: float) -> dict[int, float]:
            menu = visitor.record(decide(position, remaining), remaining)
            return {} if menu is None else menus[menu].copy()

        plan = Visits(visitor.rows, menu_for)
        reasons = partial(_reasons, programme, curves.catalogue, visitor)
        plan.explanation = Explanation(_RULE, ORDER, reasons=reasons, tie_keys=visitor.tie_keys)
        return plan

    def learn(self, choices: Sequence[Choices]) -> None:
        learn_from_choices(self, choices)


def _reasons(programme: Programme, catalogue: Catalogue, visitor: Visitor[int]) -> list[str]:
    @cache
    def effect(menu: int | None) -> str:
        if menu is None:
            return ""
        protects = catalogue.protects(menu)
        cases = "whatever its true levels are"
        if not protects.all():
            cases = f"if {_cases(protects, programme.level_names)}"
        return f"The center made its menu to protect it {cases}."

    reasons = [""] * len(programme.scale)
    for position, limit in enumerate(visitor.limits()):
        parts = [visitor.place(position), effect(visitor.decisions[position].offer), limit]
        reasons[visitor.rows[position]] = " ".join(filter(None, parts))
    return reasons


def _cases(protects: Bools, names: Mapping[str, Sequence[str]]) -> str:
    """The types marked in an (M, K) table, in words. Each row's marks run to its end."""
    cases, criticality = [], names["criticality"]
    by_level = zip(protects.sum(axis=1).tolist(), names["vulnerability"], strict=True)
    for count, run in groupby(by_level, key=itemgetter(0)):
        levels = [name for _, name in run]
        if count == len(criticality):
            is_long = len(levels) > 2
            cases.append(
                f"from {levels[0]} through {levels[-1]}" if is_long else " or ".join(levels)
            )
        elif count:
            least = f"{criticality[-count]} or higher" if count > 1 else criticality[-1]
            cases += [f"{level} with criticality {least}" for level in levels]
    return "its vulnerability is " + ", or ".join(cases)
