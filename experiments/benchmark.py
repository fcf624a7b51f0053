"""The speed of one run, as ratios measured side by side in alternating blocks.

python experiments/benchmark.py [DAMS.toml BRIDGES.toml]

With the two inventories' scenarios, it times `tariff` on those too.
"""

import gc
import platform
import resource
import subprocess
import sys
import time
from itertools import product
from statistics import median

import mesa
import numpy as np
from baseline import Negotiation

import cipsim
from cipsim.theory.grants.auction import hold_auction
from cipsim.theory.grants.terms import Funds, Projects, Terms
from cipsim.theory.lottery_curves import lottery_curves, lottery_prospects

BLOCKS = 7


def scenario_of(size, **settings):
    changes = {"population.size": size, "budget_per_infrastructure": 50}
    return cipsim.load_scenario(settings=changes | settings)


def seconds(job, seeds):
    """The mean time of a block, which starts with no garbage left by the block before."""
    getattr(mesa.Agent, "_ids", {}).clear()  # Mesa 3.3 keeps every plain model alive here
    gc.collect()
    start = time.perf_counter()
    for seed in seeds:
        job(seed)
    return (time.perf_counter() - start) / len(seeds)


def side_by_side(title, top, bottom, runs, repeats=1):
    """Print how many times longer `top` takes than `bottom`.

    A much quicker `bottom` repeats its seeds, so that one hiccup does not decide a block.
    """
    bottom(0)
    times = []
    for block in range(BLOCKS):
        seeds = range(block * runs, (block + 1) * runs)
        times.append((seconds(top, seeds), seconds(bottom, [*seeds] * repeats)))
    ratios = [above / below for above, below in times]
    above, below = (1000 * median(column) for column in zip(*times, strict=True))
    print(
        f"{title}: {median(ratios):.3g} (blocks {min(ratios):.3g} to {max(ratios):.3g}; "
        f"{above:,.2f} ms against {below:,.2f} ms)",
        flush=True,
    )


def run_job(scenario, mechanism):
    return lambda seed: cipsim.run(scenario, mechanism, seed).cc_utility


def cipsim_job(size, mechanism="contract"):
    return run_job(scenario_of(size), mechanism)


def optimal_job(size):
    """Each run solves its beliefs anew, which a study would do only once."""
    job = cipsim_job(size, "optimal")
    return lambda seed: lottery_prospects.cache_clear() or lottery_curves.cache_clear() or job(seed)


def baseline_job(size):
    scenario = scenario_of(size)

    def job(seed):
        population = scenario.draw(seed)
        true_types = [divmod(index, 4) for index in population.true_types.tolist()]
        model = Negotiation(
            population.p, population.q, true_types, scenario.budget, population.tie_order
        )
        model.run_model()
        return model.cc_utility

    return job


def bare_agents_job(size):
    def job(_):
        model = mesa.Model(rng=0)
        for _ in range(size):
            mesa.Agent(model)

    return job


def auction_jobs(size):
    """The auction, with required assets and 3,000 caps, and one sort of its bids."""
    rng, groups = np.random.default_rng(0), 3000
    costs, bids = rng.lognormal(13, 1, size), rng.uniform(0.2, 0.8, size)
    projects = Projects(
        costs=costs,
        benefits=rng.lognormal(0, 1, size),
        required=rng.random(size) < 0.01,
        groups=rng.integers(groups, size=size),
        tie_ranks=rng.permutation(size),
    )
    terms = Terms(least_share=0.35, most_share=0.65, largest=7.5e6)
    funds = Funds(budget=costs.sum() / 10, caps=np.full(groups, costs.sum() / 7 / groups))
    return lambda _: hold_auction(terms, projects, bids, funds), lambda _: bids.argsort()


def check_baseline():
    """The two must do the same work. The baseline has no stand-ins, so compare under `full`."""
    scenario, job, runs = scenario_of(10, constraints="full"), baseline_job(10), 100
    gaps = [abs(job(seed) / cipsim.run(scenario, seed=seed).cc_utility - 1) for seed in range(runs)]
    same = sum(gap < 1e-6 for gap in gaps)
    print(f"the baseline gives the same utility in {same} of {runs} runs")
    if same < runs:
        sys.exit("They do other work, so their times cannot be compared.")


def measure_one(size, mechanism):
    """In a process of its own, so that the peak is this run's."""
    cipsim_job(10, mechanism)(0)
    unit = 1 if sys.platform == "darwin" else 1024
    before = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit
    elapsed = seconds(cipsim_job(size, mechanism), [0])
    grown = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit - before
    print(f"{mechanism}, N = {size:,}: {elapsed:.2f} s, {1e6 * elapsed / size:.1f} µs and "
          f"{grown / size:,.0f} bytes an owner")  # fmt: skip


def time_tariff(dams=None, bridges=None):
    for size, runs in ((100, 20), (100_000, 1)):
        jobs = cipsim_job(size, "tariff"), cipsim_job(size, "triage")
        side_by_side(f"tariff / triage, N = {size:,}", *jobs, runs)
    if not dams:
        return
    scenario = cipsim.load_scenario(bridges)
    jobs = (run_job(scenario, name) for name in ("tariff", "triage"))
    side_by_side("tariff / triage, the bridges", *jobs, 1)
    decade = {"years.count": 10, "years.worsens": [0.06] * 3, "years.rated_every": 2}
    scenario = cipsim.load_scenario(dams, settings=decade)
    side_by_side(
        "ten years / one run under tariff, the dams",
        lambda seed: cipsim.years(scenario, 1, mechanisms=["tariff"], seed=seed).table("years"),
        run_job(scenario, "tariff"),
        runs=1,
    )


def main(*inventories):
    print(f"Python {platform.python_version()}, Mesa {mesa.__version__}, {platform.machine()}")
    for mechanism, size in product(("contract", "tariff"), (100_000, 300_000, 1_000_000)):
        subprocess.run([sys.executable, __file__, str(size), mechanism], check=True)
    check_baseline()
    side_by_side("baseline / cipsim, N = 10", baseline_job(10), cipsim_job(10), 200, repeats=10)
    side_by_side(
        "baseline / cipsim, N = 1,000", baseline_job(1000), cipsim_job(1000), 2, repeats=100
    )
    large = 100_000
    side_by_side("cipsim / bare agents, N = 100,000", cipsim_job(large), bare_agents_job(large), 1)
    side_by_side(
        "posted / contract, N = 100,000", cipsim_job(large, "posted"), cipsim_job(large), 1
    )
    side_by_side(
        "triage / posted, N = 100,000", cipsim_job(large, "triage"), cipsim_job(large, "posted"), 1
    )
    side_by_side(
        "optimal / posted, N = 100,000", optimal_job(large), cipsim_job(large, "posted"), 1
    )
    side_by_side("auction / one sort, 100,000 applications", *auction_jobs(large), 1, repeats=20)
    time_tariff(*inventories)


if __name__ == "__main__":
    if sys.argv[1:] and sys.argv[1].isdigit():
        measure_one(int(sys.argv[1]), sys.argv[2])
    else:
        main(*sys.argv[1:])
