"""What each application comes to, with a reason that a letter can quote."""

from functools import cached_property
from typing import Any

import numpy as np

from cipsim import limits
from cipsim.negotiation.grants import reasons
from cipsim.negotiation.grants.decisions import Packing
from cipsim.negotiation.grants.wording import money, share_at_most
from cipsim.scenario.applications import Application
from cipsim.studies.awards.award_round import AwardRound
from cipsim.theory.exclusion import decided_by_ties

AWARDED, WAITING, TOO_MUCH = "awarded", "waiting", "asks too much"
DECLINED, INELIGIBLE = "declined", "ineligible"
STATUSES = (AWARDED, WAITING, TOO_MUCH, DECLINED, INELIGIBLE)


class Outcomes:
    def __init__(self, this_round: AwardRound) -> None:
        decision = this_round.decision
        self._round, self._causes = this_round, decision.reasons()
        self.ties = this_round.scenario.spec.model_dump(include={"ties"})["ties"]
        tied_with = decided_by_ties(decision.tie_keys(), decision.was_offered.astype(float))
        self.tied_with = np.where(this_round.is_willing, tied_with, 0)
        waiting = decision.waiting[this_round.is_willing[decision.waiting]].tolist()
        self._places = {row: place for place, row in enumerate(waiting, start=1)}

    def of(self, application: Application) -> dict[str, Any]:
        """A row of the table `awards`. A column that does not apply is left out."""
        this_round = self._round
        name, bid, checked_cost, declined = application
        if name in this_round.promised:
            return this_round.promised[name]
        found: dict[str, Any] = {"name": name, "bid": bid, "cost": checked_cost, "grant": 0}
        if (row := this_round.register.row_of.get(name)) is None:
            condition, cell = this_round.register.failures[name]
            has = f"“{cell}”" if cell else "nothing there"
            reason = f"It is not eligible: {condition}, and the register has {has}."
            return found | {"status": INELIGIBLE, "reason": reason}

        cost = this_round.projects.costs.item(row)
        found |= {"cost": cost, "benefit": this_round.projects.benefits.item(row)}
        if self.ties != "row":
            found["lot"] = this_round.projects.tie_ranks.item(row) + 1
        if declined or bid is None:
            given_up = this_round.earlier.grant_of(name) if this_round.earlier else 0
            what = f" the grant of {money(given_up)}" if given_up else ""
            return found | {"status": DECLINED, "reason": f"Its owner has declined{what}."}

        status = self._status(row)
        if status == AWARDED:
            grant = int(this_round.grants[row])
            found |= {"grant": grant, "share": 1 - grant / cost, "round": this_round.number}
        reason = " ".join([_asked(cost, bid), self._given(row, status), *self._why(row, status)])
        return found | {"status": status, "waiting_place": self._places.get(row), "reason": reason}

    def _status(self, row: int) -> str:
        if not self._round.projects.benefits[row]:
            return INELIGIBLE
        if self._round.asks_too_much[row]:
            return TOO_MUCH
        return AWARDED if self._round.decision.was_offered[row] else WAITING

    def _given(self, row: int, status: str) -> str:
        if status == AWARDED:
            cost = self._round.projects.costs.item(row)
            return reasons.offered("granted", cost, cost, self._round.grants.item(row))
        if status == WAITING:
            place = f"number {self._places[row]:,} of {len(self._places):,}"
            return f"It gets no grant now, and is {place} on the waiting list."
        return "It gets no grant."

    def _why(self, row: int, status: str) -> list[str]:
        this_round, sentences = self._round, []
        if this_round.earlier and status != INELIGIBLE:
            left = money(this_round.funds.budget)
            sentences.append(
                f"In round {this_round.number}, the budget was the {left} not yet promised."
            )
        if status == TOO_MUCH and this_round.mechanism != "auction":
            sentences.append(
                reasons.too_much(
                    this_round.register.rules.terms, this_round.projects.costs.item(row)
                )
            )
            sentences.append(self._at_its_ceiling(row))
        else:
            sentences.append(self._causes[row])
        if others := self.tied_with.item(row):
            sentences.append(reasons.tied(others, self.ties, was_offered=status == AWARDED))
        return sentences

    def _at_its_ceiling(self, row: int) -> str:
        """What would have come of it under a rule that offers nothing else."""
        decision = self._round.decision
        if not isinstance(decision, Packing):
            would_win = decision.was_offered[row]
            why_not = "too little was left by its place on the list"
        elif self._can_repack:
            would_win = decision.would_choose(row)
            why_not = (
                "the set of projects that removes most risk for the money would not include it"
            )
        else:
            return "An offer to pay that share would have had it considered."
        if would_win:
            return "With the other applications unchanged, that share would have won."
        return f"No offer would have won, since {why_not}."

    @cached_property
    def _can_repack(self) -> bool:
        """It takes a packing for each applicant who asks too much."""
        projects = self._round.asks_too_much.sum() * self._round.is_willing.sum()
        return bool(projects <= limits.REPACKED_PROJECTS)


def _asked(cost: float, bid: float) -> str:
    asked = f", and so asked for at least {money(cost - cost * bid)}" if bid < 1 else ""
    return (
        f"The project costs {money(cost)}. "
        f"Its owner offered to pay up to {share_at_most(bid)} of that{asked}."
    )
