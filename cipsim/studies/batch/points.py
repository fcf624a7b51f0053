"""The points of a sweep: cases × grid × sample, with the last changing fastest."""

import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from itertools import combinations
from math import floor, prod
from typing import Annotated, Any, Literal

from pydantic import Field

from cipsim import limits
from cipsim.arrays import Floats
from cipsim.errors import InputError, located, shown, suggestion
from cipsim.scenario.schema import BUDGETS, ScenarioSpec, takes_whole_numbers
from cipsim.scenario.shapes import Number, Text, TomlTable, Whole, parse, worded
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.batch.inline_toml import toml_line
from cipsim.studies.batch.sensitivity import saltelli_sample


def up_to(limit: int) -> Any:
    return worded(f"is not allowed. Give a whole number from 1 to {limit:,}.")


class SampleSpec(TomlTable):
    method: Literal["lhs", "sobol", "saltelli"]
    points: Annotated[Whole, Field(ge=1, le=limits.POINTS), up_to(limits.POINTS)]
    ranges: dict[Text, Any]


class Points:
    """Each point's settings are made when asked for, so a large sweep takes no room."""

    def __init__(
        self,
        cases: Sequence[Mapping[str, Any]] | None,
        grid: Mapping[str, Any],
        sample: SampleSpec | None,
        seed: int,
    ) -> None:
        if cases is not None and not cases:
            raise InputError("case: the list is empty. Give at least one [[case]], or remove it.")
        self._cases = [_dotted(f"case.{n}", case) for n, case in enumerate(cases or [{}], start=1)]
        given = _dotted("grid", grid, ranges=True)
        self._grid = {key: _grid_values(key, values) for key, values in given.items()}
        self.sample = Sample(sample, seed) if sample else None

        case_keys = list(dict.fromkeys(key for case in self._cases for key in case))
        others = [("grid", key) for key in self._grid]
        others += [("sample.ranges", key) for key in (self.sample.ranges if self.sample else ())]
        self.keys = case_keys + [key for _, key in others]
        _check_key_count(len(self.keys))
        require_apart(others)
        for key in case_keys:
            for other in others:
                require_apart([("a case", key), other])

        self._count = len(self._cases) * prod(map(len, self._grid.values()))
        self._count *= len(self.sample) if self.sample else 1
        if self._count > limits.POINTS:
            count = f"{self._count:,}" if self._count < 10**18 else "more than 10^18"
            raise InputError(
                f"the sweep has {count} points, over the limit of {limits.POINTS:,}. "
                "Use fewer values, or a [sample] in place of a grid."
            )

    def __len__(self) -> int:
        return self._count

    def __getitem__(self, point: int) -> dict[str, Any]:
        drawn, chosen = {}, []
        if self.sample:
            point, place = divmod(point, len(self.sample))
            drawn = self.sample[place]
        for key, values in reversed(self._grid.items()):
            point, place = divmod(point, len(values))
            chosen.append((key, values[place]))
        return self._cases[point] | dict(reversed(chosen)) | drawn


def describe(point: int, settings: Mapping[str, Any]) -> str:
    values = ", ".join(f"{key} = {shown(value)}" for key, value in settings.items())
    return f"point {point} ({values})" if values else f"point {point}"


class _RangeSpec(TomlTable):
    start: Number
    stop: Number
    step: Annotated[Number, Field(gt=0), worded("does not go forward. Give a step above 0.")]


class _EvenRange:
    """A range with both ends. It counts in the decimals that were typed, so nothing drifts."""

    def __init__(self, table: dict[str, Any]) -> None:
        parse(_RangeSpec, table)
        start, stop, step = (Fraction(str(table[key])) for key in ("start", "stop", "step"))
        if stop < start:
            raise InputError(
                f"stop: {shown(table['stop'])} is below start, {shown(table['start'])}, "
                "so no step reaches it. Swap them."
            )
        steps = (stop - start) / step
        if steps >= limits.POINTS:
            raise InputError(
                f"this range is over the limit of {limits.POINTS:,} points. Use a larger step."
            )
        self._steps = round(steps)
        if abs(steps - self._steps) > steps / 10**12:  # the slack is for a step such as 1/3
            raise InputError(
                f"steps of {shown(table['step'])} from {shown(table['start'])} miss the stop, "
                f"{shown(table['stop'])}, and a range includes both ends. "
                f"Stop at {shown(float(start + int(steps) * step))}, or change the step."
            )
        self._start, self._step = start, (stop - start) / max(self._steps, 1)
        self._type = int if all(isinstance(value, int) for value in table.values()) else float

    def __len__(self) -> int:
        return self._steps + 1

    def __getitem__(self, index: int) -> float:
        value: float = self._type(self._start + index * self._step)
        return value

    def __iter__(self) -> Iterator[float]:
        return map(self.__getitem__, range(len(self)))


def _grid_values(key: str, given: Any) -> _EvenRange | list[Any]:
    with located(f"grid.{key}"):
        if isinstance(given, dict):
            return _EvenRange(given)
        if not isinstance(given, list) or not given:
            raise InputError(
                f"{shown(given)} is not a list of values. Give at least one in brackets, "
                "or a range such as { start = 1, stop = 5, step = 2 }."
            )
        return given


