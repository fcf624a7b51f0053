"""Scenarios for tests, built on the default parameters."""

import numpy as np

import cipsim

THETA = [1, 1.1, 1.2, 1.3]


def keys(levels=3, **changes):
    """The default parameters, without a budget or infrastructures."""
    vulnerability = {
        "weights": [1, 2, 3, 4][:levels],
        "rates": [3, 6, 9, 12][:levels],
        "minimums": [20, 60, 100, 140][:levels],
    }
    fixed = {"beta": 0.5, "valuation": 2, "criticality": {"weights": THETA}}
    return fixed | {"vulnerability": vulnerability} | changes


def certain(types, budget, levels=3, **changes):
    """Owners of the given (j, k), whom the center knows exactly."""
    listed = [
        {"name": f"CI {i + 1}", "p": np.eye(levels)[j - 1], "q": np.eye(len(THETA))[k - 1]}
        for i, (j, k) in enumerate(types)
    ]
    return cipsim.Scenario(**keys(levels, budget=budget, infrastructure=listed, **changes))


def first_setting(**changes):
    return certain([(1, 1), (2, 1), (3, 1)], 500, **changes)


def mistaken_center(**changes):
    """The second owner is believed to be of level 2, and is of level 3."""
    listed = [
        {"name": name, "p": np.roll([0.8, 0.1, 0.1], i), "q": [0.25] * 4}
        | {"true_vulnerability": level, "true_criticality": 1}
        for i, (name, level) in enumerate([("A", 1), ("B", 3), ("C", 3)])
    ]
    return cipsim.Scenario(**keys(budget=500, infrastructure=listed) | changes)


def synthetic(size=10, budget_each=50, accuracy=0.8, **changes):
    population = {"size": size, "accuracy": accuracy}
    return cipsim.Scenario(
        **keys(budget_per_infrastructure=budget_each, population=population) | changes
    )


def random_scenario(seed, most_owners=7, most_levels=4, **changes):
    """Any valid parameters, with beliefs from certain to vague and budgets from nil to ample."""
    rng = np.random.default_rng(seed)
    m, k = rng.integers(1, most_levels + 1, size=2)
    size = int(rng.integers(1, most_owners + 1))
    theta = np.cumprod(np.r_[rng.uniform(0.5, 2), rng.uniform(1.01, 1.2, k - 1)])
    gaps = theta[-1] / theta[0] * rng.choice([1.0, 1.1, 1.6], m - 1) * (1.05 if k == 1 else 1)
    w = np.cumprod(np.r_[rng.uniform(0.5, 2), gaps])
    rates = np.cumsum(rng.uniform(0.3, 4, m))
    minimums = np.cumsum(np.r_[rng.uniform(5, 30), rng.choice([0, 10, 45.5, 200], m - 1)])
    beta = rng.uniform(0.05, 0.95)
    valuation = (beta * rates / (theta[0] * w)).max() * rng.uniform(1.05, 3)

    def belief(levels):
        mass = rng.dirichlet(np.ones(levels)) * (rng.random(levels) < rng.choice([0.1, 0.6, 1]))
        mass[rng.integers(levels)] += 0.3
        return mass / mass.sum()

    listed = [{"name": f"CI {i + 1}", "p": belief(m), "q": belief(k)} for i in range(size)]
    drawn = {
        "budget": size * minimums.mean() * rng.choice([0.3, 1, 2, 5, 20]) * rng.uniform(0.8, 1.2),
        "beta": beta,
        "valuation": valuation,
        "vulnerability": {"weights": w, "rates": rates, "minimums": minimums},
        "criticality": {"weights": theta},
        "infrastructure": listed,
    }
    return cipsim.Scenario(**drawn | changes)


def random_assets(seed, **changes):
    """A random scenario whose owners also differ in scale, exposure and being required."""
    scenario, rng = random_scenario(seed, **changes), np.random.default_rng([seed, 1])
    keys = scenario.to_dict()
    for entry in keys["infrastructure"]:
        entry["scale"], entry["exposure"] = rng.lognormal(0, 0.8, 2)
        entry["required"] = rng.random() < 0.15
    for axis, levels in zip(
        ("vulnerability", "criticality"), scenario.parameters.levels, strict=True
    ):
        keys[axis]["risks"] = np.cumsum(rng.uniform(0.1, 9, levels))
    return cipsim.Scenario(**keys)
