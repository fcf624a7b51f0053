"""Whatever is handed on tells what the record holds: the roster's warnings, and stored ratings."""

import json

import numpy as np
import pytest
from python_calamine import CalamineWorkbook

import cipsim
from cipsim.scenario import sampling
from cipsim.views.assets import Assets
from tests.scenarios import keys, synthetic
from tests.views.samples import entries, prose

pytestmark = pytest.mark.usefixtures("no_figures")

COMMANDS = [
    ["run"],
    ["solve"],
    ["compare", "--replicates", 2, "--mechanism", "equal"],
    ["forecast", "--replicates", 2],
    ["frontier", "--replicates", 2, "--mechanism", "equal"],
    ["audit"],
    ["play"],
    ["years", "--replicates", 2, "--mechanism", "equal", "--set", "years={count=2,worsens=[0,0]}"],
    ["batch", "--workers", 1],
]


@pytest.mark.parametrize("command", COMMANDS, ids=lambda command: command[0])
def test_a_rosters_warnings_and_notes_go_wherever_the_result_goes(command, cli, tmp_path):
    (tmp_path / "r.csv").write_text("id,v,c,x,y\na,1,2,5,50\nb,3,4,,\nc,2,1,7,50\n")
    roster = {"name": "id", "vulnerability": "v", "criticality": "c", "accuracy": 0.8}
    roster |= {"file": str(tmp_path / "r.csv"), "longitude": "x", "latitude": "y"}
    scenario = cipsim.Scenario(**keys(budget=170, roster=roster))
    [warning], [note, *_] = scenario.warnings, scenario.notes
    (file := tmp_path / "s.toml").write_text(scenario.to_toml())
    if command[0] == "batch":
        (file := tmp_path / "e.toml").write_text('scenario = "s.toml"\nreplicates = 2')
    arguments = [*command, file, "--out", out := tmp_path / "out"]

    document, printed = cli(*arguments, "--json").json(), cli(*arguments)
    assert (document["warnings"].count(warning), document["notes"][0]) == (1, note)
    assert printed.err.count(warning) == 1
    book, latex, *_ = cipsim.export(out, ["xlsx", "latex"])
    summary = CalamineWorkbook.from_path(book).get_sheet_by_name("Summary").to_python()
    texts = [printed.out, prose(cipsim.report(out)), " ".join(str(row[0]) for row in summary)]
    texts.append(latex.read_text("utf-8").replace(r"\_", "_"))
    if command[0] in ("run", "solve", "forecast", "audit", "play"):
        texts.append(json.loads(cipsim.export(out, "geojson")[0].read_text())["description"])
    for text in texts:
        assert "".join(warning.split()) in "".join(text.split())
        assert "3 rows" in text


@pytest.mark.parametrize("study", [cipsim.run, cipsim.solve, cipsim.audit, cipsim.play])
def test_another_random_generator_changes_no_page(study, tmp_path, monkeypatch):
    folder = cipsim.save(study(synthetic(6)), tmp_path)
    page = cipsim.report(folder).read_text("utf-8")
    stored = cipsim.load_results(folder).beliefs["vulnerability_rating"]
    for entry, rating in zip(entries(folder / "report.html"), stored, strict=True):
        assert f"vulnerability is rated {rating}," in entry["On record"]
    monkeypatch.setattr(sampling, "generator", lambda *_: np.random.default_rng(99))
    assert cipsim.report(folder).read_text("utf-8") == page


def test_synthetic_ratings_that_a_result_lacks_are_not_made_up(monkeypatch):
    result = cipsim.run(synthetic(3))
    monkeypatch.setattr(result, "table_names", ("infrastructures",))  # as older audits have none
    assert "does not record them" in Assets(result).ratings(0)[0]
    assert Assets(result).rated(0) == "(not recorded, not recorded)"
