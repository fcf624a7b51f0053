"""Whether a scenario's years can be played, told before any of them is."""

from collections.abc import Iterable

from cipsim import limits
from cipsim.errors import InputError, located
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.mechanisms.optimal import Optimal
from cipsim.negotiation.options import name_of
from cipsim.negotiation.scenario import Scenario
from cipsim.theory import own_beta


def check_years(scenario: Scenario, mechanisms: Iterable[type[Mechanism]]) -> None:
    with located(scenario.source):
        if not scenario.spec.years:
            raise InputError(
                "years: this table is required. Add [years] with a count, or give "
                "--set years.count=10."
            )
        if (work := scenario.size * scenario.spec.years.count) > limits.ASSET_YEARS:
            raise InputError(
                f"years: assets × years is {work:,}, and at most {limits.ASSET_YEARS:,} are "
                "played. Use fewer assets, or fewer years."
            )
        beliefs, types = most_beliefs(scenario), len(scenario.parameters.types)
        learns_betas = scenario.spec.years.remember and scenario.assumed.beta_spread
        cells = types * (own_beta.CELLS if learns_betas else 1)  # of one belief
        for mechanism in mechanisms:
            most = min(limits.YEARS_BELIEFS, limits.YEARS_CELLS // cells)
            if issubclass(mechanism, Optimal):
                most = min(limits.LOTTERY_BELIEFS, limits.LOTTERY_WORK // types**3)
            if beliefs > most and scenario.spec.years.count > 1:
                raise InputError(
                    f"years: as the center learns, its beliefs could become {beliefs:,} distinct "
                    f"ones, and {name_of(mechanism)!r} is played for at most {most:,}. "
                    "Use no more assets than that."
                )


def most_beliefs(scenario: Scenario) -> int:
    """A bound on the distinct beliefs in the last year: each year can split every one."""
    rules, inventory = scenario.spec.years, scenario.inventory
    assert rules
    m, k = scenario.parameters.levels
    is_rated = inventory.vulnerability.beliefs is None and inventory.criticality.beliefs is None
    if rules.remember or not is_rated:  # each owner's menu, and so its lesson, may be its own
        return scenario.size
    splits = (m + 1 if rules.repairs else 1) * (m if rules.rated_every else 1)
    bound: int = min(scenario.size, (m + 1) * (k + 1) * splits ** (rules.count - 1))
    return bound
