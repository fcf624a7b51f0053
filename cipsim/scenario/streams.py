"""A seed's separate random streams: drawing from one leaves the others as they were."""

from enum import IntEnum
from typing import Any

import numpy as np

from cipsim.errors import InputError, shown

_SEED_BITS = 53  # a JSON reader keeps this many exactly


class Stream(IntEnum):
    """The numbers are part of every published result. Never change one."""

    RATINGS = 0
    TRUE_TYPES = 1
    BEHAVIOURS = 2
    NOISE = 3
    OWNER = 4
    MECHANISM = 5
    REPLICATE = 6
    STUDY = 7
    LOTTERY = 8
    INSPECTION = 9
    DETECTION = 10
    TIES = 11
    BETAS = 12
    ATTACKER = 13
    YEAR = 14
    AGEING = 15


class StudyStream(IntEnum):
    """The parts of `Stream.STUDY` for audits and play. A sweep and `paper` count theirs from 0."""

    SAMPLE = 40
    INTERIM = 41
    PAIRS = 42
    HEDGE = 43
    LUCK = 44
    GAMBLES = 45


def generator(seed: int, stream: Stream, *path: int) -> np.random.Generator:
    sequence = np.random.SeedSequence(seed, spawn_key=(int(stream), *path))
    return np.random.Generator(np.random.PCG64(sequence))


def replicate_seed(seed: int, replicate: int) -> int:
    """The seed of one replicate of a study; `run` with it repeats that replicate."""
    return _seed_from(np.random.SeedSequence(seed, spawn_key=(int(Stream.REPLICATE), replicate)))


def year_seed(seed: int, year: int) -> int:
    """The seed of one year's negotiation. The first year is the seed's own run."""
    if year == 1:
        return seed
    return _seed_from(np.random.SeedSequence(seed, spawn_key=(int(Stream.YEAR), year)))


def as_seed(value: Any) -> int:
    """An integer seed from what Mesa takes as `rng`. None draws a fresh one."""
    if isinstance(value, int | np.integer) and not isinstance(value, bool) and 0 <= value < 2**128:
        return int(value)
    if value is None or isinstance(value, np.random.SeedSequence):
        return _seed_from(value or np.random.SeedSequence())
    if isinstance(value, np.random.Generator):
        return int(value.integers(2**_SEED_BITS))
    raise InputError(
        f"seed: {shown(value)} is not a seed. Give a whole number from 0 to 2^128 − 1."
    )


def _seed_from(sequence: np.random.SeedSequence) -> int:
    return int(sequence.generate_state(1, np.uint64)[0]) >> (64 - _SEED_BITS)
