"""The lies that are tried, the simplest first, and the best of them."""

from collections import defaultdict, deque
from collections.abc import Callable, Iterator, Sequence
from functools import lru_cache
from heapq import heappop, heappush
from itertools import product
from math import inf, prod

from cipsim.studies.audit.game import MemberClaims, Script, Strategy, Turn
from cipsim.studies.audit.tree import Attempt, Ending, Tree
from cipsim.theory.parameters import OwnerType


class TooManyPathsError(Exception):
    """A search of every mimicry has more paths than it was allowed."""


def each_type(tree: Tree) -> list[Attempt]:
    """A lone owner acts as each type, beginning with its own."""
    return [tree.mimic((acts_as,)) for acts_as in nearest_first(tree, 0)]


def mimicries(tree: Tree, most: float = inf) -> Iterator[Attempt]:
    """Each member acts as each type. Of combinations that lead along one path, only the nearest.

    Where claims are not read, types matter only through their picks. So each turn splits a
    member's types by what they would pick, and the parts not taken wait for a path of their own.
    """
    types = [nearest_first(tree, member) for member in range(len(tree.rows))]
    if tree.game.mechanism.reads_claims:
        yield from map(tree.mimic, product(*types))
        return
    everything: list[Sequence[int]] = [range(len(own)) for own in types]
    waiting, paths = [([0] * len(types), everything)], 1
    while waiting:
        ranks, left = heappop(waiting)
        attempt = tree.mimic(tuple([own[rank] for own, rank in zip(types, ranks, strict=True)]))
        yield attempt
        for turn in attempt.ending.turns:
            member, by_pick = turn.member, defaultdict[int | None, list[int]](list)
            for rank in left[member]:
                by_pick[turn.offer.best_for(types[member][rank])].append(rank)
            left[member] = by_pick.pop(turn.pick)
            for part in by_pick.values():
                other = [*left[:member], part, *left[member + 1 :]]
                heappush(waiting, ([own[0] for own in other], other))
            if (paths := paths + len(by_pick)) > most:
                raise TooManyPathsError


def count_mimicries(tree: Tree, ending: Ending) -> int:
    """How many paths `mimicries` has: exact if claims are read, else by this one's offers."""
    types = tree.game.scenario.parameters.types
    if tree.game.mechanism.reads_claims:
        return int(len(types) ** len(tree.rows))
    return prod(
        len({tuple([turn.offer.best_for(one) for turn in turns]) for one in types})
        for turns in turns_by_member(ending).values()
    )


def all_paths(tree: Tree, horizon: float = inf) -> Iterator[Attempt]:
    """Every claim and sequence of picks; after round `horizon`, only truthful picks.

    A lone owner that refuses or stays away gets 0, and honesty never gets less. One of a pair
    may do either for the other's sake.
    """
    yield from mimicries(tree)
    opting_out = [None] * (len(tree.rows) > 1)
    queue: deque[tuple[MemberClaims, Script]] = deque((c, ()) for c in _claims(tree, opting_out))
    seen = set()
    while queue:
        claims, script = queue.popleft()
        strategy = Strategy(claims, tree.types, script)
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
            queue.extend((claims, (*picks[:i], pick)) for pick in others)


SEARCHES: dict[str, Callable[[Tree], Iterator[Attempt]]] = {"mimic": mimicries, "all": all_paths}


def better(best: Attempt, other: Attempt) -> Attempt:
    """Of equals, the first: searches begin with the simplest."""
    return other if other.ending.gain_over(best.ending) > 0 else best


def acting_as(owner_type: OwnerType) -> str:
    return f"acts as {tuple(owner_type)}"


def describe(tree: Tree, attempt: Attempt, member: int = 0) -> str:
    """What one member does, such as `acts as (2, 1)`."""
    own, claim = tree.types[member], attempt.strategy.claims[member]
    if claim is None:
        return "stays away"
    if attempt.strategy.acts_as[member] != own:
        return acting_as(claim)
    turns = turns_by_member(attempt.ending)[member]
    deeds = [f"claims {tuple(claim)}"] * (claim != own)
    if any(turn.pick != turn.offer.best_for(own) for turn in turns):
        deeds.append("picks " + ", ".join(str(turn.pick or "nothing") for turn in turns))
    return " and ".join(deeds) or "truthful"


def turns_by_member(ending: Ending) -> dict[int, list[Turn]]:
    turns = defaultdict(list)
    for turn in ending.turns:
        turns[turn.member].append(turn)
    return turns


def nearest_first(tree: Tree, member: int) -> list[OwnerType]:
    return _by_distance(tree.game.scenario.parameters.types, tree.types[member])


@lru_cache(maxsize=256)
def _by_distance(types: tuple[OwnerType, ...], own: OwnerType) -> list[OwnerType]:
    return sorted(types, key=lambda other: (abs(other[0] - own[0]), abs(other[1] - own[1])))


def _claims(tree: Tree, opting_out: list[None]) -> Iterator[MemberClaims]:
    are_read = tree.game.mechanism.reads_claims
    options = [nearest_first(tree, i) if are_read else [own] for i, own in enumerate(tree.types)]
    return product(*([*claims, *opting_out] for claims in options))
