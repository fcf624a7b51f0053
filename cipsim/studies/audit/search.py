"""The lies that are tried, the simplest first, and the best of them."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from heapq import heappop, heappush
from itertools import product
from math import inf, prod

from cipsim.studies.audit.game import OfferTurn, Poses, Script, Strategy
from cipsim.studies.audit.poses import Pose, all_poses
from cipsim.studies.audit.tree import Attempt, Ending, Tree


class TooManyPathsError(Exception):
    """A search of every mimicry has more paths than it was allowed."""


def mimicries(tree: Tree, most: float = inf) -> Iterator[Attempt]:
    """Each member takes each pose. Of combinations that lead along one path, only the nearest.

    Where nothing is asked before the offers, poses matter only through their picks. So each turn
    splits a member's poses by what they would pick, and the parts not taken wait for a path of
    their own.
    """
    poses = tree.poses
    if any(tree.game.questions):
        yield from map(tree.mimic, product(*poses))
        return
    everything: list[Sequence[int]] = [range(len(own)) for own in poses]
    waiting, paths = [([0] * len(poses), everything)], 1
    while waiting:
        ranks, left = heappop(waiting)
        attempt = tree.mimic(tuple([own[rank] for own, rank in zip(poses, ranks, strict=True)]))
        yield attempt
        for turn in attempt.ending.turns:
            member, by_pick = turn.member, defaultdict[int | None, list[int]](list)
            for rank in left[member]:
                by_pick[turn.offer.best_for(poses[member][rank].acts_as)].append(rank)
            left[member] = by_pick.pop(turn.pick)
            for part in by_pick.values():
                other = [*left[:member], part, *left[member + 1 :]]
                heappush(waiting, ([own[0] for own in other], other))
            if (paths := paths + len(by_pick)) > most:
                raise TooManyPathsError


def count_mimicries(tree: Tree, ending: Ending) -> int:
    """How many paths `mimicries` has: exact if applications are read, else by this one's offers."""
    types = tree.game.scenario.parameters.types
    if any(tree.game.questions):
        return prod(map(len, tree.poses))
    return prod(
        len({tuple([turn.offer.best_for(one) for turn in turns]) for one in types})
        for turns in turns_by_member(ending).values()
    )


def all_paths(tree: Tree, horizon: float = inf) -> Iterator[Attempt]:
    """Every application and sequence of picks; after round `horizon`, only truthful picks.

    A lone owner that refuses or stays away gets 0, so it tries that only if honesty gets less, or
    in a grant programme, where it keeps an earlier grant. One of a pair may do either for the
    other's sake. Where two sequences of picks bring the center to the same state, what follows is
    searched once.
    """
    yield from mimicries(tree)
    is_at_loss = tree.follow(tree.honesty).utilities[0] < 0
    opting_out = [None] if is_at_loss or len(tree.rows) > 1 or tree.game.scenario.grant else []
    queue = deque[tuple[Poses, Script]]((one, ()) for one in _applications(tree, opting_out))
    seen = set()
    while queue:
        applications, script = queue.popleft()
        strategy = Strategy(applications, tree.types, script)
        ending = tree.follow(strategy)
        yield Attempt(strategy, ending)
        picks = tuple([turn.pick for turn in ending.turns])
        for i in range(len(script), len(picks)):
            turn = ending.turns[i]
            if turn.offer.round > horizon:
                break
            if turn.state is not None:
                is_second = i > 0 and ending.turns[i - 1].state == turn.state
                position = turn.state, picks[i - is_second : i]
                if position in seen:
                    break
                seen.add(position)
            others = [pick for pick in (*turn.offer.levels, *opting_out) if pick != turn.pick]
            queue.extend((applications, (*picks[:i], pick)) for pick in others)


SEARCHES: dict[str, Callable[[Tree], Iterator[Attempt]]] = {"mimic": mimicries, "all": all_paths}


def better(best: Attempt, other: Attempt) -> Attempt:
    """Of equals, the first: searches begin with the simplest."""
    return other if other.ending.gain_over(best.ending) > 0 else best


def describe(tree: Tree, attempt: Attempt, member: int = 0) -> str:
    """What one member does, such as `acts as (2, 1)`."""
    own, pose = tree.types[member], attempt.strategy.applications[member]
    if pose is None:
        return "stays away"
    if attempt.strategy.picks_as[member] != own:
        return pose.describe(own)
    turns, deeds = turns_by_member(attempt.ending)[member], pose.deeds(own, "claims")
    if any(turn.pick != turn.offer.best_for(own) for turn in turns):
        if tree.game.scenario.grant:
            deeds.append(", then ".join("accepts" if turn.pick else "declines" for turn in turns))
        else:
            deeds.append("picks " + ", ".join(str(turn.pick or "nothing") for turn in turns))
    return " and ".join(deeds) or "truthful"


def liars(tree: Tree, attempt: Attempt) -> dict[int, Pose]:
    """By row, the members whose mimicry the center can tell from honesty."""
    game, turns, found = tree.game, turns_by_member(attempt.ending), {}
    for member, (row, own) in enumerate(zip(tree.rows, tree.types, strict=True)):
        pose = attempt.strategy.pose(member)
        lottery_turns = [turn for turn in attempt.ending.lottery_turns if turn.member == member]
        if (
            (game.questions.claim and pose.acts_as != own)
            or (game.questions.bid and game.bid(row, pose) != game.bid(row, Pose(own)))
            or any(turn.pick != turn.lotteries.best_for(own) for turn in lottery_turns)
            or any(turn.pick != turn.offer.best_for(own) for turn in turns[member])
        ):
            found[row] = pose
    return found


def turns_by_member(ending: Ending) -> dict[int, list[OfferTurn]]:
    turns = defaultdict(list)
    for turn in ending.turns:
        turns[turn.member].append(turn)
    return turns


def _applications(tree: Tree, opting_out: list[None]) -> Iterator[Poses]:
    types, asked = tree.game.scenario.parameters.types, tree.game.questions
    return product(*([*all_poses(types, own, asked), *opting_out] for own in tree.types))
