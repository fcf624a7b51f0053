"""The first menu, why each level gets its amount, and any owner that it fails to keep honest."""

from collections.abc import Iterator
from functools import partial

from cipsim.findings import Findings
from cipsim.plural import counted
from cipsim.views.assets import Assets
from cipsim.views.blocks import (
    MOST_ROWS,
    Aside,
    Block,
    Columns,
    Document,
    Lookup,
    Picture,
    Row,
    Section,
    Table,
    table,
)
from cipsim.views.documents.run import INCENTIVES, by_rating, on_record, places
from cipsim.views.lookup import entries
from cipsim.views.reasons import Reasons
from cipsim.views.sources import inputs_of, setting
from cipsim.views.wording import TYPES_EXPLAINED, number

_BRIEF = 10  # rows


def document(result: Findings) -> Document:
    why = Reasons(result)
    facts, owners = why.facts, why.owners
    caption = (
        "What the first menu means for each, if the center has its level right. "
        "No owner has answered yet."
    )
    who: list[Block] = [
        *places(owners),
        Picture("allocation", caption),
        *_owners(why, Assets(result)),
        why.cut(),
    ]
    sections = [Section("Who would get what", who)]
    if facts["admitted"]:
        sections += [
            Section("The menu", list(_menu(why))),
            Section("Incentives", [INCENTIVES, _violations(why)]),
        ]
    return Document(
        f"The first menu for {counted(len(owners), 'asset')}, seed {facts['seed']}",
        _finding(facts, len(owners), _for_whom(result)),
        sections=sections,
        lookup=Lookup(len(owners), partial(entries, result)),
    )


def _for_whom(result: Findings) -> str:
    """The menu is designed and checked for the paper's owners, whatever the true ones are like."""
    inputs = inputs_of(result)
    assert inputs
    beta, truth = inputs.parameters.beta, inputs.truth
    if (truth.beta, truth.beta_spread, truth.curvature) == (beta, 0, 1):
        return ""
    return (
        f" That is for owners who all have β = {setting(beta)} and no curvature. The true ones "
        "differ, and may refuse or switch: `cipsim run` shows what they do."
    )


def _finding(facts: Row, size: int, for_whom: str) -> str:
    start = f"Under {facts['constraints']} constraints, a budget of {number(facts['budget'])}"
    if not facts["admitted"]:
        return f"{start} admits nobody."
    verdict = (
        f"the menu is not incentive compatible: an owner gains {number(gain)} "
        "from another's contract"
        if (gain := facts["max_ic_violation"])
        else "no type that the menu covers gains from another's contract"
    )
    admitted = f"{facts['admitted']:,} of {counted(size, 'asset')}"
    return f"{start} admits {admitted}, and {verdict}.{for_whom}"


def _owners(why: Reasons, assets: Assets) -> Iterator[Block]:
    if len(why.owners) > MOST_ROWS:
        yield by_rating(why.owners, assets, {})
        return
    columns: Columns = {
        "name": "name",
        "rated": lambda one: assets.rated(one["row"]),
        "status": "status",
        "level": lambda one: why.levels.name(one["level"]),
        "resources": "resources",
    }
    yield table(why.owners.assign(row=why.owners.index), columns)
    yield on_record(why.owners, assets)


def _menu(why: Reasons) -> Iterator[Block]:
    facts, levels = why.facts, why.levels
    least = {one["level"]: one["resources"] for one in reversed(facts["menu"])}

    def reason(row: Row) -> str:
        return why.amount(row["level"], row["resources"] == least[row["level"]])

    def whose(row: Row) -> str:
        owner = "" if row["row"] is None else f", for {why.owners['name'][row['row']]}"
        return levels.name(row["level"]) + owner

    def constraint(row: Row) -> str:
        if row["constraint"] == "minimum":
            return "its minimum"
        is_same = row["other_level"] == row["level"]
        other = "its neighbour's amount" if is_same else levels.level(row["other_level"])
        owner = levels.type(row["vulnerability"], row["criticality"])
        return f"{row['constraint']} between its own and {other}, for type {owner}"

    yield table(
        facts["menu"],
        {"level": lambda row: levels.name(row["level"]), "resources": "resources"}
        | {"owner pays": "reward", "meant for": "meant_for", "why that amount": reason},
        note="Amounts are for each unit of scale." if "scale" in why.owners else "",
        file="menu.csv",
    )
    yield (
        f"The center expects {number(facts['objective'])} from the {facts['admitted']:,} admitted. "
        f"One more unit of budget would add {number(facts['budget_multiplier'])}, with the same "
        "assets admitted."
    )
    yield table(
        sorted(facts["binding"], key=lambda row: -row["multiplier"]),
        {"level": whose, "binding constraint": constraint, "multiplier": "multiplier"},
        "A multiplier is what the center would gain for each unit by which the constraint was "
        "eased: a unit of resources for a minimum, and of the owner's utility for incentive "
        "compatibility (IC).",
        file="binding.csv",
        brief=_BRIEF,
    )
    yield Aside(TYPES_EXPLAINED)


def _violations(why: Reasons) -> Table:
    return table(
        sorted(why.facts["violations"], key=lambda row: -row["gain"]),
        {
            "name": "name",
            "likeliest type": lambda row: why.levels.type(row["vulnerability"], row["criticality"]),
            "would take": "preferred_resources",
            "and gain": "gain",
        },
        file="violations.csv",
        brief=_BRIEF,
    )
