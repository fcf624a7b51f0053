"""How much protection is possible, and how far each mechanism falls short of it."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from cipsim import limits
from cipsim.arguments import Progress, is_real_number, whole_number
from cipsim.arrays import Floats
from cipsim.errors import InputError, shown
from cipsim.findings import Findings, records
from cipsim.negotiation.behaviours import Absent, Truthful
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.options import name_of
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.scenario.streams import as_seed, replicate_seed
from cipsim.studies.estimates import ENDS, mean_interval, ratio_interval
from cipsim.studies.replicates import default_mechanisms, in_replicate
from cipsim.studies.tallies import flag_warnings, flags
from cipsim.theory import bound as theory
from cipsim.theory.parameters import TOLERANCE

_DEFAULT_DRAWS = 30_000  # infrastructures over all replicates, with 5 to 100 replicates
_ESTIMATED = ("share", "protected_risk", "coverage")
_GRID = 12  # budgets at which mechanisms are run
_SEARCH_STEPS = 20  # about how many budgets a target takes, for the progress bar
_FAR = 1000  # times the budget that gives every CI the highest minimum: where a search gives up


class _Ceilings:
    """The first best and the bound, as curves for each replicate's ratings."""

    def __init__(self, scenario: Scenario, seeds: Sequence[int]) -> None:
        parameters, self._replicates = scenario.parameters, len(seeds)
        drawn = map(scenario.draw, seeds if scenario.spec.population else seeds[:1])
        stakes = [theory.stakes(one.true_p, one.true_q, one.scale, one.exposure) for one in drawn]
        beliefs = {belief.tobytes() for one in stakes for belief in one.beliefs}
        theory.require_solvable(len(beliefs), len(parameters.types))
        self._totals = [one.total_risk(parameters) for one in stakes]
        self.total_risk = float(np.mean(self._totals))
        if not self.total_risk:
            raise InputError(
                "the true types carry no risk, so there is nothing to protect. "
                "Give their levels `risks` above 0, or some infrastructure an exposure."
            )
        self.ample = float(stakes[0].scale.sum() * parameters.minimums[-1])
        self.curves = {
            "first_best": [theory.first_best(parameters, one) for one in stakes],
            "bound": [theory.bound(parameters, one, scenario.inspection) for one in stakes],
        }
        if scenario.inspection:
            without = [theory.bound(parameters, one) for one in stakes]
            self.curves["bound_without_inspections"] = without

    def by_replicate(self, name: str, budget: float) -> Floats:
        return np.resize([curve.at(budget) for curve in self.curves[name]], self._replicates)

    def bound_coverage(self, budget: float) -> Floats:
        """By replicate."""
        totals = np.resize(self._totals, self._replicates)
        return self.by_replicate("bound", budget) / np.where(totals > 0, totals, 1)

    def mean(self, name: str, budgets: ArrayLike) -> Floats:
        risks: Floats = np.mean([curve.at(budgets) for curve in self.curves[name]], axis=0)
        return risks

    def least_budget(self, name: str, coverage: float) -> float:
        """Every curve reaches all the risk by the ample budget."""
        risk = coverage * float(self.mean(name, self.ample)) * (1 - 1e-10)
        return _bisected(lambda budget: bool(self.mean(name, budget) >= risk), 0, self.ample, 7)


class _Trials:
    """One mechanism on the replicates' populations, at any budget."""

    def __init__(
        self,
        scenario: Scenario,
        mechanism: type[Mechanism],
        seeds: Sequence[int],
        tick: Callable[[], None],
    ) -> None:
        self._scenario, self._mechanism, self._seeds, self._tick = scenario, mechanism, seeds, tick
        self.may_pass: str | None = None
        self.info: dict[str, Any] = {}

    def at(self, budget: float, flagged: list[tuple[bool, ...]] | None = None) -> Floats:
        """(3, replicates): protected risk, coverage, all risk. `flagged` gains each run's flags."""
        values = []
        for replicate, seed in enumerate(self._seeds):
            with in_replicate(replicate, name_of(self._mechanism), seed):
                result = negotiate(self._scenario, self._mechanism, seed, budget=budget)
            values.append((result.protected_risk, result.coverage, result.outcome.risks.sum()))
            self.may_pass = self.may_pass or _why_it_may_pass(result)
            if flagged is not None:
                self.info = result.mechanism_info()
                flagged.append(flags(result))
            self._tick()
        return np.transpose(values)

    def least_budget(self, coverage: float, start: float, ample: float) -> float | None:
        """Coverage can fall as the budget rises, so the steps stay short up to an ample budget."""

        def reaches(budget: float) -> bool:
            return bool(self.at(budget)[1].mean() >= coverage * (1 - TOLERANCE))

        low, high = 0.0, _rounded(start, 4)
        while not reaches(high):
            if high >= _FAR * ample:
                return None
            low, high = high, min(_rounded(high * (1.5 if high < ample else 4), 4), _FAR * ample)
        return _bisected(reaches, low, high, 4)


