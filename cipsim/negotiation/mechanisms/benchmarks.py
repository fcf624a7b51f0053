"""Simple allocations without choice, to measure the menus against."""

from collections.abc import Sequence
from functools import partial
from typing import Annotated

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.errors import InputError, shown, suggestion
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme, Requests
from cipsim.negotiation.mechanisms.wording import amount, amount_left
from cipsim.negotiation.plans import Assignment, Explanation
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.numbers import as_number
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

    def solve(self, requests: Requests) -> Assignment:
        rows, programme = requests.rows, self.programme
        claimed = programme.parameters.indices_of(requests.claims[rows])
        weights = programme.parameters.importance[claimed] * programme.scale[rows]
        rule = (
            "in proportion to claimed vulnerability weight × criticality weight × scale, unchecked"
        )
        return _in_proportion(rows, weights, programme.budget, rule)


class Informed(Mechanism):
    """Knows the types: minimums for the most critical, and the rest where it earns most."""

    name = "informed"
    needs_true_types = True
    reads_claims = False

    def solve(self, requests: Requests) -> Assignment:
        programme = self.programme
        parameters, budget = programme.parameters, programme.budget
        types = parameters.indices_of(programme.true_types)
        order, scores = "true criticality", programme.true_types[:, 1].astype(np.float64)
        if programme.exclusion == "risk":
            order = "true risk for each unit of scale"
            scores = parameters.type_risks[types] * programme.exposure / programme.scale
        rows = requests.among(programme.order_by(scores))
        needs = parameters.type_minimums[types] * programme.scale
        rows = rows[needs[rows].cumsum() <= budget * (1 + TOLERANCE)]
        resources = needs[rows]
        if (rest := budget - resources.sum()) < 0:
            resources *= budget / resources.sum()
        elif len(rows):
            worth = parameters.unit_worth[types[rows]]
            best = (worth >= worth.max() - 1e-12 * abs(worth.max())) * programme.scale[rows]
            resources += rest * best / best.sum()
        plan = Assignment(rows, resources)
        plan.explanation = Explanation(
            f"The center knows the true levels. It gives each its minimum, from the highest "
            f"{order} down, until one does not fit. The rest goes where it earns the center most.",
            order,
        )
        return plan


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
        order = programme.order_by(_scores(programme, score)) if score else programme.risk_order
        rows, levels = requests.among(order), design_types(programme.p)
        needs = (np.array(programme.parameters.minimums)[levels] * programme.scale)[rows]
        left, slack = [programme.budget], programme.budget * TOLERANCE
        for need in needs.tolist():
            left.append(left[-1] - need if need <= left[-1] + slack else left[-1])
        found = np.array(left[:-1])
        fits = needs <= found + slack
        plan = Assignment(
            rows[fits], needs[fits] * min(1, programme.budget / (needs[fits].sum() or 1))
        )
        by = f"the column {shown(score)}" if score else "expected risk for each unit of scale"
        plan.explanation = Explanation(
            f"The center asks nothing. Down a list by {by}, each gets the minimum of its most "
            "probable vulnerability level if that still fits.",
            by if score else "risk",
            reasons=partial(_places, programme, by, rows, levels, needs, found, fits),
        )
        return plan


def _scores(programme: Programme, column: str) -> Floats:
    """An empty cell comes last."""
    headers = {folded(header): header for header in programme.kept}
    if folded(column) not in headers:
        others = f" {suggestion(column, programme.kept)}" if programme.kept else ""
        raise InputError(
            f"score: {shown(column)} is not a kept column. Add it to roster.keep.{others}"
        )
    cells = [cell.strip() for cell in programme.kept[headers[folded(column)]]]
    is_filled = np.array([bool(cell) for cell in cells])
    marks = ".," if any("," in cell for cell in cells) else "."
    readings = [np.array([as_number(cell, mark) for cell in cells]) for mark in marks]
    whole = [values for values in readings if np.isfinite(values[is_filled]).all()]
    if not whole:
        row = int((is_filled & ~np.isfinite(readings[0])).argmax())
        raise InputError(
            f"score: {shown(cells[row])}, of infrastructure {row + 1} in the column "
            f"{shown(column)}, is not a number. Write it as 1234.5, or leave it empty."
        )
    scores: Floats = whole[0]
    if not np.array_equal(scores.argsort(kind="stable"), whole[-1].argsort(kind="stable")):
        raise InputError(
            f"score: in the column {shown(column)}, a comma could mark decimals or thousands, and "
            "the order depends on which. Write the numbers as 1234.5."
        )
    scores[np.isnan(scores)] = -2 * np.abs(np.nan_to_num(scores)).max() - 1
    return scores


def _places(
    programme: Programme,
    by: str,
    rows: Ints,
    levels: Ints,
    needs: Floats,
    found: Floats,
    fits: Bools,
) -> Sequence[str]:
    reasons, names = [""] * len(levels), programme.level_names["vulnerability"]
    turns = zip(rows.tolist(), needs.tolist(), found.tolist(), fits.tolist(), strict=True)
    for place, (row, need, left, is_funded) in enumerate(turns, start=1):
        reasons[row] = (
            f"It is number {place:,} of {len(rows):,} by {by}"
            f"{', with the required ones first' * bool(programme.required[rows[0]])}. "
            f"Its most probable vulnerability, {names[levels[row]]}, needs {amount(need, 7)}, and "
            f"{'' if is_funded else 'only '}{amount_left(programme, left, 7)} was left by its turn."
        )
    return reasons
