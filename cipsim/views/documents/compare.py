"""Every mechanism on the same populations."""

from collections.abc import Sequence

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import Aside, Document, Picture, Row, Section, table
from cipsim.views.wording import (
    MEASURES_EXPLAINED,
    against,
    estimate,
    in_points,
    listed,
    number,
    percent,
    three_decimals,
)

TRADEOFF = Picture(
    "tradeoff",
    "Higher and further right is better for the control center. Lines are 95% intervals; the "
    "ratio's is paired, since every mechanism met the same populations.",
)


def document(result: Findings) -> Document:
    facts, rows = result.to_dict(), records(result.table("summary"))
    baseline = facts.get("baseline", "equal")
    means = table(
        rows,
        {
            "mechanism": "mechanism",
            "center's utility": lambda row: estimate(row, "cc_utility"),
            "coverage": lambda row: estimate(row, "coverage", percent),
            "owners' utility": lambda row: estimate(row, "owner_utility"),
        },
    )
    paired = table(
        [row for row in rows if row["mechanism"] != baseline],
        {
            "mechanism": "mechanism",
            "ratio of center's utility": lambda row: estimate(
                row, f"ratio_to_{baseline}", three_decimals
            ),
            "its difference": lambda row: estimate(row, f"cc_utility_minus_{baseline}"),
            "difference in coverage": lambda row: estimate(
                row, f"coverage_minus_{baseline}", in_points
            ),
        },
    )
    return Document(
        f"{counted(facts['size'], 'infrastructure')}, budget {number(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        finding(rows, facts["replicates"], baseline, ["informed"]),
        [Aside(MEASURES_EXPLAINED)],
        [
            Section(
                "Means, with 95% intervals" if facts["replicates"] > 1 else "One population",
                [TRADEOFF, means],
            ),
            Section(f"Against {baseline}, on the same populations", [paired]),
        ],
    )


def finding(rows: Sequence[Row], replicates: int, baseline: str, informed: Sequence[str]) -> str:
    """Who leads in coverage and in utility, of the mechanisms that a real center could use."""
    usable = [row for row in rows if row["mechanism"] not in informed] or rows
    start = f"Over {counted(replicates, 'population')}, "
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
    widest, richest = leaders(usable, "coverage"), leaders(usable, "cc_utility")
    coverage, utility = estimate(widest[0], "coverage", percent), estimate(richest[0], "cc_utility")
    if base := next((row for row in rows if row["mechanism"] == baseline), None):
        if base not in widest:
            coverage += f" against {percent(base['coverage_mean'])} under {baseline}"
        ratio, *ends = (richest[0][f"ratio_to_{baseline}_{end}"] for end in ("mean", "low", "high"))
        if base not in richest and ratio is not None:
            utility += f", which is {against(ratio, f'under {baseline}', *ends)}"
    return (
        f"{start}mean coverage is highest under {_named(widest)}: {coverage}. "
        f"The center's mean utility is highest under {_named(richest)}: {utility}.{aside}"
    )


def leaders(rows: Sequence[Row], measure: str) -> list[Row]:
    """The rows with the highest mean; several, if only rounding parts them."""
    best = max(row[f"{measure}_mean"] for row in rows)
    return [row for row in rows if best - row[f"{measure}_mean"] <= 1e-9 * abs(best)]


def _named(rows: Sequence[Row]) -> str:
    return listed(row["mechanism"] for row in rows)
