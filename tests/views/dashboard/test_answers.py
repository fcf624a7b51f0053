"""The dashboard's answers, without a server, against the API and the worked examples."""

import json
import shlex
import tomllib

import pytest

import cipsim
from cipsim import limits
from cipsim.negotiation import registry
from cipsim.views.dashboard.answers import FIGURES, Dashboard
from cipsim.views.dashboard.choices import PageChoices
from cipsim.views.reasons import reasons
from cipsim.views.wording import number, percent
from tests import grants
from tests.scenarios import first_setting, keys, mistaken_center, synthetic

MECHANISMS = ["contract", "posted", "equal", "proportional", "claims", "informed"]
MECHANISMS += ["ranked", "triage", "spot_check", "tariff"]


def choices(**fields):
    return PageChoices.model_validate_json(json.dumps(fields))


def view(scenario, **fields):
    return Dashboard(scenario, "a scenario").view(choices(**fields))


def verdict_on(scenario, **fields):
    return Dashboard(scenario, "a scenario").verdict(choices(**fields))


def shown(seen):
    tiles = seen["measures"].items()
    return {name: measure["value"] for name, measure in tiles if name != "owner_payments"}


def expected(measures):
    texts = {name: number(measures[name]) for name in ("cc_utility", "owner_utility", "spent")}
    return texts | {"coverage": percent(measures["coverage"])}


@pytest.fixture
def roster(tmp_path):
    rows = ["1,1,,", '2,4,mimic,"3,1"', "3,2,,", "2,,greedy,", ",3,,", "1,2,,", "3,3,,"]
    lines = ["id,v,c,behaviour,acts_as", *(f"0{i},{row}" for i, row in enumerate(rows))]
    (tmp_path / "assets.csv").write_text("\n".join(lines))
    table = {"file": tmp_path / "assets.csv", "name": "id", "accuracy": 0.7}
    table |= {"vulnerability": "v", "criticality": "c"}
    noisy = {"noisy": {"share": 0.4, "rationality": 0.5}}
    return cipsim.Scenario(**keys(budget=450, roster=table, behaviours=noisy))


def test_each_control_sets_its_key():
    changes = {"budget": 70, "size": 14, "accuracy": 0.6, "beta": 0.4, "liars": 0.3}
    seen = view(synthetic(), changes=changes | {"liar_kind": "greedy"}, mechanism="posted", seed=3)
    scenario = synthetic(14, 70, 0.6, beta=0.4, behaviours={"greedy": 0.3})
    assert shown(seen) == expected(cipsim.run(scenario, "posted", 3).measures())
    assert {key: seen["controls"][key]["value"] for key in changes} == changes


def test_what_is_assumed_and_what_is_true_are_set_apart():
    assumed = {"beta": 0.4, "beta_spread": 0.2, "curvature": 0.9}
    truth = {"beta": 0.5, "beta_spread": 0.0, "curvature": 0.7}  # two are back where they began
    changes = assumed | {f"true_{key}": value for key, value in truth.items()}
    changes |= {"curve": "linear", "true_curve": "step", "ties": "row"}
    seen = view(synthetic(), changes=changes, mechanism="tariff")
    truth["protection"] = {"curve": "step"}
    scenario = synthetic(**assumed, protection={"curve": "linear"}, truth=truth, ties="row")
    assert shown(seen) == expected(cipsim.run(scenario, "tariff").measures())
    assert {key: seen["controls"][key]["value"] for key in changes} == changes
    assert view(synthetic(), changes={"beta": 0.4})["controls"]["true_beta"]["value"] == 0.4


@pytest.mark.parametrize("mechanism", registry.mechanism_names(for_grants=True))
def test_a_grant_programmes_controls_and_steps(mechanism):
    changes = {"least_share": 0.3, "most_share": 0.5, "typical_bid": 0.5, "true_typical_bid": 0.4}
    settings = {f"grant.{key}": changes[key] for key in list(changes)[:3]}
    settings |= {"truth.typical_bid": 0.4, "attacker.strategic": 1}
    run = cipsim.run(grants.synthetic(12, **settings), mechanism)
    for step in range(len(run.steps_done) + 1):
        asked = {"changes": changes | {"attacker": True}, "mechanism": mechanism, "step": step}
        seen = view(grants.synthetic(12), **asked)
        assert "β" not in json.dumps(seen, ensure_ascii=False)
    assert shown(seen)["coverage"] == percent(run.coverage)
    assert [row["why"] for row in seen["owners"]["rows"]] == run.infrastructures["reason"].tolist()


