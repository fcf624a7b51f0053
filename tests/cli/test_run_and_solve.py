import os
import subprocess
import sys

import pytest

import cipsim
from cipsim.cli.main import COMMANDS
from cipsim.version import FORMAT
from cipsim.views.wording import number, percent
from tests.scenarios import first_setting, synthetic

PROGRAM = [sys.executable, "-m", "cipsim"]


@pytest.fixture
def file_of(tmp_path):
    def write(scenario):
        (path := tmp_path / "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
        return path

    return write


def test_json_is_the_apis_document(cli):
    scenario = cipsim.load_scenario(settings={"budget": 450})
    document = cli("run", "--seed", 3, "--set", "budget=450", "--json").json()
    assert document == cipsim.run(scenario, seed=3).to_dict()
    assert document["format"] == FORMAT
    assert list(document["infrastructures"][0])[:11] == [
        *("name", "true_vulnerability", "true_criticality", "behaviour", "status", "level"),
        *("resources", "reward", "utility", "protected", "risk"),
    ]
    assert {row["level"] for row in document["infrastructures"] if row["status"] != "signed"} == {
        None
    }
    solved = cli("solve", "--constraints", "local", "--set", "budget=450", "--json").json()
    assert solved == cipsim.solve(scenario, "local").to_dict()


@pytest.mark.parametrize("mechanism", ["contract", "posted", "informed", "equal"])
@pytest.mark.parametrize(
    "setting", ["budget=5", "population.size=200", "behaviours.refuse=1", "behaviours.absent=1"]
)
def test_every_outcome_is_told_with_coverage(cli, mechanism, setting):
    finished = cli("run", "--mechanism", mechanism, "--set", setting)
    assert finished.status == 0
    assert "coverage" in finished.out
    assert len(finished.out.splitlines()) < 80  # however many assets there are


def test_solve_says_why_and_who_would_switch(cli, file_of):
    path = file_of(first_setting(beta=0.3))
    assert "any more, an owner of vulnerability 2 and criticality 1 would" in cli("solve", path).out
    assert "CI 2 (2, 1) 420 414" in " ".join(
        cli("solve", path, "--constraints", "relaxed").out.split()
    )
    assert "admits nobody" in cli("solve", path, "--set", "budget=1").out


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["run", "missing.toml"], "missing.toml: cannot read"),
        (["run", "--mechanism", "contarct"], "Did you mean 'contract'?"),
        (["run", "--set", "beta=nan"], "finite"),
        (["run", "--seed", "-1"], "not a seed"),
        (["run", "--roster", "a.csv"], "no [roster] table"),
        (["run", "--plugin", "missing.py"], "did not load"),
        (["run", "--out", f"{os.devnull}/results"], "cannot write there"),
        (["solve", "--constraints", "none"], "Choose from"),
    ],
)
def test_bad_input_exits_2_with_one_message(cli, arguments, cause):
    finished = cli(*arguments, "--json")
    assert (finished.status, finished.out) == (2, "")
    assert cause in finished.err
    assert len(finished.err.splitlines()) == 1


def test_names_stay_text_in_the_terminal(cli, file_of):
    names = {
        "infrastructure.1.name": "[red]x[/red] :fire:",
        "infrastructure.2.name": "a\x1b[2J\nb\u202e",
    }
    out = cli("run", file_of(first_setting().with_settings(names))).out
    assert "[red]x[/red] :fire:" in out
    assert r"a\x1b[2J\nb\u202e" in out
    assert r"a\x1bb\nc" in cli("run", "--set", "a\x1bb\nc=1").err


@pytest.mark.parametrize("name", ["dams", "bridges"])
def test_real_inventories_spend_the_budget_and_protect_every_signer(
    cli, inventories, tmp_path, name
):
    document = cli("run", inventories / f"{name}.toml", "--json", "--out", tmp_path).json()
    assert document["spent"] == pytest.approx(document["budget"])
    assert all(
        row["protected"] == (row["status"] == "signed") for row in document["infrastructures"]
    )
    assert cli("run", tmp_path / "scenario.toml", "--json").json() == document


