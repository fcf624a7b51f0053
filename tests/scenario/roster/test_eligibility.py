"""[roster.where], and files with several rows for each asset."""

import json
import re

import openpyxl
import pytest

import cipsim
from tests.scenario.roster.register import keys

DAMS = """Asset ID,Condition,Consequence,Owner,Height
A,Poor,High,Town,15
B,Fiar,Low,Federal,tall
C,Good,high,Federal,40
D,Fair,High,,14.9
E,Fair,High,Town,
F,Good,High,,100
Source: the water board
"""
WHERE = {"Height": {"least": 15}, "Consequence": ["High"], "Owner": {"not": ["Federal"]}}
FAILED = [
    ("B", "Consequence must be High", "Low"),
    ("C", "Owner must not be Federal", "Federal"),
    ("D", "Height must be at least 15", "14.9"),
    ("E", "Height must be at least 15", ""),
]
YEARS = "Asset ID,Year,Condition,Consequence\n" + "".join(
    f"{name},{year},{condition},Low\n"
    for name in "AB"
    for year, condition in [(2022, "Good"), (2023, "Poor")]
)


def test_rows_that_fail_are_counted_named_and_not_checked(load):
    inventory = load(DAMS, where=WHERE)
    assert inventory.names == ("A", "F")
    failed = inventory.ineligible
    assert list(zip(failed.names, failed.conditions, failed.cells, strict=True)) == FAILED
    for count in ["2 because Height", "1 because Consequence", "1 because Owner"]:
        assert count in inventory.notes[1]


def test_both_bounds_are_included(load):
    where = {"Consequence": "High", "Height": {"least": 15, "most": 40}}
    assert load(DAMS, where=where).names == ("A", "C")


@pytest.mark.parametrize(
    ("where", "words"),
    [
        ({"Consequence": ["Hihg"]}, ["no row has 'Hihg'", "mean 'high'"]),
        ({"Owner": {"not": ["Federl"]}}, ["mean 'Federal'"]),
        ({"Ownr": ["Town"]}, ["roster.where", "mean 'Owner'"]),
        ({"Height": {"least": 15}}, ["line 3", "'tall'"]),
        ({"Owner": ["Town"], "Height": {"least": 99}}, ["every row"]),
        ({"Owner": []}, ["roster.where", "no condition"]),
        ({"Owner": {"nott": ["Town"]}}, ["roster.where", "nott", "'not'"]),
    ],
)
def test_a_faulty_condition_is_refused(refusal, where, words):
    message = refusal(DAMS, where=where)
    assert all(word in message for word in words), message


def test_a_row_for_each_year_is_refused_until_one_year_is_kept(load, refusal):
    message = refusal(YEARS)
    assert "roster.where" in message
    assert "roster.distinct_rows" in message
    latest = load(YEARS, where={"Year": [2023]})
    assert (latest.names, latest.vulnerability.ratings.tolist()) == (("A", "B"), [3, 3])
    assert load(YEARS, distinct_rows=True).size == 4


@pytest.mark.parametrize("study", [cipsim.run, cipsim.forecast])
def test_a_folder_s_look_up_and_workbook_give_the_condition_that_each_failed(tmp_path, study):
    (tmp_path / "dams.csv").write_text(DAMS)
    result = study(cipsim.Scenario(**keys(tmp_path / "dams.csv", where=WHERE)))
    folder = cipsim.save(result, tmp_path / "out")
    (tmp_path / "dams.csv").unlink()
    page = cipsim.report(folder).read_text(encoding="utf-8")
    lookup = json.loads(re.search(r'id="entries">(.*?)</script>', page)[1])
    outcomes = {name: lookup["texts"][outcome] for name, outcome, *_ in lookup["entries"]}
    assert list(outcomes) == list("AFBCDE")
    assert all(condition in outcomes[name] for name, condition, _ in FAILED)
    cipsim.export(folder, to="xlsx")
    _, *rows = openpyxl.load_workbook(folder / "results.xlsx")["Ineligible"].values
    assert [tuple(cell or "" for cell in row) for row in rows] == FAILED


def test_the_high_hazard_dams_that_are_not_federal(inventories):
    where = {
        "Hazard Potential Classification": ["High"],
        "Primary Owner Type": {"not": ["Federal"]},
    }
    scenario = cipsim.load_scenario(inventories / "dams.toml", settings={"roster.where": where})
    assert (scenario.size, len(scenario.inventory.ineligible.names)) == (1544, 1984)


def test_a_year_keeps_its_dates_however_they_are_written(load, refusal):
    dates = ["2023-12-31", "1/2/2024", "20240105", "", "5 May 2024 10:30"]
    content = "Asset ID,Condition,Consequence,Seen\n" + "".join(
        f"{name},Good,Low,{date}\n" for name, date in zip("ABCDE", dates, strict=True)
    )
    where = {"Seen": {"year": 2024}}
    assert load(content, where=where).names == ("B", "C", "E")
    assert "line 3" in refusal(content.replace("1/2/2024", "1/2/24"), where=where)
