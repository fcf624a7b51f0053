"""The paper's claims, each as something that a trial can test.

What it reports of its simulations may hold in one setting and not in another, and an excluded CI
counts there with nothing. What it states for all parameters concerns the CIs that get a contract,
and falls with one counterexample.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.studies.paper.setting import BUDGET, CRITICALITIES, MINIMUMS, SIZES, Case
from cipsim.studies.paper.trial import Allocation, Trial
from cipsim.theory.parameters import TOLERANCE

GAIN_WITH_THREE = 0.75
GAIN_WITH_MORE = 0.10, 0.20
_ABOUT = 0.05
_ROUNDING = 0.005

VERDICTS = {
    "holds": "holds",
    "does_not_hold": "does not hold",
    "depends": "depends on unstated parameters",
}


def verdict(held: Sequence[bool], is_universal: bool) -> str:
    """A claim made for all parameters falls with one counterexample."""
    if all(held):
        return VERDICTS["holds"]
    return VERDICTS["depends" if any(held) and not is_universal else "does_not_hold"]


class Check(NamedTuple):
    holds: bool
    found: str  # what the trial gave
    miss: float = 0.0  # how far it is from holding, to steer a search
    case: Case | None = None  # the case to keep, should the setting serve as a counterexample


class Claim(NamedTuple):
    name: str
    source: str  # where the paper says it
    claim: str
    paper: str  # its number
    test: str  # our reading of it, with the tolerance
    check: Callable[[Trial], Check]
    reads_added: bool = False  # whether the CIs added to the first three can matter


def _listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.5g}" for value in values)


def _percentages(shares: Iterable[float]) -> str:
    return ", ".join(f"{share:.1%}" for share in shares)


def _gains(trial: Trial, *, growing: bool) -> Floats:
    return np.array([one.gain for one in trial.series(growing)])


def _within(gains: Floats, low: float, high: float) -> Check:
    miss = float(np.abs(gains - gains.clip(low, high)).sum())
    return Check(miss == 0, _percentages(gains), miss)


def _rising(values: Floats, found: str) -> Check:
    steps = np.diff(values) / np.abs(values).max()
    miss = float((TOLERANCE - steps).clip(min=0).sum())
    return Check(miss == 0, found, miss)


def _gain_with_three(trial: Trial) -> Check:
    gain = np.array([trial.three.gain])
    return _within(gain, GAIN_WITH_THREE - _ABOUT, GAIN_WITH_THREE + _ABOUT)


def _gain_with_more(trial: Trial) -> Check:
    low, high = GAIN_WITH_MORE
    return _within(_gains(trial, growing=False)[1:], low - _ROUNDING, high + _ROUNDING)


def _gain_grows(trial: Trial) -> Check:
    gains = _gains(trial, growing=True)
    return _rising(1 + gains, _percentages(gains))


def _utility_grows(trial: Trial) -> Check:
    utilities = np.array([one.objective(one.resources) for one in trial.series(growing=True)])
    return _rising(utilities, _listed(utilities))


def _beats_equal(trial: Trial) -> Check:
    points = [one for growing in (False, True) for one in trial.series(growing)]
    points = [one for one in points if one.minimums.sum() <= one.case.budget]
    least = min(one.gain for one in points)
    if least > TOLERANCE:
        return Check(True, f"least gain {least:.1%}")
    first = next(one for one in points if one.gain <= TOLERANCE)
    found = f"a gain of {first.gain:.1%} with {len(first.levels)} CIs on {first.case.budget:g}"
    return Check(False, found, TOLERANCE - least, first.case)


def _utilities_rise(trial: Trial) -> Check:
    utilities = trial.four.utilities(trial.four.resources).diagonal()
    return _rising(utilities, _listed(utilities))._replace(case=trial.four.case)


def _high_gain_low_lose(trial: Trial) -> Check:
    # A CI pays the same rate either way, so its utility changes as its resources do.
    change = trial.four.resources / trial.four.equal_resources - 1
    gains = (change > TOLERANCE).tolist()
    holds = bool(change[0] < -TOLERANCE) and gains[-1] and gains == sorted(gains)
    return Check(holds, _percentages(change), float(not holds), trial.four.case)


def _own_is_best(trial: Trial) -> Check:
    one = trial.four.served
    utilities = one.utilities(one.resources)
    gain = float((utilities.max(axis=1) - utilities.diagonal()).max())
    holds = gain <= one.tie
    return Check(holds, f"most gained by switching: {0 if holds else gain:.5g}", float(not holds))


SIMULATION_CLAIMS = (
    Claim(
        "gain_with_three",
        "Figure 1",
        "With 3 CIs, contracts give the center far more than equal allocation.",
        "about 75%",
        f"The gain is within {_ABOUT * 100:g} points of 75%.",
        _gain_with_three,
    ),
    Claim(
        "gain_with_more",
        "Figure 1",
        "With more CIs on the same budget, the gain is modest.",
        "10% to 20%",
        f"The gain is in that range, within {_ROUNDING * 100:g} points, with each of 4 to 8 CIs.",
        _gain_with_more,
        reads_added=True,
    ),
    Claim(
        "gain_grows",
        "Figure 1",
        "If the budget grows with each CI, so does the center's utility relative to equal's.",
        "keeps rising",
        "The gain rises at every step from 3 to 8 CIs, by more than a relative 1e-9.",
        _gain_grows,
        reads_added=True,
    ),
    Claim(
        "utility_grows",
        "Figure 1",
        "The same sentence read without normalising: the center's utility itself grows.",
        "keeps rising",
        "The utility rises at every step from 3 to 8 CIs, by more than a relative 1e-9.",
        _utility_grows,
        reads_added=True,
    ),
    Claim(
        "beats_equal",
        "Introduction",
        "Contracts give the center more than equal allocation, if the budget covers every minimum.",
        "a gain above 0",
        "The gain exceeds 1e-9 at every point of Figure 1 whose budget covers the minimums.",
        _beats_equal,
        reads_added=True,
    ),
    Claim(
        "utilities_rise",
        "Figure 2",
        "A more vulnerable CI gets a higher utility.",
        "rising",
        "The four CIs' utilities rise, by more than a relative 1e-9.",
        _utilities_rise,
    ),
    Claim(
        "high_gain_low_lose",
        "Figure 2",
        "Against equal allocation, the higher types gain and the lower ones lose.",
        "losses, then gains",
        "CI 1 loses, CI 4 gains, and every CI above one that gains does too (relative 1e-9).",
        _high_gain_low_lose,
    ),
    Claim(
        "own_is_best",
        "Figure 3",
        "No CI does better with another's contract.",
        "nothing gained",
        "No CI that has a contract gains more than the tie tolerance by switching.",
        _own_is_best,
    ),
)


def _eight(trial: Trial) -> Allocation:
    """Several CIs at a level, and room in the budget."""
    return trial.of(trial.setting.first_figure(SIZES[-1], growing=True)).served


def _more_vulnerable_gets_more(trial: Trial) -> Check:
    one = _eight(trial)
    more = one.resources[:, None] > one.resources * (1 + TOLERANCE)
    holds = np.array_equal(more, one.levels[:, None] > one.levels)
    return Check(holds, f"resources {_listed(one.resources[:3])}", case=one.case)


def _more_vulnerable_gains_more(trial: Trial) -> Check:
    one = _eight(trial)
    own = one.utilities(one.resources).diagonal()
    below = (own[:, None] < own - one.tie) & (one.levels[:, None] > one.levels)
    return Check(not below.any(), f"utilities {_listed(own[:3])}", case=one.case)


def _neighbours_suffice(trial: Trial) -> Check:
    one = _eight(trial)
    local, full = one.objective(one.with_neighbours(upward=True)), one.objective(one.resources)
    holds = abs(local - full) <= TOLERANCE * full
    return Check(holds, f"local {local:.6g}, full {full:.6g}", case=one.case)


def _relaxed_is_compatible(trial: Trial) -> Check:
    one = trial.three.served
    resources = one.with_neighbours(upward=False)
    utilities = one.utilities(resources)
    gains = utilities.max(axis=1) - utilities.diagonal()
    holds = bool(gains.max() <= one.tie)
    who = "nobody gains" if holds else f"CI {gains.argmax() + 1} gains {gains.max():.5g}"
    return Check(holds, f"from {_listed(resources)}, {who} by switching", case=one.case)


def _criticality_counts(trial: Trial) -> Check:
    one = trial.of(Case(((2, 1), (2, CRITICALITIES)), BUDGET))
    low, high = one.resources.tolist()
    return Check(high > low * (1 + TOLERANCE), f"resources {_listed((low, high))}", case=one.case)


def _lowest_gets_its_minimum(trial: Trial) -> Check:
    one = trial.three.served
    holds = bool(one.resources[0] <= one.minimums[0] * (1 + TOLERANCE))
    return Check(holds, f"resources {_listed(one.resources)}", case=one.case)


def _minimums_suffice(trial: Trial) -> Check:
    one = trial.of(Case(trial.three.case.types, sum(MINIMUMS[:3])))
    holds = one.least_cost <= one.case.budget * (1 + TOLERANCE)
    return Check(holds, f"the least menu costs {one.least_cost:.5g}", case=one.case)


def _own_is_strictly_best(trial: Trial) -> Check:
    one = trial.four.served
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

CLAIMS = SIMULATION_CLAIMS + THEORY_CLAIMS
