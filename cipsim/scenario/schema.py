"""Every key of a scenario: its type, bounds, default and meaning. rules.py compares the values."""

import typing
from collections.abc import Iterator
from typing import Annotated, Any, Literal

from pydantic import (
    BeforeValidator,
    ConfigDict,
    Field,
    ValidationError,
    ValidatorFunctionWrapHandler,
    WrapValidator,
)
from pydantic.fields import FieldInfo

from cipsim import limits
from cipsim.errors import shown
from cipsim.scenario.axes import Accuracies, Axis, Spellings, VulnerabilityAxis
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.shapes import (
    Flag,
    NotNegative,
    Number,
    Positive,
    Probability,
    Text,
    TomlTable,
    Whole,
    tables_in,
    worded,
)
from cipsim.scenario.years import YearsSpec

_NOT_A_SHARE = "is not a share. Give a number from 0 to 1."
_Share = Annotated[Number, Field(ge=0, le=1), worded(_NOT_A_SHARE)]
_Beta = Annotated[
    Number,
    Field(ge=1 / limits.LARGEST_NUMBER, lt=1),
    worded("is not between 0 and 1. Give a number above 0 and below 1."),
]
_Spread = Annotated[
    Number,
    Field(ge=0, le=limits.BETA_SPREAD),
    worded(f"is not allowed. Give a number from 0 to {limits.BETA_SPREAD}, such as 0.2."),
]
_Curvature = Annotated[
    Number,
    Field(ge=1e-6, le=1),  # far below that, every amount is worth the same in floating point
    worded("is not allowed. Give a number from 0.000001 to 1, such as 0.8."),
]
_OpenShare = Annotated[
    Number,
    Field(ge=1e-6, lt=1),
    worded("is not allowed. Give a share of at least 0.000001 and below 1, such as 0.9."),
]
_LeastShare = Annotated[
    Number,
    Field(ge=0, lt=1),
    worded("is not allowed. Give a share of at least 0 and below 1, such as 0.35."),
]
_Bid = Annotated[
    Number,
    Field(ge=1e-6, le=1),
    worded("is not allowed. Give a share above 0 and at most 1, such as 0.4."),
]
_Rounds = Annotated[
    Whole, Field(ge=1, le=limits.ROUNDS), worded(f"is not allowed. Give 1 to {limits.ROUNDS:,}.")
]


def _key(title: str, meaning: str, default: Any = None, needed: str | None = None) -> Any:
    """A scenario has exactly one of the keys that share a `needed`. A default of ... is none."""
    return Field(default, title=title, description=meaning, json_schema_extra={"needed": needed})


class _WithOptions(TomlTable):
    """A table whose other keys are a behaviour's options."""

    model_config = ConfigDict(frozen=True, extra="allow")

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class NamedBehaviour(_WithOptions):
    name: Text = _key("name", "a registered behaviour", ...)


class BehaviourShare(_WithOptions):
    share: _Share = _key("share", "of the owners that name no behaviour", ...)


