import openpyxl
import pytest
from python_calamine import CalamineWorkbook

import cipsim
from cipsim import limits
from cipsim.views.export import workbook
from cipsim.views.reasons import reasons
from tests.batches import here
from tests.scenarios import first_setting, keys, synthetic


def exported(folder):
    """Each sheet's rows, as a reader other than the writer's library finds them."""
    [path] = cipsim.export(folder, "xlsx")
    book = CalamineWorkbook.from_path(path)
    return {name: book.get_sheet_by_name(name).to_python() for name in book.sheet_names}


def columns(rows):
    return {heading: cells for heading, *cells in zip(*rows, strict=True)}


def text_of(rows):
    return "\n".join(" ".join(map(str, row)) for row in rows)


def test_each_infrastructure_has_its_own_cells_its_outcome_and_the_reason(run_folder, assets):
    sheet, stored = (
        columns(exported(run_folder)["Assets"]),
        cipsim.load_results(run_folder),
    )
    given = ["Name", "Recorded vulnerability", "Recorded criticality", "County"]
    given += ["status (roster)", "reason (roster)"]
    assert [sheet[heading] for heading in given] == [[*c] for c in zip(*assets, strict=True)][:6]
    assert sheet["Status"] == stored.infrastructures["status"].tolist()
    assert sheet["Resources"] == pytest.approx(stored.infrastructures["resources"].tolist())
    assert sheet["Reason"] == reasons(stored)
    assert all(sheet["Reason"])
    drawn = stored.infrastructures["true_vulnerability"].map({1: "Good", 2: "Fair", 3: "Poor"})
    assert sheet["True vulnerability (drawn)"] == drawn.tolist()


def test_no_cell_is_a_formula_or_a_link_and_tables_are_frozen_filtered_and_formatted(run_folder):
    book = openpyxl.load_workbook(*cipsim.export(run_folder, "xlsx"))
    cells = [cell for sheet in book for row in sheet.iter_rows() for cell in row]
    assert not [cell for cell in cells if cell.data_type == "f" or cell.hyperlink]
    for sheet in book.worksheets[1:]:
        assert (sheet.freeze_panes, sheet.auto_filter.ref) == ("B2", sheet.dimensions)
    formats = {top.value: cell.number_format for top, cell, *_ in book["Groups"].columns}
    assert (formats["Group"], formats["Funded"], formats["Coverage"]) == ("@", "#,##0", "0.0%")


def test_groups_add_up(run_folder):
    stored, (_, *rows) = cipsim.load_results(run_folder), exported(run_folder)["Groups"]
    totals, owners = {(by, group): rest for by, group, *rest in rows}, stored.infrastructures
    assert totals["everything", "all"][-1] == pytest.approx(stored.coverage)
    assert totals["County", "007"][:3] == pytest.approx(
        [2, (owners["resources"][:2] > 0).sum(), owners["resources"][:2].sum()]
    )
    rated = [group for by, group in totals if by == "rated vulnerability"]
    assert rated == ["Poor", "Fair", "Good", "unrated"]
    for grouping in {by for by, _ in totals}:
        own = [rest for (by, _), rest in totals.items() if by == grouping]
        sums = [sum(rest[i] for rest in own) for i in (0, 2)]
        assert sums == pytest.approx([4, stored.spent])


def test_the_summary_has_the_measures_as_numbers_the_warnings_and_the_assumptions(tmp_path):
    result = cipsim.run(cipsim.load_scenario(settings={"beta": 0.6}))
    rows = exported(cipsim.save(result, tmp_path))["Summary"]
    by_label = {row[0]: row[1] for row in rows}
    assert by_label["coverage"] == pytest.approx(result.coverage, abs=5e-4)
    assert (by_label["beta"], "Assumptions" in by_label) == ("0.6", True)
    assert result.warnings
    assert all(f"Warning: {warning}" in by_label for warning in result.warnings)


