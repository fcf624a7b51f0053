"""A sweep: who leads where, the extremes and their places, and what is missing."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.plural import counted, listed
from cipsim.scenario.schema import key_label
from cipsim.views.blocks import (
    MOST_ROWS,
    Block,
    Columns,
    Document,
    Picture,
    Row,
    Section,
    Table,
    table,
)
from cipsim.views.documents import compare
from cipsim.views.documents.grants import common as of_grants
from cipsim.views.documents.grants import compare as grant_compare
from cipsim.views.measures import Measures
from cipsim.views.prices import price_notes
from cipsim.views.sweeps import CASE, Sweep, rounded_name, value_name
from cipsim.views.wording import (
    estimate,
    is_missing,
    number,
    percent,
    three_decimals,
)

_MOST_KEYS_DRAWN, _MOST_KEY_COLUMNS, _MOST_VALUES_LISTED = 6, 4, 8
_FEWEST_MAPPED = 3  # values of each key

_BEST = {
    "coverage": (1, "mean coverage is highest"),
    "attack_loss": (-1, "the mean loss to the attacker is lowest"),
    "open_risk": (-1, "the mean discounted open risk is lowest"),
}


def document(result: Findings) -> Document:
    swept = Sweep(result)
    facts, drawn, gaps = swept.facts, [], []
    if facts["failed"]:
        gaps.append(f"{counted(facts['failed'], 'run')} failed, and the means leave them out.")
    if facts["skipped"]:
        gaps.append(f"Skipped as invalid: {counted(facts['skipped'], 'point')}.")
    if swept.sampled:
        drawn.append(f"Each point's {listed(swept.sampled)}, by {facts['sample_method']} sampling.")
    if "sensitivity" in result.table_names:
        drawn.append("The resamples that give the Sobol indices their intervals.")
    means = "Means, with 95% intervals" if facts["replicates"] > 1 else "Runs"
    return Document(
        f"{counted(facts['run_count'], 'run')}: "
        f"{counted(facts['point_count'] - facts['skipped'], 'point')} × "
        f"{counted(facts['replicates'], 'replicate')} × "
        f"{counted(len(swept.mechanisms), 'mechanism')}, seed {facts['seed']}",
        _finding(result, swept),
        [" ".join(gaps), _ranges(swept), *_explained(swept)],
        [
            Section("What drives it", list(_sensitivity(result, swept))),
            Section("The sweep", [*_pictures(swept), _keys(result, swept)]),
            Section(means, [_summary(swept)]),
            Section("Who gains", [_by_behaviour(result, swept)]),
            Section("What is missing", list(_missing(result, swept))),
            compare.about_mechanisms(facts),
        ],
        drawn=drawn,
    )


def _explained(swept: Sweep) -> list[Block]:
    if swept.measures.is_grant:
        return [of_grants.EXPLAINED]
    return [price_notes(swept.facts), compare.explained(swept.measures)]


def _finding(result: Findings, swept: Sweep) -> str:
    means = swept.summary.dropna(subset="coverage_mean")
    if means.empty:
        return "Every run failed, so there is no finding."
    one_year = _of_one_year(result, swept, means)
    if not swept.measures.has_years:
        return one_year
    return f"{_over_the_years(swept, means)} What follows is of the first year. {one_year}"


def _over_the_years(swept: Sweep, means: pd.DataFrame) -> str:
    if (points := means["point"].nunique()) == 1:
        each = (f"{number(r['open_risk_mean'])} under {r['mechanism']}" for r in records(means))
        return f"The mean discounted open risk is {listed(each)}."
    name, leads = _leader(swept, "open_risk")
    risks = _span(means.loc[means["mechanism"] == name, "open_risk_mean"], number)
    return f"Across {counted(points, 'point')}, {leads}{name} leaves an open risk of {risks}."


def _of_one_year(result: Findings, swept: Sweep, means: pd.DataFrame) -> str:
    if (points := means["point"].nunique()) == 1:
        if swept.measures.is_grant:
            return grant_compare.finding(records(means), swept.facts)
        return compare.finding(records(means), swept.facts, swept.baseline)
    name, leads = _leader(swept)
    own, _ = swept.rows(swept.factors, None)
    own, measure = own[own["mechanism"] == name], _measure_of(swept, name)
    lowest, highest = (_extreme(own, measure, end) for end in ("idxmin", "idxmax"))
    if measure == "coverage":
        return (
            f"Across {counted(points, 'point')}, {leads}{name} has a mean coverage of "
            f"{_span(own['coverage_mean'], percent)}: lowest {_place(swept, lowest)}; highest "
            f"{_place(swept, highest)}. Under it, owners pay "
            f"{_span(own['owners_share_mean'], percent)} of the cost."
            f"{_driver(result, name, measure)}"
        )
    is_ratio = measure.startswith("ratio_to_")
    word = "{:,.2f}".format if is_ratio else number
    low, high = word(lowest[f"{measure}_mean"]), word(highest[f"{measure}_mean"])
    unit = f" times that under {swept.baseline}" if is_ratio else ""
    what = (
        "the mean loss to the attacker" if measure == "attack_loss" else "the center's mean utility"
    )
    extent = (
        f"runs from {low} to {high}{unit}: lowest {_place(swept, lowest)}; "
        f"highest {_place(swept, highest)}"
    )
    return (
        f"Across {counted(points, 'point')}, {leads}{name} has a mean coverage of "
        f"{_span(own['coverage_mean'], percent)}. Under it, {what} "
        f"{f'is {low}{unit} throughout' if low == high else extent}."
        f"{_driver(result, name, measure)}"
    )


def _leader(swept: Sweep, measure: str | None = None) -> tuple[str, str]:
    """The mechanism to tell of, which leads most often, and who leads how often."""
    measure = measure or ("attack_loss" if swept.measures.has_attacker else "coverage")
    sign, is_best = _BEST[measure]
    means = swept.summary.pivot(index="point", columns="mechanism", values=f"{measure}_mean")
    means = means.reindex(columns=swept.mechanisms).dropna(axis=1, how="all")
    usable = [name for name in means if name not in compare.informed(swept.facts)] or list(means)
    if len(usable) == 1:
        return str(usable[0]), ""
    scores = sign * means[usable]
    best = scores.max(axis=1)
    is_top = scores.ge(best - 1e-9 * best.abs(), axis=0)
    is_tied = is_top.sum(axis=1) > 1
    by_mean = scores.mean().sort_values(ascending=False, kind="stable").index
    wins = is_top[~is_tied].sum()[by_mean].sort_values(ascending=False, kind="stable")
    leaders = [f"under {name} at {count:,} of them" for name, count in wins.items() if count]
    leads = f"none leads in {swept.measures.label(measure)} alone"
    if leaders:
        leads = f"{is_best} {listed(leaders)}"
    if leaders and is_tied.any():
        leads += f", with a tie for the lead at {is_tied.sum():,}"
    if aside := [str(name) for name in means if name not in usable]:
        leads += f", leaving aside {listed(aside)}"
    name = next(str(name) for name in wins.index if name != swept.baseline)
    return name, f"{leads}. The mechanism "


def _measure_of(swept: Sweep, mechanism: str) -> str:
    """Without an attacker, the ratio to the baseline if this mechanism has one wherever it ran."""
    if swept.measures.has_attacker or swept.measures.is_grant:
        return swept.measure()
    own = swept.summary[swept.summary["mechanism"] == mechanism].dropna(subset="coverage_mean")
    has_ratio = mechanism != swept.baseline and own[f"{swept.measure()}_mean"].notna().all()
    return swept.measure() if has_ratio else "cc_utility"


def _extreme(rows: pd.DataFrame, measure: str, end: str) -> Row:
    return records(rows.loc[[getattr(rows[f"{measure}_mean"], end)()]])[0]


def _place(swept: Sweep, row: Row) -> str:
    return f"at {swept.point_names[row['point']]}"


def _span(values: "pd.Series[float]", word: Callable[[Any], str]) -> str:
    if values.isna().all():
        return number(None)
    return " to ".join(dict.fromkeys([word(values.min()), word(values.max())]))


def _driver(result: Findings, mechanism: str, measure: str) -> str:
    """Named only if it is the same key whatever the values of the keys that are not sampled."""
    if "sensitivity" not in result.table_names:
        return ""
    rows = result.table("sensitivity").dropna(subset="total_order")
    rows = rows[(rows["mechanism"] == mechanism) & (rows["measure"] == measure)]
    if rows.empty:
        return ""
    samples = [records(one) for _, one in rows.groupby(rows.groupby("key").cumcount())]
    tops = [max(sample, key=lambda row: row["total_order"]) for sample in samples]
    what = {"cc_utility": "utility", "attack_loss": "loss", "coverage": "coverage"}.get(
        measure, "ratio"
    )
    if len(keys := dict.fromkeys(top["key"] for top in tops)) > 1:
        return f" By the other keys' values, the {what} is moved most by {' or '.join(keys)}."
    is_clear = all(
        other is top or top["total_order_low"] > other["total_order_high"]
        for top, sample in zip(tops, samples, strict=True)
        for other in sample
    )
    doubt = "" if is_clear else ", though the intervals overlap"
    return f" The key that moves the {what} most is {tops[0]['key']}{doubt}."


def _sensitivity(result: Findings, swept: Sweep) -> Iterator[Block]:
    yield swept.facts["sensitivity_refused"] or ""
    if "sensitivity" not in result.table_names:
        return
    yield Picture(
        "sensitivity",
        "Sobol indices: the share of a measure's variance over the sample that each key explains "
        "alone, and together with the others. They are estimates, so they may pass 0 or 1.",
    )
    rows = result.table("sensitivity")
    shown = [measure for measure, _ in _measures(swept).values() if measure != "cc_utility"]
    shown += [swept.utility_measure]
    rows = rows[rows["measure"].isin(shown) & rows["mechanism"].isin(swept.compared)]

    def index(order: str, row: Row) -> str:
        return estimate({**row, f"{order}_mean": row[order]}, order, three_decimals)

    yield table(
        rows,
        _key_columns([key for key in swept.facts["keys"] if key not in swept.sampled])
        | {name: name for name in ("mechanism", "measure", "key")}
        | {"alone": partial(index, "first_order"), "in all": partial(index, "total_order")},
        "Shares of the variance (Sobol indices), with 95% intervals.",
        "sensitivity.csv",
    )


def _pictures(swept: Sweep) -> Iterator[Picture]:
    free = swept.free()
    if not (free or swept.sampled):
        yield (
            grant_compare.TRADEOFF if swept.measures.is_grant else compare.tradeoff(swept.measures)
        )
        return
    caption = f"Means over {counted(swept.facts['replicates'], 'replicate')}"
    caption += ", with 95% intervals." if swept.facts["replicates"] > 1 else "."
    if swept.sampled:
        caption = (
            "Each dot is the mean at one sampled point, where the other keys differ too. A large "
            "sample shows only its first points, without their intervals."
        )
    yield Picture("sweep", caption)
    if swept.sampled:
        for i, key in enumerate(swept.unseen()[:_MOST_KEYS_DRAWN], start=2):
            yield Picture(f"sweep-{i}", f"The same along {key_label(key)}.", "sweep", {"x": key})
    elif swept.unseen() and swept.summary["coverage_mean"].notna().any():
        name, _ = _leader(swept)
        caption = f"Every point. The lowest and the highest mean under {name} are ringed."
        options = {"measure": _measure_of(swept, name), "mechanism": name}
        yield Picture("sweep-grid", caption, "sweep_grid", options)
    is_wide = len(free) > 1 and min(len(swept.values(key)) for key in free[:2]) >= _FEWEST_MAPPED
    if is_wide and not swept.sampled:
        caption = "Means over two keys at once. The ± is half of the widest 95% interval in a map."
        yield Picture("heat-map", caption, "heat_map")
    if swept.facts["regret"]:
        caption = (
            "Total regret: the sum of what each owner, in hindsight, could gain by lying alone."
        )
        yield Picture("sweep-regret", caption, "sweep", {"measure": "total_regret"})
    for i, (label, (name, _)) in enumerate(_measures(swept).items()):
        if name not in ("cc_utility", "coverage", "total_regret", swept.measure()):
            yield Picture(
                f"sweep-measure-{i}", f"The same for {label}.", "sweep", {"measure": name}
            )


def _measures(swept: Sweep) -> dict[str, tuple[str, Callable[[Any], str]]]:
    """By header, a measure and how to word it."""
    measures = Measures(swept.facts)
    names = [name for name in measures.leading if name != "owner_utility"]
    names.append(swept.utility_measure)
    if swept.facts["regret"]:
        names.append("total_regret")
    headers = {f"ratio_to_{swept.baseline}": f"ratio to {swept.baseline}"}
    return {
        headers.get(name) or measures.label(name): (name, measures.word(name)) for name in names
    }


def _by_behaviour(result: Findings, swept: Sweep) -> Block:
    if "behaviours" not in result.table_names:
        return ""
    rows = result.table("behaviours")
    rows = rows[rows.groupby("point")["behaviour"].transform("nunique") > 1]
    means = grant_compare.BY_BEHAVIOUR if swept.measures.is_grant else compare.BY_BEHAVIOUR
    columns: Columns = {**_point_columns(swept), "mechanism": "mechanism", **means}
    note = "Means for one owner, at the points where behaviours differ."
    return table(rows, columns, note, "behaviours.csv", brief=12)


def _ranges(swept: Sweep) -> Block:
    if swept.summary["point"].nunique() < 2:
        return ""
    shown = _measures(swept)
    rows = [
        {"mechanism": name}
        | {header: _span(own[f"{measure}_mean"], word) for header, (measure, word) in shown.items()}
        for name, own in swept.summary.groupby("mechanism", sort=False)
    ]
    note = "From the lowest mean of any point to the highest."
    return table(rows, {header: header for header in rows[0]}, note)


def _summary(swept: Sweep) -> Table:
    return table(
        swept.summary,
        _point_columns(swept)
        | {"mechanism": "mechanism"}
        | {
            header: partial(estimate, name=measure, style=word)
            for header, (measure, word) in _measures(swept).items()
        },
        file="summary.csv",
        brief=0 if swept.sampled else MOST_ROWS,
    )


def _key_columns(keys: list[str]) -> dict[str, Any]:
    return {key: lambda row, key=key: rounded_name(row[key]) for key in keys}


def _point_columns(swept: Sweep) -> dict[str, Any]:
    """A point's number, which `replay` takes, and its settings."""
    keys = swept.factors + swept.sampled
    if CASE in keys or len(keys) > _MOST_KEY_COLUMNS:
        return {"point": "point", "settings": lambda row: swept.point_names[row["point"]]}
    return {"point": "point"} | _key_columns(keys)


