"""What figures and pages are made from: a result or its folder, and its scenario's keys."""

import os
import re
from collections.abc import Mapping
from typing import Any

from cipsim.errors import InputError, shown
from cipsim.findings import Findings
from cipsim.scenario.inputs import Inputs
from cipsim.studies.store.loading import StoredResults, load_results
from cipsim.views.wording import MISSING

Source = Findings | str | os.PathLike[str]


def opened(source: Source, *kinds: str) -> Findings:
    """The findings, which must be of one of these kinds."""
    wanted = " or ".join(kinds)
    if isinstance(source, str | os.PathLike):
        source = load_results(source)
    if not isinstance(source, Findings):
        raise InputError(
            f"figure: {shown(source)} is not a result. Give a result of {wanted}, or its folder."
        )
    if source.kind not in kinds:
        raise InputError(
            f"figure: it cannot be drawn from a result of {shown(source.kind)}. "
            f"Give a result of {wanted}, or its folder."
        )
    return source


def inputs_of(findings: Findings) -> Inputs | None:
    """The scenario, but for what its plug-ins' names stand for: a folder is read without them."""
    if isinstance(findings, StoredResults):
        return findings.inputs
    return getattr(findings, "scenario", None)


def is_grant(findings: Findings) -> bool:
    inputs = inputs_of(findings)
    return inputs is not None and inputs.grant is not None


def of_contracts(findings: Findings) -> Findings:
    """For a figure that has no meaning in a grant programme."""
    if is_grant(findings):
        raise InputError(
            "figure: it shows contracts, and a grant programme has none. Draw `cost_shares`."
        )
    return findings


def plug_ins_of(findings: Findings) -> list[str]:
    return findings.plug_ins if isinstance(findings, StoredResults) else []


def is_priced_by_bids(findings: Findings) -> bool:
    """Whether this is a run in which an owner's offer followed from its own bid."""
    return findings.kind == "run" and bool(findings.table("infrastructures")["bid"].notna().any())


def swept_keys(findings: Findings) -> list[str]:
    return list(findings.facts()["keys"]) if findings.kind == "batch" else []


class Levels:
    """The levels of a result's scenario, by their names where they have any."""

    def __init__(self, findings: Findings) -> None:
        inputs = inputs_of(findings)
        assert inputs
        self._names = inputs.level_names

    def name(self, level: int | None, axis: str = "vulnerability") -> str:
        """`Fair`, or `2`."""
        return self._names[axis][level - 1].removeprefix("level ") if level else MISSING

    def level(self, level: int) -> str:
        """`level Fair`, as a contract is called."""
        return f"level {self.name(level)}"

    def condition(self, level: int) -> str:
        """`Fair`, or `level 2`, where it stands alone."""
        return self._names["vulnerability"][level - 1]

    def type(self, vulnerability: int, criticality: int) -> str:
        """`(Fair, High)`, for a table."""
        return f"({self.name(vulnerability)}, {self.name(criticality, 'criticality')})"

    def true_type(self, row: Mapping[Any, Any]) -> str:
        return self.type(row["true_vulnerability"], row["true_criticality"])

    def named_in(self, strategy: str | None) -> str:
        """`acts as (Fair, High)` for `acts as (2, 3)`."""
        pairs = r"\((\d+), (\d+)\)"
        return re.sub(pairs, lambda pair: self.type(*map(int, pair.groups())), strategy or "")

    def in_words(self, vulnerability: int, criticality: int) -> str:
        return (
            f"vulnerability {self.name(vulnerability)} and "
            f"criticality {self.name(criticality, 'criticality')}"
        )


def decider(inputs: Inputs) -> str:
    """What a sentence calls the one who shares the budget."""
    return "programme" if inputs.grant else "center"


def setting(value: Any) -> str:
    """A scenario key's value, in full and as a file would give it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {setting(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(setting, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
