"""Load a national-size inventory, beside pandas.read_csv on the same file.

    python experiments/benchmark_roster.py DAMS.csv

DAMS.csv is any extract of the US National Inventory of Dams. Its rows are repeated, with new
names and a filler column, up to the national file's size. The status is 1 if a target is missed.
"""

import argparse
import csv
import multiprocessing
import resource
import statistics
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor
from itertools import cycle, dropwhile, islice
from pathlib import Path

import cipsim

ROWS, BYTES = 92_000, 67_000_000
MOST_TIMES_PANDAS, MOST_MIB = 3, 600
NAME = "Federal ID"


def write_national(source: Path, target: Path) -> None:
    with source.open(encoding="utf-8-sig", newline="") as file:
        header, *rows = dropwhile(lambda row: NAME not in row, csv.reader(file))
    missing = max(0, BYTES // ROWS - source.stat().st_size // len(rows))
    place = header.index(NAME)
    with target.open("w", encoding="utf-8", newline="") as file:
        writer = csv.writer(file)
        writer.writerows([["Data Last Updated:", "2024-01-31"], [*header, "Remarks"]])
        for number, row in enumerate(islice(cycle(rows), ROWS)):
            row[place] = f"US{number:05}"
            writer.writerow([*row, f"Remark {number} ".ljust(missing, "x")])


def peak_mib(scenario: Path) -> float:
    """Of a process that does nothing but import cipsim and load the scenario."""
    cipsim.load_scenario(scenario)
    status = Path("/proc/self/status")
    if status.exists():  # on Linux, getrusage would count the parent's memory too
        return int(status.read_text().partition("VmHWM:")[2].split()[0]) / 2**10
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def median_seconds(scenario: Path, roster: Path, blocks: int) -> dict[str, float]:
    """In alternating blocks, so that a busy machine slows both alike."""
    import pandas as pd

    warnings.simplefilter("ignore", pd.errors.DtypeWarning)

    jobs = {
        "cipsim.load_scenario": lambda: cipsim.load_scenario(scenario),
        "pandas.read_csv": lambda: pd.read_csv(roster, skiprows=1),
    }
    seconds: dict[str, list[float]] = {name: [] for name in jobs}
    for _ in range(blocks):
        for name, job in jobs.items():
            start = time.process_time()
            job()
            seconds[name].append(time.process_time() - start)
    return {name: statistics.median(times) for name, times in seconds.items()}


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("dams", type=Path)
    parser.add_argument("--blocks", type=int, default=5)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as folder:
        roster = Path(folder, "nation.csv")
        write_national(arguments.dams, roster)
        scenario = cipsim.init(Path(folder, "nation.toml"), roster=roster)
        print(f"{cipsim.load_scenario(scenario).size:,} rows, {roster.stat().st_size / 1e6:.1f} MB")
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh:
            peak = fresh.submit(peak_mib, scenario).result()
        seconds = median_seconds(scenario, roster, arguments.blocks)
    for name, median in seconds.items():
        print(f"{name}: {median:.2f} s")
    ratio = seconds["cipsim.load_scenario"] / seconds["pandas.read_csv"]
    print(f"ratio: {ratio:.2f} (target: at most {MOST_TIMES_PANDAS})")
    print(f"peak memory: {peak:.0f} MiB (target: under {MOST_MIB})")
    return int(ratio > MOST_TIMES_PANDAS or peak >= MOST_MIB)


if __name__ == "__main__":
    sys.exit(main())
