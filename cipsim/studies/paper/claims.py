"""The paper's claims, each as something that a trial can test.

What it reports of its simulations may hold in one setting and not in another, and an excluded asset
counts there with nothing. What it states for all parameters concerns those that get a contract,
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
    reads_added: bool = False  # whether the assets added to the first three can matter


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
    found = f"a gain of {first.gain:.1%} with {len(first.levels)} assets on {first.case.budget:g}"
    return Check(False, found, TOLERANCE - least, first.case)


def _utilities_rise(trial: Trial) -> Check:
    utilities = trial.four.utilities(trial.four.resources).diagonal()
    return _rising(utilities, _listed(utilities))._replace(case=trial.four.case)


def _high_gain_low_lose(trial: Trial) -> Check:
    # An asset pays the same rate either way, so its utility changes as its resources do.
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
        name="gain_with_three",
        source="Figure 1",
        claim="With 3 assets, contracts give the center far more than equal allocation.",
        paper="about 75%",
        test=f"The gain is within {_ABOUT * 100:g} points of 75%.",
        check=_gain_with_three,
    ),
    Claim(
        name="gain_with_more",
        source="Figure 1",
        claim="With more assets on the same budget, the gain is modest.",
        paper="10% to 20%",
        test=f"The gain is in that range, within {_ROUNDING * 100:g} points, "
        "with each of 4 to 8 assets.",
        check=_gain_with_more,
        reads_added=True,
    ),
    Claim(
        name="gain_grows",
        source="Figure 1",
        claim="If the budget grows with each asset, so does the center's utility "
        "relative to equal's.",
        paper="keeps rising",
        test="The gain rises at every step from 3 to 8 assets, by more than a relative 1e-9.",
        check=_gain_grows,
        reads_added=True,
    ),
    Claim(
        name="utility_grows",
        source="Figure 1",
        claim="The same sentence read without normalising: the center's utility itself grows.",
        paper="keeps rising",
        test="The utility rises at every step from 3 to 8 assets, by more than a relative 1e-9.",
        check=_utility_grows,
        reads_added=True,
    ),
    Claim(
        name="beats_equal",
        source="Introduction",
        claim="Contracts give the center more than equal allocation, if the "
        "budget covers every minimum.",
        paper="a gain above 0",
        test="The gain exceeds 1e-9 at every point of Figure 1 whose budget covers the minimums.",
        check=_beats_equal,
        reads_added=True,
    ),
    Claim(
        name="utilities_rise",
        source="Figure 2",
        claim="A more vulnerable asset gets a higher utility.",
        paper="rising",
        test="The four assets' utilities rise, by more than a relative 1e-9.",
        check=_utilities_rise,
    ),
    Claim(
        name="high_gain_low_lose",
        source="Figure 2",
        claim="Against equal allocation, the higher types gain and the lower ones lose.",
        paper="losses, then gains",
        test="CI 1 loses, CI 4 gains, and each above one that gains does too (relative 1e-9).",
        check=_high_gain_low_lose,
    ),
    Claim(
        name="own_is_best",
        source="Figure 3",
        claim="No asset does better with another's contract.",
        paper="nothing gained",
        test="No asset that has a contract gains more than the tie tolerance by switching.",
        check=_own_is_best,
    ),
)


def _eight(trial: Trial) -> Allocation:
    """Several assets at a level, and room in the budget."""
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
        name="more_vulnerable_gets_more",
        source="Lemma 1",
        claim="One asset gets more resources than another exactly if it is more vulnerable.",
        paper="always",
        test="Every pair of 8 assets, within a relative 1e-9.",
        check=_more_vulnerable_gets_more,
        reads_added=True,
    ),
    Claim(
        name="more_vulnerable_gains_more",
        source="Lemma 2",
        claim="A more vulnerable asset never has a lower utility.",
        paper="always",
        test="Every pair of 8 assets, within the tie tolerance.",
        check=_more_vulnerable_gains_more,
        reads_added=True,
    ),
    Claim(
        name="neighbours_suffice",
        source="Theorem 1",
        claim="Incentive constraints toward both neighbours imply all the others.",
        paper="the same optimum",
        test="With 8 assets, the local and the full optimum agree within a relative 1e-9.",
        check=_neighbours_suffice,
        reads_added=True,
    ),
    Claim(
        name="relaxed_is_compatible",
        source="Section III-A",
        claim="Constraints toward the lower neighbour alone keep every asset on its own contract.",
        paper="nothing gained",
        test="With 3 assets, none gains more than the tie tolerance by switching "
        "in the relaxed optimum.",
        check=_relaxed_is_compatible,
    ),
    Claim(
        name="criticality_counts",
        source="Section II",
        claim="Of two equally vulnerable assets the more critical gets more, "
        "so its pick reveals it.",
        paper="more",
        test="Type (2, 4) gets more than type (2, 1), by a relative 1e-9.",
        check=_criticality_counts,
    ),
    Claim(
        name="lowest_gets_its_minimum",
        source="Section III-B",
        claim="The least vulnerable asset gets its minimum and no more.",
        paper="20",
        test="With 3 assets, under all the incentive constraints, within a relative 1e-9.",
        check=_lowest_gets_its_minimum,
    ),
    Claim(
        name="minimums_suffice",
        source="Algorithm 1",
        claim="Contracts exist whenever the budget covers every asset's minimum.",
        paper="20 + 60 + 100 = 180",
        test="With 3 assets, the least menu costs at most 180, within a relative 1e-9.",
        check=_minimums_suffice,
    ),
    Claim(
        name="own_is_strictly_best",
        source="Section II-A",
        claim="An asset reaches its highest utility only with its own contract.",
        paper="no tie",
        test="In Figure 3, every other contract is worse by more than the tie tolerance.",
        check=_own_is_strictly_best,
    ),
)

CLAIMS = SIMULATION_CLAIMS + THEORY_CLAIMS
