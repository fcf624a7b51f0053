"""How much protection is possible, and how far each mechanism falls short of it."""

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import Any

from cipsim.findings import Findings, records
from cipsim.plural import counted, listed
from cipsim.views.blocks import Aside, Block, Document, Picture, Row, Section, table
from cipsim.views.ceilings import BOUND_HOLDS, NAMES, about_optimal, reference
from cipsim.views.documents import compare
from cipsim.views.measures import ATTACK_EXPLAINED
from cipsim.views.prices import at_own_prices, price_notes
from cipsim.views.wording import estimate, number, percent

_MOST_COLUMNS = 5  # of mechanisms, to fit a terminal
_EXPLAINED = (
    "The first best is the most risk that could be protected if the center saw every owner's true "
    "type. The bound is the most that a mechanism can expect to protect, at the scenario's rates, "
    "while no owner gains by lying. Both meet the budget only on average, so they are loose for a "
    "few assets and tight for many. Both ignore which assets are required, and any attacker."
)


def document(result: Findings) -> Document:
    facts, rows = result.to_dict(), records(result.table("summary"))
    rows.sort(key=lambda row: -row["share_mean"])
    scope = BOUND_HOLDS
    if facts["bound"] is None:
        scope += " So there is none here, and shares are of the first best, which always holds."
    return Document(
        f"{counted(facts['size'], 'asset')}, budget {number(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        _attack_finding(facts, rows) + _finding(facts, rows),
        [
            Picture("frontier", _caption(facts)),
            *_ceilings(facts),
            scope,
            Aside(_EXPLAINED),
            Aside(ATTACK_EXPLAINED) if facts.get("attacker") else "",
        ],
        [
            Section(f"Shares of {reference(facts)}", _shares(facts, rows)),
            *([least_budgets(facts["target"], rows)] if facts["target"] else []),
            *(by_budget(result, facts, rows) if facts["budgets"] else []),
            compare.about_mechanisms(facts),
        ],
    )


def _caption(facts: Row) -> str:
    caption = f"The risk that each mechanism protects, as a share of {reference(facts)}."
    if facts["budgets"]:
        caption = "Mean coverage at each budget. No mechanism can expect to pass the first best."
    if facts["replicates"] > 1:
        caption += " Lines through the marks are 95% intervals."
    return caption


def _attack_finding(facts: Row, rows: Sequence[Row]) -> str:
    if not facts.get("attacker"):
        return ""
    usable = _usable(facts, rows)
    best = compare.leaders(usable, "attack_loss")
    names, loss = listed(row["mechanism"] for row in best), estimate(best[0], "attack_loss")
    if len(usable) == 1:
        return f"Under {names}, the mean loss to the attacker is {loss}. "
    return (
        f"Of the mechanisms {_among(usable, rows)}, the mean loss to the attacker is lowest under "
        f"{names}: {loss}. "
    )


def _finding(facts: Row, rows: Sequence[Row]) -> str:
    if facts["bound"] is None:
        finding = (
            "On this budget, even a center that knew every true type could expect to protect at "
            f"most {_percent(facts['first_best'] / facts['total_risk'])} of the risk."
        )
    else:
        finding = (
            "On this budget and at the scenario's rates, a mechanism that keeps owners truthful "
            f"can expect to protect at most {_percent(facts['bound'] / facts['total_risk'])} of "
            "the risk."
        )
    if len(rows) == 1:
        share = estimate(rows[0], "share", _percent)
        return f"{finding} {rows[0]['mechanism']} protects {share} of that."
    usable = _usable(facts, rows)
    finding += f" Of the mechanisms {_among(usable, rows)}, {_leaders(facts, usable)}."
    held = [row for row in usable if not row["may_pass"]]
    if held and held[0] not in compare.leaders(usable, "share"):
        finding += f" Of those that cannot pass the bound, {_leaders(facts, held)}."
    return finding


def _usable(facts: Row, rows: Sequence[Row]) -> Sequence[Row]:
    """Those that a real center could use, if there are any."""
    return [row for row in rows if row["mechanism"] not in compare.informed(facts)] or rows


def _among(usable: Sequence[Row], rows: Sequence[Row]) -> str:
    return "measured" if len(usable) == len(rows) else "that do not know the true types"


def _leaders(facts: Row, rows: Sequence[Row]) -> str:
    best = compare.leaders(rows, "share")
    return (
        f"{listed(row['mechanism'] for row in best)} {'protects' if len(best) == 1 else 'protect'} "
        f"most: {estimate(best[0], 'share', _percent)} of {reference(facts)}"
    )


