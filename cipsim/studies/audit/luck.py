"""Fresh luck for one owner, and the mean of what a lie gains over such draws.

Whether a lie pays under inspections or lotteries turns on the owner's own lot, a uniform number.
Independent draws of it are noisy: 200 of them cannot tell an inspection rate of 0.12 from 0.17. So
the seeds are chosen to put one lot in each of so many equal parts of [0, 1). Every draw is still an
ordinary negotiation, and all else in it is independent from draw to draw.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from cipsim.arrays import Floats
from cipsim.scenario.streams import Stream, StudyStream, as_seed, generator
from cipsim.studies.audit.game import Game
from cipsim.studies.estimates import Interval, around, mean_interval

_UNSEEN_LOSSES = 2  # as in Agresti and Coull's interval for a proportion
_MOST_PARTS = 1_000  # finding a seed for each takes about parts · ln(parts) tries


class Gains(NamedTuple):
    """What one owner's lie gained over honesty on each draw."""

    values: Floats
    worst: float | None = None  # the most that it could lose by the mechanism's chance
    are_even: bool = False  # the owner's lots, which alone could bring that loss, rise evenly


def fresh_seeds(game: Game, row: int, draws: int, batch: int) -> Sequence[int]:
    """In the order of the owner's lots, if the game has drawn any. Batches are independent."""
    return _seeds(game.seed, game.tally.lot_stream, row, draws, batch)


def gains_of(game: Game, row: int, values: Sequence[float], stake: float | None) -> Gains:
    """From one batch of `fresh_seeds`. `stake` is the most that honesty earned, for a real lie."""
    terms = game.scenario.inspection
    are_even = game.tally.lot_stream is not None and len(values) <= _MOST_PARTS
    worst = None if stake is None else worst_loss(game, row, stake)
    return Gains(np.array(values), worst, are_even and not (terms and terms.detection % 1))


def worst_loss(game: Game, row: int, stake: float) -> float | None:
    """Under chance a lie may cost a fine, and `stake`: the most that the owner had without it."""
    if not game.tally.used_chance:
        return None
    terms = game.scenario.inspection if game.mechanism.reads_claims else None
    return stake + (terms.fine * game.population.scale.item(row) if terms else 0.0)


def expected_gain(lies: Sequence[Gains]) -> Interval:
    """The total of these lies' mean gains, which are summed draw by draw.

    A heavy fine needs only rare inspections, which the draws may all miss. So the lower end allows
    for a loss that was not seen: in one part of the lots where they are even, else in two draws.
    """
    totals = np.sum([lie.values for lie in lies], axis=0)
    falls = [lie.values.mean() + lie.worst for lie in lies if lie.worst is not None]
    mean, draws, fall = totals.mean(), len(totals), max(falls, default=0.0)
    if all(lie.are_even for lie in lies):
        # Neighbours differ by noise alone, but where a lot crosses a threshold.
        error = np.sqrt((np.diff(totals) ** 2).sum() / (2 * draws * (draws - 1)))
        interval, cautious = around(mean, error, draws), float(mean - fall / draws)
    else:
        interval = mean_interval(totals)
        with_unseen = mean_interval([*totals, *[mean - fall] * _UNSEEN_LOSSES]).low
        cautious = with_unseen if falls and with_unseen is not None else np.inf
    return interval if interval.low is None else interval._replace(low=min(interval.low, cautious))


@lru_cache(maxsize=16)
def _seeds(seed: int, stream: Stream | None, row: int, draws: int, batch: int) -> Sequence[int]:
    rng = generator(seed, Stream.STUDY, StudyStream.LUCK, batch, draws)
    if stream is None or draws > _MOST_PARTS:
        return [as_seed(rng) for _ in range(draws)]
    by_part: dict[int, int] = {}
    while len(by_part) < draws:
        candidate = as_seed(rng)
        lots = generator(candidate, stream)
        lots.bit_generator.advance(row)  # type: ignore[attr-defined]
        by_part.setdefault(int(lots.random() * draws), candidate)
    return [by_part[part] for part in range(draws)]