@pytest.mark.parametrize(("acts_as", "is_in_file"), [([3, 1], True), ([2, 1], False)])
def test_a_false_bid_is_downloaded_or_said_to_be_left_out(acts_as, is_in_file):
    asked = choices(mechanism="tariff", owner=2, acts_as=acts_as, bid_factor=0.5)
    file = Dashboard(first_setting(), "").download(asked)
    assert ("factor = 0.5" in file["text"], not file["warning"]) == (is_in_file, is_in_file)


def test_a_comparison_says_who_pays_at_what_price():
    note = view(synthetic(20, 30), mechanism="triage", beside="tariff")["prices"]
    assert all(name in note for name in ("tariff", "equal", "ranked"))
    assert "triage" not in note


def test_both_shares_can_pass_the_scenarios_own():
    for changes in (
        {"least_share": 0.7, "most_share": 0.8},
        {"least_share": 0.1, "most_share": 0.2},
    ):
        controls = view(grants.listed(), changes=changes)["controls"]
        assert {key: controls[key]["value"] for key in changes} == changes


def test_another_kind_of_liar_takes_over_the_share_and_leaves_other_behaviours():
    base = synthetic(behaviours={"overstate": 0.2, "greedy": 0.1, "refuse": 0.1})
    seen = view(base, changes={"liar_kind": "understate"})
    behaviours = sorted(row["cells"][1] for row in seen["owners"]["rows"])
    assert behaviours == ["refuse"] + ["truthful"] * 6 + ["understate"] * 3


def test_the_kind_of_liar_is_kept_while_there_are_none():
    seen = view(synthetic(), changes={"liar_kind": "greedy"})
    assert seen["controls"]["liar_kind"]["value"] == "greedy"


def test_the_story_of_the_mistaken_center():
    lines = [view(mistaken_center(), step=step)["timeline"] for step in range(10)]
    assert [line["phase"] for line in lines] == [
        None, "declaration", "request", *["solve", "offer", "accept"] * 2, "sign"
    ]  # fmt: skip
    assert all(amount in lines[3]["story"] for amount in ("20", "115.86", "364.14"))
    assert "1 picks another contract. These picks would cost more" in lines[5]["story"]
    assert lines[8]["story"].endswith("All accept.")


@pytest.mark.parametrize("mechanism", MECHANISMS)
@pytest.mark.parametrize("budget", [500, 1])
def test_every_step_shows_the_models_numbers(mechanism, budget):
    scenario = mistaken_center(budget=budget)
    model, step = cipsim.NegotiationModel(scenario, mechanism), 0
    while model.running:
        model.step()
        seen = view(scenario, mechanism=mechanism, step=(step := step + 1))
        assert shown(seen) == expected(model.snapshot().measures())
        assert seen["timeline"]["phase"] == model.phase
    assert seen["timeline"]["steps"] == step


@pytest.mark.parametrize(
    ("row", "acts_as", "mechanism", "verdict", "words"),
    [
        (2, [2, 1], "contract", "paid", "gains 90."),  # 720 instead of 630
        (0, [3, 1], "contract", "failed", "loses 560."),  # 220 at −2.5 each, instead of 10
        (2, [3, 4], "contract", "failed", "gains nothing"),
        (2, [2, 1], "posted", "failed", "fails"),
        (2, [3, 1], "contract", "truth", "tells the truth"),
    ],
)
def test_whether_a_lie_paid(row, acts_as, mechanism, verdict, words):
    lie = verdict_on(first_setting(), owner=row, acts_as=acts_as, mechanism=mechanism, step=0)
    assert lie["verdict"] == verdict
    assert words in lie["sentence"]


def test_a_lie_that_takes_anothers_protection_says_so():
    scenario = first_setting().with_settings({"budget": 210})  # 35, 70, 105; then 92, 47, 71
    lie = verdict_on(scenario, owner=0, acts_as=[3, 4], mechanism="claims")
    assert "It costs 2 other owners protection." in lie["sentence"]


