import json
import pickle
from decimal import Decimal

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import cipsim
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

CUTS = {"criticality_axis": {"cuts": [2, 1000]}}
MIXED = [HEADER, ["A", "", "Good", 1.234], ["B", "", "Fair", "1.234,5"]]


@pytest.mark.parametrize(
    ("content", "changes"),
    [
        (("Title\n" + as_csv(delimiter="~") + ",~~5\n\nAnnex").encode("cp850"),
         {"separator": "~", "encoding": "cp850", "header_line": 2}),
        (b'Asset ID,Condition,Consequence\nA,Good,"1,500"\nB,Poor,1\n,,7\n', CUTS),
        (saved(book(Assets=MIXED)), CUTS | {"sheet": "Assets"}),
    ],
    ids=["layout keys", "decimal mark", "workbook"],
)  # fmt: skip
def test_a_stored_table_gives_the_same_inventory(tmp_path, content, changes):
    (tmp_path / "register").write_bytes(content)
    data = keys(tmp_path / "register", **changes)
    original = cipsim.Scenario(**data)
    original.roster_table.write_parquet(stored := tmp_path / "roster.parquet")
    (tmp_path / "register").unlink()
    copy = cipsim.Scenario(**data | {"roster": stored_section(data["roster"], str(stored))})
    assert facts(copy.inventory) == facts(original.inventory)
    assert (copy.notes, copy.warnings) == (original.notes, original.warnings)
    assert copy.roster_table.digest() == original.roster_table.digest()
    with pytest.raises(cipsim.InputError, match="stored copy of register has no column 'Site'"):
        copy.with_settings({"roster.name": "Site"})


def test_the_digest_follows_the_used_cells_only(tmp_path):
    def digest(name, content):
        (tmp_path / name).write_text(content, encoding="utf-8")
        return cipsim.Scenario(**keys(tmp_path / name)).roster_table.digest()

    assert digest("a.csv", CSV) == digest("b.csv", CSV.replace("Depot", "Yard"))
    assert digest("a.csv", CSV) != digest("a.csv", CSV.replace("Fair", "Good"))


def test_a_sweep_does_not_read_the_file_again(tmp_path):
    (path := tmp_path / "register.csv").write_text(CSV, encoding="utf-8")
    scenario = pickle.loads(pickle.dumps(cipsim.Scenario(**keys(path))))
    path.unlink()
    changed = scenario.with_settings(
        {"roster.accuracy": 0.5, "criticality.labels": ["High", "Médio", "Low"]}
    )
    assert changed.inventory.criticality.ratings.tolist() == [1, 2, 3, 0, 2]


def test_a_parquet_file_from_pandas(load, refusal):
    content = pd.DataFrame(ROWS, columns=HEADER).replace("", None).to_parquet()
    assert facts(load(content)) == EXPECTED
    assert "damaged" in refusal(content[:-20])


@pytest.mark.parametrize(
    "numbers",
    [
        pa.array([0.1, 0.7, None, 900], pa.float32()),
        pa.array([0.1, 0.7, None, 900], pa.float32()).cast(pa.float16()),
        pa.array([Decimal("0.100"), Decimal("0.700"), None, Decimal("900.000")]),
    ],
    ids=["float32", "float16", "decimal"],
)
def test_parquet_s_numbers_and_bytes_are_read_as_written(load, numbers):
    names = pa.array([b"A", "É".encode(), b"C", b"D"])
    table = pa.table({"Asset ID": names, "Condition": ["Poor"] * 4, "Consequence": numbers})
    pq.write_table(table, content := pa.BufferOutputStream())
    inventory = load(content.getvalue().to_pybytes(), criticality_axis={"cuts": [0.7, 900]})
    assert facts(inventory) == (["A", "É", "C", "D"], [3] * 4, [1, 2, 0, 3])


def test_a_table_stored_in_the_first_format_keeps_the_assets_that_it_had(tmp_path):
    rows = [HEADER, ROWS[0], ["Mine: north dam", "", "", ""], ROWS[0]]
    (tmp_path / "register").write_text(as_csv(rows), encoding="utf-8")
    scenario = cipsim.Scenario(**keys(tmp_path / "register"))
    scenario.roster_table.write_parquet(path := tmp_path / "roster.parquet")
    table = pq.read_table(path)
    stored = json.loads(table.schema.metadata[b"cipsim.roster"]) | {"format": 1}
    del stored["origin"]["has_old_rules"]
    pq.write_table(table.replace_schema_metadata({"cipsim.roster": json.dumps(stored)}), path)
    old = cipsim.Scenario(**keys(path))
    assert (scenario.size, old.inventory.names) == (3, ("0017", "0017"))
    old.roster_table.write_parquet(again := tmp_path / "again.parquet")
    assert cipsim.Scenario(**keys(again)).size == 2
