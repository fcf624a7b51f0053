"""Whether owners gain in total by lying together: any two, an operator's, or those named."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from contextlib import suppress
from math import isqrt, sqrt
from typing import NamedTuple

from cipsim import limits
from cipsim.errors import InputError, did_you_mean, shown
from cipsim.scenario.population import Population
from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.audit import search, workload
from cipsim.studies.audit.climb import climb
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.audit.poses import Pose
from cipsim.studies.audit.tree import Attempt, Effects, Tree

_SHARE_OF_LIMIT = 0.5
_FEWEST_REPLAYS, _MOST_CLIMBED, _MOST_COMBINATIONS = 12, 2_000, 25_000  # for one coalition


class Collusion(NamedTuple):
    """A pair's best joint lie, against both being truthful."""

    first_row: int
    second_row: int
    gain: float
    first_gain: float
    second_gain: float
    first_lie: str
    second_lie: str
    cc_utility_change: float
    coverage_change: float


class Pairs:
    def __init__(self, game: Game, baseline: Playthrough, deviations: str) -> None:
        self._game, self._baseline, self._deviations = game, baseline, deviations
        self.collusions: list[Collusion] = []
        self.total = game.scenario.size * (game.scenario.size - 1) // 2
        rng = generator(game.seed, Stream.STUDY, StudyStream.PAIRS)
        drawn = rng.choice(self.total, min(self.total, limits.AUDITED_PAIRS), replace=False)
        self.tried = [_pair(index) for index in drawn.tolist()]
        self._pilots = {pair: Tree(game, pair, baseline) for pair in self.tried[: workload.PILOTS]}
        each = workload.mean_load(self._pilots.values(), baseline, deviations, len(self.tried))
        if not (fewest := each.times(len(self._pilots))).fits:
            raise InputError(
                f"pairs: even {len(self._pilots)} of them {fewest} Use fewer levels or "
                "assets, or name two with --coalition, which can search less."
            )
        if deviations == "all" and not each.times(len(self.tried)).fits:
            raise workload.too_large(each.times(self.total))
        if not each.times(len(self.tried)).fits:
            affordable = int(_SHARE_OF_LIMIT * limits.REPLAY_WORK / each.work)
            del self.tried[max(affordable, workload.PILOTS) :]
        self.load = each.times(len(self.tried))

    def steps(self) -> Iterator[float]:
        for done, pair in enumerate(self.tried, start=1):
            tree = self._pilots.pop(pair, None) or Tree(self._game, pair, self._baseline)
            if collusion := _best_collusion(tree, self._deviations):
                self.collusions.append(collusion)
            yield done / len(self.tried)
        self.collusions.sort(key=lambda one: (-one.gain, one.first_row, one.second_row))


def _pair(index: int) -> tuple[int, int]:
    """The pairs in the order (0, 1), (0, 2), (1, 2), (0, 3) and so on."""
    second = (1 + isqrt(1 + 8 * index)) // 2
    return index - second * (second - 1) // 2, second


def _best_collusion(tree: Tree, deviations: str) -> Collusion | None:
    honest, best = tree.follow(tree.honesty), workload.best_attempt(tree, deviations)
    if (gain := best.ending.gain_over(honest)) <= 0:
        return None
    effects = tree.effects(best.strategy)
    return Collusion(
        first_row=tree.rows[0],
        second_row=tree.rows[1],
        gain=gain,
        first_gain=best.ending.utilities[0] - honest.utilities[0],
        second_gain=best.ending.utilities[1] - honest.utilities[1],
        first_lie=search.describe(tree, best, member=0),
        second_lie=search.describe(tree, best, member=1),
        cc_utility_change=effects.cc_utility_change,
        coverage_change=effects.coverage_change,
    )


class Coalition(NamedTuple):
    name: str
    rows: Sequence[int]


def operators_of(population: Population) -> list[Coalition]:
    """In the order of their first rows. An asset without an operator is in none."""
    rows = defaultdict(list)
    for row, operator in enumerate(population.operators):
        if operator:
            rows[operator].append(row)
    if not rows:
        raise InputError(
            "operators: no asset has one. Give `operator` in [roster] or in each "
            "[[infrastructure]], or set population.operators."
        )
    return [Coalition(*item) for item in rows.items()]


