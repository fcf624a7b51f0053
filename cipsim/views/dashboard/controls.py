"""The page's controls: how they show a scenario, and the scenario that their values give.

The scenario follows from the values that can be seen, however they were reached. A hidden control
sets nothing, and one that is back at its first value leaves the scenario's own keys alone.
"""

from functools import lru_cache
from math import floor, log10
from typing import Any, NamedTuple, get_args

from cipsim.errors import InputError
from cipsim.negotiation import registry
from cipsim.negotiation.mechanisms.constructors import option_defaults
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.schema import ScenarioSpec
from cipsim.theory.protection import Curve
from cipsim.theory.world import World
from cipsim.views.dashboard.choices import LIAR_KINDS, NO_MECHANISM, Changes, require_few
from cipsim.views.sources import decider
from cipsim.views.wording import number

_LIAR_NOTES = {
    "overstate": "They pose as the highest type.",
    "understate": "They pose as the lowest type.",
    "greedy": "They take the most resources, whatever the cost.",
    "shade": "They bid less than they would pay, where a mechanism asks for bids.",
}
_LEFT_OUT = {
    "likeliest": "the one whose likeliest criticality is lowest",
    "probability": "the likeliest to be least critical",
    "expected": "the lowest expected criticality",
    "risk": "the lowest expected risk for its scale",
}

_Range = tuple[float, float, float]  # the least, the most and the step
_BIDS = 0.05, 1, 0.01


class Control(NamedTuple):
    """A slider with its field, a list of options, a tick box or a plain field."""

    label: str
    value: Any
    note: str = ""
    range: _Range | None = None
    options: tuple[str, ...] | None = None
    key: str | None = None  # of the scenario, which it sets
    disabled: bool = False
    heading: str = ""  # of the group that it begins


def controls(
    base: Scenario, scenario: Scenario, mechanism: str, *, beside: str = NO_MECHANISM, seed: int = 0
) -> dict[str, Control]:
    """Those that apply, in the page's order. Ranges come from `base`, so that they keep still."""
    names = tuple(registry.mechanism_names(for_grants=scenario.grant is not None))
    shown = {
        "mechanism": Control("Mechanism", mechanism, options=names),
        "beside": Control("Beside it", beside, options=(NO_MECHANISM, *names)),
        **_budget(base, scenario),
    }
    groups = {
        "In truth": _truth(base, scenario),
        "The programme": _grant_terms(scenario) if scenario.grant else {},
        f"The {decider(scenario)} assumes": _assumptions(scenario),
        "Assets and owners": _population(base, scenario) | _liars(scenario),
        "Order": _order(base, scenario),
        "Checks": _inspection(base, scenario, mechanism),
        "Threat": _attacker(scenario),
        "Chance": {"seed": Control("Seed", str(seed))},
    }
    for heading, group in groups.items():
        for place, (name, control) in enumerate(group.items()):
            shown[name] = control._replace(heading=heading) if place == 0 else control
    for name, reason in _why_fixed(base).items():
        shown[name] = shown[name]._replace(disabled=True, note=reason)
    return shown


@lru_cache(maxsize=8)
def changed(base: Scenario, changes: Changes, mechanism: str) -> Scenario:
    given = changes.model_dump(exclude_none=True)
    if problems := [f"{key}: {why}" for key, why in _why_fixed(base).items() if key in given]:
        raise InputError(*problems)
    require_few(changes.size)
    if _is_moved(changes.inspections, base.inspection is not None):
        base = base.with_settings({"inspection": {"cost": 0} if changes.inspections else None})
    if _is_moved(changes.attacker, base.spec.attacker is not None):
        base = base.with_settings({"attacker": {"strategic": 1} if changes.attacker else None})
    # These follow other controls until they are moved, so they are compared afterwards.
    later = {name: given.pop(name) for name in list(given) if name.startswith(("true_", "most_"))}
    if "most_share" in later and "least_share" in given:  # neither may pass the other meanwhile
        base = base.with_settings({"grant.most_share": None})
    assumed = _with_moves(base, given, mechanism)
    return _with_moves(assumed, later, mechanism)


def _is_moved(given: object, first_value: object) -> bool:
    return given is not None and given != first_value


