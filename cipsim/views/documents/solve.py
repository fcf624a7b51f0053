"""The first menu, why each level gets its amount, and any owner that it fails to keep honest."""

from collections.abc import Iterator
from functools import partial
from typing import Any

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import Aside, Block, Document, Entry, Lookup, Picture, Row, Section, table
from cipsim.views.documents.run import INCENTIVES
from cipsim.views.knowledge import ExclusionOrder, rating
from cipsim.views.reasons import why_excluded, why_this_amount
from cipsim.views.sources import Levels, scenario_keys
from cipsim.views.wording import TYPES_EXPLAINED, level_name, number

_Reasons = dict[tuple[int, float], str]  # by a contract's level and resources


def document(result: Findings) -> Document:
    facts, levels = result.headline(), Levels(result)
    size, reasons = len(result.table("infrastructures")), _reasons(result)
    caption = (
        "What the first menu means for each, if the center has its level right. "
        "No owner has answered yet."
    )
    sections = [Section("Who would get what", [Picture("allocation", caption)])]
    if facts["admitted"]:
        sections += [
            Section("The menu", list(_menu(result, facts, levels, reasons))),
            Section("Incentives", [INCENTIVES, _violations(result, levels)]),
        ]
    exclusion = scenario_keys(result)["exclusion"]
    return Document(
        f"The first menu for {counted(size, 'infrastructure')}",
        _finding(facts, size),
        [why_excluded(exclusion, facts["budget"], facts) if facts["excluded"] else ""],
        sections,
        Lookup(size, partial(_entries, result, reasons)),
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


def _reasons(results: Findings) -> _Reasons:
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


def _menu(result: Findings, facts: Row, levels: Levels, reasons: _Reasons) -> Iterator[Block]:
    yield table(
        result.table("menu"),
        {"level": lambda row: levels.name(row["level"])}
        | {"resources": "resources", "reward": "reward", "meant for": "meant_for"}
        | {"what sets the amount": lambda row: reasons[row["level"], row["resources"]]},
        file="menu.csv",
    )
    yield (
        f"The center expects {number(facts['objective'])} from the {facts['admitted']:,} admitted. "
        f"One more unit of budget would add {number(facts['budget_multiplier'])}, with the same "
        "infrastructures admitted."
    )
    names = result.table("infrastructures")["name"]

    def whose(row: Row) -> str:
        return levels.name(row["level"]) + (
            "" if row["row"] is None else f", for {names[row['row']]}"
        )

    yield table(
        result.table("binding").sort_values("multiplier", ascending=False, kind="stable"),
        {"level": whose, "binding constraint": partial(_constraint, levels)}
        | {"multiplier": "multiplier"},
        "A multiplier is what the center would gain for each unit by which the constraint was "
        "eased: a unit of resources for a minimum, and of the owner's utility for incentive "
        "compatibility (IC).",
        "binding.csv",
        brief=10,
    )
    yield Aside(TYPES_EXPLAINED)


def _constraint(levels: Levels, row: Row) -> str:
    if row["constraint"] == "minimum":
        return "its minimum"
    is_same = row["other_level"] == row["level"]
    other = "its neighbour's amount" if is_same else levels.level(row["other_level"])
    owner = levels.type(row["vulnerability"], row["criticality"])
    return f"{row['constraint']} between its own and {other}, for type {owner}"


def _violations(result: Findings, levels: Levels) -> Block:
    return table(
        result.table("violations").sort_values("gain", ascending=False, kind="stable"),
        {
            "name": "name",
            "type": lambda row: levels.type(row["vulnerability"], row["criticality"]),
            "would take": partial(_preferred, levels),
            "and gain": "gain",
        },
        file="violations.csv",
        brief=10,
    )


def _preferred(levels: Levels, row: Row) -> str:
    return f"{number(row['preferred_resources'])} at {levels.level(row['preferred_level'])}"


def _entries(results: Findings, reasons: _Reasons) -> Iterator[Entry]:
    keys, headline = scenario_keys(results), results.headline()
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
