"""The points of a sweep: cases × grid × sample, with the last changing fastest."""

from collections.abc import Mapping, Sequence
from math import prod
from typing import Any

from cipsim import limits
from cipsim.errors import InputError, shown
from cipsim.studies.batch.grid import grid_values
from cipsim.studies.batch.keys import check_key_count, dotted, require_apart
from cipsim.studies.batch.samples import Sample, SampleSpec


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
        self._cases = [dotted(f"case.{n}", case) for n, case in enumerate(cases or [{}], start=1)]
        given = dotted("grid", grid, ranges=True)
        self._grid = {key: grid_values(key, values) for key, values in given.items()}
        self.sample = Sample(sample, seed) if sample else None

        self.case_keys = list(dict.fromkeys(key for case in self._cases for key in case))
        others = [("grid", key) for key in self._grid]
        others += [("sample.ranges", key) for key in (self.sample.ranges if self.sample else ())]
        self.keys = self.case_keys + [key for _, key in others]
        check_key_count(len(self.keys))
        require_apart(others)
        for key in self.case_keys:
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
