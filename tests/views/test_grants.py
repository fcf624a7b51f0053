"""Whatever is shown of a grant programme speaks of cost, grant and the owner's share."""

import html
import json
import re
import zipfile

import pytest

import cipsim
from tests.grants import listed, synthetic

# The register below has no criticality, so nothing may speak of that either.
FOREIGN = re.compile(
    r"β|\bbeta|contract|\bthe cent(er|re)\b|center's|cc.utility|mismatched|\bmenu|\breward|"
    r"\bresources\b|\bvaluation|its (true )?criticality|criticality\s+risks",
    re.IGNORECASE,
)
REGISTER = "Dam,Condition,Cost,County,x,y\n" + "".join(
    f"D{i},{['Good', 'Fair', 'Poor'][i % 3]},{300_000 + 70_000 * i},{'EW'[i % 2]},{i / 9},{i % 4}\n"
    for i in range(1, 13)
)
SCENARIO = """\
budget = 1_500_000
beta_spread = 0.3
grant = { least_share = 0.35, most_share = 0.65, typical_bid = 0.45 }
behaviours = { refuse = 0.1 }
vulnerability = { labels = ["Good", "Fair", "Poor"], risks = [1, 5, 25] }
[roster]
file = "register.csv"
name = "Dam"
vulnerability = "Condition"
accuracy = 0.8
cost = "Cost"
longitude = "x"
latitude = "y"
keep = ["County"]
where = { Cost = { least = 1 }, County = ["E", "W"] }
"""
COMMANDS = {
    "run": ["run", "dams.toml"],
    "run equal": ["run", "dams.toml", "--mechanism", "equal"],
    "compare": ["compare", "dams.toml", "--replicates", 3],
    "forecast": ["forecast", "dams.toml", "--replicates", 3, "--add", 1e5, "--against", "ranked"],
    "frontier": ["frontier", "dams.toml", "--replicates", 3, "--budgets", "--target", 0.3],
    "batch": ["batch", "sweep.toml", "--owners"],
    "audit": ["audit", "dams.toml"],
    "awards": ["awards", "dams.toml", "--applications", "applications.csv"],
}


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "register.csv").write_text(REGISTER)
    (tmp_path / "dams.toml").write_text(SCENARIO)
    bids = "".join(f"D{i},{0.28 + i / 30}\n" for i in range(1, 12))
    (tmp_path / "applications.csv").write_text(f"Dam,bid\n{bids}")
    sweep = 'scenario = "dams.toml"\nreplicates = 2\ngrid = { budget = [1e6, 2e6] }\n'
    (tmp_path / "sweep.toml").write_text(sweep)


def words_of_page(page):
    """With the look-up and the figures, but without the user's own files and the page's code."""
    page = re.sub(r"(?s)<(style|details)\b.*?</\1>|<script>.*?</script>", " ", page)
    page = re.sub(r"\\u([0-9a-f]{4})", lambda code: chr(int(code[1], 16)), page)
    return html.unescape(re.sub(r"<[^>]*>", " ", page))


def words_of_workbook(path):
    with zipfile.ZipFile(path) as book:
        sheets = [book.read(name).decode() for name in book.namelist() if "worksheets/" in name]
    return html.unescape(" ".join(re.findall(r"<t[^>]*>([^<]*)</t>", "".join(sheets))))


@pytest.mark.parametrize("name", COMMANDS)
def test_no_view_speaks_of_contracts(cli, tmp_path, name):
    done, folder = cli(*COMMANDS[name], "--out", "out"), tmp_path / "out"
    assert done.status == 0, done.err
    cipsim.export(folder, ["xlsx", "latex"])
    views = {
        "terminal": done.out + done.err,
        "page": words_of_page(cipsim.report(folder).read_text()),
        "workbook": words_of_workbook(folder / "results.xlsx"),
        "latex": (folder / "tables.tex").read_text(),
    }
    for view, text in views.items():
        assert re.search("grant|auction", text, re.IGNORECASE)
        found = [text[max(one.start() - 60, 0) : one.end() + 30] for one in FOREIGN.finditer(text)]
        assert not found, f"{view}: {found}"
    stored = cipsim.load_results(folder)
    assert stored.plug_ins == []
    assert "cc_utility" not in json.dumps(stored.to_dict())
    for table in stored.table_names:
        assert not stored.table(table).filter(regex="cc_utility|objective|beta|^level$").shape[1]
    if name == "awards":
        assert not re.search(r"true (vuln|crit)|\(drawn\)|simulat", " ".join(views.values()), re.I)


