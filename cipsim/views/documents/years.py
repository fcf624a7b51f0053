"""Mechanisms over the years. Open risk leads, since a center that repairs has less to cover."""

from collections.abc import Iterator
from functools import partial

from cipsim.findings import Findings
from cipsim.plural import counted, listed
from cipsim.scenario.axes import AXES
from cipsim.views.assets import Assets
from cipsim.views.blocks import (
    Aside,
    Block,
    Columns,
    Document,
    Entry,
    Lookup,
    Picture,
    Row,
    Section,
    table,
)
from cipsim.views.measures import ATTACK_EXPLAINED, Measures
from cipsim.views.prices import price_notes
from cipsim.views.sources import Levels
from cipsim.views.wording import estimate, number, percent

_EXPLAINED = (
    "Open risk is the sum, over all assets, of the risk that a year's funding leaves. Coverage "
    "alone would mislead here, since repairs leave less risk to cover."
)
_BRIEF = 12  # rows


def document(result: Findings) -> Document:
    facts, levels = result.facts(), Levels(result)
    is_real = Assets(result).is_real
    explained = [_EXPLAINED, ATTACK_EXPLAINED] if facts["attacker"] else [_EXPLAINED]
    return Document(
        f"{counted(facts['size'], 'asset')}, {counted(facts['count'], 'year')}, yearly budget "
        f"{number(facts['budget'])}, {counted(facts['replicates'], 'population')}, "
        f"seed {facts['seed']}",
        _finding(facts),
        [*_target(facts), *_ratchet_findings(facts), *map(Aside, explained)],
        [
            Section("Open risk by year", list(_open_risk(facts))),
            Section("The assets' condition", list(_condition(facts, levels))),
            Section("Who gains by a lie in the first year", list(_ratchet(result, levels))),
            Section("Other measures", [_other_measures(facts)]),
        ],
        Lookup(facts["size"], partial(_entries, result)) if is_real else None,
        drawn=_drawn(facts["rules"]),
    )


def _rows_of(facts: Row, mechanism: str) -> list[Row]:
    return [row for row in facts["years"] if row["mechanism"] == mechanism]


def _finding(facts: Row) -> str:
    attack = (
        f" The mean loss to the attacker {_courses(facts, 'attack_loss')}."
        if facts["attacker"]
        else ""
    )
    return (
        f"Over {counted(facts['count'], 'year')} at {number(facts['budget'])} a year, "
        f"mean open risk {_courses(facts, 'open_risk')}.{attack}"
    )


def _courses(facts: Row, quantity: str) -> str:
    def course(name: str) -> str:
        means = [number(row[quantity]) for row in _rows_of(facts, name)]
        change = f"from {means[0]} to {means[-1]}" if len(means) > 1 else means[0]
        return f"{change} under {name}"

    return f"{'goes' if facts['count'] > 1 else 'is'} {listed(map(course, facts['mechanisms']))}"


def _target(facts: Row) -> Iterator[str]:
    if not (target := facts["target"]):
        return
    goal = f"the last year's open risk is at most {percent(target['share'])} of the first year's"
    found = {name: budget for name, budget in target["budgets"].items() if budget is not None}
    if found:
        budgets = listed(f"{number(budget)} under {name}" for name, budget in found.items())
        yield (
            f"The least yearly budget at which {goal} is {budgets}. Each is set against its own "
            "first year at that budget, so read these with the open risk itself."
        )
    if unmet := listed(name for name in target["budgets"] if name not in found):
        most = number(target["most_tried"])
        yield f"Under {unmet}, no budget was found, up to {most}, at which {goal}."


def _ratchet_findings(facts: Row) -> Iterator[str]:
    if not (audit := facts["audit"]):
        return
    is_sample, each = audit["audited"] < facts["size"], audit["mechanisms"]
    owners = counted(audit["audited"], "sampled owner" if is_sample else "owner")
    total = "an estimated total for all owners" if is_sample else "a total"
    for name, found in each.items():
        if found["gainers"]:
            yield (
                f"Under {name}, {found['gainers']:,} of {owners} would gain by a lie in the first "
                f"year, with {total} of {number(found['total_regret'])} in discounted utility."
            )
    if honest := listed(name for name, found in each.items() if not found["gainers"]):
        yield f"Under {honest}, none of {owners} gains by a lie in the first year."
    yield (
        "The audit is of one draw, and picks each lie in hindsight. An owner who cannot foresee "
        "the others' types, the wear and any lots may gain less."
    )


