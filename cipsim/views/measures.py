"""The measures of a result, as its record describes them, and those that studies derive."""

from collections.abc import Callable, Iterable, Mapping
from functools import partial
from typing import Any

from cipsim.findings import Findings
from cipsim.negotiation.grant_measures import OF_GRANTS
from cipsim.negotiation.measures import (
    RESERVED_NAMES,
    YEARS_MEASURES,
    Caught,
    InspectionCost,
    Inspections,
    describe_measures,
)
from cipsim.negotiation.registry import BUILT_IN
from cipsim.views.blocks import Row
from cipsim.views.prices import at_own_prices
from cipsim.views.wording import (
    MISSING,
    estimate,
    in_points,
    is_missing,
    number,
    percent,
    three_decimals,
)

_BUILT_IN = describe_measures({cls.name: cls() for cls in BUILT_IN if cls.kind == "measure"})
OF_INSPECTIONS = [cls.name for cls in (Inspections, Caught, InspectionCost)]
_RESERVED = _BUILT_IN.keys() & RESERVED_NAMES.split()
_LEADING = ("cc_utility", "coverage", "owner_utility")
_MEANINGS = {
    "gini": "The Gini index is 0 if all assets get the same, and near 1 if one gets everything.",
    "mismatched": (
        "A contract is mismatched if it was meant for a vulnerability other than the true one."
    ),
}
ATTACK_EXPLAINED = (
    "An asset's open risk is the part of its risk that is left unprotected. The loss to the "
    "attacker is the open risk that it can expect at its target: the greatest if it chooses, and "
    "otherwise the mean. Lower is better."
)
_RATIO, _MINUS = "ratio_to_", "_minus_"


class Measures:
    """Names may also be derived ones, such as `ratio_to_equal` and `coverage_minus_equal`."""

    def __init__(self, source: Findings | Mapping[str, Any]) -> None:
        """From a result, or from its facts."""
        facts = source if isinstance(source, Mapping) else source.facts()
        recorded = facts.get("measure_info") or {}
        self._info: Mapping[str, Mapping[str, str]] = recorded or _BUILT_IN
        # A user's measure may have the name of a built-in one that came later.
        built_in = {name for name, info in recorded.items() if info == _BUILT_IN.get(name)}
        users = [name for name in recorded if name not in built_in and name not in _RESERVED]
        self.has_attacker = "attack_loss" in built_in
        self.has_years = recorded.get("open_risk") == YEARS_MEASURES["open_risk"]
        self.is_grant = bool(recorded) and "cc_utility" not in recorded
        # What every table of means shows.
        usual = ("coverage", *OF_GRANTS) if self.is_grant else _LEADING
        self.leading = ["attack_loss", *usual] if self.has_attacker else [*usual]
        if "owner_payments" in built_in and at_own_prices(facts) and not self.is_grant:
            self.leading.append("owner_payments")
        self.leading += [name for name in users if name not in self.leading]
        self.names = list(dict.fromkeys([*self.leading, *self._info]))

    def label(self, name: str) -> str:
        if name in self._info:
            return self._info[name]["label"]
        if name.startswith(_RATIO):
            return f"{self.label('cc_utility')} ÷ {name.removeprefix(_RATIO)}'s"
        own, minus, other = name.partition(_MINUS)
        return f"{self.label(own)} − {other}'s" if minus else name.replace("_", " ")

    def explained(self, names: Iterable[str]) -> str:
        """What those of these measures mean whose labels do not say it."""
        return " ".join(_MEANINGS[name] for name in names if name in _MEANINGS)

    def is_share(self, name: str) -> bool:
        return self._format(name if name in self._info else name.split(_MINUS)[0]).endswith("%")

    def word(self, name: str) -> Callable[[Any], str]:
        if name not in self._info:
            if name.startswith(_RATIO):
                return three_decimals
            return in_points if self.is_share(name) else number
        spec = self._format(name)
        return {"": number, ".1%": percent}.get(spec) or partial(_formatted, spec)

    def means(self, names: list[str]) -> dict[str, Callable[[Row], str]]:
        """Columns of mean ± interval, for a table whose rows have `NAME_mean` and `NAME_high`."""
        labels = [self.label(name) for name in names]
        return {
            label if labels.count(label) == 1 else name: partial(
                estimate, name=name, style=self.word(name)
            )
            for name, label in zip(names, labels, strict=True)
        }

    def _format(self, name: str) -> str:
        return self._info[name]["format"] if name in self._info else ""


def _formatted(spec: str, value: Any) -> str:
    return MISSING if is_missing(value) else format(float(value), spec)
