"""Strategic play: where it ends, how it got there, and what the center keeps."""

from functools import partial

import numpy as np
import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.assets import Assets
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
from cipsim.views.documents.audit import REGRET_EXPLAINED, about_owner, simple_lies
from cipsim.views.draws import caveat
from cipsim.views.sources import Levels
from cipsim.views.wording import MEASURES_EXPLAINED, number, percent, signed

_STRETCHES = 8
_CAPTIONS = {
    "hedge": "The owners negotiate again and again, and shift toward the strategies that would "
    "have paid. The regret drawn is for each negotiation so far.",
    "best-response": "In each pass, every owner in turn switches to the strategy that pays it "
    "most.",
}
_MEASURED_FROM = {
    "hedge": "Here it compares the owner's play so far with always keeping to one strategy.",
    "best-response": "Here it is measured from what the owner does at the end of a pass.",
}
_UNDER_CHANCE = {
    "hedge": "The mechanism uses chance, and every negotiation has its own luck.",
    "best-response": "The mechanism uses chance. Owners do not know their luck: one switches only "
    "if draws of it show a gain on average, and the figures are means over those draws.",
}


def document(result: Findings) -> Document:
    found, owners, assets = result.facts(), result.table("owners"), Assets(result)
    kept = table(
        [{"owners": "strategic", "of": ""}, {"owners": "all truthful", "of": "truthful_"}],
        {
            "owners": "owners",
            "center's utility": lambda row: found[f"{row['of']}cc_utility"],
            "coverage": lambda row: percent(found[f"{row['of']}coverage"]),
            "owners' utility": lambda row: found[f"{row['of']}owner_utility"],
        },
    )
    rule, moves = found["rule"], _moves(result.table("moves"), assets.levels)
    course = _curve(result.table("curve")) if rule == "hedge" else moves
    luck = _UNDER_CHANCE[rule] if found.get("fresh_luck") else ""
    regret = Aside(f"{REGRET_EXPLAINED} {_MEASURED_FROM[rule]}")
    return Document(
        f"Strategic owners of {counted(found['size'], 'asset')}, "
        f"mechanism {found['mechanism']}, seed {found['seed']}, rule {found['rule']}",
        _finding(found),
        [kept, luck, caveat(result), Aside(MEASURES_EXPLAINED), regret],
        [
            Section("How play went", [Picture("learning", _CAPTIONS[rule]), course]),
            Section("Owners at the end", [_owners(owners, assets)]),
        ],
        lookup=Lookup(len(owners), lambda: map(partial(_entry, assets), records(owners))),
        drawn=["Fresh inspections and lotteries, for each negotiation played."] if luck else [],
    )


def _finding(found: Row) -> str:
    passes = counted(found["iterations"], "pass", "passes") + " over the owners"
    truthful = f"{percent(found['truthful_share'])} of play is truthful"
    match found["outcome"]:
        case "equilibrium":
            when = f"after {passes}" if found["iterations"] else "from the start"
            why = "every owner's regret is 0, for none gains"
            if found.get("fresh_luck"):
                why = "the draws show no owner that gains on average"
            return f"An equilibrium {when}: {why} by {simple_lies(found)}. In it, {truthful}."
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
            "negotiations": " to ".join(
                f"{end:,}" for end in part["iteration"].iloc[[0, -1]].unique()
            ),
            "truthful": percent(part["truthful_share"].mean()),
            "center's utility": part["cc_utility"].mean(),
            "coverage": percent(part["coverage"].mean()),
            "regret so far": part["total_regret"].iloc[-1],
        }
        for part in (curve.iloc[rows] for rows in stretches)
    ]
    return table(rows, {header: header for header in rows[0]}, "Means over each stretch.")


def _moves(moves: pd.DataFrame, levels: Levels) -> Table:
    is_cycle = bool(moves["in_cycle"].any())
    return table(
        moves[moves["in_cycle"]] if is_cycle else moves,
        {
            "pass": "iteration",
            "name": "name",
            "from": lambda row: levels.named_in(row["before"]),
            "to": lambda row: levels.named_in(row["after"]),
            "gain": lambda row: signed(row["gain"]),
        },
        "The switches that make up the cycle." if is_cycle else "",
        "moves.csv",
    )


def _owners(owners: pd.DataFrame, assets: Assets) -> Table:
    def strategy(row: Row) -> str | None:
        return assets.levels.named_in(row["strategy"])

    if len(owners) > MOST_ROWS:
        counts = owners["strategy"].value_counts().reset_index()
        return table(counts, {"strategy": strategy, "owners": "count"})
    return table(
        owners,
        {"name": "name", **assets.columns(), "strategy": strategy}
        | {"how often": lambda row: percent(row["probability"])}
        | {"utility": "utility", "if all are truthful": "truthful_utility", "regret": "regret"},
    )


def _entry(assets: Assets, owner: Row) -> Entry:
    regret = "It keeps the scenario's behaviour, and does not learn."
    if owner["regret"] is not None:
        regret = f"Its regret is {number(owner['regret'])}."
    facts = about_owner(assets, owner) | {
        "Strategy": [
            f"At the end: {assets.levels.named_in(owner['strategy'])},",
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
