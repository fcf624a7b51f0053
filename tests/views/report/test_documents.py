"""What the documents of run, solve and compare say of real assets, inspections and plug-ins."""

import pytest

import cipsim
from cipsim.negotiation import registry
from cipsim.negotiation.cautions import RISK_REMEDY
from cipsim.views import assumptions
from cipsim.views.assets import Assets
from cipsim.views.blocks import Table
from cipsim.views.documents import document_of
from cipsim.views.lookup import entries
from cipsim.views.reasons import reasons
from tests.scenarios import certain, first_setting, keys, synthetic
from tests.views.samples import one_level, prose

pytestmark = pytest.mark.usefixtures("no_figures")

REGISTER = """\
ID,Condition,Hazard,Length,People,Must,County,X,Y
H1,POOR,High,2,900,no,Ashe,-81.5,36.4
H2,Poor,High,1,50,no,Ashe,-81.4,36.3
S1,Poor,Significant,1,10,no,007,-80.1,35.9
L1,Not Rated,Low,1,5,no,Dare,-75.7,35.8
"""


@pytest.fixture
def dams(tmp_path):
    (tmp_path / "dams.csv").write_text(REGISTER)
    roster = {"file": str(tmp_path / "dams.csv"), "name": "ID", "accuracy": 0.8}
    roster |= {"vulnerability": "Condition", "criticality": "Hazard", "unrated": ["Not Rated"]}
    roster |= {"scale": "Length", "exposure": "People", "required": "Must", "keep": ["County"]}
    data = keys(budget=150, roster=roster | {"longitude": "X", "latitude": "Y"})
    data["vulnerability"]["labels"] = ["Good", "Fair", "Poor"]
    data["criticality"] = {"weights": [1, 1.15, 1.3], "shares": [0.333, 0.167, 0.5]}
    data["criticality"]["labels"] = ["Low", "Significant", "High"]
    (tmp_path / "dams.toml").write_text(cipsim.Scenario(**data).to_toml())
    return tmp_path / "dams.toml"


def flat(text):
    return " ".join(text.split())


@pytest.mark.parametrize("command", [["run"], ["solve"], ["compare", "--replicates", 3]])
def test_an_inverted_order_is_a_warning_in_every_medium(cli, dams, tmp_path, command):
    remedy, order = RISK_REMEDY, ["--set", "exclusion=probability", "--set", "ties=row"]
    finished = cli(*command, dams, *order, "--out", tmp_path / "out")
    assert remedy in flat(finished.out)
    assert remedy in finished.err
    assert remedy in cli(*command, dams, *order, "--json").err
    assert remedy in prose(cipsim.report(tmp_path / "out"))
    assert remedy.split(",")[0] in cipsim.load_results(tmp_path / "out")._repr_html_()
    assert remedy not in cli(*command, dams).err


@pytest.mark.parametrize(
    ("mechanism", "exclusion", "said"),
    [
        ("contract", "probability", "lowest criticality"),
        ("contract", "expected", "expected criticality"),
        ("contract", "risk", "expected risk"),
        ("posted", "risk", "expected risk"),
        ("ranked", "probability", "expected risk"),
        ("informed", "expected", "true criticality"),
    ],
)
def test_only_the_order_that_was_used_is_named(cli, dams, mechanism, exclusion, said):
    scenario = cipsim.load_scenario(dams, settings={"exclusion": exclusion})
    printed = cli("run", dams, "--mechanism", mechanism, "--set", f"exclusion={exclusion}").out
    orders = {"lowest criticality", "expected criticality", "expected risk", "true criticality"}
    for text in (flat(printed), " ".join(reasons(cipsim.run(scenario, mechanism)))):
        assert {order for order in orders if order in text} == {said}


def test_the_assumptions_say_when_the_scenarios_order_was_not_used():
    for mechanism, is_used in (("contract", True), ("triage", False), ("equal", False)):
        result = cipsim.run(synthetic(4), mechanism)
        rows = {key: meaning for key, _, meaning in assumptions.settings(result)}
        assert ("did not use" in rows["exclusion"]) != is_used


