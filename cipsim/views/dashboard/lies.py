"""Whether one owner's lie paid: the whole negotiation replayed with it and without it.

Where the mechanism uses chance, one replay shows only luck. Then both are replayed on many draws of
the inspections and lotteries, among the same owners, and the verdict is on the mean.
"""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.result import Result
from cipsim.plural import counted
from cipsim.scenario.axes import AXES
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import mean_interval
from cipsim.views.dashboard.replays import ChosenLie, Replay, finished
from cipsim.views.sources import Levels
from cipsim.views.wording import MISSING, number, percent, printable

_FEWEST_DRAWS, _MOST_DRAWS, _OWNERS_IN_ALL_DRAWS = 30, 200, 100_000
_AS_SHOWN = range(0)  # no new draws: only the page's own seed
_HEADERS = ("At the end", "Contract", "Resources", "Its utility", "Center's utility", "Coverage")


class _Fates(NamedTuple):
    """Of one owner, with an entry for each draw."""

    resources: Floats
    utility: Floats
    cc_utility: Floats
    coverage: Floats
    caught: Floats


class _Gain(NamedTuple):
    mean: float  # 0 within the tie tolerance
    margin: float  # half of its 95% interval


def true_type(replay: Replay, row: int) -> tuple[int, int]:
    return replay.scenario.parameters.types[int(finished(replay).population.true_types[row])]


def with_lie(replay: Replay, lie: ChosenLie) -> Replay:
    """A truthful owner who poses as itself is left as it is."""
    is_truthful = finished(replay).behaviours[lie.row] is Truthful
    changes_nothing = is_truthful and lie.acts_as == true_type(replay, lie.row)
    return replay if changes_nothing else replay._replace(lie=lie)


