import csv
import gzip
import unicodedata

import pytest

import cipsim
from cipsim import limits
from tests.scenario.roster.register import CSV, EXPECTED, HEADER, ROWS, as_csv, facts, keys

FORMS = {
    "plain": CSV,
    "semicolons": as_csv(delimiter=";"),
    "tabs": as_csv(delimiter="\t"),
    "bars": as_csv(delimiter="|"),
    "separator hint": "sep=^\n" + as_csv(delimiter="^"),
    "all quoted": as_csv(delimiter=";", quoting=csv.QUOTE_ALL),
    "single quotes": CSV.replace('"', "'"),
    "text after a quote": CSV.replace("Pump 3", '"Pump" 3'),
    "inch mark": CSV.replace("Pump 3", 'Pump 3" main'),
    "line break in a cell": CSV.replace("Pump 3", '"Pump\n3"'),
    "line break in a header": CSV.replace("Asset ID", '"Asset\nID"'),
    "long cell": CSV.replace("Pump 3", "x" * 200_000),
    "windows": CSV.replace("\n", "\r\n"),
    "classic mac": CSV.replace("\n", "\r"),
    "doubled returns": CSV.replace("\n", "\r\r\n"),
    "no last line end": CSV.rstrip(),
    "dos end of file": CSV + "\x1a",
    "spaces": CSV.replace(",", " , ").replace('"Weir ,  lower"', '"Weir"'),
    "upper case": CSV.upper(),
    "decomposed": unicodedata.normalize("NFD", CSV),
    "hard spaces": CSV.replace(" ", "\xa0"),
    "title lines": "Register\nUpdated:,2024-01-31\n\n,,,\n" + CSV,
    "trailing separators": CSV.replace("\n", ",\n"),
    "protected zeros": CSV.replace("0017", '="0017"'),
    "joined files": as_csv([HEADER, *ROWS[:2]]) + "\ufeff" + as_csv([HEADER, *ROWS[2:]]),
    "starts like an image": "BMS export\n" + CSV,
    "windows text that starts like a program": ("MZ register\n" + CSV).encode("cp1252"),
    "control characters": CSV.replace("Depot", "Depot\x01\x02\x03\x04"),
    "another spelling": CSV.replace("Poor", "failed"),
} | {
    name: CSV.encode(name)
    for name in (
        "utf-8-sig",
        "utf-16",
        "utf-16-le",
        "utf-16-be",
        "utf-32",
        "cp1252",
        "mac-roman",
        "cp850",
    )
}


@pytest.mark.parametrize("form", FORMS)
def test_every_form_gives_the_same_inventory_without_a_warning(load, form):
    inventory = load(FORMS[form])
    assert facts(inventory) == EXPECTED
    assert inventory.warnings == ()


def test_content_decides_and_not_the_extension(load):
    assert facts(load(CSV, file="export.xls")) == EXPECTED


def test_keys_settle_what_is_not_detected(load, refusal):
    tildes = as_csv(delimiter="~")
    assert "roster.separator" in refusal(tildes.replace(",", ""))
    assert facts(load(tildes, separator="~")) == EXPECTED
    late = "title\n" * 300 + CSV
    assert "roster.header_line" in refusal(late)
    assert facts(load(late, header_line=301)) == EXPECTED
    assert facts(load('"open title\n' + CSV, header_line=2)) == EXPECTED


def test_a_guessed_encoding_is_reported_when_names_depend_on_it(load, refusal):
    content = "Asset ID,Condition,Consequence\nПлотина,Good,Low\n".encode("cp1251")
    assert "roster.encoding" in load(content).warnings[0]
    inventory = load(content, encoding="cp1251")
    assert (inventory.names, inventory.warnings) == (("Плотина",), ())
    assert "not valid utf-8" in refusal(content, encoding="utf-8")


def test_kept_cells_that_depend_on_the_guess_are_reported_too(load):
    inventory = load(CSV.encode("cp1252"), keep=["Site"])
    assert inventory.kept["Site"][0] == "Estação Leste"
    assert "If 'Estação Leste' looks wrong" in inventory.warnings[0]


def test_the_encoding_is_judged_by_the_whole_file(load):
    rows = [HEADER, *([f"A{row}", "x" * 100, "Good", "Low"] for row in range(3000)), ROWS[1]]
    for encoding in ("utf-8", "cp1252"):
        assert load(as_csv(rows).encode(encoding)).criticality.ratings[-1] == 2


