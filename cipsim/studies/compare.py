"""Every mechanism on the same populations."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim import limits
from cipsim.arguments import Progress, whole_number
from cipsim.arrays import Floats
from cipsim.findings import Findings, records
from cipsim.negotiation import registry
from cipsim.negotiation.measures import COUNTS, AttackLoss, describe_measures
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Lineup, Scenario, require_scenario
from cipsim.negotiation.tables import scenario_facts
from cipsim.scenario.streams import as_seed, replicate_seed
from cipsim.studies import tallies
from cipsim.studies.estimates import BLOCK_REPLICATES, ENDS, Estimates, mean_intervals, paired_names
from cipsim.studies.replicates import default_mechanisms, each_run

_DIFFERENCES = ("ratio", "cc_utility_difference", "coverage_difference")


class Comparison(Findings):
    kind = "compare"
    table_names = ("summary", "differences", "runs", "behaviours")

    def __init__(
        self,
        scenario: Scenario,
        lineup: Lineup,
        *,
        baseline: str,
        seed: int,
        replicates: int,
        progress: Progress | None,
    ) -> None:
        self.scenario, self.mechanisms, self.baseline = scenario, list(lineup), baseline
        self.seed, self.replicates = seed, replicates
        self._measure_info = describe_measures(scenario.measures)
        self._measures = list(self._measure_info)
        self._values = np.empty((replicates, len(lineup), len(self._measures)))
        self._flags = np.zeros((len(lineup), len(tallies.FLAGS)))
        self._by_behaviour: dict[str, Floats] = {}
        self._mechanism_info: dict[str, Any] = {}
        each_run(scenario, lineup, seed, replicates, progress, take=self._tally)

    def _tally(self, replicate: int, place: int, result: Result) -> None:
        self._values[replicate, place] = [*result.measures().values()]
        self._flags[place] += tallies.flags(result)
        for name, means in tallies.by_behaviour(result).items():
            if name not in self._by_behaviour:
                self._by_behaviour[name] = np.full((*self._values.shape[:2], len(means)), np.nan)
            self._by_behaviour[name][replicate, place] = means
        if not replicate or result.used_chance:
            self._mechanism_info[self.mechanisms[place]] = result.mechanism_info()

    @cached_property
    def summary(self) -> pd.DataFrame:
        columns = [f"{name}_{end}" for name in self._estimated for end in ENDS]
        return pd.DataFrame(
            {"mechanism": self.mechanisms, "replicates": self.replicates}
            | {column: self._estimates[column] for column in columns}
        )

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each mechanism against each other one, paired by population."""
        columns = _DIFFERENCES[-1:] if self.scenario.grant else _DIFFERENCES
        table = pd.concat(
            pd.DataFrame(
                {"mechanism": self.mechanisms, "baseline": baseline}
                | {
                    f"{column}_{end}": self._estimates[f"{name}_{end}"]
                    for column, name in zip(columns, self._paired_names(baseline), strict=True)
                    for end in ENDS
                }
                | self._attack_differences(baseline)
            )
            for baseline in self.mechanisms
        )
        return table[table["mechanism"] != table["baseline"]].reset_index(drop=True)

    @cached_property
    def runs(self) -> pd.DataFrame:
        replicates, each = range(self.replicates), len(self.mechanisms)
        labels = {
            "replicate": np.repeat(replicates, each),
            "mechanism": self.mechanisms * self.replicates,
            "seed": np.repeat([replicate_seed(self.seed, r) for r in replicates], each),
        }
        values = self._values.reshape(-1, len(self._measures)).T
        measures = dict(zip(self._measures, values, strict=True))
        return pd.DataFrame(labels | measures).astype(dict.fromkeys(COUNTS, "int64"))

    @cached_property
    def behaviours(self) -> pd.DataFrame:
        """Who gains: means over the owners of each behaviour."""
        runs = np.stack([*self._by_behaviour.values()], axis=2)
        return tallies.behaviour_table(self.mechanisms, list(self._by_behaviour), runs)

    def _paired_names(self, baseline: str) -> tuple[str, ...]:
        return paired_names(baseline, has_utility=not self.scenario.grant)

    def _attack_differences(self, baseline: str) -> dict[str, Floats]:
        if not self.scenario.spec.attacker:
            return {}
        losses = self._values[..., self._measures.index(AttackLoss.name)]
        ends = mean_intervals(losses - losses[:, [self.mechanisms.index(baseline)]])
        return {f"attack_loss_difference_{end}": one for end, one in zip(ENDS, ends, strict=True)}

    @property
    def _estimated(self) -> list[str]:
        paired = (*self._paired_names("equal"), *self._paired_names(self.baseline))
        return [*self._measures, *dict.fromkeys(paired)]

    @cached_property
    def _estimates(self) -> dict[str, Floats]:
        estimates = Estimates(self.mechanisms, self._measures, baselines=self.mechanisms)
        for first in range(0, self.replicates, BLOCK_REPLICATES):
            estimates.add(self._values[None, first : first + BLOCK_REPLICATES])
        return estimates.columns()

    def to_dict(self) -> dict[str, Any]:
        mechanisms = {
            row["mechanism"]: {
                name: {end: row[f"{name}_{end}"] for end in ENDS} for name in self._estimated
            }
            for row in records(self.summary)
        }
        flags = dict(zip(self.mechanisms, self._flags.tolist(), strict=True))
        return self._document(
            **self.headline(),
            mechanisms=mechanisms,
            differences=records(self.differences),
            behaviours=records(self.behaviours),
            **scenario_facts(self.scenario),
            measure_info=self._measure_info,
            mechanism_info=self._mechanism_info,
            warnings=list(tallies.flag_warnings(flags, self.replicates)),
        )

    def options(self) -> dict[str, Any]:
        options = {"mechanisms": self.mechanisms, "replicates": self.replicates, "seed": self.seed}
        return options | ({} if self.baseline == "equal" else {"baseline": self.baseline})

    def headline(self) -> dict[str, Any]:
        sizes = {"size": self.scenario.size, "budget": self.scenario.budget}
        return {
            "replicates": self.replicates,
            "seed": self.seed,
            **sizes,
            "baseline": self.baseline,
        }


def compare(
    scenario: Scenario,
    replicates: int = 100,
    *,
    mechanisms: Sequence[str | type[Mechanism]] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
    baseline: str | type[Mechanism] = "equal",
) -> Comparison:
    """Run mechanisms on the same populations, always with `equal` and the `baseline` among them."""
    scenario, seed = require_scenario(scenario), as_seed(seed)
    replicates = whole_number("replicates", replicates, 1, limits.COMPARE_REPLICATES)
    if mechanisms is None:
        mechanisms = default_mechanisms(for_grants=scenario.grant is not None)
    lineup = scenario.lineup(mechanisms, also=["equal", baseline])
    name = baseline if isinstance(baseline, str) else registry.name_of(baseline)
    return Comparison(
        scenario, lineup, baseline=name, seed=seed, replicates=replicates, progress=progress
    )