def test_what_is_recorded_comes_first_and_what_is_drawn_is_marked(cli, dams):
    text = flat(cli("run", dams).out)
    assert "name rated drawn type status" in text
    assert "H1 (POOR, High) (" in text
    assert "name scale exposure required County H1 2 900 no Ashe" in text
    result = cipsim.run(cipsim.load_scenario(dams))
    rated = [Assets(result).rating(row, "vulnerability") for row in range(4)]
    assert rated == ["POOR", "Poor", "Poor", "Not Rated"]
    [served, unrated] = entries(result, [2, 3])
    assert next(iter(served.facts)) == "On record"
    assert {"County: 007.", "Exposure: 10."} <= set(served.facts["On record"])
    assert "has no rating (“Not Rated”)" in unrated.facts["On record"][0]
    assert "vulnerability was drawn at random" in served.facts["In this simulation"][0]


def test_amounts_are_told_with_their_scale(dams):
    scenario = cipsim.load_scenario(dams, settings={"exclusion": "risk", "budget": 2000})
    result = cipsim.run(scenario)
    [first], owner = entries(result, [0]), result.infrastructures.iloc[0]
    assert f"gives {owner.resources / 2:.5g} for each unit of scale" in " ".join(first.facts["Why"])
    assert f"{owner.resources:.4g}" in first.outcome
    assert f"{2 * (20, 60, 100)[owner.true_vulnerability - 1]}." in first.facts["Protection"]


@pytest.mark.parametrize("mechanism", registry.names("mechanism"))
def test_every_mechanism_gives_reasons_in_the_levels_names(dams, tmp_path, mechanism):
    settings = {"budget": 400, "inspection.cost": 2, "behaviours.overstate": 0.5}
    result = cipsim.run(cipsim.load_scenario(dams, settings=settings), mechanism, seed=1)
    found = reasons(result)
    assert found == reasons(cipsim.load_results(cipsim.save(result, tmp_path / "out")))
    for reason in found:
        assert reason.endswith(".")
        assert not any(f"level {n}" in reason or f"({n}, " in reason for n in (1, 2, 3))
        assert "records no reason" not in reason


@pytest.mark.parametrize("make", [cipsim.run, cipsim.solve])
def test_a_page_has_a_map_if_there_are_coordinates(dams, make):
    def pictures(scenario):
        return [picture.name for picture in document_of(make(scenario)).pictures()]

    assert "map" in pictures(cipsim.load_scenario(dams))
    assert "map" not in pictures(first_setting())


def test_a_caught_owner(cli, tmp_path):
    liar = {"infrastructure.1.behaviour": "overstate", "mechanism.spot_check.rate": 1}
    scenario = first_setting(inspection={"cost": 5, "fine": 200}).with_settings(liar)
    (tmp_path / "s.toml").write_text(scenario.to_toml())
    text = flat(cli("run", tmp_path / "s.toml", "--mechanism", "spot_check").out)
    assert "3 inspections, which cost it 15 of the budget, and caught 1 owner, who lost 200" in text
    first, second, _ = entries(cipsim.run(scenario, "spot_check"))
    assert first.outcome == "Caught: no resources"
    assert first.facts["Why"][-1] == "So it gets no contract, and is fined 200."
    assert "It was inspected, and not caught." in second.facts["In this simulation"]
    compared = cli("compare", tmp_path / "s.toml", "--mechanism", "spot_check", "--replicates", 2)
    assert "spot_check 3 ± 0 1 ± 0 15 ± 0" in flat(compared.out)
    assert "spot_check overstate 1 -200 ± 0 0 ± 0 0.0% ± 0.0%" in flat(compared.out)


