import pytest

from tests.scenario.roster.register import CSV, EXPECTED, HEADER, ROWS, as_csv, facts

MEASURED = "Asset ID,Condition,Consequence\nA,1,10\nB,5,200\nC,9,3000\n"
CUTS = {"vulnerability_axis": {"cuts": [3, 7]}, "criticality_axis": {"cuts": [100, 1000]}}


@pytest.mark.parametrize(
    "footer",
    [
        "Source: the water board",
        "Source: the water board,,,",
        "Source: the water board, 2024, revised, in part, twice",
        "\nConfidential",
        "These figures are provisional and may change,,,",
        "* inspected in 2023",
        "Source:,the water board,,",
        "Prepared by the board,2024-09-10,,",
        "(5 rows)",
        "Total,,5,5",
        ",,5,5",
        ",Total,5,5",
    ],
)
def test_a_footer_is_skipped_and_reported(load, footer):
    inventory = load(CSV + footer + "\n")
    assert facts(inventory) == EXPECTED
    assert f"on line {7 + footer.count(chr(10))} " in inventory.notes[0]


def test_the_note_counts_what_was_read_skipped_and_unrated(load):
    rows = [["Register"], HEADER, *ROWS[:2], [], HEADER, *ROWS[2:], ["Total", "", 5, 5]]
    [note] = load(as_csv(rows)).notes
    read, skipped, unrated = note.split(";")
    assert read.startswith("register.csv")
    assert "5 rows" in read
    for what in ("1 title", "1 blank", "1 repeated header", "1 total on line 10"):
        assert what in skipped
    assert "1 in vulnerability, 1 in criticality" in unrated


@pytest.mark.parametrize(
    ("row", "name", "warning"),
    [
        ("1200,New site,,", "1200", None),
        ("\n1200,New site,,", "1200", "may be a note"),
        ("Total Energy depot,Port,,", "Total Energy depot", "may be a total"),
        ("Total Energy depot,Port,Good,", "Total Energy depot", None),
        ("Zone 4: pumps,Port,,", "Zone 4: pumps", "may be a note"),
        ("\nNo defects,,Good,", "No defects", "may be a note"),
        ("Note: closed,Port,Good,Low", "Note: closed", None),
        ("1200,,,", "1200", "only a name"),
        (",Port,Good,Low", "line 7", "no name"),
        ("Total,Port,Good,Low", "Total", "may be a total"),
        ("1200,Port,Good", "1200", "fewer cells"),
        ("1200,Port,Good,Low,", "1200", "more cells"),
        ("0017,Port,Good,Low", "0017", "1 row repeats an earlier name"),
    ],
)
def test_an_asset_in_the_last_row_is_kept(load, row, name, warning):
    inventory = load(CSV + row + "\n")
    assert list(inventory.names) == [*EXPECTED[0], name]
    assert [warning in text for text in inventory.warnings] == ([True] if warning else [])


def test_a_misspelt_last_row_is_no_footer(refusal):
    assert "line 7, column 'Condition': 'Fiar'" in refusal(CSV + "1200,Port,Fiar,Hihg\n")


@pytest.mark.parametrize(
    "footer", [",15,3210", ",,99", "Total,5,3210", "All bridges,15,3210", "Source: survey,2019"]
)
def test_numbers_in_a_footer_make_no_asset(load, footer):
    assert facts(load(MEASURED + footer, **CUTS)) == (["A", "B", "C"], [1, 2, 3], [1, 2, 3])


def test_nameless_numbers_within_the_table_are_ambiguous(load, refusal):
    content = MEASURED.replace("B,", ",")
    assert "roster.last_line" in refusal(content, **CUTS)
    assert load(content, last_line=4, **CUTS).names == ("A", "line 3", "C")


def test_last_line_overrides_detection(load):
    assert "roster.last_line" in load(CSV + "\nAnnex\n").warnings[0]
    assert load(CSV + "\nAnnex\n", last_line=8).names[-1] == "Annex"
    shortened = load(CSV, last_line=4)
    assert shortened.size == 3
    assert "2 rows below roster.last_line" in shortened.notes[0]


def grouped(north, south, foot=""):
    rows = f"A,Good,100\nB,Poor,2000\n{north},,2100\nC,Fair,900\nD,,1300\n{south},,2200\n{foot}"
    return "Asset ID,Condition,Consequence\n" + rows


@pytest.mark.parametrize(
    "content",
    [
        grouped("North Total", "South Total", "Grand Total,,4300"),
        grouped("Subtotal North", "Subtotal South"),
        grouped("Total North", "Total South", "All assets,,4300\nAverage,,1075"),
        grouped("Total North", "Total South", "Total customers,,4301"),
    ],
)
def test_subtotals_are_skipped(load, content):
    inventory = load(content, criticality_axis={"cuts": [500, 1500]})
    assert facts(inventory) == (["A", "B", "C", "D"], [1, 3, 2, 0], [1, 3, 2, 2])
    assert inventory.warnings == ()


@pytest.mark.parametrize(
    "content",
    [grouped("North", "Total"), grouped("Total Energy depot", "Total").replace("2100", "70")],
)
def test_a_row_with_only_one_sign_of_a_subtotal_is_kept_with_a_warning(load, content):
    inventory = load(content, criticality_axis={"cuts": [500, 1500]})
    assert inventory.size == 5
    assert "line 4" in inventory.warnings[0]
    assert "may be a total" in inventory.warnings[0]


@pytest.mark.parametrize("row", ["Source Road Pump,,,", "Note Creek Dam,,,", "*A7,,,"])
def test_a_skipped_row_that_could_be_an_asset_gets_a_warning(load, row):
    [warning] = load(CSV + row + "\n").warnings
    assert "line 7" in warning
    assert "roster.last_line" in warning


@pytest.mark.parametrize(
    "name", ["NORTH MINE: RETURN DAM", "Source Road Pump", "Note: closed", "*A7", "Soma", "Total"]
)
def test_a_row_amid_the_table_is_never_skipped_for_its_wording(load, name):
    inventory = load(as_csv([HEADER, *ROWS[:2], [name, "", "", ""], *ROWS[2:]]))
    assert (inventory.size, inventory.names[2]) == (6, name)


def test_a_subtotal_amid_the_table_is_known_by_its_sum_of_sizes(load):
    rows = "A,Good,Low,10\nB,Poor,Low,5\nSubtotal,,,15\nC,Fair,High,7\n"
    inventory = load("Asset ID,Condition,Consequence,Area\n" + rows, scale="Area")
    assert inventory.names == ("A", "B", "C")
