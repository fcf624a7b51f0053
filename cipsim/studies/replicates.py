"""Mechanisms side by side on the same populations, with the seeds that all studies share."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

from cipsim.arguments import Progress
from cipsim.errors import InputError
from cipsim.negotiation import registry
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Lineup, Scenario
from cipsim.scenario.streams import replicate_seed

_ON_REQUEST = {"oracle", "spot_check", "optimal"}  # built-in mechanisms that are left out unasked


def default_mechanisms(*also: str, for_grants: bool = False) -> list[str]:
    """The usual built-in ones, those named here, and every user's."""
    names = registry.mechanism_names(for_grants)
    return [name for name in names if name not in _ON_REQUEST - {*also}]


def each_run(
    scenario: Scenario,
    lineup: Lineup,
    seed: int,
    replicates: int,
    progress: Progress | None,
    take: Callable[[int, int, Result], None],
) -> None:
    """Call `take` with the replicate's number, the mechanism's place in the lineup, and the run."""
    for replicate in range(replicates):
        own_seed = replicate_seed(seed, replicate)
        population = scenario.draw(own_seed)
        for place, (name, mechanism) in enumerate(lineup.items()):
            with in_replicate(replicate, name, own_seed):
                take(replicate, place, negotiate(scenario, mechanism, own_seed, population))
        if progress:
            progress(replicate + 1, replicates)


@contextmanager
def in_replicate(replicate: int, mechanism: str, seed: int) -> Iterator[None]:
    """Say how to see a failure again."""
    try:
        yield
    except Exception as error:
        again = f"To see it again, run with --mechanism {mechanism} --seed {seed}."
        if isinstance(error, InputError):
            raise InputError(f"replicate {replicate}: {error} {again}") from error
        error.add_note(f"This was replicate {replicate}. {again}")
        raise
