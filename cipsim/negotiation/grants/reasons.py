"""Why a project is or is not offered a grant, in sentences that a letter to its owner can quote."""

from typing import NamedTuple

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.negotiation.grants.wording import money, share, share_at_least
from cipsim.plural import counted
from cipsim.scenario.grants import GrantRules
from cipsim.theory.grants.auction import CLOSED, Auction, Clock
from cipsim.theory.grants.terms import Funds, Projects, Terms, within
from cipsim.theory.grants.winning_shares import least_winning_shares

NO_BENEFIT = "On the ratings, the project would remove no risk, so no share would win it a grant."
_NO_SHARE_MATTERS = "Under this rule a higher share would have changed nothing."


class Left(NamedTuple):
    budget: float
    cap: float  # of the asset's own group


def offered(verb: str, cost: float, work: float, grant: float) -> str:
    towards = "" if np.isclose(work, cost, atol=0) else f" towards work that costs {money(work)}"
    return (
        f"It is {verb} {money(grant)}{towards}, which leaves {money(work - grant)} "
        f"({share(1 - grant / work)}) for the owner."
    )


def equal(is_ceiling: bool) -> str:
    if is_ceiling:
        return "All are offered the same, but the programme pays no more than that for its project."
    return "The money is shared equally among those who accept."


def ranked(rules: GrantRules, row: int, ceiling: float, left: Left, was_offered: bool) -> str:
    if was_offered:
        return f"By its turn, {money(left.budget)} of the budget was left."
    return (
        f"Its grant would be {money(ceiling)}, and by its turn {_only_left(rules, row, left)}. "
        + _NO_SHARE_MATTERS
    )


def packed(
    rules: GrantRules, projects: Projects, rows: Ints, was_offered: Bools, funds_left: Funds
) -> dict[int, str]:
    ceilings, told = rules.terms.ceilings(projects.costs), {}
    for row in rows.tolist():
        benefit, ceiling = projects.benefits.item(row), ceilings.item(row)
        told[row] = (
            f"{_benefit(benefit)} A grant of {money(ceiling)} comes to "
            f"{money(ceiling / benefit)} for each unit of that. "
        )
        if was_offered[row] and projects.required[row]:
            told[row] += "It is required, and such assets are served first."
        elif was_offered[row]:
            told[row] += "It is in the set of projects that removes most risk for the money."
        else:
            left = Left(funds_left.budget, funds_left.caps[projects.groups[row]])
            first = ", after the required assets," if projects.required[rows].any() else ""
            told[row] += (
                f"The set of projects that{first} removes most risk for the money does not include "
                f"it, and {_only_left(rules, row, left)}. {_NO_SHARE_MATTERS}"
            )
    return told


def auctioned(rules: GrantRules, rows: Ints, auction: Auction) -> list[str]:
    """For each of the auction's projects, which are these rows of the scenario."""
    projects, terms = auction.projects, auction.terms
    ceilings, winning = terms.ceilings(projects.costs), least_winning_shares(auction)
    causes = {}
    for clock in (auction.among_required, auction.among_others):
        for place, index in enumerate(clock.rows.tolist()):
            causes[index] = _cause(rules, rows.item(index), auction, clock, place)
    told = []
    for index, cost in enumerate(projects.costs.tolist()):
        benefit = _benefit(projects.benefits.item(index))
        reason = f"{benefit} {causes[index] if index in causes else too_much(terms, cost)}"
        if auction.won[index] and within(ceilings[index], auction.grants[index]):
            reason += " The grant is the most that the programme pays for a project of this cost."
        elif not auction.won[index]:
            reason += f" {_would_have_won(terms, cost, winning.item(index))}"
        told.append(reason)
    return told


def too_much(terms: Terms, cost: float) -> str:
    """For an owner that asks more than its ceiling."""
    ceiling = terms.ceilings(np.array([cost])).item()
    if ceiling == terms.largest:
        return (
            f"No grant may exceed {money(ceiling)}, so its owner would have to pay at least "
            f"{share_at_least(1 - ceiling / cost)} of the cost."
        )
    return (
        f"The programme needs an owner to pay at least {share(terms.least_share)}, so it can grant "
        f"this project at most {money(ceiling)}."
    )


def tied(others: int, ties: object, was_offered: bool) -> str:
    """`ties` is the scenario's key."""
    if isinstance(ties, dict):
        rule = f"the column “{ties['column']}”, and then a lottery,"
    else:
        rule = "the order of the register" if ties == "row" else "a lottery"
    return (
        f"It tied with {counted(others, 'other project')}, not all of which could be paid for, and "
        f"{rule} decided {'for' if was_offered else 'against'} it."
    )


def _benefit(benefit: float) -> str:
    return f"Its benefit, the risk that it is expected to remove, is {money(benefit)}."


def _cause(rules: GrantRules, row: int, auction: Auction, clock: Clock, place: int) -> str:
    """For the project at this place on a clock."""
    index = clock.rows.item(place)
    group, benefit = auction.projects.groups.item(index), auction.projects.benefits.item(index)
    group_rate, ask = clock.group_rates.item(group), auction.asks.item(index)
    is_capped = not clock.under_cap[place] or group_rate < clock.rate
    limit, rate = (_cap(rules, row), group_rate) if is_capped else ("the budget", clock.rate)
    first = "It is required, so it was served first. " if auction.projects.required[index] else ""
    allowed = f"{limit} allowed {money(rate)} for each unit of benefit"
    if clock.stayed[place]:
        if np.isinf(rate):
            return first or "The budget was enough for every project that met the conditions."
        return f"{first}{allowed[0].upper()}{allowed[1:]}."

    is_floor = ask == auction.terms.floors(auction.projects.costs[[index]])
    what = "The programme's smallest grant for it" if is_floor else "Its request"
    asked = f"{what}, {money(ask)}, comes to {money(ask / benefit)}"
    if CLOSED in (clock.funds.budget, clock.funds.caps[group]):
        limit = "the budget" if clock.funds.budget == CLOSED else _cap(rules, row)
        cause = f"The required assets come first, and they alone asked for more than {limit}."
    elif within(ask / benefit, rate * (1 + 1e-9)):
        cause = f"{asked} for each unit, and at that rate {limit} could not pay for it too."
    else:
        cause = f"{asked} for each unit, and {limit} allowed only {money(rate)}."
    if auction.from_remainder[index]:
        cause += " But enough was left at the end to pay that grant."
    return cause


def _would_have_won(terms: Terms, cost: float, winning_share: float) -> str:
    if np.isnan(winning_share):
        floor = terms.floors(np.array([cost])).item()
        return (
            "No offer would have won: by its turn, the money did not reach even to the "
            f"programme's smallest grant for this project, {money(floor)}."
        )
    least = share(winning_share)
    return f"With the other applications unchanged, an offer to pay {least} or more would have won."


def _cap(rules: GrantRules, row: int) -> str:
    name = rules.group_names[rules.groups[row]]
    group = f"{rules.cap_column} {name}" if name else "this asset"
    return f"the cap of {money(rules.cap)} for {group}"


def _only_left(rules: GrantRules, row: int, left: Left) -> str:
    if left.cap < left.budget:
        return f"only {money(max(left.cap, 0))} was left under {_cap(rules, row)}"
    return f"only {money(max(left.budget, 0))} of the budget was left"
