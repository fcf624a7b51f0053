import random
import re
import tomllib
from pathlib import Path

import pytest

import cipsim
from cipsim.scenario.axes import AXES
from tests.scenario.roster.register import CSV, EXPECTED, HEADER, ROWS, as_csv, book, facts, saved
from tests.scenario.roster.test_mutations import SAMPLES, mutated


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fitted(content, **options):
    """The text that init writes for an inventory, and its scenario once it is confirmed."""
    Path("inventory").write_bytes(content.encode() if isinstance(content, str) else content)
    Path("scenario.toml").unlink(missing_ok=True)
    path = cipsim.init(roster="inventory", **options)
    return path.read_text(encoding="utf-8"), confirmed(path)


def confirmed(path, **settings):
    return cipsim.load_scenario(path, settings={"confirm": None} | settings)


def rated(header, cells):
    return as_csv([["ID", header], *([f"A{row}", cell] for row, cell in enumerate(cells))])


def test_the_plain_scenario_is_the_built_in_one(cli):
    assert "cipsim run scenario.toml" in cli("init").out
    assert cli("run", "scenario.toml", "--json").json() == cli("run", "--json").json()


def test_nothing_is_overwritten(cli):
    Path("mine.toml").write_text("mine")
    finished = cli("init", "mine.toml")
    assert (finished.status, Path("mine.toml").read_text()) == (2, "mine")
    assert "never overwrites" in finished.err
    assert cli("init", "mine.toml/below.toml").status == 2


def test_a_fitted_scenario_runs_from_another_folder(cli):
    Path("register.csv").write_text(CSV, encoding="utf-8")
    written = cli("init", "study/new.toml", "--roster", "register.csv", "--json").json()
    assert (written["confirm"], any("'Condition'" in one for one in written["guesses"])) == (
        [],
        True,
    )
    assert 'file = "../register.csv"' in Path(written["file"]).read_text(encoding="utf-8")
    result = cli("run", written["file"], "--json").json()
    assert result["mechanism"] == "tariff"
    assert [one["name"] for one in result["infrastructures"]] == EXPECTED[0]


@pytest.mark.parametrize(
    "content",
    [
        "Updated:,2024-01-31\n\n" + CSV + "Total,,5,5\nSource: us\n",
        as_csv(delimiter=";").encode("cp1252"),
        saved(book(Notes=[["Read me"]], Assets=[["Register"], HEADER, *ROWS])),
        saved(book(Assets=[[], *([None, *row] for row in [HEADER, *ROWS])])),
    ],
    ids=["title and footer", "semicolons", "workbook", "empty first column"],
)
def test_columns_labels_and_counts_are_found(content):
    text, scenario = fitted(content)
    assert facts(scenario.inventory) == EXPECTED
    assert "'Poor': 2 rows" in text
    assert "unrated: 1 row" in text


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("Condition", ["Good", "Red", "Fair"]),
        ("Condition", ["Low", "High"]),
        ("Condition", [6.8, 2.6, 4.1]),
        ("Condition", [1, 2, 3]),
        ("Health", [8, 6, 3]),
        ("Priority", [1, 2, 3]),
        ("Hazard", ["A", "B"]),
        ("Redundancy", ["Low", "High"]),
    ],
)
def test_a_draft_with_an_unknown_order_is_refused_until_confirmed(cli, header, cells):
    Path("register.csv").write_text(rated(header, cells))
    assert "confirm" in cli("init", "--roster", "register.csv").out
    refused = cli("run", "scenario.toml")
    assert (refused.status, "confirm" in refused.err, header in refused.err) == (2, True, True)
    text = Path("scenario.toml").read_text(encoding="utf-8")
    Path("scenario.toml").write_text(re.sub(r"(?ms)^confirm = .*?^]", "", text), encoding="utf-8")
    assert cli("run", "scenario.toml").status == 0


