"""A batch's speed-up and memory. Use an idle machine with at least two cores.

python experiments/benchmark_batch.py [workers] [growth] [million]
"""

import resource
import subprocess
import sys
import tempfile
import time

import psutil

import cipsim

MIB = 2**20


def sweep(runs, size=10, mechanisms=("contract", "equal"), **options):
    """The seconds that a batch takes, with starting its workers and writing its tables."""
    budgets = [30, 40, 50, 75, 100]
    experiment = {
        "scenario": cipsim.load_scenario(settings={"population.size": size}),
        "mechanisms": mechanisms,
        "replicates": runs // (len(budgets) * len(mechanisms)),
        "grid": {"budget_per_infrastructure": budgets},
    }
    with tempfile.TemporaryDirectory() as folder:
        start = time.perf_counter()
        cipsim.batch(experiment, folder, **options)
        return time.perf_counter() - start


def workers():
    sweep(100, workers=1)
    runs = round(60 * 10_000 / sweep(10_000, workers=1), -1)
    one, two, two_again, one_again = (sweep(int(runs), workers=count) for count in (1, 2, 2, 1))
    print(
        f"two workers against one, {runs:,.0f} runs: {(one + one_again) / (two + two_again):.2f} "
        f"({one:.1f} and {one_again:.1f} s against {two:.1f} and {two_again:.1f} s)"
    )
    alone, together = plain_loops(1), plain_loops(2)
    print(f"this machine's own limit, from plain loops side by side: {2 * alone / together:.2f}")


def plain_loops(count):
    """Seconds for 20,000 runs in each of so many processes: two cores may share one's parts."""
    loop = (
        "import cipsim, time; s = cipsim.load_scenario(); compare = cipsim.compare\n"
        "t = time.perf_counter(); compare(s, 10_000, mechanisms=['contract'])\n"
        "print(time.perf_counter() - t)"
    )
    command = [sys.executable, "-c", loop]
    processes = [subprocess.Popen(command, stdout=subprocess.PIPE) for _ in range(count)]
    return max(float(process.communicate()[0]) for process in processes)


def growth():
    sizes = []

    def measure(done, total):
        if done >= 1000:
            sizes.append(psutil.Process().memory_info().rss / MIB)

    sweep(1000, workers=1)  # loads every library that the next one needs
    sweep(21_000, workers=1, progress=measure)
    after = psutil.Process().memory_info().rss / MIB
    print(
        f"memory over 20,000 runs in one process: {max(sizes) - sizes[0]:+.1f} MiB, "
        f"and {after - sizes[0]:+.1f} MiB once the tables are written"
    )


def million():
    unit = MIB if sys.platform == "darwin" else 1024
    for runs in (100_000, 1_000_000):
        seconds = sweep(runs, size=3, workers=2)
        peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / unit
        print(f"{runs:,} runs: the main process peaks at {peak:.0f} MiB ({seconds:.0f} s)")


PARTS = {part.__name__: part for part in (workers, growth, million)}

if __name__ == "__main__":
    if len(sys.argv) == 2:
        PARTS[sys.argv[1]]()
    else:
        for name in sys.argv[1:] or PARTS:  # a fresh process each, for its memory
            subprocess.run([sys.executable, __file__, name], check=True)
