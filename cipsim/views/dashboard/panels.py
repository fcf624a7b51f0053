"""What the page shows of a negotiation at one step, as text that is ready to print."""

from typing import Any

from cipsim.negotiation.record import Phase
from cipsim.negotiation.result import Result
from cipsim.plural import counted
from cipsim.theory.parameters import TOLERANCE
from cipsim.views.reasons import round_story
from cipsim.views.wording import number, percent, printable

MOST_ROWS = 30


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
    """Each beside its value under equal allocation."""
    own, equal = _measures(now), _measures(now.equal)
    return {name: {"value": own[name], "equal": equal[name]} for name in own}


def owners(now: Result, search: str) -> dict[str, Any]:
    """The first few infrastructures whose name holds `search`."""
    table, wanted = now.infrastructures, search.strip().casefold()
    found = table[[wanted in name.casefold() for name in now.population.names]]
    rows = [
        {
            "row": row,
            "name": printable(one["name"]),
            "cells": [
                f"({one['true_vulnerability']}, {one['true_criticality']})",
                one["behaviour"],
                one["status"],
                *(number(one[column]) for column in ("level", "resources", "utility")),
                "yes" if one["protected"] else "no",
            ],
        }
        for row, one in found.head(MOST_ROWS).to_dict("index").items()
    ]
    note = f"The first {len(rows)} of {len(found):,}. Search for others." * (len(found) > len(rows))
    return {"rows": rows, "note": note if rows else "No name holds that text."}


def _measures(run: Result) -> dict[str, str]:
    return {
        "cc_utility": number(run.cc_utility),
        "coverage": percent(run.coverage),
        "owner_utility": number(run.owner_utility),
        "spent": number(run.spent),
    }


def _story(now: Result) -> str:
    phase, size = now.steps_done[-1].phase, now.scenario.size
    if phase is Phase.DECLARATION:
        return f"The center announces a budget of {number(now.budget)}."
    if phase is Phase.REQUEST:
        return f"Asking for protection: {now.still_in.sum():,} of {counted(size, 'owner')}."
    if phase is Phase.SIGN:
        signed, protected = (now.outcome.levels > 0).sum(), now.outcome.protected.sum()
        return f"Of {counted(size, 'infrastructure')}: {signed:,} signed, {protected:,} protected."
    plan, one = now.plans[-1].kind, now.history.to_dict("records")[-1]
    menu = now.menus[now.menus["round"] == now.rounds]
    who = f"{one['admitted']:,} of {one['considered']:,}"
    if not one["admitted"] or (phase is Phase.ACCEPT and plan == "menu"):
        is_over = now.spent > now.budget * (1 + 2 * TOLERANCE)
        warning = " These picks would cost more than the budget." * is_over
        return round_story(one, menu, now.scenario.spec.learning) + warning
    if plan == "visits":
        if phase is Phase.ACCEPT:
            return f"The center had a menu for {who}, and {one['refused']:,} refused."
        return "The center will visit the owners one at a time. Each pick is final."
    if plan != "menu":
        return f"The center assigns resources to {who}, who have no choice."
    if phase is Phase.SOLVE:
        amounts = ", ".join(map(number, menu["resources"]))
        return f"The center admits {who}, and designs a menu of {amounts}."
    if one["deadline"]:
        return "The deadline: each admitted owner sees only the contract meant for it."
    return "Each admitted owner sees the whole menu, and which contract is meant for it."
