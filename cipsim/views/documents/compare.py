"""Every mechanism on the same populations."""

from collections.abc import Iterator, Sequence
from functools import partial

from cipsim.findings import Findings, records
from cipsim.plural import counted, listed
from cipsim.studies.estimates import paired_names
from cipsim.views.blocks import Aside, Block, Columns, Document, Picture, Row, Section, table
from cipsim.views.measures import OF_INSPECTIONS, Measures
from cipsim.views.wording import MEASURES_EXPLAINED, against, estimate, number, percent

TRADEOFF = Picture(
    "tradeoff",
    "Higher and further right is better for the control center. Lines are 95% intervals; the "
    "ratio's is paired, since every mechanism met the same populations.",
)
BY_BEHAVIOUR: Columns = {
    "behaviour": "behaviour",
    "owners": "owners",
    "utility": partial(estimate, name="utility"),
    "resources": partial(estimate, name="resources"),
    "protected": partial(estimate, name="protected", style=percent),
}
_NAME: Columns = {"mechanism": "mechanism"}
_MOST_COLUMNS = 4  # of means with intervals


def document(result: Findings) -> Document:
    facts, rows = result.facts(), records(result.table("summary"))
    baseline, measures = facts["baseline"], Measures(facts)
    paired = list(paired_names(baseline))
    headers = ("ratio of center's utility", "its difference", "difference in coverage")
    against_baseline = table(
        [row for row in rows if row["mechanism"] != baseline],
        {**_NAME, **dict(zip(headers, measures.means(paired).values(), strict=True))},
    )
    inspecting = [row for row in rows if row.get("inspections_mean")]
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {number(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        finding(rows, facts, baseline, facts["differences"]),
        [Aside(MEASURES_EXPLAINED)],
        [
            Section(
                "Means, with 95% intervals" if facts["replicates"] > 1 else "One population",
                [TRADEOFF, table(rows, {**_NAME, **measures.means(measures.leading)})],
            ),
            Section(f"Against {baseline}, on the same populations", [against_baseline]),
            Section(
                "Inspections", [table(inspecting, {**_NAME, **measures.means(OF_INSPECTIONS)})]
            ),
            Section("Who gains", [_by_behaviour(facts.get("behaviours") or [])]),
            Section("Other measures", list(_other_measures(rows, measures))),
            about_mechanisms(facts),
        ],
    )


def finding(rows: Sequence[Row], facts: Row, baseline: str, pairs: Sequence[Row] = ()) -> str:
    """Who leads in coverage and in utility, of the mechanisms that a real center could use."""
    usable = [row for row in rows if row["mechanism"] not in informed(facts)] or rows
    start = f"Over {counted(facts['replicates'], 'population')}, "
    aside = ""
    if left_out := [row["mechanism"] for row in rows if row not in usable]:
        aside = f" That leaves aside {listed(left_out)}, for no real center knows the true types."
    if len(usable) == 1:
        [only] = usable
        return (
            f"{start}{only['mechanism']} gives the control center a utility of "
            f"{estimate(only, 'cc_utility')}, with coverage of "
            f"{estimate(only, 'coverage', percent)}.{aside}"
        )
    widest, richest = _leaders(usable, "coverage"), _leaders(usable, "cc_utility")
    coverage = estimate(widest[0], "coverage", percent) + _doubt(widest, usable, pairs, "coverage")
    utility = estimate(richest[0], "cc_utility") + _doubt(richest, usable, pairs, "cc_utility")
    if base := next((row for row in rows if row["mechanism"] == baseline), None):
        if base not in widest:
            coverage += f", against {percent(base['coverage_mean'])} under {baseline}"
        ratio, *ends = (richest[0][f"ratio_to_{baseline}_{end}"] for end in ("mean", "low", "high"))
        if base not in richest and ratio is not None:
            utility += f", which is {against(ratio, f'under {baseline}', *ends)}"
    return (
        f"{start}mean coverage is highest under {_named(widest)}: {coverage}. "
        f"The center's mean utility is highest under {_named(richest)}: {utility}.{aside}"
    )


def informed(facts: Row) -> list[str]:
    return [name for name, info in facts.get("mechanism_info", {}).items() if info["informed"]]


def _leaders(rows: Sequence[Row], measure: str) -> list[Row]:
    """The rows with the highest mean; several, if only rounding parts them."""
    best = max(row[f"{measure}_mean"] for row in rows)
    return [row for row in rows if best - row[f"{measure}_mean"] <= 1e-9 * abs(best)]


def _doubt(leaders: list[Row], rows: Sequence[Row], pairs: Sequence[Row], measure: str) -> str:
    """Those whose paired difference from the leader may be 0."""
    rivals = {row["mechanism"] for row in rows if row not in leaders}
    close = [
        pair["baseline"]
        for pair in pairs
        if pair["mechanism"] == leaders[0]["mechanism"] and pair["baseline"] in rivals
        if (low := pair[f"{measure}_difference_low"]) is not None and low <= 0
    ]
    return f" (not clearly above {listed(close)})" if close else ""


def _named(rows: Sequence[Row]) -> str:
    return listed(row["mechanism"] for row in rows)


def _by_behaviour(rows: Sequence[Row]) -> Block:
    if len({row["behaviour"] for row in rows}) < 2:
        return ""
    return table(rows, {**_NAME, **BY_BEHAVIOUR}, "Means for one owner.", "behaviours.csv")


def _other_measures(rows: Sequence[Row], measures: Measures) -> Iterator[Block]:
    names = [
        name
        for name in measures.names
        if name not in (*measures.leading, *OF_INSPECTIONS)
        and any(row.get(f"{name}_mean") for row in rows)
    ]
    for first in range(0, len(names), _MOST_COLUMNS):
        some = names[first : first + _MOST_COLUMNS]
        columns = measures.means(some)
        yield table(rows, {**_NAME, **columns}, measures.explained(some), brief=0)


def about_mechanisms(facts: Row) -> Section:
    rows = [{"name": name, **info} for name, info in facts.get("mechanism_info", {}).items()]
    note = ""
    if assigning := listed(row["name"] for row in rows if row["plan"] == "assignment"):
        note = (
            f"Under {assigning}, each owner pays the rate of its true level: an advantage for "
            "the center that menus do not have."
        )
    columns: Columns = {"mechanism": "name", "what it does": lambda row: row["rule"] or None}
    return Section("The mechanisms", [table(rows, columns, note, brief=0)])
