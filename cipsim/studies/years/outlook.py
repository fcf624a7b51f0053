"""`years`: every mechanism's means by year, over populations that are not kept."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim import limits
from cipsim.arguments import Progress, is_real_number, whole_number
from cipsim.errors import InputError, shown
from cipsim.findings import Findings, records
from cipsim.negotiation.measures import describe_measures
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Lineup, Scenario, require_scenario
from cipsim.negotiation.tables import scenario_facts, typed
from cipsim.plural import listed
from cipsim.scenario.axes import AXES
from cipsim.scenario.streams import as_seed, replicate_seed
from cipsim.studies.estimates import ENDS, Moments
from cipsim.studies.years import ratchet, target
from cipsim.studies.years.course import Course, Year
from cipsim.studies.years.workload import check_years

_RATCHET = {
    "mechanism": "str",
    "row": "int64",
    "name": "str",
    **{f"true_{axis}": "int64" for axis in AXES},
    **dict.fromkeys(("truthful_utility", "regret"), "float64"),
    **{f"posed_{axis}": "Int64" for axis in AXES},
}
_NO_POSE = None, None


class Outlook(Findings):
    kind = "years"
    table_names = ("years", "summary", "infrastructures", "ratchet")
    plays_every_year = True

    def __init__(self, scenario: Scenario, lineup: Lineup, seed: int, replicates: int) -> None:
        assert scenario.spec.years
        self.scenario, self.mechanisms, self._lineup = scenario, list(lineup), lineup
        self.seed, self.replicates, self.count = seed, replicates, scenario.spec.years.count
        self.target: float | None = None
        self.sample: int | None = None
        self._measure_info = describe_measures(scenario.measures)
        levels = [f"level{j + 1}" for j in range(scenario.parameters.levels[0])]
        if taken := self._measure_info.keys() & {"open_risk", *levels}:
            raise InputError(f"measures: years has its own {min(taken)!r}. Rename your measure.")
        self._quantities = ["open_risk", *self._measure_info, *levels]
        self._by_year, self._discounted = Moments(), Moments()
        self._funded = np.zeros((len(lineup), scenario.size, self.count), np.int32)
        self._mechanism_info: dict[str, Any] = {}
        self._notes: dict[str, None] = {}
        self._fail_required: set[str] = set()
        self._budgets: dict[str, float | None] = {}
        self._lies: dict[str, list[ratchet.Lie]] = {}

    def play(self, tick: Callable[[], None]) -> None:
        for seed in self._seeds():
            population = self.scenario.draw(seed)
            values = np.zeros((self.count, 1, len(self._lineup), len(self._quantities)))
            discounted = np.zeros(len(self._lineup))
            for place, mechanism in enumerate(self._lineup.values()):
                for year in Course(self.scenario, mechanism, seed).years(population):
                    values[year.number - 1, 0, place] = self._tally(place, year)
                    discounted[place] += year.weight * year.open_risk
                    tick()
            self._by_year.add(values)
            gaps = discounted - discounted[0]
            self._discounted.add(np.column_stack([discounted, gaps])[None, None])

    def find_budgets(self, share: float, tick: Callable[[], None]) -> None:
        self.target = share
        for name, mechanism in self._lineup.items():
            found = target.least_budget(self.scenario, mechanism, self._seeds, share, tick)
            self._budgets[name] = found

    def find_lies(self, sample: int | None, tick: Callable[[], None]) -> None:
        self.sample, rows = sample, ratchet.audited_rows(self.scenario, self.seed, sample)
        for name, mechanism in self._lineup.items():
            self._lies[name] = ratchet.best_lies(self.scenario, mechanism, self.seed, rows, tick)

    def _seeds(self) -> Iterable[int]:
        """One population alone is the seed's own, as in `run`. Several are those of any study."""
        if self.replicates == 1:
            return [self.seed]
        return (replicate_seed(self.seed, number) for number in range(self.replicates))

    def _tally(self, place: int, year: Year) -> list[float]:
        result, parameters = year.result, self.scenario.parameters
        self._funded[place, :, year.number - 1] += result.outcome.resources > 0
        if self.mechanisms[place] not in self._mechanism_info or result.used_chance:
            self._mechanism_info[self.mechanisms[place]] = result.mechanism_info()
        self._notes |= dict.fromkeys(result.explanation.notes)
        if (result.population.required & ~result.outcome.protected).any():
            self._fail_required.add(self.mechanisms[place])
        levels = parameters.type_levels[result.population.true_types] - 1
        shares = np.bincount(levels, minlength=parameters.levels[0]) / len(levels)
        return [year.open_risk, *result.measures().values(), *shares]

    @cached_property
    def years(self) -> pd.DataFrame:
        labels = {
            "mechanism": np.repeat(self.mechanisms, self.count),
            "year": np.tile(np.arange(1, self.count + 1), len(self.mechanisms)),
        }
        return pd.DataFrame(labels | _intervals(self._by_year, self._quantities))

    @cached_property
    def summary(self) -> pd.DataFrame:
        """The discounted open risk, and its paired difference from the first mechanism's."""
        columns = _intervals(self._discounted, ["open_risk", "open_risk_difference"])
        table = pd.DataFrame({"mechanism": self.mechanisms} | columns)
        if self.target is not None:
            table["least_budget"] = pd.Series(list(self._budgets.values()), dtype=float)
        return table

    @cached_property
    def infrastructures(self) -> pd.DataFrame:
        """For each mechanism and asset, the share of the populations in which it is funded."""
        size, each = self.scenario.size, len(self.mechanisms)
        chances = self._funded.reshape(-1, self.count) / self.replicates
        return pd.DataFrame(
            {
                "mechanism": np.repeat(self.mechanisms, size),
                "row": np.tile(np.arange(size), each),
                "name": [*self.scenario.draw(self.seed).names] * each,
                **{f"funded_in_year_{year}": one for year, one in enumerate(chances.T, start=1)},
            }
        )

    @cached_property
    def ratchet(self) -> pd.DataFrame:
        population = self.scenario.draw(self.seed)
        types = self.scenario.parameters.type_pairs[population.true_types]
        rows = [
            (name, row, population.names[row], *types[row], utility, regret, *(pose or _NO_POSE))
            for name, lies in self._lies.items()
            for row, utility, regret, pose in lies
        ]
        return typed(rows, _RATCHET)

    def to_dict(self) -> dict[str, Any]:
        assert self.scenario.spec.years
        means = {name: self.years[f"{name}_mean"] for name in self._quantities}
        found = None
        if self.target is not None:
            most = target.ample_budget(self.scenario)
            found = {"share": self.target, "budgets": self._budgets, "most_tried": most}
        return self._document(
            **self.headline(),
            mechanisms=self.mechanisms,
            rules=self.scenario.spec.years.model_dump(mode="json"),
            years=records(self.years.assign(**means)),
            summary=records(self.summary),
            target=found,
            audit=self._audit(),
            **scenario_facts(self.scenario),
            measure_info=self._measure_info,
            mechanism_info=self._mechanism_info,
            warnings=list(self._warnings()),
        )

    def _warnings(self) -> Iterator[str]:
        yield from self._notes
        if names := [name for name in self.mechanisms if name in self._fail_required]:
            yield f"Under {listed(names)}, a required asset is left unprotected in some years."

    def _audit(self) -> dict[str, Any] | None:
        """The first mechanism's figures, and each one's. From a sample, the total is scaled up."""
        if not self._lies:
            return None
        each = {
            name: {
                "audited": len(lies),
                "gainers": sum(lie.regret > 0 for lie in lies),
                "total_regret": sum(lie.regret for lie in lies) * self.scenario.size / len(lies),
            }
            for name, lies in self._lies.items()
        }
        return {"mechanism": self.mechanisms[0], **each[self.mechanisms[0]], "mechanisms": each}

    def options(self) -> dict[str, Any]:
        return {
            "mechanisms": self.mechanisms,
            "replicates": self.replicates,
            "seed": self.seed,
            "target": self.target,
            "audit": bool(self._lies),
            "sample": self.sample,
        }

    def headline(self) -> dict[str, Any]:
        sizes = {"size": self.scenario.size, "budget": self.scenario.budget, "count": self.count}
        return {"replicates": self.replicates, "seed": self.seed, **sizes}


