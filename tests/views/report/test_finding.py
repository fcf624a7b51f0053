"""In a browser, a reader can reach every row and find any asset by what its entry shows."""

import pytest

import cipsim
from tests.scenarios import keys, synthetic

pytestmark = pytest.mark.usefixtures("no_figures")

COUNTIES = [f"County {number:02}" for number in range(90)] + ["<b>Łąka</b>"]


@pytest.fixture
def forecast(tmp_path):
    rows = [f"D{i},{3 if i < 5 else 1},1,{county}" for i, county in enumerate(COUNTIES)]
    (tmp_path / "r.csv").write_text("\n".join(["id,v,c,County", *rows, ""]), "utf-8")
    roster = {"name": "id", "vulnerability": "v", "criticality": "c", "accuracy": 1}
    scenario = cipsim.Scenario(**keys(budget=500, roster=roster | {"file": tmp_path / "r.csv"}))
    found = cipsim.forecast(scenario, 2, mechanism="ranked", by="County")
    return cipsim.report(cipsim.save(found, tmp_path / "out"))


def test_every_row_of_a_long_table_can_be_reached(forecast, visit):
    page = visit(forecast)
    section = page.locator("#by-county")
    names = section.locator("tbody td:first-child")
    assert names.count() == 40
    section.get_by_role("button").click()
    assert sorted(names.all_text_contents()) == sorted(COUNTIES)
    assert not section.get_by_role("button").is_visible()
    section.get_by_role("searchbox").fill("county 89")
    assert names.all_text_contents() == ["County 89"]
    section.get_by_role("searchbox").fill("nowhere")
    assert (names.count(), page.locator("b").count()) == (0, 0)


@pytest.mark.parametrize(
    ("query", "count", "first"),
    [("county 77", 1, "D77"), ("always", 5, "D0"), ("never łąka", 1, "D90"), ("d8", 11, "D8")],
)
def test_the_look_up_searches_all_that_an_entry_shows(forecast, visit, query, count, first):
    page = visit(forecast)
    page.fill("#query", query)
    assert page.locator("#found").inner_text() == f"{count} of 91"
    assert page.locator("#entry bdi").inner_text() == first


def test_a_phone_goes_to_the_entry_that_was_tapped(forecast, visit):
    page = visit(forecast, width=390)
    page.click("#more")
    page.locator("#matches button").nth(1).click()
    heading = page.locator("#entry h3")
    assert heading.inner_text().startswith("D1 ")
    assert 0 <= heading.bounding_box()["y"] < page.viewport_size["height"] - 100


def test_a_sweeps_points_are_named_by_their_settings_and_all_are_there(tmp_path, visit):
    liars = ("overstate", "understate", "greedy")
    cases = [{f"behaviours.{liar}": share / 10} for liar in liars for share in range(1, 9)]
    experiment = {"scenario": synthetic(10), "replicates": 1, "case": cases}
    cipsim.batch(experiment, tmp_path, workers=1)
    section = visit(cipsim.report(tmp_path)).locator("#who-gains")
    assert "greedy" not in section.locator("tbody").inner_text()
    section.get_by_role("searchbox").fill("share of greedy owners = 0.8")
    assert section.locator("tbody tr").count() == 4  # two behaviours under two mechanisms
