"""What the center assumes about owners and protection, beside what is true, in words."""

from collections.abc import Iterator
from typing import NamedTuple

from cipsim.findings import Findings
from cipsim.plural import listed
from cipsim.theory.protection import Protection
from cipsim.theory.world import World
from cipsim.views.blocks import Table
from cipsim.views.grant_assumptions import about_owners
from cipsim.views.sources import inputs_of, setting, swept_keys

_SWEPT = "swept"
_LABELS = {
    "beta": "β",
    "beta_spread": "the spread of β",
    "curvature": "the curvature",
    "protection": "the curve of protection",
}


class _Assumption(NamedTuple):
    label: str
    assumed: str
    true: str
    in_paper: str


def counts_partly(result: Findings) -> bool:
    """Whether an amount below the minimum truly removes some of an asset's risk."""
    inputs = inputs_of(result)
    return inputs is not None and inputs.truth.protection.curve != "step"


def departures(result: Findings) -> str:
    """How the setting differs from the paper's, in which the center is right. Often nothing."""
    if (inputs := inputs_of(result)) and inputs.grant:
        return about_owners(result, inputs)
    found = [one for one in _assumptions(result) if one.true != _SWEPT]
    wrong = [
        f"{one.label} is {one.true}, "
        + (
            "whatever the center assumes"
            if one.assumed == _SWEPT
            else f"but the center assumes {one.assumed}"
        )
        for one in found
        if one.true != one.assumed
    ]
    known = [
        f"{one.label} is {one.true}" for one in found if one.assumed == one.true != one.in_paper
    ]
    sentences = []
    if wrong:
        sentences.append(f"In truth {'; '.join(wrong)}.")
    if known:
        sentences.append(f"As the center assumes, {listed(known)}.")
    if counts_partly(result) and any(one.label == _LABELS["protection"] for one in found):
        sentences.append("So an amount below the minimum protects in part, and counts in coverage.")
    return " ".join(sentences)


def assumed_and_true(result: Findings) -> Table:
    rows = [[one.label, one.assumed, one.true] for one in _assumptions(result)]
    note = (
        "Owners' choices and every score follow what is true. A mechanism is told only what the "
        "center assumes, unless it is a benchmark that knows the true types."
    )
    return Table(["about", "the center assumes", "true"], rows, len(rows), note)


def _assumptions(result: Findings) -> Iterator[_Assumption]:
    if not (inputs := inputs_of(result)):
        return
    swept, given = swept_keys(result), inputs.to_dict().get("truth", {})

    def is_swept(key: str) -> bool:
        return any(
            f"{a}.".startswith(f"{b}.") for one in swept for a, b in [(one, key), (key, one)]
        )

    worlds = inputs.assumed, inputs.truth, World(inputs.assumed.beta)
    for key, label in _LABELS.items():
        assumed, true, in_paper = (_in_words(getattr(world, key)) for world in worlds)
        if is_swept(key):
            assumed, true = _SWEPT, true if key in given else _SWEPT
        yield _Assumption(label, assumed, _SWEPT if is_swept(f"truth.{key}") else true, in_paper)


def _in_words(value: float | Protection) -> str:
    if not isinstance(value, Protection):
        return setting(value)
    if value.curve == "exponential":
        return f"exponential ({setting(100 * value.at_minimum)}% at the minimum)"
    return "a step" if value.curve == "step" else value.curve
