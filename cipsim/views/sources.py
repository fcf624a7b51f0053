"""What figures and pages are made from: a result or its folder, and its scenario's keys."""

import os
from collections.abc import Mapping
from typing import Any

from cipsim.errors import InputError, shown
from cipsim.findings import Findings
from cipsim.studies.store.loading import StoredResults, load_results
from cipsim.theory.parameters import Parameters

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


def scenario_keys(findings: Findings) -> dict[str, Any]:
    """A stored scenario is not loaded, because it may name plug-ins that are not here."""
    if isinstance(findings, StoredResults):
        return findings.scenario_keys()
    scenario = getattr(findings, "scenario", None)
    return dict(scenario.to_dict()) if scenario else {}


def parameters_of(keys: Mapping[str, Any]) -> Parameters:
    vulnerability = keys["vulnerability"]
    return Parameters(
        tuple(vulnerability["weights"]),
        tuple(keys["criticality"]["weights"]),
        tuple(vulnerability["rates"]),
        tuple(vulnerability["minimums"]),
        keys["valuation"],
        keys["beta"],
    )


def setting(value: Any) -> str:
    """A scenario key's value, in full and as a file would give it."""
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key} = {setting(entry)}" for key, entry in value.items()) + "}"
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(setting, value))}]"
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)
