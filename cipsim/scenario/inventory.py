"""What a list, a synthetic population and a roster all reduce to, before anything is drawn."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

from cipsim.arrays import Bools, Floats, Ints

BELIEF_TOLERANCE = 1e-6  # how far from 1 a belief may sum


@dataclass(frozen=True, eq=False)
class Naming:
    """A behaviour as the input names it. What the name stands for is not this layer's concern."""

    name: str
    options: Mapping[str, Any]
    place: str  # what an error about it starts with
    any_case: bool = False  # as in a roster's cell


@dataclass(frozen=True, eq=False)
class AxisFacts:
    """What the input says about one axis. With neither ratings nor beliefs, ratings are drawn."""

    ratings: Ints | None = None  # (N,), from 1; 0 is unrated
    beliefs: Floats | None = None  # (N, levels), normalised
    true_levels: Ints | None = None  # (N,), from 1; 0 is to be drawn
    recorded: Sequence[str] | None = None  # each rating in a roster's own words


@dataclass(frozen=True, eq=False)
class Ineligible:
    """A roster's rows that fail [roster.where]. They are no part of the scenario."""

    names: Sequence[str] = ()
    conditions: Sequence[str] = ()  # the first that each fails, as in "Hazard must be High"
    cells: Sequence[str] = ()  # what each has in that condition's column


@dataclass(frozen=True, eq=False)
class Inventory:
    size: int
    names: Sequence[str] | None = None  # None numbers them
    vulnerability: AxisFacts = AxisFacts()
    criticality: AxisFacts = AxisFacts()
    behaviours: Mapping[int, Naming] = field(default_factory=dict)  # by row
    notes: tuple[str, ...] = ()  # what was read, skipped and unrated
    warnings: tuple[str, ...] = ()
    # Each of the rest is None, or empty, where the input does not give it.
    scale: Floats | None = None
    exposure: Floats | None = None
    cost: Floats | None = None  # of each asset's project, in money
    required: Bools | None = None
    operators: Sequence[str] | None = None  # an empty one stands alone
    coordinates: Floats | None = None  # (N, 2) longitude and latitude; NaN where missing
    kept: Mapping[str, Sequence[str]] = field(default_factory=dict)  # a roster's cells, by header
    ineligible: Ineligible = Ineligible()


def repeated_names_warning(names: Sequence[str]) -> tuple[str, ...]:
    if len(set(names)) == len(names):
        return ()
    seen: set[str] = set()
    repeats = []
    for name in names:
        if name in seen:
            repeats.append(name)
        seen.add(name)
    rows = "1 row repeats" if len(repeats) == 1 else f"{len(repeats):,} rows repeat"
    return (f"{rows} an earlier name, first {repeats[0]!r}. All are kept.",)
