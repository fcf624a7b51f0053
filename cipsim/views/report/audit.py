"""The page of who gains by which lie."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.report.draws import caveat
from cipsim.views.report.knowledge import TYPES_EXPLAINED
from cipsim.views.report.page import MOST_ROWS, Block, Entry, Page, Picture, Section, Table, rest_in
from cipsim.views.report.phrases import Row, in_points, listed
from cipsim.views.verdicts import audit_verdict
from cipsim.views.wording import estimate, number, percent, signed, true_type

REGRET_EXPLAINED = (
    "An owner's regret is the most that it could have gained by lying while the others did as "
    f"before, with the whole negotiation replayed on the same draws. {TYPES_EXPLAINED}"
)
_MOST_NAMED = 10


def page(results: StoredResults) -> Page:
    found, owners = results.to_dict(), results.table("owners")
    caption = "Each regret assumes that only this one owner changes what it does."
    regrets = Picture("regrets", figures.regrets(results), caption)
    standing = (
        f"With the scenario's own behaviours, the control center gets {number(found['cc_utility'])}"
        f", with coverage of {percent(found['coverage'])}."
    )
    return Page(
        f"An audit of {found['mechanism']}, on {counted(found['size'], 'infrastructure')}",
        audit_verdict(found),
        [REGRET_EXPLAINED, standing, caveat(results)],
        [
            Section("Who gains", [regrets, _liars(owners)]),
            Section("The best lie", list(_story(results, found["story"]))),
            Section("Without hindsight", list(_interim(results, found["interim"]))),
            Section("In pairs", list(_pairs(results, found["pairs"]))),
        ],
        len(owners),
        map(_entry, records(owners)),
    )


def _liars(owners: pd.DataFrame) -> Block:
    liars = owners[owners["regret"] > 0]
    rows = [
        [row["name"], row["best_lie"], number(row["regret"]), signed(row["cc_utility_change"]),
         in_points(row["coverage_change"]), signed(row["others_utility_change"])]
        for row in records(liars.nlargest(MOST_ROWS, "regret"))
    ]  # fmt: skip
    headers = ["Owner", "Best lie", "Regret", "Center's utility", "Coverage", "Others' utility"]
    note = "The last three columns are what the lie changes; coverage is in percentage points. "
    return Table(headers, rows, (0, 1), note + rest_in(len(liars), "owners.csv")) if rows else ""


def _story(results: StoredResults, story: dict[str, Any] | None) -> Iterator[Block]:
    if not story:
        return
    losers = story["lose_protection"]
    names = losers[:_MOST_NAMED] + [f"{len(losers) - _MOST_NAMED:,} more"] * (
        len(losers) > _MOST_NAMED
    )
    caption = f"Protection is lost by {listed(names)}." if losers else "Nobody loses protection."
    yield Picture("best-lie", figures.best_lie(results), f"What the lie changes. {caption}")
    rows = []
    for (run, round_), menu in results.table("story").groupby(["run", "round"], sort=False):
        offers = [f"{number(one['resources'])} at level {one['level']}" for one in records(menu)]
        meant, picked = (menu["level"][menu[column]].tolist() for column in ("meant", "picked"))
        rows.append(
            ["truthful" if run == "truthful" else "lying", str(round_), listed(offers),
             f"level {meant[0]}" if meant else number(None),
             f"level {picked[0]}" if picked else "nothing"]
        )  # fmt: skip
    if rows:
        headers = ["When", "Round", "Its menu", "Meant for it", "It picks"]
        yield Table(headers, rows[:MOST_ROWS], range(5), rest_in(len(rows), "story.csv"))
    truthful, lying = (number(story[run]["resources"]) for run in ("truthful", "lie"))
    yield f"It ends with resources of {truthful} when truthful, and {lying} when lying."


def _interim(results: StoredResults, summary: dict[str, Any] | None) -> Iterator[Block]:
    if not summary:
        return
    gain, hindsight = (
        estimate({f"total_{end}": value for end, value in summary[name].items()}, "total")
        for name in ("total_gain", "total_hindsight")
    )
    yield (
        "A real owner does not know the others' types. Choosing a lie in advance, the "
        f"{counted(summary['examined'], 'owner')} examined would gain {gain} in total on average; "
        f"with hindsight, {hindsight}. The ± is half of the 95% interval."
    )
    caption = f"Half of the {summary['draws']:,} draws choose each lie, and the others score it."
    yield Picture("interim-gains", figures.interim_gains(results), caption)


def _pairs(results: StoredResults, summary: dict[str, Any] | None) -> Iterator[Block]:
    if not summary:
        return
    pairs, among = results.table("pairs"), counted(summary["tried"], "pair")
    if summary["tried"] < summary["total"]:
        among += f" drawn at random from {summary['total']:,}"
    yield f"Of {among}, {number(len(pairs)) if len(pairs) else 'none'} can gain in total by lying."
    rows = [
        [f"{row['first']}: {row['first_lie']}", signed(row["first_gain"]),
         f"{row['second']}: {row['second_lie']}", signed(row["second_gain"]), signed(row["gain"]),
         signed(row["cc_utility_change"]), in_points(row["coverage_change"])]
        for row in records(pairs.head(MOST_ROWS))
    ]  # fmt: skip
    if rows:
        headers = ["First owner", "Its gain", "Second owner", "Its gain", "Together"]
        headers += ["Center's utility", "Coverage"]
        note = "Picks are levels, round by round. The last two columns are what the pair changes. "
        yield Table(headers, rows, (0, 2), note + rest_in(len(pairs), "pairs.csv"))


def _entry(owner: Row) -> Entry:
    facts = {
        "In this simulation": [
            f"Its true type is {true_type(owner)}.",
            f"Its owner's behaviour is {owner['behaviour']},",
            f"which earns it {number(owner['scenario_utility'])}.",
        ]
    }
    if owner["regret"] is None:
        return Entry(owner["name"], "Not audited: it is outside the sample", facts)
    facts["If truthful"] = [f"Its utility is {number(owner['utility'])}."]
    if not owner["regret"]:
        return Entry(owner["name"], "No gain: no lie that was tried pays", facts)
    facts["Best lie"] = [f"It {owner['best_lie']},", f"and gets {number(owner['lie_utility'])}."]
    facts["What that changes"] = [
        f"Center's utility: {signed(owner['cc_utility_change'])}.",
        f"Coverage: {in_points(owner['coverage_change'])}.",
        f"Other owners' utility: {signed(owner['others_utility_change'])}.",
        f"Infrastructures that lose protection: {owner['lose_protection']:,}.",
    ]
    return Entry(owner["name"], f"Gains: {number(owner['regret'])} by lying", facts)
