"""Estimating a search before it is made. Work is counted, never timed, so estimates repeat."""

from collections.abc import Iterable, Iterator
from math import ceil
from typing import NamedTuple

from cipsim import limits
from cipsim.errors import InputError
from cipsim.studies.audit.game import Game, Replay
from cipsim.studies.audit.search import SEARCHES, Path, all_paths, mimicries
from cipsim.studies.audit.tree import Tree

PILOTS = 6  # trees searched for an estimate
FEWEST_SAMPLED = 200
_PILOT_REPLAYS = 300  # for each tree; the rest of it is extrapolated
_OVERRUN = 3  # how far past the limit a search may run whose estimate was too low
_VAST = 1e30


class Load(NamedTuple):
    replays: float
    work: float

    def times(self, factor: float) -> "Load":
        return Load(self.replays * factor, self.work * factor)

    @property
    def fits(self) -> bool:
        return self.work <= limits.REPLAY_WORK


def mean_load(pilots: Iterable[Tree], deviations: str, trees: int) -> Load:
    """Of one tree, from a few. It gives up on detail once so many `trees` cannot be afforded."""
    allowance = limits.REPLAY_WORK / max(trees, 1)
    loads = []
    for tree in pilots:
        if deviations == "mimic":
            loads.append(_load(tree, mimicries(tree)))
            continue
        loads.append(_whole_load(tree, allowance))
        if sum(one.work for one in loads) > PILOTS * allowance:
            break
    count = max(len(loads), 1)
    return Load(sum(one.replays for one in loads) / count, sum(one.work for one in loads) / count)


def mimicry_load(game: Game, baseline: Replay) -> Load:
    """Of one owner's mimicries, from a few owners spread over the rows."""
    size = game.scenario.size
    rows = range(0, size, ceil(size / PILOTS))
    return mean_load((Tree(game, [row], baseline) for row in rows), "mimic", size)


def searched(tree: Tree, deviations: str) -> Iterator[Path]:
    """The paths of a search, which stops if an exact one outgrows its estimate by far."""
    for path in SEARCHES[deviations](tree):
        if deviations == "all" and tree.game.effort.work > _OVERRUN * limits.REPLAY_WORK:
            raise too_large(Load(tree.game.effort.replays, tree.game.effort.work))
        yield path


def too_large(load: Load) -> InputError:
    return InputError(
        f"deviations: trying every claim and sequence of picks {beyond_limit(load)} "
        "Use --deviations mimic, which gives a lower bound, or lower max_rounds."
    )


def beyond_limit(load: Load) -> str:
    replays, excess = _roughly(load.replays), _roughly(load.work / limits.REPLAY_WORK)
    return f"would take about {replays} replays, {excess} times the limit on work."


def _roughly(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):,.12g}"


def _load(tree: Tree, paths: Iterator[Path]) -> Load:
    effort = tree.game.effort
    replays, work = effort.replays, effort.work
    for _ in paths:
        pass
    return Load(effort.replays - replays, effort.work - work)


def _whole_load(tree: Tree, allowance: float) -> Load:
    """Search a round deeper at a time, and carry the last growth on to the deadline."""
    last_round = tree.game.scenario.spec.max_rounds
    total, before = Load(0, 0), 0.0
    for horizon in range(1, last_round + 1):
        added = _load(tree, all_paths(tree, horizon))
        total = Load(total.replays + added.replays, total.work + added.work)
        if horizon >= tree.last_round:
            break
        if total.replays > _PILOT_REPLAYS or total.work > allowance:
            # Paths that merge in the center's states soon stop multiplying.
            growth = 1 if tree.game.keeps_states or not before else added.replays / before
            term, rest = 1.0, 0.0
            for _ in range(last_round - 1 - horizon):
                term = min(term * growth, _VAST)
                rest += term
            return Load(total.replays + rest * added.replays, total.work + rest * added.work)
        before = added.replays
    return total
