"""Plug-ins written against the first release. Each attribute of its manual sways their results."""

import numpy as np

import cipsim


class Nosy(cipsim.Behaviour):
    name = "nosy"

    def __init__(self, patience=1):
        self.patience = patience

    def check(self, vulnerability_levels, criticality_levels):
        if self.patience < 0:
            raise cipsim.InputError("patience is negative.")

    def request(self, owner):
        if owner.random.random() < 0.1:
            return None
        return [len(owner.parameters.rates), 1 + len(owner.name) % owner.true_type[1]]

    def pick(self, owner, offer):
        self.patience -= 1
        if self.patience >= 0 and owner.draw() < 0.7:
            return offer.levels[owner.rng.integers(len(offer.menu))]
        if offer.meant and offer.round > 2 and offer.utility(owner.true_type, offer.meant) > 0:
            return offer.meant
        return offer.best_for(owner.true_type)


class OddRows(cipsim.Behaviour):
    """Stateless, and yet owners of one type answer differently."""

    name = "odd_rows"
    stateless = True

    def pick(self, owner, offer):
        assert isinstance(owner, cipsim.Owner)
        is_bold = owner.row % 2 and owner.utility >= 0
        return max(offer.menu) if is_bold else super().pick(owner, offer)


class Ranked(cipsim.Mechanism):
    """Its name became a built-in one, and its constructor has its own word for the programme."""

    name = "ranked"
    needs_true_types = True

    def __init__(self, facts):
        super().__init__(facts)
        self.noise = facts.rng.random(len(facts.p))

    def solve(self, requests):
        programme, rows = self.programme, requests.by_priority
        parameters = programme.parameters
        weights = (
            programme.p @ parameters.vulnerability_weights * parameters.valuation
            + programme.q @ parameters.criticality_weights * parameters.beta
            + programme.true_types @ [1, 2]
            + requests.claims @ [3, 1]
            + programme.priority * (1 + parameters.ic_margin)
            + self.noise
        )[rows[:5]]
        return cipsim.Assignment(rows[:5], programme.budget * weights / max(weights.sum(), 1))


class Knapsack(cipsim.Mechanism):
    name = "knapsack"
    reads_claims = False

    def solve(self, requests):
        minimums = self.programme.parameters.minimums

        def menu_for(position, remaining):
            levels = enumerate(minimums[: position + 1], start=1)
            return {level: amount for level, amount in levels if amount <= remaining}

        return cipsim.Visits(requests.rows[::-1], menu_for)


class Auction(cipsim.Mechanism):
    name = "auction"

    def solve(self, requests):
        programme, rows = self.programme, requests.rows
        is_plain = (programme.constraints, programme.exclusion) == ("robust", "probability")
        most = programme.budget / max(len(rows), 1) / requests.round / (1 if is_plain else 2)
        rates = programme.parameters.rates
        menu = {level: most * (rate / rates[-1]) ** 2 for level, rate in enumerate(rates, start=1)}
        return cipsim.SharedMenu(rows, menu, requests.claims[rows, 0], firm=not programme.learning)

    def review(self, plan, picks):
        return np.mean(picks == plan.meant) > 0.7 or len(plan.rows) < len(plan.menu)


BEHAVIOURS = [Nosy, OddRows]
MECHANISMS = [Ranked, Knapsack, Auction]
