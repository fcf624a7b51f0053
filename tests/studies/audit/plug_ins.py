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
