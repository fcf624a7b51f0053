"""The page of strategic play."""

from collections.abc import Iterator

import pandas as pd

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.report.audit import REGRET_EXPLAINED
from cipsim.views.report.draws import caveat
from cipsim.views.report.page import MOST_ROWS, Block, Entry, Page, Picture, Section, Table, rest_in
from cipsim.views.report.phrases import MEASURES_EXPLAINED
from cipsim.views.verdicts import play_verdict
from cipsim.views.wording import number, percent, signed, true_type

_CAPTIONS = {
    "hedge": "The owners negotiate again and again, and shift toward the types that it would have "
    "paid to act as. Regret here is against the one type that would have paid most so far.",
    "best-response": "In each pass, every owner in turn switches to acting as the type that pays "
    f"it most. {REGRET_EXPLAINED}",
}


def page(results: StoredResults) -> Page:
    found, owners = results.headline(), results.table("owners")
    measures = [
        [name, number(found[f"{prefix}cc_utility"]), percent(found[f"{prefix}coverage"]),
         number(found[f"{prefix}owner_utility"])]
        for name, prefix in (("strategic", ""), ("all truthful", "truthful_"))
    ]  # fmt: skip
    curves = Picture("learning", figures.learning(results), _CAPTIONS[found["rule"]])
    return Page(
        f"Strategic owners under {found['mechanism']}, "
        f"on {counted(found['size'], 'infrastructure')}",
        play_verdict(found),
        [
            Table(["Owners", "Center's utility", "Coverage", "Owners' utility"], measures),
            MEASURES_EXPLAINED,
            caveat(results),
        ],
        [
            Section("How play went", [curves, _moves(results.table("moves"))]),
            Section("The owners at the end", [_owners(owners)]),
        ],
        len(owners),
        _entries(owners),
    )


def _moves(moves: pd.DataFrame) -> Block:
    rows = [
        [str(row["iteration"]) + " (in the cycle)" * row["in_cycle"], row["name"], row["before"],
         row["after"], signed(row["gain"])]
        for row in records(moves.head(MOST_ROWS))
    ]  # fmt: skip
    headers = ["Pass", "Owner", "From", "To", "Gain"]
    return Table(headers, rows, range(4), rest_in(len(moves), "moves.csv")) if rows else ""


def _owners(owners: pd.DataFrame) -> Table:
    if len(owners) > MOST_ROWS:
        counts = owners["strategy"].value_counts()
        return Table(["Strategy", "Owners"], [[str(name), f"{n:,}"] for name, n in counts.items()])
    return Table(
        ["Owner", "True type", "Strategy", "How often", "Utility", "If all are truthful", "Regret"],
        [
            [row["name"], true_type(row), row["strategy"], percent(row["probability"])]
            + [number(row[name]) for name in ("utility", "truthful_utility", "regret")]
            for row in records(owners)
        ],
        left=(0, 1, 2),
    )


def _entries(owners: pd.DataFrame) -> Iterator[Entry]:
    for owner in records(owners):
        regret = "It keeps the scenario's behaviour, and does not learn."
        if owner["regret"] is not None:
            regret = f"Its regret is {number(owner['regret'])}."
        facts = {
            "In this simulation": [f"Its true type is {true_type(owner)}."],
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
        yield Entry(owner["name"], f"{kind}: utility {number(owner['utility'])}", facts)
