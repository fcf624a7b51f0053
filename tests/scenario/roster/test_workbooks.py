import io
import re
import sys
import zipfile

import pandas as pd
import pytest
import xlwt

from cipsim import limits
from tests.scenario.roster.register import EXPECTED, HEADER, ROWS, book, facts, saved

TABLE = [HEADER, *ROWS]


def test_a_sheet_with_a_title_an_offset_a_hidden_row_and_a_footer(load, refusal):
    rows = [[], [], ["", "Register"], [], *(["", *row] for row in TABLE), [], ["", "Source: us"]]
    workbook = book(Notes=[["Read me"]], Empty=[], Assets=rows)
    workbook["Assets"].row_dimensions[7].hidden = True
    inventory = load(saved(workbook), file="register.xlsx")
    assert facts(inventory) == EXPECTED
    assert "sheet 'Assets'" in inventory.notes[0]
    workbook["Assets"]["D7"] = "Fiar"
    assert "sheet 'Assets': line 7, column 'Condition'" in refusal(saved(workbook))


def test_xls(load):
    workbook = xlwt.Workbook()
    sheet = workbook.add_sheet("Assets")
    for line, row in enumerate(TABLE):
        for column, cell in enumerate(row):
            sheet.write(line + 2, column + 1, cell)
    assert facts(load(saved(workbook), file="register.xls")) == EXPECTED


def as_ods():
    content = io.BytesIO()
    pd.DataFrame(ROWS, columns=HEADER).to_excel(content, engine="odf", index=False, startrow=2)
    return content


def test_ods(load):
    assert facts(load(as_ods().getvalue(), file="register.ods")) == EXPECTED


def test_two_fitting_sheets_need_the_sheet_key_unless_one_is_hidden(load, refusal):
    workbook = book(Old=TABLE[:3], New=TABLE)
    assert "'New' and 'Old' both" in refusal(saved(workbook))
    assert facts(load(saved(workbook), sheet="new")) == EXPECTED
    assert "Did you mean 'New'" in refusal(saved(workbook), sheet="Neww")
    workbook["Old"].sheet_state, workbook.active = "hidden", 1
    assert facts(load(saved(workbook))) == EXPECTED


def test_numbers_stored_as_numbers_and_as_text(load):
    rows = [[17, "", 1, 1.234], [204.0, "", "2", "1.234,5"], [1100, "", 3.0, "2,5"]]
    workbook = book(Assets=[HEADER, *rows])
    workbook["Assets"]["A2"].number_format = "0000"
    inventory = load(saved(workbook), vulnerability_axis={}, criticality_axis={"cuts": [2, 1000]})
    assert facts(inventory) == (["0017", "204", "1100"], [1, 2, 3], [1, 3, 2])


def test_a_merged_rating_counts_for_each_of_its_rows(load):
    workbook = book(Assets=[[], *(["", *row] for row in TABLE)])
    workbook["Assets"].merge_cells("D3:D4")
    assert load(saved(workbook)).vulnerability.ratings.tolist() == [3, 3, 0, 2, 3]


@pytest.mark.parametrize(
    ("cell", "words"), [("#REF!", "'#REF!'"), ("=B2", "formula with no result")]
)
def test_an_error_or_an_uncalculated_formula_does_not_pass_as_unrated(refusal, cell, words):
    workbook = book(Assets=TABLE)
    workbook["Assets"]["C3"] = cell
    assert words in refusal(saved(workbook))


def rewritten(workbook, member, change):
    content = io.BytesIO()
    with zipfile.ZipFile(io.BytesIO(saved(workbook))) as old, zipfile.ZipFile(content, "w") as new:
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if member in name else old.read(name))
    return content.getvalue()


XML_STYLES = {
    "prefixes": lambda xml: re.sub(rb"<(/?)(?=\w)", rb"<\1x:", xml).replace(b"xmlns=", b"xmlns:x="),
    "single quotes": lambda xml: xml.replace(b'"', b"'"),
    "no cell references": lambda xml: re.sub(rb' r="[A-Z]\d"', b"", xml),
    "wrong dimensions": lambda xml: re.sub(rb'ref="A1:\w+"', b'ref="A1"', xml),
}


@pytest.mark.parametrize("style", XML_STYLES)
def test_formats_and_errors_are_seen_however_the_xml_is_written(load, refusal, style):
    workbook = book(Assets=[HEADER, [101, "Mill", "Good", "Low"]])
    workbook["Assets"]["A2"].number_format = "000000"
    assert load(rewritten(workbook, "sheet1", XML_STYLES[style])).names == ("000101",)
    workbook["Assets"]["C2"] = "#REF!"
    assert "'#REF!'" in refusal(rewritten(workbook, "sheet1", XML_STYLES[style]))


