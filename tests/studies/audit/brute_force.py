"""Regret by its definition, through the public API alone: a fresh model for every strategy."""

from itertools import product

import cipsim

BID_FACTORS = (0.25, 0.5, 0.65, 0.8, 0.95, 1.05, 1.25, 1.5, 2, 4)


class Scripted(cipsim.Behaviour):
    """Makes its n-th pick as told, and refuses if that level is not on the menu."""

    def __init__(self, claim, picks):
        self.claim, self.picks = claim, iter(picks)

    def request(self, owner):
        return self.claim

    def pick(self, owner, offer):
        level = next(self.picks)
        return level if level in offer.menu else None


def played(scenario, mechanism, seed, behaviours):
    model = cipsim.NegotiationModel(scenario, mechanism, rng=seed)
    model.datacollector = None
    for row, behaviour in behaviours.items():
        model.owners[row].behaviour = behaviour
    while model.running:
        model.step()
    return model


def types_of(scenario):
    keys = scenario.to_dict()
    levels = (len(keys[axis]["weights"]) for axis in ("vulnerability", "criticality"))
    return list(product(*(range(1, count + 1) for count in levels)))


def mimics(scenario):
    return [(lambda t=t: cipsim.make_behaviour("mimic", acts_as=t)) for t in types_of(scenario)]


def shades():
    return [(lambda f=f: cipsim.make_behaviour("shade", factor=f)) for f in BID_FACTORS]


class Insisting(cipsim.Behaviour):
    """Acts as a type, and takes that type's lottery whatever it is worth."""

    def __init__(self, claim):
        self.claim = claim

    def request(self, owner):
        return self.claim

    def choose_lottery(self, owner, lotteries):
        return self.claim

    def pick(self, owner, offer):
        return offer.best_for(self.claim)


def simple_lies(scenario):
    """All that a default audit may try, whatever the mechanism asks."""
    insisting = [(lambda t=t: Insisting(t)) for t in types_of(scenario)]
    return [*mimics(scenario), *shades(), *insisting]


def scripts(scenario, turns, claims=None):
    """Staying away, and each claim with each sequence of levels and refusals."""
    picks = [None, *sorted({j for j, _ in types_of(scenario)})]
    every = [(None, ()), *product(claims or types_of(scenario), product(picks, repeat=turns))]
    return [(lambda script=script: Scripted(*script)) for script in every]


def best_gain(scenario, mechanism, seed, rows, makers):
    """The most that these rows gain in total, each with a behaviour from one of the makers."""

    def total(behaviours):
        model = played(scenario, mechanism, seed, dict(zip(rows, behaviours, strict=True)))
        return sum(model.owners[row].utility for row in rows)

    honest = total([cipsim.make_behaviour("truthful") for _ in rows])
    choices = product(makers, repeat=len(rows))
    return max(total([make() for make in choice]) for choice in choices) - honest


def regrets(scenario, mechanism, seed, makers):
    return [best_gain(scenario, mechanism, seed, [row], makers) for row in range(scenario.size)]


def tie(scenario):
    """The tie tolerance of the largest possible contract."""
    return 1e-9 * max(scenario.parameters.unit_value.values()) * scenario.budget
