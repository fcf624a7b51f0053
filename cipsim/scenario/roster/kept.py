"""A kept column as numbers, for whatever orders the assets by it."""

from collections.abc import Mapping, Sequence

import numpy as np

from cipsim.arrays import Floats
from cipsim.errors import InputError, shown, suggestion
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.numbers import values_of
from cipsim.scenario.roster.table import Column


def kept_scores(kept: Mapping[str, Sequence[str]], header: str) -> Floats:
    """Each row's number, where an empty cell gets one below all the others.

    Only their order is sure: a comma may mark decimals or thousands, if both give the same order.
    """
    headers = {folded(one): one for one in kept}
    if folded(header) not in headers:
        others = f" {suggestion(header, kept)}" if kept else ""
        raise InputError(f"{shown(header)} is not a kept column. Add it to roster.keep.{others}")
    column = Column.of(header, (cell.strip() for cell in kept[headers[folded(header)]]))
    filled = column.filled()
    marks = ".," if any("," in str(cell) for cell in column.cells) else "."
    readings = [values_of(column, mark) for mark in marks]
    complete = [values for values in readings if np.isfinite(values[filled]).all()]
    if not complete:
        row = int((filled & ~np.isfinite(readings[0])).argmax())
        raise InputError(
            f"{shown(column.text(row))}, of asset {row + 1} in the column {shown(header)}, is not "
            "a number. Write it as 1234.5, or leave it empty."
        )
    scores = complete[0]
    if not np.array_equal(scores.argsort(kind="stable"), complete[-1].argsort(kind="stable")):
        raise InputError(
            f"in the column {shown(header)}, a comma could mark decimals or thousands, and the "
            "order depends on which. Write the numbers as 1234.5."
        )
    return np.where(filled, scores, -2 * np.abs(scores[filled]).max(initial=0) - 1)