def _ceilings(facts: Row) -> list[Block]:
    total = facts["total_risk"]
    rows = [{"name": name, "risk": facts[key]} for key, name in NAMES.items() if facts[key]]
    columns = {"at most": "name", "protected risk": "risk"}
    gaps = []
    if (bound := facts["bound"]) is not None:
        cost = _gap(facts["first_best"], bound, total)
        gaps.append(f"At these rates, private information costs {cost}.")
    if without := facts["bound_without_inspections"]:
        gaps.append(f"Inspections add {_gap(bound, without, total)} to the bound.")
    return [
        table(
            [{"name": "all the risk", "risk": total}, *rows],
            {**columns, "coverage": lambda row: _percent(row["risk"] / total)},
        ),
        " ".join(gaps),
    ]


def _gap(higher: float, lower: float, total: float) -> str:
    gap = (higher - lower) / total
    return f"{100 * gap:.2f} points of coverage" if gap >= 5e-5 else "next to nothing"


def _shares(facts: Row, rows: Sequence[Row]) -> list[Block]:
    columns: dict[str, Any] = {"mechanism": "mechanism"}
    if facts.get("attacker"):
        columns["loss to the attacker"] = partial(estimate, name="attack_loss")
    columns[f"share of {reference(facts)}"] = partial(estimate, name="share", style=_percent)
    columns["coverage"] = partial(estimate, name="coverage", style=percent)
    if has_own_prices := bool(at_own_prices(facts)):
        columns["owners pay"] = partial(estimate, name="owner_payments")
    if facts["bound"] is not None:
        columns["may pass the bound"] = "may_pass"
    note = "Means, with 95% intervals." if facts["replicates"] > 1 else "One population."
    reasons = [
        f"{listed(row['mechanism'] for row in rows if row['why'] == why)} may pass it. {why}"
        for why in dict.fromkeys(row["why"] for row in rows if row["why"])
    ]
    if lucky := [r["mechanism"] for r in rows if r["share_mean"] > 1.0005 and not r["may_pass"]]:
        reasons.append(
            f"{listed(lucky)} passed it by the luck of these draws: it limits only the expected "
            "value. More replicates will bring the mean down."
        )
    return [
        table(rows, columns, note, file="summary.csv"),
        reasons,
        about_optimal(facts),
        price_notes(facts) if has_own_prices else "",
    ]


def least_budgets(target: Row, rows: Sequence[Row]) -> Section:
    least = [
        {"name": name, "budget": target[key]} for key, name in NAMES.items() if target.get(key)
    ]
    cheapest_first = sorted(rows, key=lambda row: row["least_budget"] or float("inf"))
    least += [{"name": row["mechanism"], "budget": row["least_budget"]} for row in cheapest_first]
    note = "A mechanism's budget is an estimate from these populations."
    if any(row["budget"] is None for row in least):
        note += f" Never: at none of the budgets tried, up to {number(target['searched_to'])}."
    columns = {"under": "name", "least budget": lambda row: row["budget"] or "never"}
    return Section(
        f"The least budget for a mean coverage of {100 * target['coverage']:.6g}%",
        [table(least, columns, note, file="summary.csv")],
    )


def by_budget(result: Findings, facts: Row, rows: Sequence[Row]) -> Iterator[Section]:
    names = [row["mechanism"] for row in rows]
    found = {(row["budget"], row["mechanism"]): row for row in facts["budgets"]}
    ceilings = result.table("ceilings")
    ceilings = ceilings[ceilings["budget"].isin([budget for budget, _ in found])]

    def tables(measure: str, style: Callable[[Any], str], first: dict[str, Any]) -> list[Block]:
        def mean(name: str, row: Row) -> str:
            return style(found[row["budget"], name][f"{measure}_mean"])

        groups = [names[at : at + _MOST_COLUMNS] for at in range(0, len(names), _MOST_COLUMNS)]
        first = {"whole budget": "budget"} | first
        columns = [first | {name: partial(mean, name) for name in group} for group in groups]
        return [table(ceilings, some, file="budgets.csv") for some in columns]

    if facts.get("attacker"):
        yield Section("Mean loss to the attacker against budget", tables("attack_loss", number, {}))
    key = "first_best" if facts["bound"] is None else "bound"
    ceiling = {reference(facts): lambda row: _percent(row[key])}
    yield Section("Mean coverage against budget", tables("coverage", percent, ceiling))


def _percent(share: float) -> str:
    """The solver's last digits must not turn all into nearly all."""
    return percent(round(share, 9))
