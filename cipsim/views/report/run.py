"""The page of one negotiation."""

from typing import Any

import pandas as pd

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.figures.allocations import MOST_NAMED
from cipsim.views.figures.incentive_picture import latest_menu
from cipsim.views.reasons import round_story, why_excluded, why_this_amount
from cipsim.views.report.draws import caveat
from cipsim.views.report.knowledge import TYPES_EXPLAINED
from cipsim.views.report.page import MOST_ROWS, Block, Page, Section, Table, in_two_widths, rest_in
from cipsim.views.report.phrases import MEASURES_EXPLAINED, against_equal, yes_or_no
from cipsim.views.report.run_entries import run_entries
from cipsim.views.timeline import answers
from cipsim.views.wording import level_name, number, percent

INCENTIVES_CAPTION = (
    "What each type of owner would get from each contract. Where no point of a line is above its "
    "large dot, that type gains nothing by taking another contract from this menu."
)


def page(results: StoredResults) -> Page:
    document, keys = results.to_dict(), results.scenario_keys()
    owners = results.table("infrastructures")
    owners = owners.join(results.table("equal_allocation").add_prefix("equal_"))
    sections = [
        Section("Who gets what", _allocation(results, owners, keys)),
        Section("The menu", _menu(results, keys)),
        Section("The negotiation", _negotiation(results, owners, keys)),
    ]
    return Page(
        f"A budget of {number(document['budget'])} for {counted(len(owners), 'infrastructure')}",
        _finding(document, owners),
        [_measures(document, owners), MEASURES_EXPLAINED, caveat(results)],
        sections,
        len(owners),
        run_entries(results),
    )


def _finding(document: dict[str, Any], owners: pd.DataFrame) -> str:
    name, ratio = document["mechanism"], document["ratio_to_equal"]
    protected = (
        f"protects {owners['protected'].sum():,} of {counted(len(owners), 'infrastructure')}"
    )
    utility = f"a utility of {number(document['cc_utility'])}"
    coverage = f"with coverage of {percent(document['coverage'])}"
    if name == "equal":
        finding = (
            f"Equal allocation {protected} and gives the control center {utility}, {coverage}."
        )
    else:
        gain = utility if ratio is None or not document["spent"] else against_equal(ratio)
        finding = (
            f"The {name} mechanism {protected} and gives the control center {gain}, {coverage} "
            f"against {percent(document['equal']['coverage'])} by equal allocation."
        )
    is_open = owners["status"].isin(["waiting", "offered"]).any()
    return "Nothing is signed yet. As things stand: " * bool(is_open) + finding


def _measures(document: dict[str, Any], owners: pd.DataFrame) -> Table:
    both = {
        document["mechanism"]: (document, owners["protected"]),
        "equal": (document["equal"], owners["equal_protected"]),
    }
    return Table(
        ["Mechanism", "Center's utility", "Coverage", "Protected", "Owners' utility", "Spent"],
        [
            [name, number(one["cc_utility"]), percent(one["coverage"]), f"{protected.sum():,}",
             number(one["owner_utility"]), number(one["spent"])]
            for name, (one, protected) in both.items()
        ],
    )  # fmt: skip


def _allocation(results: StoredResults, owners: pd.DataFrame, keys: dict[str, Any]) -> list[Block]:
    caption = "An infrastructure is protected if its resources reach the minimum of its true level."
    if len(owners) > MOST_NAMED:
        caption += " Each level is drawn equally wide, however many it holds."
    table = _each(owners) if len(owners) <= MOST_ROWS else _grouped(owners, keys)
    blocks: list[Block] = [in_two_widths("allocation", figures.allocation, results, caption), table]
    history = records(results.table("history"))
    if history and history[-1]["excluded"] and history[-1]["objective"] is not None:
        blocks.append(why_excluded(keys["exclusion"], results.budget, history[-1]))
    return blocks


