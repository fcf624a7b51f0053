"""What `triage` and `optimal` share: the facts that they plan from, and when they plan again."""

from dataclasses import dataclass
from functools import cached_property
from hashlib import sha1

from cipsim.arrays import Bools, Floats
from cipsim.theory.parameters import Parameters

_REPRICE_SHARE = 0.02  # of the owners still to come: one price serves this many visits


@dataclass(frozen=True, eq=False)
class PublicFacts:
    """A row for each CI that requested. Equal facts are one key of a cache."""

    parameters: Parameters
    budget: float
    p: Floats
    q: Floats
    scale: Floats
    exposure: Floats
    required: Bools

    @cached_property
    def _key(self) -> tuple[Parameters, float, bytes]:
        digest = sha1(usedforsecurity=False)
        for array in (self.p, self.q, self.scale, self.exposure, self.required):
            digest.update(array.tobytes())
        return self.parameters, self.budget, digest.digest()

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, PublicFacts) and self._key == other._key


def repricings(first: int, size: int) -> list[int]:
    """The visits from `first` on at which the budget gets a new price, and then `size`."""
    visits = [first]
    while (last := visits[-1]) < size:
        visits.append(last + 1 + int((size - last) * _REPRICE_SHARE))
    return visits
