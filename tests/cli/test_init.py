import random
import tomllib
from pathlib import Path

import pytest

import cipsim
from tests.scenario.roster.register import CSV, EXPECTED, HEADER, ROWS, as_csv, book, facts, saved
from tests.scenario.roster.test_mutations import SAMPLES, mutated


@pytest.fixture(autouse=True)
def _in_an_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def fitted(content):
    """The text that init writes for an inventory, and its scenario."""
    Path("inventory").write_bytes(content.encode() if isinstance(content, str) else content)
    path = cipsim.init(roster="inventory")
    return path.read_text(encoding="utf-8"), cipsim.load_scenario(path)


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
    assert any("The order is a guess" in item for item in written["confirm"])
    assert 'file = "../register.csv"' in Path(written["file"]).read_text(encoding="utf-8")
    result = cli("run", written["file"], "--json").json()
    assert [one["name"] for one in result["infrastructures"]] == EXPECTED[0]


@pytest.mark.parametrize(
    "content",
    [
        "Updated:,2024-01-31\n\n" + CSV + "Total,,5,5\nSource: us\n",
        as_csv(delimiter=";").encode("cp1252"),
        saved(book(Notes=[["Read me"]], Assets=[["Register"], HEADER, *ROWS])),
    ],
    ids=["title and footer", "semicolons", "workbook"],
)
def test_columns_labels_and_counts_are_found(content):
    text, scenario = fitted(content)
    assert facts(scenario.inventory) == EXPECTED
    assert "'Poor': 2 rows" in text
    assert "'Not Rated': 1 row, unrated" in text


def test_an_unknown_order_is_said_on_the_terminal_and_in_the_file(cli):
    Path("register.csv").write_text(CSV.replace("Poor", "Red"), encoding="utf-8")
    assert "NOT KNOWN" in " ".join(cli("init", "--roster", "register.csv").out.split())
    assert "CONFIRM the order" in Path("scenario.toml").read_text(encoding="utf-8")


def test_numbers_get_cuts_and_an_ambiguous_decimal_mark_is_written_down():
    text, scenario = fitted("Name;Grade;Customers\nA;1;900\nB;5;1.200\nC;3;25.000\n")
    assert facts(scenario.inventory) == (["A", "B", "C"], [1, 3, 2], [1, 2, 3])
    assert tomllib.loads(text)["roster"]["decimal"] == ","


def test_belief_columns_need_no_rating_keys():
    _, scenario = fitted("name,p1,p2,q1\nA,0.5,0.5,1\nB,0,1,1\n")
    assert scenario.inventory.vulnerability.beliefs.tolist() == [[0.5, 0.5], [0, 1]]


def test_many_levels_still_give_valid_weights():
    rows = [[f"A{row}", row % 10, f"class {row % 12}"] for row in range(60)]
    _, scenario = fitted(as_csv([["ID", "Condition", "Criticality"], *rows]))
    assert (scenario.spec.vulnerability.levels, scenario.spec.criticality.levels) == (10, 12)


def test_an_inventory_s_text_stays_text(cli):
    label = 'x"\\\nbeta = 0.9 # \x1b[31m\u2028\x7f'
    rows = [["ID", "Condition\nbudget = 1", "Hazard"], ["A", label, "Low"], ["B", "y", "High"]]
    Path("odd.csv").write_bytes(as_csv(rows).encode())
    assert "\x1b" not in cli("init", "--roster", "odd.csv").out
    data = tomllib.loads(Path("scenario.toml").read_text(encoding="utf-8"))
    assert (data["beta"], data["vulnerability"]["labels"]) == (0.5, [label, "y"])


@pytest.mark.parametrize(
    ("content", "words"),
    [("", "no table"), ("ID,Condition,Updated\nA,Good,2024-01-31\n", "criticality rating")],
)
def test_a_refused_inventory_leaves_no_file(cli, content, words):
    Path("register.csv").write_text(content)
    finished = cli("init", "--roster", "register.csv")
    assert (finished.status, words in finished.err) == (2, True)
    assert not Path("scenario.toml").exists()


@pytest.mark.parametrize("name", ["dams", "bridges"])
def test_the_national_inventories_are_known(inventories, name):
    reference = cipsim.load_scenario(inventories / f"{name}.toml")
    path = cipsim.init(roster=inventories / reference.spec.roster.file)
    assert facts(cipsim.load_scenario(path).inventory) == facts(reference.inventory)


@pytest.mark.parametrize("sample", SAMPLES)
def test_a_mutated_inventory_gives_a_scenario_that_loads_or_a_refusal(sample):
    rng, loaded = random.Random(sample), 0
    for attempt in range(60):
        Path("inventory").write_bytes(mutated(SAMPLES[sample][0].encode(), rng))
        try:
            path = cipsim.init(f"{attempt}.toml", roster="inventory")
        except cipsim.InputError:
            continue
        loaded += cipsim.load_scenario(path).size > 0
    assert loaded
