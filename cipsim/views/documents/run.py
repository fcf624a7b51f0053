"""One negotiation: who gets what, the menu and the rounds, beside the baselines."""

from collections.abc import Iterator
from functools import partial

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted
from cipsim.views.blocks import (
    MOST_ROWS,
    Aside,
    Block,
    Document,
    Lookup,
    Picture,
    Row,
    Section,
    Table,
    table,
)
from cipsim.views.draws import caveat
from cipsim.views.lookup import entries
from cipsim.views.reasons import round_story, why_excluded, why_this_amount
from cipsim.views.sources import Levels, scenario_keys
from cipsim.views.wording import MEASURES_EXPLAINED, TYPES_EXPLAINED, against, number, percent

INCENTIVES = Picture(
    "incentives",
    "What each type of owner would get from each contract. Where no point of a line is above its "
    "large dot, that type gains nothing by taking another contract from this menu.",
)


def document(result: Findings) -> Document:
    facts, levels = result.to_dict(), Levels(result)
    owners = result.table("infrastructures")
    owners = owners.join(result.table("equal_allocation").add_prefix("equal_"))
    return Document(
        f"{counted(len(owners), 'infrastructure')}, budget {number(facts['budget'])}, "
        f"mechanism {facts['mechanism']}, seed {facts['seed']}",
        _finding(facts, owners),
        [_measures(facts, owners), caveat(result), Aside(MEASURES_EXPLAINED)],
        [
            Section("Who gets what", list(_allocation(result, facts, owners, levels))),
            Section("The menu", list(_menu(result, facts, levels))),
            Section("The negotiation", list(_negotiation(result, facts, owners))),
        ],
        Lookup(len(owners), partial(entries, result)),
    )


def _finding(facts: Row, owners: pd.DataFrame) -> str:
    name, ratio = facts["mechanism"], facts["ratio_to_equal"]
    protects = f"protects {owners['protected'].sum():,} of {counted(len(owners), 'infrastructure')}"
    utility = f"a utility of {number(facts['cc_utility'])}"
    coverage = f"with coverage of {percent(facts['coverage'])}"
    if name == "equal":
        finding = f"Equal allocation {protects} and gives the control center {utility}, {coverage}."
    else:
        gain = against(ratio, "equal allocation") if ratio and facts["spent"] else utility
        finding = (
            f"The {name} mechanism {protects} and gives the control center {gain}, {coverage} "
            f"against {percent(facts['equal']['coverage'])} by equal allocation."
        )
    is_open = owners["status"].isin(["waiting", "offered"]).any()
    return "Nothing is signed yet. As things stand: " * bool(is_open) + finding


def _measures(facts: Row, owners: pd.DataFrame) -> Table:
    both = {facts["mechanism"]: facts, "equal": facts["equal"]}
    return table(
        [{**measures, "name": name} for name, measures in both.items()],
        {"mechanism": "name", "center's utility": "cc_utility"}
        | {"coverage": lambda row: percent(row["coverage"])}
        | {"owners' utility": "owner_utility", "spent": "spent", "Gini": "gini"},
    )


def _allocation(
    result: Findings, facts: Row, owners: pd.DataFrame, levels: Levels
) -> Iterator[Block]:
    yield Picture(
        "allocation",
        "An infrastructure is protected if its resources reach the minimum of its true level.",
    )
    protection = {"protected": "protected", "protected if equal": "equal_protected"}
    if len(owners) <= MOST_ROWS:
        yield table(
            owners,
            {"name": _name, "true type": levels.true_type, "status": "status"}
            | {"level": lambda row: levels.name(row["level"])}
            | {"resources": "resources", "utility": "utility"}
            | protection,
        )
        yield Aside(TYPES_EXPLAINED)
    else:
        totals = owners.groupby(["true_vulnerability", "status"], as_index=False).agg(
            count=("name", "size"),
            resources=("resources", "mean"),
            protected=("protected", "sum"),
            equal_protected=("equal_protected", "sum"),
        )
        yield table(
            totals.sort_values(["true_vulnerability", "status"], ascending=[True, False]),
            {"true level": lambda row: levels.name(row["true_vulnerability"]), "status": "status"}
            | {"count": "count", "mean resources": "resources"}
            | protection,
        )
    for last in facts["history"][-1:]:
        if last["excluded"] and last["objective"] is not None:
            yield why_excluded(scenario_keys(result)["exclusion"], facts["budget"], last)


def _name(row: Row) -> str:
    return str(row["name"]) + f" ({row['behaviour']})" * (row["behaviour"] != "truthful")


def _menu(result: Findings, facts: Row, levels: Levels) -> Iterator[Block]:
    menus = result.table("menus")
    if menus.empty:
        return
    last = menus["round"].max()
    binding = result.table("constraints").query(f"round == {last}")
    reasons = {"what sets the amount": lambda row: why_this_amount(binding, row["level"])}
    yield Aside("An owner who takes a contract gets its resources and pays its reward.")
    yield table(
        menus[menus["round"] == last],
        {"level": lambda row: levels.name(row["level"])}
        | {"resources": "resources", "reward": "reward", "picked by": "picked_by"}
        | (reasons if facts["history"][-1]["objective"] is not None else {}),
        f"The contracts of round {last}.",
    )
    yield INCENTIVES


def _negotiation(result: Findings, facts: Row, owners: pd.DataFrame) -> Iterator[Block]:
    menus, picks, story = result.table("menus"), result.table("picks"), []
    if absent := int((owners["status"] == "absent").sum()):
        story.append(f"{counted(absent, 'owner')} did not ask for protection.")
    for one in records(result.table("history").head(MOST_ROWS)):
        menu = menus[menus["round"] == one["round"]]
        who = f"{one['admitted']:,} of {one['considered']:,}"
        if len(menu) and not (menu["picked_by"].any() or one["refused"]) and one["admitted"]:
            story.append(f"Round {one['round']}: the owners have not answered yet.")
        elif len(menu) or not one["admitted"]:
            story.append(round_story(one, menu, scenario_keys(result)["learning"]))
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
    yield story
    if len(menus) or "offer1" in picks:
        yield Picture(
            "negotiation",
            "The menus, how the owners answered, and what each phase was worth. Before the last "
            "round the picks are only requests, and together they may exceed the budget.",
        )
