import re
import shutil
import subprocess
from unicodedata import normalize

import pytest

import cipsim
from cipsim.views.export.latex import escaped
from tests.batches import here
from tests.scenarios import keys, synthetic

needs_latex = pytest.mark.skipif(
    not (shutil.which("lualatex") and shutil.which("pdftotext")), reason="needs LaTeX and Poppler"
)


def printed(path):
    options = {"cwd": path.parent, "capture_output": True, "errors": "replace", "timeout": 300}
    engine = re.match(r"% !TEX program = (\w+)", path.read_text("utf-8"))[1]
    done = subprocess.run([engine, "-interaction=nonstopmode", path.name], **options)
    assert done.returncode == 0, done.stdout
    return subprocess.run(["pdftotext", "-layout", f"{path.stem}.pdf", "-"], **options).stdout


@pytest.mark.parametrize(
    ("text", "source"),
    [
        ("R&D_1 #2 50% $3", r"R\&D\_1 \#2 50\% \$3"),
        (r"\input{x}~^", r"\textbackslash{}input\{x\}\textasciitilde{}\textasciicircum{}"),
        ("[a] --", r"{[}a] -\mbox{}-"),
        ("β<1\n", r"β<1\textbackslash{}n"),
    ],
)
def test_text_stays_text(text, source):
    assert escaped(text) == source


def test_a_comparison_has_each_mean_with_half_its_interval(tmp_path):
    result = cipsim.compare(synthetic(), 5, mechanisms=["contract"])
    _, means, *_ = cipsim.export(cipsim.save(result, tmp_path), "latex")
    source, row = means.read_text(encoding="utf-8"), result.summary.iloc[0]
    mean, half = re.search(r"\ncontract & ([\d,]+) ± ([\d,]+) &", source).groups()
    assert int(mean.replace(",", "")) == round(row["cc_utility_mean"])
    assert int(half.replace(",", "")) == round(row["cc_utility_high"] - row["cc_utility_mean"])
    assert re.search(r"(?s)\\toprule\nMechanism & .*\\midrule.*\\bottomrule", source)


@needs_latex
def test_awkward_names_compile_and_print(run_folder):
    whole, *_ = cipsim.export(run_folder, "latex")
    text = printed(whole)
    for piece in ("000123", "=HYPERLINK(1)", "a & b", "[1] 50% $_#{}~^\\", "水"):
        assert piece in text


@needs_latex
def test_names_print_as_typed(tmp_path):
    names = [
        "Φράγμα Μαραθώνα",
        "Große Dhünn",
        "Włocławek",
        "Dąbrowa þ «x»",
        "Волга",
        "Hòa Bình Đập",
    ]
    names += ['O\'Neil "b" `c`', "a--b,,c<<d>>"]
    listed = [{"name": name, "p": [1, 0, 0], "q": [1, 0, 0, 0]} for name in names]
    result = cipsim.run(cipsim.Scenario(**keys(budget=500, infrastructure=listed)))
    text = normalize("NFC", printed(cipsim.export(cipsim.save(result, tmp_path), "latex")[0]))
    assert [name for name in names if name not in text] == []


@needs_latex
def test_each_table_goes_into_a_paper_with_the_same_preamble(run_folder):
    whole, *tables = cipsim.export(cipsim.save(cipsim.run(synthetic()), run_folder), "latex")
    body = "".join(rf"\input{{{path.name}}}" for path in tables)
    paper = run_folder / "paper.tex"
    preamble, begin, _ = whole.read_text("utf-8").partition(r"\begin{document}")
    paper.write_text(rf"{preamble}{begin}{body}\end{{document}}", "utf-8")
    assert f"Table {len(tables)}:" in printed(paper)


@needs_latex
def test_a_long_sweep_runs_over_pages_with_every_point(tmp_path):
    here(tmp_path, grid={"budget_per_infrastructure": list(range(1001, 1041))}, replicates=2)
    text = printed(cipsim.export(tmp_path, "latex")[0])
    assert len(re.findall(r"10[0-4]\d +(contract|equal)", text)) == 80
