"""What was drawn at random for a result. Each stream of scenario/streams.py has its place here."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np

from cipsim.findings import Findings
from cipsim.plural import counted
from cipsim.scenario.axes import AXES
from cipsim.studies.store.loading import StoredResults
from cipsim.views.blocks import Block
from cipsim.views.casts import Cast, behaviours, casts, mechanisms, plug_ins
from cipsim.views.knowledge import is_calibrated
from cipsim.views.wording import listed, percent

_WITHOUT_MENUS = {"equal", "proportional", "claims", "informed"}


def account(results: StoredResults, by_study: Sequence[str]) -> list[Block]:
    everyone, seed = casts(results), results.manifest.get("seed")
    drawn = [*_population(results, everyone), *_conduct(results, everyone)]
    if drawn and (replicates := results.options().get("replicates", 1)) > 1:
        drawn.append(f"All of the above anew for each of the {replicates:,} replicates.")
    drawn += by_study
    unknown = list(_unrecorded(results, everyone))
    if drawn:
        lead = f"These were drawn at random, from seed {seed}. They are not facts:"
        return [lead, drawn, *unknown]
    nothing = "No rating, true level or choice of behaviour was drawn at random"
    return [f"{nothing}{' by the scenario' * bool(unknown)}.", *unknown]


def caveat(results: Findings) -> str:
    """For the top of a page about one population."""
    if not isinstance(results, StoredResults):
        return ""
    everyone = casts(results)
    if any(_true_levels(results, everyone[0])):
        what = "True levels that nobody knows were"
    elif any(_conduct(results, everyone)):
        what = "What some owners do was"
    else:
        return ""
    return f"{what} drawn at random, so this is one possible outcome. Another seed gives another."


def _population(results: StoredResults, everyone: list[Cast]) -> Iterator[str]:
    counts: Counter[str] = Counter()
    for cast in everyone:
        if "population" in cast.keys:
            counts["Every rating, from the levels' shares (equal, where none are given)."] += 1
        if results.kind != "solve":  # which stops before true levels matter
            counts.update(_true_levels(results, cast))
    for sentence, count in counts.items():
        is_everywhere = count == len(everyone)
        yield sentence if is_everywhere else f"At some points, {sentence[0].lower()}{sentence[1:]}"


def _true_levels(results: StoredResults, cast: Cast) -> Iterator[str]:
    """A draw from a certain belief leaves nothing to chance, and is not counted."""
    keys = cast.keys
    basis = "the center's beliefs" if is_calibrated(keys) else "the ratings' true accuracy"
    for axis, letter in zip(AXES, "pq", strict=True):
        if len(keys[axis]["weights"]) == 1:
            continue
        if results.kind == "run":
            beliefs = results.table("beliefs")
            is_certain = beliefs.filter(regex=rf"^{letter}\d+$").max(axis=1) == 1
            is_drawn = list(beliefs[f"true_{axis}_drawn"] & ~(is_certain & is_calibrated(keys)))
        elif "infrastructure" in keys:
            entries = keys["infrastructure"]
            is_drawn = [f"true_{axis}" not in one and max(one[letter]) < 1 for one in entries]
        else:
            if not _are_levels(cast.given_levels.get(axis, {""}), keys[axis]):
                unless = ", unless its row gives it or makes it certain" * ("roster" in keys)
                yield f"The true {axis} of every infrastructure, from {basis}{unless}."
            continue
        if count := sum(is_drawn):
            who = f"{count:,} of {counted(len(is_drawn), 'infrastructure')}"
            who = "every infrastructure" if all(is_drawn) else who
            yield f"The true {axis} of {who}, from {basis}."


def _are_levels(cells: set[str], axis: Mapping[str, Any]) -> bool:
    numbers = range(1, len(axis["weights"]) + 1)
    labels = (str(one) for label in axis.get("labels", ()) for one in np.atleast_1d(label))
    return cells <= {*labels, *map(str, numbers), *(f"{level}.0" for level in numbers)}


def _conduct(results: StoredResults, everyone: list[Cast]) -> Iterator[str]:
    if mixed := [cast for cast in everyone if len(cast.dealt) > 1]:
        shares = []
        for name in dict.fromkeys(name for cast in mixed for name in cast.shares):
            values = [cast.shares.get(name, 0) for cast in everyone]
            if max(values) and name != "truthful":
                ends = dict.fromkeys(map(percent, (min(values), max(values))))
                shares.append(f"{' to '.join(ends)} {name}")
        named = " that name no behaviour" * any(cast.named for cast in mixed)
        yield f"Which owners behave how: {listed(shares)}; the rest{named} are truthful."
    if mechanisms(results) - _WITHOUT_MENUS and "noisy" in behaviours(results, everyone):
        yield "Each pick that a noisy owner makes from a menu."
    if results.options().get("rule") == "hedge":
        yield "The type that each learner acts as in each negotiation, from Hedge's odds so far."


def _unrecorded(results: StoredResults, everyone: list[Cast]) -> Iterator[str]:
    if own := plug_ins(mechanisms(results) | behaviours(results, everyone)):
        yield (
            f"Plug-in code ({listed(own)}) may make draws of its own, such as an order or a pick. "
            "The folder does not record them."
        )
    if results.options().get("regret") == "mimic":
        yield (
            "Where an audit would pass its limit on work, it draws a sample of the owners, and "
            "that run's regret is an estimate."
        )
