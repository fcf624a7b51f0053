"""Trying the paper's claims: at the defaults, in random settings, and in fitted ones."""

from dataclasses import replace
from itertools import islice

import pandas as pd

from cipsim.arguments import Progress
from cipsim.arrays import Floats
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.paper import search
from cipsim.studies.paper.claim import Claim
from cipsim.studies.paper.setting import DEFAULTS
from cipsim.studies.paper.simulation_claims import SIMULATION_CLAIMS
from cipsim.studies.paper.theory_claims import THEORY_CLAIMS
from cipsim.studies.paper.trial import Trial

CLAIMS = SIMULATION_CLAIMS + THEORY_CLAIMS

# The paper's sentence on a growing budget has two readings. The first fit takes the weaker; the
# second takes both, and starts from the first, so it gets a smaller part of the steps.
FITS = {
    "fitted-unnormalised": tuple(c for c in SIMULATION_CLAIMS if c.name != "gain_grows"),
    "fitted-all": SIMULATION_CLAIMS,
}
_PARTS = dict(zip(FITS, (1, 4), strict=True))
_OTHER_BETAS = 0.3, 0.1


class Inquiry:
    """`holds` has a row for each of the random `settings`; `trials` are the named settings."""

    def __init__(self, seed: int, samples: int, steps: int, progress: Progress) -> None:
        total = samples + sum(steps // part for part in _PARTS.values())
        points, held, misses = [], [], []
        for point, trial in islice(search.sample(generator(seed, Stream.STUDY, 0)), samples):
            checks = {claim.name: claim.check(trial) for claim in CLAIMS}
            points.append(point)
            held.append({name: check.holds for name, check in checks.items()})
            misses.append({name: check.miss for name, check in checks.items()})
            progress(len(points), total)
        self.holds = pd.DataFrame(held)
        self.settings = [search.setting_at(point) for point in points]

        self.trials, done = {"defaults": Trial(DEFAULTS)}, samples
        fitted: list[Floats] = []
        for i, (name, claims) in enumerate(FITS.items(), start=1):
            miss = pd.DataFrame(misses)[[claim.name for claim in claims]].sum(axis=1)
            starts = fitted + [points[row] for row in miss.nsmallest(search.STARTS).index]
            tries = steps // _PARTS[name]
            fitted.append(search.fit(claims, starts, tries, generator(seed, Stream.STUDY, i)))
            self.trials[name] = Trial(search.setting_at(fitted[-1]))
            progress(done := done + tries, total)
        self.examples = {claim.name: self._example(claim) for claim in CLAIMS}

    def _example(self, claim: Claim) -> str | None:
        """A setting that meets a simulation's claim, or that refutes a theoretical one."""
        wanted = claim in SIMULATION_CLAIMS
        label = "fitted" if wanted else "counterexample"
        new_name = f"{label}-{claim.name.replace('_', '-')}"
        known = ["defaults", *FITS] if wanted else ["defaults"]
        candidates = [(name, self.trials[name]) for name in known]
        if not wanted:  # the simplest counterexample changes one number
            candidates += [(new_name, Trial(replace(DEFAULTS, beta=b))) for b in _OTHER_BETAS]
        rows = self.holds.index[self.holds[claim.name] == wanted]
        candidates += [(new_name, Trial(self.settings[row])) for row in rows[:1]]
        for name, trial in candidates:
            if not trial.shortfall and claim.check(trial).holds == wanted:
                self.trials[name] = trial
                return name
        return None
