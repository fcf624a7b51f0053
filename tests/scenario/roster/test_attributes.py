"""Scale, exposure, required, operator, kept columns and places."""

import json

import numpy as np
import pytest

import cipsim
from cipsim import limits
from cipsim.scenario.axes import AXES
from cipsim.scenario.roster.spec import stored_section
from tests.scenario.roster.register import (
    CSV,
    EXPECTED,
    HEADER,
    ROWS,
    as_csv,
    book,
    facts,
    keys,
    saved,
)

PLACES = {"longitude": "Lon", "latitude": "Lat"}


def rows_with(**columns):
    cells = zip(*columns.values(), strict=True)
    return [[*HEADER, *columns], *([*row, *more] for row, more in zip(ROWS, cells, strict=False))]


def with_columns(**columns):
    return as_csv(rows_with(**columns))


@pytest.mark.parametrize(
    "content",
    [
        with_columns(Area=["1,200.5", "3", "0.25"]),
        as_csv(rows_with(Area=["1.200,5", "3", "0,25"]), delimiter=";"),
        saved(book(Assets=rows_with(Area=[1200.5, 3, 0.25]))),
    ],
    ids=["points", "commas", "workbook"],
)
def test_scale_and_exposure_are_read_only_when_named(load, content):
    inventory = load(content, scale="area", exposure="Area")
    assert inventory.scale.tolist() == inventory.exposure.tolist() == [1200.5, 3, 0.25]
    assert (load(content).scale, load(content).exposure) == (None, None)


def test_missing_amounts_are_refused_with_their_line_and_count_or_filled(load, refusal):
    content = with_columns(Area=["", "0", "", "4", "10"])
    message = refusal(content, scale="Area")
    assert "line 2, column 'Area': an empty cell (in 2 rows) gives no scale" in message
    assert "line 3, column 'Area': '0' (in 1 row)" in message
    assert "roster.scale_if_missing" in message
    assert "'0'" not in refusal(content, exposure="Area")
    assert "'Not Rated' " in refusal(with_columns(Area=["Not Rated", "1"]), exposure="Area")

    filled = load(
        content, scale="Area", scale_if_missing="median", exposure="Area", exposure_if_missing=0
    )
    assert filled.scale.tolist() == [7, 7, 7, 4, 10]
    assert filled.exposure.tolist() == [0, 0, 0, 4, 10]
    assert "no scale in 3 rows; roster.scale_if_missing makes it 7." in filled.notes[1]


@pytest.mark.parametrize(
    ("cells", "words"),
    [
        (["-999", "1"], "is negative"),
        (["12 m", "1"], "is not a number"),
        (["1e200", "1"], "another unit"),
        (["", "0"], "has no median"),
        (["1.500", "900"], "roster.decimal"),
    ],
)
def test_bad_amounts(refusal, cells, words):
    assert words in refusal(with_columns(Area=cells), scale="Area", scale_if_missing="median")


@pytest.mark.parametrize(
    ("changes", "words"),
    [
        ({"scale": "Site", "scale_if_missing": 0}, "roster.scale_if_missing: 0 is not allowed"),
        ({"exposure": "Site", "exposure_if_missing": "mean"}, '0 or more, or "median"'),
        ({"scale_if_missing": 1}, "Name a column in roster.scale"),
        ({"latitude": "Site"}, "Name a column in roster.longitude"),
        ({"keep": True}, 'a list of columns, or "all"'),
        ({"keep": ["Sites"]}, "no column 'Sites'. Did you mean 'Site'? roster.keep takes"),
        ({"required": {"column": "Site", "value": ["x"]}}, "Did you mean 'values'"),
        ({"operator": " "}, "roster.operator"),
    ],
    ids=str,
)
def test_bad_keys(refusal, changes, words):
    assert words in refusal(CSV, **changes)


def test_required_by_yes_and_no(load, refusal):
    content = with_columns(Must=["Yes", "no", "", "TRUE", "1"])
    assert load(content, required="Must").required.tolist() == [True, False, False, True, True]
    assert "'Low' (in 1 row) is neither yes nor no" in refusal(CSV, required="Consequence")


def test_required_by_values_warns_of_one_that_no_row_has(load):
    inventory = load(CSV, required={"column": "Consequence", "values": ["médio", "Hihg"]})
    assert inventory.required.tolist() == [False, True, False, False, True]
    [warning] = inventory.warnings
    assert "no row has 'Hihg'" in warning
    assert "Did you mean 'High'" in warning


def test_operators_match_whatever_their_case_and_an_empty_cell_stands_alone(load):
    content = with_columns(Owner=["City Water", "", "CITY  WATER", "07", "Not Rated"])
    assert load(content, operator="Owner").operators == ("City Water", "", "City Water", "07", "")


