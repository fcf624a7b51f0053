import re

import pandas as pd
import pytest

import cipsim
from tests.scenarios import first_setting

NAME = "[red]=1+2\x1b[0m"


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "first.toml"
    path.write_text(first_setting().with_settings({"infrastructure.3.name": NAME}).to_toml())
    return path


def _flat(text):
    return " ".join(text.split())


def test_an_audit_tells_the_best_lie_beside_the_truth(cli, file):
    text = _flat(cli("audit", file, "--interim", "--draws", 4, "--pairs").out)
    assert re.search(r"3 owners, 1 gains .*regret: 90\.", text)
    assert r"[red]=1+2\x1b[0m" in text
    assert "(3, 1), acts as (2, 1)" in text
    assert re.search(r"Round 1:[^.]* 20, 60, 420 [^.]* level 2, not 3", text)
    assert "truthful 630 70 10,720 100.0% lying 720 250 6,040 100.0%" in text
    assert re.search(r"expected gain [^.]* 90\b", text)
    assert "3 pairs, 2 can gain" in text


def test_an_audit_of_posted_says_that_nobody_gains(cli, file):
    text = _flat(cli("audit", file, "--mechanism", "posted", "--deviations", "all").out)
    assert "none gains by any claim or sequence of picks" in text


def test_the_story_tells_the_round_that_excluded_the_owner(cli):
    text = _flat(cli("audit", "--seed", 1).out)
    truthful_story = text.partition("When lying")[0]
    assert re.search(r"Round 2:[^.]* left out.*no contract", truthful_story)


def test_a_real_asset_has_its_rating_first_and_its_drawn_type_marked(cli, tmp_path):
    (tmp_path / "dams.csv").write_text("Name,State\nAsh,Poor\nElm,Good\n")
    (tmp_path / "dams.toml").write_text(
        "budget = 100\nbeta = 0.5\nvaluation = 2\ncriticality = { weights = [1] }\n"
        "[vulnerability]\nlabels = ['Good', 'Poor']\nweights = [1, 2]\nrates = [3, 6]\n"
        "minimums = [20, 60]\n"
        "[roster]\nfile = 'dams.csv'\nname = 'Name'\nvulnerability = 'State'\naccuracy = 0.99\n"
    )
    text = _flat(cli("audit", tmp_path / "dams.toml", "--mechanism", "claims").out)
    assert "name rated drawn type best lie" in text
    assert re.search(
        r"Elm, rated \(Good.*?\), \(Good, 1\), vulnerability drawn, acts as \(Poor", text
    )


def test_an_audit_names_the_coalition_that_gains(cli, file):
    text = _flat(cli("audit", file, "--coalition", "CI 1", "--coalition", "CI 2").out)
    assert "CI 1 + CI 2" in text
    assert " exact " in text


def test_a_sampled_audit_says_so(cli):
    sampled = "--set", "population.size=300", "--sample", 200
    finished = cli("audit", "--mechanism", "claims", "--set", "population.accuracy=1", *sampled)
    assert "Of 200 sampled owners" in finished.out
    assert "Estimated total regret of all 300" in _flat(finished.out)


def test_play_tells_the_equilibrium_or_the_curve(cli, file):
    text = _flat(cli("play", file).out)
    assert "An equilibrium after 1 pass" in text
    assert "strategic 6,040 100.0% 970 all truthful 10,720 100.0% 700" in text
    assert "15 to 16" in cli("play", file, "--rule", "hedge", "--iterations", 16).out


@pytest.mark.parametrize(
    "command",
    [
        ["audit"],
        ["audit", "--mechanism", "equal"],
        ["audit", "--interim", "--draws", 4, "--pairs"],
        ["audit", "--coalition", "CI 1", "--coalition", NAME],
        ["audit", "--mechanism", "spot_check", "--set", "inspection.cost=1", "--draws", 8],
        ["play"],
        ["play", "--rule", "hedge", "--iterations", 5],
    ],
)
def test_a_folder_holds_the_answer_and_all_that_remakes_it(cli, file, tmp_path, command):
    document = cli(*command, file, "--json", "--out", tmp_path / "out").json()
    stored = cipsim.load_results(tmp_path / "out")
    again = getattr(cipsim, command[0])(stored.scenario, **stored.options())
    assert document == stored.to_dict() == again.to_dict()
    assert document["owners"][2]["name"] == NAME
    for name in again.table_names:
        pd.testing.assert_frame_equal(stored.table(name), again.table(name), check_dtype=False)


@pytest.mark.parametrize(
    "command", [["audit", "--deviations", "every"], ["play", "--rule", "hegde"]]
)
def test_bad_input_exits_2_with_the_choices(cli, command):
    finished = cli(*command)
    assert (finished.status, finished.out) == (2, "")
    assert "Choose from" in finished.err