BRIDGE_WORDS = ["Failed", '"Imminent" failure', "Critical", "Serious", "Very good", "Excellent"]


@pytest.mark.parametrize(
    ("axis", "header", "cells", "levels"),
    [
        ("criticality", "Hazard", "HLSU", [3, 1, 2, 0]),
        ("criticality", "Hazard", "hml", [3, 2, 1]),
        ("criticality", "Hazard class", ["High Hazard", "Low Hazard"], [2, 1]),
        ("vulnerability", "Vulnerability", ["High", "Low"], [2, 1]),
        ("vulnerability", "Condition", "PGFN", [3, 1, 2, 0]),
        ("vulnerability", "Deck", [f"{w} CONDITION" for w in BRIDGE_WORDS], [6, 5, 4, 3, 2, 1]),
        ("vulnerability", "Deck", ["4 - Poor", "7 - Good", "N - Not Applicable"], [2, 1, 0]),
        ("vulnerability", "DECK_COND_058", "976540NNN", [1, 1, 2, 2, 3, 3, 0, 0, 0]),
        ("vulnerability", "LOWEST_RATING", "9554444333", [1, 2, 2, *[3] * 7]),
    ],
)
def test_a_known_scale_needs_no_confirming(axis, header, cells, levels):
    text, scenario = fitted(rated(header, cells))
    assert "confirm" not in tomllib.loads(text)
    assert getattr(scenario.inventory, axis).ratings.tolist() == levels


def test_a_score_that_never_varies_is_no_rating():
    _, scenario = fitted("ID,Score,Hazard\nA,0.0,Low\nB,0,High\nC,,High\n")
    assert (scenario.spec.roster.vulnerability, scenario.spec.vulnerability.levels) == (None, 1)


@pytest.mark.parametrize("levels", [2, 3, 4, 8, 12])
def test_risk_rises_faster_than_cost(levels):
    axis = fitted(rated("Condition", "abcdefghijkl"[:levels]))[1].spec.vulnerability
    worth = [risk / minimum for risk, minimum in zip(axis.risks, axis.minimums, strict=True)]
    assert (len(worth), worth) == (levels, sorted(set(worth)))


def test_a_file_whose_names_repeat_is_refused_even_once_confirmed():
    rows = [
        [f"B{row % 3}", 2020 + row // 3, "Good" if row else "Poor", row + 0.5] for row in range(9)
    ]
    Path("years.csv").write_text(as_csv([["bridgeID", "Year", "Condition", "Deck"], *rows]))
    path = cipsim.init(roster="years.csv")
    for load in (cipsim.load_scenario, confirmed):
        with pytest.raises(cipsim.InputError, match=r"roster\.where.*roster\.distinct_rows"):
            load(path)
    assert confirmed(path, **{"roster.distinct_rows": True}).size == 9


def test_numbers_get_cuts_and_an_ambiguous_decimal_mark_is_written_down():
    text, scenario = fitted("Name;Grade;Customers\nA;1;900\nB;5;1.200\nC;3;25.000\n")
    assert facts(scenario.inventory) == (["A", "B", "C"], [1, 3, 2], [1, 2, 3])
    assert tomllib.loads(text)["roster"]["decimal"] == ","


def test_belief_columns_need_no_rating_keys():
    _, scenario = fitted("name,p1,p2,q1\nA,0.5,0.5,1\nB,0,1,1\n")
    assert scenario.inventory.vulnerability.beliefs.tolist() == [[0.5, 0.5], [0, 1]]


def test_many_levels_still_give_valid_weights():
    rows = [[f"A{row}", row % 10, f"class {row % 12}"] for row in range(60)]
    _, scenario = fitted(as_csv([["ID", "Vulnerability", "Criticality"], *rows]))
    assert (scenario.spec.vulnerability.levels, scenario.spec.criticality.levels) == (10, 12)


def test_an_inventory_s_text_stays_text(cli):
    label = 'x"\\\nbeta = 0.9 # \x1b[31m\u2028\x7f'
    rows = [["ID", "Condition\nbudget = 1", "Hazard"], ["A", label, "Low"], ["B", "y", "High"]]
    rows += [[f"C{row}", "y", "High"] for row in range(40)]  # or it would be taken for binary
    Path("odd.csv").write_bytes(as_csv(rows).encode())
    assert "\x1b" not in cli("init", "--roster", "odd.csv").out
    data = tomllib.loads(Path("scenario.toml").read_text(encoding="utf-8"))
    assert (data["beta"], data["vulnerability"]["labels"]) == (0.5, [label, "y"])


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "empty"),
        ("ID\nA\n", "no table"),
        (CSV.replace("Fair", "#REF!"), "line 5"),
        ("A,Good,Low\nB,Good,High\n", "no header"),
    ],
)
def test_a_refused_inventory_leaves_no_file(cli, content, words):
    Path("register.csv").write_text(content, encoding="utf-8")
    finished = cli("init", "--roster", "register.csv")
    assert (finished.status, words in finished.err) == (2, True)
    assert not Path("scenario.toml").exists()


