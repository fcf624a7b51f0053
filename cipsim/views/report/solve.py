"""The page of a first menu."""

from collections.abc import Iterator
from typing import Any

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.reasons import why_excluded, why_this_amount
from cipsim.views.report.knowledge import TYPES_EXPLAINED, ExclusionOrder, rating
from cipsim.views.report.page import (
    MOST_ROWS,
    Block,
    Entry,
    Page,
    Section,
    Table,
    in_two_widths,
    rest_in,
)
from cipsim.views.report.phrases import Row
from cipsim.views.report.run import INCENTIVES_CAPTION
from cipsim.views.wording import level_name, number

_Reasons = dict[tuple[int, float], str]  # by a contract's level and resources


def page(results: StoredResults) -> Page:
    headline, keys = results.headline(), results.scenario_keys()
    size, reasons = len(results.table("infrastructures")), _reasons(results)
    summary: list[Block] = []
    if headline["excluded"]:
        summary.append(why_excluded(keys["exclusion"], headline["budget"], headline))
    caption = (
        "What the first menu means for each, if the center has its level right. "
        "No owner has answered yet."
    )
    allocation = in_two_widths("allocation", figures.allocation, results, caption)
    sections = [Section("Who would get what", [allocation])]
    if headline["admitted"]:
        sections += [
            Section("The menu", _menu(results, keys, reasons)),
            Section("Incentives", _incentives(results)),
        ]
    return Page(
        f"The first menu for {counted(size, 'infrastructure')}",
        _finding(headline, size),
        summary,
        sections,
        size,
        _entries(results, reasons),
    )


def _finding(headline: dict[str, Any], size: int) -> str:
    start = f"Under {headline['constraints']} constraints, a budget of {number(headline['budget'])}"
    if not headline["admitted"]:
        return f"{start} admits nobody."
    verdict = (
        f"the menu is not incentive compatible: an owner gains {number(gain)} "
        "from another's contract"
        if (gain := headline["max_ic_violation"])
        else "no type that the menu covers gains from another's contract"
    )
    admitted = f"{headline['admitted']:,} of {counted(size, 'infrastructure')}"
    return f"{start} admits {admitted}, and {verdict}."


def _reasons(results: StoredResults) -> _Reasons:
    """Where `relaxed` gives a level several amounts, its constraints hold only the least."""
    menu, binding = results.table("menu"), results.table("binding")
    between_levels = binding[(binding["level"] != binding["other_level"]).fillna(True)]
    least = menu.groupby("level")["resources"].min()
    return {
        (level, amount): why_this_amount(
            between_levels if amount == least[level] else between_levels[:0], level
        )
        for level, amount in zip(menu["level"], menu["resources"], strict=True)
    }


def _menu(results: StoredResults, keys: dict[str, Any], reasons: _Reasons) -> list[Block]:
    binding = results.table("binding")
    contracts = [
        [level_name(keys, "vulnerability", row["level"]), number(row["resources"]),
         number(row["reward"]), number(row["meant_for"]), reasons[row["level"], row["resources"]]]
        for row in records(results.table("menu"))
    ]  # fmt: skip
    names = results.table("infrastructures")["name"]
    constraints = [
        [
            level_name(keys, "vulnerability", row["level"])
            + ("" if row["row"] is None else f", for {names[row['row']]}"),
            _constraint(row),
            number(row["multiplier"]),
        ]
        for row in records(binding.nlargest(MOST_ROWS, "multiplier"))
    ]
    blocks: list[Block] = [
        Table(["Level", "Resources", "Reward", "Meant for", "What sets the amount"], contracts,
              left=(0, 4), more=TYPES_EXPLAINED),
        f"The objective, which is what the center expects from the {results.admitted:,} admitted, "
        f"is {number(results.objective)}. One more unit of budget would add "
        f"{number(results.budget_multiplier)}, with the same infrastructures admitted.",
    ]  # fmt: skip
    if constraints:
        note = (
            "A multiplier is what the center would gain for each unit by which the constraint was "
            "eased: a unit of resources for a minimum, and of the owner's utility for incentive "
            f"compatibility (IC). {rest_in(len(binding), 'binding.csv')}"
        )
        blocks.append(
            Table(["Level", "Binding constraint", "Multiplier"], constraints, (0, 1), note)
        )
    return blocks


def _constraint(row: Row) -> str:
    if row["constraint"] == "minimum":
        return "its minimum"
    is_same = row["other_level"] == row["level"]
    other = "its neighbour's amount" if is_same else f"level {row['other_level']}"
    owner = f"type ({row['vulnerability']}, {row['criticality']})"
    return f"{row['constraint']} between its own and {other}, for {owner}"


def _incentives(results: StoredResults) -> list[Block]:
    blocks: list[Block] = [
        in_two_widths("incentives", figures.incentives, results, INCENTIVES_CAPTION)
    ]
    violations = results.table("violations")
    rows = [
        [row["name"], f"({row['vulnerability']}, {row['criticality']})",
         f"{number(row['preferred_resources'])} at level {row['preferred_level']}",
         number(row["gain"])]
        for row in records(violations.nlargest(MOST_ROWS, "gain"))
    ]  # fmt: skip
    if rows:
        more = rest_in(len(violations), "violations.csv")
        blocks.append(
            Table(["Infrastructure", "Type", "Would take", "And gain"], rows, (0, 1), more)
        )
    return blocks


def _entries(results: StoredResults, reasons: _Reasons) -> Iterator[Entry]:
    keys, headline = results.scenario_keys(), results.headline()
    table, beliefs = results.table("infrastructures"), results.table("beliefs")
    asked = table.index[table["status"] != "absent"]
    order = ExclusionOrder(keys, beliefs, asked, headline["budget"], headline)
    tempted = {
        one["row"]: f"It would gain {number(one['gain'])} by taking "
        f"{number(one['preferred_resources'])} at level {one['preferred_level']}."
        for one in records(results.table("violations").sort_values("gain", kind="stable"))
    }
    for row, (owner, belief) in enumerate(zip(records(table), records(beliefs), strict=True)):
        outcome = f"{owner['status'].capitalize()}: no resources"
        why = ["Its owner did not ask for protection."]
        if owner["status"] != "absent":
            design = f"({owner['design_vulnerability']}, {owner['design_criticality']})"
            why = [f"The center counts it as its most probable type, {design}.", TYPES_EXPLAINED]
        if owner["status"] == "admitted":
            level = level_name(keys, "vulnerability", owner["level"])
            outcome = f"Admitted: {number(owner['resources'])} at level {level}"
            why.append(f"What sets its amount: {reasons[owner['level'], owner['resources']]}.")
        facts = {
            "Rating": rating(keys, belief),
            "Why": why,
            "Incentives": [tempted[row]] if row in tempted else [],
            "Exclusion order": order.place_of(row),
        }
        yield Entry(owner["name"], outcome, facts)