@pytest.mark.parametrize(
    "key", [{"operator": "Owner"}, {"required": {"column": "Owner", "values": ["City"]}}], ids=str
)
def test_a_failed_formula_is_no_word(load, refusal, key):
    content = with_columns(Owner=["City", "#N/A"])
    assert "line 3, column 'Owner': '#N/A' (in 1 row) is a spreadsheet's" in refusal(content, **key)
    assert load(content, unrated=["#N/A"], **key).size == 2


def test_kept_columns_and_recorded_ratings_are_the_file_s_own_cells(load):
    content = with_columns(County=["012", "1.50", "=1+1", "", "Not Rated"]) + "Total,,5,5,5\n"
    inventory = load(content.replace("Poor", "FAILED", 1), keep=["county", "Asset ID"])
    assert inventory.kept == {
        "county": ("012", "1.50", "=1+1", "", "Not Rated"),
        "Asset ID": tuple(EXPECTED[0]),
    }
    assert inventory.vulnerability.recorded == ("FAILED", "Good", "Not Rated", "Fair", "Poor")


def test_keeping_all_loses_no_column_that_has_cells(load):
    kept = load("Asset ID,Condition,Consequence,X,X,,\nA,Good,Low,1,2,3,\n", keep="all").kept
    assert list(kept)[3:] == ["X (column 4)", "X (column 5)", "(column 6)"]
    assert [cells[0] for cells in kept.values()] == ["A", "Good", "Low", "1", "2", "3"]


def test_keeping_a_column_changes_no_row(load):
    content = as_csv([HEADER, *ROWS, ["Asset ID", "continued", "Condition", "Consequence"]])
    assert facts(load(content, keep="all")) == facts(load(content)) == EXPECTED


def test_a_setting_reads_the_columns_that_it_names(tmp_path):
    (path := tmp_path / "a.csv").write_text(with_columns(A=[1, 2], B=[3, 4]), encoding="utf-8")
    scenario = cipsim.Scenario(**keys(path, scale="A"))
    assert scenario.with_settings({"roster.scale": "B"}).inventory.scale.tolist() == [3, 4]
    assert scenario.with_settings({"roster.keep": ["B"]}).inventory.kept == {"B": ("3", "4")}
    assert len(scenario.with_settings({"roster.keep": "all"}).inventory.kept) == 6
    assert scenario.inventory.kept == {}


def attributes(inventory):
    arrays = inventory.scale, inventory.exposure, inventory.required, inventory.coordinates
    return [one.tolist() for one in arrays], inventory.operators, list(inventory.kept.items())


@pytest.mark.parametrize("keep", ["all", ["site", "Lat"]])
def test_a_stored_table_has_them_all(tmp_path, keep):
    rows = rows_with(Area=[1.5, ""], Lon=[-78.6, 2], Lat=[35.7, 48.5])
    (path := tmp_path / "a.xlsx").write_bytes(saved(book(Assets=rows)))
    required = {"column": "Consequence", "values": ["High"]}
    named = {"scale": "Area", "scale_if_missing": 2, "exposure": "Lat", "operator": "Site"}
    data = keys(path, required=required, keep=keep, **named, **PLACES)
    original = cipsim.Scenario(**data)
    original.roster_table.write_parquet(stored := tmp_path / "roster.parquet")
    copy = cipsim.Scenario(**data | {"roster": stored_section(data["roster"], str(stored))})
    assert attributes(copy.inventory) == attributes(original.inventory)
    assert copy.roster_table.digest() == original.roster_table.digest()
    assert copy.with_settings({"roster.exposure": None}).inventory.exposure is None
    assert copy.with_settings({"roster.keep": ["Lon"]}).inventory.kept == {"Lon": ("-78.6", "2")}


def test_an_axis_with_one_level_needs_no_column(load):
    content = "Asset ID,Condition\nA,Good\nB,Poor\nTotal,2\n"
    inventory = load(content, criticality=None, criticality_axis={"weights": [1]})
    assert inventory.names == ("A", "B")
    assert (inventory.criticality.beliefs.tolist(), inventory.warnings) == ([[1], [1]], ())


@pytest.mark.parametrize("mark", ".,")
def test_coordinates(load, mark):
    content = with_columns(Lon=["-78.125", "2", "", "0", "5"], Lat=["35.750", "48", "", "0", ""])
    inventory = load(content.replace(",", ";").replace(".", mark), **PLACES)
    nowhere = [[np.nan, np.nan]] * 3
    np.testing.assert_array_equal(inventory.coordinates, [[-78.125, 35.75], [2, 48], *nowhere])
    assert "lines 4, 5, 6: no coordinates" in inventory.warnings[0]


@pytest.mark.parametrize(
    ("east", "north", "words"),
    [
        ("114404077", "33181166", "line 2, column 'Lon': '114404077' is not a longitude"),
        ("78°36'W", "35°47'N", "decimal degrees"),
        ("10", "95", "'95' is not a latitude"),
    ],
)
def test_coordinates_that_are_no_degrees(refusal, east, north, words):
    assert words in refusal(with_columns(Lon=[east], Lat=[north]), **PLACES)


