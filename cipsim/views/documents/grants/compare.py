"""A grant programme under every mechanism, on the same populations."""

from collections.abc import Sequence

from cipsim.findings import Findings, records
from cipsim.negotiation.grants.wording import money
from cipsim.plural import counted, listed
from cipsim.views.blocks import Columns, Document, Picture, Row, Section, table
from cipsim.views.documents import compare
from cipsim.views.documents.grants import common
from cipsim.views.measures import Measures
from cipsim.views.wording import estimate, in_points, percent

TRADEOFF = Picture(
    "tradeoff",
    "Further right protects more, and higher asks more of owners. Lines are 95% intervals.",
)
BY_BEHAVIOUR: Columns = {
    "behaviour": "behaviour",
    "owners": "owners",
    "gain": lambda row: estimate(row, "utility"),
    "funded work": lambda row: estimate(row, "resources"),
    "protected": lambda row: estimate(row, "protected", percent),
}
_NAME: Columns = {"mechanism": "mechanism"}


def document(result: Findings) -> Document:
    facts, rows = result.facts(), records(result.table("summary"))
    measures, baseline = Measures(facts), facts["baseline"]
    others = ["owner_payments", "owner_utility", "protected_risk", "worst_unprotected"]
    gaps = [pair for pair in facts["differences"] if pair["baseline"] == baseline]
    gap: Columns = {"coverage": lambda row: estimate(row, "coverage_difference", in_points)}
    behaviours = facts["behaviours"]
    if len({row["behaviour"] for row in behaviours}) < 2:
        behaviours = []
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {money(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        finding(rows, facts),
        [common.terms_in_words(facts["grant"]), common.EXPLAINED],
        [
            Section(
                "Means, with 95% intervals" if facts["replicates"] > 1 else "One population",
                [TRADEOFF, table(rows, {**_NAME, **measures.means(measures.leading)})],
            ),
            Section(
                f"Against {baseline}, on the same populations", [table(gaps, {**_NAME, **gap})]
            ),
            Section("Who gains", [table(behaviours, {**_NAME, **BY_BEHAVIOUR}, "For one owner.")]),
            Section("Other measures", [table(rows, {**_NAME, **measures.means(others)}, brief=0)]),
            compare.about_mechanisms(facts),
        ],
    )


def finding(rows: Sequence[Row], facts: Row) -> str:
    """Who protects most, of the mechanisms that an agency could use, and what owners pay for it."""
    usable = [row for row in rows if row["mechanism"] not in compare.informed(facts)] or rows
    best = compare.leaders(usable, "coverage")
    first, names = best[0], listed(row["mechanism"] for row in best)
    text = (
        f"Over {counted(facts['replicates'], 'population')}, mean coverage is "
        f"{'highest ' if len(best) < len(usable) else ''}under {names}: "
        f"{estimate(first, 'coverage', percent)}, with owners paying "
        f"{percent(first['owners_share_mean'])} of the cost."
    )
    if rest := [row for row in usable if row not in best]:
        second = compare.leaders(rest, "coverage")
        text += (
            f" It is next highest under {listed(row['mechanism'] for row in second)}: "
            f"{estimate(second[0], 'coverage', percent)}, with owners paying "
            f"{percent(second[0]['owners_share_mean'])}."
        )
    if aside := [row["mechanism"] for row in rows if row not in usable]:
        text += f" That leaves aside {listed(aside)}, for no agency knows the true levels."
    return text
