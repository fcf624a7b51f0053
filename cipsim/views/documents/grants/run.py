"""One simulated round of a grant programme, beside equal grants and a ranked list."""

from collections.abc import Iterator, Sequence
from functools import partial

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.grants.wording import money, share_at_most
from cipsim.plural import counted, listed
from cipsim.views.assets import Assets
from cipsim.views.blocks import Block, Document, Entry, Lookup, Row, Section, Table, table
from cipsim.views.documents.grants import common
from cipsim.views.draws import caveat
from cipsim.views.measures import Measures
from cipsim.views.wording import number, percent

_BRIEF = 12  # rows
_WITHOUT_GRANT = {
    "excluded": "No grant",
    "refused": "Declined",
    "absent": "Did not apply",
    "caught": "Caught",
}


def document(result: Findings) -> Document:
    facts, assets = result.facts(), Assets(result)
    rows = result.table("infrastructures").rename_axis("row").reset_index()
    chance = caveat(result)
    if chance and assets.is_real:
        chance += " A forecast says how often each is funded."
    attack = f"The attacker struck {facts['target']}." if facts.get("target") else ""
    return Document(
        f"{counted(len(rows), 'asset')}, budget {money(facts['budget'])}, "
        f"mechanism {facts['mechanism']}, seed {facts['seed']}",
        _finding(facts, rows),
        [_required(facts), attack, chance, _measure_table(facts), common.EXPLAINED],
        [
            Section("Who gets what", list(_grants(facts, rows, assets))),
            common.by_ability_to_pay(rows, rows["true_bid"], facts["grant"]),
            *common.by_columns(rows, common.grouping_columns(facts)),
            Section("The rule", [facts["rule"], common.terms_in_words(facts["grant"])]),
        ],
        Lookup(len(rows), partial(entries, result)),
    )


def entries(result: Findings, rows: Sequence[int] | None = None) -> Iterator[Entry]:
    """By default for every row."""
    assets, everyone = Assets(result), result.table("infrastructures")
    chosen = everyone if rows is None else everyone.iloc[list(rows)]
    for row, one in zip(chosen.index, records(chosen), strict=True):
        outcome = _WITHOUT_GRANT.get(one["status"], one["status"].capitalize())
        outcome += f": the project costs {money(one['cost'])}"
        if one["resources"]:
            verb = "Granted" if one["status"] == "signed" else "Offered"
            outcome = f"{verb}: {money(one['grant'])}, and its owner pays {percent(one['share'])}"
        simulated = [
            *assets.truth(row, one["true_vulnerability"], one["true_criticality"]),
            f"Its owner's behaviour is {one['behaviour']}, and it would pay at most "
            f"{share_at_most(one['true_bid'])} of the cost.",
            f"Of its risk of {number(one['risk'])}, {percent(one['protection'])} is removed.",
        ]
        facts = {"Why": [one["reason"]], "In this simulation": simulated}
        yield Entry(one["name"], outcome, {"On record": assets.on_record(row)} | facts)


def _baselines(facts: Row) -> dict[str, Row]:
    return {name: facts[name] for name in ("ranked", "equal") if name != facts["mechanism"]}


def _finding(facts: Row, rows: pd.DataFrame) -> str:
    others = listed(f"{percent(one['coverage'])} by {n}" for n, one in _baselines(facts).items())
    is_open = rows["status"].isin(["waiting", "offered"]).any()
    funded = rows[rows["resources"] > 0]
    finding = (
        f"{'Nothing is signed yet. As things stand: ' if is_open else ''}"
        f"The {facts['mechanism']} mechanism makes {counted(len(funded), 'grant')} for "
        f"{money(facts['spent'])}, with coverage of {percent(facts['coverage'])} against {others}."
    )
    if funded.empty:
        return finding
    paid, cost = funded["reward"].sum(), funded["resources"].sum()
    return f"{finding} Owners pay {money(paid)}, {percent(paid / cost)} of the cost."


def _required(facts: Row) -> str:
    if not facts["required"]:
        return ""
    return f"Required assets: {facts['required']:,}. Protected: {facts['required_protected']:,}."


def _measure_table(facts: Row) -> Table:
    measures, runs = Measures(facts), {facts["mechanism"]: facts} | _baselines(facts)
    rows = [
        [measures.label(name), *(measures.word(name)(one[name]) for one in runs.values())]
        for name in (*measures.leading, "owner_payments", "protected_risk", "worst_unprotected")
    ]
    return Table(["measure", *runs], rows, len(rows), brief=len(rows))


def _grants(facts: Row, rows: pd.DataFrame, assets: Assets) -> Iterator[Block]:
    if "longitude" in rows:
        yield common.MAP
    yield common.COST_SHARES
    by_benefit = rows.sort_values("benefit", ascending=False, kind="stable")
    who = common.who(facts, assets)
    funded = by_benefit[by_benefit["resources"] > 0]
    yield table(
        funded.assign(cost=funded["resources"]),
        {**who, **common.TERMS, "protected": "protected"},
        "The greatest benefit first.",
        "infrastructures.csv",
        brief=_BRIEF,
    )
    counts = rows["status"].value_counts()
    without = {"excluded": "got no offer", "refused": "declined", "absent": "did not apply"}
    told = [f"{counts[status]:,} {words}" for status, words in without.items() if status in counts]
    others = f"Of the others, {listed(told)}." if told else ""
    yield " ".join(filter(None, [others, common.rate_in_words(facts), common.ties_in_words(facts)]))
    yield table(
        by_benefit[by_benefit["resources"] == 0],
        {"without a grant": "name", "benefit": "benefit", "why": "reason"},
        file="infrastructures.csv",
        brief=0,
        most=_BRIEF,
    )