def test_swapped_coordinates(refusal):
    content = with_columns(Lon=[-78.6], Lat=[35.7], A=[33.4], B=[-112.1])
    assert "swapped" in refusal(content, longitude="Lat", latitude="Lon")
    assert "swapped" in refusal(content, longitude="A", latitude="B")


def geojson(*geometries):
    features = [
        {"type": "Feature", "properties": dict(zip(HEADER, row, strict=True)), "geometry": geometry}
        for row, geometry in zip(ROWS, geometries, strict=False)
    ]
    return json.dumps({"type": "FeatureCollection", "features": features}, ensure_ascii=False)


POINT = {"type": "Point", "coordinates": [-78.5, 35.25, 120]}


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
def test_geojson_gives_each_feature_its_point_or_its_middle(load, encoding):
    line = {"type": "LineString", "coordinates": [[1, 1], [2, 1], [5, 3]]}
    area = {"type": "MultiPolygon", "coordinates": [[[[0, 0], [4, 0], [4, 2], [0, 0]]]]}
    both = {"type": "GeometryCollection", "geometries": [line, area]}
    inventory = load(geojson(POINT, line, area, both, None).encode(encoding), keep="all")
    assert facts(inventory) == EXPECTED
    assert list(inventory.kept) == HEADER
    places = [[-78.5, 35.25], [3, 2], [2, 1], [2.5, 1.5], [np.nan, np.nan]]
    np.testing.assert_array_equal(inventory.coordinates, places)
    assert inventory.warnings[0] == "register.csv: feature 5: no coordinates, so not on the map."


def test_projected_geojson_runs_without_a_map(load):
    inventory = load(geojson({"type": "Point", "coordinates": [-8738580.2, 4197946.5]}))
    assert (inventory.size, inventory.coordinates) == (1, None)
    assert "WGS 84" in inventory.warnings[0]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (geojson(POINT, POINT).replace("Good", "Godo"), "feature 2, column 'Condition': 'Godo'"),
        (geojson(POINT).replace("Condition", "State"), "one of the properties: 'Asset ID'"),
        (geojson(POINT)[:-9], "damaged or incomplete"),
        (geojson(), "no features"),
        ('{"features": [{"attributes": {}}]}', "not a valid GeoJSON"),
    ],
)
def test_bad_geojson(refusal, content, words):
    assert words in refusal(content)


def test_geojson_has_a_limit_of_its_own(refusal, monkeypatch):
    monkeypatch.setattr(limits, "GEOJSON_BYTES", 100)
    assert "the limit" in refusal(geojson(POINT))


def test_associated_structures_are_counted_and_change_no_digest(tmp_path):
    def scenario(content):
        (tmp_path / "a.csv").write_text(content, encoding="utf-8")
        return cipsim.Scenario(**keys(tmp_path / "a.csv"))

    dams = scenario(with_columns(**{"Is Associated Structure?": ["No", "Yes", "Yes", "No", ""]}))
    assert "2 rows are associated structures of another dam" in dams.notes[1]
    assert dams.roster_table.digest() == scenario(CSV).roster_table.digest()


def test_costs_are_read_as_money_and_none_may_be_missing(tmp_path):
    def costs(cells, **roster):
        (tmp_path / "costs.csv").write_text(with_columns(Cost=cells), encoding="utf-8")
        data = keys(tmp_path / "costs.csv", cost="Cost", **roster)
        axes = {axis: {"labels": data[axis]["labels"], "risks": [1, 2, 3]} for axis in AXES}
        grant = {"least_share": 0.35}
        scenario = cipsim.Scenario(budget=1, grant=grant, roster=data["roster"], **axes)
        return scenario.inventory.cost.tolist()

    assert costs(["$1,200,000", "$ 75,000.50", "900"]) == [1_200_000, 75_000.5, 900]
    assert costs(["10", "0", ""], cost_if_missing=4) == [10, 4, 4]
    with pytest.raises(cipsim.InputError, match="cost_if_missing"):
        costs(["10", "0", ""])


@pytest.mark.parametrize(
    ("longitudes", "middle"),
    [([179.5, 180, -180, -179.6], 179.95), ([179.9, -179.5], -179.8), ([-1, 3], 1), ([-9, -3], -6)],
)
def test_a_line_s_middle_is_on_its_own_side_of_the_globe(load, longitudes, middle):
    line = {"type": "LineString", "coordinates": [[east, -16.8] for east in longitudes]}
    feature = {"properties": dict(zip(HEADER, ROWS[0], strict=True)), "geometry": line}
    inventory = load(json.dumps({"features": [feature]}))
    assert inventory.coordinates[0].tolist() == pytest.approx([middle, -16.8])
