"""A search for a joint mimicry where there are too many to try. Its gain is a lower bound.

It keeps any change that pays, and tries three kinds. Members take smaller contracts where that
costs them least, which may leave budget for the others. A block of members all tell one lie: first
everybody, then those of one level, of one type, and each alone. And a few members change at random,
since some lies pay only together.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence

from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.audit.game import OfferTurn
from cipsim.studies.audit.poses import Pose
from cipsim.studies.audit.search import better, turns_by_member
from cipsim.studies.audit.tree import Attempt, Tree

_GAMBLES, _MOST_GAMBLERS = 100, 4

Change = Mapping[int, Pose]  # that some members now take


def climb(tree: Tree, start: Attempt) -> Iterator[Attempt]:
    """Yields the best so far after each try, until no change pays."""
    climber, before = _Climber(tree, start), None
    while climber.best is not before:
        before, thrifty = climber.best, None
        while climber.best is not thrifty:
            thrifty = climber.best
            yield from climber.take_best(climber.savings())
        for block in _blocks(tree):
            yield from climber.take_best(_alike(tree, block))
        if climber.best is before:
            yield from climber.take_best(climber.gambles())


class _Climber:
    def __init__(self, tree: Tree, start: Attempt) -> None:
        self._tree, self.best, self._turns = tree, start, turns_by_member(start.ending)
        self._rng = generator(tree.game.seed, Stream.STUDY, StudyStream.GAMBLES)

    def take_best(self, changes: Sequence[Change]) -> Iterator[Attempt]:
        """Each change is made to the same mimicry."""
        before, shown = self.best, list(filter(self._shows, changes))
        self._tree.forget()  # a large coalition's paths are long
        for change in shown:
            poses = [change.get(i) or before.strategy.pose(i) for i in range(len(self._tree.rows))]
            self.best = better(self.best, self._tree.mimic(tuple(poses)))
            yield self.best
        if self.best is not before:
            self._turns = turns_by_member(self.best.ending)

    def savings(self) -> list[Change]:
        """The members that can take less, those that lose least first: all, half, a quarter..."""
        options = [self._saving(turns[-1]) for turns in self._turns.values() if turns]
        ranked = [(member, pose) for _, member, pose in sorted(filter(None, options))]
        return [dict(ranked[: len(ranked) >> i]) for i in range(len(ranked).bit_length())]

    def gambles(self) -> list[Change]:
        """Among the members that have a say."""
        tree, rng, poses = self._tree, self._rng, [sorted(own) for own in self._tree.poses]
        are_read = any(tree.game.questions)
        heard = [member for member in range(len(tree.rows)) if are_read or self._turns[member]]
        if not heard:
            return []
        return [
            {i: poses[i][rng.integers(len(poses[i]))] for i in rng.choice(heard, size).tolist()}
            for size in rng.integers(2, _MOST_GAMBLERS + 1, _GAMBLES)
        ]

    def _saving(self, turn: OfferTurn) -> tuple[float, int, Pose] | None:
        """The least utility lost for each unit of budget freed, and by which pose."""
        offer, own = turn.offer, self._tree.types[turn.member]
        if turn.pick is None:
            return None
        held, utility, options = offer.menu[turn.pick], offer.utility(own, turn.pick), []
        for pose in self._tree.poses[turn.member]:
            pick = offer.best_for(pose.acts_as)
            amount, kept = (offer.menu[pick], offer.utility(own, pick)) if pick else (0.0, 0.0)
            if amount < held:
                options.append(((utility - kept) / (held - amount), turn.member, pose))
        return min(options, key=lambda option: option[0], default=None)

    def _shows(self, change: Change) -> bool:
        """Whether the center would see a difference."""
        if any(self._tree.game.questions):
            return any(self.best.strategy.pose(member) != one for member, one in change.items())
        return any(
            turn.offer.best_for(one.acts_as) != turn.pick
            for member, one in change.items()
            for turn in self._turns[member]
        )


def _alike(tree: Tree, block: Sequence[int]) -> list[Change]:
    """All are truthful, all pose as one type, or all multiply their true bids by one factor."""
    changes: list[Change] = [{member: Pose(tree.types[member]) for member in block}]
    for pose in tree.poses[block[0]]:
        if pose.bid_factor == 1:
            changes.append(dict.fromkeys(block, pose))
        else:
            changes.append({member: Pose(tree.types[member], pose.bid_factor) for member in block})
    return changes


def _blocks(tree: Tree) -> list[tuple[int, ...]]:
    by_level, by_type = defaultdict(list), defaultdict(list)
    for member, own in enumerate(tree.types):
        by_level[own.vulnerability].append(member)
        by_type[own].append(member)
    everybody, scale = range(len(tree.rows)), tree.game.population.scale
    alone = [[member] for member in sorted(everybody, key=lambda i: -scale[tree.rows[i]])]
    blocks = [everybody, *by_level.values(), *by_type.values(), *alone]
    return list(dict.fromkeys(map(tuple, blocks)))
