"""The built-in mechanisms of a grant programme. All but `auction` stand in for their namesakes."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Annotated

import numpy as np

from cipsim.arrays import Floats, Ints
from cipsim.errors import located
from cipsim.negotiation.grants.decisions import (
    Call,
    Decision,
    EqualGrants,
    FallingRate,
    Packing,
    Ranking,
)
from cipsim.negotiation.grants.projects import projects_of, true_bids
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.learning import learn_from_bids, learn_from_choices
from cipsim.negotiation.plans import Choices, Explanation
from cipsim.negotiation.plans.grant_offers import Ask, GrantOffers
from cipsim.scenario.grants import GrantRules
from cipsim.scenario.roster.kept import kept_scores
from cipsim.scenario.shapes import Text
from cipsim.theory.beliefs import design_types
from cipsim.theory.grants.terms import Projects


class _Granting(Mechanism):
    reads_claims = False

    @abstractmethod
    def _decision(self, call: Call, requests: Requests) -> Decision: ...

    def solve(self, requests: Requests) -> GrantOffers:
        programme, rules = self.programme, self.programme.grant
        assert rules
        projects = self._projects()
        rows = self._considered(rules, projects, requests.rows)
        decision = self._decision(
            Call(rules, projects, rules.funds(programme.budget), rows), requests
        )

        def make_offers(ask: Ask) -> Explanation:
            decision.make_offers(ask)
            return self._explanation(decision)

        plan = GrantOffers(requests.rows, design_types(programme.p) + 1, make_offers)
        plan.explanation = Explanation(decision.rule)
        return plan

    def learn(self, choices: Sequence[Choices]) -> None:
        learn_from_choices(self, choices)

    def _projects(self) -> Projects:
        return self.programme.projects

    def _considered(self, rules: GrantRules, projects: Projects, rows: Ints) -> Ints:
        return rows

    def _explanation(self, decision: Decision) -> Explanation:
        return Explanation(
            decision.rule,
            reasons=decision.reasons,
            tie_keys=decision.tie_keys if decision.has_ties else None,
            rate=decision.rate,
        )


class GrantAuction(_Granting):
    name = "auction"
    reads_bids = True

    def _decision(self, call: Call, requests: Requests) -> Decision:
        self._bids = requests.bids
        return FallingRate(call, requests.bids)

    def learn(self, choices: Sequence[Choices]) -> None:
        learn_from_bids(self, self._bids)


class GrantEqual(_Granting):
    name = "equal"

    def _decision(self, call: Call, requests: Requests) -> Decision:
        return EqualGrants(call)


class GrantRanked(_Granting):
    name = "ranked"

    def __init__(
        self, programme: Programme, score: Annotated[Text | None, "a column"] = None
    ) -> None:
        super().__init__(programme)
        self.score = score

    def _decision(self, call: Call, requests: Requests) -> Decision:
        return ranking(call, self.programme.expected_risk, self.programme.kept, self.score)


class GrantKnapsack(_Granting):
    name = "knapsack"

    def _decision(self, call: Call, requests: Requests) -> Decision:
        return Packing(call)


class GrantOracle(GrantKnapsack):
    """Knows the true levels, and who would accept its ceiling."""

    name = "oracle"
    needs_true_types = True

    def _projects(self) -> Projects:
        certain = self.programme.parameters.certain_beliefs(self._types)
        return projects_of(self.programme, certain, self.programme.protection)

    def _considered(self, rules: GrantRules, projects: Projects, rows: Ints) -> Ints:
        programme = self.programme
        bids = true_bids(
            programme.parameters,
            self._types,
            programme.true_betas,
            programme.curvature,
            projects.costs / programme.scale,
        )
        is_willing = rules.terms.asks(projects.costs, bids) <= rules.terms.ceilings(projects.costs)
        self._unwilling = np.flatnonzero(~is_willing)
        return rows[is_willing[rows]]

    def _explanation(self, decision: Decision) -> Explanation:
        return replace(
            super()._explanation(decision),
            rule=f"The programme knows the true levels, and who would accept. {decision.rule}",
            reasons=partial(_with_unwilling, decision, self._unwilling),
        )

    @property
    def _types(self) -> Ints:
        return self.programme.parameters.indices_of(self.programme.true_types)


def ranking(
    call: Call, risks: Floats, kept: Mapping[str, Sequence[str]], score: str | None
) -> Ranking:
    """By a kept column, or else by expected risk for each unit of the input's scale."""
    if score:
        with located("score"):
            return Ranking(call, kept_scores(kept, score), f"the column “{score}”")
    sizes = call.rules.sizes
    by = "expected risk" if (sizes == 1).all() else "expected risk for each unit of scale"
    return Ranking(call, risks / sizes, by)


def _with_unwilling(decision: Decision, unwilling: Ints) -> list[str]:
    told = decision.reasons()
    for row in unwilling.tolist():
        told[row] = "The programme knows that its owner would not pay the share that is needed."
    return told