def test_the_best_lie_is_the_worked_examples():
    dashboard = Dashboard(first_setting(), "")
    answers = [dashboard.best_lie(choices(owner=row)) for row in range(3)]
    assert [answer.get("acts_as") for answer in answers] == [None, None, (2, 1)]
    assert verdict_on(first_setting(), owner=2, acts_as=[2, 1])["rows"][1][2] == "720"


def test_a_lie_goes_with_its_owner():
    seen = view(synthetic(), owner=9, acts_as=[1, 1], changes={"size": 4})
    assert (seen["owner"], seen["acts_as"]) == (0, None)


@pytest.mark.parametrize("source", ["population", "list", "roster"])
@pytest.mark.parametrize("mechanism", ["contract", "posted", "claims"])
@pytest.mark.parametrize("acts_as", [None, [1, 3]])
def test_the_download_gives_the_numbers_shown(
    source, mechanism, acts_as, roster, cli, tmp_path, monkeypatch
):
    noisy = {"noisy": {"share": 0.34, "rationality": 0.5}}
    listed = mistaken_center(behaviours=noisy).with_settings(
        {"infrastructure.1.behaviour": {"name": "mimic", "acts_as": [2, 2]}}
    )
    scenario = {"population": synthetic(behaviours=noisy), "list": listed, "roster": roster}[source]
    dashboard = Dashboard(scenario, "")
    asked = choices(
        changes={"beta": 0.45, "liars": 0.2}, mechanism=mechanism, seed=5, owner=2, acts_as=acts_as
    )
    file = dashboard.download(asked)
    (elsewhere := tmp_path / "downloads").mkdir()
    monkeypatch.chdir(elsewhere)
    (elsewhere / file["name"]).write_text(file["text"], encoding="utf-8")
    command = shlex.split(file["text"].splitlines()[1])
    assert command[:2] == ["#", "cipsim"]
    run, seen = cli(*command[2:], "--json").json(), dashboard.view(asked)
    assert shown(seen) == expected(run)
    assert [(row["cells"][1], row["cells"][5]) for row in seen["owners"]["rows"]] == [
        (one["behaviour"], number(one["utility"])) for one in run["infrastructures"]
    ]


def test_controls_that_do_not_apply_are_off_with_the_reason(roster):
    def off(scenario):
        controls = view(scenario)["controls"]
        return {key: one["note"] for key, one in controls.items() if one.get("disabled")}

    assert off(synthetic()) == {}
    assert off(roster).keys() == {"size"}
    assert off(first_setting()).keys() == {"size", "accuracy"}
    named = {f"infrastructure.{i}.behaviour": "greedy" for i in (1, 2, 3)}
    assert "names every owner's behaviour" in off(first_setting().with_settings(named))["liars"]
    with pytest.raises(cipsim.InputError, match="size: The roster fixes"):
        view(roster, changes={"size": 3})


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"changes": {"beta": 0.9}}, "Keep beta below 0.666"),
        ({"changes": {"size": 0}}, "Give at least 1"),
        ({"changes": {"size": limits.DASHBOARD_OWNERS + 1}}, "dashboard's limit"),
        ({"changes": {"liars": 2}}, "not a share"),
        ({"mechanism": "spot_check", "changes": {"inspections": True, "rate": 1.5}}, "rate: "),
        ({"changes": {"inspections": True, "cost": -1}}, "inspection.cost: "),
        ({"changes": {"exclusion": "size"}}, "exclusion: "),
        ({"mechanism": "contrct"}, "Did you mean 'contract'"),
        ({"seed": -1}, "not a seed"),
        ({"acts_as": [4, 1]}, "there is no type"),
        ({"upload": {"name": "a.toml", "text": "beta = "}}, "a.toml: line 1"),
    ],
)
def test_bad_choices_get_their_message(fields, message):
    with pytest.raises(cipsim.InputError, match=message):
        view(synthetic(), **fields)


@pytest.mark.parametrize("size", [50_001, 10**10])
def test_a_huge_size_is_told_the_dashboards_limit(size):
    with pytest.raises(cipsim.InputError, match=r"size: .* limit of 50,000\."):
        view(synthetic(), changes={"size": size})


def test_a_huge_upload_is_told_the_dashboards_limit():
    text = synthetic(77).to_toml().replace("77", "10_000_000_000")
    with pytest.raises(cipsim.InputError, match=r"a\.toml: size: .* limit of 50,000"):
        view(synthetic(), upload={"name": "a.toml", "text": text})