def _with_moves(scenario: Scenario, given: dict[str, Any], mechanism: str) -> Scenario:
    shown = controls(scenario, scenario, mechanism)
    moved = {
        name: given[name] for name, one in shown.items() if _is_moved(given.get(name), one.value)
    }
    settings = {key: value for name, value in moved.items() if (key := shown[name].key)}
    if moved.keys() & {"liars", "liar_kind"}:
        kind, share = (given.get(name, shown[name].value) for name in ("liar_kind", "liars"))
        settings |= {f"behaviours.{other}": None for other in LIAR_KINDS}
        settings[f"behaviours.{kind}"] = share
    return scenario.with_settings(settings) if settings else scenario


def _why_fixed(scenario: Scenario) -> dict[str, str]:
    """The controls that a scenario switches off, each with the reason."""
    spec, reasons = scenario.spec, {}
    source = "roster" if spec.roster else "list"
    if not spec.population:
        reasons["size"] = f"The {source} fixes the number of assets."
        if not (spec.roster and spec.roster.accuracy):
            reasons["accuracy"] = f"The {source} gives beliefs, not ratings."
    if len(scenario.inventory.behaviours) == scenario.size:
        reasons["liars"] = reasons["liar_kind"] = f"The {source} names every owner's behaviour."
    return reasons


def _budget(base: Scenario, scenario: Scenario) -> dict[str, Control]:
    key = "budget" if base.spec.budget else "budget_per_infrastructure"
    _, most, step = _range_to(4 * getattr(base.spec, key))
    note = "In all." if key == "budget" else f"For each asset: {number(scenario.budget)} in all."
    budget = getattr(scenario.spec, key)
    return {"budget": Control("Budget", budget, note, (step, most, step), key=key)}


def _truth(base: Scenario, scenario: Scenario) -> dict[str, Control]:
    truth, note = scenario.truth, "Until moved, each of these follows what is assumed."
    if scenario.grant:
        given = scenario.spec.truth and scenario.spec.truth.typical_bid
        bid = given or scenario.grant.typical_bid
        control = Control("True typical bid", bid, note, _BIDS, key="truth.typical_bid")
        first = {"true_typical_bid": control}
    else:
        betas = 0.01, max(1, 2 * base.truth.beta), 0.01
        first = {"true_beta": Control("True β", truth.beta, note, betas, key="truth.beta")}
    return first | {
        f"true_{name}": one._replace(
            label=f"True {one.label.lower()}", key=f"truth.{one.key}", note=""
        )
        for name, one in _other_traits(truth, scenario).items()
    }


def _assumptions(scenario: Scenario) -> dict[str, Control]:
    if scenario.grant:
        note, bid = "The share that a typical owner would pay.", scenario.grant.typical_bid
        first = {"typical_bid": Control("Typical bid", bid, note, _BIDS, key="grant.typical_bid")}
    else:
        note = "What paying one unit costs an owner."
        first = {"beta": Control("β", scenario.spec.beta, note, (0.01, 0.99, 0.01), key="beta")}
    return first | _other_traits(scenario.assumed, scenario)


def _other_traits(world: World, scenario: Scenario) -> dict[str, Control]:
    """The keys that [truth] repeats, but for the typical owner's."""
    varies = f"How much {'bids vary' if scenario.grant else 'β varies'} between owners."
    shown = {
        "beta_spread": Control(
            "Spread", world.beta_spread, varies, (0, 1.5, 0.05), key="beta_spread"
        )
    }
    if not scenario.grant:
        note = "Below 1, each further unit is worth less."
        shown["curvature"] = Control(
            "Curvature", world.curvature, note, (0.05, 1, 0.05), key="curvature"
        )
    note = "How protection grows with the amount."
    shown["curve"] = Control(
        "Curve", world.protection.curve, note, options=get_args(Curve), key="protection.curve"
    )
    return shown


def _grant_terms(scenario: Scenario) -> dict[str, Control]:
    assert scenario.grant
    terms, shares = scenario.grant.terms, (0, 0.95, 0.05)
    least, most = "Of the cost, paid by the owner.", "The most that the auction asks of an owner."
    return {
        "least_share": Control(
            "Least share", terms.least_share, least, shares, key="grant.least_share"
        ),
        "most_share": Control("Most share", terms.most_share, most, shares, key="grant.most_share"),
    }


