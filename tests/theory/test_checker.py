from dataclasses import replace

import pytest

from cipsim.theory.checker import Holder, check
from tests.scenarios import first_setting

PARAMETERS = first_setting().parameters


def found(amounts, budget=500, parameters=PARAMETERS):
    holders = [Holder(level, 1, amount) for level, amount in enumerate(amounts, start=1)]
    return [
        (v.constraint, v.holder, pytest.approx(v.amount))
        for v in check(parameters, holders, budget)
    ]


def test_an_optimum_passes():
    assert found([20, 60, 420]) == []


def test_each_constraint_can_fail():
    assert found([20, 60, 100], budget=180) == [("IC", 2, 30)]
    assert found([15, 60, 425]) == [("minimum", 0, 5)]
    assert found([20, 60, 420], budget=490) == [("budget", None, 10)]
    assert ("IR", 0, 14) in found([20, 60, 420], parameters=replace(PARAMETERS, beta=0.9))


def test_a_margin_makes_a_tie_a_violation():
    assert found([20, 60, 120], 200) == []
    assert found([20, 60, 120], 200, replace(PARAMETERS, ic_margin=0.1)) == [("IC", 2, 18)]


def test_a_stand_in_costs_nothing_but_has_incentives():
    holders = [Holder(2, 1, 60), Holder(3, 1, 100, stand_in=True)]
    assert [(v.constraint, v.holder) for v in check(PARAMETERS, holders, 60)] == [("IC", 1)]
