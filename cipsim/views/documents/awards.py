"""A round of real awards: who is granted what, who waits, and why."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.grants.wording import money, share_at_most
from cipsim.plural import counted, listed
from cipsim.views.assets import Assets
from cipsim.views.blocks import Block, Columns, Document, Entry, Lookup, Row, Section, table
from cipsim.views.documents.grants import common
from cipsim.views.sources import inputs_of
from cipsim.views.wording import percent

_BRIEF = 15  # rows
_OTHERS = {
    "waiting": "waiting",
    "asks too much": "asking too much",
    "declined": "declined",
    "ineligible": "ineligible",
}
_BID: Columns = {"offered to pay": lambda row: share_at_most(row["bid"])}


def document(result: Findings) -> Document:
    facts, rows = result.facts(), result.table("awards")
    considered = rows[~rows["status"].isin(["declined", "ineligible"])]
    awarded, waiting = (rows[rows["status"] == status] for status in ("awarded", "waiting"))
    refused = rows[~rows["status"].isin(["awarded", "waiting"])]
    rounds: Columns = {"round": "round"} if facts["round"] > 1 else {}
    queue: Columns = {"name": "name", "place": "waiting_place", "cost": common.TERMS["cost"]}
    return Document(
        f"Awards, round {facts['round']}: {counted(len(rows), 'application')}, budget "
        f"{money(facts['budget'])}, mechanism {facts['mechanism']}",
        _finding(facts, rows, awarded),
        [*_summary(facts, awarded), common.AWARDS_EXPLAINED],
        [
            Section(
                "Awarded",
                [
                    common.MAP if "longitude" in rows else "",
                    common.COST_SHARES,
                    _listing(awarded, {"name": "name", **common.TERMS, **_BID, **rounds}, _BRIEF),
                ],
            ),
            Section("The waiting list", [_listing(waiting, {**queue, **_BID}, brief=5)]),
            Section(
                "Not in the running",
                [_listing(refused, {"name": "name", "status": "status", "why": "reason"}, brief=0)],
            ),
            common.by_ability_to_pay(considered, considered["bid"], facts["grant"]),
            *common.by_columns(considered, common.grouping_columns(facts)),
            Section("The rule", [facts["rule"], common.terms_in_words(facts["grant"])]),
        ],
        Lookup(facts["size"], partial(_entries, result)),
    )


def _finding(facts: Row, rows: pd.DataFrame, awarded: pd.DataFrame) -> str:
    counts = rows["status"].value_counts()
    others = [
        f"{counts[status]:,} {words}" for status, words in _OTHERS.items() if status in counts
    ]
    finding = "No grant is awarded."
    if len(awarded):
        cost = awarded["cost"].sum()
        finding = (
            f"The programme awards {counted(len(awarded), 'grant')} for {money(facts['spent'])}, "
            f"and has {money(facts['budget'] - facts['spent'])} left. Owners pay "
            f"{percent(1 - facts['spent'] / cost)} of costs of {money(cost)}. On the ratings, that "
            f"removes {percent(awarded['benefit'].sum() / facts['total_risk'])} of the risk at all "
            f"{counted(facts['size'], 'eligible asset')}."
        )
    return f"{finding} The others: {listed(others)}." if others else finding


def _summary(facts: Row, awarded: pd.DataFrame) -> Iterator[Block]:
    if facts["round"] > 1:
        new = awarded[awarded["round"] == facts["round"]]
        names = f": {listed(new['name'], 10)}" if len(new) else ""
        yield (
            f"Earlier awards that stand: {len(awarded) - len(new):,}. New in this round: "
            f"{len(new):,}, for {money(new['grant'].sum())}{names}."
        )
    yield " ".join(filter(None, [common.rate_in_words(facts), common.ties_in_words(facts)]))


def _listing(rows: pd.DataFrame, columns: Columns, brief: int) -> Block:
    return table(rows, columns, file="awards.csv", brief=brief)


def _entries(result: Findings) -> Iterator[Entry]:
    """Every eligible asset. The page adds those that the register's conditions leave out."""
    inputs, assets = inputs_of(result), Assets(result)
    assert inputs
    applicants = {row["name"]: row for row in records(result.table("awards"))}
    for row, name in enumerate(inputs.inventory.names or ()):
        facts = {"On record": assets.on_record(row)}
        if not (one := applicants.get(name)):
            yield Entry(name, "Did not apply: no grant", facts)
            continue
        got = f"number {one['waiting_place']:,}" if one["waiting_place"] else "no grant"
        if one["status"] == "awarded":
            got = f"{money(one['grant'])}, and its owner pays {percent(one['share'])}"
        yield Entry(name, f"{one['status'].capitalize()}: {got}", {"Why": [one["reason"]], **facts})
