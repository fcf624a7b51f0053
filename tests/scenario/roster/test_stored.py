import pickle

import pandas as pd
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
