"""The target, the ratchet, the refusals, and what users read."""

import gc
import json
import tracemalloc

import numpy as np
import openpyxl
import pytest

import cipsim
from cipsim import limits
from cipsim.views.reproducing import command
from tests import grants
from tests.scenarios import certain, first_setting, synthetic
from tests.scenarios import keys as parameters


def test_the_least_budget_by_hand():
    """Both fall to level 2 unless repaired. Then 60 + 20 is the least that leaves nothing open."""
    scenario = certain([(1, 1), (1, 1)], 5, years={"count": 2, "worsens": [1, 0], "repairs": False})

    def least(share, mechanism="ranked"):
        outlook = cipsim.years(scenario, 1, mechanisms=[mechanism], target=share)
        return outlook.to_dict()["target"]["budgets"][mechanism]

    assert least(0) == pytest.approx(120, rel=0.011)
    assert least(6) == 0  # with no money, 2 becomes 12

    class Idle(cipsim.Mechanism):
        name = "idle"

        def solve(self, requests):
            return cipsim.Assignment([], [])

    found = cipsim.years(scenario, 1, mechanisms=[Idle], target=1).to_dict()["target"]
    assert found["budgets"] == {"idle": None}


def test_the_budget_found_meets_the_target_and_a_little_less_does_not():
    scenario = synthetic(
        200, 10, accuracy=1, years={"count": 3, "worsens": [0.4, 0.3], "rated_every": 1}
    )
    [budget] = cipsim.years(scenario, 2, mechanisms=["ranked"], target=1).summary["least_budget"]

    def growth(budget):
        table = cipsim.years(scenario.with_settings({"budget": budget}), 2, mechanisms=["ranked"])
        risks = table.years["open_risk_mean"]
        return risks.iloc[-1] / risks.iloc[0]

    assert growth(budget) <= 1 < growth(budget * 0.95)


@pytest.mark.parametrize("name", ["triage", "tariff"])
def test_without_memory_or_repairs_no_lie_pays(name):
    years = {"count": 2, "worsens": [0.3, 0.2], "remember": False, "repairs": False}
    scenario = synthetic(8, 30, criticality={"weights": [1, 1.3]}, years=years)
    found = cipsim.years(scenario, 1, mechanisms=[name], audit=True).to_dict()["audit"]
    assert (found["audited"], found["gainers"], found["total_regret"]) == (8, 0, 0)


def test_the_ratchet_agrees_with_plain_replays():
    """Only the audited owner's behaviour differs, so the owners' total tells its utility."""
    years = {"count": 2, "worsens": [0.3, 0.2], "repairs": False, "discount": 0.9}
    scenario = synthetic(12, 45, accuracy=0.6, criticality={"weights": [1, 1.3]}, years=years)
    lies = cipsim.years(scenario, 1, mechanisms=["triage"], audit=True).ratchet
    assert (lies["regret"].head(6) > 0).any()

    def replayed(row, pose):
        utilities = []

        class PosesOnce(cipsim.Behaviour):
            name = "poses_once"

            def type_of(self, owner):
                return pose if pose and owner.row == row and not utilities else owner.true_type

            def request(self, owner):
                return self.type_of(owner)

            def pick(self, owner, offer):
                return offer.best_for(self.type_of(owner))

        class Watch(cipsim.Measure):
            name = "watch"

            def value(self, result):
                utilities.append(result.infrastructures["utility"][row])
                return 0

        for plug_in in (PosesOnce, Watch):
            cipsim.register(plug_in)
        watched = scenario.with_settings({"behaviours.poses_once": 1, "measures": ["watch"]})
        cipsim.years(watched, 1, mechanisms=["triage"])
        return np.dot(utilities, [1, 0.9])

    for lie in lies.head(6).itertuples():
        best = max(replayed(lie.row, pose) for pose in scenario.parameters.types)
        assert lie.truthful_utility == pytest.approx(replayed(lie.row, None))
        assert lie.truthful_utility + lie.regret == pytest.approx(best)


def test_many_owners_are_sampled(monkeypatch):
    monkeypatch.setattr(limits, "RATCHET_WORK", 3 * 24 * 130)
    scenario = synthetic(30, 30, years={"count": 2})
    outlook = cipsim.years(scenario, 1, mechanisms=["claims"], audit=True)
    found = outlook.to_dict()["audit"]
    assert found["audited"] == 3
    assert found["total_regret"] == pytest.approx(10 * outlook.ratchet["regret"].sum())
    assert found["total_regret"] > 0


@pytest.mark.parametrize(
    ("scenario", "options", "complaint"),
    [
        (lambda: first_setting(), {}, "years.count=10"),
        (lambda: first_setting(years={}), {}, "count"),
        (lambda: first_setting(years={"count": 2, "worsens": [0.1]}), {}, "Give 2"),
        (lambda: first_setting(years={"count": 2, "rated_every": 1}), {}, "accuracy"),
        (lambda: first_setting(years={"count": 2, "discount": 0}), {}, "discount"),
        (lambda: first_setting(years={"count": 2}), {"target": 80}, "such as 0.8"),
        (lambda: first_setting(years={"count": 1}), {"target": 1}, "years.count"),
        (lambda: synthetic(2000, years={"count": 2}), {"mechanisms": ["optimal"]}, "at most 1,000"),
        (lambda: synthetic(200_000, years={"count": 2}), {}, "at most 100,000"),
        (lambda: synthetic(300_000, years={"count": 100}), {}, "at most 20,000,000"),
    ],
)
def test_refusals_come_before_the_work(scenario, options, complaint):
    with pytest.raises(cipsim.InputError, match=complaint):
        cipsim.years(scenario(), progress=pytest.fail, **options)