class Sample:
    """Nothing is drawn until a point is asked for."""

    def __init__(self, spec: SampleSpec, seed: int) -> None:
        self.method, self._points, self._seed = spec.method, spec.points, seed
        if spec.method == "saltelli" and spec.points == 1:
            raise InputError("sample.points: 1 point has no variance to share out. Give 2 or more.")
        self.ranges = _dotted("sample.ranges", spec.ranges)
        if not self.ranges:
            raise InputError("sample.ranges: it is empty. Add a line such as beta = [0.2, 0.6].")
        for key, ends in self.ranges.items():
            _check_range(key, ends)
        self._whole: set[str] = set()
        self.keep_whole(filter(takes_whole_numbers, self.ranges))

    def keep_whole(self, keys: Iterable[str]) -> None:
        """Draw only whole numbers for those of these keys that are sampled."""
        for key in filter(self.ranges.__contains__, keys):
            if any(end % 1 for end in self.ranges[key]):
                raise InputError(
                    f"sample.ranges.{key}: {shown(self.ranges[key])} has a fraction, and this key "
                    "takes whole numbers. Round both ends."
                )
            self._whole.add(key)

    def __len__(self) -> int:
        return self._points * (len(self.ranges) + 2 if self.method == "saltelli" else 1)

    def __getitem__(self, index: int) -> dict[str, float]:
        settings = {}
        for (key, (low, high)), share in zip(
            self.ranges.items(), self._unit_cube[index].tolist(), strict=True
        ):
            if key in self._whole:  # each whole number gets an equal part
                settings[key] = min(int(low) + floor(share * (high - low + 1)), int(high))
            else:
                settings[key] = low + share * (high - low)
        return settings

    @property
    def warnings(self) -> list[str]:
        if self.method == "lhs" or self._points.bit_count() == 1:
            return []
        better = 2 ** self._points.bit_length()
        return [f"sample.points: a Sobol sequence is most even at a power of 2, such as {better}."]

    @cached_property
    def _unit_cube(self) -> Floats:
        from scipy.stats import qmc  # slow to import

        keys, seed = len(self.ranges), int(generator(self._seed, Stream.STUDY).integers(1, 2**32))
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "The balance properties")  # see `warnings` above
            if self.method == "saltelli":
                return saltelli_sample(keys, self._points, seed)
            sampler = qmc.LatinHypercube if self.method == "lhs" else qmc.Sobol
            cube: Floats = sampler(keys, rng=seed).random(self._points)
        return cube


def _check_range(key: str, ends: Any) -> None:
    is_pair = isinstance(ends, list) and len(ends) == 2
    if not is_pair or any(type(end) not in (int, float) for end in ends):
        cause = "is not a range. Give two numbers, [low, high]."
    elif max(map(abs, ends)) > limits.LARGEST_NUMBER:
        cause = f"is too large. Keep both ends within {limits.LARGEST_NUMBER:g}."
    elif ends[0] >= ends[1]:
        cause = "does not rise. Give [low, high], with low below high."
    else:
        return
    raise InputError(f"sample.ranges.{key}: {shown(ends)} {cause}")


def _dotted(place: str, table: Mapping[str, Any], ranges: bool = False) -> dict[str, Any]:
    """Values by dotted key: TOML reads an unquoted `population.size` as nested tables."""
    pairs = list(_leaves(table, "", ranges))
    _check_key_count(len(pairs))
    for key, value in pairs:
        if key in ("mechanism", "mechanisms", "replicates", "seed"):
            raise InputError(
                f"{place}: {shown(key)} cannot be swept. "
                "Set mechanisms, replicates and seed at the top, above every [table]."
            )
        if (first := key.partition(".")[0]) not in ScenarioSpec.model_fields:
            remedy = suggestion(first, ScenarioSpec.model_fields)
            raise InputError(f"{place}: a scenario has no key {shown(first)}. {remedy}")
        if first == "measures":
            raise InputError(
                f"{place}: every point has the same measures. Set them in the scenario."
            )
        try:
            toml_line(key, value).encode()
        except (TypeError, ValueError):
            raise InputError(
                f"{place}.{key}: {shown(value)} holds what no scenario key takes. "
                "Give finite numbers, text, true or false, lists and tables."
            ) from None
    require_apart([(place, key) for key, _ in pairs])
    return dict(pairs)


def _check_key_count(count: int) -> None:
    if count > limits.SWEPT_KEYS:
        raise InputError(
            f"the sweep changes {count:,} keys, over the limit of {limits.SWEPT_KEYS}. "
            "Put what does not vary in the scenario."
        )


def require_apart(keys: Sequence[tuple[str, str]]) -> None:
    """Refuse (place, key) pairs of which one would silently undo another."""
    for (place, key), (other_place, other) in combinations(keys, 2):
        is_within = f"{key}.".startswith(f"{other}.") or f"{other}.".startswith(f"{key}.")
        if is_within or {key, other} == set(BUDGETS):
            raise InputError(
                f"{shown(key)} in {place} and {shown(other)} in {other_place} set the same value. "
                "Keep only one."
            )


def _leaves(table: Mapping[str, Any], prefix: str, ranges: bool) -> Iterator[tuple[str, Any]]:
    for key, value in table.items():
        if not isinstance(key, str):
            raise InputError(f"{prefix}{shown(key)}: this key is not text. Put it in quotes.")
        is_range = (
            ranges
            and isinstance(value, dict)
            and not _RangeSpec.model_fields.keys().isdisjoint(value)
        )
        if isinstance(value, dict) and value and not is_range:
            yield from _leaves(value, f"{prefix}{key}.", ranges)
        else:
            yield f"{prefix}{key}", value
