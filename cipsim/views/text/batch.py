"""A batch: the first rows of its summary, its sensitivity indices, and what went wrong."""

import shlex
from collections.abc import Sequence
from typing import Any

import pyarrow.parquet as pq

from cipsim.findings import records
from cipsim.plural import counted
from cipsim.studies.batch.tables import replay_command
from cipsim.studies.store.loading import StoredResults
from cipsim.views import terminal
from cipsim.views.wording import estimate, number, percent, three_decimals

MOST_ROWS = 40
_MOST_FAILURES = 3


def show_batch(results: StoredResults) -> None:
    facts = results.to_dict()
    terminal.say(
        f"{counted(facts['run_count'], 'run')}: "
        f"{counted(facts['point_count'] - facts['skipped'], 'point')} × "
        f"{counted(facts['replicates'], 'replicate')} × "
        f"{counted(len(facts['mechanisms']), 'mechanism')}, seed {facts['seed']}"
    )
    if facts["skipped"]:
        terminal.say(f"Skipped: {counted(facts['skipped'], 'invalid point')}; points.csv says why.")
    if "sensitivity" in results.table_names:
        _sensitivity(results, [key for key in facts["keys"] if key not in facts["sampled_keys"]])
    else:
        _summary(results, facts)


def tell_failures(results: StoredResults, plugins: Sequence[str]) -> None:
    terminal.tell(
        f"error: {results.failed:,} of {counted(results.run_count, 'run')} failed, and the means "
        "leave them out. failures.csv lists them; the same command tries them again."
    )
    folder = shlex.quote(str(results.folder))
    loading = "".join(f" --plugin {shlex.quote(plugin)}" for plugin in plugins)
    for row in _first_rows(results, "failures", _MOST_FAILURES):
        command = replay_command(folder, row["point"], row["replicate"], row["mechanism"])
        terminal.tell(f"- {row['error']}\n  {command}{loading}")
    if results.sensitivity_refused:
        terminal.tell(results.sensitivity_refused)


def _summary(results: StoredResults, facts: dict[str, Any]) -> None:
    keys, mechanisms = facts["keys"], facts["mechanisms"]
    shown = {"center's utility": ("cc_utility", number), "coverage": ("coverage", percent)}
    if (baseline := facts["baseline"] or "equal") in mechanisms:
        shown[f"ratio to {baseline}"] = (f"ratio_to_{baseline}", three_decimals)
    if facts["regret"]:
        shown["total regret"] = ("total_regret", number)
    rows = _first_rows(results, "summary", max(MOST_ROWS // len(mechanisms), 1) * len(mechanisms))
    terminal.heading("Means, with 95% intervals" if facts["replicates"] > 1 else "Runs")
    terminal.table(
        ["point", *keys, "mechanism", *shown],
        [
            (
                row["point"],
                *(_setting(row[key]) for key in keys),
                row["mechanism"],
                *(estimate(row, *column) for column in shown.values()),
            )
            for row in rows
        ],
        left=(len(keys) + 1,),
    )
    if more := facts["run_count"] // facts["replicates"] - len(rows):
        terminal.say(f"summary.csv has {counted(more, 'more row')}.")


def _sensitivity(results: StoredResults, keys: list[str]) -> None:
    table = results.table("sensitivity")
    measure = "ratio_to_equal" if (table["measure"] == "ratio_to_equal").any() else "cc_utility"
    table = table[table["measure"].isin([measure, "coverage"])]
    if (table["mechanism"] != "equal").any():
        table = table[table["mechanism"] != "equal"]
    terminal.heading("Shares of the variance (Sobol indices), with 95% intervals")
    terminal.table(
        [*keys, "mechanism", "measure", "key", "alone", "with interactions"],
        [
            (
                *(_setting(row[key]) for key in keys),
                *(row[label] for label in ("mechanism", "measure", "key")),
                *(
                    estimate(row | {f"{order}_mean": row[order]}, order, three_decimals)
                    for order in ("first_order", "total_order")
                ),
            )
            for row in records(table.head(MOST_ROWS))
        ],
        left=range(len(keys) + 3),
    )
    terminal.say("sensitivity.csv has every index, and summary.csv each point's means.")


def _setting(value: Any) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:,.6g}" if abs(value) < 1e5 else number(value)
    return value if isinstance(value, str) else number(value)


def _first_rows(results: StoredResults, table: str, count: int) -> list[dict[str, Any]]:
    """Without reading the rest, which may be millions."""
    with (results.folder / f"{table}.parquet").open("rb") as file:
        return list(next(pq.ParquetFile(file).iter_batches(count)).to_pylist())
