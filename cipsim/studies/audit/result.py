"""The result of an audit. Its tables and its story are made when first read."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit import tables
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.hindsight import Verdict, estimated_total
from cipsim.studies.audit.interim import Interim
from cipsim.studies.audit.pairs import Pairs
from cipsim.studies.audit.story import Story, effects_table, offers_table
from cipsim.studies.intervals import Interval, mean_interval


@dataclass(eq=False, repr=False)
class Audit(Findings):
    kind = "audit"
    table_names = ("owners", "story", "story_effects", "interim", "pairs")

    _game: Game
    _run: Result
    deviations: str
    _sample: int | None
    _verdicts: Mapping[int, Verdict]  # by row, rising
    _interim: Interim | None
    _pairs: Pairs | None

    def __post_init__(self) -> None:
        self.scenario: Scenario = self._game.scenario
        self.mechanism, self.seed = self._run.mechanism, self._run.seed
        self.replays = self._game.effort.replays  # before a story adds its own
        self.audited = len(self._verdicts)
        self.sampled = self.audited < self.scenario.size
        self.gainers = sum(verdict.regret > 0 for verdict in self._verdicts.values())

    @property
    def total_regret(self) -> float:
        """The sum of the owners' regrets; an estimate if `sampled`."""
        return self._total.mean or 0.0

    @cached_property
    def owners(self) -> pd.DataFrame:
        return tables.owners(self._game, self._run, self._verdicts)

    @cached_property
    def story(self) -> pd.DataFrame:
        return offers_table(self._story)

    @cached_property
    def story_effects(self) -> pd.DataFrame:
        return effects_table(self._story)

    @cached_property
    def interim(self) -> pd.DataFrame:
        return tables.interim(self._game, self._interim)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        return tables.pairs(self._game, self._pairs)

    def to_dict(self) -> dict[str, Any]:
        return self._document(
            **self.headline(),
            story=self._story.summary() if self._story else None,
            interim=self._interim_summary(),
            pairs=self._pairs_summary(),
            owners=records(self.owners),
        )

    def options(self) -> dict[str, Any]:
        options = {"mechanism": self.mechanism, "seed": self.seed, "deviations": self.deviations}
        options |= {"interim": True, "draws": self._interim.draws} if self._interim else {}
        options |= {"pairs": True} if self._pairs else {}
        return options | ({"sample": self._sample} if self._sample else {})

    def headline(self) -> dict[str, Any]:
        return {
            "mechanism": self.mechanism,
            "seed": self.seed,
            "deviations": self.deviations,
            "size": self.scenario.size,
            "audited": self.audited,
            "sampled": self.sampled,
            "gainers": self.gainers,
            "total_regret": self.total_regret,
            "total_regret_low": self._total.low,
            "total_regret_high": self._total.high,
            "cc_utility": self._run.cc_utility,
            "coverage": self._run.coverage,
            "owner_utility": self._run.owner_utility,
            "replays": self.replays,
        }

    @cached_property
    def _total(self) -> Interval:
        regrets = [verdict.regret for verdict in self._verdicts.values()]
        return estimated_total(regrets, self.scenario.size)

    @cached_property
    def _story(self) -> Story | None:
        row, verdict = max(self._verdicts.items(), key=lambda item: item[1].regret)
        return Story(self._game, row, verdict.lie) if verdict.lie else None

    def _interim_summary(self) -> dict[str, Any] | None:
        if not self._interim:
            return None
        prospects = self._interim.prospects.values()
        # Owners share their draws, so totals are taken draw by draw.
        return {
            "draws": self._interim.draws,
            "examined": len(prospects),
            "total_gain": mean_interval(sum(one.gains for one in prospects))._asdict(),
            "total_hindsight": mean_interval(sum(one.regrets for one in prospects))._asdict(),
            "owners": records(self.interim),
        }

    def _pairs_summary(self) -> dict[str, Any] | None:
        if not self._pairs:
            return None
        return {
            "total": self._pairs.total,
            "tried": len(self._pairs.tried),
            "gaining": len(self.pairs),
            "pairs": records(self.pairs),
        }
