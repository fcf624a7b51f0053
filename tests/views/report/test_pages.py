import html
import re
import shlex
import shutil

import pandas as pd
import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.views.wording import against
from tests.scenarios import first_setting, keys, mistaken_center, synthetic
from tests.views.samples import finding, one_level, prose


@pytest.fixture
def report(tmp_path):
    return lambda findings: cipsim.report(cipsim.save(findings, tmp_path / "out"))


def commands(page):
    found = re.findall(r'<pre class="command">(.*?)</pre>', page.read_text("utf-8"))
    return [shlex.split(html.unescape(re.sub("<[^>]*>", "", one)))[1:] for one in found]


@pytest.mark.usefixtures("no_figures")
def test_the_finding_of_the_papers_first_setting(report):
    page = report(cipsim.run(first_setting()))
    for fact in ("3 of 3 assets", "100.0% by equal", "100.0% by ranked", "78.7% more than equal"):
        assert fact in finding(page)
    assert "center's utility|10,720|6,000|" in prose(page)
    assert "one possible outcome" not in prose(page)
    assert "No rating, true level or choice of behaviour was drawn" in prose(page)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: cipsim.run(synthetic(3, 1)), "protects 0 of 3 assets"),
        (lambda: cipsim.run(synthetic(3, behaviours={"absent": 1})), "a utility of 0."),
        (lambda: cipsim.run(one_level(), "posted"), "protects 3 of 3"),
        (lambda: cipsim.run(first_setting(), "equal"), "Equal allocation protects 3 of 3"),
        (lambda: cipsim.solve(synthetic(3, 1)), "a budget of 3 admits nobody"),
        (lambda: cipsim.solve(synthetic(3, behaviours={"absent": 1})), "admits nobody"),
        (lambda: cipsim.solve(first_setting(beta=0.3), "relaxed"), "an owner gains 414"),
        (lambda: cipsim.compare(first_setting(), 1, mechanisms=["equal"]), "a utility of 6,000,"),
        (lambda: cipsim.compare(first_setting(), 2, mechanisms=["contract"]), "78.7% more"),
        (lambda: cipsim.play(first_setting()), "An equilibrium"),
    ],
)
def test_findings_at_the_edges(report, make, words):
    assert words in finding(report(make()))


def test_a_loss_is_not_called_a_gain():
    assert against(0.9, "equal allocation", 0.85, 1.02) == (
        "10.0% less than equal allocation (95% interval -15.0% to +2.0%)"
    )


@pytest.mark.parametrize("steps", [0, 4])
def test_an_unfinished_negotiation_is_not_told_as_finished(report, steps):
    model = cipsim.NegotiationModel(mistaken_center())
    for _ in range(steps):
        model.step()
    page = report(model.snapshot())
    assert finding(page).startswith("Nothing is signed yet.")
    assert "All accept" not in prose(page)


def test_a_sweeps_finding_spans_its_points(folders):
    summary = cipsim.load_results(folders("grid")).summary
    ratios = summary["ratio_to_equal_mean"][summary["mechanism"] == "contract"]
    page = folders("grid") / "report.html"
    assert finding(page).startswith("Across 9 points")
    assert f"{ratios.min():.2f} to {ratios.max():.2f} times" in finding(page)
    assert "Skipped as invalid: 3 points." in prose(page)


def test_the_key_with_the_largest_index_is_named(folders):
    indices = cipsim.load_results(folders("sample")).sensitivity.query(
        "measure == 'ratio_to_equal'"
    )
    driver = indices.nlargest(1, "total_order")["key"].item()
    assert f"moves the ratio most is {driver}" in finding(folders("sample") / "report.html")


@pytest.mark.parametrize(
    ("mechanisms", "words"), [([], "Every run failed"), (["equal"], "equal has a mean")]
)
def test_failed_runs_are_told(tmp_path, mechanisms, words):
    class Broken(cipsim.Mechanism):
        name = "broken"

        def solve(self, requests):
            raise RuntimeError("<b>no</b>")

    experiment = {"scenario": first_setting(), "replicates": 1, "grid": {"beta": [0.3, 0.5]}}
    with pytest.warns(RuntimeWarning):
        cipsim.batch(experiment, tmp_path, workers=1, mechanisms=[Broken, *mechanisms])
    page = cipsim.report(tmp_path)
    assert words in finding(page)
    assert "2 runs failed" in prose(page)
    assert "<b>no</b>" in prose(page)


