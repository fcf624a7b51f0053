"""An axis' levels as a rating column suggests them, and whether their order is known."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cipsim.arrays import Ints
from cipsim.errors import quoted, shown
from cipsim.scenario.axes import folded
from cipsim.scenario.roster.numbers import is_number
from cipsim.scenario.roster.ratings import comparable
from cipsim.scenario.starter import known
from cipsim.scenario.starter.columns import ColumnContents, likely

_LEVELS_BY_CUTS = 3
_ADJECTIVES = {"vulnerability": "vulnerable", "criticality": "critical"}


@dataclass(frozen=True)
class AxisGuess:
    levels: int
    explanation: str = ""  # what was guessed, in words
    needs_confirming: bool = False  # the order is not known, so the money could go the wrong way
    contents: ColumnContents | None = None
    labels: tuple[str, ...] = ()
    cuts: tuple[float, ...] | None = None
    reverse: bool = False
    unrated: tuple[str, ...] = ()  # "" is an empty cell
    is_exact: bool = False

    def ratings(self) -> Ints:
        """Each row's level, from 1; 0 is unrated."""
        assert self.contents
        column, values = self.contents.column, self.contents.values
        if self.cuts is None:
            by_label = {comparable(label): level for level, label in enumerate(self.labels, 1)}
            by_cell = [by_label.get(comparable(cell), 0) for cell in column.cells]
            return np.array(by_cell, dtype=np.int64)[column.codes]
        unrated = set(map(comparable, self.unrated))
        rated = ~np.isnan(values) & column.where(lambda cell: comparable(cell) not in unrated)
        rising = np.searchsorted(self.cuts, values, side="right") + 1
        return np.where(rated, self.levels + 1 - rising if self.reverse else rising, 0)

    def level_names(self) -> list[str]:
        if self.cuts is None:
            return list(map(shown, self.labels))
        if not self.cuts:
            return ["any number"]
        names = [f"below {self.cuts[0]:g}", *(f"from {cut:g}" for cut in self.cuts)]
        return names[::-1] if self.reverse else names


def left_open(axis: str, spare: Sequence[ColumnContents]) -> AxisGuess:
    explanation = (
        f"{axis} is LEFT OPEN: no column looks like its rating, so every asset counts as equally "
        f"{_ADJECTIVES[axis]}. To change that, name a column in roster.{axis} and give [{axis}] "
        "its levels."
    )
    if spare:
        explanation += (
            f" These hold numbers or a few labels: {quoted([o.header for o in spare], 8)}."
        )
    return AxisGuess(1, explanation)


def guess_levels(axis: str, contents: ColumnContents, codes: Sequence[str]) -> AxisGuess:
    """`codes` are numbers that stand for no rating."""
    words = contents.spellings
    unrated = [word for word in words if not word or word in codes or known.means_unrated(word)]
    labels = [word for word in words if word not in unrated]
    if scale := known_scale(axis, contents):
        guess = _by_scale(axis, contents, scale)
    elif not labels:
        return left_open(axis, [])
    elif _may_be_bridge_codes(axis, contents):
        scale = known.BRIDGE_CODES
        guess = _by_scale(axis, contents, scale)
        remedy = "That is only a guess: if a higher number is worse, set reverse = false."
        guess = replace(guess, explanation=f"{guess.explanation} {remedy}", needs_confirming=True)
    elif contents.is_numeric and not set(labels) <= set(map(str, range(11))):
        unrated += [label for label in labels if not is_number(label)]
        guess = _by_cuts(axis, contents, codes)
    else:
        guess = _by_labels(axis, contents, labels)
    if scale and scale.cuts:
        unrated += [label for label in labels if not is_number(label)]
    elif scale:
        unrated += [label for label in labels if label.upper() in scale.unrated]
    return replace(guess, contents=contents, unrated=tuple(unrated))


def known_scale(axis: str, contents: ColumnContents) -> known.Scale | None:
    """The scale that the header names, if the cells agree with it."""
    published = known.PUBLISHED[axis].get(folded(contents.header))
    scales = [published] if published else []
    if likely(axis, [contents]):
        scales += known.INITIALS[axis]
    return next((scale for scale in scales if _fits(contents, scale)), None)


