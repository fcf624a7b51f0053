"""What a page may ask for, the scenario that this gives, and the controls that show it."""

import re
from functools import lru_cache
from math import floor, log10
from pathlib import Path
from typing import Annotated, Any, Literal, get_args

from pydantic import BaseModel, BeforeValidator, ConfigDict, Field, ValidationError

from cipsim import limits
from cipsim.errors import InputError, located, shown
from cipsim.negotiation import registry
from cipsim.negotiation.mechanisms.interface import option_defaults
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.schema import ScenarioSpec
from cipsim.scenario.toml_files import parse_toml
from cipsim.views.wording import number

LiarKind = Literal["overstate", "understate", "greedy"]
LIAR_KINDS: tuple[str, ...] = get_args(LiarKind)

_FIELDS = {
    "budget": "a number above 0",
    "size": f"a whole number from 1 to {limits.DASHBOARD_OWNERS:,}",
    "accuracy": "a number from 0 to 1",
    "beta": "a number between 0 and 1",
    "liars": "a share from 0 to 1",
    "seed": "a whole number from 0 up",
    "rate": "a chance from 0 to 1",
    "fine": "a number from 0 up",
    "cost": "a number from 0 up",
}
_LIAR_NOTES = {
    "overstate": "They pose as the highest type.",
    "understate": "They pose as the lowest type.",
    "greedy": "They take the most resources, whatever the cost.",
}
_LEFT_OUT = {
    "probability": "the likeliest to be least critical",
    "expected": "the lowest expected criticality",
    "risk": "the lowest expected risk for its scale",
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
    liars: float | None = None
    liar_kind: LiarKind | None = None
    exclusion: str | None = None
    rate: float | None = None  # of a mechanism with that option; others leave it for later
    fine: float | None = None
    cost: float | None = None


class Choices(_Frozen):
    upload: Upload | None = None
    changes: Changes = Changes()
    mechanism: str | None = None
    seed: Annotated[int | None, BeforeValidator(_digits)] = None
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


def _budget_key(scenario: Scenario) -> str:
    return "budget" if scenario.spec.budget else "budget_per_infrastructure"


def _liars_of(scenario: Scenario) -> tuple[str, float]:
    """The commonest kind of liar, and the share of all kinds together."""
    given = scenario.spec.behaviours
    shares = {kind: given[kind].share if kind in given else 0.0 for kind in LIAR_KINDS}
    return max(shares, key=shares.__getitem__), round(sum(shares.values()), 12)


def _why_fixed(scenario: Scenario) -> dict[str, str]:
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


def _rate_of(scenario: Scenario, mechanism: str) -> float | None:
    """The mechanism's option `rate`, if it has one that is a number."""
    chosen = scenario.mechanism(mechanism)
    rate = scenario.options_of(chosen).get("rate", option_defaults(chosen).get("rate"))
    return rate if isinstance(rate, int | float) else None


@lru_cache(maxsize=8)
def changed(base: Scenario, changes: Changes, mechanism: str) -> Scenario:
    given = changes.model_dump(exclude_none=True)
    if problems := [f"{key}: {why}" for key, why in _why_fixed(base).items() if key in given]:
        raise InputError(*problems)
    _require_few(changes.size)
    keys = {
        "budget": _budget_key(base),
        "size": "population.size",
        "accuracy": "roster.accuracy" if base.spec.roster else "population.accuracy",
        "beta": "beta",
        "exclusion": "exclusion",
        "fine": "inspection.fine",
        "cost": "inspection.cost",
    }
    if _rate_of(base, mechanism) is not None:
        keys["rate"] = f"mechanism.{mechanism}.rate"
    if base.inspection is None and given.keys() & keys.keys() & {"rate", "fine"}:
        given.setdefault("cost", 0.0)  # without [inspection], neither would do anything
    settings: dict[str, Any] = {key: given[name] for name, key in keys.items() if name in given}
    if given.keys() & {"liars", "liar_kind"}:
        kind, share = _liars_of(base)
        settings |= {f"behaviours.{other}": None for other in LIAR_KINDS}
        settings[f"behaviours.{given.get('liar_kind', kind)}"] = given.get("liars", share)
    return base.with_settings(settings) if settings else base


def controls(base: Scenario, scenario: Scenario, mechanism: str, seed: int) -> dict[str, Any]:
    """Ranges come from `base`, so that a slider does not move under the hand."""
    key, (kind, share) = _budget_key(base), _liars_of(scenario)
    kind = next((k for k in LIAR_KINDS if not share and k in scenario.spec.behaviours), kind)
    _, most, step = _range_to(4 * getattr(base.spec, key))
    order = scenario.spec.exclusion
    in_all = f"For each infrastructure: {number(scenario.budget)} in all."
    described: dict[str, dict[str, Any]] = {
        "mechanism": {"value": mechanism, "options": registry.names("mechanism")},
        **_inspection(base, scenario, _rate_of(scenario, mechanism)),
        "budget": {
            "value": getattr(scenario.spec, key),
            "range": (step, most, step),
            "note": "In all." if key == "budget" else in_all,
        },
        "exclusion": {
            "value": order,
            "options": get_args(ScenarioSpec.model_fields["exclusion"].annotation),
            "note": f"Left out first, if the mechanism follows it: {_LEFT_OUT[order]}.",
        },
        "size": {"value": scenario.size, "range": (1, max(60, 2 * base.size), 1)},
        "accuracy": _accuracy(scenario),
        "beta": {
            "value": scenario.parameters.beta,
            "range": (0.01, 0.99, 0.01),
            "note": "What a unit of reward costs an owner.",
        },
        "liars": {"value": share, "range": (0, 1, 0.05)},
        "liar_kind": {"value": kind, "options": LIAR_KINDS, "note": _LIAR_NOTES[kind]},
        "seed": {"value": str(seed)},
    }
    for name, reason in _why_fixed(base).items():
        described[name] |= {"disabled": True, "note": reason}
    return described


def _range_to(most: float) -> tuple[float, float, float]:
    return 0, most, float(f"1e{floor(log10(most)) - 2}")


def _inspection(base: Scenario, scenario: Scenario, rate: float | None) -> dict[str, Any]:
    terms, first, most = scenario.inspection, base.inspection, max(base.parameters.minimums)
    by_unit = ", for each unit of scale" * (scenario.inventory.scale is not None)
    off = "Nobody is inspected until you set a rate, a fine or a cost."
    return {
        "rate": {
            "value": rate if terms else 0,
            "range": (0, 1, 0.01),
            "note": "The chance that a claim is checked." if terms else off,
            "hidden": rate is None,
        },
        "fine": {
            "value": terms.fine if terms else 0,
            "range": _range_to(max(10 * most, 2 * first.fine if first else 0)),
            "note": f"What a caught owner loses{by_unit}.",
        },
        "cost": {
            "value": terms.cost if terms else 0,
            "range": _range_to(max(most / 2, 2 * first.cost if first else 0)),
            "note": f"From the budget{by_unit}. Most mechanisms never inspect.",
        },
    }


def _accuracy(scenario: Scenario) -> dict[str, Any]:
    source = scenario.spec.population or scenario.spec.roster
    accuracy = source.accuracy if source else None
    note = "How often the center's ratings are right."
    if accuracy and accuracy.criticality != accuracy.vulnerability:
        note = f"For criticality it is {accuracy.criticality:g}. A change sets both."
    return {"value": accuracy and accuracy.vulnerability, "range": (0, 1, 0.01), "note": note}
