"""The ratchet effect: what an owner gains over the years by posing as another type in the first."""

from collections.abc import Callable
from dataclasses import replace
from hashlib import sha256
from typing import NamedTuple

import numpy as np

from cipsim import limits
from cipsim.arrays import Ints
from cipsim.errors import InputError
from cipsim.negotiation.behaviours import Mimic, Truthful
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.streams import Stream, StudyStream, generator
from cipsim.studies.years.course import Course
from cipsim.theory.parameters import OwnerType

_FIXED_WORK = 100  # of a negotiation, beside one unit for each owner
_TIE = 1e-7  # of what an owner's need is worth to it


class Lie(NamedTuple):
    """One owner's best pose. Utilities are discounted sums, in the seed's own draw."""

    row: int
    truthful_utility: float
    regret: float
    posed_as: OwnerType | None


def audited_rows(scenario: Scenario, seed: int, sample: int | None) -> Ints:
    """`sample` of them at random, or by default as many as the limit on work allows."""
    assert scenario.spec.years
    replays = len(scenario.parameters.types) * scenario.spec.years.count
    work = replays * (scenario.size + _FIXED_WORK)
    if work > limits.RATCHET_WORK:
        raise InputError(
            f"audit: one owner alone takes {replays:,} negotiations among {scenario.size:,} "
            "owners, which is over the limit on work. Use fewer assets, or fewer years."
        )
    order = generator(seed, Stream.STUDY, StudyStream.SAMPLE).permutation(scenario.size)
    return np.sort(order[: sample or limits.RATCHET_WORK // work])


def best_lies(
    scenario: Scenario,
    mechanism: type[Mechanism],
    seed: int,
    rows: Ints,
    tick: Callable[[], None],
) -> list[Lie]:
    """The others keep their behaviours. `tick` is called after each pose."""
    return [_Poser(scenario, mechanism, seed, row).best_lie(tick) for row in rows.tolist()]


class _Poser:
    def __init__(self, scenario: Scenario, mechanism: type[Mechanism], seed: int, row: int) -> None:
        assert scenario.spec.years
        self._course, self._row = Course(scenario, mechanism, seed), row
        self._has_future = scenario.spec.years.count > 1
        self._honest = scenario.draw(seed).with_behaviours({row: Truthful()})
        self._futures: dict[bytes, float] = {}  # many poses lead to the same second year

    def best_lie(self, tick: Callable[[], None]) -> Lie:
        population, row = self._honest, self._row
        parameters = population.parameters
        own = parameters.types[population.true_types[row]]
        utilities = {}
        for pose in parameters.types:
            utilities[pose] = self._utility(pose)
            tick()
        best = max(utilities, key=utilities.__getitem__)
        regret = utilities[best] - utilities[own]
        need = parameters.minimums[own.vulnerability - 1] * population.scale[row]
        if regret <= _TIE * parameters.unit_value[own] * need:
            return Lie(row, utilities[own], 0.0, None)
        return Lie(row, utilities[own], regret, best)

    def _utility(self, pose: OwnerType) -> float:
        honest, row = self._honest, self._row
        first = self._course.negotiate(honest.with_behaviours({row: Mimic(pose)}), year=1)
        utility = float(first.standing.utilities[row])
        if not self._has_future:
            return utility
        second = replace(
            self._course.after(first, year=1),
            distinct_behaviours=honest.distinct_behaviours,
            behaviour_index=honest.behaviour_index,
        )
        carried = second.true_types, second.beliefs, second.carried_betas
        state = sha256(b"".join(one.tobytes() for one in carried if one is not None)).digest()
        if state not in self._futures:
            years = self._course.years(second, first=2)
            gains = (year.weight * year.result.outcome.utilities[row] for year in years)
            self._futures[state] = float(sum(gains))
        return utility + self._futures[state]
