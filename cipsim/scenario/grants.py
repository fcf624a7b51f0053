"""What `[grant]` makes of a scenario.

A grant is a contract whose resources are a project's cost, and whose payment is the owner's share
of it. With β = 1 an owner's value a of a unit is the largest share that it would pay. Where costs
are given they are the scales and every minimum is 1, so a project protects its asset at any level.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import exp, inf
from typing import Any

import numpy as np

from cipsim.arrays import Floats, Ints, frozen
from cipsim.errors import InputError, shown
from cipsim.scenario.axes import AXES, folded
from cipsim.scenario.inventory import Inventory
from cipsim.scenario.schema import ScenarioSpec
from cipsim.theory.grants.terms import Funds, Terms
from cipsim.theory.parameters import Parameters

_ONE_FOR_EACH_LEVEL = ("labels", "risks", "weights", "minimums", "shares")
_REPLACED = {
    "beta": "grant.typical_bid says what owners would pay",
    "valuation": "grant.typical_bid says what owners would pay",
    "vulnerability.rates": "grant.least_share says what owners pay",
    "truth.beta": "truth.typical_bid says what owners would really pay",
}


@dataclass(frozen=True, eq=False)
class GrantRules:
    """The public rules of a grant programme. Arrays have a row for each asset."""

    terms: Terms
    cap: float  # for each group's grants together; infinite if there is none
    cap_column: str | None
    groups: Ints
    group_names: Sequence[str]  # an empty one is an asset that stands alone
    sizes: Floats  # the scales that the input gives, whatever the costs
    typical_bid: float | None

    def funds(self, budget: float) -> Funds:
        return Funds(budget, np.full(len(self.group_names), self.cap))

    def to_dict(self) -> dict[str, Any]:
        largest, column = self.terms.largest, self.cap_column
        return self.terms._asdict() | {
            "largest": None if largest == inf else largest,
            "cap": {"column": column, "most": self.cap} if column else None,
            "typical_bid": self.typical_bid,
        }


def completed(data: Mapping[str, Any]) -> Mapping[str, Any]:
    """The keys with a grant programme's defaults, and stand-ins for those that it does not have."""
    if "grant" not in data:
        return data
    filled = {"default_mechanism": "auction", **data, "beta": 0.5, "valuation": 1.0}
    for name in AXES:
        if isinstance(axis := data.get(name, {}), dict):
            rising = list(range(1, _levels(axis) + 1))
            ones = [1] * len(rising)
            if name == "vulnerability":
                filled[name] = {"weights": rising, "risks": ones, "minimums": ones, **axis}
                filled[name]["rates"] = rising
            else:
                filled[name] = {"weights": ones, "risks": ones, **axis}
    return filled


def broken_grant_rules(spec: ScenarioSpec, data: Mapping[str, Any]) -> Iterator[str]:
    """`data` holds the keys as they were given."""
    if "grant" not in data:
        yield from _needing_grant(spec)
        return
    for key, instead in _REPLACED.items():
        if _is_given(data, key):
            yield f"{key}: a grant programme has no such key, since {instead}. Remove it."
    for name in AXES:
        axis = getattr(spec, name)
        if axis and axis.levels > 1 and not _is_given(data, f"{name}.risks"):
            yield (
                f"{name}.risks: a grant programme needs them, since they decide who is funded. "
                f"Give the risk at each of the {axis.levels} levels, the lowest first."
            )
    yield from _costs(spec, data)
    grant = spec.grant
    if grant and grant.most_share is not None and grant.most_share < grant.least_share:
        yield (
            f"grant.most_share: {shown(grant.most_share)} is below least_share, "
            f"{shown(grant.least_share)}. Give at least that, or leave it out."
        )
    if grant and not grant.typical_bid and spec.truth and spec.truth.typical_bid:
        yield "truth.typical_bid: the programme assumes none. Give grant.typical_bid too."


