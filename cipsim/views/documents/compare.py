"""Every mechanism on the same populations."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import ceil
from typing import Any

from cipsim.findings import Findings, records
from cipsim.plural import counted, listed
from cipsim.studies.estimates import ENDS, paired_names
from cipsim.views.blocks import (
    MOST_ROWS,
    Aside,
    Block,
    Columns,
    Document,
    Picture,
    Row,
    Section,
    table,
)
from cipsim.views.measures import ATTACK_EXPLAINED, OF_INSPECTIONS, Measures
from cipsim.views.prices import at_true_rates, price_notes
from cipsim.views.wording import MEASURES_EXPLAINED, against, estimate, number, percent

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
    inspecting = [row for row in rows if row.get("inspections_mean")]
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {number(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        finding(rows, facts, baseline, facts["differences"]),
        [price_notes(facts), explained(measures)],
        [
            Section(
                "Means, with 95% intervals" if facts["replicates"] > 1 else "One population",
                [tradeoff(measures), *_tables(rows, measures, measures.leading)],
            ),
            Section(
                f"Against {baseline}, on the same populations",
                [_against_baseline(rows, facts, measures)],
            ),
            Section(
                "Inspections", [table(inspecting, {**_NAME, **measures.means(OF_INSPECTIONS)})]
            ),
            Section("Who gains", [_by_behaviour(facts.get("behaviours") or [])]),
            Section("Other measures", list(_other_measures(rows, measures))),
            about_mechanisms(facts),
        ],
    )


def explained(measures: Measures) -> Aside:
    attack = f"{ATTACK_EXPLAINED} " if measures.has_attacker else ""
    return Aside(attack + MEASURES_EXPLAINED)


def tradeoff(measures: Measures) -> Picture:
    if measures.has_attacker:
        caption = "A lower loss to the attacker is better, and so is more of the other two. "
        return Picture("tradeoff", caption + "Lines are 95% intervals.")
    return Picture(
        "tradeoff",
        "Higher and further right is better for the control center. Lines are 95% intervals; the "
        "ratio's is paired, since every mechanism met the same populations.",
    )


def finding(rows: Sequence[Row], facts: Row, baseline: str, pairs: Sequence[Row] = ()) -> str:
    """Who leads in each main measure, of the mechanisms that a real center could use."""
    usable = [row for row in rows if row["mechanism"] not in informed(facts)] or rows
    has_attacker = Measures(facts).has_attacker
    start = f"Over {counted(facts['replicates'], 'population')}, "
    aside = ""
    if left_out := [row["mechanism"] for row in rows if row not in usable]:
        aside = f" That leaves aside {listed(left_out)}, for no real center knows the true types."
    if len(usable) == 1:
        [only] = usable
        loss = ""
        if has_attacker:
            loss = f"leaves a loss to the attacker of {estimate(only, 'attack_loss')}. It "
        return (
            f"{start}{only['mechanism']} {loss}gives the control center a utility of "
            f"{estimate(only, 'cc_utility')}, with coverage of "
            f"{estimate(only, 'coverage', percent)}.{aside}"
        )

    base = next((row for row in rows if row["mechanism"] == baseline), None)

    def lead(measure: str, style: Callable[[Any], str]) -> str:
        best = leaders(usable, measure)
        text = f"{_named(best)}: {estimate(best[0], measure, style)}"
        text += _doubt(best, usable, pairs, measure)
        if not base or base in best:
            return text
        if measure != "cc_utility":
            return f"{text}, against {style(base[f'{measure}_mean'])} under {baseline}"
        ratio, *ends = (best[0][f"ratio_to_{baseline}_{end}"] for end in ENDS)
        return (
            text
            if ratio is None
            else f"{text}, which is {against(ratio, f'under {baseline}', *ends)}"
        )

    opening = f"{start}mean"
    if has_attacker:
        loss = lead("attack_loss", number)
        opening = f"{start}the mean loss to the attacker is lowest under {loss}. Mean"
    richest = {row["mechanism"] for row in leaders(usable, "cc_utility")}
    unreal = ", at rates that no center could know" if richest <= {*at_true_rates(facts)} else ""
    return (
        f"{opening} coverage is highest under {lead('coverage', percent)}. The center's mean "
        f"utility is highest under {lead('cc_utility', number)}{unreal}.{aside}"
    )


def informed(facts: Row) -> list[str]:
    return [name for name, info in facts.get("mechanism_info", {}).items() if info["informed"]]


def leaders(rows: Sequence[Row], measure: str) -> list[Row]:
    """The rows with the best mean; several, if only rounding parts them."""
    best = (min if measure == "attack_loss" else max)(row[f"{measure}_mean"] for row in rows)
    return [row for row in rows if abs(best - row[f"{measure}_mean"]) <= 1e-9 * abs(best)]


def _doubt(best: list[Row], rows: Sequence[Row], pairs: Sequence[Row], measure: str) -> str:
    """Those whose paired difference from the leader may be 0."""
    rivals = {row["mechanism"] for row in rows if row not in best}
    close = [
        pair["baseline"]
        for pair in pairs
        if pair["mechanism"] == best[0]["mechanism"] and pair["baseline"] in rivals
        if (low := pair[f"{measure}_difference_low"]) is not None
        if low <= 0 <= pair[f"{measure}_difference_high"]
    ]
    side = "below" if measure == "attack_loss" else "above"
    return f" (not clearly {side} {listed(close)})" if close else ""


def _against_baseline(rows: Sequence[Row], facts: Row, measures: Measures) -> Block:
    baseline = facts["baseline"]
    columns: dict[str, Any] = dict(_NAME)
    if measures.has_attacker:
        pairs = {
            one["mechanism"]: one for one in facts["differences"] if one["baseline"] == baseline
        }
        columns["difference in loss"] = lambda row: estimate(
            pairs[row["mechanism"]], "attack_loss_difference"
        )
    headers = ("ratio of center's utility", "its difference", "difference in coverage")
    columns |= zip(headers, measures.means(list(paired_names(baseline))).values(), strict=True)
    return table([row for row in rows if row["mechanism"] != baseline], columns)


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
    return _tables(rows, measures, names, brief=0)


def _tables(
    rows: Sequence[Row], measures: Measures, names: list[str], brief: int = MOST_ROWS
) -> Iterator[Block]:
    """A few measures in each, to fit a terminal."""
    width = ceil(len(names) / ceil(len(names) / _MOST_COLUMNS)) if names else 1
    for first in range(0, len(names), width):
        some = names[first : first + width]
        yield table(rows, {**_NAME, **measures.means(some)}, measures.explained(some), brief=brief)


def about_mechanisms(facts: Row) -> Section:
    rows = [{"name": name, **info} for name, info in facts.get("mechanism_info", {}).items()]
    columns: Columns = {"mechanism": "name", "what it does": lambda row: row["rule"] or None}
    return Section("The mechanisms", [table(rows, columns, brief=0)])