def _each(owners: pd.DataFrame) -> Table:
    return Table(
        ["Infrastructure", "True type", "Status", "Contract's level", "Resources", "Protected",
         "Protected if equal"],
        [
            [row["name"], f"({row['true_vulnerability']}, {row['true_criticality']})",
             row["status"], number(row["level"]), number(row["resources"]),
             yes_or_no(row["protected"]), yes_or_no(row["equal_protected"])]
            for row in records(owners)
        ],
        left=(0, 1, 2),
        more=TYPES_EXPLAINED,
    )  # fmt: skip


def _grouped(owners: pd.DataFrame, keys: dict[str, Any]) -> Table:
    totals = owners.groupby(["true_vulnerability", "status"], as_index=False).agg(
        count=("name", "size"),
        resources=("resources", "mean"),
        protected=("protected", "sum"),
        if_equal=("equal_protected", "sum"),
    )
    totals = totals.sort_values(["true_vulnerability", "status"], ascending=[True, False])
    return Table(
        ["True level", "Status", "Count", "Mean resources", "Protected", "Protected if equal"],
        [
            [level_name(keys, "vulnerability", row["true_vulnerability"]), row["status"]]
            + [number(row[name]) for name in ("count", "resources", "protected", "if_equal")]
            for row in records(totals)
        ],
        left=(0, 1),
    )


def _menu(results: StoredResults, keys: dict[str, Any]) -> list[Block]:
    menu, _ = latest_menu(results)
    if menu.empty:
        return []
    picture = in_two_widths("incentives", figures.incentives, results, INCENTIVES_CAPTION)
    if "picked_by" not in menu:
        return ["Each owner saw a menu of its own, which the look-up below shows.", picture]
    last = menu["round"].iloc[0]
    binding = results.table("constraints").query(f"round == {last}")
    has_reasons = bool(results.table("history")["objective"].notna().any())
    headers = ["Level", "Resources", "Reward", "Picked by"] + ["What sets the amount"] * has_reasons
    rows = [
        [level_name(keys, "vulnerability", row["level"])]
        + [number(row[name]) for name in ("resources", "reward", "picked_by")]
        + [why_this_amount(binding, row["level"])] * has_reasons
        for row in records(menu)
    ]
    return [
        f"In round {last} the center offered these contracts. An owner who takes one gets its "
        "resources and pays its reward.",
        Table(headers, rows, left=(0, 4), more=TYPES_EXPLAINED * has_reasons),
        picture,
    ]


def _negotiation(results: StoredResults, owners: pd.DataFrame, keys: dict[str, Any]) -> list[Block]:
    menus, history, picks = (results.table(name) for name in ("menus", "history", "picks"))
    story = []
    if absent := int((owners["status"] == "absent").sum()):
        story.append(f"{counted(absent, 'owner')} did not ask for protection.")
    unanswered = set(answers(results).query("answer == 'yet to answer'")["round"])
    for one in records(history.head(MOST_ROWS)):
        menu, who = (
            menus[menus["round"] == one["round"]],
            f"{one['admitted']:,} of {one['considered']:,}",
        )
        if one["round"] in unanswered:
            story.append(f"Round {one['round']}: the owners have not answered yet.")
        elif len(menu) or not one["admitted"]:
            story.append(round_story(one, menu, keys["learning"]))
        elif "offer1" in picks:
            story.append(
                f"The center visits the owners one at a time, and has a menu for {who}. Each pick "
                f"is final; {counted(one['refused'], 'owner')} refused."
            )
        else:
            story.append(
                f"The center assigns resources to {who}, who have no choice. "
                "Each pays the rate of its true level."
            )
    blocks: list[Block] = [story, rest_in(len(history), "history.csv")]
    if len(menus) or "offer1" in picks:
        caption = (
            "The menus, how the owners answered, and what each phase was worth. Before the last "
            "round the picks are only requests, and together they may exceed the budget."
        )
        blocks.append(in_two_widths("negotiation", figures.negotiation, results, caption))
    return blocks
