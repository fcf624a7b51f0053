"""The bound's linear program as docs/model.md states it: every CI, claim, level, floor and
inspection has its own two variables. It shares no code with cipsim."""

from itertools import product

import numpy as np
from scipy.optimize import linprog
from scipy.sparse import dok_array


def literal_bound(scenario, seed=0, *, incentives=True, inspections=True, budget=None):
    given, population = scenario.parameters, scenario.draw(seed)
    inspection = scenario.inspection if inspections else None
    c, fine, d = (inspection.cost, inspection.fine, inspection.detection) if inspection else [0] * 3
    w, theta, m = given.vulnerability_weights, given.criticality_weights, (0, *given.minimums)

    def net(t, level):
        return theta[t[1]] * w[t[0]] * given.valuation - given.beta * given.rates[level]

    beliefs = [
        {(j, k): p[j] * q[k] for j, k in product(range(len(w)), range(len(theta))) if p[j] * q[k]}
        for p, q in zip(population.true_p, population.true_q, strict=True)
    ]
    cells = [
        (i, t, level, f, n)
        for i, belief in enumerate(beliefs)
        for t, level, f, n in product(
            belief, range(len(w)), range(len(m)), range(1 + bool(inspection))
        )
        if net(t, level) >= -1e-12
    ]
    rows, objective = {"budget": {}}, np.zeros(2 * len(cells))
    for place, (i, u, level, f, n) in enumerate(cells):
        chance, amount = 2 * place, 2 * place + 1
        if m[f] >= m[u[0] + 1]:
            risk = given.vulnerability_risks[u[0]] * given.criticality_risks[u[1]]
            objective[chance] = population.exposure[i] * beliefs[i][u] * risk
        weight = population.scale[i] * beliefs[i][u]
        rows["budget"] |= {amount: weight, chance: weight * c * n}
        rows.setdefault(("chances", i, u), {})[chance] = 1
        rows["floor", place] = {chance: m[f], amount: -1}
        for t in beliefs[i] if incentives else ():
            if t != u:
                rows.setdefault(("IC", i, u, t), {})[amount] = -net(u, level)
                rows.setdefault(("IC", i, t, u), {}).update(
                    {amount: max(net(t, level), 0) * (1 - d * n), chance: -d * fine * n}
                )
    matrix = dok_array((len(rows), len(objective)))
    for number, row in enumerate(rows.values()):
        for column, value in row.items():
            matrix[number, column] = value
    limits = [budget or scenario.budget] + [float(name[0] == "chances") for name in [*rows][1:]]
    answer = linprog(-objective, A_ub=matrix.tocsr(), b_ub=limits)
    assert answer.status == 0, answer.message
    return -answer.fun
