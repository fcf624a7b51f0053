"""What a page may ask for."""

import re
from functools import lru_cache
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from cipsim import limits
from cipsim.errors import InputError, located, shown
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.toml_files import parse_toml
from cipsim.theory.protection import Curve

LiarKind = Literal["overstate", "understate", "greedy", "shade"]
LIAR_KINDS: tuple[str, ...] = get_args(LiarKind)
NO_MECHANISM = "(none)"

_FIELDS = {
    "budget": "a number above 0",
    "size": f"a whole number from 1 to {limits.DASHBOARD_OWNERS:,}",
    "accuracy": "a number from 0 to 1",
    "beta": "a number between 0 and 1",
    "true_beta": "a number above 0",
    **dict.fromkeys(
        ("beta_spread", "true_beta_spread"), f"a number from 0 to {limits.BETA_SPREAD}"
    ),
    **dict.fromkeys(("curvature", "true_curvature"), "a number from 0.000001 to 1"),
    **dict.fromkeys(("least_share", "most_share"), "a share from 0 to 1"),
    **dict.fromkeys(("typical_bid", "true_typical_bid"), "a share above 0"),
    "strategic": "a chance from 0 to 1",
    "liars": "a share from 0 to 1",
    "seed": "a whole number from 0 up",
    "rate": "a chance from 0 to 1",
    "fine": "a number from 0 up",
    "cost": "a number from 0 up",
}


def _digits(value: Any) -> Any:
    """A page sends the seed as text, because a script's numbers would round a long one."""
    is_whole = isinstance(value, str) and re.fullmatch(r"\s*-?[0-9]{1,100}\s*", value)
    return int(value) if is_whole else value


class _Frozen(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True)


class Upload(_Frozen):
    """A scenario file chosen in the page. Its name is only a caption."""

    name: str = Field(max_length=255)
    text: str


class Changes(_Frozen):
    """None keeps the scenario's own value. No other key can be set, so no file can be named."""

    budget: float | None = None
    size: int | None = None
    accuracy: float | None = None
    beta: float | None = None
    beta_spread: float | None = None
    curvature: float | None = None
    curve: Curve | None = None
    true_beta: float | None = None
    true_beta_spread: float | None = None
    true_curvature: float | None = None
    true_curve: Curve | None = None
    least_share: float | None = None
    most_share: float | None = None
    typical_bid: float | None = None
    true_typical_bid: float | None = None
    attacker: bool | None = None
    strategic: float | None = None
    ties: Literal["lottery", "row", "column"] | None = None
    liars: float | None = None
    liar_kind: LiarKind | None = None
    exclusion: str | None = None
    inspections: bool | None = None
    rate: float | None = None
    fine: float | None = None
    cost: float | None = None


class PageChoices(_Frozen):
    upload: Upload | None = None
    changes: Changes = Changes()
    mechanism: str | None = None
    beside: str = NO_MECHANISM  # another, whose numbers are shown too
    seed: Annotated[int | None, BeforeValidator(_digits)] = None
    owner: int = Field(default=0, ge=0)  # the row of the owner in focus
    acts_as: tuple[int, int] | None = None  # its lie
    bid_factor: float = Field(default=1.0, ge=0, le=100)  # part of that, if bids are read
    step: int | None = Field(default=None, ge=0)  # None is the end
    search: str = ""
    narrow: bool = False  # whether figures are for a phone


def parsed(body: bytes | bytearray) -> PageChoices:
    try:
        return PageChoices.model_validate_json(body)
    except ValidationError as error:
        fault = error.errors()[0]
    place = next((key for key in reversed(fault["loc"]) if isinstance(key, str)), "the request")
    value = fault["input"]
    if place not in _FIELDS or fault["type"] == "extra_forbidden":  # the page sends no such thing
        raise InputError(f"{place}: {shown(value)} is not allowed. {fault['msg']}.")
    if place == "size":
        require_few(value)  # a script writes a huge whole number as 1e+30
    cause = "the field has no number" if value == "" else f"{shown(value)} is not allowed"
    raise InputError(f"{place}: {cause}. Give {_FIELDS[place]}.")


@lru_cache(maxsize=4)
def uploaded(upload: Upload) -> Scenario:
    with located(upload.name):
        data = parse_toml(upload.text.removeprefix("\ufeff").replace("\r\n", "\n"))
        if "roster" in data:
            raise InputError(
                "it has a [roster], and the page may not make the server read a file. "
                "Open it from the terminal instead: cipsim dashboard FILE"
            )
        if isinstance(population := data.get("population"), dict):
            require_few(population.get("size"))
    return small_enough(Scenario.from_keys(data, upload.name, Path(), rosters={}))


def small_enough(scenario: Scenario) -> Scenario:
    require_few(scenario.size)
    return scenario


def require_few(size: object) -> None:
    """Comes before a scenario's own checks, which would quote the higher limit of cipsim run."""
    if isinstance(size, int | float) and size > limits.DASHBOARD_OWNERS:
        count = f"{size:,}" if size < 1e15 else shown(size)
        raise InputError(
            f"size: {count} assets are over the dashboard's limit of "
            f"{limits.DASHBOARD_OWNERS:,}. Use fewer, or use cipsim run and cipsim report."
        )
