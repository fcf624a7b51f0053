"""Points drawn from ranges: Latin hypercube, Sobol and Saltelli samples."""

import warnings
from functools import cached_property
from math import floor
from typing import Any, Literal

from cipsim import limits
from cipsim.arguments import whole_number
from cipsim.arrays import Floats
from cipsim.errors import InputError, shown
from cipsim.scenario.shapes import Table, Text, Whole
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.batch.keys import dotted, takes_whole_numbers
from cipsim.studies.batch.sensitivity import saltelli_sample


class SampleSpec(Table):
    method: Literal["lhs", "sobol", "saltelli"]
    points: Whole
    ranges: dict[Text, Any]


class Sample:
    """Nothing is drawn until a point is asked for."""

    def __init__(self, spec: SampleSpec, seed: int) -> None:
        self.method, self._seed = spec.method, seed
        least = 2 if spec.method == "saltelli" else 1
        self._points = whole_number("sample.points", spec.points, least, limits.POINTS)
        self.ranges = dotted("sample.ranges", spec.ranges)
        if not self.ranges:
            raise InputError("sample.ranges: it is empty. Add a line such as beta = [0.2, 0.6].")
        for key, ends in self.ranges.items():
            _check_range(key, ends)

    def __len__(self) -> int:
        return self._points * (len(self.ranges) + 2 if self.method == "saltelli" else 1)

    def __getitem__(self, index: int) -> dict[str, float]:
        settings = {}
        for (key, (low, high)), share in zip(
            self.ranges.items(), self._unit_cube[index].tolist(), strict=True
        ):
            if takes_whole_numbers(key):  # each whole number gets an equal part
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
    elif takes_whole_numbers(key) and any(end % 1 for end in ends):
        cause = "has a fraction, and this key takes whole numbers. Round both ends."
    else:
        return
    raise InputError(f"sample.ranges.{key}: {shown(ends)} {cause}")