def test_an_upload_cannot_name_a_file(roster):
    with pytest.raises(cipsim.InputError, match="may not make the server read a file"):
        view(synthetic(), upload={"name": "a.toml", "text": roster.to_toml()})


def test_a_long_list_is_cut_and_can_be_searched():
    scenario = synthetic(200)
    assert view(scenario)["owners"]["note"].startswith("The first 30 of 200")
    assert [row["row"] for row in view(scenario, search=" ci 199")["owners"]["rows"]] == [198]
    nothing = view(scenario, search="(")["owners"]
    assert not nothing["rows"]
    assert nothing["note"].startswith("No asset")


def test_a_search_finds_a_rating_a_kept_column_and_a_row_that_is_not_eligible(tmp_path):
    (file := tmp_path / "dams.csv").write_text(
        "Dam,State,Hazard,County\nMill,Poor,High,East\nWeir,Good,High,West\nFarm,Poor,Low,West\n"
    )
    roster = {"file": str(file), "name": "Dam", "vulnerability": "State", "accuracy": 0.8}
    scenario = cipsim.Scenario(
        budget=100,
        grant={"least_share": 0.35, "typical_bid": 0.4},
        vulnerability={"labels": ["Good", "Poor"], "risks": [1, 9], "minimums": [50, 90]},
        roster=roster | {"keep": ["County"], "where": {"Hazard": ["High"]}},
    )
    found = {text: view(scenario, search=text)["owners"] for text in ("west", "poor", "farm", "")}
    names = [[row["name"] for row in one["rows"]] for one in found.values()]
    assert names == [["Weir"], ["Mill"], [], ["Mill", "Weir"]]
    assert "Farm (Hazard must be High" in found["farm"]["note"]
    assert not found[""]["note"]


@pytest.fixture
def dams(tmp_path):
    """One dam's criticality is certain. The largest is required."""
    lines = [
        "id,state,hazard,area,people,must,x,y,true_criticality",
        "A,Unsatisfactory,High,2,50,yes,-78.1,35.2,",
        "B,Good,Low,1,5,no,-79.3,35.9,",
        "C,Fair,High,0.5,20,no,-80.2,36.1,High",
    ]
    (tmp_path / "dams.csv").write_text("\n".join(lines))
    data = keys(budget=280, exclusion="risk")
    data["vulnerability"]["labels"] = ["Good", "Fair", "Unsatisfactory"]
    data["criticality"] = {"weights": [1, 1.2], "labels": ["Low", "High"]}
    columns = {"name": "id", "vulnerability": "state", "criticality": "hazard", "scale": "area"}
    columns |= {"exposure": "people", "required": "must", "longitude": "x", "latitude": "y"}
    table = {"file": tmp_path / "dams.csv", "accuracy": 0.5}
    return cipsim.Scenario(**data, roster=table | columns)


def test_a_real_assets_rating_comes_first_and_what_was_drawn_says_so(dams):
    seen = view(dams)
    first, _, last = (row["cells"][0] for row in seen["owners"]["rows"])
    assert first.startswith("rated (Unsatisfactory, High)\ndrawn (")
    assert last.startswith("rated (Fair, High)\n")
    assert last.endswith(", High), vulnerability drawn")
    assert seen["entry"]["who"].startswith("A: rated (Unsatisfactory, High); drawn (")
    cells = dict(zip(seen["columns"][1:], seen["owners"]["rows"][0]["cells"], strict=True))
    assert (cells["Scale"], cells["Exposure"], cells["Required"]) == ("2", "50", "yes")
    assert "map" in seen["figures"]
    assert "map" not in view(synthetic())["figures"]


@pytest.mark.parametrize("mechanism", registry.names("mechanism"))
def test_each_asset_has_the_reports_reason(dams, mechanism):
    seen, run = view(dams, mechanism=mechanism, owner=1), cipsim.run(dams, mechanism)
    assert [row["why"] for row in seen["owners"]["rows"]] == reasons(run)
    assert dict(seen["entry"]["facts"])["Why"] == reasons(run)[1]
    assert seen["measures"]["worst_unprotected"]["value"] == number(run.worst_unprotected)