@pytest.mark.parametrize("name", ["dams", "bridges"])
def test_the_national_inventories_are_known(inventories, name):
    reference = cipsim.load_scenario(inventories / f"{name}.toml")
    path = cipsim.init(roster=inventories / reference.spec.roster.file)
    scenario = cipsim.load_scenario(path, settings={"budget_per_infrastructure": 10})
    assert facts(scenario.inventory) == facts(reference.inventory)
    assert 'OWNER_022"' not in path.read_text(encoding="utf-8")

    assets = cipsim.run(scenario).infrastructures
    condition, stakes = (getattr(scenario.inventory, axis).ratings for axis in AXES)
    assert (assets["true_criticality"] == stakes).all()
    funded = assets["resources"] > 0
    assert funded[condition == condition.max()].mean() > 3 * funded[condition == 1].mean()
    assert funded[stakes == stakes.max()].mean() > 3 * funded[stakes == 1].mean()


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_mutated_inventory_gives_a_scenario_that_loads_or_a_refusal(sample):
    rng, loaded = random.Random(sample), 0
    for attempt in range(60):
        Path("inventory").write_bytes(mutated(SAMPLES[sample][0].encode(), rng))
        try:
            path = cipsim.init(f"{attempt}.toml", roster="inventory")
        except cipsim.InputError:
            continue
        loaded += confirmed(path, **{"roster.distinct_rows": True}).size > 0
    assert loaded


YEARS = ["ID", "Spans", "Condition", "Hazard", *range(2015, 2025)]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
@pytest.mark.parametrize("spans", ["12", "9 m;9 m;9 m", "|".join("9" * 30), "1,5"])
def test_a_header_of_years_is_found_whatever_the_cells_hold(spans, separator):
    ratings = [("Good", "Low"), ("Poor", "High"), ("Fair", "High")]
    rows = [[f"A{row}", spans, *pair, *range(row, row + 10)] for row, pair in enumerate(ratings)]
    _, scenario = fitted(as_csv([["Survey, 2024"], YEARS, *rows], delimiter=separator))
    assert facts(scenario.inventory) == (["A0", "A1", "A2"], [1, 3, 2], [1, 2, 2])


@pytest.mark.parametrize("code", ["-1", "-999", "99", "9999"])
def test_a_code_for_unknown_is_listed_as_unrated_to_be_confirmed(code):
    text, scenario = fitted(f"ID,Score,Criticality\nA,9.5,1\nB,{code},2\nC,3.2,{code}\nD,6,3\n")
    assert facts(scenario.inventory)[1:] == ([3, 0, 1, 2], [1, 2, 0, 3])
    assert tomllib.loads(text)["roster"]["unrated"] == [code]
    assert f"{code} in 'Score', 'Criticality' looks like a code" in text
    assert "'Score', from 3.2 to 9.5" in text


