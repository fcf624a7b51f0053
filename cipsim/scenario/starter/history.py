"""How often assets worsen, from a file with a row for each asset and year."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from cipsim.arrays import Bools, Ints
from cipsim.errors import InputError


@dataclass(frozen=True, eq=False)
class History:
    """Pairs of one asset's ratings in consecutive years."""

    moves: Ints  # (levels, levels): the pairs by their earlier level and their later one
    years_apart: int  # 1, unless no asset is ever rated in two years running
    contradicted: int  # years of an asset that are left out, since it has two ratings in them

    @cached_property
    def worse(self) -> Ints:
        """For each level but the last."""
        return np.asarray(np.triu(self.moves, 1).sum(axis=1)[:-1])

    @cached_property
    def not_better(self) -> Ints:
        """For each level but the last. One that got better was repaired, which hides its wear."""
        return np.asarray(np.triu(self.moves).sum(axis=1)[:-1])

    @property
    def is_unseen(self) -> Bools:
        return np.asarray(self.not_better == 0)

    def worsens(self) -> list[float]:
        """The chance in one year. A level that never occurs gets that of all the others."""
        pooled = self.worse.sum() / max(self.not_better.sum(), 1)
        shares = np.where(self.is_unseen, pooled, self.worse / np.maximum(self.not_better, 1))
        return [float(f"{1 - (1 - share) ** (1 / self.years_apart):.3g}") for share in shares]


def history_of(assets: Ints, years: Ints, ratings: Ints, levels: int) -> History:
    """Each array has an entry for each row, in any order. A year or a rating of 0 is none."""
    rows = np.column_stack([assets, years, ratings])[(years > 0) & (ratings > 0)]
    rows = np.unique(rows, axis=0)  # sorted by asset, and then by year
    _, firsts, counts = np.unique(rows[:, :2], axis=0, return_index=True, return_counts=True)
    assets, years, ratings = rows[firsts[counts == 1]].T
    gaps = np.where(assets[1:] == assets[:-1], np.diff(years), 0)
    if not gaps.any():
        raise InputError(
            "no asset is rated in two different years, so nothing shows how fast they worsen. "
            "Give a file with a row for each asset and year, or leave out --year."
        )
    years_apart = int(gaps[gaps > 0].min())
    paired = gaps == years_apart
    moves = np.zeros((levels, levels), dtype=np.int64)
    np.add.at(moves, (ratings[:-1][paired] - 1, ratings[1:][paired] - 1), 1)
    return History(moves, years_apart, int((counts > 1).sum()))
