"""The paper redone: its figures' data, and a verdict on each of its claims."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import pandas as pd

from cipsim import limits
from cipsim.arguments import Progress, whole_number
from cipsim.findings import Findings, records
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.streams import as_seed
from cipsim.studies.paper import search, tables
from cipsim.studies.paper.claims import (
    CLAIMS,
    SIMULATION_CLAIMS,
    THEORY_CLAIMS,
    VERDICTS,
    Claim,
    verdict,
)
from cipsim.studies.paper.trial import Trial
from cipsim.studies.paper.tried_settings import FITS, TriedSettings

SAMPLES, STEPS, FEWEST_SAMPLES = 1000, 8000, 10


class Reproduction(Findings):
    kind = "paper"
    table_names = (
        "claims",
        "center_utility",
        "owner_utilities",
        "choices",
        "settings",
        "gain_by_beta",
        "regions",
        "search",
        "dropped_search",
    )

    def __init__(self, seed: int, samples: int, steps: int, progress: Progress) -> None:
        self.seed, self.samples, self.steps = seed, samples, steps
        self._tried = TriedSettings(seed, samples=samples, steps=steps, progress=progress)

    @cached_property
    def claims(self) -> pd.DataFrame:
        return pd.DataFrame(map(self._claim_row, CLAIMS))

    def _claim_row(self, claim: Claim) -> dict[str, Any]:
        is_theory, example = claim in THEORY_CLAIMS, self._tried.examples[claim.name]
        at_defaults = claim.check(self._tried.trials["defaults"])
        return {
            "name": claim.name,
            "kind": "theory" if is_theory else "simulation",
            "source": claim.source,
            "claim": claim.claim,
            "paper": claim.paper,
            "ours": at_defaults.found,
            "verdict": verdict(self._tried.held(claim), is_theory),
            "holds_at_defaults": bool(at_defaults.holds),
            "share_of_search": self._tried.kept.holds[claim.name].mean(),
            "where": tables.likeliest_region(self.regions, claim),
            "example": example,
            "example_gives": example and claim.check(self._tried.trials[example]).found,
            "test": claim.test,
            "share_of_dropped": self._tried.dropped.holds[claim.name].mean(),
        }

    @cached_property
    def center_utility(self) -> pd.DataFrame:
        return tables.center_utility(self._drawn)

    @cached_property
    def owner_utilities(self) -> pd.DataFrame:
        return tables.owner_utilities(self._drawn)

    @cached_property
    def choices(self) -> pd.DataFrame:
        return tables.choices(self._drawn)

    @property
    def _drawn(self) -> dict[str, Trial]:
        return {
            name: trial
            for name, trial in self._tried.trials.items()
            if not name.startswith("counterexample")
        }

    @cached_property
    def settings(self) -> pd.DataFrame:
        """The named settings, and the simulations' claims that each fails."""
        return pd.DataFrame(
            {
                "setting": name,
                "label": name.partition("-")[0],
                "fails": " ".join(_failed(trial, SIMULATION_CLAIMS)),
                **trial.setting.columns(),
            }
            for name, trial in self._tried.trials.items()
        )

    @cached_property
    def regions(self) -> pd.DataFrame:
        return tables.regions(self._tried.kept.settings, self._tried.kept.holds)

    @cached_property
    def search(self) -> pd.DataFrame:
        return self._tried.kept.table()

    @cached_property
    def dropped_search(self) -> pd.DataFrame:
        return self._tried.dropped.table()

    @cached_property
    def gain_by_beta(self) -> pd.DataFrame:
        return tables.gain_by_beta(self._tried.by_beta)

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """Each named setting's negotiations; of a counterexample, only the one that refutes."""
        cases = {name: trial.setting.cases.copy() for name, trial in self._drawn.items()}
        for claim in CLAIMS:
            if name := self._tried.examples[claim.name]:
                trial = self._tried.trials[name]
                case = claim.check(trial).case
                cases.setdefault(name, []).extend([case] if case else trial.setting.cases)
        return {
            f"{name}-{case.name}": self._tried.trials[name].setting.scenario(case)
            for name in cases
            for case in cases[name]
        }

    def scenario_files(self) -> dict[str, str]:
        """`scenarios` as TOML, by file name."""
        notes = {
            "defaults": "What the paper leaves out has cipsim's default values.",
            "fitted": "FITTED to the paper's claims: neither its parameters nor cipsim's defaults.",
            "counterexample": "A counterexample to a claim of the paper; see claims.csv.",
        }
        return {
            f"{name}.toml": f"# {notes[name.partition('-')[0]]}\n\n{scenario.to_toml()}"
            for name, scenario in self.scenarios.items()
        }

    def options(self) -> dict[str, Any]:
        return {"seed": self.seed, "samples": self.samples, "steps": self.steps}

    def headline(self) -> dict[str, Any]:
        counts = self.claims["verdict"].value_counts()
        dropped = self._tried.dropped_count
        return self.options() | {
            "dropped": dropped,
            "dropped_tested": len(self._tried.dropped.points),
            "share_dropped": dropped / (dropped + self.samples),
            **{key: int(counts.get(words, 0)) for key, words in VERDICTS.items()},
            **{
                f"{name.replace('-', '_')}_found": not _failed(self._tried.trials[name], claims)
                for name, claims in FITS.items()
            },
        }

    def to_dict(self) -> dict[str, Any]:
        shown_tables = self.table_names[:6]
        return self._document(
            **self.headline(),
            warnings=[],
            ranges={name: list(ends) for name, ends in search.RANGES.items()},
            **{name: records(self.table(name)) for name in shown_tables},
        )


def _failed(trial: Trial, claims: Sequence[Claim]) -> list[str]:
    return [claim.name for claim in claims if not claim.check(trial).holds]


def paper(
    seed: int = 0,
    samples: int = SAMPLES,
    steps: int = STEPS,
    progress: Progress | None = None,
) -> Reproduction:
    """Test the paper's claims at the defaults, in `samples` random settings, and in fitted ones.

    As many again are tested in which the menu does not fit the budget. A fit tries at most `steps`
    settings.
    """
    samples = whole_number("samples", samples, FEWEST_SAMPLES, limits.PAPER_SAMPLES)
    steps = whole_number("steps", steps, 0, limits.PAPER_STEPS)
    return Reproduction(as_seed(seed), samples, steps, progress or (lambda *_: None))
