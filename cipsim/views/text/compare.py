"""Mechanisms side by side, and against equal allocation."""

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views import terminal
from cipsim.views.wording import estimate, number, percent, three_decimals


def show_comparison(comparison: Findings) -> None:
    facts, rows = comparison.headline(), records(comparison.table("summary"))
    terminal.say(
        f"{counted(facts['size'], 'infrastructure')}, budget {number(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}"
    )
    terminal.heading("Means, with 95% intervals" if facts["replicates"] > 1 else "One population")
    terminal.table(
        ["mechanism", "center's utility", "coverage", "owners' utility"],
        [
            (
                row["mechanism"],
                estimate(row, "cc_utility"),
                estimate(row, "coverage", percent),
                estimate(row, "owner_utility"),
            )
            for row in rows
        ],
    )
    if len(rows) == 1:
        return
    terminal.heading("Against equal allocation, on the same populations")
    terminal.table(
        ["mechanism", "ratio of center's utility", "its difference", "coverage, in points"],
        [
            (
                row["mechanism"],
                estimate(row, "ratio_to_equal", three_decimals),
                estimate(row, "cc_utility_minus_equal"),
                estimate(row, "coverage_minus_equal", lambda share: f"{100 * share:.1f}"),
            )
            for row in rows
            if row["mechanism"] != "equal"
        ],
    )
