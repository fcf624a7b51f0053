"""Triage: visit each owner once, with the menu that protects most risk for the money.

As under `posted`, a menu depends only on public facts, on who requested and on the budget that
earlier owners left, and a pick is final. So the best pick is the truthful one.
"""

from collections.abc import Mapping, Sequence
from functools import cache, partial
from itertools import groupby

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.plans import Account, Visits
from cipsim.theory.catalogue import Catalogue
from cipsim.theory.knapsack import NOTHING
from cipsim.theory.triage import Facts, Limit, policy_for

_ORDER = "expected risk protected for each unit of budget"
_RULE = (
    f"The center visits each owner once, from the highest {_ORDER} down. It offers the menu that "
    "protects most, less what the money would protect elsewhere. Each pick is final, and what "
    "buys no protection stays unspent."
)
_NO_MENU = {
    Limit.STAKE: "It has no expected risk, so money would protect nothing there.",
    Limit.FUNDS: "By its turn, too little was left for a menu that could protect it.",
    Limit.PRICE: "The menus that still fitted would protect less than the money does elsewhere.",
}
_NO_SURE_MENU = "By its turn, too little was left for a menu that is sure to protect it."
_NO_MORE = {
    Limit.NONE: "That is all of its expected risk.",
    Limit.FUNDS: "Too little was left for the menu that it would otherwise have had.",
    Limit.PRICE: "Covering the other cases would protect less than the money does elsewhere.",
}


class Triage(Mechanism):
    name = "triage"
    reads_claims = False

    def solve(self, requests: Requests) -> Visits:
        programme, rows = self.programme, requests.rows
        if not len(rows):
            return Visits(rows, lambda position, remaining: {})
        known = programme.p, programme.q, programme.scale, programme.exposure, programme.required
        policy = policy_for(
            Facts(programme.parameters, programme.budget, *(fact.take(rows, 0) for fact in known))
        )
        rows, menus = rows[policy.order], [*policy.catalogue.menus, {}]
        offered: list[tuple[int, Limit] | None] = [None] * len(rows)
        price = reprice_at = 0

        def menu_for(position: int, remaining: float) -> dict[int, float]:
            nonlocal price, reprice_at
            if position >= reprice_at:
                price, reprice_at = policy.price(position, remaining)
            decision = offered[position] = policy.menu(position, remaining, price)
            return menus[decision[0]].copy()

        plan = Visits(rows, menu_for)
        reasons = partial(_reasons, programme, policy.catalogue, rows, offered)
        plan.account = Account(_RULE, _ORDER, reasons=reasons)
        return plan


def _reasons(
    programme: Programme,
    catalogue: Catalogue,
    rows: Ints,
    offered: Sequence[tuple[int, Limit] | None],
) -> list[str]:
    @cache
    def outcome(menu: int, limit: Limit, is_required: bool) -> str:
        if menu == NOTHING:
            return _NO_SURE_MENU if is_required else _NO_MENU[limit]
        protects = catalogue.protects(menu)
        if protects.all():
            return "Its menu protects it whatever its true levels are."
        return (
            f"Its menu protects it if {_cases(protects, programme.level_names)}. {_NO_MORE[limit]}"
        )

    reasons, required = [""] * len(programme.p), int(programme.required[rows].sum())
    for position, (row, decision) in enumerate(zip(rows.tolist(), offered, strict=True)):
        if position < required:
            turn = "because it is required"
        else:
            turn = f"by {_ORDER}{', after the required ones' * bool(required)}"
        reasons[row] = f"It is number {position + 1:,} of {len(rows):,} {turn}."
        if decision:
            reasons[row] += f" {outcome(*decision, position < required)}"
    return reasons


def _cases(protects: Bools, names: Mapping[str, Sequence[str]]) -> str:
    """The types marked in an (M, K) table, in words."""
    whole = protects.all(axis=1)
    cases = [_levels(whole, names["vulnerability"])] if whole.any() else []
    for j in np.flatnonzero(protects.any(axis=1) & ~whole):
        criticality = _levels(protects[j], names["criticality"])
        cases.append(f"{names['vulnerability'][j]} with criticality {criticality}")
    return "its vulnerability is " + ", or ".join(cases)


def _levels(marked: Bools, names: Sequence[str]) -> str:
    words = []
    for is_marked, levels in groupby(range(len(names)), key=marked.__getitem__):
        run = [names[level] for level in levels]
        if is_marked:
            words += run if len(run) < 3 else [f"{run[0]} to {run[-1]}"]
    return " or ".join(words)
