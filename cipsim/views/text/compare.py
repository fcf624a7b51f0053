"""Mechanisms side by side, and against equal allocation."""

from collections.abc import Callable, Mapping
from math import floor, log10
from typing import Any

from cipsim.findings import Findings, records
from cipsim.views import terminal
from cipsim.views.wording import counted, is_missing, number, percent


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


def three_decimals(value: float) -> str:
    return f"{value:,.3f}"


def estimate(row: Mapping[str, Any], name: str, style: Callable[[Any], str] = number) -> str:
    """`1,200 ± 35`, from a row with the columns `name`_mean and `name`_high."""
    mean, high = row[f"{name}_mean"], row[f"{name}_high"]
    if is_missing(mean):
        return number(mean)
    if is_missing(high):
        return style(mean)
    half_width = high - mean if high - mean > 1e-9 * abs(mean) else 0  # not rounding noise
    if style is number and half_width:  # digits below the interval's second would be noise
        decimals = 1 - floor(log10(half_width))
        if 0 <= decimals <= 4 and abs(mean) < 1e15:
            return f"{mean:,.{decimals}f} ± {half_width:,.{decimals}f}"
        if decimals < 0:
            mean, half_width = round(mean), round(half_width)
    return f"{style(mean)} ± {style(half_width)}"