def years(
    scenario: Scenario,
    replicates: int = 20,
    *,
    mechanisms: Sequence[str | type[Mechanism]] | None = None,
    seed: int = 0,
    target: float | None = None,
    audit: bool = False,
    sample: int | None = None,
    progress: Progress | None = None,
) -> Outlook:
    """Play the scenario's `[years]`: by default under its own mechanism, `ranked` and `equal`."""
    scenario, seed = require_scenario(scenario), as_seed(seed)
    replicates = whole_number("replicates", replicates, 1, limits.COMPARE_REPLICATES)
    if mechanisms is None:
        lineup = scenario.lineup([None], also=["ranked", "equal"])
    else:
        lineup = scenario.lineup(mechanisms)
    check_years(scenario, lineup.values())
    steps = _steps(scenario, seed, replicates, target, audit, sample)
    counter = _Counter(steps * len(lineup), progress)
    outlook = Outlook(scenario, lineup, seed, replicates)
    outlook.play(counter.tick)
    if audit:
        outlook.find_lies(sample, counter.tick)
    if target is not None:
        outlook.find_budgets(float(target), counter.tick)
    counter.finish()
    return outlook


def _steps(
    scenario: Scenario, seed: int, replicates: int, share: object, audit: bool, sample: object
) -> int:
    """The most years and poses that one mechanism plays. It refuses bad options before the work."""
    assert scenario.spec.years
    count = scenario.spec.years.count
    steps = replicates * count
    if share is not None:
        if not (is_real_number(share) and 0 <= share <= 10):
            raise InputError(
                f"target: {shown(share)} is not a share of the first year's open risk. "
                "Give one such as 0.8, or 1 to hold the line."
            )
        if count == 1:
            raise InputError("target: the first year is also the last. Raise years.count.")
        steps += replicates * count * target.MOST_TRIALS
    if sample is not None and not audit:
        raise InputError("sample: it counts the owners to audit. Ask for the audit too.")
    if audit:
        size = None if sample is None else whole_number("sample", sample, 1, limits.OWNERS)
        steps += len(ratchet.audited_rows(scenario, seed, size)) * len(scenario.parameters.types)
    return steps


class _Counter:
    def __init__(self, total: int, progress: Progress | None) -> None:
        self._done, self._total, self._progress = 0, total, progress

    def tick(self) -> None:
        self._done += 1
        if self._progress:
            self._progress(self._done, self._total)

    def finish(self) -> None:
        """A search for a budget may end before its last trial."""
        if self._done < self._total:
            self._done = self._total - 1
            self.tick()


def _intervals(moments: Moments, names: Sequence[str]) -> dict[str, Any]:
    """Each column goes by mechanism, and then by year."""
    return {
        f"{name}_{end}": values.T.ravel()
        for place, name in enumerate(names)
        for end, values in zip(ENDS, moments.intervals(place), strict=True)
    }
