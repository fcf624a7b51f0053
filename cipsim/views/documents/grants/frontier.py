"""How much a grant programme could protect, and how far each mechanism falls short of it."""

from collections.abc import Sequence
from functools import partial

from cipsim.findings import Findings, records
from cipsim.negotiation.grants.wording import money
from cipsim.plural import counted, listed
from cipsim.views.blocks import Aside, Columns, Document, Picture, Row, Section, table
from cipsim.views.documents import compare, frontier
from cipsim.views.documents.grants import common
from cipsim.views.wording import estimate, percent

_EXPLAINED = Aside(
    "The first best is what a programme would protect if it knew every asset's true level and "
    "every owner's bid, and paid each the least grant that the rules and the owner allow. It keeps "
    "to the caps, may buy a part of the last project, and ignores which assets are required. Only "
    "work that is not the asset's own project, or an owner who accepts a loss, can pass it."
)


def document(result: Findings) -> Document:
    facts, rows = result.to_dict(), records(result.table("summary"))
    rows.sort(key=lambda row: -row["share_mean"])
    columns: Columns = {
        "mechanism": "mechanism",
        "share of the first best": partial(estimate, name="share", style=percent),
        "coverage": partial(estimate, name="coverage", style=percent),
        "owners pay": partial(estimate, name="owner_payments"),
    }
    caption = "Mean coverage at each budget." if facts["budgets"] else "Shares of the first best."
    note = "Means, with 95% intervals." if facts["replicates"] > 1 else "One population."
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {money(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        _finding(facts, rows),
        [Picture("frontier", caption), common.terms_in_words(facts["grant"]), _EXPLAINED],
        [
            Section("Shares of the first best", [table(rows, columns, note, file="summary.csv")]),
            *([frontier.least_budgets(facts["target"], rows)] if facts["target"] else []),
            *(frontier.by_budget(result, facts, rows) if facts["budgets"] else []),
            compare.about_mechanisms(facts),
        ],
    )


def _finding(facts: Row, rows: Sequence[Row]) -> str:
    usable = [row for row in rows if row["mechanism"] not in compare.informed(facts)] or rows
    best = compare.leaders(usable, "share")
    return (
        "On this budget, a programme that knew every true level and every owner's bid could "
        f"protect {percent(facts['first_best'] / facts['total_risk'])} of the risk with its "
        f"grants. Under {listed(row['mechanism'] for row in best)}, coverage is "
        f"{estimate(best[0], 'coverage', percent)}, which is "
        f"{estimate(best[0], 'share', percent)} of that."
    )