@pytest.mark.parametrize("scores", [(-1, 0, 1), (-3, -1, 4), (40, 75, 99)])
def test_ordinary_numbers_are_no_codes(scores):
    rows = [[f"A{score}", score, "Low"] for score in scores]
    assert fitted(as_csv([["ID", "Score", "Hazard"], *rows]))[1].spec.roster.unrated == ()


@pytest.mark.parametrize(
    "content",
    [
        "ID,Score\nA,1.5\nB,2.6\nC,3.4\n",
        "ID,zone,Asset class,Hazard date,Score\nA,1,Dam,2019,1.5\nB,2,Weir,2020,2.6\nC,3,Dam,,3.4",
        "ID,Score,Q1,Q2,Q3,Q4\nA,1.5,10,20,30,40\nB,2.6,5,6,7,8\nC,3.4,1,2,3,4\n",
    ],
)
def test_an_axis_without_a_plausible_column_is_left_open(content):
    text, scenario = fitted(content)
    assert "criticality is LEFT OPEN" in text
    assert (scenario.spec.roster.criticality, scenario.spec.criticality.levels) == (None, 1)
    assert scenario.inventory.vulnerability.ratings.tolist() == [1, 2, 3]


def test_a_column_is_recognised_by_its_words():
    _, scenario = fitted("ID,zone,A,B\nx,1,High,Good\ny,2,Low,Poor\n")
    assert (scenario.spec.roster.vulnerability, scenario.spec.roster.criticality) == ("B", "A")


def test_a_header_may_be_one_of_its_own_labels():
    _, scenario = fitted("ID,Condition,Critical\nA,Good,Critical\nB,Poor,Minor\n")
    assert facts(scenario.inventory) == (["A", "B"], [1, 2], [2, 1])


def test_a_row_without_a_name_does_not_stop_it():
    _, scenario = fitted("ID,Score,Risk\nA,1.5,20\n,2.5,30\nC,3.5,40\nD,3,50\nE,2,60\nTotal,,200\n")
    assert scenario.inventory.names == ("A", "line 3", "C", "D", "E")


def test_a_row_with_neither_a_name_nor_a_label_does_not_stop_it():
    text, scenario = fitted("ID,Condition,Risk\nA,Good,20\n,,35\nC,Poor,40\nD,Poor,50\nE,Fair,60\n")
    assert scenario.size == 5
    assert "Line 3: no name" in text


SITES = """ID,Condition,Hazard,Deck area,Customers,Owner,Latitude,Longitude
A,Good,Low,120.5,900,Port,35.7,-78.6
B,Poor,High,,25000,City,36.1,-80.2
"""


def test_each_numeric_range_is_shown(cli):
    Path("sites.csv").write_text(SITES)
    assert "'Customers': from 900 to 25000" in cli("init", "--roster", "sites.csv").out


def test_the_offered_columns_are_unused_until_their_comment_marks_go():
    text, scenario = fitted(SITES)
    assert (scenario.inventory.scale, scenario.inventory.exposure) == (None, None)
    Path("chosen.toml").write_text(re.sub(r"(?m)^# (\w+ = )", r"\1", text), encoding="utf-8")
    inventory = confirmed("chosen.toml").inventory
    assert (inventory.scale.tolist(), inventory.exposure.tolist()) == ([120.5] * 2, [900, 25000])
    assert inventory.operators == inventory.kept["Owner"] == ("Port", "City")


def test_coordinates_are_used_only_if_they_are_degrees():
    assert fitted(SITES)[1].inventory.coordinates.tolist() == [[-78.6, 35.7], [-80.2, 36.1]]
    text, scenario = fitted(SITES.replace("35.7", "35420000"))
    assert scenario.inventory.coordinates is None
    assert "not used, so there is no map" in text
