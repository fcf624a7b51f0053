import math

import numpy as np
import pytest

import cipsim
from cipsim.scenario.roster.numbers import as_number
from tests.scenario.roster.register import CSV, as_csv, keys

BELIEFS = "Asset ID,p1,p2,p3,q1,q2,q3\nA,0.8,0.15,0.05,1,0,0\nB,0,0.5,0.5,0.125,0.125,0.75\n"
NO_RATINGS = {"vulnerability": None, "criticality": None, "accuracy": None}


def measured(*cells, separator=";"):
    rows = [[f"A{row}", "Good", cell] for row, cell in enumerate(cells)]
    return as_csv([["Asset ID", "Condition", "Consequence"], *rows], delimiter=separator)


def cuts(*values, **more):
    return {"criticality_axis": {"cuts": list(values), **more}}


def with_owners(*rows):
    header = ["Asset ID", "Condition", "Consequence", "True Vulnerability", "behavior", "acts_as"]
    return as_csv([header, *([f"A{i}", "Good", "Low", *row] for i, row in enumerate(rows))])


def test_unknown_labels_give_place_frequency_and_the_labels(refusal):
    message = refusal(CSV.replace("Poor", "Pour").replace("Low", "Lo"))
    assert "line 2, column 'Condition': 'Pour' (in 2 rows)" in message
    assert "Did you mean 'Poor'? The labels are 'Good', 'Fair', 'Poor', 'Failed'" in message
    assert "line 4, column 'Consequence': 'Lo' (in 1 row)" in message


def test_a_label_cannot_also_be_unrated(refusal):
    assert "also in vulnerability.labels" in refusal(CSV, unrated=["good"])


def test_level_numbers_count_only_without_labels(load, refusal):
    content = measured("1", "2.0", "03", "")
    assert load(content, criticality_axis={}).criticality.ratings.tolist() == [1, 2, 3, 0]
    backwards = {"labels": [3, 2, 1]}
    assert load(content, criticality_axis=backwards).criticality.ratings.tolist() == [3, 2, 1, 0]
    assert "not a criticality label" in refusal(content)
    for cell in ("0", "4", "2.5"):
        assert "not a level from 1 to 3" in refusal(measured(cell), criticality_axis={})


def test_a_cut_belongs_to_the_interval_above_it(load):
    content = measured("399", "400", "1999.5", "2000", "", "-999")
    levels = load(content, unrated=[-999], **cuts(400, 2000)).criticality.ratings
    assert levels.tolist() == [1, 2, 2, 3, 0, 0]
    levels = load(content, unrated=[-999], **cuts(400, 2000, reverse=True)).criticality.ratings
    assert levels.tolist() == [3, 2, 2, 1, 0, 0]


@pytest.mark.parametrize(
    ("text", "decimal", "value"),
    [
        ("1,234.5", ".", 1234.5),
        ("1.234,5", ",", 1234.5),
        ("1\u202f234,5", ",", 1234.5),
        ("1'234.5", ".", 1234.5),
        ("12,34,567", ".", 1234567),
        ("7 %", ".", 0.07),
        ("−1.5E+03", ".", -1500),
        ("($1,200)", ".", -1200),
        ("12,50 €", ",", 12.5),
        (".5", ".", 0.5),
    ],
)
def test_numbers_as_people_write_them(text, decimal, value):
    assert as_number(text, decimal) == value


@pytest.mark.parametrize(
    "text", ["", "nan", "inf", "1e999", "1,5", "0,125", "1.2.3", "1_000", "10²", "5-10", "<5", "%"]
)
def test_what_is_no_number(text):
    assert math.isnan(as_number(text, "."))


@pytest.mark.parametrize(
    "cells",
    [("0,5", "1.500", "2.500"), ("0.5", "1,500", "2,500"), ("5", "1.500", "2.500.000")],
)
def test_one_cell_settles_the_decimal_mark_of_its_column(load, cells):
    inventory = load(measured(*cells), **cuts(400, 2000))
    assert (inventory.criticality.ratings.tolist(), inventory.warnings) == ([1, 2, 3], ())


def test_an_ambiguous_decimal_mark_is_not_guessed_in_silence(load, refusal):
    content = measured("5", "1.500")
    assert "line 3" in (message := refusal(content, **cuts(400, 2000)))
    assert "roster.decimal" in message
    assert load(content, decimal=",", **cuts(400, 2000)).criticality.ratings.tolist() == [1, 2]
    assert load(content, decimal=".", **cuts(2, 4)).criticality.ratings.tolist() == [3, 1]
    american = load(measured("5", "1,500", separator=","), **cuts(400, 2000))
    assert american.criticality.ratings.tolist() == [1, 2]
    assert "roster.decimal" in american.warnings[0]
    assert "in one way" in refusal(measured("0,5", "0.5"), **cuts(400, 2000))