def grant_rules(spec: ScenarioSpec, inventory: Inventory) -> GrantRules | None:
    if not (grant := spec.grant):
        return None
    most_share = grant.least_share if grant.most_share is None else grant.most_share
    groups, names = np.zeros(inventory.size, np.int64), [""]
    if grant.cap:
        groups, names = _groups(inventory, grant.cap.column)
    return GrantRules(
        terms=Terms(grant.least_share, most_share, grant.largest or inf),
        cap=grant.cap.most if grant.cap else inf,
        cap_column=grant.cap.column if grant.cap else None,
        groups=frozen(groups),
        group_names=names,
        sizes=frozen(np.ones(inventory.size) if inventory.scale is None else inventory.scale),
        typical_bid=grant.typical_bid,
    )


def grant_parameters(spec: ScenarioSpec, mean_beliefs: Sequence[Floats]) -> Parameters:
    """`mean_beliefs` has, by axis, the mean over the assets of the chance of each level.

    A contract that names no payment is paid for at the least share.
    """
    assert spec.grant and spec.vulnerability and spec.criticality  # noqa: PT018
    vulnerability, criticality = spec.vulnerability, spec.criticality
    axes = zip(mean_beliefs, (vulnerability, criticality), strict=True)
    geometric_mean = exp(sum(chances @ np.log(axis.weights) for chances, axis in axes))
    return Parameters(
        vulnerability_weights=vulnerability.weights,
        criticality_weights=criticality.weights,
        rates=(spec.grant.least_share,) * vulnerability.levels,
        minimums=vulnerability.minimums,
        valuation=(spec.grant.typical_bid or 1.0) / geometric_mean,
        beta=1.0,
        vulnerability_risks=vulnerability.risks or (),
        criticality_risks=criticality.risks or (),
    )


def _levels(axis: Mapping[str, Any]) -> int:
    for key in _ONE_FOR_EACH_LEVEL:
        if isinstance(axis.get(key), list):
            return len(axis[key])
    return len(axis["cuts"]) + 1 if isinstance(axis.get("cuts"), list) else 1


def _is_given(data: Mapping[str, Any], key: str) -> bool:
    table, _, inner = key.rpartition(".")
    keys = data.get(table) if table else data
    return isinstance(keys, Mapping) and inner in keys


def _cost_place(spec: ScenarioSpec) -> str | None:
    if spec.roster and spec.roster.cost:
        return "roster.cost"
    listed = enumerate(spec.infrastructure or ())
    return next((f"{entry.place(row)}: cost" for row, entry in listed if entry.cost), None)


def _needing_grant(spec: ScenarioSpec) -> Iterator[str]:
    if place := _cost_place(spec):
        yield f"{place}: only a grant programme has costs. Add [grant], or give sizes as scale."
    if spec.truth and spec.truth.typical_bid:
        yield "truth.typical_bid: only a grant programme has one. Add [grant], or set truth.beta."


def _costs(spec: ScenarioSpec, data: Mapping[str, Any]) -> Iterator[str]:
    has_minimums = _is_given(data, "vulnerability.minimums")
    if _cost_place(spec):
        if has_minimums:
            yield (
                "vulnerability.minimums: each asset has its own cost, so they would mean nothing. "
                "Remove them, or the costs."
            )
        for row, entry in enumerate(spec.infrastructure or ()):
            if entry.cost is None:
                yield f"{entry.place(row)}: cost: others have one. Give one for each, or for none."
    elif not has_minimums and (spec.roster or spec.infrastructure or spec.population):
        yield (
            "vulnerability.minimums: nothing says what a project costs. Give a cost for each "
            "level here, or each asset's own as roster.cost or an [[infrastructure]]'s cost."
        )


def _groups(inventory: Inventory, column: str) -> tuple[Ints, list[str]]:
    """Case and spacing set no groups apart, and an asset with an empty cell stands alone."""
    kept = {folded(header): cells for header, cells in inventory.kept.items()}
    cells = kept.get(folded(column), inventory.operators if folded(column) == "operator" else None)
    if cells is None:
        raise InputError(
            f"grant.cap.column: there is no column {shown(column)}. Name a column of the roster, "
            'or "operator" if the assets have operators.'
        )
    numbers: dict[str | int, int] = {}
    names, groups = list[str](), list[int]()
    for row, cell in enumerate(cells):
        groups.append(numbers.setdefault(folded(cell) or row, len(numbers)))
        if len(numbers) > len(names):
            names.append(cell.strip())
    return np.array(groups), names
