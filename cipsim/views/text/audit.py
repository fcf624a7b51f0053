"""An audit: who gains, the best lie beside the truthful run, and lies in advance and in pairs."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cipsim.findings import Findings
from cipsim.plural import counted
from cipsim.views import terminal
from cipsim.views.verdicts import audit_verdict
from cipsim.views.wording import is_missing, number, percent, signed, span, true_type

_MOST_LISTED = 10
_Fields = Mapping[Any, Any]


def show_audit(audit: Findings) -> None:
    found = audit.to_dict()
    terminal.say(
        f"{counted(found['size'], 'infrastructure')}, mechanism {found['mechanism']}, "
        f"seed {found['seed']}, deviations {found['deviations']}"
    )
    terminal.say()
    terminal.say(audit_verdict(found))
    if found["story"]:
        _liars(audit.table("owners"))
        _story(found["story"], audit.table("story"))
    if found["interim"]:
        _interim(found["interim"], found["size"], audit.table("interim"))
    if found["pairs"]:
        _pairs(found["pairs"], audit.table("pairs"))


def _points(change: float) -> str:
    """A change of coverage."""
    return f"{signed(100 * change)} pt" if abs(change) > 1e-12 else "0"


def _top(table: pd.DataFrame, column: str) -> list[dict[Any, Any]]:
    ranked = table.sort_values(column, ascending=False, kind="stable")
    return ranked.head(_MOST_LISTED).to_dict("records")


def _rest(count: int) -> None:
    if count > _MOST_LISTED:
        terminal.say(f"And {count - _MOST_LISTED:,} more; --out and --json list them all.")


def _liars(owners: pd.DataFrame) -> None:
    liars = owners[owners["regret"] > 0]
    terminal.heading("Who gains, and what each lie alone changes")
    terminal.table(
        ["name", "true type", "best lie", "if truthful", "regret", "center", "coverage", "others"],
        [
            (
                row["name"],
                true_type(row),
                row["best_lie"],
                number(row["utility"]),
                number(row["regret"]),
                signed(row["cc_utility_change"]),
                _points(row["coverage_change"]),
                signed(row["others_utility_change"]),
            )
            for row in _top(liars, "regret")
        ],
        left=(0, 1, 2),
    )
    _rest(len(liars))


def _story(story: _Fields, offers: pd.DataFrame) -> None:
    own = tuple(story["true_type"])
    terminal.heading(f"The best lie: {story['name']}, of type {own}, {story['best_lie']}")
    runs = {"truthful": story["truthful"], "lying": story["lie"]}
    for (label, run), key in zip(runs.items(), ("truthful", "lie"), strict=True):
        terminal.say(f"When {label}:")
        shown = offers[offers["run"] == key]
        for round_, menu in shown.groupby("round"):
            terminal.say(f"  Round {round_}: {_turn(menu)}")
        terminal.say(f"  {_ending(run, shown)}")
    terminal.say()
    terminal.table(
        ["", "its utility", "other owners' utility", "center's utility", "coverage"],
        [
            (
                label,
                number(run["utility"]),
                number(run["owner_utility"] - run["utility"]),
                number(run["cc_utility"]),
                percent(run["coverage"]),
            )
            for label, run in runs.items()
        ],
    )
    losers = story["lose_protection"]
    more = f" and {len(losers) - _MOST_LISTED:,} more" * (len(losers) > _MOST_LISTED)
    names = ", ".join(losers[:_MOST_LISTED]) + more
    terminal.say(f"Protection is lost by {names}." if losers else "Nobody loses protection.")


def _ending(run: _Fields, offers: pd.DataFrame) -> str:
    if run["level"]:
        return f"It signs for {number(run['resources'])} at level {run['level']}."
    last = offers["round"].max()
    if offers["picked"][offers["round"] == last].any() and last < run["rounds"]:
        return f"From round {last + 1} on it is left out, and gets no contract."
    return "It gets no contract."


def _turn(menu: pd.DataFrame) -> str:
    amounts = ", ".join(map(number, menu["resources"]))
    levels = ", ".join(map(str, menu["level"]))
    meant, picked = (menu["level"][menu[column]].tolist() for column in ("meant", "picked"))
    answer = f"picks level {picked[0]}" if picked else "refuses"
    if meant and picked:
        answer = f"accepts level {meant[0]}" if meant == picked else f"{answer}, not {meant[0]}"
    return f"offered {amounts} at level{'s' * (len(menu) > 1)} {levels}, it {answer}."


def _interim(summary: _Fields, size: int, owners: pd.DataFrame) -> None:
    terminal.heading("Without knowing the others' types")
    gain, hindsight = summary["total_gain"], summary["total_hindsight"]
    who = "the owners"
    if summary["examined"] < size:
        who = f"the {counted(summary['examined'], 'owner')} examined, of {size:,},"
    terminal.say(
        f"Choosing a type to act as in advance, {who} gain {number(gain['mean'])} in total on "
        f"average (95% interval {span(gain['low'], gain['high'])}). With hindsight on the same "
        f"draws they would gain {number(hindsight['mean'])} "
        f"({span(hindsight['low'], hindsight['high'])}). Half of the {summary['draws']:,} draws "
        "choose each lie, and the other half score it."
    )
    tempted = owners[owners["lie"].notna() | (owners["hindsight"] > 0)]
    if tempted.empty:
        return
    terminal.table(
        ["name", "true type", "choice", "mean gain", "95% interval", "with hindsight"],
        [
            (
                row["name"],
                true_type(row),
                "truthful" if is_missing(row["lie"]) else row["lie"],
                number(row["gain"]),
                "" if is_missing(row["lie"]) else span(row["gain_low"], row["gain_high"]),
                number(row["hindsight"]),
            )
            for row in _top(tempted, "gain")
        ],
        left=(0, 1, 2),
    )
    _rest(len(tempted))


def _pairs(summary: _Fields, pairs: pd.DataFrame) -> None:
    terminal.heading("In pairs")
    among = counted(summary["tried"], "pair")
    if summary["tried"] < summary["total"]:
        among += f" drawn at random from {summary['total']:,}"
    if pairs.empty:
        terminal.say(f"Of {among}, none gains in total.")
        return
    terminal.say(f"Of {among}, {len(pairs):,} can gain in total.")
    terminal.table(
        ["first", "does", "gains", "second", "does", "gains", "together", "center", "coverage"],
        [
            (
                *(row["first"], row["first_lie"], signed(row["first_gain"])),
                *(row["second"], row["second_lie"], signed(row["second_gain"])),
                signed(row["gain"]),
                signed(row["cc_utility_change"]),
                _points(row["coverage_change"]),
            )
            for row in _top(pairs, "gain")
        ],
        left=(0, 1, 3, 4),
    )
    _rest(len(pairs))