def _why_it_may_pass(result: Result) -> str | None:
    """Which of the proof's conditions is not known to hold, by what the mechanism is and did."""
    mechanism, plans = result.mechanism_class, {plan.kind for plan in result.rounds_done}
    if mechanism.needs_true_types:
        return "It knows the true types, so it pays nothing to learn them."
    if mechanism.reads_claims and not mechanism.rewards_true_claims:
        forced = ", and gives owners no choice to refuse" * (plans == {"assignment"})
        return f"It reads claims{forced}. Truthful owners tell it the truth even where a lie pays."
    is_reviewed = mechanism.review is not Mechanism.review
    if "menu" in plans and (is_reviewed or any(plan.is_firm for plan in result.rounds_done)):
        return "A pick can change what follows, and truthful owners do not exploit that."
    asks = plans != {"assignment"}
    if asks and any(
        type(one) not in (Truthful, Absent) for one in result.population.distinct_behaviours
    ):
        return "Some owners here do not choose what is best for them."
    return None


@dataclass(eq=False, repr=False)
class Frontier(Findings):
    """`bound`, `first_best` and `total_risk` are expected risks."""

    kind = "frontier"

    scenario: Scenario
    seed: int
    replicates: int
    bound: float
    first_best: float
    total_risk: float
    bound_without_inspections: float | None
    target: dict[str, float] | None  # the coverage, the ceilings' least budgets, the search's end
    summary: pd.DataFrame
    runs: pd.DataFrame
    budgets: pd.DataFrame  # each mechanism's coverage at each budget
    ceilings: pd.DataFrame  # and the coverage of the first best and the bound, at many more
    _mechanism_info: dict[str, dict[str, Any]]
    _budgets_option: bool | list[float]
    _warnings: list[str]

    table_names = ("summary", "runs", "budgets", "ceilings")

    @cached_property
    def mechanisms(self) -> dict[str, dict[str, Any]]:
        return {
            row["mechanism"]: {
                **{name: {end: row[f"{name}_{end}"] for end in ENDS} for name in _ESTIMATED},
                **{name: row[name] for name in ("may_pass", "why", "least_budget")},
            }
            for row in records(self.summary)
        }

    def headline(self) -> dict[str, Any]:
        names = ("bound", "first_best", "total_risk", "replicates", "seed")
        sizes = {"size": self.scenario.size, "budget": self.scenario.budget}
        return {name: getattr(self, name) for name in names} | sizes

    def to_dict(self) -> dict[str, Any]:
        inspection = self.scenario.inspection
        return self._document(
            **self.headline(),
            inspection=inspection._asdict() if inspection else None,
            bound_without_inspections=self.bound_without_inspections,
            mechanisms=self.mechanisms,
            mechanism_info=self._mechanism_info,
            target=self.target,
            budgets=records(self.budgets),
            warnings=self._warnings,
        )

    def options(self) -> dict[str, Any]:
        return {
            "mechanisms": [*self.mechanisms],
            "replicates": self.replicates,
            "seed": self.seed,
            "budgets": self._budgets_option,
            "target": self.target and self.target["coverage"],
        }