def coalition_of(population: Population, names: object) -> Coalition:
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(
            f"coalition: {shown(names)} is not a list of names. Give one, such as ['Dam', 'Port']."
        )
    wanted, known = dict.fromkeys(names), set(population.names)
    for name in wanted:
        if name in known:
            continue
        hint = did_you_mean(name, population.names).rstrip()
        hint = hint or f"The first is {shown(population.names[0])}."
        if name and name in population.operators:
            hint = "It is an operator: use --operators."
        raise InputError(f"coalition: no asset is called {shown(name)}. {hint}")
    rows = [row for row, name in enumerate(population.names) if name in wanted]
    return Coalition(" + ".join(wanted), rows)


class JointLie(NamedTuple):
    """A coalition's best joint mimicry, against all of its members being truthful."""

    coalition: Coalition
    utility: float
    gain: float
    exact: bool  # whether every combination was searched
    effects: Effects
    poses: dict[int, Pose]  # by row, of those that lie


class Operators:
    """Every combination where the work allows, else a climb.

    The coalitions share half the limit on work, in proportion to the square roots of their sizes.
    """

    def __init__(self, game: Game, baseline: Playthrough, coalitions: Sequence[Coalition]) -> None:
        self._game, self._baseline, self._coalitions = game, baseline, coalitions
        self.lies: list[JointLie] = []
        replays = _SHARE_OF_LIMIT * limits.REPLAY_WORK / baseline.work
        weights = [sqrt(len(one.rows)) for one in coalitions]
        share = replays / sum(weights)
        self._allowances = [max(_FEWEST_REPLAYS, int(share * weight)) for weight in weights]
        self._planned = list(map(self._plan, coalitions, self._allowances))
        self.load = workload.Load(1, baseline.work).times(sum(self._planned))
        if self.load.work > limits.UNAVOIDABLE_WORK:
            raise InputError(
                f"operators: searching all {len(coalitions):,} {self.load} "
                "Name the assets of one with --coalition."
            )

    def steps(self) -> Iterator[float]:
        tally, done, total = self._game.tally, 0, sum(self._planned)
        searches = zip(self._coalitions, self._allowances, self._planned, strict=True)
        for coalition, allowance, planned in searches:
            began = tally.replays
            for _ in self._search(coalition, allowance):
                yield (done + min(tally.replays - began, planned)) / total
            done += planned
        self.lies.sort(key=lambda one: -one.gain)

    def _plan(self, coalition: Coalition, allowance: int) -> int:
        """About how many replays its search will take."""
        tree = Tree(self._game, coalition.rows, self._baseline)
        paths = search.count_mimicries(tree, tree.as_known)
        return paths if self._is_small(tree, paths, allowance) else min(allowance, _MOST_CLIMBED)

    def _is_small(self, tree: Tree, paths: int, allowance: int) -> bool:
        return len(tree.rows) == 1 or paths <= min(allowance, _MOST_COMBINATIONS)

    def _search(self, coalition: Coalition, allowance: int) -> Iterator[None]:
        tree, tally = Tree(self._game, coalition.rows, self._baseline), self._game.tally
        best = honest = Attempt(tree.honesty, tree.follow(tree.honesty))
        paths, exact = search.count_mimicries(tree, honest.ending), False
        if self._is_small(tree, paths, allowance):
            # A lie can bring offers that honesty did not, and with them more paths.
            with suppress(search.TooManyPathsError):
                for attempt in search.mimicries(
                    tree, max(paths, min(allowance, _MOST_COMBINATIONS))
                ):
                    best = search.better(best, attempt)
                    yield
                exact = True
        if not exact:
            last = tally.replays + min(allowance, _MOST_CLIMBED)
            for attempt in climb(tree, best):
                best = attempt
                yield
                if tally.replays >= last:
                    break
        gain = best.ending.gain_over(honest.ending)
        effects = tree.effects(best.strategy) if gain else Effects(0.0, 0.0, 0.0, 0)
        utility, liars = sum(honest.ending.utilities), search.liars(tree, best)
        self.lies.append(JointLie(coalition, utility, gain, exact, effects, poses=liars))
