"""The rules as they are stated, with no shortcut and no code of the package: the tests' oracle."""

import numpy as np
from scipy.optimize import linprog


class Literal:
    def __init__(self, scenario, seed=0):
        keys = scenario.to_dict()
        vulnerability = keys["vulnerability"]
        self.w, self.r, self.m = (
            np.array(vulnerability[key], float) for key in ("weights", "rates", "minimums")
        )
        self.theta = np.array(keys["criticality"]["weights"], float)
        self.beta, self.budget, self.margin = keys["beta"], keys["budget"], keys.get("ic_margin", 0)
        self.a = np.outer(self.w, self.theta) * keys["valuation"]
        self.q = [np.array(entry["q"]) for entry in keys["infrastructure"]]
        self.beliefs = [np.outer(entry["p"], entry["q"]) for entry in keys["infrastructure"]]
        self.scale, self.exposure, self.required = (
            np.array([entry.get(key, default) for entry in keys["infrastructure"]])
            for key, default in (("scale", 1.0), ("exposure", 1.0), ("required", False))
        )
        self.risks = np.outer(
            vulnerability.get("risks", self.w * self.m / self.m[0]),
            keys["criticality"].get("risks", self.theta),
        )
        self.declared = list(self.beliefs)
        self.exclusion = keys.get("exclusion", "likeliest")
        self.lots = scenario.draw(seed).tie_order.argsort()  # a public fact, like the beliefs

    def design_type(self, i):
        belief = self.beliefs[i]
        return min(t for t in np.ndindex(belief.shape) if belief[t] >= belief.max() - 1e-12)

    def coefficient(self, i):
        return (self.beliefs[i] * np.outer(self.w * (self.r - 1), self.theta)).sum()

    def program(self, rows, constraints, budget=None):
        """One variable for each CI and stand-in, and every IC row. None if infeasible."""
        types = [self.design_type(i) for i in rows]
        if constraints == "robust":
            types += sorted({tuple(t) for i in rows for t in np.argwhere(self.beliefs[i] > 0)})
        size, order = len(types), sorted(range(len(rows)), key=lambda i: (types[i], rows[i]))
        pairs = [(i, h) for i in range(size) for h in range(size) if i != h]
        if constraints in ("local", "relaxed"):
            pairs = list(zip(order[1:], order, strict=False))
            pairs += [(h, i) for i, h in pairs] if constraints == "local" else []
        gains = np.zeros((len(pairs), size))
        for row, (i, h) in enumerate(pairs):
            strictness = 1 + self.margin * (types[i][0] != types[h][0])
            gains[row, h] = strictness * (self.a[types[i]] - self.beta * self.r[types[h][0]])
            gains[row, i] = -(self.a[types[i]] - self.beta * self.r[types[i][0]])
        answer = linprog(
            -np.r_[[self.coefficient(i) * self.scale[i] for i in rows], np.zeros(size - len(rows))],
            A_ub=gains,
            b_ub=np.zeros(len(pairs)),
            A_eq=[np.r_[self.scale[rows], np.zeros(size - len(rows))]],
            b_eq=[budget or self.budget],
            bounds=[(self.m[j], None) for j, _ in types],
        )
        assert answer.status in (0, 2), answer.message
        answer.types, answer.gains = types, gains
        return answer if answer.success else None

    def admit(self, rows, constraints):
        """Drop the least critical, one for each failed solve."""

        def expendability(i):
            q, risk = self.q[i], (self.declared[i] * self.risks).sum() * self.exposure[i]
            key = {
                "likeliest": [-q.argmax(), *q, -risk / self.scale[i]],
                "probability": q,
                "expected": [-q @ self.theta],
                "risk": [-risk / self.scale[i]],
            }[self.exclusion]
            return (not self.required[i], *np.round(key, 12), self.lots[i])

        rows = sorted(rows)
        while rows and self.program(rows, constraints) is None:
            rows.remove(max(rows, key=expendability))
        return rows

    def choice(self, owner_type, menu):
        """Levels count from 0 here."""
        utility = {j: (self.a[owner_type] - self.beta * self.r[j]) * t for j, t in menu.items()}
        tie, best = 1e-9 * self.a[owner_type] * max(menu.values()), max(utility.values())
        tied = [j for j in menu if utility[j] >= best - tie]
        return None if best < -tie else min(tied, key=lambda j: (abs(j - owner_type[0]), j))

    def learn(self, i, pick, menu):
        """Returns whether the pick was a surprise."""
        explains = np.zeros(self.a.shape)
        for owner_type in np.ndindex(explains.shape):
            explains[owner_type] = self.choice(owner_type, menu) == pick
        candidates = [self.beliefs[i] * explains, self.q[i] * explains, explains]
        mass = next(candidate for candidate in candidates if candidate.sum() > 0)
        self.beliefs[i] = mass / mass.sum()
        return mass is not candidates[0]
