"""What the page shows of a negotiation at one step, as text that is ready to print."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from cipsim.findings import records
from cipsim.negotiation.grants.wording import money
from cipsim.negotiation.record import Phase
from cipsim.negotiation.result import Result
from cipsim.plural import counted, listed
from cipsim.scenario.axes import AXES
from cipsim.theory.parameters import TOLERANCE
from cipsim.views import lookup
from cipsim.views.assets import Assets
from cipsim.views.blocks import Columns, Entry, Row, table
from cipsim.views.documents.grants import common
from cipsim.views.documents.grants import run as grant_run
from cipsim.views.measures import OF_INSPECTIONS, Measures
from cipsim.views.prices import price_notes
from cipsim.views.reasons import round_story
from cipsim.views.wording import capitalised, number, percent, printable

_MOST_LISTED = 30
_MOST_INELIGIBLE = 5


def timeline(now: Result, final: Result) -> dict[str, Any]:
    done = now.steps_done
    return {
        "step": len(done),
        "steps": len(final.steps_done),
        "phase": done[-1].phase if done else None,
        "phases": [one for one in Phase if one is not Phase.ATTACK or now.scenario.spec.attacker],
        "round": now.rounds,
        "story": _story(now) if done else "Nothing has happened yet. Press Step or Play.",
    }


def measures(now: Result, other: Result | None) -> dict[str, dict[str, str]]:
    """Each beside its value under the baselines, and under any other mechanism."""
    facts, scenario = now.facts(), now.scenario
    known = Measures(facts)
    names = [*known.leading, "spent"]
    if other and other.outcome.has_own_prices:
        names.append("owner_payments")
    if scenario.inventory.exposure is not None or scenario.spec.exclusion == "risk":
        names += ["protected_risk", "worst_unprotected"]
    if scenario.inspection:
        names += OF_INSPECTIONS
    others = {other.mechanism: other.measures()} if other else {}
    others |= {name: facts[name] for name in ("equal", "ranked")}
    tiles = {}
    for name in names:
        word = known.word(name)
        beside = [f"{word(values[name])} if {mechanism}" for mechanism, values in others.items()]
        tiles[name] = {
            "label": printable(capitalised(known.label(name))),
            "value": word(facts[name]),
            "beside": "" if name in OF_INSPECTIONS else "\n".join(map(printable, beside)),
        }
    return tiles


def prices(now: Result, other: Result | None) -> str:
    """Who pays at what price, under the mechanisms that `measures` compares."""
    if now.scenario.grant:
        return ""
    compared = [now, now.equal, now.ranked, *([other] if other else [])]
    return price_notes(
        {"mechanism_info": {one.mechanism: one.mechanism_info() for one in compared}}
    )


def owners(now: Result, search: str, focus: int) -> dict[str, Any]:
    """The first few assets whose record holds `search`, and the look-up of the `focus`."""
    assets, wanted = Assets(now), search.strip().casefold()
    everyone = now.infrastructures.assign(row=now.infrastructures.index)
    found = everyone[_holding(wanted, everyone, assets)] if wanted else everyone
    optional = ("scale", "exposure", "required", "fine")
    listing = table(
        found,
        {"Rating and type": lambda one: "\n".join(assets.rating_then_type(one))}
        | {"Behaviour": "behaviour", "Status": "status"}
        | dict(_terms(now))
        | {name.capitalize(): name for name in optional if name in found},
        most=_MOST_LISTED,
    )
    shown = found["row"].head(_MOST_LISTED).tolist()
    entries = grant_run.entries if now.scenario.grant else lookup.entries
    own, *others = entries(now, [focus, *shown])
    rows = [
        {"row": row, "name": printable(entry.name), "cells": cells, "why": _text(entry, "Why")}
        for row, cells, entry in zip(shown, listing.rows, others, strict=True)
    ]
    ineligible = _ineligible(now, wanted)
    note = "" if rows or ineligible else "No asset's record holds that text."
    if len(found) > len(rows):
        note = f"The first {len(rows)} of {len(found):,}. Search for others."
    [owner] = records(everyone.iloc[[focus]])
    return {
        "owners": {"rows": rows, "note": " ".join(filter(None, [note, ineligible]))},
        "columns": ["Name", *listing.headers],
        "entry": {
            "who": f"{printable(own.name)}: {'; '.join(assets.rating_then_type(owner))}.",
            "title": printable(f"{own.name}. {own.outcome}"),
            "facts": [
                (heading, _text(own, heading)) for heading in own.facts if own.facts[heading]
            ],
        },
    }


def _holding(wanted: str, everyone: pd.DataFrame, assets: Assets) -> list[bool]:
    """In a name, a rating, a status, an operator or a kept column."""
    words = everyone.filter(["name", "status", "behaviour", *(f"recorded_{axis}" for axis in AXES)])
    columns = [*(words[name] for name in words), *assets.facts.values()]
    return [
        any(isinstance(cell, str) and wanted in cell.casefold() for cell in cells)
        for cells in zip(*columns, strict=True)
    ]


def _ineligible(now: Result, wanted: str) -> str:
    """The roster's rows of such a name that fail [roster.where], and so are not in the table."""
    rows = now.scenario.inventory.ineligible
    found = [
        f"{name} ({condition}, and it has {f'“{cell}”' if cell else 'nothing there'})"
        for name, condition, cell in zip(rows.names, rows.conditions, rows.cells, strict=True)
        if wanted and wanted in name.casefold()
    ]
    return printable(f"Not eligible: {listed(found, _MOST_INELIGIBLE)}.") if found else ""


def _terms(now: Result) -> Columns:
    """What each asset got, and what that did for it."""
    columns: dict[str, str | Callable[[Row], Any]]
    if now.scenario.grant:
        columns = {header.capitalize(): cell for header, cell in common.TERMS.items()}
    else:
        columns = {"Resources": "resources", "Pays": "reward", "Utility": "utility"}
    if now.bids is not None:
        columns["Bid"] = (lambda one: percent(one["bid"])) if now.scenario.grant else "bid"
    if now.scenario.truth.protection.curve == "step":
        columns["Protected"] = "protected"
    else:
        columns["Protection"] = lambda one: percent(one["protection"])
    return columns | {"Risk": "risk"}


def _text(entry: Entry, heading: str) -> str:
    return printable(" ".join(entry.facts[heading]))


def _story(now: Result) -> str:
    phase, size = now.steps_done[-1].phase, now.scenario.size
    if phase is Phase.DECLARATION:
        return f"The center announces a budget of {number(now.budget)}."
    if phase is Phase.REQUEST:
        return f"Asking for protection: {now.still_in.sum():,} of {counted(size, 'owner')}."
    if now.target_row is not None:
        risks = now.outcome.open_risks
        return printable(
            f"The attacker strikes {now.target}, where {number(risks[now.target_row])} of risk is "
            f"left open. The most at any asset is {number(risks.max())}."
        )
    if now.scenario.grant:
        return _grant_story(now, phase)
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


def _grant_story(now: Result, phase: Phase) -> str:
    if phase is Phase.SOLVE:
        return "The programme weighs the applications."
    if phase is Phase.OFFER:
        return "Its offers go out. What one owner declines can go to another."
    outcome, verb = now.outcome, "signed" if phase is Phase.SIGN else "accepted"
    return (
        f"Grants {verb}: {np.count_nonzero(outcome.resources):,}, for "
        f"{money(outcome.outlays.sum())}. Their owners pay {money(outcome.payments.sum())}."
    )