@pytest.mark.parametrize("name", ["run", "forecast", "awards"])
def test_the_map_has_each_grant(cli, tmp_path, name):
    assert cli(*COMMANDS[name], "--out", "out").status == 0
    [file] = cipsim.export("out", "geojson")
    found = [feature["properties"] for feature in json.loads(file.read_text())["features"]]
    assert 0 < sum(one["grant"] for one in found) <= 1_500_000 * (1 + 1e-9)
    assert all(one["reason"] for one in found)


def test_a_forecasts_grants_are_the_means_of_its_runs():
    scenario = synthetic()
    spent = cipsim.compare(scenario, 4, mechanisms=["auction"]).summary["spent_mean"][0]
    forecast = cipsim.forecast(scenario, 4)
    assert forecast.infrastructures["grant"].sum() == pytest.approx(spent)
    assert forecast.facts()["totals"]["grant"]["mean"] == pytest.approx(spent)


def test_a_forecast_says_how_often_a_likely_grant_protects(cli, tmp_path):
    by_rating = SCENARIO.replace('cost = "Cost"', "").replace(
        "25] }", "25], minimums = [1, 2, 3] }"
    )
    (tmp_path / "rated.toml").write_text(by_rating)
    found = cli("forecast", "rated.toml", "--replicates", 20, "--out", "out")
    table = cipsim.load_results("out").infrastructures.set_index("name")
    rows = re.findall(r"(?m)^(D\d+) .* ([\d.]+)%$", found.out)
    assert (table["protected"] < table["funded"])[[name for name, _ in rows]].any()
    for name, shown in rows:
        assert float(shown) == pytest.approx(100 * table["protected"][name])


def test_the_assumptions_explain_each_condition(cli):
    assert cli(*COMMANDS["awards"], "--out", "out").status == 0
    page = words_of_page(cipsim.report("out").read_text())
    assert re.search(r"where\.Cost\.least\s+1\s+the least value", page)
    assert re.search(r"where\.County\s+\[E, W]\s+the values that are eligible", page)


def test_a_registers_warning_goes_with_its_awards_and_with_a_replay(cli, tmp_path):
    (tmp_path / "register.csv").write_bytes(REGISTER.replace("D12", "Dépôt").encode("cp1252"))
    assert cli("batch", "sweep.toml", "--workers", 1, "--out", "sweep").status == 0
    for command in (COMMANDS["awards"], ["replay", "sweep"]):
        [warning] = cli(*command, "--json").json()["warnings"]
        printed = cli(*command, "--out", command[0]).out
        [book] = cipsim.export(command[0], "xlsx")
        for text in (warning, printed, words_of_workbook(book)):
            assert "not plain UTF-8" in " ".join(text.split())


def test_what_has_no_meaning_for_grants_names_what_has(cli):
    assert "cipsim awards" in cli("solve", "dams.toml").err
    assert "auction" in cli("run", "dams.toml", "--mechanism", "triage").err
    result = cipsim.run(synthetic())
    for figure in ("allocation", "negotiation", "incentives"):
        with pytest.raises(cipsim.InputError, match="cost_shares"):
            getattr(cipsim.figures, figure)(result)


def test_the_first_best_pays_each_owner_its_ask():
    # A asks 35 for a benefit of 10, B 50 for 6 and C 20 for 2. D would not pay its share.
    found = cipsim.frontier(listed(budget=95), 1, target=0.5)
    assert found.first_best == pytest.approx(10 + 6 + 2 / 2)
    assert found.target["first_best"] is None
    reachable = cipsim.frontier(listed(budget=95), 1, target=16 / 48)
    assert reachable.target["first_best"] == pytest.approx(85)


def test_a_workbook_gives_each_reason_the_height_that_it_needs(cli):
    assert cli(*COMMANDS["awards"], "--out", "out").status == 0
    [file] = cipsim.export("out", "xlsx")
    with zipfile.ZipFile(file) as book:
        heights = re.findall(
            r'<row [^>]*\bht="([\d.]+)"', book.read("xl/worksheets/sheet2.xml").decode()
        )
    assert len(heights) == 1 + len(cipsim.load_results("out").awards)
    assert min(map(float, heights)) >= 30
