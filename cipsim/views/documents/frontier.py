"""How much protection is possible, and how far each mechanism falls short of it."""

from collections.abc import Sequence

from cipsim.findings import Findings, records
from cipsim.plural import counted, listed
from cipsim.views.blocks import Aside, Block, Document, Picture, Row, Section, table
from cipsim.views.wording import estimate, number, percent

_CEILINGS = {
    "first_best": "first best",
    "bound": "bound",
    "bound_without_inspections": "bound without inspections",
}
_TIE = 1e-9
_EXPLAINED = (
    "The bound is the most risk that any mechanism can expect to protect while no owner gains by "
    "lying. The first best is the most if the center could see every owner's true type. Both meet "
    "the budget only on average, so they are loose for a few infrastructures and tight for many. "
    "Both ignore which infrastructures are required."
)


def document(result: Findings) -> Document:
    facts, rows = result.to_dict(), records(result.table("summary"))
    rows.sort(key=lambda row: -row["share_mean"])
    intervals = " Lines through the marks are 95% intervals." * (facts["replicates"] > 1)
    caption = (
        "Mean coverage at each budget. A mechanism's distance below the bound is the most that a "
        "better design could still gain."
        if facts["budgets"]
        else "The risk that each mechanism protects, as a share of the bound."
    )
    return Document(
        f"{counted(facts['size'], 'infrastructure')}, budget {number(facts['budget'])}, "
        f"{counted(facts['replicates'], 'population')}, seed {facts['seed']}",
        _finding(facts, rows),
        [Picture("frontier", caption + intervals), *_ceilings(facts), Aside(_EXPLAINED)],
        [
            Section("Shares of the bound", _shares(rows, facts["replicates"])),
            *([_target(facts["target"], rows)] if facts["target"] else []),
            *([_budgets(result, facts, rows)] if facts["budgets"] else []),
        ],
    )


def _finding(facts: Row, rows: Sequence[Row]) -> str:
    finding = (
        "On this budget, a mechanism that keeps owners truthful can expect to protect at most "
        f"{_percent(facts['bound'] / facts['total_risk'])} of the risk."
    )
    if len(rows) == 1:
        share = estimate(rows[0], "share", _percent)
        return f"{finding} {rows[0]['mechanism']} protects {share} of that."
    usable = _usable(facts, rows)
    among = "measured" if usable == rows else "that do not know the true types"
    finding += f" Of the mechanisms {among}, {_leaders(usable)}."
    held = [row for row in usable if not row["may_pass"]]
    if held and held[0]["share_mean"] < usable[0]["share_mean"] - _TIE:
        finding += f" Of those that cannot pass the bound, {_leaders(held)}."
    return finding


def _usable(facts: Row, rows: Sequence[Row]) -> Sequence[Row]:
    """Those that a real center could use, if there are any."""
    info = facts["mechanism_info"]
    return [row for row in rows if not info[row["mechanism"]]["informed"]] or rows


def _leaders(rows: Sequence[Row]) -> str:
    tied = [row["mechanism"] for row in rows if rows[0]["share_mean"] - row["share_mean"] <= _TIE]
    share = estimate(rows[0], "share", _percent)
    return f"{listed(tied)} protect{'s' * (len(tied) == 1)} most: {share} of the bound"


def _ceilings(facts: Row) -> list[Block]:
    total = facts["total_risk"]
    rows = [{"name": name, "risk": facts[key]} for key, name in _CEILINGS.items() if facts[key]]
    columns = {"at most": "name", "protected risk": "risk"}
    gaps = [f"Private information costs {_gap(facts['first_best'], facts['bound'], total)}."]
    if without := facts["bound_without_inspections"]:
        gaps.append(f"Inspections add {_gap(facts['bound'], without, total)} to the bound.")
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


def _shares(rows: Sequence[Row], replicates: int) -> list[Block]:
    shares = table(
        rows,
        {
            "mechanism": "mechanism",
            "share of the bound": lambda row: estimate(row, "share", _percent),
            "coverage": lambda row: estimate(row, "coverage", percent),
            "may pass the bound": "may_pass",
        },
        "Means, with 95% intervals." if replicates > 1 else "One population.",
        "summary.csv",
    )
    reasons = [
        f"{listed(row['mechanism'] for row in rows if row['why'] == why)} may pass it. {why}"
        for why in dict.fromkeys(row["why"] for row in rows if row["why"])
    ]
    if lucky := [r["mechanism"] for r in rows if r["share_mean"] > 1.0005 and not r["may_pass"]]:
        reasons.append(
            f"{listed(lucky)} passed it by the luck of these draws: the bound limits only the "
            "expected value. More replicates will bring the mean down."
        )
    return [shares, reasons]


def _target(target: Row, rows: Sequence[Row]) -> Section:
    least = [
        {"name": name, "budget": target[key]} for key, name in _CEILINGS.items() if key in target
    ]
    by_budget = sorted(rows, key=lambda row: row["least_budget"] or float("inf"))
    least += [{"name": row["mechanism"], "budget": row["least_budget"]} for row in by_budget]
    note = "A mechanism's budget is an estimate from these populations."
    if any(row["budget"] is None for row in least):
        note += f" Never: at none of the budgets tried, up to {number(target['searched_to'])}."
    columns = {"under": "name", "least budget": lambda row: row["budget"] or "never"}
    return Section(
        f"The least budget for a mean coverage of {100 * target['coverage']:.6g}%",
        [table(least, columns, note, "summary.csv")],
    )


def _budgets(result: Findings, facts: Row, rows: Sequence[Row]) -> Section:
    """Few columns, to fit a terminal: the mechanisms with the greatest shares."""
    shown = [row["mechanism"] for row in _usable(facts, rows)[:5]]
    coverage = {(row["budget"], row["mechanism"]): row["coverage_mean"] for row in facts["budgets"]}
    ceilings = result.table("ceilings")
    return Section(
        "Mean coverage against budget",
        [
            table(
                ceilings[ceilings["budget"].isin([budget for budget, _ in coverage])],
                {"whole budget": "budget", "the bound": lambda row: _percent(row["bound"])}
                | {
                    name: lambda row, name=name: percent(coverage[row["budget"], name])
                    for name in shown
                },
                "In the result's folder, budgets.csv has every mechanism."
                * (len(shown) < len(rows)),
                "budgets.csv",
            )
        ],
    )


def _percent(share: float) -> str:
    """The solver's last digits must not turn all into nearly all."""
    return percent(round(share, 9))
