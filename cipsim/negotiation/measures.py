"""The measures of a negotiation. Each class here is in every result, table and figure."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from math import isfinite
from numbers import Real
from typing import Any, ClassVar

import numpy as np

from cipsim.errors import InputError, shown
from cipsim.negotiation.options import name_of
from cipsim.negotiation.record import Record
from cipsim.theory.attack import attack_loss
from cipsim.theory.beliefs import expectation

# Measures, columns and keys that every result has. A measure added later must give way instead.
RESERVED_NAMES = """rounds cc_utility objective owner_utility coverage spent mismatched gini
    protected_risk worst_unprotected inspections caught inspection_cost total_regret gainers
    ratio_to_equal point replicate replicates mechanism seed budget format kind size equal ranked
    history menus infrastructures parameters levels inspection measure_info rule order used_chance
    warnings kept informed plan unserved_required required_budget ties tied required
    required_protected notes assumed truth attacker target target_row own_prices"""

# What a batch adds for a scenario with [years], as `describe_measures` would give it.
YEARS_MEASURES = {"open_risk": {"label": "discounted open risk", "format": ""}}


class Measure(ABC):
    """One number for each negotiation. `format` is a format specification, such as ".1%"."""

    kind: ClassVar[str] = "measure"
    name: ClassVar[str]
    label: ClassVar[str] = ""  # by default, the name in words
    format: ClassVar[str] = ""  # by default, as many digits as suit the number

    @abstractmethod
    def value(self, result: Any) -> float:
        """From a `Result`, whose tables and other measures it may read."""


class Rounds(Measure):
    name, label = "rounds", "rounds"

    def value(self, result: Record) -> int:
        return len(result.rounds_done)


class CenterUtility(Measure):
    name, label = "cc_utility", "center's utility"

    def value(self, result: Record) -> float:
        return result.outcome.cc_utility


class Objective(Measure):
    name, label = "objective", "center's expected utility"

    def value(self, result: Record) -> float:
        outcome, parameters = result.outcome, result.programme.parameters
        if outcome.has_own_prices:
            importance = expectation(result.last_beliefs, parameters.importance)
            return float((importance * (outcome.payments - outcome.resources)).sum())
        # The paper's objective, in which each type pays the rate of its own level.
        coefficients = expectation(result.last_beliefs, parameters.unit_worth)
        return float((coefficients * outcome.resources).sum())


class OwnerUtility(Measure):
    name, label = "owner_utility", "owners' utility"

    def value(self, result: Record) -> float:
        return result.outcome.owner_utility


class Coverage(Measure):
    name, label, format = "coverage", "coverage", ".1%"

    def value(self, result: Record) -> float:
        return result.outcome.coverage


class Spent(Measure):
    name, label = "spent", "spent"

    def value(self, result: Record) -> float:
        return float(result.outcome.outlays.sum())


class Mismatched(Measure):
    name, label, format = "mismatched", "mismatched contracts", ".1%"

    def value(self, result: Record) -> float:
        levels = result.outcome.levels
        truth = result.programme.parameters.type_levels[result.population.true_types]
        wrong = np.count_nonzero((levels != truth) & (levels > 0))
        return int(wrong) / max(int(np.count_nonzero(levels)), 1)


class Gini(Measure):
    name, label, format = "gini", "Gini", ".2f"

    def value(self, result: Record) -> float:
        outlays = result.outcome.outlays
        size, total = len(outlays), outlays.sum()
        if total == 0:
            return 0.0
        # Summing the gaps between neighbours makes an equal split exactly 0.
        rising, below = np.sort(outlays), np.arange(1, size)
        return float(((rising[1:] - rising[:-1]) * below * below[::-1]).sum() / (size * total))


class ProtectedRisk(Measure):
    name, label = "protected_risk", "protected risk"

    def value(self, result: Record) -> float:
        return result.outcome.protected_risk


class WorstUnprotected(Measure):
    name, label = "worst_unprotected", "worst unprotected risk"

    def value(self, result: Record) -> float:
        return float(result.outcome.open_risks.max())


class Inspections(Measure):
    name, label = "inspections", "inspections"

    def value(self, result: Record) -> int:
        return len(result.inspected)


class Caught(Measure):
    name, label = "caught", "owners caught"

    def value(self, result: Record) -> int:
        return sum(one.caught for one in result.inspected)


class InspectionCost(Measure):
    name, label = "inspection_cost", "cost of inspections"

    def value(self, result: Record) -> float:
        return sum((one.cost for one in result.inspected), 0.0)


class OwnerPayments(Measure):
    name, label = "owner_payments", "owners' payments"

    def value(self, result: Record) -> float:
        return float(result.outcome.payments.sum())


class AttackLoss(Measure):
    """Only with an attacker. It is the mean over the attacker's luck, whatever its target was."""

    name, label = "attack_loss", "loss to the attacker"

    def value(self, result: Record) -> float:
        assert result.population.strategic is not None
        return attack_loss(result.outcome.open_risks, result.population.strategic)


COUNTS = (Rounds.name, Inspections.name, Caught.name)  # whole numbers, in tables of runs


def make_measure(cls: Any) -> Measure:
    who = f"the measure {name_of(cls)!r}"
    if cls.__abstractmethods__:
        raise InputError(f"{who} has no value(self, result). Define it.")
    try:
        measure: Measure = cls()
        format(0.5, measure.format)
    except (TypeError, ValueError) as error:
        raise InputError(
            f"{who} cannot be made ({error}). Give it a constructor without arguments, and a "
            "format such as '.1%' or none."
        ) from None
    return measure


def value_of(measure: Measure, result: Record) -> float:
    value = measure.value(result)
    if type(value) in (int, float) and isfinite(value):
        return value
    if isinstance(value, Real | np.bool_) and isfinite(value):
        return float(value)
    raise InputError(
        f"the measure {measure.name!r} gave {shown(value)}. Make it return one finite number."
    )


def describe_measures(measures: Mapping[str, Measure]) -> dict[str, dict[str, str]]:
    """What a result stores, so that its views need no plug-in."""
    return {
        name: {"label": str(one.label or name.replace("_", " ")), "format": one.format}
        for name, one in measures.items()
    }
