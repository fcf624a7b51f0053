"""The table [years]: its keys, and the rules that compare them with the rest of a scenario."""

from collections.abc import Iterator
from typing import Annotated

from pydantic import Field

from cipsim import limits
from cipsim.scenario.shapes import Flag, Number, Probability, TomlTable, Whole, worded

_Count = Annotated[
    Whole, Field(ge=1, le=limits.YEARS), worded(f"is not allowed. Give 1 to {limits.YEARS}.")
]
_Interval = Annotated[Whole, Field(ge=0), worded("is negative. Give years, or 0 for never.")]
_Discount = Annotated[
    Number, Field(gt=0, le=1), worded("is not allowed. Give a factor above 0 and at most 1.")
]


class YearsSpec(TomlTable):
    count: _Count = Field(title="number of years", description="each has the whole budget")
    worsens: tuple[Probability, ...] | None = Field(
        None,
        title="chance of worsening",
        description="for each level but the last, that of falling to the next in a year",
    )
    repairs: Flag = Field(
        True, title="repairs", description="whether protection restores an asset to level 1"
    )
    remember: Flag = Field(
        True, title="memory", description="whether what choices revealed is kept"
    )
    rated_every: _Interval = Field(
        0, title="years between ratings", description="of vulnerability; 0 for never"
    )
    discount: _Discount = Field(
        1.0, title="discount", description="what a year counts for, against the one before"
    )

    def problems(self, levels: int | None, has_ratings: bool) -> Iterator[str]:
        """`levels` are those of vulnerability, if they are sound."""
        if levels and self.worsens is not None and len(self.worsens) != levels - 1:
            yield (
                f"years.worsens: there are {len(self.worsens):,} for {levels} vulnerability "
                f"levels. Give {levels - 1}, one for each level but the last."
            )
        if self.rated_every and not has_ratings:
            yield (
                "years.rated_every: a new rating needs an accuracy, and this scenario gives "
                "beliefs in place of ratings. Set it to 0, or give ratings and their accuracy."
            )
