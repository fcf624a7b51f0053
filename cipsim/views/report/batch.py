"""The page of a sweep."""

from collections.abc import Callable, Iterator
from typing import Any

import pandas as pd

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.figures.sobol_indices import indices
from cipsim.views.report import compare
from cipsim.views.report.page import MOST_ROWS, Block, Page, Picture, Section, Table, rest_in
from cipsim.views.report.phrases import MEASURES_EXPLAINED, listed
from cipsim.views.sweeps import Sweep, described, measure_name, value_name
from cipsim.views.wording import estimate, is_missing, number, percent, three_decimals

_MOST_KEYS_DRAWN, _MOST_KEY_COLUMNS, _MOST_VALUES_LISTED = 6, 4, 8
_FEWEST_MAPPED = 3  # values of each key


def page(results: StoredResults) -> Page:
    swept = Sweep(results)
    facts = swept.facts
    sections = [
        Section("What drives it", list(_sensitivity(results, swept))),
        Section("The sweep", list(_pictures(results, swept))),
        Section("The numbers", [_ranges(swept) if swept.sampled else _summary(swept)]),
        Section("What is missing", list(_missing(results, facts))),
        Section("The experiment", _experiment(results, swept)),
        compare.about_mechanisms(swept.mechanisms),
    ]
    gaps = []
    if facts["failed"]:
        gaps.append(f"{counted(facts['failed'], 'run')} failed, and the means leave them out.")
    if facts["skipped"]:
        gaps.append(f"Skipped as invalid: {counted(facts['skipped'], 'point')}.")
    return Page(
        f"A sweep of {counted(facts['run_count'], 'run')}",
        _finding(results, swept),
        [" ".join(gaps), MEASURES_EXPLAINED],
        sections,
    )


def _finding(results: StoredResults, swept: Sweep) -> str:
    table = swept.summary.dropna(subset="cc_utility_mean")
    if table.empty:
        return "Every run failed, so there is no finding."
    if table["point"].nunique() == 1:
        return compare.finding(records(table), swept.facts["replicates"])
    by_mechanism = dict(list(table.groupby("mechanism")))
    name = next(name for name in swept.compared + swept.mechanisms if name in by_mechanism)
    own, measure = by_mechanism[name], swept.measure()
    gain = f"a mean utility of {_span(own['cc_utility_mean'], number)}"
    if measure != "cc_utility" and name != swept.baseline and own[f"{measure}_mean"].notna().all():
        ratios = _span(own[f"{measure}_mean"], "{:,.2f}".format)
        gain = f"{ratios} times the utility of {swept.baseline}" + " allocation" * (
            swept.baseline == "equal"
        )
    coverage = _span(own["coverage_mean"], percent)
    if name != swept.baseline and swept.baseline in by_mechanism:
        beside = _span(by_mechanism[swept.baseline]["coverage_mean"], percent)
        coverage += f" ({swept.baseline}: {beside})"
    return (
        f"Across {counted(len(own), 'point')}, the {name} mechanism gives the control center "
        f"{gain}, with coverage of {coverage}.{_driver(results, swept, name)}"
    )


def _span(values: "pd.Series[float]", word: Callable[[Any], str]) -> str:
    if values.isna().all():
        return number(None)
    return " to ".join(dict.fromkeys([word(values.min()), word(values.max())]))


def _driver(results: StoredResults, swept: Sweep, mechanism: str) -> str:
    if "sensitivity" not in results.table_names:
        return ""
    table, held = indices(results, swept)
    rows = table[(table["mechanism"] == mechanism) & (table["measure"] == swept.measure())]
    if rows["total_order"].isna().all():
        return ""
    top, *others = records(rows.sort_values("total_order", ascending=False, kind="stable"))
    is_clear = all(top["total_order_low"] > other["total_order_high"] for other in others)
    return (
        f" {f'At {described(held)}, the' if held else 'The'} key that moves the "
        f"{'utility' if swept.measure() == 'cc_utility' else 'ratio'} most is {top['key']}"
        f"{'' if is_clear else ', though the intervals overlap'}."
    )


def _sensitivity(results: StoredResults, swept: Sweep) -> Iterator[Block]:
    yield swept.facts["sensitivity_refused"] or ""
    if "sensitivity" in results.table_names:
        caption = (
            "Sobol indices: the share of a measure's variance over the sample that each key "
            "explains alone, and together with the others. Lines are 95% intervals; they are "
            "estimates, so they may pass 0 or 1. sensitivity.csv has every index."
        )
        yield Picture("sensitivity", figures.sensitivity(results), caption)


