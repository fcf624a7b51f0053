"""How likely each asset is to be funded, over many draws of the hidden types."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim import limits
from cipsim.arguments import Progress, is_real_number, whole_number
from cipsim.arrays import Floats, Ints
from cipsim.errors import InputError, located, shown
from cipsim.findings import Findings, records
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.options import name_of
from cipsim.negotiation.outcome import Outcome
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.negotiation.tables import asset_columns, scenario_facts
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.population import Population
from cipsim.scenario.streams import as_seed
from cipsim.studies import tallies
from cipsim.studies.estimates import ENDS, Moments, share_intervals
from cipsim.studies.replicates import each_run
from cipsim.theory.attack import attack_loss
from cipsim.theory.beliefs import expectation

BOTH_AXES = " and ".join(AXES)
_TOTALS = (
    "infrastructures",
    "funded",
    "protected",
    "resources",
    "reward",
    "risk",
    "protected_risk",
)
_UNFUNDED = ("excluded", "refused", "caught", "absent")


class _Grouping:
    """Totals within each group, replicate by replicate."""

    def __init__(self, names: Sequence[str], totals: Sequence[str]) -> None:
        self.names, self._totals, self._moments = names, totals, Moments()

    def add(self, groups: Ints, values: Sequence[Floats]) -> None:
        sums = [np.bincount(groups, column, len(self.names)) for column in values]
        self._moments.add(np.array(sums, float).T[None, None])

    def table(self, by: str) -> pd.DataFrame:
        table = pd.DataFrame({"by": by, "group": self.names})
        for column, name in enumerate(self._totals):
            mean, low, high = (end[0] for end in self._moments.intervals(column))
            table[name] = mean
            if name not in ("infrastructures", "risk"):
                table[f"{name}_low"], table[f"{name}_high"] = low.clip(0), high
        table["coverage"] = table["protected_risk"] / table["risk"].where(table["risk"] > 0)
        return table[table["infrastructures"] > 0]


class _Change:
    """From one allocation to another, on the same draws."""

    def __init__(self, size: int, strategic: float | None) -> None:
        self._strategic = strategic
        self.enters, self.leaves = np.zeros(size), np.zeros(size)
        self._moments = Moments()

    def add(self, before: Outcome, after: Outcome) -> None:
        was, is_now = before.resources > 0, after.resources > 0
        enters, leaves = is_now & ~was, was & ~is_now
        self.enters += enters
        self.leaves += leaves
        changes = _overall(after, self._strategic) - _overall(before, self._strategic)
        self._moments.add(np.array([enters.sum(), leaves.sum(), *changes])[None, None])

    def summary(self, overall: Sequence[str]) -> dict[str, Any]:
        found = _intervals(self._moments, ("entering", "leaving", *overall))
        return {name: interval for name, interval in found.items() if name != "risk"}


class Forecast(Findings):
    """Only sums are kept, so its memory does not grow with the replicates."""

    kind = "forecast"
    table_names = ("infrastructures", "groups")

    def __init__(
        self,
        scenario: Scenario,
        mechanism: type[Mechanism],
        *,
        seed: int,
        replicates: int,
        by: Sequence[str],
        add: float | None,
        against: type[Mechanism] | None,
        progress: Progress | None,
    ) -> None:
        self.scenario, self.mechanism, self.seed = scenario, name_of(mechanism), seed
        self.replicates, self._by, self._add, self._against = replicates, by, add, against
        self._funded, self._protected = np.zeros(scenario.size), np.zeros(scenario.size)
        self._protection, self._payments = np.zeros(scenario.size), np.zeros(scenario.size)
        self._unfunded = np.zeros((len(_UNFUNDED), scenario.size))
        self._risks, self._tied = np.zeros(scenario.size), np.zeros(scenario.size)
        self._tied_with = np.zeros(scenario.size, np.int64)  # the most in any replicate
        self._first_reasons: Sequence[str] = [""] * scenario.size
        self._resources, self._overall, self._required = Moments(), Moments(), Moments()
        self._strategic = scenario.spec.attacker.strategic if scenario.spec.attacker else None
        self._attacked = np.zeros(scenario.size)
        self._totals = (*_TOTALS, "grant") if scenario.grant else _TOTALS
        self._projects = np.zeros((2, scenario.size))  # costs and benefits
        self._changes = {
            name: _Change(scenario.size, self._strategic)
            for name, one in (("add", add), ("against", against))
            if one
        }
        self._flags: dict[str, Floats] = {}
        self._mechanism_info: dict[str, Any] = {}

        names = [["unrated", *scenario.level_names[axis]] for axis in AXES]
        pairs = [f"{j}, {k}" for j in names[0] for k in names[1]]
        self._groupings = {
            by: _Grouping(groups, self._totals)
            for by, groups in zip((*AXES, BOTH_AXES), (*names, pairs), strict=True)
        }
        self._by_column = {}
        for column in by:
            places, values = pd.factorize(
                pd.Series(_cells(scenario, column)).str.strip(), sort=True
            )
            self._by_column[column] = places, _Grouping(values.tolist(), self._totals)
        lineup = {self.mechanism: mechanism}
        each_run(scenario, lineup, seed, replicates, progress, take=self._tally)

    def _tally(self, replicate: int, _: int, result: Result) -> None:
        outcome, population = result.outcome, result.population
        self._keep_notes(result)
        self._funded += outcome.resources > 0
        self._protected += outcome.protected
        self._protection += outcome.protection
        self._payments += outcome.payments
        self._unfunded += (
            result.is_left_out,
            result.has_refused,
            result.is_caught,
            result.claims < 0,
        )
        self._resources.add(outcome.resources[None, None, :, None])
        self._overall.add(_overall(outcome, self._strategic)[None, None])
        if result.target_row is not None:
            self._attacked[result.target_row] += 1
        self._required.add(np.full((1, 1, 1), outcome.protected[population.required].sum(), float))
        self._risks += (
            expectation(population.beliefs, population.parameters.type_risks) * population.exposure
        )
        if population.grant:
            self._projects += result.programme.projects.costs, result.programme.projects.benefits
        self._tied += result.tied_with > 0
        self._tied_with = np.maximum(self._tied_with, result.tied_with)
        if replicate == 0 and result.explanation.reasons:
            self._first_reasons = result.explanation.reasons()

        j, k = population.rated_levels
        groups = j, k, j * (population.q.shape[1] + 1) + k
        values = _values(outcome)
        by_rating = zip(groups, self._groupings.values(), strict=True)
        for places, grouping in (*by_rating, *self._by_column.values()):
            grouping.add(places, values)

        if self._add:
            richer = self._again(result.mechanism_class, result.seed, population, self._add)
            self._changes["add"].add(outcome, richer.outcome)
        if self._against:
            other = self._again(self._against, result.seed, population, 0)
            self._changes["against"].add(other.outcome, outcome)
            if other.mechanism != self.mechanism:
                self._keep_notes(other)

    def _again(
        self, mechanism: type[Mechanism], seed: int, population: Population, more: float
    ) -> Result:
        return negotiate(self.scenario, mechanism, seed, population, self.scenario.budget + more)

    def _keep_notes(self, result: Result) -> None:
        name = result.mechanism
        self._flags[name] = self._flags.get(name, 0) + np.array(tallies.flags(result), float)
        info = result.mechanism_info()
        so_far = self._mechanism_info.setdefault(name, info)
        so_far["used_chance"] |= info["used_chance"]
        if so_far["rule"] != info["rule"]:  # it quotes figures of one draw
            so_far["rule"] = ""

    @cached_property
    def infrastructures(self) -> pd.DataFrame:
        population = self.scenario.draw(self.seed)
        is_grant = population.grant is not None
        columns = {"name": list(population.names), **asset_columns(population.inventory, is_grant)}
        mean, low, high = (end[0] for end in self._resources.intervals(0))
        for name, ends in (
            ("funded", share_intervals(self._funded, self.replicates)),
            ("protected", share_intervals(self._protected, self.replicates)),
            ("resources", (mean, low.clip(0), high)),
        ):
            columns |= zip((name, f"{name}_low", f"{name}_high"), ends, strict=True)
        for name, counts in zip(_UNFUNDED, self._unfunded, strict=True):
            columns[f"{name}_share"] = counts / self.replicates
        columns["protection"] = self._protection / self.replicates
        columns["reward"] = self._payments / self.replicates
        if is_grant:
            columns["cost"], columns["benefit"] = self._projects / self.replicates
            columns["grant"] = mean - columns["reward"]
        # As the center expects it: among thousands, the highest mean of the draws is mostly luck.
        columns["risk"] = self._risks / self.replicates
        columns["tied_share"], columns["tied_with"] = self._tied / self.replicates, self._tied_with
        if self._strategic is not None:
            columns["target_share"] = self._attacked / self.replicates
        columns["first_reason"] = list(self._first_reasons)
        for name, change in self._changes.items():
            columns[f"{name}_enters"] = change.enters / self.replicates
            columns[f"{name}_leaves"] = change.leaves / self.replicates
        return pd.DataFrame(columns)

    @cached_property
    def groups(self) -> pd.DataFrame:
        tables = [grouping.table(by) for by, grouping in self._groupings.items()]
        tables += [
            grouping.table(f"{by} (roster)" if by in self._groupings else by)
            for by, (_, grouping) in self._by_column.items()
        ]
        return pd.concat(tables, ignore_index=True)

    def facts(self) -> dict[str, Any]:
        flags = {name: counts.tolist() for name, counts in self._flags.items()}
        overall = [*self._totals[1:], "coverage"]
        if self._strategic is not None:
            overall.append("attack_loss")
        changes = {name: change.summary(overall) for name, change in self._changes.items()}
        against = self._against and {"mechanism": name_of(self._against), **changes["against"]}
        return self._document(
            **self.headline(),
            totals=_intervals(self._overall, overall)
            | _intervals(self._required, ["required_protected"]),
            add=self._add and {"amount": self._add, **changes["add"]},
            against=against,
            groups=records(self.groups),
            **scenario_facts(self.scenario),
            mechanism_info=self._mechanism_info,
            warnings=list(tallies.flag_warnings(flags, self.replicates)),
        )

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"infrastructures": records(self.infrastructures)}

    def options(self) -> dict[str, Any]:
        against = self._against and name_of(self._against)
        asked = {"by": list(self._by), "add": self._add, "against": against}
        options = {"mechanism": self.mechanism, "replicates": self.replicates, "seed": self.seed}
        return options | {key: value for key, value in asked.items() if value}

    def headline(self) -> dict[str, Any]:
        return {
            "mechanism": self.mechanism,
            "replicates": self.replicates,
            "seed": self.seed,
            "size": self.scenario.size,
            "budget": self.scenario.budget,
            "always_funded": int((self._funded == self.replicates).sum()),
            "never_funded": int((self._funded == 0).sum()),
            "tied": int(np.count_nonzero(self._tied)),
        }


def forecast(
    scenario: Scenario,
    replicates: int = 100,
    *,
    mechanism: str | type[Mechanism] | None = None,
    seed: int = 0,
    by: str | Sequence[str] = (),
    add: float | None = None,
    against: str | type[Mechanism] | None = None,
    progress: Progress | None = None,
) -> Forecast:
    """How often each asset is funded and protected, on the populations of `compare`.

    `by` names roster columns to total by. `add` is more budget, and `against` another mechanism,
    to set beside it on the same draws.
    """
    scenario, seed = require_scenario(scenario), as_seed(seed)
    replicates = whole_number("replicates", replicates, 1, limits.COMPARE_REPLICATES)
    if scenario.size > limits.FORECAST_OWNERS:
        raise InputError(
            f"forecast: {scenario.size:,} assets are over its limit of "
            f"{limits.FORECAST_OWNERS:,}. Use fewer, or get means from `cipsim compare`."
        )
    if add is not None and not (is_real_number(add) and 0 < add <= limits.LARGEST_NUMBER):
        raise InputError(f"add: {shown(add)} is not an amount of budget. Give a number above 0.")
    chosen = [*scenario.lineup([mechanism], also=[against or mechanism]).values()]
    other = None if against is None else chosen[-1]
    columns = list(dict.fromkeys([by] if isinstance(by, str) else by))
    scenario = _keeping(scenario, columns)
    amount = None if add is None else float(add)
    return Forecast(
        scenario,
        chosen[0],
        seed=seed,
        replicates=replicates,
        by=columns,
        add=amount,
        against=other,
        progress=progress,
    )


def _keeping(scenario: Scenario, columns: Sequence[str]) -> Scenario:
    """The scenario with these among its kept columns, so that a stored forecast has them too."""
    missing = [column for column in columns if _cells(scenario, column) is None]
    if not missing:
        return scenario
    if not scenario.spec.roster:
        raise InputError(
            f"by: there is no column {shown(missing[0])}, since the scenario has no [roster]. "
            "Totals by rating are given anyway."
        )
    with located("by"):
        return scenario.with_settings({"roster.keep": [*scenario.inventory.kept, *missing]})


def _cells(scenario: Scenario, column: str) -> Sequence[str] | None:
    inventory = scenario.inventory
    columns = {"operator": inventory.operators} | {folded(h): c for h, c in inventory.kept.items()}
    return columns.get(folded(str(column)))


def _values(outcome: Outcome) -> list[Floats]:
    """What each asset adds to each of the totals."""
    funded, protected, risks = outcome.resources > 0, outcome.protected, outcome.risks
    return [
        np.ones_like(risks),
        funded.astype(float),
        protected.astype(float),
        outcome.resources,
        outcome.payments,
        risks,
        risks * outcome.protection,
        *([outcome.outlays] if outcome.is_grant else []),
    ]


def _overall(outcome: Outcome, strategic: float | None) -> Floats:
    values = [*(column.sum() for column in _values(outcome)[1:]), outcome.coverage]
    if strategic is not None:
        values.append(attack_loss(outcome.open_risks, strategic))
    return np.array(values)


def _intervals(moments: Moments, names: Sequence[str]) -> dict[str, dict[str, float | None]]:
    return {
        name: {
            end: float(value[0]) if np.isfinite(value[0]) else None
            for end, value in zip(ENDS, moments.intervals(column), strict=True)
        }
        for column, name in enumerate(names)
    }
