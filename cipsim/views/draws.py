"""What was drawn at random for a result. Each stream of scenario/streams.py has its place here."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import suppress

from cipsim.errors import InputError
from cipsim.findings import Findings
from cipsim.plural import counted, listed
from cipsim.scenario.axes import AXES
from cipsim.scenario.inputs import Inputs
from cipsim.scenario.schema import SOURCES
from cipsim.views.blocks import Block
from cipsim.views.grant_assumptions import drawn_for_awards
from cipsim.views.sources import decider, inputs_of, plug_ins_of, swept_keys
from cipsim.views.wording import percent

_MOST_VARIANTS = 50
_KEYS_THAT_DRAW = ("behaviours", "beta_spread", "truth", "ties", *SOURCES)
_TIES = "Where assets tie, lots drawn from the seed decide among them."
_LOTS = "The mechanism's own lots, such as who is inspected or what a lottery gives."


def what_was_drawn(result: Findings, by_study: Sequence[str]) -> list[Block]:
    """`by_study` is what this kind of result draws beyond its scenario."""
    variants, options = list(_variants(result)), result.options()
    if result.kind == "awards":
        return [drawn_for_awards(result, variants[0])]
    drawn = [*_population(result, variants), *_conduct(result, variants)]
    if drawn and (replicates := options.get("replicates", 1)) > 1:
        drawn.append(f"All of the above anew for each of the {replicates:,} replicates.")
    drawn += by_study
    unknown = list(_unrecorded(result))
    has_lots = any(inputs.spec.ties != "row" for inputs in variants)
    # Only some kinds of result record whether there was a tie.
    ties = [_TIES] if has_lots and result.facts().get("tied", True) else []
    if drawn:
        lead = f"These were drawn at random, from seed {options.get('seed')}. They are not facts:"
        return [lead, drawn, *ties, *unknown]
    nothing = "No rating, true level or choice of behaviour was drawn at random"
    return [f"{nothing} by the scenario." if unknown else f"{nothing}.", *ties, *unknown]


def caveat(result: Findings) -> str:
    """For the top of a document about one population. Play's figures are means over the lots."""
    variants = list(_variants(result))
    if any(_true_levels(variants[0])):
        what = "True levels were"
    elif variants[0].truth.beta_spread:
        what = "Owners' bids were" if variants[0].grant else "Owners' own values of β were"
    elif result.kind == "run" and result.facts().get("tied") and variants[0].spec.ties == "lottery":
        what = "The lots that settled a tie were"
    elif any(one != _LOTS or result.kind != "play" for one in _conduct(result, variants)):
        what = "Some choices were"
    else:
        return ""
    return f"{what} drawn at random, so this is one possible outcome."


def _variants(result: Findings) -> Iterator[Inputs]:
    """The scenario, or in a batch those of the points that change the owners most."""
    base = inputs_of(result)
    assert base
    keys = [key for key in swept_keys(result) if key.startswith(_KEYS_THAT_DRAW)]
    is_any = False
    if keys:
        points = result.table("points")
        points = points[points["skipped"].isna()].drop_duplicates(keys)
        numbers = points[keys].select_dtypes("number").dropna(axis=1, how="all")
        chosen = {*points.index[:_MOST_VARIANTS], *numbers.idxmin(), *numbers.idxmax()}
        for text in points["settings"][sorted(chosen)]:
            settings = {k: v for k, v in json.loads(text).items() if not _rereads(k)}
            with suppress(InputError):  # valid only with another inventory
                variant, is_any = base.with_settings(settings), True
                yield variant
    if not is_any:
        yield base


def _rereads(key: str) -> bool:
    return key.startswith("roster") and "accuracy" not in key


def _population(result: Findings, variants: list[Inputs]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for inputs in variants:
        if inputs.spec.population:
            counts["Every rating, from the levels' shares (equal, where none are given)."] += 1
        if result.kind != "solve":  # which stops before true levels matter
            counts.update(_true_levels(inputs))
            if inputs.truth.beta_spread:
                own = "bid, around the typical" if inputs.grant else "own β, around the true"
                counts[f"Each owner's {own} one."] += 1
    for sentence, count in counts.items():
        is_everywhere = count == len(variants)
        yield sentence if is_everywhere else f"At some points, {sentence[0].lower()}{sentence[1:]}"


def _true_levels(inputs: Inputs) -> Iterator[str]:
    """A draw from a certain belief leaves nothing to chance, and is not counted."""
    source = inputs.spec.population or inputs.spec.roster
    is_calibrated = not (source and source.true_accuracy)
    basis = f"the {decider(inputs)}'s beliefs" if is_calibrated else "the ratings' true accuracy"
    for axis, is_drawn in zip(AXES, inputs.sampler.is_drawn, strict=True):
        if count := int(is_drawn.sum()):
            who = f"{count:,} of {counted(inputs.size, 'asset')}"
            who = "every asset" if count == inputs.size else who
            yield f"The true {axis} of {who}, from {basis}."


def _conduct(result: Findings, variants: list[Inputs]) -> Iterator[str]:
    named = [set(inputs.inventory.behaviours.values()) for inputs in variants]
    behaviours = [inputs.sampler.distinct_behaviours for inputs in variants]
    if any(len(some) - len(own) > 1 for some, own in zip(behaviours, named, strict=True)):
        tables, shares = [inputs.spec.behaviours for inputs in variants], []
        for name in dict.fromkeys(name for one in tables for name in one if name != "truthful"):
            values = [one[name].share if name in one else 0 for one in tables]
            if max(values):
                ends = dict.fromkeys(map(percent, (min(values), max(values))))
                shares.append(f"{' to '.join(ends)} {name}")
        rest = " that name no behaviour" if any(named) else ""
        yield f"Which owners behave how: {listed(shares)}; the rest{rest} are truthful."
    if result.kind == "solve":
        return
    facts = result.facts()
    mechanisms = list(facts.get("mechanism_info", {}).values()) or [facts]
    is_noisy = any(one.name.casefold() == "noisy" for some in behaviours for one in some)
    if is_noisy and any(one.get("plan") != "assignment" for one in mechanisms):
        yield "Each pick that a noisy owner makes from a menu."
    if any(one.get("used_chance") for one in mechanisms):
        yield _LOTS
    if result.options().get("rule") == "hedge":
        yield "The type that each learner acts as in each negotiation, from Hedge's odds so far."


def _unrecorded(result: Findings) -> Iterator[str]:
    if own := plug_ins_of(result):
        yield (
            f"Plug-in code ({listed(own)}) may make draws of its own, such as an order or a pick. "
            "The folder does not record them."
        )
    if any(map(_rereads, swept_keys(result))):
        yield "Where the sweep reads another inventory, it draws any true levels that it lacks."
    if result.options().get("regret") == "mimic":
        yield (
            "Where an audit would pass its limit on work, it draws a sample of the owners, and "
            "that run's regret is an estimate."
        )
