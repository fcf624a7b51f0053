"""Strategic play: where it ends, how it got there, and what the center keeps."""

from functools import partial

import numpy as np
import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import (
    MOST_ROWS,
    Aside,
    Document,
    Entry,
    Lookup,
    Picture,
    Row,
    Section,
    Table,
    table,
)
from cipsim.views.documents.audit import REGRET_EXPLAINED
from cipsim.views.draws import caveat
from cipsim.views.sources import Levels
from cipsim.views.wording import MEASURES_EXPLAINED, number, percent, signed

_STRETCHES = 8
_CAPTIONS = {
    "hedge": "The owners negotiate again and again, and shift toward the types that it would have "
    "paid to act as. Regret here is against the one type that would have paid most so far.",
    "best-response": "In each pass, every owner in turn switches to acting as the type that pays "
    f"it most. {REGRET_EXPLAINED}",
}


def document(result: Findings) -> Document:
    found, owners, levels = result.headline(), result.table("owners"), Levels(result)
    kept = table(
        [{"owners": "strategic", "of": ""}, {"owners": "all truthful", "of": "truthful_"}],
        {
            "owners": "owners",
            "center's utility": lambda row: found[f"{row['of']}cc_utility"],
            "coverage": lambda row: percent(found[f"{row['of']}coverage"]),
            "owners' utility": lambda row: found[f"{row['of']}owner_utility"],
        },
    )
    is_hedge = found["rule"] == "hedge"
    course = _curve(result.table("curve")) if is_hedge else _moves(result.table("moves"))
    return Document(
        f"Strategic owners of {counted(found['size'], 'infrastructure')}, "
        f"mechanism {found['mechanism']}, seed {found['seed']}, rule {found['rule']}",
        _finding(found),
        [kept, caveat(result), Aside(MEASURES_EXPLAINED)],
        [
            Section("How play went", [Picture("learning", _CAPTIONS[found["rule"]]), course]),
            Section("Owners at the end", [_owners(owners, levels)]),
        ],
        Lookup(len(owners), lambda: map(partial(_entry, levels), records(owners))),
    )


def _finding(found: Row) -> str:
    passes = counted(found["iterations"], "pass", "passes") + " over the owners"
    truthful = f"{percent(found['truthful_share'])} of play is truthful"
    match found["outcome"]:
        case "equilibrium":
            when = f"after {passes}" if found["iterations"] else "from the start"
            return (
                f"An equilibrium {when}: every owner's regret is 0, for none gains by acting as "
                f"another type. In it, {truthful}."
            )
        case "cycle":
            return (
                f"A cycle: after {passes}, best responses repeat every "
                f"{counted(found['cycle_length'], 'pass', 'passes')} and reach no equilibrium. "
                f"In it, {truthful}."
            )
        case "unfinished":
            return (
                f"Neither an equilibrium nor a cycle after {passes}: total regret is still "
                f"{number(found['total_regret'])}. Raise --iterations."
            )
    return (
        f"In the last quarter of {counted(found['iterations'], 'negotiation')}, {truthful}. "
        f"The learners' total regret is {number(found['total_regret'])} a negotiation."
    )


def _curve(curve: pd.DataFrame) -> Table:
    stretches = np.array_split(np.arange(len(curve)), min(len(curve), _STRETCHES))
    rows = [
        {
            "negotiations": f"{part['iteration'].iloc[0]:,} to {part['iteration'].iloc[-1]:,}",
            "truthful": percent(part["truthful_share"].mean()),
            "center's utility": part["cc_utility"].mean(),
            "coverage": percent(part["coverage"].mean()),
            "regret so far": part["total_regret"].iloc[-1],
        }
        for part in (curve.iloc[rows] for rows in stretches)
    ]
    return table(rows, {header: header for header in rows[0]}, "Means over each stretch.")


def _moves(moves: pd.DataFrame) -> Table:
    is_cycle = bool(moves["in_cycle"].any())
    return table(
        moves[moves["in_cycle"]] if is_cycle else moves,
        {"pass": "iteration", "name": "name", "from": "before", "to": "after"}
        | {"gain": lambda row: signed(row["gain"])},
        "The switches that make up the cycle." * is_cycle,
        "moves.csv",
    )


def _owners(owners: pd.DataFrame, levels: Levels) -> Table:
    if len(owners) > MOST_ROWS:
        counts = owners["strategy"].value_counts().reset_index()
        return table(counts, {"strategy": "strategy", "owners": "count"})
    return table(
        owners,
        {"name": "name", "true type": levels.true_type, "strategy": "strategy"}
        | {"how often": lambda row: percent(row["probability"])}
        | {"utility": "utility", "if all are truthful": "truthful_utility", "regret": "regret"},
    )


def _entry(levels: Levels, owner: Row) -> Entry:
    regret = "It keeps the scenario's behaviour, and does not learn."
    if owner["regret"] is not None:
        regret = f"Its regret is {number(owner['regret'])}."
    facts = {
        "In this simulation": [f"Its true type is {levels.true_type(owner)}."],
        "Strategy": [
            f"At the end: {owner['strategy']},",
            f"{percent(owner['probability'])} of the time.",
        ],
        "Utility": [
            f"It gets {number(owner['utility'])},",
            f"and would get {number(owner['truthful_utility'])} if all were truthful.",
            regret,
        ],
    }
    kind = "Truthful" if owner["strategy"] == "truthful" else "Not truthful"
    return Entry(owner["name"], f"{kind}: utility {number(owner['utility'])}", facts)
