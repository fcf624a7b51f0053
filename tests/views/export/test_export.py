import json

import pytest

import cipsim
from cipsim.version import FORMAT
from tests.scenarios import synthetic
from tests.studies.store.folders import contents


def features(folder):
    [path] = cipsim.export(folder, "geojson")
    collection = json.loads(path.read_text(encoding="utf-8"))
    assert collection["type"] == "FeatureCollection"
    return collection["features"]


def test_geojson_has_each_place_with_its_results(run_folder, assets):
    found, owners = features(run_folder), cipsim.load_results(run_folder).infrastructures
    assert found[0]["geometry"] == {"type": "Point", "coordinates": [-80.5, 35.25]}
    assert found[2]["geometry"] is None
    for feature, asset, owner in zip(found, assets, owners.itertuples(), strict=True):
        own = feature["properties"]
        assert [own["name"], own["County"], own["reason (roster)"]] == [*asset[:4:3], asset[5]]
        assert (own["resources"], own["protected"]) == (owner.resources, owner.protected)
        assert own["reason"].endswith(".")


@pytest.mark.parametrize(
    ("study", "column"),
    [("solve", "resources"), ("forecast", "funded"), ("audit", "regret"), ("play", "strategy")],
)
def test_other_results_about_each_infrastructure_are_mapped_too(register, tmp_path, study, column):
    result = getattr(cipsim, study)(register)
    table = result.table("owners" if study in ("audit", "play") else "infrastructures")
    found = [feature["properties"] for feature in features(cipsim.save(result, tmp_path))]
    assert [own[column] for own in found] == table[column].tolist()
    assert found[0]["County"] == "007"


@pytest.mark.parametrize(
    ("make", "to", "cause"),
    [
        (lambda: cipsim.run(synthetic()), "geojson", "no coordinates.*roster.longitude"),
        (lambda: cipsim.compare(synthetic(), 2), "xlsx,geojson", "no row for each asset"),
        (lambda: cipsim.run(synthetic()), "xls", "Did you mean 'xlsx'"),
        (lambda: cipsim.run(synthetic()), [], "Choose from: xlsx"),
    ],
)
def test_a_form_that_makes_no_sense_is_refused_untouched(tmp_path, make, to, cause):
    before = contents(cipsim.save(make(), tmp_path))
    with pytest.raises(cipsim.InputError, match=cause):
        cipsim.export(tmp_path, to)
    assert contents(tmp_path) == before


def test_the_command_lists_the_files_which_go_with_their_result(run_folder, register, cli):
    before = contents(run_folder).keys()
    listed = cli("export", run_folder, "--to", "XLSX,latex", "--to", "geojson", "--json").json()
    written = {str(run_folder / name) for name in contents(run_folder).keys() - before}
    assert (listed["format"], set(listed["files"])) == (FORMAT, written)
    assert cli("export", run_folder, "--to", "xlsx").out == f"{run_folder / 'results.xlsx'}\n"
    assert contents(cipsim.save(cipsim.run(register, seed=1), run_folder)).keys() == before


def test_a_workbook_that_the_user_has_saved_since_is_not_replaced(run_folder):
    [path] = cipsim.export(run_folder, "xlsx")
    path.write_text("with my notes")
    with pytest.raises(cipsim.InputError, match=r"results\.xlsx: this has been changed"):
        cipsim.export(run_folder, "xlsx")
    assert path.read_text() == "with my notes"


@pytest.mark.parametrize("command", [["report"], ["export", "--to", "latex"]])
def test_handing_on_repeats_the_results_warnings(tmp_path, cli, command):
    result = cipsim.solve(cipsim.load_scenario(settings={"beta": 0.6}))
    told = cli(*command, cipsim.save(result, tmp_path)).err
    assert "warning: Incentive constraints make the least menu cost" in told
