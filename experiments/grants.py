"""The auction against a flat share of 35% and against the best flat share, and who loses by it.

python experiments/grants.py > results/grants/summary.csv

A flat share is the auction with no range, which funds the most benefit for each unit of grant. The
best one is chosen in hindsight, on the same draws. `unevenness` is the standard deviation of the
logarithms of both costs and stakes, within a rating. `budget` is a share of all projects' costs.
"""

import sys
from itertools import product

import numpy as np
import pandas as pd

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.scenario.population import beliefs_by_rating
from cipsim.scenario.streams import replicate_seed
from cipsim.studies.estimates import ratio_interval

SEED, REPLICATES, SIZE = 1, 30, 400
BUDGETS, SPREADS, UNEVENNESS = (0.01, 0.05, 0.25), (0.1, 0.4, 0.8), (0, 0.5, 1.2)
FLAT_SHARES = (0.35, 0.4, 0.45, 0.5, 0.55, 0.6, 0.65)
SHARES, RISKS = np.array([0.26, 0.61, 0.10, 0.03]), [1, 5, 25, 100]
COSTS = np.array([200_000, 600_000, 1_000_000, 1_400_000])
BANDS = {"35_to_50": (0.35, 0.5), "50_to_65": (0.5, 0.65), "65_up": (0.65, np.inf)}  # of true bids


def register(unevenness):
    """One made-up register, with ratings as common as those of North Carolina's dams."""
    rng = np.random.default_rng(SEED)
    ratings = np.repeat(np.arange(len(SHARES)), (SHARES * SIZE).round().astype(int))
    costs, stakes = np.exp(unevenness * rng.standard_normal((2, SIZE)))
    beliefs = beliefs_by_rating(SHARES, accuracy=0.8)[ratings + 1]
    columns = zip(beliefs.tolist(), (COSTS[ratings] * costs).tolist(), stakes.tolist(), strict=True)
    return cipsim.Scenario(
        budget=1,
        grant={"least_share": 0.35, "most_share": 0.65, "typical_bid": 0.4},
        vulnerability={"risks": RISKS},
        infrastructure=[
            {"name": f"Dam {row + 1}", "p": p, "q": [1], "cost": cost, "exposure": stake}
            for row, (p, cost, stake) in enumerate(columns)
        ],
    )


def runs(scenario, budget):
    """Coverage, the owners' share and the share of the money that each band gets, by replicate."""
    rows, auction = [], scenario.mechanism("auction")
    for replicate in range(REPLICATES):
        run = negotiate(scenario, auction, replicate_seed(SEED, replicate), budget=budget)
        grants = run.outcome.outlays
        money = {
            band: grants[(run.bids >= low) & (run.bids < high)].sum() / grants.sum()
            for band, (low, high) in BANDS.items()
        }
        rows.append({"coverage": run.coverage, "owners_share": run.owners_share} | money)
    return pd.DataFrame(rows)


def rows():
    for unevenness, spread in product(UNEVENNESS, SPREADS):
        scenario = register(unevenness).with_settings({"beta_spread": spread})
        flats = {
            share: scenario.with_settings({"grant.least_share": share, "grant.most_share": share})
            for share in FLAT_SHARES
        }
        for budget in BUDGETS:
            money = budget * scenario.inventory.cost.sum()
            auction = runs(scenario, money)
            flat = {share: runs(one, money) for share, one in flats.items()}
            best = max(flat, key=lambda share: flat[share]["coverage"].mean())
            row = {"unevenness": unevenness, "spread": spread, "budget": budget, "best_share": best}
            for name, table in {"auction": auction, "flat": flat[0.35], "best": flat[best]}.items():
                row |= {f"{name}_{column}": mean for column, mean in table.mean().items()}
            for name, other in {"flat": flat[0.35], "best": flat[best]}.items():
                ratio = ratio_interval(auction["coverage"], other["coverage"])
                row |= {f"ratio_to_{name}_{end}": value for end, value in ratio._asdict().items()}
            yield row


if __name__ == "__main__":
    pd.DataFrame(rows()).to_csv(sys.stdout, index=False, float_format="%.4g")
