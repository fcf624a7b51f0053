"""A first guess at the levels of one rating column."""

import math
from collections import Counter
from dataclasses import dataclass, replace

import numpy as np

from cipsim import limits
from cipsim.errors import InputError, shown
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.numbers import is_number, number
from cipsim.scenario.roster.ratings import plain
from cipsim.scenario.roster.table import Cell
from cipsim.scenario.roster.wording import quoted
from cipsim.scenario.starter import known
from cipsim.scenario.starter.columns import MOST_LABELS, is_numeric

_LEVELS_BY_CUTS = 3
_ADJECTIVES = {"vulnerability": "vulnerable", "criticality": "critical"}


@dataclass(frozen=True)
class Scale:
    counts: tuple[int, ...]  # the rows at each level; all 0 for belief columns
    column: str | None = None
    labels: tuple[str, ...] = ()
    cuts: tuple[float, ...] | None = None
    unrated: tuple[tuple[str, int], ...] = ()  # each word, or "" for an empty cell, and its rows
    to_confirm: str = ""


def guess_scale(axis: str, header: str, cells: list[Cell], decimal: str) -> Scale:
    counts = _spellings(cells)
    unrated = [label for label in counts if not label or known.means_unrated(label)]
    labels = [label for label in counts if label not in unrated]
    column = next(
        (one for one in known.RATING_COLUMNS[axis] if folded(header) in map(folded, one.headers)),
        None,
    )
    is_graded = len(labels) <= MOST_LABELS and all(
        (plain(label).isdecimal() and len(plain(label)) == 1) or plain(label) == "10"
        for label in labels
    )
    if (column and column.cuts) or (is_numeric(cells) and not is_graded):
        unrated += [label for label in labels if not is_number(label)]
        scale = _by_cuts(axis, header, [number(cell, decimal) for cell in cells], column)
    else:
        scale = _by_labels(axis, header, {label: counts[label] for label in labels}, column)
    return replace(scale, unrated=tuple((label, counts[label]) for label in unrated))


def _spellings(cells: list[Cell]) -> Counter[str]:
    """Rows by label. Of the spellings that are read alike, the commonest stands for all."""
    spelling: dict[str, str] = {"": ""}
    counts: Counter[str] = Counter()
    for cell, count in Counter(cells).most_common():
        key = plain(cell)
        counts[spelling.setdefault(key, key if key.lstrip("-").isdecimal() else str(cell))] += count
    return counts


def _by_labels(
    axis: str, header: str, counts: dict[str, int], column: known.KnownColumn | None
) -> Scale:
    labels = list(counts)
    if column and set(map(folded, labels)) <= set(map(folded, column.labels)):
        labels, basis = list(column.labels), f"The order is that of {column.basis}."
    elif not 1 <= len(labels) <= limits.LEVELS:
        raise InputError(
            f"column {shown(header)} looked like the {axis} rating, but has {len(labels):,} "
            f"labels. Run cipsim init without --roster, and add a [roster] table by hand."
        )
    elif usual := known.in_usual_order(labels):
        labels, basis = usual, "The order is a guess from the words' usual meaning."
    elif all(label.isdecimal() for label in labels):
        labels.sort(key=lambda label: (len(label), label))
        basis = "The order is a guess: reverse the labels if 1 is the worst or most important."
    else:
        labels.sort(key=folded)
        basis = "The order is NOT KNOWN: it is only alphabetical. Put the labels in order."
    by_key = {folded(label): count for label, count in counts.items()}
    return Scale(
        tuple(by_key.get(folded(label), 0) for label in labels),
        header,
        labels=tuple(labels),
        to_confirm=f"{axis} is column {shown(header)}, with {quoted(labels)} from the least "
        f"{_ADJECTIVES[axis]} to the most. {basis}",
    )


def _by_cuts(
    axis: str, header: str, numbers: list[float], column: known.KnownColumn | None
) -> Scale:
    values = np.array([value for value in numbers if not math.isnan(value)])
    if column and column.cuts:
        cuts, basis = column.cuts, f"It is {column.basis}; the cuts are illustrative."
    else:
        thirds = np.sort(values)[np.arange(1, _LEVELS_BY_CUTS) * len(values) // _LEVELS_BY_CUTS]
        rounded = {float(f"{third:.3g}") for third in np.clip(thirds, -1e300, 1e300)}
        cuts = tuple(sorted(cut for cut in rounded if values.min() < cut <= values.max()))
        cuts = cuts or tuple(np.unique(values)[1:2].tolist())
        basis = (
            "The direction is a guess: set reverse = true if it is the other way. "
            "The cuts only split the rows about evenly."
        )
    counts = np.bincount(np.searchsorted(cuts, values, side="right"), minlength=len(cuts) + 1)
    return Scale(
        tuple(counts.tolist()),
        header,
        cuts=cuts,
        to_confirm=f"{axis} is column {shown(header)}, where a higher number is more "
        f"{_ADJECTIVES[axis]}. {basis}",
    )
