"""Triage: visit each owner once, with the menu that protects most risk for the money.

As under `posted`, a menu depends only on public facts, on who requested and on the budget that
earlier owners left, and a pick is final. So the best pick is the truthful one.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import groupby
from operator import itemgetter

from cipsim.arrays import Bools, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests, public_facts
from cipsim.negotiation.mechanisms.wording import NO_RISK, amount_left
from cipsim.negotiation.plans import Explanation, Visits, visit_nobody
from cipsim.theory.catalogue import Catalogue
from cipsim.theory.knapsack import NOTHING
from cipsim.theory.triage import Limit, policy_for

_ORDER = "expected risk protected for each unit of budget"
_RULE = (
    f"The center visits each owner once, from the highest {_ORDER} down. It offers the menu that "
    "protects most, less what the money would protect elsewhere. Each pick is final, even of a "
    "contract too small to protect. What is left stays unspent."
)
_NO_MENU = {
    Limit.STAKE: NO_RISK,
    Limit.FUNDS: "By its turn {left} was left, too little for a menu that could protect it.",
    Limit.PRICE: "By its turn only {left} was left, which is expected to protect more elsewhere.",
}
_NO_SURE_MENU = "By its turn {left} was left, too little for a menu that is sure to protect it."
_NO_MORE = {
    Limit.NONE: "That is all of its expected risk.",
    Limit.FUNDS: "By its turn {left} was left, too little for a menu that protects more.",
    Limit.PRICE: "The money to cover other cases is expected to protect more elsewhere.",
}


_Visit = tuple[int, int, Limit, float]  # its position, menu and limit, and the budget left


class Triage(Mechanism):
    name = "triage"
    reads_claims = False

    def solve(self, requests: Requests) -> Visits:
        programme, rows = self.programme, requests.rows
        if not len(rows):
            return visit_nobody(Explanation(_RULE, _ORDER))
        policy = policy_for(public_facts(programme, rows))
        rows, menus = rows[policy.order], [*policy.catalogue.menus, {}]
        offered: list[_Visit] = []
        price = reprice_at = 0

        def menu_for(position: int, remaining: float) -> dict[int, float]:
            nonlocal price, reprice_at
            if position >= reprice_at:
                price, reprice_at = policy.price(position, remaining)
            menu, limit = policy.menu(position, remaining, price)
            offered.append((position, menu, limit, remaining))
            return menus[menu].copy()

        plan = Visits(rows, menu_for)
        reasons = partial(_reasons, programme, policy.catalogue, rows, offered)
        plan.explanation = Explanation(_RULE, _ORDER, reasons=reasons)
        return plan


def _reasons(
    programme: Programme,
    catalogue: Catalogue,
    rows: Ints,
    offered: Sequence[_Visit],
) -> list[str]:
    @cache
    def coverage(menu: int) -> str | None:
        protects = catalogue.protects(menu)
        return None if protects.all() else _cases(protects, programme.level_names)

    reasons, required = [""] * len(programme.p), int(programme.required[rows].sum())
    by_order = f"by {_ORDER}{', after the required ones' * bool(required)}"
    for position, menu, limit, remaining in offered:
        left = amount_left(programme, remaining, 4)
        if menu == NOTHING:
            outcome = (_NO_SURE_MENU if position < required else _NO_MENU[limit]).format(left=left)
        elif cases := coverage(menu):
            outcome = f"Its menu protects it if {cases}. {_NO_MORE[limit].format(left=left)}"
        else:
            outcome = "Its menu protects it whatever its true levels are."
        turn = "because it is required" if position < required else by_order
        reasons[rows[position]] = (
            f"It is number {position + 1:,} of {len(rows):,} {turn}. {outcome}"
        )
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
            least = f"{criticality[-count]}{' or higher' * (count > 1)}"
            cases += [f"{level} with criticality {least}" for level in levels]
    return "its vulnerability is " + ", or ".join(cases)
