"""The page's controls: their values, their sliders' ranges, and why some are switched off."""

from math import floor, log10
from typing import Any

from cipsim.negotiation import registry
from cipsim.negotiation.scenario import Scenario
from cipsim.views.dashboard.choices import LIAR_KINDS, budget_key, liars_of, why_fixed
from cipsim.views.dashboard.replays import Replay
from cipsim.views.wording import number

_LIAR_NOTES = {
    "overstate": "They pose as the highest type.",
    "understate": "They pose as the lowest type.",
    "greedy": "They take the most resources, whatever the cost.",
}


def controls(base: Scenario, replay: Replay) -> dict[str, dict[str, Any]]:
    """Ranges come from `base`, so that a slider does not move under the hand."""
    scenario, key = replay.scenario, budget_key(base)
    kind, share = liars_of(scenario)
    kind = next((k for k in LIAR_KINDS if not share and k in scenario.spec.behaviours), kind)
    most = 4 * getattr(base.spec, key)
    step = float(f"1e{floor(log10(most)) - 2}")
    described: dict[str, dict[str, Any]] = {
        "mechanism": {"value": replay.mechanism, "options": registry.names("mechanism")},
        "budget": {
            "value": getattr(scenario.spec, key),
            "range": (step, most, step),
            "note": "In all."
            if key == "budget"
            else f"For each infrastructure: {number(scenario.budget)} in all.",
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
        "seed": {"value": str(replay.seed)},  # a script's numbers would round a long one
    }
    for name, reason in why_fixed(base).items():
        described[name] |= {"disabled": True, "note": reason}
    return described


def _accuracy(scenario: Scenario) -> dict[str, Any]:
    source = scenario.spec.population or scenario.spec.roster
    accuracy = source.accuracy if source else None
    note = "How often the center's ratings are right."
    if accuracy and accuracy.criticality != accuracy.vulnerability:
        note = f"For criticality it is {accuracy.criticality:g}. A change sets both."
    return {"value": accuracy and accuracy.vulnerability, "range": (0, 1, 0.01), "note": note}
