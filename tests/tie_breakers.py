"""Owners who take what is best for them, and settle every tie toward more resources or fewer."""

import cipsim

_TIE = 1e-6  # of what the owner's minimum is worth to it


class BreaksTies(cipsim.Behaviour):
    name = "breaks_ties"
    stateless = answers_by_type = True

    def __init__(self, toward):
        self.choose = {"more": max, "fewer": min}[toward]

    def pick(self, owner, offer):
        own = owner.true_type
        options = {level: offer.utility(own, level) / offer.scale for level in offer.levels}
        return self._settle(owner, options | {None: 0}, lambda level: offer.menu.get(level, 0))

    def choose_lottery(self, owner, lotteries):
        def resources(claim):
            lottery = lotteries.table[owner.parameters.index_of[claim]]
            mean = sum(chance * amount for chance, _, amount, _ in lottery)
            return round(mean, 6), max((amount for _, _, amount, _ in lottery), default=0)

        own = owner.true_type
        options = {claim: lotteries.utility(own, claim) for claim in owner.parameters.types}
        return self._settle(owner, options, resources)

    def _settle(self, owner, utilities, resources):
        need = owner.parameters.minimums[owner.true_type[0] - 1]
        good = max(utilities.values()) - _TIE * owner.preferences.benefit(owner.true_type, need)
        return self.choose((one for one in utilities if utilities[one] >= good), key=resources)
