"""How an owner presents itself: as which type, with what bid, and for which lottery."""

from functools import lru_cache
from itertools import product
from typing import Any, NamedTuple

from cipsim.negotiation.behaviours import Behaviour, Mimic, Shade
from cipsim.negotiation.lotteries import Lotteries
from cipsim.theory.parameters import OwnerType

BID_FACTORS = (0.95, 1.05, 0.8, 1.25, 0.65, 1.5, 0.5, 2.0, 0.25, 4.0)  # the mildest first


class Pose(NamedTuple):
    acts_as: OwnerType
    bid_factor: float = 1.0  # times the bid that the owner would make if it were of that type
    insists: bool = False  # on its claim's lottery, even where that type would take another

    def lottery(self, lotteries: Lotteries) -> OwnerType:
        return self.acts_as if self.insists else lotteries.best_for(self.acts_as)

    def behaviour(self, own: OwnerType) -> Behaviour:
        """For an owner of the type `own`: one that a scenario can name, if there is one."""
        return _behaviour(self, is_own_type=self.acts_as == own)

    def deeds(self, own: OwnerType, verb: str = "acts as") -> list[str]:
        """What sets it apart from honesty."""
        deeds = []
        if self.acts_as != own:
            deeds.append(f"{verb} {tuple(self.acts_as)}")
        if self.bid_factor != 1:
            whose = "its true" if self.acts_as == own else "that type's"
            deeds.append(f"bids {self.bid_factor:g} times {whose} bid")
        if self.insists:
            deeds.append(f"takes the lottery of {tuple(self.acts_as)}")
        return deeds

    def describe(self, own: OwnerType) -> str:
        return " and ".join(self.deeds(own)) or "truthful"


class Posing(Mimic):
    name = "posing"
    answers_by_type = True

    def __init__(self, pose: Pose) -> None:
        super().__init__(pose.acts_as)
        self._pose = pose

    def bid(self, owner: Any) -> float:
        return self._pose.bid_factor * super().bid(owner)

    def choose_lottery(self, owner: Any, lotteries: Lotteries) -> OwnerType:
        return self._pose.lottery(lotteries)


@lru_cache(maxsize=4096)  # owners that share a behaviour are asked once
def _behaviour(pose: Pose, is_own_type: bool) -> Behaviour:
    if pose == Pose(pose.acts_as):
        return Mimic(pose.acts_as)
    return Shade(pose.bid_factor) if is_own_type and not pose.insists else Posing(pose)


class Questions(NamedTuple):
    """What a mechanism asks before it makes an offer."""

    claim: bool
    bid: bool
    lottery: bool


@lru_cache(maxsize=256)
def simple_poses(types: tuple[OwnerType, ...], own: OwnerType, asked: Questions) -> list[Pose]:
    """Honesty, each other type from the nearest on, each false bid, and each lottery."""
    nearest_first = _by_distance(types, own)
    poses = [Pose(one) for one in nearest_first]
    if asked.bid:
        poses += [Pose(own, factor) for factor in BID_FACTORS]
    if asked.lottery:
        poses += [Pose(one, insists=True) for one in nearest_first]
    return poses


def all_poses(types: tuple[OwnerType, ...], own: OwnerType, asked: Questions) -> list[Pose]:
    """Every combination of answers."""
    claims = _by_distance(types, own) if any(asked) else [own]
    factors = (1.0, *BID_FACTORS) if asked.bid else (1.0,)
    insisting = (False, True) if asked.lottery else (False,)
    return [Pose(*answers) for answers in product(claims, factors, insisting)]


def _by_distance(types: tuple[OwnerType, ...], own: OwnerType) -> list[OwnerType]:
    return sorted(types, key=lambda other: (abs(other[0] - own[0]), abs(other[1] - own[1])))