def _open_risk(facts: Row) -> Iterator[Block]:
    names, discount = facts["mechanisms"], facts["rules"]["discount"]
    yield Picture("open_risk", "Lower is better. Bands are 95% intervals.")
    by_year = [
        {"year": rows[0]["year"], "rows": rows}
        for rows in zip(*(_rows_of(facts, name) for name in names), strict=True)
    ]
    columns = {name: partial(_open_risk_of, place) for place, name in enumerate(names)}
    yield table(by_year, {"year": "year", **columns}, file="years.csv")
    total = "total" if discount == 1 else f"total, discounted by {discount:g} a year"
    sums: Columns = {"mechanism": "mechanism", total: partial(estimate, name="open_risk")}
    if len(names) > 1:
        sums = {**sums, f"minus {names[0]}'s": partial(_difference_from, names[0])}
    yield table(facts["summary"], sums)


def _difference_from(first: str, row: Row) -> str:
    return "" if row["mechanism"] == first else estimate(row, "open_risk_difference")


def _open_risk_of(place: int, year: Row) -> str:
    return estimate(year["rows"][place], "open_risk")


def _condition(facts: Row, levels: Levels) -> Iterator[Block]:
    yield Picture("condition", "The true levels as each year starts, before its funding.")
    columns: Columns = {
        levels.condition(level): partial(_share_at, level)
        for level in range(1, len(facts["levels"]["vulnerability"]) + 1)
    }
    first = {**facts["years"][0], "when": "year 1"}
    last = [
        {**row, "when": f"year {row['year']}, {row['mechanism']}"}
        for row in facts["years"]
        if row["year"] == facts["count"] > 1
    ]
    note = "The share of assets at each level of vulnerability, as the year starts."
    yield table([first, *last], {"when": "when", **columns}, note)


def _share_at(level: int, row: Row) -> str:
    return percent(row[f"level{level}"])


def _ratchet(result: Findings, levels: Levels) -> Iterator[Block]:
    lies = result.table("ratchet").query("regret > 0").sort_values("regret", ascending=False)
    columns: Columns = {
        "mechanism": "mechanism",
        "name": "name",
        Assets(result).type_header: levels.true_type,
        "poses as": lambda row: levels.type(*(row[f"posed_{axis}"] for axis in AXES)),
        "utility if truthful": "truthful_utility",
        "gain": "regret",
    }
    note = "Each owner in turn poses in the first year only, and is truthful after."
    yield table(lies, columns, note, "ratchet.csv", _BRIEF)


def _other_measures(facts: Row) -> Block:
    measures = Measures(facts)
    columns = {"mechanism": "mechanism", "year": "year", **measures.means(measures.leading)}
    return table(facts["years"], columns, price_notes(facts), "years.csv", brief=0)


def _drawn(rules: Row) -> list[str]:
    drawn = ["Which assets worsen in each year"] if any(rules["worsens"] or ()) else []
    return [*drawn, "Each new rating"] if rules["rated_every"] else drawn


def _entries(result: Findings) -> Iterator[Entry]:
    facts, assets, funding = result.facts(), Assets(result), result.table("infrastructures")
    names, first = facts["mechanisms"], facts["mechanisms"][0]
    chances = (
        funding.filter(like="funded_in_year").to_numpy().reshape(len(names), facts["size"], -1)
    )
    for row, name in enumerate(funding["name"][: facts["size"]]):
        by_year = [
            f"Under {mechanism}: {', '.join(f'{chance:.0%}' for chance in own)}."
            for mechanism, own in zip(names, chances[:, row], strict=True)
        ]
        expected, years = chances[0, row].sum(), counted(facts["count"], "year")
        status = f"Funded: in {number(expected)} of {years} on average"
        if not expected:
            status = "Never funded: in no year of any draw"
        yield Entry(
            name,
            f"{status}, under {first}",
            {"On record": assets.on_record(row), "Its chance of funding, year by year": by_year},
        )
