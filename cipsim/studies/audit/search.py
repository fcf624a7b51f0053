"""The lies that are tried, the simplest first, and the best of them."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import lru_cache
from itertools import product
from math import inf
from typing import NamedTuple

from cipsim.studies.audit.tree import Claims, Ending, Picks, Strategy, Tree
from cipsim.theory.parameters import OwnerType


class Path(NamedTuple):
    strategy: Strategy
    ending: Ending


Search = Callable[[Tree], Iterator[Path]]


def mimicries(tree: Tree) -> Iterator[Path]:
    """Each member acts as each type, beginning with its own."""
    types = tree.game.scenario.parameters.types
    for acts_as in product(*(_nearest_first(types, own) for own in tree.types)):
        strategy = Strategy(acts_as, acts_as)
        yield Path(strategy, tree.follow(strategy))


def all_paths(tree: Tree, horizon: float = inf) -> Iterator[Path]:
    """Every claim and sequence of picks; after round `horizon`, only truthful picks.

    A lone owner that refuses or stays away gets 0, and honesty never gets less. One of a pair
    may do either for the other's sake.
    """
    yield from mimicries(tree)
    opting_out = [None] * (len(tree.rows) > 1)
    queue: deque[tuple[Claims, Picks]] = deque((c, ()) for c in _claims(tree, opting_out))
    seen = set()
    while queue:
        claims, script = queue.popleft()
        strategy = Strategy(claims, tree.types, script)
        ending = tree.follow(strategy)
        yield Path(strategy, ending)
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
            others = [pick for pick in (*turn.offer.menu, *opting_out) if pick != turn.pick]
            queue.extend((claims, (*picks[:i], pick)) for pick in others)


SEARCHES: dict[str, Search] = {"mimic": mimicries, "all": all_paths}


def best_of(paths: Iterator[Path]) -> Path:
    """The first that no later one beats."""
    best = next(paths)
    for path in paths:
        if path.ending.gain_over(best.ending) > 0:
            best = path
    return best


def describe(tree: Tree, path: Path, member: int = 0) -> str:
    """What one member does on a path, such as `acts as (2, 1)`."""
    own, claim = tree.types[member], path.strategy.claims[member]
    if claim is None:
        return "stays away"
    if path.strategy.acts_as[member] != own:
        return f"acts as {tuple(claim)}"
    turns = [turn for turn in path.ending.turns if turn.row == tree.rows[member]]
    deeds = [f"claims {tuple(claim)}"] * (claim != own)
    if any(turn.pick != turn.offer.best_for(own) for turn in turns):
        deeds.append("picks " + ", ".join(str(turn.pick or "nothing") for turn in turns))
    return " and ".join(deeds) or "truthful"


def _claims(tree: Tree, opting_out: list[None]) -> Iterator[Claims]:
    types, are_read = tree.game.scenario.parameters.types, tree.game.mechanism.reads_claims
    options = [_nearest_first(types, own) if are_read else [own] for own in tree.types]
    return product(*([*claims, *opting_out] for claims in options))


@lru_cache(maxsize=256)
def _nearest_first(types: tuple[OwnerType, ...], own: OwnerType) -> list[OwnerType]:
    return sorted(types, key=lambda other: (abs(other[0] - own[0]), abs(other[1] - own[1])))
