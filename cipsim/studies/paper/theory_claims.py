"""What the paper states for all parameters, so that one counterexample refutes it."""

import numpy as np

from cipsim.studies.paper.claim import Check, Claim, listed
from cipsim.studies.paper.setting import BUDGET, CRITICALITIES, MINIMUMS, SIZES, Case
from cipsim.studies.paper.trial import Allocation, Trial
from cipsim.theory.parameters import TOLERANCE


def _eight(trial: Trial) -> Allocation:
    """Several CIs at a level, and room in the budget."""
    return trial.of(trial.setting.first_figure(SIZES[-1], growing=True))


def _more_vulnerable_gets_more(trial: Trial) -> Check:
    one = _eight(trial)
    more = one.resources[:, None] > one.resources * (1 + TOLERANCE)
    holds = np.array_equal(more, one.levels[:, None] > one.levels)
    return Check(holds, f"resources {listed(one.resources[:3])}", case=one.case)


def _more_vulnerable_gains_more(trial: Trial) -> Check:
    one = _eight(trial)
    own = one.utilities(one.resources).diagonal()
    below = (own[:, None] < own - one.tie) & (one.levels[:, None] > one.levels)
    return Check(not below.any(), f"utilities {listed(own[:3])}", case=one.case)


def _neighbours_suffice(trial: Trial) -> Check:
    one = _eight(trial)
    local, full = one.objective(one.with_neighbours(upward=True)), one.objective(one.resources)
    holds = abs(local - full) <= TOLERANCE * full
    return Check(holds, f"local {local:.6g}, full {full:.6g}", case=one.case)


def _relaxed_is_compatible(trial: Trial) -> Check:
    one = trial.three
    resources = one.with_neighbours(upward=False)
    utilities = one.utilities(resources)
    gains = utilities.max(axis=1) - utilities.diagonal()
    holds = bool(gains.max() <= one.tie)
    who = "nobody gains" if holds else f"CI {gains.argmax() + 1} gains {gains.max():.5g}"
    return Check(holds, f"from {listed(resources)}, {who} by switching", case=one.case)


def _criticality_counts(trial: Trial) -> Check:
    one = trial.of(Case(((2, 1), (2, CRITICALITIES)), BUDGET))
    low, high = one.resources.tolist()
    return Check(high > low * (1 + TOLERANCE), f"resources {listed((low, high))}", case=one.case)


def _lowest_gets_its_minimum(trial: Trial) -> Check:
    one = trial.three
    holds = bool(one.resources[0] <= MINIMUMS[0] * (1 + TOLERANCE))
    return Check(holds, f"resources {listed(one.resources)}", case=one.case)


def _minimums_suffice(trial: Trial) -> Check:
    one = trial.of(Case(trial.three.case.types, sum(MINIMUMS[:3])))
    holds = one.least_cost <= one.case.budget * (1 + TOLERANCE)
    return Check(holds, f"the least menu costs {one.least_cost:.5g}", case=one.case)


def _own_is_strictly_best(trial: Trial) -> Check:
    one = trial.four
    utilities = one.utilities(one.resources)
    as_good = utilities >= utilities.diagonal()[:, None] - one.tie
    np.fill_diagonal(as_good, False)
    ties = [f"CI {i + 1} does as well with contract {h + 1}" for i, h in np.argwhere(as_good)]
    return Check(not ties, "; ".join(ties) or "no tie", case=one.case)


THEORY_CLAIMS = (
    Claim(
        "more_vulnerable_gets_more",
        "Lemma 1",
        "One CI gets more resources than another exactly if it is more vulnerable.",
        "always",
        "Every pair of 8 CIs, within a relative 1e-9.",
        _more_vulnerable_gets_more,
        reads_added=True,
    ),
    Claim(
        "more_vulnerable_gains_more",
        "Lemma 2",
        "A more vulnerable CI never has a lower utility.",
        "always",
        "Every pair of 8 CIs, within the tie tolerance.",
        _more_vulnerable_gains_more,
        reads_added=True,
    ),
    Claim(
        "neighbours_suffice",
        "Theorem 1",
        "Incentive constraints toward both neighbours imply all the others.",
        "the same optimum",
        "With 8 CIs, the local and the full optimum agree within a relative 1e-9.",
        _neighbours_suffice,
        reads_added=True,
    ),
    Claim(
        "relaxed_is_compatible",
        "Section III-A",
        "Constraints toward the lower neighbour alone keep every CI on its own contract.",
        "nothing gained",
        "With 3 CIs, none gains more than the tie tolerance by switching in the relaxed optimum.",
        _relaxed_is_compatible,
    ),
    Claim(
        "criticality_counts",
        "Section II",
        "Of two equally vulnerable CIs the more critical gets more, so its pick reveals it.",
        "more",
        "Type (2, 4) gets more than type (2, 1), by a relative 1e-9.",
        _criticality_counts,
    ),
    Claim(
        "lowest_gets_its_minimum",
        "Section III-B",
        "The least vulnerable CI gets its minimum and no more.",
        "20",
        "With 3 CIs, under all the incentive constraints, within a relative 1e-9.",
        _lowest_gets_its_minimum,
    ),
    Claim(
        "minimums_suffice",
        "Algorithm 1",
        "Contracts exist whenever the budget covers every CI's minimum.",
        "20 + 60 + 100 = 180",
        "With 3 CIs, the least menu costs at most 180, within a relative 1e-9.",
        _minimums_suffice,
    ),
    Claim(
        "own_is_strictly_best",
        "Section II-A",
        "A CI reaches its highest utility only with its own contract.",
        "no tie",
        "In Figure 3, every other contract is worse by more than the tie tolerance.",
        _own_is_strictly_best,
    ),
)
