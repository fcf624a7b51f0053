"""The page of every mechanism on the same populations."""

from collections.abc import Sequence

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.report.page import Page, Picture, Section, Table
from cipsim.views.report.phrases import MEASURES_EXPLAINED, Row, against_equal, in_points
from cipsim.views.wording import estimate, number, percent, three_decimals

TRADEOFF_CAPTION = (
    "Higher and further right is better for the control center. Lines are 95% intervals; the "
    "ratio's is paired, since every mechanism met the same populations."
)

_MECHANISMS = {
    "contract": "offers one menu to all, and designs it again after seeing the owners' picks",
    "posted": "visits the owners one at a time, and each pick is final",
    "equal": "gives everyone the same",
    "proportional": "shares the budget by expected vulnerability and criticality",
    "claims": "shares the budget by what the owners claim",
    "informed": "knows every true level, which no real center does: a reference, not a bound",
}
_BENCHMARKS = (
    "Under equal, proportional, claims and informed, each owner pays the rate of its true level: "
    "an advantage that the menus do not have."
)


def page(results: StoredResults) -> Page:
    facts, rows = results.headline(), records(results.table("summary"))
    sections = [
        Section(
            "Utility against coverage",
            [Picture("tradeoff", figures.tradeoff(results), TRADEOFF_CAPTION), means(rows)],
        ),
        *([Section("Against equal allocation", [_paired(rows)])] if len(rows) > 1 else []),
        about_mechanisms([row["mechanism"] for row in rows]),
    ]
    return Page(
        f"{counted(len(rows), 'mechanism')} on {counted(facts['size'], 'infrastructure')}, "
        f"with a budget of {number(facts['budget'])}",
        finding(rows, facts["replicates"]),
        [MEASURES_EXPLAINED],
        sections,
    )


def finding(rows: Sequence[Row], replicates: int) -> str:
    """About the highest mean utility among the mechanisms that a real center could use."""
    equal = next((row for row in rows if row["mechanism"] == "equal"), None)
    usable = [row for row in rows if row["mechanism"] not in ("equal", "informed")]
    best = max(usable or rows, key=lambda row: (row is not equal, row["cc_utility_mean"]))
    gain = f"a utility of {estimate(best, 'cc_utility')}"
    if best is not equal and best["ratio_to_equal_mean"] is not None:
        gain = against_equal(*(best[f"ratio_to_equal_{end}"] for end in ("mean", "low", "high")))
    coverage = percent(best["coverage_mean"])
    if equal and best is not equal:
        coverage += f" against {percent(equal['coverage_mean'])}"
    rank = ""
    if len(usable) > 1:
        among = ", leaving informed aside" * any(r["mechanism"] == "informed" for r in rows)
        rank = f"has the highest mean utility{among}: it "
    return (
        f"Over {counted(replicates, 'population')}, the {best['mechanism']} mechanism {rank}"
        f"gives the control center {gain}, with coverage of {coverage}."
    )


def means(rows: Sequence[Row]) -> Table:
    return Table(
        ["Mechanism", "Center's utility", "Coverage", "Owners' utility"],
        [
            [row["mechanism"], estimate(row, "cc_utility"), estimate(row, "coverage", percent),
             estimate(row, "owner_utility")]
            for row in rows
        ],
        more="Means, ± half of the 95% interval." * (rows[0]["replicates"] > 1),
    )  # fmt: skip


def _paired(rows: Sequence[Row]) -> Table:
    return Table(
        ["Mechanism", "Ratio of center's utility", "Its difference", "Difference in coverage"],
        [
            [row["mechanism"], estimate(row, "ratio_to_equal", three_decimals),
             estimate(row, "cc_utility_minus_equal"),
             estimate(row, "coverage_minus_equal", in_points)]
            for row in rows
            if row["mechanism"] != "equal"
        ],
        more="Coverage differs by percentage points (pt). differences.csv compares every pair.",
    )  # fmt: skip


def about_mechanisms(names: Sequence[str]) -> Section:
    rows = [[name, _MECHANISMS.get(name, "is a plug-in")] for name in names]
    return Section(
        "The mechanisms", [Table(["Mechanism", "What it does"], rows, (0, 1), _BENCHMARKS)]
    )
