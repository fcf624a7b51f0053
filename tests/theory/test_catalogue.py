"""The menus of `triage`, against the owners' own rule of choice and a search on a grid."""

from dataclasses import replace
from itertools import product

import numpy as np
import pytest

from cipsim.theory.catalogue import catalogue_for
from cipsim.theory.incentives import largest_margin
from cipsim.theory.preferences import truthful_choices
from tests.scenarios import random_scenario, synthetic


def amounts_taken(parameters, menu):
    picks = truthful_choices(parameters, menu)
    return np.array([menu.get(picks[owner_type], 0.0) for owner_type in parameters.types])


def some_menus(catalogue):
    return np.unique(np.linspace(0, len(catalogue.menus) - 1, 150).astype(int))


@pytest.mark.parametrize("seed", range(24))
def test_owners_take_what_the_catalogue_expects(seed):
    parameters = random_scenario(seed, most_levels=3 if seed % 3 else 7).parameters
    catalogue, certain = catalogue_for(parameters), np.eye(len(parameters.types))
    costs, protected = catalogue.costs(certain), catalogue.protected(certain)
    for index in some_menus(catalogue):
        taken = amounts_taken(parameters, catalogue.menus[index])
        assert costs[:, index] == pytest.approx(taken)
        assert (protected[:, index] == (taken >= parameters.type_minimums * (1 - 1e-9))).all()


@pytest.mark.parametrize("seed", range(12))
def test_each_types_choice_beats_its_other_options_by_the_margin(seed):
    parameters = random_scenario(seed, most_levels=3 if seed % 3 else 7).parameters
    margin = min(largest_margin(parameters), 0.2) * 0.9
    catalogue = catalogue_for(replace(parameters, ic_margin=margin))
    values = parameters.importance[:, None] * parameters.valuation
    for index in some_menus(catalogue):
        levels, amounts = map(np.array, zip(*catalogue.menus[index].items(), strict=True))
        utilities = (values - parameters.beta * np.array(parameters.rates)[levels - 1]) * amounts
        second, best = np.sort(np.c_[utilities, np.zeros(len(values))])[:, -2:].T
        assert (best >= second * (1 + margin) * (1 - 1e-9)).all()


@pytest.mark.parametrize("beta", [0.1, 0.5, 0.6])
def test_no_menu_on_a_grid_is_better_at_any_price(beta):
    parameters = synthetic(beta=beta).parameters
    grid = [0, 10, 20, 25, 30, 40, 50, 60, 65, 70, 80, 90, 100, 110, 120, 150, 200]
    taken = np.array(
        [
            amounts_taken(parameters, {level: x for level, x in enumerate(amounts, 1) if x})
            for amounts in product(grid, repeat=3)
        ]
    )
    rng, catalogue = np.random.default_rng(0), catalogue_for(parameters)
    beliefs = rng.dirichlet([0.3] * 12, 200)
    risks, prices = beliefs * rng.lognormal(0, 1, (200, 12)), rng.uniform(0, 0.04, (200, 1))
    on_grid = risks @ (taken >= parameters.type_minimums).T - prices * (beliefs @ taken.T)
    listed = catalogue.protected(risks) - prices * catalogue.costs(beliefs)
    assert (listed.max(axis=1).clip(0) >= on_grid.max(axis=1) - 1e-3).all()
