"""The negotiation as a researcher would first write it: the yardstick of benchmark.py.

Plain Mesa agents, `linprog` on the N-variable problem with neighbour constraints, and one
exclusion for each failed solve. It has the default parameters, truthful owners and no logging.
"""

import mesa
import numpy as np
from scipy.optimize import linprog
from scipy.sparse import coo_array

W, THETA = np.array([1.0, 2, 3]), np.array([1, 1.1, 1.2, 1.3])
RATES, MINIMUMS = np.array([3.0, 6, 9]), np.array([20.0, 60, 100])
VALUE, BETA = 2 * np.outer(W, THETA), 0.5
WORTH, RISKS = np.outer(W * (RATES - 1), THETA), np.outer(W * MINIMUMS / MINIMUMS[0], THETA)


def best_level(j, k, menu):
    utilities = {level: (VALUE[j, k] - BETA * RATES[level]) * t for level, t in menu.items()}
    tie, best = 1e-9 * VALUE.max() * max(menu.values()), max(utilities.values())
    if best < -tie:
        return None
    tied = [level for level, utility in utilities.items() if utility >= best - tie]
    return min(tied, key=lambda level: (abs(level - j), level))


class Infrastructure(mesa.Agent):
    def __init__(self, model, p, q, true_type):
        super().__init__(model)
        self.j, self.k = true_type
        self.expendability = tuple(np.r_[-q.argmax(), q, -p @ RISKS @ q].round(12))
        self.set_belief(np.outer(p, q))

    def set_belief(self, mass):
        self.belief = mass / mass.sum()
        self.design_type = divmod(int(np.argmax(self.belief >= self.belief.max() - 1e-12)), 4)
        self.coefficient = (self.belief * WORTH).sum()

    def choose(self, menu):
        self.pick = best_level(self.j, self.k, menu)


class Negotiation(mesa.Model):
    def __init__(self, p, q, true_types, budget, tie_order):
        super().__init__(rng=0)
        self.budget, self.cc_utility = budget, 0.0
        owners = [Infrastructure(self, *traits) for traits in zip(p, q, true_types, strict=True)]
        self.queue = sorted((owners[i] for i in tie_order), key=lambda owner: owner.expendability)

    def step(self):
        admitted, menu = list(self.queue), None
        while admitted and (menu := self.solve(admitted)) is None:
            admitted.pop()
        for owner in admitted:
            owner.choose(menu)
        if all(owner.pick == owner.design_type[0] for owner in admitted):
            self.running = False
            self.cc_utility = sum(
                THETA[o.k] * W[o.j] * (RATES[o.pick] - 1) * menu[o.pick] for o in admitted
            )
            return
        picks = np.array([[best_level(j, k, menu) for k in range(4)] for j in range(3)])
        for owner in admitted:
            if owner.pick is None:
                self.queue.remove(owner)
            else:
                owner.set_belief(owner.belief * (picks == owner.pick))

    def solve(self, owners):
        owners = sorted(owners, key=lambda owner: owner.design_type)
        j, k = np.array([owner.design_type for owner in owners]).T
        size, a, cost = len(owners), VALUE[j, k], BETA * RATES[j]
        lower, upper = np.arange(size - 1), np.arange(1, size)
        own, other = np.r_[upper, lower], np.r_[lower, upper]
        # A row for each owner's gain from a neighbour's contract.
        cells = np.tile(np.arange(len(own)), 2), np.r_[other, own]
        values = np.r_[a[own] - cost[other], cost[own] - a[own]]
        if size < 100:  # linprog takes a small matrix faster when it is dense
            gains = np.zeros((len(own), size))
            gains[cells] = values
        else:
            gains = coo_array((values, cells))
        answer = linprog(
            [-owner.coefficient for owner in owners],
            A_ub=gains,
            b_ub=np.zeros(len(own)),
            A_eq=np.ones((1, size)),
            b_eq=[self.budget],
            bounds=[(minimum, None) for minimum in MINIMUMS[j]],
        )
        return dict(zip(j.tolist(), answer.x, strict=True)) if answer.success else None
