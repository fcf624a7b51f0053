"""The least yearly budget at which the last year's open risk falls to a share of the first's."""

from collections.abc import Callable, Iterable
from decimal import ROUND_CEILING, Context

from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.years.course import Course

_DOUBLINGS = 12  # below the ample budget, where the search starts
_NEXT_TO_NOTHING = 1e-12  # of the ample budget
_PRECISION = 1.01
MOST_TRIALS = _DOUBLINGS + 14  # of budgets, with the bisection


def ample_budget(scenario: Scenario) -> float:
    """Four times what every asset would need at the worst level: menus cost more than minimums."""
    return 4 * scenario.parameters.minimums[-1] * float(scenario.draw(0).scale.sum())


def least_budget(
    scenario: Scenario,
    mechanism: type[Mechanism],
    seeds: Callable[[], Iterable[int]],
    share: float,
    tick: Callable[[], None],
) -> float | None:
    """To 1%. `tick` is called after each year.

    More money also lowers the first year's open risk, so the share need not fall as the budget
    grows. The search therefore comes from below.
    """

    def meets_target(budget: float) -> bool:
        first = last = 0.0
        for seed in seeds():
            risks = []
            for year in Course(scenario, mechanism, seed, budget).years(scenario.draw(seed)):
                risks.append(year.open_risk)
                tick()
            first, last = first + risks[0], last + risks[-1]
        return last <= share * first * (1 + 1e-12)

    ample = ample_budget(scenario)
    low = ample * _NEXT_TO_NOTHING
    if meets_target(low):
        return 0.0
    for doublings in range(-_DOUBLINGS, 1):
        if meets_target(high := _rounded_up(ample * 2.0**doublings)):
            break
        low = high
    else:
        return None
    while high > low * _PRECISION and (middle := _rounded_up((low * high) ** 0.5)) < high:
        low, high = (low, middle) if meets_target(middle) else (middle, high)
    return high


def _rounded_up(budget: float) -> float:
    return float(Context(3, ROUND_CEILING).create_decimal(f"{budget:.12g}"))
