"""What `triage` and `optimal` share: the facts that they plan from, and their queue of visits."""

from dataclasses import dataclass, fields, replace
from functools import cached_property, lru_cache
from hashlib import sha1
from typing import Any

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, distinct_rows, significant
from cipsim.theory.parameters import TOLERANCE, Parameters

LARGE_SHARE = 1 / 8  # of the budget: an asset that may need more is too large for one price
_MOST_LOOKED_AHEAD = 64  # visits
_REPRICE_SHARE = 0.02  # of the owners still to come: one price serves this many visits
MOST_REMEMBERED = 100_000  # owners: the plans for more are not worth their memory


@dataclass(frozen=True, eq=False)
class _ComparedByContent:
    """Equal fields make one key of a cache. Audits and forecasts meet the same ones again."""

    @cached_property
    def _key(self) -> tuple[Any, ...]:
        values = (getattr(self, field.name) for field in fields(self))
        return tuple(
            sha1(one.tobytes(), usedforsecurity=False).digest()
            if isinstance(one, np.ndarray)
            else one
            for one in values
        )

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, type(self)) and self._key == other._key


@dataclass(frozen=True, eq=False)
class PublicFacts(_ComparedByContent):
    """A row for each asset that requested."""

    parameters: Parameters
    budget: float
    beliefs: Floats  # joint
    scale: Floats
    exposure: Floats
    required: Bools


@dataclass(frozen=True, eq=False)
class Groups(_ComparedByContent):
    """A row for each group of assets that can be offered the same, for each unit of scale."""

    parameters: Parameters
    beliefs: Floats
    caps: Floats  # the greatest amount to plan for; 0 if the whole budget would protect no type

    @cached_property
    def sure_amounts(self) -> Floats:
        """The least amount that protects every possible type whose minimum is within the cap."""
        minimums = self.parameters.type_minimums
        within = (self.beliefs > 0) & (minimums <= self.caps[:, None])
        amounts: Floats = (within * minimums).max(axis=1)
        return amounts


@dataclass(frozen=True, eq=False)
class Queue(_ComparedByContent):
    """A row for each asset. Like assets can swap places, and it is still the same queue."""

    groups: Groups
    budget: float
    group: Ints
    scale: Floats
    exposure: Floats
    required: Bools
    looked_ahead: int = 0  # so many visits after the required are planned one by one

    @cached_property
    def sure_costs(self) -> Floats:
        return self.groups.sure_amounts[self.group] * self.scale

    @cached_property
    def required_count(self) -> int:
        return int(self.required.sum())

    @cached_property
    def priced_from(self) -> int:
        """The first visit that goes by a price of the budget."""
        return self.required_count + self.looked_ahead

    def in_order(self, scores: Floats, tie_ranks: Ints) -> tuple["Queue", Ints, Floats]:
        """The queue as it is visited, each visit's row, and each row's keys before ties.

        The required come first. Then come those that are too large for one price, or all the
        rest if they are few. Each part goes from the highest score down.
        """
        scores = significant(scores / (scores.max() or 1))
        is_large = (self.sure_costs > self.budget * LARGE_SHARE * (1 + TOLERANCE)) & (scores > 0)
        is_large |= np.count_nonzero(~self.required) <= _MOST_LOOKED_AHEAD
        is_large &= ~self.required
        order = np.lexsort((tie_ranks, -scores, ~self.required))
        is_ahead = is_large[order] & (is_large[order].cumsum() <= _MOST_LOOKED_AHEAD)
        order = order[np.lexsort((~is_ahead, ~self.required[order]))]
        visited = replace(
            self,
            group=self.group[order],
            scale=self.scale[order],
            exposure=self.exposure[order],
            required=self.required[order],
            looked_ahead=int(is_ahead.sum()),
        )
        return visited, order, np.column_stack([self.required, is_large, scores])


def queue_of(facts: PublicFacts, caps: tuple[float, ...]) -> Queue:
    """In the order of the facts. Each asset has the last of the rising `caps` that the budget fits.

    So what could never be offered neither moves an asset up the queue nor raises the price.
    """
    remembered = len(facts.scale) <= MOST_REMEMBERED
    return _recent_queues(facts, caps) if remembered else _grouped(facts, caps)


def _grouped(facts: PublicFacts, caps: tuple[float, ...]) -> Queue:
    fitting = np.searchsorted(caps, facts.budget / facts.scale * (1 + TOLERANCE / 2), "right")
    firsts, group = distinct_rows(np.column_stack([facts.beliefs, fitting]))
    groups = Groups(facts.parameters, facts.beliefs[firsts], np.r_[0.0, caps][fitting[firsts]])
    return Queue(
        groups,
        facts.budget,
        group,
        scale=facts.scale,
        exposure=facts.exposure,
        required=facts.required,
    )


_recent_queues = lru_cache(maxsize=2)(_grouped)


def repricings(first: int, size: int) -> list[int]:
    """The visits from `first` on at which the budget gets a new price, and then `size`."""
    visits = [first]
    while (last := visits[-1]) < size:
        visits.append(last + 1 + int((size - last) * _REPRICE_SHARE))
    return visits
