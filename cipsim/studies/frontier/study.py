"""Running each mechanism beside the ceilings."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cipsim import limits
from cipsim.arguments import Progress, is_real_number, whole_number
from cipsim.errors import InputError, shown
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.scenario.streams import as_seed, replicate_seed
from cipsim.studies.estimates import mean_interval, ratio_interval
from cipsim.studies.frontier.bisection import rounded
from cipsim.studies.frontier.ceilings import Ceilings
from cipsim.studies.frontier.grant_ceilings import GrantCeilings
from cipsim.studies.frontier.result import Frontier
from cipsim.studies.frontier.trials import FAR, Trials
from cipsim.studies.replicates import default_mechanisms
from cipsim.studies.tallies import flag_warnings

_DEFAULT_DRAWS = 30_000  # assets over all replicates, with 5 to 100 replicates
_GRID = 12  # budgets at which mechanisms are run
_SEARCH_STEPS = 20  # about how many budgets a target takes, for the progress bar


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

    The bound holds only for the paper's owners and step. Elsewhere shares are of the first best.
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
    usual = default_mechanisms("optimal", for_grants=scenario.grant is not None)
    lineup = scenario.lineup(usual if mechanisms is None else mechanisms)
    seeds = [replicate_seed(seed, replicate) for replicate in range(replicates)]
    ceilings = (GrantCeilings if scenario.grant else Ceilings)(scenario, seeds)
    grid = _grid(ceilings, scenario.budget) if budgets is True else sorted({*(budgets or ())})
    goal = _goal(ceilings, target) if target else None

    runs_each = replicates * (len({scenario.budget, *grid}) + (_SEARCH_STEPS if goal else 0))
    summary: list[dict[str, Any]] = []
    done = 0

    def on_run() -> None:
        nonlocal done
        done += 1
        if progress:
            progress(min(done, runs_each * (len(summary) + 1)), runs_each * len(lineup))

    trials = {name: Trials(scenario, one, seeds, on_run) for name, one in lineup.items()}
    by_budget = []
    for name, own in trials.items():
        row = {"mechanism": name} | _estimates(own, ceilings, scenario.budget)
        for budget in grid:
            by_budget.append(
                {"mechanism": name, "budget": budget} | _estimates(own, ceilings, budget)
            )
        least = goal and own.least_budget(
            goal["coverage"], start=goal["first_best"] or ceilings.ample, ample=ceilings.ample
        )
        why = own.why_it_may_pass if "bound" in ceilings.curves else None
        summary.append(row | {"may_pass": bool(why), "why": why, "least_budget": least})
        done = runs_each * len(summary)
    if progress:
        progress(done, done)

    at_budget = {name: float(ceilings.mean(name, scenario.budget)) for name in ceilings.curves}
    numbers = {column: float for column in row if column != "mechanism"}
    flag_counts = {name: own.flag_counts.tolist() for name, own in trials.items()}
    return Frontier(
        scenario=scenario,
        seed=seed,
        replicates=replicates,
        bound=at_budget.get("bound"),
        first_best=at_budget["first_best"],
        total_risk=ceilings.total_risk,
        bound_without_inspections=at_budget.get("bound_without_inspections"),
        target=goal,
        summary=pd.DataFrame(summary).astype(numbers | {"why": "string", "least_budget": float}),
        runs=_runs(trials, ceilings, seeds, scenario.budget),
        budgets=pd.DataFrame(by_budget, columns=["mechanism", "budget", *numbers]).astype(numbers),
        ceilings=_coverage_curves(ceilings, grid),
        _mechanism_info={name: own.info for name, own in trials.items()},
        _budgets_option=budgets,
        _warnings=list(flag_warnings(flag_counts, replicates)),
    )


def _goal(ceilings: Ceilings, coverage: float) -> dict[str, Any]:
    goal = {"coverage": float(coverage), "searched_to": FAR * ceilings.ample, "bound": None}
    return goal | {name: ceilings.budget_for_target(name, coverage) for name in ceilings.curves}


def _estimates(trials: Trials, ceilings: Ceilings, budget: float) -> dict[str, Any]:
    """A share is of the ceiling scaled to the risk that each draw has.

    That has the ceiling's own mean, and cancels most of the luck in the draw of true types.
    """
    runs = trials.at(budget)
    drawn, measures = runs["drawn_risk"].to_numpy(), runs.drop(columns="drawn_risk")
    attainable = ceilings.reference_coverage(budget) * (drawn if drawn.any() else 1)
    intervals = {"share": ratio_interval(runs["protected_risk"], attainable)}
    intervals |= {str(name): mean_interval(values) for name, values in measures.items()}
    return {
        f"{name}_{end}": value
        for name, interval in intervals.items()
        for end, value in interval._asdict().items()
    }


def _runs(
    trials: dict[str, Trials], ceilings: Ceilings, seeds: Sequence[int], budget: float
) -> pd.DataFrame:
    most = {name: ceilings.by_replicate(name, budget) for name in ("bound", "first_best")}
    tables = [
        pd.DataFrame({"replicate": range(len(seeds)), "mechanism": name, "seed": seeds})
        .join(own.at(budget).drop(columns="drawn_risk"))
        .assign(**most)
        for name, own in trials.items()
    ]
    return pd.concat(tables, ignore_index=True)


def _coverage_curves(ceilings: Ceilings, grid: Sequence[float]) -> pd.DataFrame:
    budgets = np.union1d(np.linspace(0, max(grid), 201), grid) if grid else np.zeros(0)
    found = {name: ceilings.mean(name, budgets) / ceilings.total_risk for name in ceilings.curves}
    return pd.DataFrame({"budget": budgets, "first_best": np.nan, "bound": np.nan} | found)


def _grid(ceilings: Ceilings, budget: float) -> list[float]:
    """Past where the ceiling is nearly whole, and closer together where the curves are steep."""
    top = 1.25 * ceilings.least_budget(ceilings.reference, 0.99)
    return sorted({budget, *(rounded(top * (i / _GRID) ** 1.5, 2) for i in range(1, _GRID + 1))})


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
