"""How much quicker studies are than in another version of cipsim, the two taking turns.

git worktree add ../first 9dc6056 && python experiments/benchmark_release.py ../first
"""

import gc
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from statistics import median

TURNS = 7


def jobs():
    """Each gives a function to time, so that what it needs first is not timed."""
    import cipsim

    def scenario(size):
        return cipsim.load_scenario(
            settings={"population.size": size, "budget_per_infrastructure": 50}
        )

    def compare(size, replicates):
        made, both = scenario(size), ["contract", "equal"]
        return lambda: cipsim.compare(made, replicates, mechanisms=both).to_dict()

    def audit():
        made = scenario(1000)
        return lambda: cipsim.audit(made).to_dict()

    def save():
        result = cipsim.run(scenario(100_000))

        def job():
            with tempfile.TemporaryDirectory() as folder:
                cipsim.save(result, folder)

        return job

    return {
        "compare, N = 10": lambda: compare(10, 1000),
        "compare, N = 1,000": lambda: compare(1000, 200),
        "audit, N = 1,000": audit,
        "save, N = 100,000": save,
    }


def serve():
    """Answer each job's name with its time on the processor, which others' load moves least."""
    known = jobs()
    print("|".join(known), flush=True)
    for line in sys.stdin:
        job = known[line.strip()]()
        gc.collect()
        start = time.process_time()
        job()
        print(time.process_time() - start, flush=True)


def main(other, turns=TURNS, only=""):
    servers = [
        subprocess.Popen(
            [sys.executable, __file__],
            env=os.environ | {"PYTHONPATH": str(root)},
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )
        for root in (Path(other).resolve(), Path(__file__).resolve().parents[1])
    ]

    def seconds(server, name):
        print(name, file=server.stdin, flush=True)
        return float(server.stdout.readline())

    names, _ = (server.stdout.readline().strip().split("|") for server in servers)
    for name in (name for name in names if only in name):
        # The first turn pays for imports.
        _, *times = ([seconds(one, name) for one in servers] for _ in range(int(turns) + 1))
        ratios = [theirs / ours for theirs, ours in times]
        theirs, ours = map(median, zip(*times, strict=True))
        print(
            f"{name}: {median(ratios):.2f} times quicker ({min(ratios):.2f} to {max(ratios):.2f}; "
            f"{theirs:.2f} s against {ours:.2f} s)",
            flush=True,
        )
    for server in servers:
        server.communicate()


if __name__ == "__main__":
    main(*sys.argv[1:]) if len(sys.argv) > 1 else serve()