def test_ctrl_c_ends_quietly(cli, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    monkeypatch.setattr("cipsim.negotiation.model.run", interrupted)
    assert cli("run") == (1, "", "Interrupted.\n")


@pytest.mark.parametrize("flags", [[], ["--json"]])
def test_a_closed_pipe_ends_quietly(flags):
    reader, writer = os.pipe()
    os.close(reader)
    finished = subprocess.run([*PROGRAM, "run", *flags], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (finished.returncode, finished.stderr) == (1, b"")


def test_help_imports_nothing_heavy():
    finished = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cipsim", "--help"],
        capture_output=True,
        text=True,
    )
    imported = {line.split("|")[-1].strip().split(".")[0] for line in finished.stderr.splitlines()}
    assert "typer" in imported
    assert not imported & {"mesa", "pandas", "scipy", "matplotlib"}


def test_the_list_of_commands_cuts_no_sentence_short(cli, monkeypatch):
    monkeypatch.setenv("COLUMNS", "80")
    assert "..." not in cli("--help").out.split("Commands:")[1]


@pytest.mark.parametrize("command", [command.__name__ for command in COMMANDS])
def test_every_help_has_an_example(cli, command):
    assert f"cipsim {command}" in cli(command, "--help").out.split("Example")[1]


def test_a_result_shows_as_escaped_tables_in_a_notebook():
    html = cipsim.run(
        first_setting().with_settings({"infrastructure.1.name": "<b>x</b>"})
    )._repr_html_()
    assert "&lt;b&gt;x&lt;/b&gt;" in html
    assert "10,720" in html
    assert cipsim.run(synthetic(500))._repr_html_().count("<tr") < 40


def test_numbers_read_well_at_any_scale():
    values = [0, 20, 93.3333, 10720, 4127273.9, 0.012345, 2e-8, -1500.26, None]
    expected = ["0", "20", "93.33", "10,720", "4,127,274", "0.0123", "2e-08", "-1,500.3", "–"]
    assert [number(value) for value in values] == expected
    assert [percent(share) for share in (0.99999, 1, 0.5)] == ["99.9%", "100.0%", "50.0%"]


def test_a_closed_standard_output_is_no_fault(tmp_path):
    command = [*PROGRAM, "run", "--out", tmp_path]
    finished = subprocess.run(command, stderr=subprocess.PIPE, preexec_fn=lambda: os.close(1))
    assert finished.returncode == 0, finished.stderr
    assert cipsim.load_results(tmp_path).kind == "run"


def test_ctrl_c_while_the_command_loads_ends_quietly(tmp_path):
    (tmp_path / "typer.py").write_text("raise KeyboardInterrupt")
    finished = subprocess.run(PROGRAM, cwd=tmp_path, capture_output=True, text=True)
    assert (finished.returncode, finished.stderr) == (1, "Interrupted.\n")


@pytest.mark.parametrize("command", [["run"], ["batch", "sweep.toml"]])
def test_an_empty_out_is_refused(cli, tmp_path, monkeypatch, command):
    monkeypatch.chdir(tmp_path)
    finished = cli(*command, "--out", "")
    assert (finished.status, list(tmp_path.iterdir())) == (2, [])
    assert "the name is empty" in finished.err


@pytest.mark.parametrize(
    ("name", "text", "remedy"),
    [
        ("sweep.toml", 'scenario = "base.toml"', "cipsim batch"),
        ("dams.csv", "Name,Condition\nA,Good", "cipsim init --roster"),
        ("pasted.toml", "budget\u00a0= 600", "no-break"),
    ],
)
def test_a_file_that_is_no_scenario_gets_its_own_remedy(cli, tmp_path, name, text, remedy):
    (tmp_path / name).write_text(text, encoding="utf-8")
    finished = cli("run", tmp_path / name)
    assert finished.status == 2
    assert remedy in finished.err


def test_settings_may_be_written_as_in_python(cli):
    def result(*settings):
        return cli("run", "--json", *(f"--set={one}" for one in settings)).json()

    as_toml = result("population.size=20", "beta=0.3", "learning=false")
    assert result("population.size=2e1", "beta=.3", "learning=False") == as_toml


def test_report_lists_its_files_as_json(cli, tmp_path):
    cli("solve", "--out", tmp_path)
    files = [str(tmp_path / "report.html")]
    assert cli("report", tmp_path, "--json").json() == {"format": 1, "files": files}