def _missing(result: Findings, swept: Sweep) -> Iterator[Block]:
    where: Columns = {"at": lambda row: swept.point_names[row["point"]]}
    if swept.facts["failed"]:
        columns = {"why a run failed": "error", **where, "to see it again, in the folder": "replay"}
        yield table(result.table("failures"), columns, file="failures.csv", brief=3)
    if swept.facts["skipped"]:
        skipped = result.table("points").dropna(subset="skipped")
        columns = {"skipped point": "point", **where, "why": "skipped"}
        yield table(skipped, columns, file="points.csv", brief=3)


def _keys(result: Findings, swept: Sweep) -> Table:
    points = result.table("points")

    def values(row: Row) -> str:
        column = points[str(row["key"])]
        if row["key"] in swept.sampled:
            return f"sampled by {swept.facts['sample_method']}, {_span(column, rounded_name)}"
        found = [value for value in column.unique() if not is_missing(value)]
        if len(found) > _MOST_VALUES_LISTED:
            return (
                f"{len(found):,} values, from {rounded_name(found[0])} to {rounded_name(found[-1])}"
            )
        return listed(map(value_name, found))

    return table(
        [{"key": key} for key in swept.facts["keys"]],
        {"swept key": "key", "values": values},
        "A replicate uses the same random draws at every point and for every mechanism.",
    )