def test_a_formula_gives_its_stored_result(load):
    def calculated(xml):
        xml = re.sub(
            rb'"C2"[^>]*><f>B2</f><v ?/?>(</v>)?', b'"C2" t="str"><f>B2</f><v>Fair</v>', xml
        )
        return re.sub(rb'"C4"[^>]*><f>B4</f>', b'"C4" t="str"><f>B4</f>', xml)

    workbook = book(Assets=TABLE)
    workbook["Assets"]["C2"], workbook["Assets"]["C4"] = "=B2", "=B4"
    inventory = load(rewritten(workbook, "sheet1", calculated))
    assert (inventory.vulnerability.ratings.tolist(), inventory.warnings) == ([2, 1, 0, 2, 3], ())


def test_styles_that_cannot_be_read_leave_the_values_and_a_warning(load):
    content = rewritten(book(Assets=TABLE), "styles", lambda xml: xml.replace(b"gray125", b"odd"))
    inventory = load(content)
    assert facts(inventory) == EXPECTED
    assert "formats could not be read" in inventory.warnings[0]


@pytest.mark.skipif(sys.platform != "linux", reason="only Linux enforces the memory limit")
def test_a_huge_sparse_sheet_is_refused_and_can_be_avoided(load, refusal):
    workbook = book(Assets=TABLE, Scratch=[["x"]])
    workbook["Scratch"]["XFD1048576"] = "x"
    assert "stray cell" in refusal(saved(workbook))
    assert facts(load(saved(workbook), sheet="Assets")) == EXPECTED


def test_a_huge_sparse_ods_is_refused(refusal):
    far = (
        b'<table:table-row table:number-rows-repeated="1000000"><table:table-cell/>'
        b"</table:table-row><table:table-row>"
        b'<table:table-cell table:number-columns-repeated="9000"/>'
        b'<table:table-cell office:value-type="float" office:value="1"/></table:table-row>'
    )
    content = io.BytesIO()
    with zipfile.ZipFile(as_ods()) as plain, zipfile.ZipFile(content, "w") as sparse:
        for name in plain.namelist():
            sparse.writestr(
                name, plain.read(name).replace(b"</table:table>", far + b"</table:table>")
            )
    assert "stray cell" in refusal(content.getvalue(), file="register.ods")


def test_the_unpacked_size_is_limited(refusal, monkeypatch):
    monkeypatch.setattr(limits, "UNPACKED_WORKBOOK_BYTES", 1000)
    assert "unpacks to" in refusal(saved(book(Assets=TABLE)))


def test_what_only_starts_like_a_workbook(refusal):
    assert "damaged or incomplete" in refusal(saved(book(Assets=TABLE))[:2000])
    assert "damaged or incomplete" in refusal(b"\xd0\xcf\x11\xe0" + bytes(600))
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w") as archive:
        archive.writestr("dams.csv", "")
    assert "zip archive ('dams.csv')" in refusal(content.getvalue())


def test_a_sheet_with_names_but_another_header_gets_a_warning(load):
    south = [["Asset ID", "Site", "Condition 2024", "Consequence"], ROWS[0]]
    content = saved(book(North=TABLE, South=south, Notes=[["Read me"]]))
    [warning] = load(content).warnings
    assert "also in 'South'," in warning
    assert load(content, sheet="North").warnings == ()


@pytest.mark.parametrize(
    ("code", "name"),
    [
        ("000000;@", "001234"),
        ("00-0000", "00-1234"),
        ("0\\-00", "12-34"),
        ('"NC"00000', "NC01234"),
        ("#,##0", "1234"),
    ],
)
def test_a_name_keeps_the_look_of_its_number_format(load, code, name):
    workbook = book(Assets=[HEADER, [1234, "", "Good", "Low"]])
    workbook["Assets"]["A2"].number_format = code
    assert load(saved(workbook)).names == (name,)


def test_a_formula_s_zero_counts_only_if_the_workbook_was_calculated(load, refusal):
    workbook = book(Assets=[[*HEADER, "People"], [*ROWS[0], "=2*3"], [*ROWS[1], 5]])

    def with_zero(xml):
        return re.sub(rb"</f><v ?/?>(</v>)?", b"</f><v>0</v>", xml)

    assert "no result" in refusal(rewritten(workbook, "sheet1", with_zero), exposure="People")
    workbook.calculation.fullCalcOnLoad = None
    calculated = load(rewritten(workbook, "sheet1", with_zero), exposure="People")
    assert calculated.exposure.tolist() == [0, 5]
