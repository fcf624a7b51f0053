"""Drawing means with their 95% intervals."""

import numpy as np
import pandas as pd
from matplotlib.axis import Axis
from matplotlib.lines import Line2D
from matplotlib.ticker import PercentFormatter

from cipsim.arrays import Floats
from cipsim.views.figures import style


def whiskers(rows: pd.DataFrame, name: str, middle: str = "_mean") -> Floats:
    """(2, rows): how far the interval reaches below and above. 0 where there is none."""
    low, mean, high = (
        rows[name + end].to_numpy(float, na_value=np.nan) for end in ("_low", middle, "_high")
    )
    return np.nan_to_num(np.abs([mean - low, high - mean]))


def format_measure(axis: Axis, measure: str) -> None:
    if measure.startswith(("coverage", "mismatched", "truthful_share")):
        axis.set_major_formatter(PercentFormatter(1))
    else:
        style.plain_numbers(axis)


def mechanism_key(mechanism: str, line: bool = True) -> Line2D:
    """For a legend."""
    return Line2D([], [], color=style.colour_of(mechanism), marker=style.marker_of(mechanism),
                  ls="-" if line else "", label=style.label(mechanism, 20))  # fmt: skip
