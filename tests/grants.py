"""Grant programmes that tests share."""

import numpy as np

import cipsim

WORKED = {"A": (100, 10, 0.7), "B": (100, 6, 0.5), "C": (50, 2, 0.6), "D": (200, 30, 0.2)}


def listed(assets=WORKED, budget=120, grant=None, **keys):
    """Each asset is (cost, benefit, bid), and perhaps further keys. Its owner bids its true share.

    Each has a level of its own, whose weight sets the bid.
    """
    bids, levels = [asset[2] for asset in assets.values()], np.eye(len(assets)).tolist()
    typical_bid = float(np.exp(np.log(bids).mean()))
    return cipsim.Scenario(
        budget=budget,
        grant={
            "least_share": 0.35,
            "most_share": 0.65,
            "typical_bid": typical_bid,
            **(grant or {}),
        },
        vulnerability={"weights": bids, "risks": [1] * len(assets)},
        infrastructure=[
            {"name": name, "p": p, "q": [1], "cost": cost, "exposure": benefit, **dict(*more)}
            for p, (name, (cost, benefit, _, *more)) in zip(levels, assets.items(), strict=True)
        ],
        **keys,
    )


def synthetic(size=40, **settings):
    scenario = cipsim.Scenario(
        budget=60_000 * size,
        beta_spread=0.4,
        grant={"least_share": 0.35, "most_share": 0.65, "typical_bid": 0.4},
        vulnerability={
            "labels": ["Good", "Fair", "Poor"],
            "risks": [1, 6, 30],
            "minimums": [200_000, 500_000, 900_000],
        },
        population={"size": size, "accuracy": 0.8, "operators": 5},
    )
    return scenario.with_settings(settings)
