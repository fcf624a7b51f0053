"""What a worker does with some of a batch's runs."""

import json
import time
from dataclasses import dataclass
from itertools import compress
from typing import Any, NamedTuple

import numpy as np

from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.negotiation.tables import infrastructure_columns
from cipsim.scenario.population import Population
from cipsim.scenario.streams import replicate_seed
from cipsim.studies import tallies
from cipsim.studies.batch.design import Design
from cipsim.studies.batch.runs import FLAGS, Run, doubles, owners_bytes, with_labels_free
from cipsim.studies.store.manifest import versions
from cipsim.studies.years.course import discounted_open_risk

LONGEST_SECONDS = 1.0  # then the rest of a chunk is handed back; a run is never cut short
_LONGEST_ERROR = 2000


class Chunk(NamedTuple):
    numbers: list[int]
    settings: dict[int, dict[str, Any]]  # of their points


class Answer(NamedTuple):
    runs: list[Run]  # of the chunk's first numbers
    seconds: float
    versions: dict[str, str]


@dataclass(eq=False, kw_only=True)
class Job:
    """What every chunk of a batch shares. The scenario brings its rosters with it."""

    scenario: Scenario
    mechanisms: list[type[Mechanism]]
    measures: list[str]
    adds_open_risk: bool
    replicates: int
    seed: int
    regret: str | None
    owners: bool
    _point: tuple[int, Scenario] | None = None  # the latest, which the next run is likely to share
    _trial: tuple[int, int, Population] | None = None  # likewise, with its seed

    @classmethod
    def of(cls, design: Design) -> "Job":
        experiment = design.experiment
        return cls(
            scenario=experiment.scenario,
            mechanisms=list(experiment.mechanisms.values()),
            measures=list(experiment.measures),
            adds_open_risk=experiment.has_years,
            replicates=design.replicates,
            seed=experiment.spec.seed,
            regret=experiment.spec.regret,
            owners=design.owners,
        )

    def __call__(self, chunk: Chunk) -> Answer:
        began, runs = time.monotonic(), []
        for number in chunk.numbers:
            try:
                runs.append(self._run(number, chunk))
            except (Exception, SystemExit) as error:
                text = f"{type(error).__name__}: {error}"[:_LONGEST_ERROR]
                runs.append(Run(error=text.encode(errors="replace").decode()))
            if time.monotonic() - began > LONGEST_SECONDS:
                break
        return Answer(runs, time.monotonic() - began, versions())

    def _run(self, number: int, chunk: Chunk) -> Run:
        trial, place = divmod(number, len(self.mechanisms))
        scenario, seed, population = self._setting(trial, chunk)
        result = negotiate(scenario, self.mechanisms[place], seed, population)
        measures, by_behaviour = result.measures(), tallies.by_behaviour(result)
        if self.adds_open_risk:
            measures["open_risk"] = (
                discounted_open_risk(scenario, self.mechanisms[place], seed, population)
                if scenario.spec.years
                else result.outcome.open_risks.sum()
            )
        owners = with_labels_free(infrastructure_columns(result)) if self.owners else {}
        if self.regret:
            from cipsim.studies.audit.auditor import audit  # few batches need it

            found = audit(scenario, self.mechanisms[place], seed, self.regret, interim=False)
            # Past its limit on work an audit samples the owners, and both are estimates.
            measures["total_regret"] = found.total_regret
            measures["gainers"] = found.gainers * scenario.size / found.audited
            if owners:
                owners["regret"] = found.owners["regret"].to_numpy(float, na_value=np.nan)
        return Run(
            measures=doubles([measures[name] for name in self.measures]),
            flags=" ".join(compress(FLAGS, (*tallies.flags(result), result.used_chance))),
            behaviours=" ".join(by_behaviour),
            by_behaviour=doubles(list(by_behaviour.values())),
            owners=owners_bytes(owners) if owners else b"",
            mechanism_info="" if trial % self.replicates else json.dumps(result.mechanism_info()),
        )

    def _setting(self, trial: int, chunk: Chunk) -> tuple[Scenario, int, Population]:
        """Of one replicate at one point. Each cache is read once, since threads may share it."""
        point, replicate = divmod(trial, self.replicates)
        if (at := self._point) is None or at[0] != point:
            at = self._point = point, self.scenario.with_settings(chunk.settings[point])
        if (drawn := self._trial) is None or drawn[0] != trial:
            seed = replicate_seed(self.seed, replicate)
            drawn = self._trial = trial, seed, at[1].draw(seed)
        return at[1], drawn[1], drawn[2]