def test_the_tables_of_lotteries_are_shown():
    scenario = cipsim.load_scenario(settings={"budget_per_infrastructure": 30})
    result = cipsim.run(scenario, "optimal")
    lead, table = dict(document_of(result).sections)["Lotteries"]
    assert f"{result.lotteries['table'].nunique()} table" in lead
    assert table.total == len(result.lotteries)


def test_a_runs_measures_are_explained_where_they_are_shown(cli):
    text = flat(cli("run", "--set", "behaviours.overstate=0.5").out)
    assert (text.count("Gini"), text.count("mismatched")) == (2, 2)


def test_totals_by_rating_count_partial_protection():
    scenario = certain([(2, 1)] * 50, 750, protection={"curve": "linear"})
    blocks = dict(document_of(cipsim.run(scenario, "equal")).sections)["Who gets what"]
    [totals] = [block for block in blocks if isinstance(block, Table)]
    assert dict(zip(totals.headers, *totals.rows, strict=True))["coverage"] == "25.0%"


def test_another_baseline(cli):
    options = "--mechanism", "contract", "--replicates", 3, "--baseline", "ranked"
    ratio = cli("compare", *options, "--json").json()["mechanisms"]["contract"]["ratio_to_ranked"]
    table = flat(cli("compare", *options).out).split("Against ranked, on the same populations")[1]
    assert f"contract {ratio['mean']:.3f} ±" in table


def test_a_users_measure_is_shown_without_its_plug_in(tmp_path):
    @cipsim.register
    class Signers(cipsim.Measure):
        name, label, format = "signers", "owners <who> sign", ".3f"

        def value(self, result):
            return float((result.infrastructures["status"] == "signed").sum())

    scenario = first_setting(measures=["signers"])
    cipsim.save(cipsim.run(scenario), tmp_path / "run")
    cipsim.save(cipsim.compare(scenario, 2, mechanisms=["contract"]), tmp_path / "compare")
    del registry._classes["measure"]["signers"]
    assert "owners <who> sign|3.000|3.000|" in prose(cipsim.report(tmp_path / "run"))
    assert "|3.000 ± 0.000|" in prose(cipsim.report(tmp_path / "compare"))


def test_ranked_is_not_set_against_itself():
    assert "by ranked" not in document_of(cipsim.run(synthetic(5), "ranked")).finding


def test_an_inventory_of_one_level_has_a_page(tmp_path):
    (tmp_path / "r.csv").write_text("id\na\nb\n")
    data = one_level().to_dict() | {"roster": {"file": str(tmp_path / "r.csv"), "name": "id"}}
    del data["population"]
    page = cipsim.report(cipsim.save(cipsim.run(cipsim.Scenario(**data)), tmp_path / "out"))
    assert "protects 2 of 2" in prose(page)


def test_the_terminal_builds_no_long_table(cli, monkeypatch):
    for name in ("picks", "transcript", "utilities"):
        monkeypatch.setattr(cipsim.Result, name, property(lambda _: pytest.fail("built")))
    assert cli("run", "--mechanism", "posted").status == 0


def test_a_required_one_that_is_served_too_little_is_named():
    def summary(budget):
        dam = {"name": "Dam", "p": [0, 0, 1], "q": [1, 0, 0, 0], "required": True}
        result = cipsim.run(cipsim.Scenario(**keys(budget=budget, infrastructure=[dam])), "posted")
        return " ".join(one for one in document_of(result).summary if isinstance(one, str))

    assert "Dam" in summary(50)  # only the least contract fits
    assert "Dam" not in summary(500)


def test_play_does_not_call_a_mean_over_lots_one_outcome():
    dam = {"name": "Dam", "p": [1, 0, 0], "q": [1, 0, 0, 0]}
    scenario = cipsim.Scenario(**keys(budget=200, infrastructure=[dam], inspection={"cost": 5}))
    one, mean = (study(scenario, "spot_check") for study in (cipsim.run, cipsim.play))
    assert "one possible outcome" in str(document_of(one).summary)
    assert "means over those draws" in str(document_of(mean).summary)
    assert "one possible outcome" not in str(document_of(mean).summary)
