"""From one year to the next: repair, wear and new ratings, for true levels and for beliefs.

Levels count from 0 here. Beliefs are (N, M, K). What happens to the truth and what the center
does to its beliefs are the same Markov chain, so a calibrated center stays calibrated.
"""

from cipsim.arrays import Bools, Floats, Ints


def worsened_levels(levels: Ints, worsens: Floats, luck: Floats) -> Ints:
    """`worsens` has each level's chance of falling to the next, with 0 for the last."""
    later: Ints = levels + (luck < worsens[levels])
    return later


def repaired_beliefs(beliefs: Floats, would_be_protected: Bools) -> Floats:
    """`would_be_protected` is (N, M): whether each one's amount meets each level's need."""
    mended = beliefs * would_be_protected[:, :, None]
    repaired: Floats = beliefs - mended
    repaired[:, 0] += mended.sum(axis=1)
    return repaired


def worsened_beliefs(beliefs: Floats, worsens: Floats) -> Floats:
    falling = beliefs * worsens[:, None]
    later: Floats = beliefs - falling
    later[:, 1:] += falling[:, :-1]
    return later


def rating_likelihoods(shares: Floats, beliefs_by_rating: Floats) -> Floats:
    """(ratings, levels): P(rating r | level j), in proportion to shares_r·P(j | r)."""
    both = shares[:, None] * beliefs_by_rating
    likelihoods: Floats = both / both.sum(axis=0)
    return likelihoods


def drawn_ratings(levels: Ints, likelihoods: Floats, luck: Floats) -> Ints:
    cumulative = likelihoods.cumsum(axis=0).T[levels]
    ratings: Ints = (luck[:, None] * cumulative[:, -1:] < cumulative).argmax(axis=1)
    return ratings