def _fits(contents: ColumnContents, scale: known.Scale) -> bool:
    if scale is known.BRIDGE_CODES:
        allowed = [*map(str, range(10)), *scale.unrated]
    elif scale.cuts:
        return contents.is_numeric
    else:
        allowed = [*scale.labels, *scale.unrated]
    return bool(contents.labels) and set(map(folded, contents.labels)) <= set(map(folded, allowed))


def _may_be_bridge_codes(axis: str, contents: ColumnContents) -> bool:
    """Whole numbers up to 9 with a good one among them, under a header about condition."""
    return (
        axis == "vulnerability"
        and not _says_vulnerability(contents)
        and _fits(contents, known.BRIDGE_CODES)
        and bool({"7", "8"} & set(contents.labels))
    )


def _says_vulnerability(contents: ColumnContents) -> bool:
    return bool(re.search("vulnerab", folded(contents.header)))


def _by_scale(axis: str, contents: ColumnContents, scale: known.Scale) -> AxisGuess:
    if scale.labels:
        guess = _labelled(axis, contents, scale.labels, f"The order is that of {scale.source}.")
    else:
        direction = "less" if scale.reverse else "more"
        explanation = (
            f"{axis} is column {shown(contents.header)}, where a higher number is {direction} "
            f"{_ADJECTIVES[axis]}, as in {scale.source}."
        )
        guess = AxisGuess(len(scale.cuts) + 1, explanation, cuts=scale.cuts, reverse=scale.reverse)
    return replace(guess, is_exact=scale.is_exact)


def _by_labels(axis: str, contents: ColumnContents, labels: list[str]) -> AxisGuess:
    by_quality = known.in_usual_order(labels, "vulnerability")  # good to poor
    by_degree = known.in_usual_order(labels, "criticality")  # low to high
    if axis == "vulnerability":  # a high condition is good, and a high vulnerability is not
        sure = by_quality or (by_degree if _says_vulnerability(contents) else [])
    else:
        sure = by_degree if likely(axis, [contents]) else []
    if sure:
        return _labelled(axis, contents, sure, "The order follows the words' usual meaning.")
    if all(label.isdecimal() for label in labels):
        ordered = sorted(labels, key=int)
    else:
        ordered = by_quality or by_degree
    doubt = "The direction is NOT KNOWN: reverse the labels and the shares if it is the other way."
    if not ordered:
        ordered = sorted(labels, key=folded)
        doubt = "The order is NOT KNOWN, only alphabetical: put the labels and the shares in order."
    return replace(_labelled(axis, contents, ordered, doubt), needs_confirming=True)


def _labelled(axis: str, contents: ColumnContents, labels: Sequence[str], basis: str) -> AxisGuess:
    explanation = (
        f"{axis} is column {shown(contents.header)}, with {quoted(labels)} from the least "
        f"{_ADJECTIVES[axis]} to the most. {basis}"
    )
    return AxisGuess(len(labels), explanation, labels=tuple(labels))


def _by_cuts(axis: str, contents: ColumnContents, codes: Sequence[str]) -> AxisGuess:
    values = contents.values
    values = np.sort(values[~np.isnan(values) & ~np.isin(values, list(map(float, codes)))])
    if not len(values):
        return AxisGuess(1, cuts=())
    thirds = values[np.arange(1, _LEVELS_BY_CUTS) * len(values) // _LEVELS_BY_CUTS]
    rounded = {float(f"{third:.3g}") for third in np.clip(thirds, -1e300, 1e300)}
    cuts = tuple(sorted(cut for cut in rounded if values[0] < cut <= values[-1]))
    cuts = cuts or tuple(np.unique(values)[1:2].tolist())
    explanation = (
        f"{axis} is column {shown(contents.header)}, from {values[0]:.10g} to {values[-1]:.10g}. "
        f"The direction is NOT KNOWN: if a higher number is less {_ADJECTIVES[axis]}, set "
        "reverse = true and reverse the shares. The cuts only split the rows about evenly."
    )
    return AxisGuess(len(cuts) + 1, explanation, needs_confirming=True, cuts=cuts)
