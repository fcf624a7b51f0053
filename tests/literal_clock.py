"""The auction for grants as its rule reads, event by event, in exact fractions."""

from dataclasses import dataclass
from fractions import Fraction
from math import inf


@dataclass
class Asset:
    cost: Fraction
    benefit: Fraction
    bid: Fraction
    required: bool = False
    group: int = 0
    tie_rank: int = 0


def literal_clock(assets, budget, least_share, most_share, largest=inf, caps=(inf,)):
    """The grants by row, and the rows of those who left and got nothing, with their rates."""
    ceiling = [min(a.cost * (1 - least_share), largest) for a in assets]
    floor = [min(a.cost * (1 - most_share), top) for a, top in zip(assets, ceiling, strict=True)]
    ask = [max(low, a.cost * (1 - a.bid)) for a, low in zip(assets, floor, strict=True)]
    offer = {i: ceiling[i] for i, a in enumerate(assets) if a.benefit > 0 and ask[i] <= ceiling[i]}
    left_at = {}

    def let_fall(members, limit):
        def total():
            return sum(offer.get(i, 0) for i in members)

        for required in (False, True):
            rate = inf
            while total() > limit:
                falling = [i for i in members if i in offer and assets[i].required == required]
                if not falling:
                    break
                at_ask = [i for i in falling if ask[i] == rate * assets[i].benefit]
                if at_ask:
                    leaver = max(at_ask, key=lambda i: assets[i].tie_rank)
                    left_at[leaver] = rate
                    del offer[leaver]
                    continue
                # Fall to the next rate at which an offer starts to fall, meets an ask, or all fit.
                events = [x / assets[i].benefit for i in falling for x in (ask[i], offer[i])]
                slope = sum(
                    assets[i].benefit for i in falling if offer[i] == rate * assets[i].benefit
                )
                if slope:
                    events.append(rate - (total() - limit) / slope)
                rate = max(event for event in events if event < rate)
                for i in falling:
                    offer[i] = min(offer[i], rate * assets[i].benefit)

    def group_of(group):
        return [i for i, a in enumerate(assets) if a.group == group]

    for group, cap in enumerate(caps):
        let_fall(group_of(group), cap)
    let_fall(range(len(assets)), budget)

    def turn(i):
        return not assets[i].required, floor[i] / assets[i].benefit, assets[i].tie_rank

    for i in sorted((i for i in left_at if ask[i] == floor[i]), key=turn):
        in_group = sum(offer.get(j, 0) for j in group_of(assets[i].group))
        if (
            sum(offer.values()) + floor[i] <= budget
            and in_group + floor[i] <= caps[assets[i].group]
        ):
            offer[i] = floor[i]
            del left_at[i]
    return offer, left_at