@pytest.mark.usefixtures("no_figures")
def test_what_was_given_is_told_from_what_was_drawn(tmp_path, report):
    (tmp_path / "r.csv").write_text("id,v,c,true_vulnerability\na,1,2,3\nb,2,,\nc,3,4,\n")
    columns = {"name": "id", "vulnerability": "v", "criticality": "c", "accuracy": 0.9}
    roster = {"file": str(tmp_path / "r.csv"), **columns}
    scenario = cipsim.Scenario(**keys(budget=500, roster=roster, behaviours={"greedy": 0.25}))
    given, drawn = prose(report(cipsim.run(scenario, seed=5))).split("drawn at random, from seed 5")
    assert "one possible outcome" in given
    assert "roster.accuracy|0.9|" in given
    assert "read 3 rows" in given
    assert "true vulnerability of 2 of 3 assets" in drawn
    assert "true criticality of every asset" in drawn
    assert "25.0% greedy" in drawn


def test_the_command_on_the_page_reproduces_the_results(any_folder, cli, tmp_path, monkeypatch):
    monkeypatch.chdir(shutil.copytree(any_folder, tmp_path / "handed on"))
    for command in commands(any_folder / "report.html"):
        finished = cli(*command, *["--workers", 1] * (command[0] == "batch"))
        assert finished.status == 0, finished.err
    first, again = cipsim.load_results("."), cipsim.load_results("again")
    assert again.to_dict() == first.to_dict()
    for name in first.table_names:
        pd.testing.assert_frame_equal(again.table(name), first.table(name))


@pytest.mark.usefixtures("no_figures")
def test_a_report_needs_no_plug_in(tmp_path):
    @cipsim.register
    class Shy(cipsim.Behaviour):
        name = "shy"

        def pick(self, owner, offer):
            return None

    cipsim.save(cipsim.run(synthetic(4, behaviours={"shy": 0.5})), tmp_path)
    del registry._classes["behaviour"]["shy"]
    assert "--plugin with the module or file that defines shy." in prose(cipsim.report(tmp_path))


def test_the_command_writes_the_page_and_the_figures(cli, tmp_path):
    cipsim.save(cipsim.run(first_setting(), "equal"), tmp_path)
    finished = cli("report", tmp_path, "--figures", "svg,PDF", "--figures", "png")
    names = ["report.html", "allocation.svg", "allocation.pdf", "allocation.png"]
    assert finished.out.splitlines() == [str(tmp_path / name) for name in names]
    assert (tmp_path / "allocation.pdf").read_bytes().startswith(b"%PDF")
    first = (tmp_path / "report.html").read_bytes()
    assert cipsim.report(tmp_path).read_bytes() == first

    cipsim.save(cipsim.run(first_setting()), tmp_path)  # new results leave no stale page behind
    assert not any((tmp_path / name).exists() for name in names)


@pytest.mark.parametrize(
    ("name", "content", "words"),
    [
        ("manifest.json", None, "Give a folder that --out wrote"),
        ("picks.parquet", "junk", "missing or damaged"),
        ("result.json", None, "missing or damaged"),
        ("scenario.toml", "budget = 1", "has been changed"),
        ("report.html", "mine", "cipsim did not write this"),
    ],
)
def test_a_damaged_folder_is_refused_untouched(cli, tmp_path, name, content, words):
    cipsim.save(cipsim.run(first_setting(), "equal"), tmp_path)
    (tmp_path / name).write_text(content) if content else (tmp_path / name).unlink()
    before = {path: path.read_bytes() for path in tmp_path.iterdir()}
    finished = cli("report", tmp_path)
    assert (finished.status, words in finished.err) == (2, True), finished.err
    assert {path: path.read_bytes() for path in tmp_path.iterdir()} == before


def test_bad_arguments_are_refused(tmp_path):
    with pytest.raises(cipsim.InputError, match="Did you mean 'png'"):
        cipsim.report(tmp_path, figures="pgn")
    with pytest.raises(cipsim.InputError, match="is not a folder"):
        cipsim.report(cipsim.run(first_setting()))
