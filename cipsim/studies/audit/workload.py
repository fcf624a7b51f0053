"""Estimating a search before it is made. Work is counted, never timed, so estimates repeat.

`Playthrough.work` counts one replay's. A few owners' searches are run as pilots for the rest.
"""

from collections.abc import Iterable, Iterator
from functools import reduce
from math import ceil
from typing import NamedTuple

from cipsim import limits
from cipsim.errors import InputError
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.search import SEARCHES, all_paths, better, count_mimicries, mimicries
from cipsim.studies.audit.tree import Attempt, Tree

PILOTS = 6  # trees searched for an estimate
FEWEST_SAMPLED = 200
POSE_WORK = 5  # of weighing one pose for one owner, where that needs no replay
_MENU_WORK = 20  # the same, where the pose is shown a menu of its own
_PILOT_REPLAYS = 300  # for each tree of an exact search; the rest of it is extrapolated
_PILOT_WORK = 1_000_000  # a tree that seems to take more is not searched for an estimate
_OVERRUN = 3  # how far past the limit a search may run whose estimate was too low
_VAST = 1e30


class Load(NamedTuple):
    replays: float
    work: float

    def times(self, factor: float) -> "Load":
        return Load(self.replays * factor, self.work * factor)

    def plus(self, other: "Load") -> "Load":
        return Load(self.replays + other.replays, self.work + other.work)

    @property
    def fits(self) -> bool:
        return self.work <= limits.REPLAY_WORK

    def __str__(self) -> str:
        replays, excess = _roughly(self.replays), _roughly(self.work / limits.REPLAY_WORK)
        return f"would take {excess} times the limit on work, with about {replays} replays."


def mean_load(pilots: Iterable[Tree], baseline: Playthrough, deviations: str, trees: int) -> Load:
    """Of one tree, from a few. It gives up on detail once so many `trees` cannot be afforded."""
    allowance = limits.REPLAY_WORK / max(trees, 1)
    total, count = Load(0, 0), 0
    for tree in pilots:
        load = _guessed_load(tree, baseline)
        if load.work <= _PILOT_WORK and deviations == "all":
            load = _whole_load(tree, allowance)
        elif load.work <= _PILOT_WORK:
            load = _load(tree, mimicries(tree))
        least = (_MENU_WORK if tree.knows_every_menu else POSE_WORK) * len(tree.poses[0])
        total, count = total.plus(Load(load.replays, max(load.work, least))), count + 1
        if deviations == "all" and total.work > PILOTS * allowance:
            break
    return Load(total.replays / max(count, 1), total.work / max(count, 1))


def mimicry_load(game: Game, baseline: Playthrough) -> Load:
    """Of one owner's mimicries, from a few owners spread over the rows."""
    size = game.scenario.size
    rows = range(0, size, ceil(size / PILOTS))
    return mean_load((Tree(game, [row], baseline) for row in rows), baseline, "mimic", size)


def best_attempt(tree: Tree, deviations: str) -> Attempt:
    """An exact search stops if it outgrows its estimate by far."""

    def attempts() -> Iterator[Attempt]:
        tally = tree.game.tally
        for attempt in SEARCHES[deviations](tree):
            if deviations == "all" and tally.work > _OVERRUN * limits.REPLAY_WORK:
                raise too_large(Load(tally.replays, tally.work))
            yield attempt

    return reduce(better, attempts())


def too_large(load: Load) -> InputError:
    return InputError(
        f"deviations: trying every claim and sequence of picks {load} "
        "Use --deviations mimic, which gives a lower bound, or lower max_rounds."
    )


def _roughly(amount: float) -> str:
    return f"{float(f'{amount:.2g}'):,.12g}"


def _guessed_load(tree: Tree, baseline: Playthrough) -> Load:
    """Of the mimicries, from the offers of the one replay that is known."""
    known = tree.as_known
    is_settled = all(tree.is_settled_by(turn, turn.pick) for turn in known.turns)
    if tree.knows_every_menu or (is_settled and not any(tree.game.questions)):
        return Load(0, 0)
    return Load(1, baseline.work).times(count_mimicries(tree, known) - 1)


def _load(tree: Tree, attempts: Iterator[Attempt]) -> Load:
    tally = tree.game.tally
    replays, work = tally.replays, tally.work
    for _ in attempts:
        pass
    return Load(tally.replays - replays, tally.work - work)


def _whole_load(tree: Tree, allowance: float) -> Load:
    """Search a round deeper at a time, and carry the last growth on to the deadline."""
    last_round = tree.game.scenario.spec.max_rounds
    total, before = Load(0, 0), 0.0
    for horizon in range(1, last_round + 1):
        added = _load(tree, all_paths(tree, horizon))
        total = total.plus(added)
        if horizon >= tree.last_round:
            break
        if total.replays > _PILOT_REPLAYS or total.work > allowance:
            # Paths that merge in the center's states soon stop multiplying.
            growth = 1 if tree.game.keeps_states or not before else added.replays / before
            term, rest = 1.0, 0.0
            for _ in range(last_round - 1 - horizon):
                term = min(term * growth, _VAST)
                rest += term
            return total.plus(added.times(rest))
        before = added.replays
    return total
