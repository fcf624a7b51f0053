"""What the paper reports of its simulations. Each may hold in one setting and not in another."""

import numpy as np

from cipsim.arrays import Floats
from cipsim.studies.paper.claim import Check, Claim, listed, percentages
from cipsim.studies.paper.trial import Trial
from cipsim.theory.parameters import TOLERANCE

GAIN_WITH_THREE = 0.75
GAIN_WITH_MORE = 0.10, 0.20
_ABOUT = 0.05
_ROUNDING = 0.005


def _gains(trial: Trial, growing: bool) -> Floats:
    return np.array([one.gain for one in trial.series(growing)])


def _within(gains: Floats, low: float, high: float) -> Check:
    miss = float(np.abs(gains - gains.clip(low, high)).sum())
    return Check(miss == 0, percentages(gains), miss)


def _rising(values: Floats, ours: str) -> Check:
    steps = np.diff(values) / np.abs(values).max()
    miss = float((TOLERANCE - steps).clip(min=0).sum())
    return Check(miss == 0, ours, miss)


def _gain_with_three(trial: Trial) -> Check:
    gain = np.array([trial.three.gain])
    return _within(gain, GAIN_WITH_THREE - _ABOUT, GAIN_WITH_THREE + _ABOUT)


def _gain_with_more(trial: Trial) -> Check:
    low, high = GAIN_WITH_MORE
    return _within(_gains(trial, growing=False)[1:], low - _ROUNDING, high + _ROUNDING)


def _gain_grows(trial: Trial) -> Check:
    gains = _gains(trial, growing=True)
    return _rising(1 + gains, percentages(gains))


def _utility_grows(trial: Trial) -> Check:
    utilities = np.array([one.objective(one.resources) for one in trial.series(growing=True)])
    return _rising(utilities, listed(utilities))


def _beats_equal(trial: Trial) -> Check:
    least = min(_gains(trial, growing).min() for growing in (False, True))
    return Check(bool(least > TOLERANCE), f"least gain {least:.1%}", max(TOLERANCE - least, 0))


def _utilities_rise(trial: Trial) -> Check:
    utilities = trial.four.utilities(trial.four.resources).diagonal()
    return _rising(utilities, listed(utilities))


def _high_gain_low_lose(trial: Trial) -> Check:
    # A CI pays the same rate either way, so its utility changes as its resources do.
    change = trial.four.resources / trial.four.equal_resources - 1
    gains = (change > TOLERANCE).tolist()
    holds = bool(change[0] < -TOLERANCE) and gains[-1] and gains == sorted(gains)
    return Check(holds, percentages(change), float(not holds))


def _own_is_best(trial: Trial) -> Check:
    utilities = trial.four.utilities(trial.four.resources)
    gain = float((utilities.max(axis=1) - utilities.diagonal()).max())
    holds = gain <= trial.four.tie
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
        "Contracts give the center more than equal allocation, in budgets that protect every CI.",
        "a gain above 0",
        "The gain exceeds 1e-9 at every point of Figure 1.",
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
        "No CI gains more than the tie tolerance by switching.",
        _own_is_best,
    ),
)