def _pictures(results: StoredResults, swept: Sweep) -> Iterator[Picture]:
    free = swept.free()
    if not (free or swept.sampled):
        yield Picture("tradeoff", figures.tradeoff(results), compare.TRADEOFF_CAPTION)
        return
    caption = f"Means over {counted(swept.facts['replicates'], 'replicate')}"
    caption += ", with 95% intervals." if swept.facts["replicates"] > 1 else "."
    if swept.sampled:
        caption = (
            "Each dot is the mean at one sampled point, where the other keys differ too. A large "
            "sample shows only its first points, without their intervals."
        )
    yield Picture("sweep", figures.sweep(results), caption)
    for i, key in enumerate(swept.unseen()[:_MOST_KEYS_DRAWN], start=2):
        yield Picture(f"sweep-{i}", figures.sweep(results, x=key), f"The same along {key}.")
    is_wide = len(free) > 1 and min(len(swept.values(key)) for key in free[:2]) >= _FEWEST_MAPPED
    if is_wide and not swept.sampled:
        caption = "Means over two keys at once. The ± is half of the widest 95% interval in a map."
        yield Picture("heat-map", figures.heat_map(results), caption)
    if swept.facts["regret"]:
        caption = "Total regret: the sum of what each owner could gain by lying alone."
        yield Picture("sweep-regret", figures.sweep(results, "total_regret"), caption)


def _measures(swept: Sweep) -> dict[str, Callable[[Any], str]]:
    shown: dict[str, Callable[[Any], str]] = {"cc_utility": number, "coverage": percent}
    shown.setdefault(swept.measure(), three_decimals)
    return shown | ({"total_regret": number} if swept.facts["regret"] else {})


def _ranges(swept: Sweep) -> Table:
    shown = _measures(swept)
    rows = [
        [str(name), *(_span(own[f"{measure}_mean"], word) for measure, word in shown.items())]
        for name, own in swept.summary.groupby("mechanism", sort=False)
    ]
    note = "From the lowest mean of any point to the highest. summary.csv has each point."
    return Table(["Mechanism", *map(measure_name, shown)], rows, more=note)


def _summary(swept: Sweep) -> Table:
    keys, shown = swept.facts["keys"][:_MOST_KEY_COLUMNS], _measures(swept)
    rows = [
        [number(row["point"]), *(_cell(row[key]) for key in keys), row["mechanism"]]
        + [estimate(row, *column) for column in shown.items()]
        for row in records(swept.summary.head(MOST_ROWS))
    ]
    note = "Means, ± half of the 95% interval. " * (swept.facts["replicates"] > 1)
    headers = ["Point", *keys, "Mechanism", *map(measure_name, shown)]
    return Table(
        headers, rows, range(len(keys) + 2), note + rest_in(len(swept.summary), "summary.csv")
    )


def _cell(value: Any) -> str:
    return value_name(float(f"{value:.5g}") if isinstance(value, float) else value)


def _missing(results: StoredResults, facts: dict[str, Any]) -> Iterator[Block]:
    if facts["failed"]:
        failures = records(results.table("failures").head(MOST_ROWS))
        rows = [[row["error"], row["replay"]] for row in failures]
        headers = ["Why a run failed", "To see it again, in the folder"]
        yield Table(headers, rows, (0, 1), rest_in(facts["failed"], "failures.csv"))
    if facts["skipped"]:
        skipped = records(results.table("points").dropna(subset="skipped").head(MOST_ROWS))
        rows = [[number(row["point"]), row["skipped"]] for row in skipped]
        yield Table(["Skipped point", "Why"], rows, (0, 1), rest_in(facts["skipped"], "points.csv"))


def _experiment(results: StoredResults, swept: Sweep) -> list[Block]:
    facts, points, rows = swept.facts, results.table("points"), []
    for key in facts["keys"]:
        values = [value for value in points[key].unique() if not is_missing(value)]
        if key in swept.sampled:
            text = f"sampled by {facts['sample_method']}, {_span(points[key], _cell)}"
        elif len(values) > _MOST_VALUES_LISTED:
            text = f"{len(values):,} values, from {_cell(values[0])} to {_cell(values[-1])}"
        else:
            text = listed(map(value_name, values))
        rows.append([key, text])
    design = (
        f"{counted(facts['point_count'] - facts['skipped'], 'point')} × "
        f"{counted(facts['replicates'], 'replicate')} × "
        f"{counted(len(swept.mechanisms), 'mechanism')}. A replicate uses the same random draws "
        "at every point and for every mechanism."
    )
    return [design, Table(["Swept key", "Values"], rows, left=(0, 1)) if rows else ""]