def test_percentages_are_fractions(load, refusal):
    content = measured("7%", "50 %", "99,5%")
    assert load(content, **cuts(0.07, 0.9)).criticality.ratings.tolist() == [2, 2, 3]
    assert "cuts = [0.3, 0.6]" in refusal(content, **cuts(30, 60))
    assert "no percent sign" in refusal(measured("7%", "50"), **cuts(0.3, 0.6))


def test_cuts_that_miss_every_value_get_a_warning(load):
    assert "every rated row at level 1" in load(measured("1", "2"), **cuts(40, 50)).warnings[0]


@pytest.mark.parametrize(
    "content",
    [
        BELIEFS,
        BELIEFS.replace(",", ";").replace(".", ","),
        BELIEFS.replace("0.8,0.15,0.05", "80%,15%,5%"),
        BELIEFS.replace("1,0,0", "1.000,,").upper(),
        BELIEFS + ",0.8,0.65,0.55,1.125,0.125,0.75\n",
    ],
)
def test_belief_columns(load, content):
    inventory = load(content, **NO_RATINGS)
    np.testing.assert_allclose(inventory.vulnerability.beliefs, [[0.8, 0.15, 0.05], [0, 0.5, 0.5]])
    np.testing.assert_allclose(inventory.criticality.beliefs, [[1, 0, 0], [0.125, 0.125, 0.75]])


def test_one_axis_by_rating_and_one_by_beliefs_whose_empty_row_is_unrated(load):
    content = "Asset ID,Condition,q1,q2,q3,p1\nA,Poor,0,0,1,x\nB,Good,,,,x\n"
    inventory = load(content, criticality=None, criticality_axis={"shares": [0.5, 0.3, 0.2]})
    assert inventory.vulnerability.ratings.tolist() == [3, 1]
    np.testing.assert_allclose(inventory.criticality.beliefs, [[0, 0, 1], [0.5, 0.3, 0.2]])
    assert "1 in criticality" in inventory.notes[0]


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("0.8,", "0.7,", "line 2, 'A': the beliefs p1 to p3 sum to 0.9,"),
        ("0.8,0.15,0.05", "80,15,5", "Write 80 as 0.8"),
        ("0.8,0.15,0.05", "1.1,0,-0.1", "column 'p3': '-0.1' (in 1 row) is negative"),
        ("0.8,", "NaN,", "'NaN' (in 1 row) is not a number"),
        ("p3", "x", "no column 'p3'"),
        ("q3\n", "q3,q4\n", "a column 'q4'"),
        ("q1", "x", "roster.criticality names no rating column"),
    ],
)
def test_bad_beliefs(refusal, old, new, words):
    assert words in refusal(BELIEFS.replace(old, new), **NO_RATINGS)


def test_true_levels_and_behaviours(tmp_path):
    rows = [
        ("2", "Mimic", "2,1"),
        ("", "", ""),
        ("poor", "greedy", ""),
        ("1.0", "mimic", "[3; Low]"),
    ]
    (path := tmp_path / "register.csv").write_text(with_owners(*rows), encoding="utf-8")
    scenario = cipsim.Scenario(**keys(path))
    assert scenario.inventory.vulnerability.true_levels.tolist() == [2, 0, 3, 1]
    assert scenario.inventory.criticality.true_levels is None
    behaviours = scenario.draw(0).behaviours
    assert [one.name for one in behaviours] == ["mimic", "truthful", "greedy", "mimic"]
    assert (behaviours[0].acts_as, behaviours[3].acts_as) == ((2, 1), (3, 1))


@pytest.mark.parametrize(
    ("row", "words"),
    [
        (("4", "", ""), "'4' (in 1 row) is not a level from 1 to 3"),
        (("", "gredy", ""), "Did you mean 'greedy'"),
        (("", "mimic", ""), "needs the option 'acts_as'"),
        (("", "mimic", "9,1"), "not a type"),
        (("", "mimic", "1,1,1"), "not a type"),
        (("", "greedy", "2,1"), "no option 'acts_as'"),
        (("", "", "2,1"), "belongs to no behaviour"),
    ],
)
def test_bad_owner_cells(refusal, row, words):
    message = refusal(with_owners(row))
    assert "line 2, column" in message
    assert words in message
