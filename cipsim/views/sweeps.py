"""A batch's summary as dimensions to draw along, or to hold still."""

import json
from collections import Counter
from collections.abc import Iterable, Mapping
from functools import cached_property
from math import prod
from typing import Any

import numpy as np
import pandas as pd

from cipsim.errors import InputError, shown, suggestion
from cipsim.findings import Findings, records
from cipsim.scenario.schema import key_label
from cipsim.views.measures import Measures
from cipsim.views.sources import setting
from cipsim.views.wording import MISSING, capitalised, is_missing, number, percent

CASE = "case"  # stands for the keys that change together
MOST_PANELS = 4  # rows of them

Where = Mapping[str, Any] | None


def key_name(key: str) -> str:
    """In words, to start a label."""
    return capitalised(key if key == CASE else key_label(key))


def value_name(value: Any) -> str:
    if is_missing(value):
        return MISSING
    return setting(value.item() if isinstance(value, np.generic) else value)


def rounded_name(value: Any) -> str:
    """A sampled value has many more digits than a table needs."""
    return value_name(float(f"{value:.5g}") if isinstance(value, float) else value)


class Sweep:
    """`factors` are crossed with each other and vary; `sampled` keys differ at every point."""

    def __init__(self, batch: Findings) -> None:
        self.facts, self.summary = batch.to_dict(), batch.table("summary")
        self.measures = Measures(self.facts)
        self.mechanisms: list[str] = self.facts["mechanisms"]
        self.sampled: list[str] = self.facts["sampled_keys"]
        self.baseline: str = self.facts["baseline"] or "equal"
        fixed = [key for key in self.facts["keys"] if key not in self.sampled]
        points = batch.table("points").set_index("point")
        varying = [key for key in fixed if points[key].nunique(dropna=False) > 1]
        self.factors = [key for key in varying if _is_crossed(points[varying], key)]
        self._points, self._sample = points[self.factors], points[self.sampled]
        self._cases: dict[str, dict[str, str]] = {}
        if together := [key for key in varying if key not in self.factors]:
            cases = [
                {key: value_name(given[key]) for key in together if given.get(key) is not None}
                for given in map(json.loads, points["settings"])
            ]
            names = [", ".join(map(" = ".join, case.items())) or "no change" for case in cases]
            self._cases = dict(zip(names, cases, strict=True))
            self._points = self._points.assign(**{CASE: names})
            self.factors.append(CASE)

    @property
    def compared(self) -> list[str]:
        """The mechanisms but the baseline, unless it stands alone."""
        return [name for name in self.mechanisms if name != self.baseline] or self.mechanisms

    def measure(self, chosen: str | None = None) -> str:
        """By default the loss to the attacker if there is one, or else `utility_measure`."""
        known = [str(name).removesuffix("_mean") for name in self.summary.filter(regex="_mean$")]
        if chosen is not None:
            return _one_of("measure", chosen, known)
        return "attack_loss" if self.measures.has_attacker else self.utility_measure

    @property
    def utility_measure(self) -> str:
        """The ratio to the baseline, if there is one. A grant programme goes by coverage."""
        if self.measures.is_grant:
            return "coverage"
        ratio = f"ratio_to_{self.baseline}"
        has_ratio = len(self.mechanisms) > 1 and self.summary[f"{ratio}_mean"].notna().any()
        return ratio if has_ratio else "cc_utility"

    def measure_name(self, measure: str) -> str:
        return capitalised(self.measures.label(measure))

    def measure_text(self, measure: str, value: float, digits: int = 3) -> str:
        """Short enough for a heat map's cell."""
        if is_missing(value) or self.measures.is_share(measure):
            return percent(value)
        if measure.startswith("ratio_to_"):
            return f"{value:,.{2 if value >= 0.01 else 3}f}"
        return number(float(f"{value:.{digits}g}"))

    def mechanism(self, chosen: str) -> str:
        return _one_of("mechanism", chosen, self.mechanisms)

    def key(self, place: str, chosen: str) -> str:
        return _one_of(place, chosen, self.factors + self.sampled)

    def values(self, key: str) -> list[Any]:
        """Rising if they are numbers, otherwise as the experiment lists them."""
        values = self._points[key].drop_duplicates().tolist()
        return sorted(values) if self.is_numeric(key) else values

    @cached_property
    def usual(self) -> dict[str, str]:
        """The settings that most cases share. A case's words leave them out."""
        cases = self._cases.values()
        counts = Counter(pair for case in cases for pair in case.items())
        return {
            key: value
            for (key, value), count in counts.items()
            if count > len(cases) / 2 and all(key in case for case in cases)
        }

    def value_words(self, key: str, value: Any) -> str:
        if key != CASE:
            return value_name(value)
        own, usual = self._cases[value], self.usual
        apart = {key: one for key, one in own.items() if usual.get(key) != one}
        return self.in_words(apart) or ("the base case" if usual else "no change")

    def in_words(self, settings: Mapping[Any, Any]) -> str:
        """Such as `budget for each asset = 50, β = 0.3`. A case is given in full."""
        return ", ".join(
            self.in_words(self._cases[value]) or "no change"
            if key == CASE
            else f"{key_label(key)} = {value_name(value)}"
            for key, value in settings.items()
            if not is_missing(value)
        )

    @cached_property
    def point_names(self) -> dict[int, str]:
        """Each point by the settings that set it apart from the others."""

        def words(key: str, value: Any) -> str:
            if key == CASE:
                return self.value_words(key, value)
            return self.in_words({key: rounded_name(value)})

        points = self._points.join(self._sample)
        return {
            point: ", ".join(words(*setting) for setting in row.items()) or "the scenario"
            for point, row in zip(points.index.tolist(), records(points), strict=True)
        }

    def is_numeric(self, key: str) -> bool:
        return self._points[key].dtype.kind in "iuf" and bool(self._points[key].notna().all())

    def free(self, where: Where = None) -> list[str]:
        """The factors that `where` leaves free: numbers first, and those with the most values."""
        keys = [key for key in self.factors if key not in self._checked(where)]
        return sorted(keys, key=lambda key: (not self.is_numeric(key), -len(self.values(key))))

    def keys_to_draw(
        self, x: str | None = None, where: Where = None, most: int = MOST_PANELS
    ) -> tuple[list[str], list[str]]:
        """The keys to draw along, and the factors that are few enough for panels of their own."""
        free = self.free(where)
        points = prod(len(self.values(key)) for key in free)
        shows_all = [key for key in free if points <= MOST_PANELS * len(self.values(key))]
        default = self.sampled[:most] or (shows_all or free)[:1]
        along = default if x is None else [self.key("x", x)]
        others = [key for key in free if key not in along]
        panels = len(along) * prod(len(self.values(key)) for key in others)
        return along, others if panels <= most else []

    def unseen(self) -> list[str]:
        """The keys whose effect the default figure does not show."""
        along, others = self.keys_to_draw()
        return [key for key in self.sampled or self.free() if key not in along + others]

    def rows(self, free: Iterable[str], where: Where) -> tuple[pd.DataFrame, dict[str, Any]]:
        """The rows in which only `free` factors vary, and the values at which the others are held.

        A factor that `where` leaves out is held at the middle of its values with the most rows.
        """
        where = self._checked(where)
        table = self.summary.drop(columns=self.factors, errors="ignore").join(self._points, "point")
        held = {}
        for key in [*where, *(key for key in self.factors if key not in [*free, *where])]:
            names = table[key].map(value_name)
            if key in where:
                held[key] = where[key]
            elif len(table):
                counts = names.value_counts()
                fullest = set(counts.index[counts == counts.max()])
                values = [name for name in map(value_name, self.values(key)) if name in fullest]
                held[key] = values[(len(values) - 1) // 2]
            table = table[names == held.get(key)]
        return table, held

    def _checked(self, where: Where) -> dict[str, str]:
        """`where`, with its values by name."""
        if not isinstance(where, Mapping | None):
            raise InputError(
                f'where: {shown(where)} is not a dict. Give one such as {{"beta": 0.5}}.'
            )
        found = {}
        for key, value in (where or {}).items():
            known = list(map(value_name, self.values(_one_of("where", key, self.factors))))
            is_whole = isinstance(value, list | tuple | dict)  # the tables hold these as JSON
            name = json.dumps(value, ensure_ascii=False) if is_whole else value_name(value)
            found[key] = _one_of(f"where: {key}", name, known)
        return found


def _is_crossed(points: pd.DataFrame, key: str) -> bool:
    others = len(points.drop(columns=key).drop_duplicates()) if points.shape[1] > 1 else 1
    return len(points.drop_duplicates()) == others * points[key].nunique(dropna=False)


def _one_of(place: str, name: str, known: list[str]) -> str:
    if name not in known:
        remedy = suggestion(str(name), known[:50]) if known else "It has none to choose from."
        raise InputError(f"{place}: this batch has no {shown(name)}. {remedy}")
    return name