def frontier(
    scenario: Scenario,
    replicates: int | None = None,
    *,
    mechanisms: Sequence[str | type[Mechanism]] | None = None,
    seed: int = 0,
    budgets: bool | Sequence[float] = False,
    target: float | None = None,
    progress: Progress | None = None,
) -> Frontier:
    """The bound, the first best, and each mechanism's share of the bound on `compare`'s seeds.

    `budgets` adds coverage at these budgets, or with True from none to ample. `target` adds the
    least budget at which each mechanism's mean coverage reaches it.
    """
    scenario, seed, budgets = require_scenario(scenario), as_seed(seed), _checked_budgets(budgets)
    if replicates is None:
        replicates = min(max(_DEFAULT_DRAWS // scenario.size, 5), 100)
    replicates = whole_number("replicates", replicates, 1, limits.FRONTIER_REPLICATES)
    if target is not None and not (is_real_number(target) and 0 < target <= 1):
        raise InputError(
            f"target: {shown(target)} is not a coverage. Give a share above 0 and at most 1, "
            "such as 0.9."
        )
    lineup = scenario.lineup(default_mechanisms("optimal") if mechanisms is None else mechanisms)
    seeds = [replicate_seed(seed, replicate) for replicate in range(replicates)]
    ceilings = _Ceilings(scenario, seeds)
    grid = _grid(ceilings, scenario.budget) if budgets is True else sorted({*(budgets or ())})
    goal = None
    if target is not None:
        goal = {"coverage": float(target), "searched_to": _FAR * ceilings.ample}
        goal |= {name: ceilings.least_budget(name, target) for name in ceilings.curves}

    each = replicates * (len({scenario.budget, *grid}) + _SEARCH_STEPS * bool(goal))
    done = 0

    def tick() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(min(done, each * (len(summary) + 1)), each * len(lineup))

    summary: list[dict[str, Any]] = []
    runs, curves, info = [], [], {}
    flagged: dict[str, list[tuple[bool, ...]]] = {name: [] for name in lineup}
    bounds = ceilings.by_replicate("bound", scenario.budget)
    attainable = ceilings.bound_coverage(scenario.budget)
    for name, mechanism in lineup.items():
        trials = _Trials(scenario, mechanism, seeds, tick)
        found = {scenario.budget: trials.at(scenario.budget, flagged[name])}
        found |= {budget: trials.at(budget) for budget in grid if budget not in found}
        least = goal and trials.least_budget(goal["coverage"], goal["first_best"], ceilings.ample)
        for budget in grid:
            estimates = _estimates(found[budget], ceilings.bound_coverage(budget))
            curves.append({"mechanism": name, "budget": budget} | estimates)
        risks, coverages, _ = found[scenario.budget]
        labels = {"replicate": range(replicates), "mechanism": name, "seed": seeds}
        runs.append(
            pd.DataFrame(labels | {"protected_risk": risks, "coverage": coverages, "bound": bounds})
        )
        summary.append(
            {"mechanism": name, **_estimates(found[scenario.budget], attainable)}
            | {"may_pass": bool(trials.may_pass), "why": trials.may_pass, "least_budget": least}
        )
        info[name], done = trials.info, each * len(summary)
    if progress:
        progress(done, done)

    at_budget = {name: float(ceilings.mean(name, scenario.budget)) for name in ceilings.curves}
    fine_grid = np.union1d(np.linspace(0, max(grid), 201), grid) if grid else np.zeros(0)
    shares = {name: ceilings.mean(name, fine_grid) / ceilings.total_risk for name in at_budget}
    numbers = {f"{name}_{end}": float for name in _ESTIMATED for end in ENDS}
    return Frontier(
        scenario,
        seed,
        replicates,
        at_budget["bound"],
        at_budget["first_best"],
        ceilings.total_risk,
        at_budget.get("bound_without_inspections"),
        goal,
        pd.DataFrame(summary).astype(numbers | {"why": "string", "least_budget": float}),
        pd.concat(runs, ignore_index=True),
        pd.DataFrame(curves, columns=["mechanism", "budget", *numbers]).astype(numbers),
        pd.DataFrame({"budget": fine_grid} | shares),
        info,
        budgets,
        [*flag_warnings({name: np.sum(each, 0) for name, each in flagged.items()}, replicates)],
    )


def _estimates(values: Floats, bound_coverage: Floats) -> dict[str, float | None]:
    """A share is of the bound scaled to the risk that each draw has.

    That has the bound's own mean, and cancels most of the luck in the draw of true types.
    """
    risks, coverages, drawn = values
    bounds = bound_coverage * (drawn if drawn.any() else 1)
    intervals = ratio_interval(risks, bounds), mean_interval(risks), mean_interval(coverages)
    return {
        f"{name}_{end}": value
        for name, interval in zip(_ESTIMATED, intervals, strict=True)
        for end, value in interval._asdict().items()
    }


def _grid(ceilings: _Ceilings, budget: float) -> list[float]:
    """Past where the bound is nearly whole, and closer together where the curves are steep."""
    top = 1.25 * ceilings.least_budget("bound", 0.99)
    return sorted({budget, *(_rounded(top * (i / _GRID) ** 1.5, 2) for i in range(1, _GRID + 1))})


def _bisected(reaches: Callable[[float], bool], low: float, high: float, digits: int) -> float:
    """The least budget of so many digits that reaches the target, given that `high` does."""
    while low < (middle := _rounded((low + high) / 2, digits)) < high:
        low, high = (low, middle) if reaches(middle) else (middle, high)
    return high


def _rounded(number: float, digits: int) -> float:
    return float(f"{number:.{digits}g}")


def _checked_budgets(budgets: Any) -> bool | list[float]:
    if isinstance(budgets, bool):
        return budgets
    least, most = 1 / limits.LARGEST_NUMBER, limits.LARGEST_NUMBER
    if (
        isinstance(budgets, Sequence | np.ndarray)
        and 0 < len(budgets) <= limits.FRONTIER_BUDGETS
        and all(is_real_number(budget) and least <= budget <= most for budget in budgets)
    ):
        return [float(budget) for budget in budgets]
    raise InputError(
        f"budgets: {shown(budgets)} is not allowed. Give True, or from 1 to "
        f"{limits.FRONTIER_BUDGETS} positive budgets."
    )
