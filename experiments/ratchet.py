"""What remembering gains a center from truthful owners, and what is left once they anticipate it.

python experiments/ratchet.py > results/ratchet/summary.csv

Over two years the last is an ordinary negotiation, so an owner's only choice is its pose in the
first. Owners of one true level and one rating form a group, and learn by fictitious play: in each
round a few of each group try every pose on one new draw, and the group adds the best to its mix.
No owner foresees a draw. The center does not adapt, and goes on believing what it is shown.
"""

import sys
from dataclasses import replace
from itertools import product

import numpy as np
import pandas as pd

import cipsim
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval, ratio_interval
from cipsim.studies.years.course import Course

SEED, REPLICATES, ROUNDS, TESTERS = 1, 10, 30, 24
LEVELS = 3
USUAL = {
    "population.size": 3000,
    "budget_per_infrastructure": 30,
    "criticality.weights": [1],
    "years": {"count": 2, "worsens": [0.065, 0.02]},
}
CASES = {
    "usual": {"years.repairs": False},
    "ample": {"years.repairs": False, "budget_per_infrastructure": 50},
    "repairs": {"years.repairs": True},
}
POSES = [cipsim.make_behaviour("mimic", acts_as=(level + 1, 1)) for level in range(LEVELS)]
TRUTH = np.eye(LEVELS).repeat(LEVELS, axis=0)  # for each group, the chance of each pose


class Draw:
    """One population, whose owners take their poses from their groups' mixes."""

    def __init__(self, scenario, mechanism, mixes, number):
        seed = replicate_seed(SEED, number)
        self.population = scenario.draw(seed)
        self.course = Course(scenario, scenario.mechanism(mechanism), seed)
        self.groups = self.population.true_types * LEVELS + self.population.p.argmax(axis=1)
        luck = np.random.default_rng([SEED, number]).random((scenario.size, 1))
        self.poses = (luck > mixes.cumsum(axis=1)[self.groups, :-1]).sum(axis=1)

    def play(self, poses):
        """Each owner's utility over both years, and the open risk of both."""
        honest = self.population
        posing = honest.with_behaviours({row: POSES[pose] for row, pose in enumerate(poses)})
        first = self.course.negotiate(posing, year=1)
        next_year = replace(
            self.course.after(first, year=1),
            distinct_behaviours=honest.distinct_behaviours,
            behaviour_index=honest.behaviour_index,
        )
        both = first.standing, self.course.negotiate(next_year, year=2).standing
        return sum(one.utilities for one in both), sum(one.open_risks.sum() for one in both)

    def trials(self):
        """(groups, testers, poses) of utility. Every replay has as many testers in each pose."""
        rows = np.array([np.flatnonzero(self.groups == one)[:TESTERS] for one in range(len(TRUTH))])
        utilities, testers = np.zeros((*rows.shape, LEVELS)), np.arange(TESTERS)
        for shift in range(LEVELS):
            poses, tried = self.poses.copy(), (testers + shift) % LEVELS
            poses[rows] = tried
            utilities[:, testers, tried] = self.play(poses)[0][rows]
        return utilities


def best_replies(utilities):
    """The truth, unless a pose beats it by three standard errors."""
    gains = utilities - (utilities * TRUTH[:, None]).sum(axis=2, keepdims=True)
    sure = gains.mean(axis=1) - 3 * gains.std(axis=1, ddof=1) / TESTERS**0.5
    return np.where(sure.max(axis=1, keepdims=True) > 0, np.eye(LEVELS)[sure.argmax(axis=1)], TRUTH)


def learnt_mixes(scenario, mechanism):
    mixes = TRUTH
    for done in range(ROUNDS):
        draw = Draw(scenario, mechanism, mixes, REPLICATES + done)
        mixes = mixes + (best_replies(draw.trials()) - mixes) / (done + 1)
    return mixes


def runs(scenario, mechanism, mixes):
    """On fresh draws. `regret` is what best replies would still add, as a share of all utility."""
    draws = [Draw(scenario, mechanism, mixes, number) for number in range(REPLICATES)]
    table = pd.DataFrame({"open_risk": [one.play(one.poses)[1] for one in draws]})
    table["liars"] = [np.mean(one.poses != one.population.true_types) for one in draws]
    table["overstaters"] = [np.mean(one.poses > one.population.true_types) for one in draws]
    means = np.mean([one.trials().mean(axis=1) for one in draws[:3]], axis=0)
    sizes = np.bincount(draws[0].groups)
    return table, (sizes @ means.max(axis=1)) / (sizes @ (means * mixes).sum(axis=1)) - 1


def rows():
    for (case, settings), mechanism in product(CASES.items(), ("triage", "tariff")):
        scenario = cipsim.load_scenario(settings=USUAL).with_settings(settings)
        unasked = [Draw(scenario, "knapsack", TRUTH, number) for number in range(REPLICATES)]
        knapsack, baseline = np.mean([one.play(one.poses)[1] for one in unasked]), None
        for remember, anticipate in product((False, True), repeat=2):
            scenario = scenario.with_settings({"years.remember": remember})
            mixes = learnt_mixes(scenario, mechanism) if anticipate else TRUTH
            table, regret = runs(scenario, mechanism, mixes)
            baseline = table["open_risk"] if baseline is None else baseline
            row = {"case": case, "mechanism": mechanism, "remember": remember}
            row |= {"anticipate": anticipate, "regret": regret, "knapsack_open_risk": knapsack}
            row |= table[["liars", "overstaters"]].mean().to_dict()
            for name, interval in {
                "open_risk": mean_interval(table["open_risk"]),
                "ratio": ratio_interval(table["open_risk"], baseline),
            }.items():
                row |= {f"{name}_{end}": value for end, value in interval._asdict().items()}
            yield row


if __name__ == "__main__":
    pd.DataFrame(rows()).to_csv(sys.stdout, index=False, float_format="%.4g", lineterminator="\n")