def _order(base: Scenario, scenario: Scenario) -> dict[str, Control]:
    shown, order, ties = {}, scenario.spec.exclusion, scenario.spec.ties
    if not scenario.grant:
        shown["exclusion"] = Control(
            "Exclusion",
            order,
            f"Left out first, if the mechanism follows it: {_LEFT_OUT[order]}.",
            options=get_args(ScenarioSpec.model_fields["exclusion"].annotation),
            key="exclusion",
        )
    rules = ("lottery", "row") if isinstance(base.spec.ties, str) else ("column", "lottery", "row")
    rule = ties if isinstance(ties, str) else "column"
    return shown | {"ties": Control("Ties", rule, options=rules, key="ties")}


def _attacker(scenario: Scenario) -> dict[str, Control]:
    attacker = scenario.spec.attacker
    shown = {"attacker": Control("Attacker", attacker is not None, "It strikes after the signing.")}
    if attacker:
        note, key = "The chance that it picks the greatest open risk.", "attacker.strategic"
        shown["strategic"] = Control("Strategic", attacker.strategic, note, (0, 1, 0.05), key=key)
    return shown


def _inspection(base: Scenario, scenario: Scenario, mechanism: str) -> dict[str, Control]:
    if scenario.grant:
        return {}
    terms, first, most = scenario.inspection, base.inspection, max(base.parameters.minimums)
    note = "Most mechanisms never inspect." if terms else "Nobody is inspected."
    shown = {"inspections": Control("Inspections", terms is not None, note)}
    if terms is None:
        return shown
    if (rate := _rate_of(scenario, mechanism)) is not None:
        note, key = "The chance that a claim is checked.", f"mechanism.{mechanism}.rate"
        shown["rate"] = Control("Inspection rate", rate, note, (0, 1, 0.01), key=key)
    by_unit = "" if scenario.inventory.scale is None else ", for each unit of scale"
    shown["fine"] = Control(
        "Fine",
        terms.fine,
        f"What a caught owner loses{by_unit}.",
        _range_to(max(10 * most, 2 * first.fine if first else 0)),
        key="inspection.fine",
    )
    shown["cost"] = Control(
        "Inspection cost",
        terms.cost,
        f"From the budget{by_unit}.",
        _range_to(max(most / 2, 2 * first.cost if first else 0)),
        key="inspection.cost",
    )
    return shown


def _rate_of(scenario: Scenario, mechanism: str) -> float | None:
    """The mechanism's option `rate`, if it has one that is a number."""
    chosen = scenario.mechanism(mechanism)
    rate = scenario.options_of(chosen).get("rate", option_defaults(chosen).get("rate"))
    return rate if isinstance(rate, int | float) else None


def _population(base: Scenario, scenario: Scenario) -> dict[str, Control]:
    source = scenario.spec.population or scenario.spec.roster
    accuracy = source.accuracy if source else None
    note = "How often the ratings are right."
    if accuracy and accuracy.criticality != accuracy.vulnerability:
        note = f"For criticality it is {accuracy.criticality:g}. A change sets both."
    sizes = 1, max(200, 2 * base.size), 1
    return {
        "size": Control("Assets", scenario.size, range=sizes, key="population.size"),
        "accuracy": Control(
            "Accuracy",
            accuracy and accuracy.vulnerability,
            note,
            (0, 1, 0.01),
            key="roster.accuracy" if base.spec.roster else "population.accuracy",
        ),
    }


def _liars(scenario: Scenario) -> dict[str, Control]:
    """The share of all kinds together, and the commonest kind."""
    given = scenario.spec.behaviours
    shares = {kind: given[kind].share for kind in LIAR_KINDS if kind in given}
    kind = max(shares, key=shares.__getitem__, default=LIAR_KINDS[0])
    note = _LIAR_NOTES[kind]
    if len(shares) > 1:
        note = f"The commonest of {len(shares)} kinds. A change makes them all alike."
    return {
        "liars": Control("Share of liars", round(sum(shares.values()), 12), range=(0, 1, 0.05)),
        "liar_kind": Control("Kind of liar", kind, note, options=LIAR_KINDS),
    }


def _range_to(most: float) -> _Range:
    return 0, most, float(f"1e{floor(log10(most)) - 2}")