def _name_as_table(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


def _share_as_table(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if type(value) not in (int, float) or not 0 <= value <= 1:
        raise ValueError(f"{shown(value)} {_NOT_A_SHARE}")
    return {"share": value}


class TieColumn(TomlTable):
    column: Text = _key("column for ties", "a roster's column of numbers, the highest first", ...)


def _tie_rule(value: Any, handler: ValidatorFunctionWrapHandler) -> Any:
    try:
        return handler(value)
    except ValidationError:
        raise ValueError(
            f'{shown(value)} is not allowed. Give "lottery", "row" or a roster\'s column, as in '
            '{ column = "Storage" }.'
        ) from None


def _not_a_name(value: Any) -> Any:
    if isinstance(value, str):
        raise ValueError(
            "this key holds options, as in [mechanism.spot_check]. Choose the mechanism itself "
            "with --mechanism or default_mechanism."
        )
    return value


class ListedInfrastructure(TomlTable):
    name: Text = _key("name", "what results call it", ...)
    p: tuple[Number, ...] = _key("belief about vulnerability", "a probability for each level", ...)
    q: tuple[Number, ...] = _key("belief about criticality", "a probability for each level", ...)
    true_vulnerability: Any = _key("true vulnerability", "a level's number or label")
    true_criticality: Any = _key("true criticality", "a level's number or label")
    behaviour: Annotated[NamedBehaviour, BeforeValidator(_name_as_table)] | None = _key(
        "behaviour", "a name, or a table of a name and options"
    )
    scale: Positive = _key("scale", "its size, by which minimums and menus are multiplied", 1.0)
    exposure: NotNegative = _key("exposure", "what is at stake there", 1.0)
    required: Flag = _key("required", "it must be served if the budget can", False)
    cost: Positive | None = _key("cost", "of its project, in a grant programme")
    operator: Text = _key("operator", "who owns it; without one it stands alone", "")

    def place(self, row: int) -> str:
        return f"infrastructure {row + 1} ({shown(self.name)})"


class PopulationSpec(TomlTable):
    size: Whole = _key("number of assets", "how many are drawn", ...)
    accuracy: Accuracies = _key("accuracy of ratings", "the chance that a rating is right", ...)
    true_accuracy: Accuracies | None = _key(
        "true accuracy of ratings", "how often a rating really is right"
    )
    operators: Annotated[Whole, Field(ge=1, le=limits.OWNERS)] | None = _key(
        "number of operators", "the assets are dealt to them in turn"
    )


class InspectionSpec(TomlTable):
    cost: NotNegative = _key(
        "cost of an inspection", "for each unit of scale, from the budget", ...
    )
    fine: NotNegative = _key("fine", "the utility that a caught owner loses, by unit of scale", 0.0)
    detection: Probability = _key("chance of detection", "that a false claim is exposed", 1.0)


class ProtectionSpec(TomlTable):
    curve: Literal["step", "linear", "exponential"] = _key(
        "curve", "how the share of risk removed grows with the resources", "step"
    )
    at_minimum: _OpenShare = _key(
        "at the minimum", "the share that the minimum removes, on the exponential curve", 0.9
    )


class TruthSpec(TomlTable):
    beta: Positive | None = _key("true β", "the median of the owners' own")
    beta_spread: _Spread | None = _key("true spread among owners", "how much β really varies")
    curvature: _Curvature | None = _key("true curvature", "the owners' real one")
    protection: ProtectionSpec | None = _key("true protection", "the real curve")
    typical_bid: _Bid | None = _key("true typical bid", "what owners would really pay, of a cost")


class CapSpec(TomlTable):
    column: Text = _key("column for the cap", "a roster's column, whose values are the groups", ...)
    most: Positive = _key("cap", "the most for each group's grants together", ...)


class GrantSpec(TomlTable):
    least_share: _LeastShare = _key("least share", "of a project's cost, paid by its owner", ...)
    most_share: _Share | None = _key("most share", "the most that is asked of an owner")
    largest: Positive | None = _key("largest grant", "for any one project")
    typical_bid: _Bid | None = _key("typical bid", "the share that a typical owner would pay")
    cap: CapSpec | None = _key("cap", "on each group's grants together")


class AttackerSpec(TomlTable):
    strategic: Probability = _key(
        "chance that the attacker chooses", "otherwise each target is equally likely", 1.0
    )


_BUDGET, _SOURCE = "budget", "source of assets"


class ScenarioSpec(TomlTable):
    """Needed keys may be None here, so that a fault in one does not hide the others."""

    budget: Positive | None = _key("budget", "B, the resources to share", needed=_BUDGET)
    budget_per_infrastructure: Positive | None = _key(
        "budget for each asset", "B divided by their number", needed=_BUDGET
    )
    beta: _Beta | None = _key("β", "what paying one unit costs an owner", needed="beta")
    valuation: Positive | None = _key(
        "valuation", "v, what a unit of resources is worth to an owner", needed="valuation"
    )
    beta_spread: _Spread = _key("spread among owners", "σ, the standard deviation of log β", 0.0)
    curvature: _Curvature = _key("curvature", "below 1, each further unit is worth less", 1.0)
    protection: ProtectionSpec = _key("protection", "what resources achieve", ProtectionSpec())
    truth: TruthSpec | None = _key("truth", "where the center's assumptions are wrong")
    grant: GrantSpec | None = _key("grant programme", "the budget pays part of projects' costs")
    attacker: AttackerSpec | None = _key("attacker", "who strikes one asset after the signing")
    years: YearsSpec | None = _key("years", "how the assets wear, and what the center remembers")
    constraints: Literal["robust", "full"] = _key(
        "constraints", "keep every possible type honest, or only the most probable", "robust"
    )
    exclusion: Literal["likeliest", "probability", "expected", "risk"] = _key(
        "order of exclusion", "who is left out first when the budget is short", "likeliest"
    )
    ties: Annotated[Literal["lottery", "row"] | TieColumn, WrapValidator(_tie_rule)] = _key(
        "ties", "who comes first among assets that tie", "lottery"
    )
    default_mechanism: Text = _key(
        "default mechanism", "the one used where none is named", "contract"
    )
    confirm: Spellings = _key("points to confirm", "what `init` guessed, for you to check", ())
    learning: Flag = _key("learning", "whether the center learns from picks", True)
    max_rounds: _Rounds = _key("most rounds", "the round of the deadline", 10)
    ic_margin: NotNegative = _key(
        "incentive margin", "how strictly an owner must prefer its own contract", 0.0
    )
    measures: tuple[Text, ...] = _key("measures", "registered measures to add to results", ())
    vulnerability: VulnerabilityAxis | None = _key(
        "vulnerability", "its levels, the lowest first", needed="vulnerability"
    )
    criticality: Axis | None = _key(
        "criticality", "its levels, the lowest first", needed="criticality"
    )
    inspection: InspectionSpec | None = _key("inspections", "the terms on which claims are checked")
    mechanism: Annotated[dict[Text, dict[Text, Any]], BeforeValidator(_not_a_name)] = _key(
        "options of mechanisms", "a table of options for each mechanism that has some", {}
    )
    behaviours: dict[Text, Annotated[BehaviourShare, BeforeValidator(_share_as_table)]] = _key(
        "behaviours", "shares of the owners; the rest are truthful", {}
    )
    infrastructure: tuple[ListedInfrastructure, ...] | None = _key(
        "infrastructure", "the assets, one by one", needed=_SOURCE
    )
    population: PopulationSpec | None = _key(
        "population", "assets drawn anew for each seed", needed=_SOURCE
    )
    roster: RosterSpec | None = _key("roster", "an inventory in a file", needed=_SOURCE)


def _needed() -> dict[str, tuple[str, ...]]:
    groups: dict[str, tuple[str, ...]] = {}
    for key, field in ScenarioSpec.model_fields.items():
        if isinstance(extra := field.json_schema_extra, dict) and (what := extra["needed"]):
            groups[str(what)] = (*groups.get(str(what), ()), key)
    return groups


NEEDED = _needed()  # a scenario has exactly one key of each
BUDGETS, SOURCES = NEEDED[_BUDGET], NEEDED[_SOURCE]


def defaults(spec: ScenarioSpec) -> dict[str, Any]:
    """The values of the single keys that may be left out, for a scenario that spells them out."""
    fields = ScenarioSpec.model_fields.items()
    single = {key for key, field in fields if isinstance(field.default, str | int | float)}
    return spec.model_dump(include=single)


def all_keys(table: type[TomlTable] = ScenarioSpec) -> Iterator[tuple[str, FieldInfo]]:
    """Every dotted key, with no item's number and no user's name in it."""
    for name, field in table.model_fields.items():
        key = field.alias or name
        yield key, field
        for inner in tables_in(field.annotation):
            yield from ((f"{key}.{part}", found) for part, found in all_keys(inner))


def key_label(key: str) -> str:
    """A dotted key in words, as an axis or a sentence has it."""
    first, *rest = parts = key.split(".")
    if first == "behaviours" and rest:
        option = rest[1:] if rest[1:] != ["share"] else []
        return f"{' '.join(option).replace('_', ' ') or 'share'} of {rest[0]} owners"
    if first == "mechanism" and len(rest) > 1:
        return f"{' '.join(rest[1:]).replace('_', ' ')} of {rest[0]}"
    words = []
    for depth, part in enumerate(parts, start=1):
        field = _field(parts[:depth])
        if part.isdecimal():
            words.append(f"at level {part}" if depth == len(parts) and depth > 2 else part)
        else:
            words.append((field and field.title) or part.replace("_", " "))
    if first == "grant" and rest:
        return words[-1]
    stands_alone = rest and first in (
        "population",
        "roster",
        "inspection",
        "truth",
        "attacker",
        "years",
    )
    return " ".join(words[1:] if stands_alone else words)


def takes_whole_numbers(key: str) -> bool:
    """Whether a dotted key counts something, or gives a level."""
    parts = key.split(".")
    if "acts_as" in parts:
        return True
    field = _field(parts)
    return field is not None and (field.annotation is Any or _holds_int(field.annotation))


_FIELDS = dict(all_keys())


def _field(parts: list[str]) -> FieldInfo | None:
    return _FIELDS.get(".".join(part for part in parts if not part.isdecimal()))


def _holds_int(annotation: Any) -> bool:
    return annotation is int or any(map(_holds_int, typing.get_args(annotation)))