def test_a_file_in_two_encodings_is_refused_with_the_key_that_settles_it(refusal):
    content = CSV.encode().replace(b"Depot", b"D\xe9p\xf4t")
    assert "roster.encoding" in refusal(content)
    assert "line 6 is not valid utf-8" in refusal(content, encoding="utf-8")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", ["empty"]),
        (as_csv([HEADER]), ["no assets"]),
        (CSV.replace("Condition", "Cond. rating"), ["'Condition'", "mean 'Cond. rating'"]),
        (CSV.replace("Site", "Condition"), ["columns 2 and 3", "Rename"]),
        (CSV.replace('"', ""), ["line 3", "more cells than the header"]),
        (CSV.replace("Pump", '"Pump'), ["line 4", "quotation mark"]),
        (CSV.replace("Estação", '"Estação'), ["line 2", "quotation mark"]),
        (CSV.replace("Depot", '"Depot'), ["line 6", "quotation mark"]),
        ("<!DOCTYPE html><html>Gone</html>", ["web page"]),
        ('[{"Asset ID": 1}]', ["JSON"]),
        (b"%PDF-1.7", ["PDF"]),
        (gzip.compress(CSV.encode(), mtime=0), ["compressed"]),
        (bytes(range(256)), ["not a text file"]),
        (CSV.replace("Pump", "Pump\0"), ["line 4 holds a NUL"]),
        (CSV.replace("Depot", "\0" * 50), ["line 6 holds a NUL"]),
    ],
    ids=lambda value: value[0] if isinstance(value, list) else "",
)
def test_a_refusal_names_the_file_and_the_cause(refusal, content, words):
    message = refusal(content)
    assert all(word in message for word in ["register.csv", *words]), message


@pytest.mark.parametrize(
    "key",
    [
        {"encoding": "klingon"},
        {"encoding": "hex"},
        {"separator": ";;"},
        {"header_line": 0},
        {"decimal": "x"},
    ],
    ids=str,
)
def test_a_bad_key_is_named(refusal, key):
    assert f"roster.{next(iter(key))}" in refusal(CSV, **key)


@pytest.mark.parametrize(
    ("content", "lines"),
    [
        (CSV.replace("Pump 3", '"Pump').replace("d'eau", '12"'), "lines 4 to 5"),
        (CSV + 'A,"x,Good,Low\n\nB,x\nC,6",Good,Low\n', "lines 7 to 10"),
        (CSV + '"A, old","x,Good,Low\nC,6",Good,Low\n', "lines 7 to 8"),
        (CSV + 'A,"x,Good,Low\nC,x,Good,Low"\n', "lines 7 to 8"),
    ],
)
def test_quotes_that_join_whole_rows_are_refused(refusal, content, lines):
    assert lines in refusal(content)


def test_a_cell_of_several_lines_may_hold_commas(load):
    site = "1 Main St, Town, NC\nGate, left, then right"
    inventory = load(CSV.replace("Depot", f'"{site}"'), keep=["Site"])
    assert (facts(inventory), inventory.kept["Site"][-1]) == (EXPECTED, site)


@pytest.mark.parametrize("end", ["1200,Port,Good", "1200,Po", "12"])
def test_a_file_cut_off_in_mid_row_is_refused(load, refusal, end):
    message = refusal(CSV + end)
    assert "line 7" in message
    assert "mid-row" in message
    assert facts(load(CSV + "Source: the water board")) == EXPECTED


def test_single_quotes_go_from_every_cell(load):
    sites = ["Roads", "Parks, Forests", "O'Brien Wash, north", "O'Brien", 'a 6" pipe, old']
    rows = [[row[0], site, *row[2:]] for row, site in zip(ROWS, sites, strict=True)]
    content = "".join(",".join(f"'{cell}'" for cell in row) + "\n" for row in [HEADER, *rows])
    inventory = load(content, keep=["Site"])
    assert (facts(inventory), list(inventory.kept["Site"])) == (EXPECTED, sites)


def test_apostrophes_stay(load):
    content = CSV.replace("Depot", "'t Zandt").replace("Pump 3", "the Smiths'")
    assert {"'t Zandt", "the Smiths'"} <= {*load(content, keep=["Site"]).kept["Site"]}


def test_a_missing_file_gets_the_nearest_name(tmp_path):
    (tmp_path / "register.csv").write_text("")
    with pytest.raises(cipsim.InputError, match=r"no such file. Did you mean 'register.csv'"):
        cipsim.Scenario(**keys(tmp_path / "registre.csv"))
    with pytest.raises(cipsim.InputError, match="a folder"):
        cipsim.Scenario(**keys(tmp_path))


@pytest.mark.parametrize(
    ("limit", "value"), [("ROSTER_BYTES", 100), ("OWNERS", 4), ("ROSTER_ROW_CHARACTERS", 30)]
)
def test_limits(refusal, monkeypatch, limit, value):
    monkeypatch.setattr(limits, limit, value)
    assert "limit" in refusal(CSV)
