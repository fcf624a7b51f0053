"""The paper redone: its figures' data, and a verdict on each of its claims."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any

import pandas as pd

from cipsim import limits
from cipsim.arguments import Progress, whole_number
from cipsim.arrays import Floats
from cipsim.findings import Findings, records
from cipsim.scenario.scenario import Scenario
from cipsim.scenario.streams import Stream, as_seed, generator
from cipsim.studies.paper import search, tables
from cipsim.studies.paper.claim import Claim
from cipsim.studies.paper.setting import DEFAULTS
from cipsim.studies.paper.simulation_claims import SIMULATION_CLAIMS
from cipsim.studies.paper.theory_claims import THEORY_CLAIMS
from cipsim.studies.paper.trial import Trial
from cipsim.studies.paper.verdicts import VERDICTS, verdict

CLAIMS = SIMULATION_CLAIMS + THEORY_CLAIMS
SAMPLES, STEPS, FEWEST_SAMPLES = 1000, 8000, 10

# The paper's sentence on a growing budget has two readings. The first fit takes the weaker; the
# second takes both, and starts from the first, so it gets a smaller part of the steps.
FITS = {
    "fitted-unnormalised": tuple(c for c in SIMULATION_CLAIMS if c.name != "gain_grows"),
    "fitted-all": SIMULATION_CLAIMS,
}
_PARTS = dict(zip(FITS, (1, 4), strict=True))
_OTHER_BETAS = 0.3, 0.1


class Reproduction(Findings):
    kind = "paper"
    table_names = (
        "claims",
        "center_utility",
        "owner_utilities",
        "choices",
        "settings",
        "regions",
        "search",
    )

    def __init__(self, seed: int, samples: int, steps: int, progress: Progress) -> None:
        self.seed, self.samples, self.steps = seed, samples, steps
        total = samples + sum(steps // part for part in _PARTS.values())
        points, held, misses = [], [], []
        for point, trial in islice(search.sample(generator(seed, Stream.STUDY, 0)), samples):
            checks = {claim.name: claim.check(trial) for claim in CLAIMS}
            points.append(point)
            held.append({name: check.holds for name, check in checks.items()})
            misses.append({name: check.miss for name, check in checks.items()})
            progress(len(points), total)
        self._holds = pd.DataFrame(held)
        self._settings = [search.setting_at(point) for point in points]

        self._trials, done = {"defaults": Trial(DEFAULTS)}, samples
        fitted: list[Floats] = []
        for i, (name, claims) in enumerate(FITS.items(), start=1):
            miss = pd.DataFrame(misses)[[claim.name for claim in claims]].sum(axis=1)
            starts = fitted + [points[row] for row in miss.nsmallest(search.STARTS).index]
            tries = steps // _PARTS[name]
            fitted.append(search.fit(claims, starts, tries, generator(seed, Stream.STUDY, i)))
            self._trials[name] = Trial(search.setting_at(fitted[-1]))
            progress(done := done + tries, total)
        self._examples = {claim.name: self._example(claim) for claim in CLAIMS}

    def _example(self, claim: Claim) -> str | None:
        """A setting that meets a simulation's claim, or that refutes a theoretical one."""
        wanted = claim in SIMULATION_CLAIMS
        label = "fitted" if wanted else "counterexample"
        new_name = f"{label}-{claim.name.replace('_', '-')}"
        known = ["defaults", *FITS] if wanted else ["defaults"]
        candidates = [(name, self._trials[name]) for name in known]
        if not wanted:  # the simplest counterexample changes one number
            candidates += [(new_name, Trial(replace(DEFAULTS, beta=b))) for b in _OTHER_BETAS]
        rows = self._holds.index[self._holds[claim.name] == wanted]
        candidates += [(new_name, Trial(self._settings[row])) for row in rows[:1]]
        for name, trial in candidates:
            if not trial.shortfall and claim.check(trial).holds == wanted:
                self._trials[name] = trial
                return name
        return None

    @cached_property
    def claims(self) -> pd.DataFrame:
        return pd.DataFrame(map(self._claim_row, CLAIMS))

    def _claim_row(self, claim: Claim) -> dict[str, Any]:
        is_theory, example = claim in THEORY_CLAIMS, self._examples[claim.name]
        ours = claim.check(self._trials["defaults"])
        seen = [claim.check(trial).holds for trial in self._trials.values()]
        return {
            "name": claim.name,
            "kind": "theory" if is_theory else "simulation",
            "source": claim.source,
            "claim": claim.claim,
            "paper": claim.paper,
            "ours": ours.ours,
            "verdict": verdict([*seen, *self._holds[claim.name]], is_theory),
            "holds_at_defaults": bool(ours.holds),
            "share_of_search": self._holds[claim.name].mean(),
            "where": tables.likeliest_region(self.regions, claim),
            "example": example,
            "example_gives": example and claim.check(self._trials[example]).ours,
            "test": claim.test,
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
        return {name: trial for name, trial in self._trials.items() if "counterex" not in name}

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
            for name, trial in self._trials.items()
        )

    @cached_property
    def regions(self) -> pd.DataFrame:
        return tables.regions(self._settings, self._holds)

    @cached_property
    def search(self) -> pd.DataFrame:
        return pd.DataFrame(setting.columns() for setting in self._settings).join(self._holds)

    @cached_property
    def scenarios(self) -> dict[str, Scenario]:
        """Each named setting's negotiations; of a counterexample, only the one that refutes."""
        cases = {name: trial.setting.cases.copy() for name, trial in self._drawn.items()}
        for claim in THEORY_CLAIMS:
            if name := self._examples[claim.name]:
                case = claim.check(self._trials[name]).case
                cases.setdefault(name, []).extend([case] if case else [])
        return {
            f"{name}-{case.name}": self._trials[name].setting.scenario(case)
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
        return self.options() | {
            **{key: int(counts.get(words, 0)) for key, words in VERDICTS.items()},
            **{
                f"{name.replace('-', '_')}_found": not _failed(self._trials[name], claims)
                for name, claims in FITS.items()
            },
        }

    def to_dict(self) -> dict[str, Any]:
        shown_tables = self.table_names[:5]
        return self._document(
            **self.headline(),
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

    A fit tries at most `steps` settings.
    """
    samples = whole_number("samples", samples, FEWEST_SAMPLES, limits.PAPER_SAMPLES)
    steps = whole_number("steps", steps, 0, limits.PAPER_STEPS)
    return Reproduction(as_seed(seed), samples, steps, progress or (lambda *_: None))
