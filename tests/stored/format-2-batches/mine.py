import cipsim

AMOUNT = 7


class Flat(cipsim.Mechanism):
    name = "flat"

    def solve(self, requests):
        return cipsim.Assignment(requests.rows, AMOUNT)


class Lowest(cipsim.Behaviour):
    name = "lowest"

    def pick(self, owner, offer):
        return min(offer.menu)


class Served(cipsim.Measure):
    name, label, format = "served", "assets served", ""

    def value(self, result):
        return (result.infrastructures["resources"] > 0).sum()
