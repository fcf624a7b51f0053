"""What a grant programme's result rests on, without the keys of contracts that it never reads."""

from typing import Any

from cipsim.findings import Findings
from cipsim.negotiation.grants.wording import share
from cipsim.scenario.inputs import Inputs
from cipsim.scenario.schema import defaults
from cipsim.views.sources import setting, swept_keys

_OF_CONTRACTS = ("constraints", "exclusion", "learning", "max_rounds", "ic_margin", "confirm")
_OF_SIMULATIONS = """beta_spread curvature truth behaviours attacker measures years inspection
    default_mechanism grant.typical_bid roster.true_accuracy"""
_SPREAD = "how much owners differ in the share that they would pay"
# A name and a meaning for the keys whose own speak of contracts.
IN_WORDS = {
    "budget": ("budget", "the money for all grants together"),
    "protection.curve": ("protection.curve", "how the risk removed grows with the work done"),
    "truth.protection.curve": ("truth.protection.curve", "how it really grows"),
    "beta_spread": ("spread of bids", _SPREAD),
    "truth.beta_spread": ("true spread of bids", _SPREAD),
}


def grant_keys(inputs: Inputs) -> dict[str, Any]:
    """As given, with the defaults that count."""
    assert inputs.grant
    keys = inputs.to_dict() | defaults(inputs.spec)
    keys["grant"] |= {"most_share": inputs.grant.terms.most_share}
    if inputs.assumed.protection.curve != "exponential":
        keys.get("protection", {}).pop("at_minimum", None)
    return {key: value for key, value in keys.items() if key not in _OF_CONTRACTS}


def is_unused(result: Findings, key: str) -> bool:
    """Real awards read nothing that only describes made-up owners."""
    tables = tuple(f"{one}." for one in _OF_SIMULATIONS.split())
    return result.kind == "awards" and f"{key}.".startswith(tables)


def is_left_out(inputs: Inputs, axis: str) -> bool:
    """A programme may do without an axis, which then has one level of no name and no weight."""
    given = getattr(inputs.spec, axis)
    is_plain = not given.labels and not getattr(given, "minimums", None)
    return is_plain and tuple(given.risks or given.weights) == (1,)


def level_columns(result: Findings, inputs: Inputs) -> dict[str, str]:
    """The keys of an axis that count, with their headers."""
    columns = {"risks": "risks", "shares": "how common"}
    if inputs.inventory.cost is None:
        columns["minimums"] = "cost of a project"
    if result.kind != "awards":
        columns["weights"] = "weight of bids"
    return columns


def about_owners(result: Findings, inputs: Inputs) -> str:
    """A simulation's findings hold only for owners like these."""
    swept = {key.rpartition(".")[2] for key in swept_keys(result)}
    if result.kind == "awards" or not (inputs.grant and inputs.grant.typical_bid):
        return ""
    truth, sentences = inputs.truth, []
    if "typical_bid" not in swept:
        typical = share(inputs.grant.typical_bid / truth.beta)
        sentences.append(
            f"The owners are simulated: a typical one would pay {typical} of the cost."
        )
    if truth.beta_spread and "beta_spread" not in swept:
        sentences.append(f"Their bids have a spread of {setting(truth.beta_spread)}.")
    if truth.protection.curve != "step" and "curve" not in swept:
        sentences.append(f"Partial work protects in part, on the {truth.protection.curve} curve.")
    return " ".join(sentences)


def drawn_for_awards(result: Findings, inputs: Inputs) -> str:
    if inputs.spec.ties == "row":
        return "Nothing was drawn at random."
    return (
        f"Nothing was drawn at random but the lots for ties, from seed {result.facts()['seed']}. "
        "The table of awards records each, and the lower lot is served first."
    )