def test_a_download_with_a_lie_keeps_scale_exposure_and_required(dams):
    changes = {"inspections": True, "rate": 1, "cost": 2}
    asked = choices(owner=1, acts_as=[3, 2], mechanism="spot_check", changes=changes)
    dashboard = Dashboard(dams, "")
    run = cipsim.run(cipsim.Scenario(**tomllib.loads(dashboard.download(asked)["text"])))
    assert run.infrastructures["required"].tolist() == [True, False, False]
    tiles = shown(dashboard.view(asked))
    for name in ("spent", "protected_risk", "inspection_cost", "caught"):
        assert tiles[name] == number(run.measures()[name])


def test_the_warning_about_the_order_goes_when_its_remedy_is_chosen():
    unsure = {"name": "High", "p": [1, 0, 0], "q": [0.1, 0, 0, 0.9]}
    sure = {"name": "Middling", "p": [1, 0, 0], "q": [0, 1, 0, 0]}
    scenario = cipsim.Scenario(
        **keys(budget=20, infrastructure=[unsure, sure], exclusion="probability")
    )
    [warning] = view(scenario)["warnings"]
    assert "exclusion" in warning
    assert view(scenario, changes={"exclusion": "risk"})["warnings"] == []


def test_a_users_measure_has_a_tile():
    @cipsim.register
    class Served(cipsim.Measure):
        name, label, format = "served", "share served", ".0%"

        def value(self, result):
            return (result.infrastructures["resources"] > 0).mean()

    tile = view(first_setting().with_settings({"measures": ["served"]}))["measures"]["served"]
    assert (tile["label"], tile["value"]) == ("Share served", "100%")


@pytest.mark.parametrize(
    ("rate", "fine", "verdict"),
    [(0.12, 0, "paid"), (0.15, 0, "paid"), (0.19, 0, "failed"), (0.1, 900, "failed")],
)
def test_a_lie_breaks_even_at_the_deterrent_rate(rate, fine, verdict):
    """The truth earns 150. The lie earns 180 unless it is inspected, so 1/6 deters it."""
    changes = {"inspections": True, "rate": rate, "fine": fine}
    lie = verdict_on(
        first_setting(), mechanism="spot_check", changes=changes, owner=2, acts_as=[2, 1]
    )
    assert lie["verdict"] == verdict
    truthful, lying = (float(row[2]) for row in lie["rows"][2:])
    one_draw = (180 + fine) / 200
    assert (truthful, lying) == (150, pytest.approx(180 - rate * (180 + fine), abs=one_draw))


@pytest.mark.parametrize("rate", [0.1, 0.4])
def test_under_chance_the_best_lie_and_its_gain_are_the_audits(rate):
    scenario = first_setting(inspection={"cost": 0}, mechanism={"spot_check": {"rate": rate}})
    audited = cipsim.audit(scenario, "spot_check").interim.set_index("row").loc[2]
    dashboard = Dashboard(scenario, "", "spot_check")
    acts_as = dashboard.best_lie(choices(owner=2)).get("acts_as")
    assert (acts_as is not None) == (audited["gain"] > 0) == (rate < 1 / 6)
    if acts_as:
        assert audited["lie"] == f"acts as {tuple(acts_as)}"
        sentence = dashboard.verdict(choices(owner=2, acts_as=acts_as))["sentence"]
        assert f"gains {number(audited['gain'])} " in sentence


def test_a_hidden_control_sets_nothing():
    changes = {"inspections": False, "rate": 0.5, "fine": 10}
    seen = view(first_setting(), mechanism="spot_check", changes=changes)
    assert not seen["controls"].keys() & {"rate", "fine"}
    assert shown(seen) == expected(cipsim.run(first_setting(), "spot_check").measures())


def test_a_long_seed_is_not_rounded():
    seed = 2**64 + 1
    seen = view(synthetic(), seed=str(seed))
    assert shown(seen) == expected(cipsim.run(synthetic(), seed=seed).measures())
    assert seen["controls"]["seed"]["value"] == str(seed)


@pytest.mark.parametrize("name", FIGURES)
def test_figures_follow_the_step(name, dams):
    dashboard = Dashboard(
        {"map": dams, "cost_shares": grants.listed()}.get(name, mistaken_center()),
        "",
        "tariff" if name == "beta_estimates" else None,
    )
    first, last = (dashboard.figure(choices(step=step), name)["svg"] for step in (0, None))
    assert first.startswith("<svg")
    assert first != last
