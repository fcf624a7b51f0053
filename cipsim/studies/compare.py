"""Every mechanism on the same populations."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim import limits, registry
from cipsim.arguments import Progress, whole_number
from cipsim.arrays import Floats
from cipsim.errors import InputError
from cipsim.findings import Findings, records
from cipsim.negotiation.measures import MEASURES
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.model import find_mechanism, run
from cipsim.scenario.scenario import Scenario, require_scenario
from cipsim.scenario.streams import as_seed, replicate_seed
from cipsim.studies.estimates import BLOCK_REPLICATES, ENDS, Estimates, paired_names
from cipsim.studies.lineup import line_up

_DIFFERENCES = ("ratio", "cc_utility_difference", "coverage_difference")


class Comparison(Findings):
    kind = "compare"
    table_names = ("summary", "differences", "runs")

    def __init__(
        self, scenario: Scenario, mechanisms: Sequence[str], seed: int, values: Floats
    ) -> None:
        """`values` is (replicates, mechanisms, measures)."""
        self.scenario, self.mechanisms, self.seed = scenario, list(mechanisms), seed
        self.replicates, self._values = len(values), values

    @cached_property
    def summary(self) -> pd.DataFrame:
        names = [*MEASURES, *paired_names("equal")]
        columns = [f"{name}_{end}" for name in names for end in ENDS]
        return pd.DataFrame(
            {"mechanism": self.mechanisms, "replicates": self.replicates}
            | {column: self._estimates[column] for column in columns}
        )

    @cached_property
    def differences(self) -> pd.DataFrame:
        """Each mechanism against each other one, paired by population."""
        table = pd.concat(
            pd.DataFrame(
                {"mechanism": self.mechanisms, "baseline": baseline}
                | {
                    f"{column}_{end}": self._estimates[f"{name}_{end}"]
                    for column, name in zip(_DIFFERENCES, paired_names(baseline), strict=True)
                    for end in ENDS
                }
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
        measures = dict(zip(MEASURES, self._values.reshape(-1, len(MEASURES)).T, strict=True))
        return pd.DataFrame(labels | measures).astype({"rounds": "int64"})

    @cached_property
    def _estimates(self) -> dict[str, Floats]:
        estimates = Estimates(self.mechanisms, MEASURES, baselines=self.mechanisms)
        for first in range(0, self.replicates, BLOCK_REPLICATES):
            estimates.add(self._values[None, first : first + BLOCK_REPLICATES])
        return estimates.columns()

    def to_dict(self) -> dict[str, Any]:
        mechanisms = {
            row["mechanism"]: {
                name: {end: row[f"{name}_{end}"] for end in ENDS}
                for name in (*MEASURES, *paired_names("equal"))
            }
            for row in records(self.summary)
        }
        return self._document(
            **self.headline(), mechanisms=mechanisms, differences=records(self.differences)
        )

    def options(self) -> dict[str, Any]:
        return {"mechanisms": self.mechanisms, "replicates": self.replicates, "seed": self.seed}

    def headline(self) -> dict[str, Any]:
        sizes = {"size": self.scenario.size, "budget": self.scenario.budget}
        return {"replicates": self.replicates, "seed": self.seed} | sizes


def compare(
    scenario: Scenario,
    replicates: int = 100,
    *,
    mechanisms: Sequence[str | type[Mechanism]] | None = None,
    seed: int = 0,
    progress: Progress | None = None,
) -> Comparison:
    """Run mechanisms on the same populations: by default every registered one, always `equal`."""
    scenario, seed = require_scenario(scenario), as_seed(seed)
    replicates = whole_number("replicates", replicates, 1, limits.COMPARE_REPLICATES)
    lineup = line_up(registry.names("mechanism") if mechanisms is None else mechanisms)
    lineup.setdefault("equal", find_mechanism("equal"))
    values = np.empty((replicates, len(lineup), len(MEASURES)))
    for replicate in range(replicates):
        own_seed = replicate_seed(seed, replicate)
        for i, (name, mechanism) in enumerate(lineup.items()):
            try:
                values[replicate, i] = [*run(scenario, mechanism, own_seed).measures().values()]
            except Exception as error:
                again = f"To see it again, run with --mechanism {name} --seed {own_seed}."
                if isinstance(error, InputError):
                    raise InputError(f"replicate {replicate}: {error} {again}") from error
                error.add_note(f"This was replicate {replicate}. {again}")
                raise
        if progress:
            progress(replicate + 1, replicates)
    return Comparison(scenario, list(lineup), seed, values)
