"""Sobol sensitivity indices, through SALib."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Floats
from cipsim.scenario.streams import Stream, generator

_RESAMPLES = 200
_ORDERS = {"first_order": "S1", "total_order": "ST"}


def saltelli_sample(keys: int, points: int, seed: int) -> Floats:
    """(points·(keys + 2), keys), in the unit cube."""
    from SALib.sample import sobol  # slow to import

    cube: Floats = sobol.sample(_problem(keys), points, calc_second_order=False, seed=seed)
    return cube


def sobol_indices(keys: Sequence[str], outputs: Floats, seed: int) -> pd.DataFrame:
    """A row for each key, with 95% bootstrap intervals. NaN if the output does not vary."""
    from SALib.analyze import sobol

    found = None
    # The variance comes from each group's first and last point. Where they have none, SALib warns
    # and gives 0; where they have only rounding noise, it shares that out among the keys.
    independent = outputs.reshape(-1, len(keys) + 2)[:, [0, -1]]
    if np.ptp(independent) > 1e-10 * np.abs(outputs).max():
        found = sobol.analyze(
            _problem(len(keys)),
            outputs / np.abs(outputs).max(),
            calc_second_order=False,
            num_resamples=_RESAMPLES,
            seed=int(generator(seed, Stream.STUDY, 1).integers(1, 2**32)),  # SALib ignores 0
        )
    table = pd.DataFrame({"key": keys})
    for column, name in _ORDERS.items():
        index, half_width = (found[name], found[f"{name}_conf"]) if found else (np.nan, np.nan)
        table[column] = index
        table[f"{column}_low"], table[f"{column}_high"] = index - half_width, index + half_width
    return table


def sensitivity_table(
    summary: pd.DataFrame, keys: Sequence[str], measures: Sequence[str], points: int, seed: int
) -> pd.DataFrame:
    """Indices of the means in `summary`, for each mechanism and each sample of so many points.

    Its columns other than `point`, `mechanism` and the means are what the samples differ in.
    """
    means = {measure: f"{measure}_mean" for measure in measures}
    labels = [column for column in summary if column not in ("point", *means.values())]
    tables = []
    for _, rows in summary.groupby([summary["point"] // points, "mechanism"], sort=False):
        head = rows[labels].iloc[[0] * len(keys)].reset_index(drop=True)
        for measure, column in means.items():
            if measure != f"ratio_to_{head['mechanism'][0]}":
                indices = sobol_indices(keys, rows[column].to_numpy(), seed)
                tables.append(head.assign(measure=measure).join(indices))
    return pd.concat(tables, ignore_index=True)


def _problem(keys: int) -> dict[str, Any]:
    return {"num_vars": keys, "names": [f"x{i}" for i in range(keys)], "bounds": [[0, 1]] * keys}
