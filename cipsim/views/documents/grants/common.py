"""What several documents of a grant programme have in common."""

from collections.abc import Iterator
from itertools import pairwise

import pandas as pd

from cipsim.negotiation.grants.wording import money, share
from cipsim.plural import counted
from cipsim.views.assets import Assets
from cipsim.views.blocks import Aside, Block, Columns, Picture, Row, Section, table
from cipsim.views.wording import percent

_BENEFIT = (
    "A project's benefit is the risk that it is expected to remove, on the ratings. An owner's bid "
    "is the largest share of the cost that it says it would pay."
)
EXPLAINED = Aside(
    f"{_BENEFIT} Coverage is the share of all risk that is removed. A funded project protects its "
    "asset unless the asset turns out to need more work than the project provides."
)
AWARDS_EXPLAINED = Aside(_BENEFIT)
COST_SHARES = Picture("cost-shares", "Who pays for each funded project.", "cost_shares")
MAP = Picture("map", "Who is funded, by the register's coordinates.", "funding_map")
TERMS: Columns = {
    "cost": lambda row: money(row["cost"]),
    "grant": lambda row: money(row["grant"]),
    "owner's share": lambda row: percent(row["share"]),
}


def who(facts: Row, assets: Assets) -> Columns:
    """For rows with `row`. An axis of one level says nothing."""
    axes = [axis for axis, names in facts["levels"].items() if len(names) > 1]
    rated = {"rated": lambda one: ", ".join(assets.rating(one["row"], axis) for axis in axes)}
    return {"name": "name", **(rated if axes else {})}


def terms_in_words(grant: Row) -> str:
    """From the fact `grant`."""
    least, most = share(grant["least_share"]), share(grant["most_share"])
    sentence = f"Owners pay at least {least} of a project's cost"
    if most != least:
        sentence += f", and the auction asks for up to {most}"
    sentences = [f"{sentence}."]
    if grant["largest"]:
        sentences.append(
            f"No grant exceeds {money(grant['largest'])}, whatever that leaves to pay."
        )
    if cap := grant["cap"]:
        sentences.append(f"Each {cap['column']}'s grants are capped at {money(cap['most'])}.")
    return " ".join(sentences)


def rate_in_words(facts: Row) -> str:
    if facts["rate"] is None:
        return ""
    return f"The rate stopped at {money(facts['rate'])} for each unit of benefit."


def ties_in_words(facts: Row) -> str:
    if not facts["tied"]:
        return ""
    ties = facts["ties"]
    rule = {"lottery": f"lots drawn from seed {facts['seed']}", "row": "the order of the register"}
    by = f"the column “{ties['column']}” and then lots" if isinstance(ties, dict) else rule[ties]
    return f"Ties among {counted(facts['tied'], 'project')} were settled by {by}."


def by_ability_to_pay(rows: pd.DataFrame, bids: "pd.Series[float]", grant: Row) -> Section:
    """`rows` have each project's benefit and grant."""
    least, most = grant["least_share"], grant["most_share"]
    edges = sorted({least, round((least + most) / 2, 4), most})
    names = [
        f"under {share(least)}",
        *(f"{share(low)} to under {share(high)}" for low, high in pairwise(edges)),
        f"{share(most)} or more",
    ]
    bands = pd.cut(bids.round(9), [-1, *edges, float("inf")], right=False, labels=names)
    totals = _totals(rows, bands).rename_axis("band").reset_index()
    columns: Columns = {"owner would pay": "band", **_TOTALS}
    return Section("Who loses, by ability to pay", [table(totals, columns)])


def by_columns(rows: pd.DataFrame, headers: dict[str, str]) -> Iterator[Section]:
    """Totals for each of these columns that has few values. `headers` gives their titles."""
    for column, title in headers.items():
        if column in rows and 1 < rows[column].nunique() <= _MOST_GROUPS:
            groups = rows[column].fillna("").replace("", "(empty)")
            totals = _totals(rows, groups).sort_values("grant", ascending=False, kind="stable")
            if totals["projects"].max() > 1:
                listing = totals.rename_axis("group").reset_index()
                found: Block = table(listing, {title: "group", **_TOTALS}, brief=0)
                yield Section(f"By {title}", [found])


def grouping_columns(facts: Row) -> dict[str, str]:
    ratings = {f"recorded_{axis}": f"rated {axis}" for axis in ("vulnerability", "criticality")}
    return ratings | {name: name for name in ("operator", *facts["kept"])}


_MOST_GROUPS = 1_000
_TOTALS: Columns = {
    "projects": "projects",
    "funded": "funded",
    "granted": lambda row: money(row["grant"]),
    "benefit funded": lambda row: percent(row["benefit_funded"]),
}


def _totals(rows: pd.DataFrame, groups: "pd.Series[str]") -> pd.DataFrame:
    is_funded = rows["share"].notna()
    # Under equal grants, work that falls short of the project is not the project.
    is_whole = is_funded & (rows.get("resources", rows["cost"]) >= rows["cost"] * (1 - 1e-9))
    parts = rows[["grant", "benefit"]].assign(
        projects=1, funded=is_funded, benefit_funded=rows["benefit"] * is_whole
    )
    totals = parts.groupby(groups, observed=True).sum()
    return totals.assign(benefit_funded=totals["benefit_funded"] / totals["benefit"])
