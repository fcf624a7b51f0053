"""Trying the paper's claims: at the defaults, in random settings, and in fitted ones."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import pandas as pd

from cipsim.arguments import Progress
from cipsim.arrays import Floats
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.paper import search
from cipsim.studies.paper.claims import CLAIMS, SIMULATION_CLAIMS, Check, Claim
from cipsim.studies.paper.setting import DEFAULTS, Setting
from cipsim.studies.paper.trial import Trial

# The paper's sentence on a growing budget has two readings. The first fit takes the weaker; the
# second takes both, and starts from the first, so it gets a smaller part of the steps.
FITS = {
    "fitted-unnormalised": tuple(c for c in SIMULATION_CLAIMS if c.name != "gain_grows"),
    "fitted-all": SIMULATION_CLAIMS,
}
_STEP_DIVISORS = dict(zip(FITS, (1, 4), strict=True))
BETAS = 0.5, 0.6, 0.3, 0.1  # the defaults are tried with each, the nearest first


@dataclass
class RandomSettings:
    """Random settings, and how every claim fared in each."""

    points: list[Floats] = field(default_factory=list)
    settings: list[Setting] = field(default_factory=list)
    checks: list[list[Check]] = field(default_factory=list)

    def add(self, point: Floats, trial: Trial) -> None:
        self.points.append(point)
        self.settings.append(trial.setting)
        self.checks.append([claim.check(trial) for claim in CLAIMS])

    @cached_property
    def holds(self) -> pd.DataFrame:
        return self._by_claim("holds").astype(bool)

    @cached_property
    def misses(self) -> pd.DataFrame:
        return self._by_claim("miss")

    def table(self) -> pd.DataFrame:
        rows = [setting.columns() for setting in self.settings]
        return pd.DataFrame(rows, columns=list(DEFAULTS.columns())).join(self.holds)

    def _by_claim(self, what: str) -> pd.DataFrame:
        rows = [[getattr(check, what) for check in checks] for checks in self.checks]
        return pd.DataFrame(rows, columns=[claim.name for claim in CLAIMS])


class TriedSettings:
    """The paper's menus protect everybody, so only settings in which they do are `kept` for fits
    and regions. As many of the `dropped` ones are tested all the same, and count in verdicts.
    """

    def __init__(self, seed: int, *, samples: int, steps: int, progress: Progress) -> None:
        total = samples + sum(steps // divisor for divisor in _STEP_DIVISORS.values())
        self.kept, self.dropped, self.dropped_count = RandomSettings(), RandomSettings(), 0
        drawn = search.sample(generator(seed, Stream.STUDY, 0))
        while len(self.kept.points) < samples:
            point, trial = next(drawn)
            self.dropped_count += bool(trial.shortfall)
            sample = self.dropped if trial.shortfall else self.kept
            if len(sample.points) < samples:
                sample.add(point, trial)
            progress(len(self.kept.points), total)

        self.trials, done = {"defaults": Trial(DEFAULTS)}, samples
        fitted: list[Floats] = []
        for i, (name, claims) in enumerate(FITS.items(), start=1):
            miss = self.kept.misses[[claim.name for claim in claims]].sum(axis=1)
            starts = fitted + [self.kept.points[row] for row in miss.nsmallest(search.STARTS).index]
            tries = steps // _STEP_DIVISORS[name]
            fitted.append(search.fit(claims, starts, tries, generator(seed, Stream.STUDY, i)))
            self.trials[name] = Trial(search.setting_at(fitted[-1]))
            progress(done := done + tries, total)
        self.by_beta = {beta: Trial(replace(DEFAULTS, beta=beta)) for beta in BETAS}
        self.examples = {claim.name: self._example(claim) for claim in CLAIMS}

    def held(self, claim: Claim) -> list[bool]:
        """In each setting that was tried."""
        named = [*self.trials.values(), *self.by_beta.values()]
        return [
            *(claim.check(trial).holds for trial in named),
            *self.kept.holds[claim.name],
            *self.dropped.holds[claim.name],
        ]

    def _example(self, claim: Claim) -> str | None:
        """A setting that refutes a claim; for a simulation's that some kept ones fail, one that
        meets it.
        """
        of_simulation, suffix = claim in SIMULATION_CLAIMS, claim.name.replace("_", "-")
        if not of_simulation or self.kept.holds[claim.name].all():
            # The simplest counterexample changes one number.
            trials = [self.trials["defaults"], *self.by_beta.values()]
            if name := self._first(claim, False, f"counterexample-{suffix}", trials):
                return name
        if not of_simulation:
            return None
        trials = [self.trials[name] for name in ("defaults", *FITS)]
        return self._first(claim, True, f"fitted-{suffix}", trials)

    def _first(self, claim: Claim, holds: bool, new_name: str, trials: list[Trial]) -> str | None:
        """The name of the first of these trials, or else of a random one, that goes that way."""
        for sample in (self.kept,) if holds else (self.kept, self.dropped):
            rows = sample.holds.index[sample.holds[claim.name] == holds]
            trials = trials + [Trial(sample.settings[row]) for row in rows[:1]]
        for trial in trials:
            if claim.check(trial).holds == holds:
                name = next((n for n in ("defaults", *FITS) if self.trials[n] is trial), new_name)
                self.trials[name] = trial
                return name
        return None
