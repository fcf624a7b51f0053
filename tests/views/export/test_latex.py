import re
import shutil
import subprocess

import pytest

import cipsim
from cipsim.views.export.latex import escaped
from tests.batches import here
from tests.scenarios import synthetic

needs_latex = pytest.mark.skipif(
    not (shutil.which("pdflatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler"
)


def printed(path):
    options = {"cwd": path.parent, "capture_output": True, "errors": "replace", "timeout": 300}
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", path.name], **options)
    assert done.returncode == 0, done.stdout
    return subprocess.run(["pdftotext", "-layout", f"{path.stem}.pdf", "-"], **options).stdout


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("R&D_1 #2 50% $3", r"R\&D\_1 \#2 50\% \$3"),
        (r"\input{x}~^", r"\textbackslash{}input\{x\}\textasciitilde{}\textasciicircum{}"),
        ("[a] --", "{[}a] -{}-"),
        ("β<1\n", r"$\beta${}$<$1\textbackslash{}n"),
    ],
)
def test_text_stays_text(text, source):
    assert escaped(text) == source


def test_a_comparison_has_each_mean_with_half_its_interval(tmp_path):
    result = cipsim.compare(synthetic(), 5, mechanisms=["contract"])
    _, means, *_ = cipsim.export(cipsim.save(result, tmp_path), "latex")
    source, row = means.read_text(encoding="utf-8"), result.summary.iloc[0]
    mean, half = re.search(r"\ncontract & ([\d,]+) \$\\pm\$ ([\d,]+) &", source).groups()
    assert int(mean.replace(",", "")) == round(row["cc_utility_mean"])
    assert int(half.replace(",", "")) == round(row["cc_utility_high"] - row["cc_utility_mean"])
    assert re.search(r"(?s)\\toprule\nMechanism & .*\\midrule.*\\bottomrule", source)


@needs_latex
def test_awkward_names_compile_and_print(run_folder):
    whole, *_ = cipsim.export(run_folder, "latex")
    text = printed(whole)
    for piece in ("000123", "=HYPERLINK(1)", "a & b", "[1] 50% $_#{}~^\\", "[U+6C34]"):
        assert piece in text


@needs_latex
def test_each_table_goes_into_a_paper_that_has_only_booktabs(run_folder):
    _, *tables = cipsim.export(cipsim.save(cipsim.run(synthetic()), run_folder), "latex")
    body = "".join(rf"\input{{{path.name}}}" for path in tables)
    paper = run_folder / "paper.tex"
    paper.write_text(
        rf"\documentclass{{article}}\usepackage{{booktabs}}\begin{{document}}{body}\end{{document}}"
    )
    assert f"Table {len(tables)}:" in printed(paper)


@needs_latex
def test_a_long_sweep_runs_over_pages_with_every_point(tmp_path):
    here(tmp_path, grid={"budget_per_infrastructure": list(range(1001, 1041))}, replicates=2)
    text = printed(cipsim.export(tmp_path, "latex")[0])
    assert len(re.findall(r"10[0-4]\d +(contract|equal)", text)) == 80
