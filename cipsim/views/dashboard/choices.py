"""What a page may ask for, and the scenario that this gives."""

from functools import lru_cache
from pathlib import Path
from typing import Any, Literal, get_args

from pydantic import BaseModel, ConfigDict, Field, ValidationError

from cipsim import limits
from cipsim.errors import InputError, located, shown
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.toml_files import parse_toml

LiarKind = Literal["overstate", "understate", "greedy"]
LIAR_KINDS: tuple[str, ...] = get_args(LiarKind)

_FIELDS = {
    "budget": "a number above 0",
    "size": f"a whole number from 1 to {limits.DASHBOARD_OWNERS:,}",
    "accuracy": "a number from 0 to 1",
    "beta": "a number between 0 and 1",
    "liars": "a share from 0 to 1",
    "seed": "a whole number from 0 up",
}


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
    liars: float | None = None
    liar_kind: LiarKind | None = None


class Choices(_Frozen):
    upload: Upload | None = None
    changes: Changes = Changes()
    mechanism: str | None = None
    seed: int | None = None
    owner: int = Field(default=0, ge=0)  # the row of the owner in focus
    acts_as: tuple[int, int] | None = None  # its lie
    step: int | None = Field(default=None, ge=0)  # None is the end
    search: str = ""
    narrow: bool = False  # whether figures are for a phone


def parsed(body: bytes | bytearray) -> Choices:
    try:
        return Choices.model_validate_json(body)
    except ValidationError as error:
        fault = error.errors()[0]
    place = next((key for key in reversed(fault["loc"]) if isinstance(key, str)), "the request")
    value = fault["input"]
    if place not in _FIELDS or fault["type"] == "extra_forbidden":  # the page sends no such thing
        raise InputError(f"{place}: {shown(value)} is not allowed. {fault['msg']}.")
    if place == "size":
        _require_few(value)  # a script writes a huge whole number as 1e+30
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
            _require_few(population.get("size"))
    return small_enough(Scenario.from_keys(data, upload.name, Path(), rosters={}))


def small_enough(scenario: Scenario) -> Scenario:
    _require_few(scenario.size)
    return scenario


def _require_few(size: object) -> None:
    """Comes before a scenario's own checks, which would quote the higher limit of cipsim run."""
    if isinstance(size, int | float) and size > limits.DASHBOARD_OWNERS:
        count = f"{size:,}" if size < 1e15 else shown(size)
        raise InputError(
            f"size: {count} infrastructures are over the dashboard's limit of "
            f"{limits.DASHBOARD_OWNERS:,}. Use fewer, or use cipsim run and cipsim report."
        )


def budget_key(scenario: Scenario) -> str:
    return "budget" if scenario.spec.budget else "budget_per_infrastructure"


def liars_of(scenario: Scenario) -> tuple[str, float]:
    """The commonest kind of liar, and the share of all kinds together."""
    given = scenario.spec.behaviours
    shares = {kind: given[kind].share if kind in given else 0.0 for kind in LIAR_KINDS}
    return max(shares, key=shares.__getitem__), round(sum(shares.values()), 12)


def why_fixed(scenario: Scenario) -> dict[str, str]:
    """The controls that do not apply to a scenario, each with the reason."""
    spec, reasons = scenario.spec, {}
    source = "roster" if spec.roster else "list"
    if not spec.population:
        reasons["size"] = f"The {source} fixes the number of infrastructures."
        if not (spec.roster and spec.roster.accuracy):
            reasons["accuracy"] = f"The {source} gives the center's beliefs, not ratings."
    if len(scenario.inventory.behaviours) == scenario.size:
        reasons["liars"] = reasons["liar_kind"] = f"The {source} names every owner's behaviour."
    return reasons


@lru_cache(maxsize=8)
def changed(base: Scenario, changes: Changes) -> Scenario:
    given = changes.model_dump(exclude_none=True)
    if problems := [f"{key}: {why}" for key, why in why_fixed(base).items() if key in given]:
        raise InputError(*problems)
    _require_few(changes.size)
    keys = {
        "budget": budget_key(base),
        "size": "population.size",
        "accuracy": "roster.accuracy" if base.spec.roster else "population.accuracy",
        "beta": "beta",
    }
    settings: dict[str, Any] = {key: given[name] for name, key in keys.items() if name in given}
    if given.keys() & {"liars", "liar_kind"}:
        kind, share = liars_of(base)
        settings |= {f"behaviours.{other}": None for other in LIAR_KINDS}
        settings[f"behaviours.{given.get('liar_kind', kind)}"] = given.get("liars", share)
    return base.with_settings(settings) if settings else base