def best_lie(replay: Replay, row: int) -> dict[str, Any]:
    """The type that it pays most to pose as: the owner's own, if no lie clearly pays."""
    replay = replay._replace(lie=None)
    own, is_lucky = true_type(replay, row), finished(replay).used_chance
    lies = [ChosenLie(row, acts_as) for acts_as in replay.scenario.parameters.types]
    draws = search = _AS_SHOWN
    if is_lucky:  # the best of many noisy means is too high, so other draws judge it
        draws = _draws(replay)
        search = range(draws.stop, draws.stop + max(5, 4 * len(draws) // max(len(lies), 4)))
    best = max(lies, key=lambda lie: _gain(replay, lie, search).mean)
    gain = _gain(replay, best, draws)
    pays = gain.mean > gain.margin
    sentence = "No lie pays: posing as any other type gains nothing."
    if is_lucky:
        sentence = "No lie pays on average, as far as these draws can tell."
    return {"acts_as": best.acts_as if pays else own, "pays": pays, "sentence": sentence}


def lie_panel(replay: Replay, row: int) -> dict[str, Any]:
    shown, own, base = finished(replay), true_type(replay, row), replay._replace(lie=None)
    truthful = finished(with_lie(base, ChosenLie(row, own)))
    lie = replay.lie or ChosenLie(row, own)
    lying = None if lie.acts_as == own else shown
    rows = [_row("Truthful", truthful, row), _row("Lying", lying, row)]
    behaviour, basis = shown.infrastructures["behaviour"].iloc[row], ""
    if lying and (lying.used_chance or truthful.used_chance):
        verdict, sentence = _verdict_on_average(_gain(base, lie, _draws(base)))
        caught = _fates(base, lie, _draws(base)).caught
        basis = f"Means over {len(caught)} draws of the center's luck, with a 95% interval."
        basis += f" The liar is caught in {caught.sum():.0f}." * bool(base.scenario.inspection)
        rows = [[f"{title}, this draw", *cells] for title, *cells in rows]
        rows += [_mean_row("Truthful", base, ChosenLie(row, own)), _mean_row("Lying", base, lie)]
    elif lying:
        verdict, sentence = _verdict(_gain(base, lie, _AS_SHOWN).mean, lying, truthful, row)
    elif replay.lie or behaviour == "truthful":
        verdict, sentence = "truth", "It tells the truth. Move a slider to make it lie."
    else:
        verdict, sentence = "truth", f"It plays {behaviour}. Move a slider to choose its lie."
    names, counts = Levels(shown), replay.scenario.parameters.levels
    return {
        "name": printable(shown.population.names[row]),
        "true_type": own,
        "acts_as": lie.acts_as,
        "levels": [
            [printable(names.name(level + 1, axis)) for level in range(count)]
            for axis, count in zip(AXES, counts, strict=True)
        ],
        "verdict": verdict,
        "sentence": sentence,
        "basis": basis,
        "headers": _HEADERS,
        "rows": rows,
    }


def _draws(replay: Replay) -> range:
    return range(np.clip(_OWNERS_IN_ALL_DRAWS // replay.scenario.size, _FEWEST_DRAWS, _MOST_DRAWS))


@lru_cache(maxsize=64)
def _fates(base: Replay, lie: ChosenLie, draws: range) -> _Fates:
    scenario, found = base.scenario, []
    seeds = [replicate_seed(base.seed, draw) for draw in draws] or [base.seed]
    mechanism = scenario.mechanism(base.mechanism)
    population = scenario.draw(base.seed).with_behaviours({lie.row: lie.behaviour(scenario)})
    for seed in seeds:
        run = negotiate(scenario, mechanism, seed, population)
        outcome = run.outcome
        own = outcome.resources[lie.row], outcome.utilities[lie.row]
        found.append((*own, outcome.cc_utility, outcome.coverage, run.is_caught[lie.row]))
    return _Fates(*np.array(found).T)


def _gain(base: Replay, lie: ChosenLie, draws: range) -> _Gain:
    own = true_type(base, lie.row)
    lying, truthful = (_fates(base, one, draws) for one in (lie, ChosenLie(lie.row, own)))
    interval = mean_interval(lying.utility - truthful.utility)
    mean = interval.mean or 0.0
    margin = 0.0 if interval.high is None else interval.high - mean
    most = max(lying.resources.max(), truthful.resources.max())
    tie = base.scenario.parameters.tie_tolerance(own, most)
    return _Gain(mean if abs(mean) > tie else 0.0, margin if margin > tie else 0.0)


def _verdict(gain: float, lying: Result, truthful: Result, row: int) -> tuple[str, str]:
    harmed = truthful.outcome.protected & ~lying.outcome.protected
    harmed[row] = False
    harm = f" It costs {counted(int(harmed.sum()), 'other owner')} protection." * bool(harmed.any())
    if gain > 0:
        return "paid", f"The lie pays: the owner gains {number(gain)}.{harm}"
    if gain < 0:
        caught = " is caught, and" * bool(lying.is_caught[row])
        return "failed", f"The lie fails: the owner{caught} loses {number(-gain)}.{harm}"
    return "failed", f"The lie fails: the owner gains nothing.{harm}"


def _verdict_on_average(gain: _Gain) -> tuple[str, str]:
    amount = f"{number(abs(gain.mean))} ± {number(gain.margin)}"
    change = f"the owner {'loses' if gain.mean < 0 else 'gains'} {amount}."
    if gain.mean > gain.margin:
        return "paid", f"On average the lie pays: {change}"
    if gain.mean < -gain.margin or not gain.margin:
        return "failed", f"On average the lie fails: {change}"
    return "close", f"On average it is too close to call: {change}"


def _row(title: str, run: Result | None, row: int) -> list[str]:
    if run is None:
        return [title, *[MISSING] * 5]
    outcome, level = run.outcome, run.outcome.levels[row]
    contract = run.infrastructures["status"].iloc[row]
    if level:
        contract = printable(Levels(run).level(level))
    amounts = outcome.resources[row], outcome.utilities[row], outcome.cc_utility
    return [title, contract, *map(number, amounts), percent(outcome.coverage)]


def _mean_row(title: str, base: Replay, lie: ChosenLie) -> list[str]:
    *amounts, coverage, _ = np.mean(_fates(base, lie, _draws(base)), axis=1)
    return [f"{title}, on average", MISSING, *map(number, amounts), percent(coverage)]
