"""The checker against tables worked by hand. The types' unit values are 2 and 4, and β·r is 1.5
and 3, so a unit nets the first 0.5 and −1, and the second 2.5 and 1."""

import pytest

from cipsim.theory.lottery_checker import check_table
from cipsim.theory.parameters import Inspection, Parameters

TWO_TYPES = Parameters((1, 2), (1,), (3, 6), (20, 60), valuation=2, beta=0.5)


def flaws(table, inspection=None, room=1000, margin=0):
    found = check_table(TWO_TYPES, inspection, table, room, margin)
    return [(flaw.rule, flaw.owner_type, pytest.approx(flaw.amount)) for flaw in found]


def test_a_lie_that_pays_on_average_is_found():
    low = [(1, 1, 20, False)]  # worth 50 to the second type
    assert flaws([low, [(5 / 6, 2, 60, False)]]) == []
    assert flaws([low, [(0.5, 2, 60, False)]]) == [("IC", (2, 1), 20)]


def test_a_liar_refuses_the_outcomes_that_hurt_it():
    # Taking both would give the first type −30 + 15. It takes only the second, and has 10 by truth.
    table = [[(1, 1, 20, False)], [(0.5, 2, 60, False), (0.5, 1, 60, False)]]
    assert flaws(table) == [("IC", (1, 1), 5)]


@pytest.mark.parametrize(
    ("inspection", "gain"),
    [
        (Inspection(5), 12.5),  # 30 from each outcome; only the uninspected three quarters count
        (Inspection(5, 0, 0.5), 16.25),
        (Inspection(5, 40, 0.5), 11.25),
        (Inspection(5, 50), None),
    ],
)
def test_detection_and_the_fine_count_against_a_liar_only(inspection, gain):
    table = [[(1, 1, 20, False)], [(0.75, 1, 60, False), (0.25, 1, 60, True)]]
    assert flaws(table, inspection) == ([("IC", (1, 1), gain)] if gain else [])


def test_an_inspection_without_a_contract_still_fines():
    table = [[], [(0.5, 1, 60, False), (0.5, 0, 0, True)]]
    assert flaws(table, Inspection(5, 30)) == []
    assert flaws(table, Inspection(5, 20)) == [("IC", (1, 1), 5)]


def test_chances_the_room_and_the_margin():
    pooled = [[(1, 1, 60, False)]] * 2
    assert flaws(pooled) == []
    assert flaws(pooled, margin=0.1) == [("IC", (1, 1), 3), ("IC", (2, 1), 15)]
    assert flaws([[(0.7, 1, 9, False)] * 2] * 2) == [("chances", (j, 1), 0.4) for j in (1, 2)]
    inspected = [[(1, 1, 60, True)]] * 2
    assert flaws(inspected, Inspection(5), room=62) == [("room", (j, 1), 3) for j in (1, 2)]
