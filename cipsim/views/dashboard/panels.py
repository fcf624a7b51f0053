"""What the page shows of a negotiation at one step, as text that is ready to print."""

from typing import Any

from cipsim.findings import records
from cipsim.negotiation.record import Phase
from cipsim.negotiation.result import Result
from cipsim.plural import counted
from cipsim.theory.parameters import TOLERANCE
from cipsim.views.assets import Assets
from cipsim.views.blocks import Entry, table
from cipsim.views.lookup import entries
from cipsim.views.measures import OF_INSPECTIONS, Measures
from cipsim.views.reasons import round_story
from cipsim.views.wording import capitalised, number, printable

_MOST_LISTED = 30


def timeline(now: Result, final: Result) -> dict[str, Any]:
    done = now.steps_done
    return {
        "step": len(done),
        "steps": len(final.steps_done),
        "phase": done[-1].phase if done else None,
        "round": now.rounds,
        "story": _story(now) if done else "Nothing has happened yet. Press Step or Play.",
    }


def measures(now: Result) -> dict[str, dict[str, str]]:
    """Each beside its value under the baselines."""
    facts, scenario = now.facts(), now.scenario
    known = Measures(facts)
    names = ["cc_utility", "coverage", "owner_utility", "spent", *known.leading]
    if scenario.inventory.exposure is not None or scenario.spec.exclusion == "risk":
        names += ["protected_risk", "worst_unprotected"]
    if scenario.inspection:
        names += OF_INSPECTIONS
    tiles = {}
    for name in names:
        own, equal, ranked = (
            known.word(name)(one[name]) for one in (facts, facts["equal"], facts["ranked"])
        )
        tiles[name] = {
            "label": printable(capitalised(known.label(name))),
            "value": own,
            "beside": "" if name in OF_INSPECTIONS else f"{equal} if equal\n{ranked} if ranked",
        }
    return tiles


def owners(now: Result, search: str, focus: int) -> dict[str, Any]:
    """The first few assets whose name holds `search`, and the look-up of the `focus`."""
    assets, wanted = Assets(now), search.strip().casefold()
    everyone = now.infrastructures.assign(row=now.infrastructures.index)
    found = everyone[[wanted in name.casefold() for name in now.population.names]]
    optional = ("scale", "exposure", "required", "fine")
    listing = table(
        found,
        {"Rating and type": lambda one: "\n".join(assets.rating_then_type(one))}
        | {"Behaviour": "behaviour", "Status": "status"}
        | {"Level": lambda one: printable(assets.levels.name(one["level"]))}
        | {name.capitalize(): name for name in ("resources", "utility", "protected", "risk")}
        | {name.capitalize(): name for name in optional if name in found},
        most=_MOST_LISTED,
    )
    shown = found["row"].head(_MOST_LISTED).tolist()
    own, *others = entries(now, [focus, *shown])
    rows = [
        {"row": row, "name": printable(entry.name), "cells": cells, "why": _text(entry, "Why")}
        for row, cells, entry in zip(shown, listing.rows, others, strict=True)
    ]
    note = "" if rows else "No name holds that text."
    if len(found) > len(rows):
        note = f"The first {len(rows)} of {len(found):,}. Search for others."
    [owner] = records(everyone.iloc[[focus]])
    return {
        "owners": {"rows": rows, "note": note},
        "columns": ["Name", *listing.headers],
        "entry": {
            "who": f"{printable(own.name)}: {'; '.join(assets.rating_then_type(owner))}.",
            "title": printable(f"{own.name}. {own.outcome}"),
            "facts": [
                (heading, _text(own, heading)) for heading in own.facts if own.facts[heading]
            ],
        },
    }


def _text(entry: Entry, heading: str) -> str:
    return printable(" ".join(entry.facts[heading]))


def _story(now: Result) -> str:
    phase, size = now.steps_done[-1].phase, now.scenario.size
    if phase is Phase.DECLARATION:
        return f"The center announces a budget of {number(now.budget)}."
    if phase is Phase.REQUEST:
        return f"Asking for protection: {now.still_in.sum():,} of {counted(size, 'owner')}."
    if phase is Phase.SIGN:
        signed, protected = (now.outcome.levels > 0).sum(), now.outcome.protected.sum()
        return f"Of {counted(size, 'asset')}: {signed:,} signed, {protected:,} protected."
    one = records(now.history)[-1]
    if one["plan"] == "visits" and phase is not Phase.ACCEPT:
        return "The center will visit the owners one at a time. Each pick is final."
    if one["plan"] == "menu" and one["admitted"] and phase is Phase.OFFER:
        if one["deadline"]:
            return "The deadline: each admitted owner sees only the contract meant for it."
        return "Each admitted owner sees the whole menu, and which contract is meant for it."
    is_over = now.outcome.resources.sum() > now.budget * (1 + 2 * TOLERANCE)
    warning = " These picks would cost more than the budget." if is_over else ""
    return printable(round_story(now, one["round"])) + warning
