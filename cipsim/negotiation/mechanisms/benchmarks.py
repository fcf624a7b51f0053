"""Simple allocations without choice, to measure the menus against."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.errors import located, shown
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.learning import after_claims
from cipsim.negotiation.mechanisms.wording import NO_RISK, amount, amount_left
from cipsim.negotiation.plans import Assignment, Choices, Explanation
from cipsim.scenario.roster.kept import kept_scores
from cipsim.scenario.shapes import Text
from cipsim.theory.beliefs import design_types, expectation
from cipsim.theory.parameters import TOLERANCE


def _in_proportion(rows: Ints, weights: Floats, budget: float, rule: str) -> Assignment:
    plan = Assignment(rows, budget * weights / weights.sum())
    plan.explanation = Explanation(f"The budget is split {rule}.")
    return plan


class Equal(Mechanism):
    """The paper's baseline."""

    name = "equal"
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        rows, rule = requests.rows, "equally among all who ask"
        return _in_proportion(rows, np.ones(len(rows)), self.programme.budget, rule)


class Proportional(Mechanism):
    """In proportion to expected θ times expected w, and to scale."""

    name = "proportional"
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        rows, programme = requests.rows, self.programme
        weights = expectation(self.beliefs[rows], programme.parameters.importance)
        rule = "in proportion to expected vulnerability weight × criticality weight × scale"
        return _in_proportion(rows, weights * programme.scale[rows], programme.budget, rule)


class Claims(Mechanism):
    """In proportion to claimed θ·w, which rewards exaggeration, and to scale."""

    name = "claims"

    def __init__(self, programme: Programme) -> None:
        super().__init__(programme)
        self._claims: dict[int, int] = {}  # by row

    def solve(self, requests: Requests) -> Assignment:
        rows, programme = requests.rows, self.programme
        claimed = programme.parameters.indices_of(requests.claims[rows])
        self._claims = dict(zip(rows.tolist(), claimed.tolist(), strict=True))
        weights = programme.parameters.importance[claimed] * programme.scale[rows]
        rule = (
            "in proportion to claimed vulnerability weight × criticality weight × scale, unchecked"
        )
        return _in_proportion(rows, weights, programme.budget, rule)

    def learn(self, choices: Sequence[Choices]) -> None:
        self.beliefs = after_claims(self.programme, self._claims, caught=[])


class Informed(Mechanism):
    """Knows the types: minimums for the most critical, and the rest where it earns most."""

    name = "informed"
    needs_true_types = True
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        programme = self.programme
        parameters, budget = programme.parameters, programme.budget
        types = parameters.indices_of(programme.true_types)
        order, scores = self._order(types)
        rows = requests.among(programme.order_by(scores))
        needs = parameters.type_minimums[types] * programme.scale
        rows = rows[needs[rows].cumsum() <= budget * (1 + TOLERANCE)]
        resources = needs[rows]
        if (rest := budget - resources.sum()) < 0:
            resources *= budget / resources.sum()
        elif len(rows):
            worth = parameters.unit_worth[types[rows]]
            earns_most = worth >= worth.max() - 1e-12 * abs(worth.max())
            weights = np.where(earns_most, programme.scale[rows], 0)
            resources += rest * weights / weights.sum()
        plan = Assignment(rows, resources)
        plan.explanation = Explanation(
            f"The center knows the true levels. It goes by {order}, and gives each its minimum "
            "until one does not fit. The rest goes where it earns the center most.",
            order,
            tie_keys=partial(programme.order_keys, scores),
            treatments=partial(np.isin, np.arange(len(scores)), rows),
        )
        return plan

    def _order(self, types: Ints) -> tuple[str, Floats]:
        """The scenario's `exclusion`, but by the truth: in words, and as scores."""
        programme, by_risk = self.programme, "true risk for each unit of scale"
        risks = programme.parameters.type_risks[types] * programme.exposure / programme.scale
        criticality = programme.true_types[:, 1].astype(np.float64)
        if programme.exclusion == "risk":
            return by_risk, risks
        if programme.exclusion == "likeliest":
            under_one_level = risks / (2 * risks.max() or 1)
            return f"true criticality, and then {by_risk}", criticality + under_one_level
        return "true criticality", criticality


class Ranked(Mechanism):
    """What agencies do: down a list, each gets its likeliest level's minimum if that still fits."""

    name = "ranked"
    reads_claims = False

    def __init__(
        self, programme: Programme, score: Annotated[Text | None, "a column"] = None
    ) -> None:
        super().__init__(programme)
        self.score = score

    def solve(self, requests: Requests) -> Assignment:
        programme, score = self.programme, self.score
        scores = self._scores()
        rows = requests.among(programme.order_by(scores))
        rows = rows[_is_wanted(programme)[rows]]
        needs = _likeliest_needs(programme)[rows]
        left, fits = _down_the_list(needs, programme.budget)
        shrink = min(1, programme.budget / (needs[fits].sum() or 1))  # by rounding at most
        plan = Assignment(rows[fits], needs[fits] * shrink)
        by = f"the column {shown(score)}" if score else "expected risk for each unit of scale"
        plan.explanation = Explanation(
            f"The center asks nothing. Down a list by {by}, each gets the minimum of its most "
            "probable vulnerability level if that still fits.",
            by if score else "risk",
            reasons=partial(_places, programme, by, rows, left=left, fits=fits),
            tie_keys=partial(_ranking_keys, programme, scores),
            treatments=partial(np.isin, np.arange(len(scores)), rows[fits]),
        )
        return plan

    def _scores(self) -> Floats:
        if not self.score:
            return self.programme.expected_risk / self.programme.scale
        with located("score"):
            return kept_scores(self.programme.kept, self.score)


def _down_the_list(needs: Floats, budget: float) -> tuple[Floats, Bools]:
    """The budget left at each turn, and whether that turn's need fits it."""
    left, slack = budget, budget * TOLERANCE
    left_by_turn, fits = [], []
    for need in needs.tolist():
        left_by_turn.append(left)
        fits.append(need <= left + slack)
        if fits[-1]:
            left -= need
    return np.array(left_by_turn), np.array(fits, bool)


def _is_wanted(programme: Programme) -> Bools:
    return (programme.expected_risk > 0) | programme.required


def _likeliest_needs(programme: Programme) -> Floats:
    minimums = np.array(programme.parameters.minimums)
    needs: Floats = minimums[design_types(programme.p)] * programme.scale
    return needs


def _ranking_keys(programme: Programme, scores: Floats) -> Floats:
    return np.column_stack([programme.order_keys(scores), _is_wanted(programme)])


def _places(programme: Programme, by: str, rows: Ints, left: Floats, fits: Bools) -> list[str]:
    """`left` is the budget left at each turn."""
    names, levels = programme.level_names["vulnerability"], design_types(programme.p).tolist()
    needs = _likeliest_needs(programme).tolist()
    reasons = [NO_RISK] * len(levels)
    if programme.required[rows].any():
        by += ", with the required ones first"
    turns = zip(rows.tolist(), left.tolist(), fits.tolist(), strict=True)
    for place, (row, remaining, is_funded) in enumerate(turns, start=1):
        only = "" if is_funded else "only "
        reasons[row] = (
            f"It is number {place:,} of {len(rows):,} by {by}. Its most probable vulnerability, "
            f"{names[levels[row]]}, needs {amount(needs[row], 7)}, and "
            f"{only}{amount_left(programme, remaining, 7)} was left by its turn."
        )
    return reasons
