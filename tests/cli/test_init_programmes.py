"""init --year and init --grant."""

import random
import tomllib
from pathlib import Path

import pytest

import cipsim
from tests.cli.test_init import confirmed, fitted
from tests.scenario.roster.register import as_csv

# From 2020 on; a space is a year without a row. Good stays 4 times and worsens twice, once by two
# levels. Fair stays 3 times, worsens once and is repaired once. E worsens only across a gap.
COURSES = {"A": "GGGFF", "B": "GGPPG", "C": "FFFPP", "D": "  FGG", "E": "G F P"}
WORDS = {"G": "Good", "F": "Fair", "P": "Poor"}


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def inspections(courses=COURSES, written="{}", extra=()):
    rows = [
        [f"I{name}{year}", name, written.format(year), WORDS[letter]]
        for name, course in courses.items()
        for year, letter in enumerate(course, start=2020)
        if letter != " "
    ]
    random.Random(1).shuffle(rows)
    return as_csv([["Inspection ID", "Bridge", "When", "Condition"], *rows, *extra])


@pytest.mark.parametrize("written", ["{}", "{}-03-31", "31/03/{}", "Mar 31, {}", "{}0331", "FY{}"])
def test_worsening_is_the_share_of_those_that_did_not_get_better(written):
    text, scenario = fitted(inspections(written=written), year="when")
    assert "confirm" not in tomllib.loads(text)
    assert scenario.spec.years.worsens == pytest.approx([2 / 6, 1 / 4], abs=5e-4)
    latest = dict(
        zip(scenario.inventory.names, scenario.inventory.vulnerability.ratings, strict=True)
    )
    assert latest == {"A": 2, "B": 1, "C": 3, "D": 1, "E": 3}
    assert scenario.spec.vulnerability.shares == (0.4, 0.2, 0.4)


def test_a_year_with_two_ratings_is_left_out_and_a_repeated_row_counts_once():
    extra = [["X", "A", 2020, "Poor"], ["Y", "B", 2020, "Good"], ["Z", "B", "", "Poor"]]
    _, scenario = fitted(inspections(extra=extra), year="When")
    assert scenario.spec.years.worsens == pytest.approx([2 / 5, 1 / 4])


def test_a_level_that_never_occurs_worsens_as_the_others_do():
    content = "ID,Year,LOWEST_RATING\nA,2020,8\nA,2021,8\nA,2022,3\nB,2021,7\nB,2022,7\nB,2020,9\n"
    text, scenario = fitted(content, year="Year")
    assert scenario.spec.years.worsens == (0.25, 0.25)
    assert "No pair of years" in text


def test_ratings_every_other_year_give_the_chance_for_one_year():
    courses = {"A": "G G", "B": "G P", "C": "G P", "D": "G P"}
    assert fitted(inspections(courses), year="When")[1].spec.years.worsens == (0.5,)


def test_a_latest_year_that_lacks_many_assets_must_be_confirmed():
    text, scenario = fitted(inspections({"A": "GGP", "B": "GP", "C": "GG"}), year="When")
    assert (scenario.size, "2 have a row in 2021" in tomllib.loads(text)["confirm"][0]) == (1, True)


@pytest.mark.parametrize(
    ("content", "column", "words"),
    [
        (inspections(), "Wen", "mean 'When'"),
        (inspections(extra=[["X", "A", "3/4/21", "Good"]]), "When", "line 23"),
        (inspections({"A": "G", "B": "P"}), "When", "two different years"),
        ("ID,When,Hazard\nA,2020,Low\nA,2021,High\n", "When", "vulnerability"),
    ],
)
def test_a_file_that_shows_no_worsening_is_refused(content, column, words):
    with pytest.raises(cipsim.InputError, match=words):
        fitted(content, year=column)
    assert not Path("scenario.toml").exists()


def test_the_bridges_of_massachusetts(inventories):
    path = cipsim.init(roster=inventories / "massachusetts_bridges.csv", year="data_year")
    scenario = confirmed(path)
    assert scenario.spec.years.worsens == (0.0649, 0.0202)
    ratings = scenario.inventory.vulnerability.ratings.tolist()
    assert [ratings.count(level) for level in (1, 2, 3)] == [1264, 2233, 454]


@pytest.mark.parametrize("options", [["--grant"], ["--year", "Year"]])
def test_both_need_a_roster(cli, options):
    finished = cli("init", *options)
    assert (finished.status, "--roster" in finished.err) == (2, True)


PROJECTS = """ID,Condition,Hazard,Repair cost
A,Poor,High,"$120,000.00"
B,Good,Low,"$1,500,000"
C,Fair,High,"$380,000"
"""


def test_a_grant_programme_uses_the_one_column_of_costs():
    _, scenario = fitted(PROJECTS, grant=True)
    assets = cipsim.run(
        scenario.with_settings({"grant.typical_bid": 0.9, "beta_spread": 0})
    ).infrastructures
    assert assets["cost"].tolist() == [120_000, 1_500_000, 380_000]
    assert assets["grant"].idxmax() == 0


@pytest.mark.parametrize(
    "content",
    [
        PROJECTS.replace('"$380,000"', ""),
        PROJECTS.replace("\n", ",5\n").replace("cost,5", "cost,Cost of failure"),
        PROJECTS.replace("Repair cost", "Flood cost"),
    ],
    ids=["a gap", "a rival", "another cost"],
)
def test_a_doubtful_column_of_costs_is_only_offered(content):
    text, scenario = fitted(content, grant=True)
    assert (scenario.inventory.cost, '# cost = "' in text) == (None, True)
    assert scenario.spec.default_mechanism == "auction"


def test_the_dams_get_the_federal_conditions_to_confirm(inventories):
    path = cipsim.init(roster=inventories / "nid_north_carolina.csv", grant=True)
    with pytest.raises(cipsim.InputError, match=r"confirm.*roster\.where"):
        cipsim.load_scenario(path)
    reference = cipsim.load_scenario(inventories / "dams_grants.toml")
    assert confirmed(path).inventory.names == reference.inventory.names