def test_progress_ends_at_its_total():
    calls, scenario = [], first_setting(years={"count": 2})
    cipsim.years(scenario, 2, target=0.5, audit=True, progress=lambda *call: calls.append(call))
    assert [done for done, _ in calls] == sorted({done for done, _ in calls})
    assert calls[-1][0] == calls[-1][1]


def test_progress_moves_with_each_year():
    calls, scenario = [], first_setting(years={"count": 3})
    cipsim.years(scenario, 1, mechanisms=["equal"], progress=lambda *call: calls.append(call))
    assert calls == [(1, 3), (2, 3), (3, 3)]


def test_memory_does_not_grow_with_the_replicates():
    scenario, held = synthetic(300, 30, years={"count": 2}), []

    def watch(done, total):
        if done in (10, total):
            gc.collect()
            held.append(tracemalloc.get_traced_memory()[0])

    tracemalloc.start()
    try:
        cipsim.years(scenario, 60, mechanisms=["equal"], progress=watch)
    finally:
        tracemalloc.stop()
    assert held[1] - held[0] < 55 * 300 * 8 / 4  # a quarter of one column for each replicate


def test_it_says_where_a_required_asset_goes_unprotected():
    scenario = certain([(1, 1), (2, 1), (3, 1)], 100, years={"count": 2})
    scenario = scenario.with_settings({"infrastructure.2.required": True})
    outlook = cipsim.years(scenario, 1, mechanisms=["ranked", "equal"])
    [warning] = outlook.warnings
    assert "Under equal, a required asset" in warning
    assert outlook.infrastructures["funded_in_year_1"].tolist()[:3] == [1, 1, 0]


@pytest.mark.parametrize(
    "study",
    [
        cipsim.run,
        cipsim.solve,
        cipsim.audit,
        cipsim.play,
        *(lambda s, f=f: f(s, 2) for f in (cipsim.compare, cipsim.forecast, cipsim.frontier)),
    ],
)
def test_a_study_of_the_first_year_says_so(study):
    result = study(first_setting(years={"count": 4}))
    for warnings in (result.warnings, result.to_dict()["warnings"]):
        assert sum("first of the scenario's 4 years" in one for one in warnings) == 1


def test_from_the_command_line_to_a_workbook(tmp_path, cli):
    file, out = tmp_path / "scenario.toml", tmp_path / "out"
    file.write_text(certain([(1, 1), (2, 1), (3, 1)], 100, years={"count": 3}).to_toml(), "utf-8")
    document = cli("years", file, "--replicates", 2, "--audit", "--json", "--out", out).json()
    assert document["warnings"] == []
    ranked = [row for row in document["years"] if row["mechanism"] == "ranked"]
    assert [(row["year"], row["open_risk"]) for row in ranked] == [(1, 7), (2, 0), (3, 0)]
    assert "from 7 to 0 under ranked" in cipsim.report(out).read_text("utf-8")
    [workbook] = cipsim.export(out, "xlsx")
    header, *rows = openpyxl.load_workbook(workbook)["Assets"].values
    funded = {row[0]: row[-3:] for row in rows if "ranked" in row}
    assert header[-1] == "Funded in year 3"
    assert funded == {"CI 1": (0, 1, 1), "CI 2": (0, 1, 1), "CI 3": (1, 1, 1)}


def test_a_folder_reproduces_itself_and_maps_each_asset_once(tmp_path, cli, monkeypatch):
    (tmp_path / "dams.csv").write_text("Name,State,X,Y\nA,Good,1,2\nB,Poor,3,4\n", "utf-8")
    roster = {"file": str(tmp_path / "dams.csv"), "name": "Name", "vulnerability": "State"}
    roster |= {"longitude": "X", "latitude": "Y", "accuracy": 0.8}
    keys = {"criticality": {"weights": [1]}, "years": {"count": 2, "worsens": [0.5]}}
    keys = parameters(2, budget=60, roster=roster, **keys)
    keys["vulnerability"]["labels"] = ["Good", "Poor"]
    outlook = cipsim.years(cipsim.Scenario(**keys), 2, seed=3, target=1, audit=True, sample=1)
    folder = cipsim.save(outlook, tmp_path / "out")
    [points] = cipsim.export(folder, "geojson")
    features = json.loads(points.read_text("utf-8"))["features"]
    assert [one["properties"]["name"] for one in features] == ["A", "B"]
    monkeypatch.chdir(folder)
    again = cli(*command(cipsim.load_results(folder))[1:], "--json").json()
    for key in ("years", "summary", "target", "audit"):
        assert again[key] == outlook.to_dict()[key]


def test_a_grant_programme_hears_nothing_of_beta_or_the_centers_utility(tmp_path):
    scenario = grants.synthetic(6, years={"count": 2, "worsens": [0.3, 0.2]})
    folder = cipsim.save(cipsim.years(scenario, 2, audit=True, target=1), tmp_path)
    [workbook] = cipsim.export(folder, "xlsx")
    told = str([list(sheet.values) for sheet in openpyxl.load_workbook(workbook)]).casefold()
    assert "under auction" in told
    assert "β" not in told
    assert "center" not in told
