"""A claim of the paper, as something that a trial can test."""

from collections.abc import Callable, Iterable
from typing import NamedTuple

from cipsim.studies.paper.setting import Case
from cipsim.studies.paper.trial import Trial


class Check(NamedTuple):
    holds: bool
    ours: str  # what the trial gave
    miss: float = 0.0  # how far it is from holding, to steer a search
    case: Case | None = None  # for a theoretical claim, the case that was tested


class Claim(NamedTuple):
    name: str
    source: str  # where the paper says it
    claim: str
    paper: str  # its number
    test: str  # our reading of it, with the tolerance
    check: Callable[[Trial], Check]
    reads_added: bool = False  # whether the CIs added to the first three can matter


def listed(values: Iterable[float]) -> str:
    return ", ".join(f"{value:.5g}" for value in values)


def percentages(shares: Iterable[float]) -> str:
    return ", ".join(f"{share:.1%}" for share in shares)