def test_means_have_readable_headings_and_exact_numbers(tmp_path):
    result = cipsim.compare(synthetic(), 3, mechanisms=["contract"])
    sheets = exported(cipsim.save(result, tmp_path))
    sheet = columns(sheets["Means"])
    assert [int(seed) for seed in columns(sheets["Runs"])["Seed"]] == result.runs["seed"].tolist()
    assert sheet["Center's utility, 95% low"] == pytest.approx([*result.summary["cc_utility_low"]])
    assert not [heading for heading in sheet if "_" in heading]


def test_a_table_too_long_for_a_sheet_goes_on_in_the_next(tmp_path, monkeypatch):
    monkeypatch.setattr(workbook, "SPREADSHEET_ROWS", 40)
    sheets = exported(cipsim.save(cipsim.run(synthetic(90)), tmp_path))
    names = [columns(sheets[f"Assets {part}"])["Name"] for part in (1, 2, 3)]
    assert [name for part in names for name in part] == [f"CI {n}" for n in range(1, 91)]
    assert "Rows 81 to 90 of 90." in text_of(sheets["Summary"])


def test_a_table_too_large_for_a_workbook_is_named(tmp_path, monkeypatch, cli):
    results = here(tmp_path, replicates=20)
    monkeypatch.setattr(limits, "EXPORTED_CELLS", results.summary.size)
    assert "warning: A table is left out: runs" in cli("export", tmp_path, "--to", "xlsx").err
    with pytest.warns(RuntimeWarning, match="runs.parquet has 40 rows"):
        sheets = exported(tmp_path)
    assert ("Runs" in sheets, "runs.parquet has 40" in text_of(sheets["Summary"])) == (False, True)
    monkeypatch.setattr(limits, "EXPORTED_CELLS", 10)
    with pytest.raises(cipsim.InputError, match=r"summary\.parquet has 2 rows"):
        cipsim.export(tmp_path, "xlsx")


@pytest.mark.parametrize("name", ["x" * 40_000, "🌊" * 20_000, "x" + "🌊" * 20_000], ids=len)
def test_text_too_long_for_a_cell_says_that_it_was_cut(tmp_path, name):
    scenario = first_setting().with_settings({"infrastructure.1.name": name})
    cell = exported(cipsim.save(cipsim.run(scenario), tmp_path))["Assets"][1][0]
    kept, _ = cell.split(" [cut here")
    assert name.startswith(kept)
    assert 32_766 <= len(cell.encode("utf-16-le")) // 2 <= 32_767  # Excel counts UTF-16 units


def test_no_sheet_has_the_name_that_excel_reserves(run_folder):
    sheets = exported(run_folder)
    assert "history" not in map(str.casefold, sheets)
    assert len(sheets["Rounds"]) == 1 + cipsim.load_results(run_folder).rounds


def test_groups_count_partial_protection(register, tmp_path):
    result = cipsim.run(register.with_settings({"truth.protection.curve": "linear"}), "equal")
    sheets = exported(cipsim.save(result, tmp_path))
    needs = [[20, 60, 100][level - 1] for level in result.infrastructures["true_vulnerability"]]
    assert max(needs) > 45
    removed = columns(sheets["Assets"])["Share of its risk removed"]
    assert removed == pytest.approx([min(45 / need, 1) for need in needs])
    assert columns(sheets["Groups"])["Coverage"][0] == pytest.approx(result.coverage)


def test_it_says_pays_and_not_reward(run_folder):
    sheets = exported(run_folder)
    assert "Pays" in sheets["Assets"][0]
    assert not any("reward" in text_of(rows).casefold() for rows in sheets.values())


def test_a_forecasts_summary_is_short_and_explains_its_terms(tmp_path):
    weirs = [{"name": f"Weir {i}", "p": [1, 0, 0], "q": [1, 0, 0, 0]} for i in range(30)]
    found = cipsim.forecast(cipsim.Scenario(**keys(budget=600, infrastructure=weirs)), 2)
    text = text_of(exported(cipsim.save(found, tmp_path))["Summary"])
    assert text.count("\nWeir ") == 5
    assert "The first 5 of 30 rows." in text
    assert "is funded if it gets any resources" in text
