"""One negotiation: the rounds, the menu, the outcome, and equal allocation beside it."""

import pandas as pd

from cipsim.negotiation.result import Result
from cipsim.plural import counted
from cipsim.views import terminal
from cipsim.views.reasons import round_story, why_excluded, why_this_amount
from cipsim.views.wording import level_name, number, percent

MOST_LISTED = 30  # more infrastructures than this are summarised


def show_run(result: Result) -> None:
    terminal.say(
        f"{counted(result.scenario.size, 'infrastructure')}, budget {number(result.budget)}, "
        f"mechanism {result.mechanism}, seed {result.seed}"
    )
    _rounds(result)
    _menu(result)
    terminal.heading("Outcome")
    if result.scenario.size <= MOST_LISTED:
        _each_infrastructure(result)
    else:
        _by_level_and_status(result)
    _exclusions(result)
    _beside_equal(result)


def _rounds(result: Result) -> None:
    terminal.heading("Rounds")
    if absent := int((result.infrastructures["status"] == "absent").sum()):
        terminal.say(f"{counted(absent, 'owner')} did not ask for protection.")
    menus = result.menus
    for one in result.history.to_dict("records"):
        menu = menus[menus["round"] == one["round"]]
        who = f"{one['admitted']:,} of {one['considered']:,}"
        if len(menu) or not one["admitted"]:
            terminal.say(round_story(one, menu, result.scenario.spec.learning))
        elif "offer1" in result.picks:
            refusals = f" {counted(one['refused'], 'owner')} refused." * (one["refused"] > 0)
            terminal.say(
                f"The center visits the owners one at a time, and has a menu for {who}. "
                f"Each pick is final.{refusals}"
            )
        else:
            terminal.say(
                f"The center assigns resources to {who}, who have no choice. "
                "Each pays the rate of its true level."
            )


def _menu(result: Result) -> None:
    menu = result.menus[result.menus["round"] == result.rounds]
    if menu.empty:
        return
    binding = result.constraints[result.constraints["round"] == result.rounds]
    has_reasons = result.history["objective"].notna().any()
    keys = result.scenario.to_dict()
    terminal.heading("Final menu")
    terminal.table(
        ["level", "resources", "reward", "signed by", "what sets the amount" * int(has_reasons)],
        [
            (
                level_name(keys, "vulnerability", row["level"]),
                number(row["resources"]),
                number(row["reward"]),
                f"{row['picked_by']:,}",
                why_this_amount(binding, row["level"]) if has_reasons else "",
            )
            for row in menu.to_dict("records")
        ],
        left=(0, 4),
    )


def _with_equal(result: Result) -> pd.DataFrame:
    return result.infrastructures.join(result.equal_allocation.add_prefix("equal_"))


def _each_infrastructure(result: Result) -> None:
    terminal.table(
        [
            "name",
            "true type",
            "status",
            "level",
            "resources",
            "utility",
            "protected",
            "protected if equal",
        ],
        [
            (
                row["name"] + f" ({row['behaviour']})" * (row["behaviour"] != "truthful"),
                f"({row['true_vulnerability']}, {row['true_criticality']})",
                row["status"],
                number(row["level"]),
                number(row["resources"]),
                number(row["utility"]),
                "yes" if row["protected"] else "no",
                "yes" if row["equal_protected"] else "no",
            )
            for row in _with_equal(result).to_dict("records")
        ],
        left=(0, 1, 2, 6, 7),
    )


def _by_level_and_status(result: Result) -> None:
    keys = result.scenario.to_dict()
    groups = _with_equal(result).groupby(["true_vulnerability", "status"], as_index=False)
    totals = groups.agg(
        count=("name", "size"),
        resources=("resources", "mean"),
        protected=("protected", "sum"),
        if_equal=("equal_protected", "sum"),
    ).sort_values(["true_vulnerability", "status"], ascending=[True, False])
    terminal.table(
        ["true level", "status", "count", "mean resources", "protected", "protected if equal"],
        [
            (
                level_name(keys, "vulnerability", row["true_vulnerability"]),
                row["status"],
                *(number(row[name]) for name in ("count", "resources", "protected", "if_equal")),
            )
            for row in totals.to_dict("records")
        ],
        left=(0, 1),
    )


def _exclusions(result: Result) -> None:
    excluded = result.infrastructures["status"] == "excluded"
    if not excluded.any():
        return
    terminal.say()
    last = result.history.to_dict("records")[-1]
    count = counted(int(excluded.sum()), "infrastructure")
    if pd.notna(last["objective"]):
        terminal.say(why_excluded(result.scenario.spec.exclusion, result.budget, last))
    elif result.mechanism == "posted":
        terminal.say(f"Excluded: {count}, visited last, when no contract fitted what was left.")
    elif result.mechanism == "informed":
        terminal.say(f"Excluded: {count}, the truly least critical, until the minimums fitted.")
    else:
        terminal.say(f"Excluded: {count}, which {result.mechanism} did not admit.")
    keys, ratings = result.scenario.to_dict(), result.beliefs["criticality_rating"]
    if ratings.notna().any() and result.scenario.size > MOST_LISTED:
        parts = [
            f"{int((ratings.fillna(0)[excluded] == rating).sum()):,} of "
            f"{int((ratings.fillna(0) == rating).sum()):,} "
            + (f"rated {level_name(keys, 'criticality', rating)}" if rating else "unrated")
            for rating in sorted(ratings.fillna(0)[excluded].unique())
        ]
        terminal.say(f"By criticality: {', '.join(parts)}.")


def _beside_equal(result: Result) -> None:
    both = [result] if result.equal is result else [result, result.equal]
    terminal.heading("Against equal allocation" if len(both) > 1 else "Measures")
    terminal.table(
        [
            "mechanism",
            "center's utility",
            "coverage",
            "protected",
            "owners' utility",
            "spent",
            "Gini",
        ],
        [
            (
                one.mechanism,
                number(one.cc_utility),
                percent(one.coverage),
                number(one.outcome.protected.sum()),
                number(one.owner_utility),
                number(one.spent),
                f"{one.gini:.2f}",
            )
            for one in both
        ],
    )
    if len(both) > 1 and (ratio := result.ratio_to_equal) is not None:
        terminal.say(
            f"The center gets {percent(abs(ratio - 1))} {'more' if ratio >= 1 else 'less'} than "
            f"by equal allocation, with coverage {percent(result.coverage)} against "
            f"{percent(result.equal.coverage)}."
        )
