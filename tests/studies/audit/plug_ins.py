"""Users' classes that an audit can assume nothing about."""

import numpy as np

import cipsim


class Haggler(cipsim.Mechanism):
    """Reads claims, rewards each round of dissent, and draws its first amount."""

    def solve(self, requests):
        rows, programme = requests.rows, self.programme
        if requests.round == 1:
            self.share = programme.rng.uniform(0.2, 0.3)
        most = programme.budget / max(len(rows), 1) * min(self.share * requests.round, 1)
        levels = programme.parameters.levels[0]
        menu = {level: most * level / levels for level in range(1, levels + 1)}
        return cipsim.SharedMenu(rows, menu, requests.claims[rows, 0])

    def review(self, plan, picks):
        return np.array_equal(picks, plan.meant)


class LoudestFirst(cipsim.Mechanism):
    """Final picks, as in `posted`, but in the order of the claims."""

    def solve(self, requests):
        rows = requests.rows
        order = rows[np.argsort(-requests.claims[rows, 0], kind="stable")]
        return cipsim.Visits(order, lambda position, remaining: {1: remaining / 2})


class Stubborn(cipsim.Behaviour):
    """Remembers: takes the lowest contract the first time that it is asked."""

    name = "stubborn"
    has_answered = False

    def pick(self, owner, offer):
        was_asked, self.has_answered = self.has_answered, True
        return super().pick(owner, offer) if was_asked else min(offer.menu)


class Customs(cipsim.Mechanism):
    """Before its visits, it inspects by lot those who claim the highest criticality."""

    def solve(self, requests):
        claims, top = requests.claims, self.programme.parameters.levels[1]
        for row in requests.rows:
            if claims[row, 1] == top and self.programme.inspection_lots[row] < 0.6:
                requests.inspect(row)
        order = requests.among(np.argsort(-claims[:, 1], kind="stable"))
        return cipsim.Visits(order, lambda position, left: {1: left / 4, 2: left / 2})


class PayAsBid(cipsim.Mechanism):
    """Offers each its claimed need at its own bid, the highest bids first. So shading pays."""

    reads_bids = True

    def solve(self, requests):
        programme, claims, bids = self.programme, requests.claims, requests.bids
        order = requests.among(np.argsort(-bids, kind="stable"))

        def menu_for(position, remaining):
            level = claims[order[position], 0]
            need = programme.parameters.minimums[level - 1]
            return {level: (need, need * bids[order[position]])} if need <= remaining else {}

        return cipsim.Visits(order, menu_for)


class Raffle(cipsim.Mechanism):
    """Shows a table in which higher claims win more, less often."""

    def solve(self, requests):
        programme, rows = self.programme, requests.rows
        table = [((1 / j, j, 12.0 * j + k, False),) for j, k in programme.parameters.types]

        def menu_for(position, remaining):
            [(chance, level, amount, _)] = table[requests.reconsider(rows[position], table)]
            wins = programme.lots[rows[position]] < chance and amount <= remaining
            return {level: amount} if wins else {}

        return cipsim.Visits(rows, menu_for)
