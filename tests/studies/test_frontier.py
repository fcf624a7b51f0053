import json

import numpy as np
import pytest
from scipy.optimize import minimize

import cipsim
from cipsim.theory.lotteries import LotteryProgram
from cipsim.views.documents import document_of
from tests.literal_bound import literal_bound
from tests.scenarios import certain, keys, random_scenario, synthetic


def three(*facts, risks=(1, 2, 3), **changes):
    """The worked example: three CIs about which nothing is known."""
    listed = [{"name": name, "p": [1 / 3] * 3, "q": [0.25] * 4} for name in "ABC"]
    for one, fact in zip(listed, facts, strict=False):
        one |= fact
    given = keys(budget=150, infrastructure=listed) | changes
    given["vulnerability"]["risks"] = list(risks)
    return cipsim.Scenario(**given)


def quick(scenario, replicates=1, mechanisms=("equal",), **options):
    return cipsim.frontier(scenario, replicates, mechanisms=mechanisms, **options)


def with_real_assets(seed):
    """Random scales, exposures, risks and known types, and for odd seeds inspections."""
    rng, given = np.random.default_rng(seed), random_scenario(seed, 4, 3).to_dict()
    for axis in ("vulnerability", "criticality"):
        given[axis]["risks"] = np.cumsum(rng.uniform(0.1, 9, len(given[axis]["weights"])))
    for one in given["infrastructure"]:
        one |= {"scale": rng.choice([0.2, 1, 3.5]), "exposure": rng.choice([0.5, 1, 40])}
        if rng.random() < 0.2:
            one["true_vulnerability"] = 1
    if seed % 2:
        terms = {"cost": [0, 2, 30], "fine": [0, 50, 5000], "detection": [0.4, 1]}
        given["inspection"] = {key: float(rng.choice(values)) for key, values in terms.items()}
    return given | {"budget": given["budget"] * rng.uniform(0.02, 0.4)}


@pytest.mark.parametrize(
    ("scenario", "bound", "first_best", "total"),
    [
        (three(), 5.9320, 5.9850, 6.9),
        (three(beta=0.1), 5.1385, 5.9850, 6.9),
        (three({"scale": 2}, {"exposure": 3}), 9.8517, 9.9333, 11.5),
        (three(risks=[1, 5, 25]), 33.6250, 33.6667, 35.65),
        (three(beta=0.1, inspection={"cost": 5}), 5.8168, 5.9850, 6.9),
        (three(beta=0.1, inspection={"cost": 5, "fine": 200}), 5.8864, 5.9850, 6.9),
        (
            three(beta=0.1, inspection={"cost": 5, "fine": 200, "detection": 0.5}),
            5.8209,
            5.985,
            6.9,
        ),
        (three(beta=0.1, inspection={"cost": 5, "fine": 1e30}), 5.9850, 5.9850, 6.9),
    ],
)
def test_worked_examples(scenario, bound, first_best, total):
    found = quick(scenario).to_dict()
    expected = pytest.approx([bound, first_best, total], abs=5e-5)
    assert [found["bound"], found["first_best"], found["total_risk"]] == expected
    if scenario.inspection:
        assert found["bound_without_inspections"] == pytest.approx(5.1385, abs=5e-5)


@pytest.mark.parametrize("seed", range(30))
def test_the_bound_is_the_literal_programs_optimum(seed):
    scenario = cipsim.Scenario(**with_real_assets(seed))
    found = quick(scenario)
    assert found.bound == pytest.approx(literal_bound(scenario), rel=1e-6)
    assert found.first_best == pytest.approx(literal_bound(scenario, incentives=False), rel=1e-6)


def test_a_synthetic_bound_averages_the_replicates_and_uses_the_true_accuracy():
    scenario = synthetic(3, 30, beta=0.1).with_settings({"population.true_accuracy": 0.5})
    found = quick(scenario, 3)
    each = [literal_bound(scenario, int(seed)) for seed in found.runs["seed"]]
    assert found.runs["bound"].tolist() == pytest.approx(each, rel=1e-6)
    assert found.bound == pytest.approx(np.mean(each), rel=1e-6)
    assert found.bound == pytest.approx(quick(synthetic(3, 30, 0.5, beta=0.1), 3).bound)


@pytest.mark.parametrize(
    ("money", "size", "stake"), [(1e-9, 1, 1), (1e9, 1e-6, 1e9), (1, 1e7, 1e-9)]
)
def test_units_do_not_matter(money, size, stake):
    facts = {"scale": 2, "exposure": 1}, {"scale": 0.5, "exposure": 3}, {"scale": 1, "exposure": 1}
    scenario = three(*facts, beta=0.1, inspection={"cost": 5, "fine": 20})
    given, changed = scenario.to_dict(), scenario.to_dict()
    changed["budget"] *= money
    for key in ("cost", "fine"):
        changed["inspection"][key] *= money / size
    minimums = changed["vulnerability"]["minimums"]
    changed["vulnerability"]["minimums"] = [minimum * money / size for minimum in minimums]
    for one in changed["infrastructure"]:
        one |= {"scale": one["scale"] * size, "exposure": one["exposure"] * stake}
    before, after = (quick(cipsim.Scenario(**one), 20, ["optimal"]) for one in (given, changed))
    assert after.bound == pytest.approx(before.bound * stake, rel=1e-9)
    assert 0 < before.runs["coverage"].mean() < 1
    assert after.runs["coverage"].tolist() == pytest.approx(before.runs["coverage"].tolist())


def test_shares_come_from_compares_runs():
    scenario, names = synthetic(20, 30), ["contract", "posted", "equal"]
    found = quick(scenario, 12, names, seed=4)
    runs = cipsim.compare(scenario, 12, mechanisms=names, seed=4).runs
    for name, own in runs.groupby("mechanism"):
        share = found.to_dict()["mechanisms"][name]["share"]
        ours = found.runs[found.runs["mechanism"] == name]
        assert ours["protected_risk"].tolist() == own["protected_risk"].tolist()
        assert share["low"] < own["protected_risk"].mean() / found.bound < share["high"]


def test_a_share_estimates_the_expected_risk_over_the_bound():
    # 50 each protects level 1 only, which holds a sixth of the expected risk.
    share = quick(three(), 400).mechanisms["equal"]["share"]
    assert share["low"] < 6.9 / 6 / 5.9320 < share["high"] < share["low"] + 0.05
    whole = quick(three(budget=300), 3).mechanisms["equal"]["share"]
    assert list(whole.values()) == pytest.approx([1, 1, 1])


class Believer(cipsim.Mechanism):
    """A user's class that believes every claim."""

    name = "believer"

    def solve(self, requests):
        rows, minimums = requests.rows, np.array(self.programme.parameters.minimums)
        amounts = minimums[requests.claims[rows, 0] - 1]
        gravest_first = np.argsort(-amounts)
        rows, amounts = rows[gravest_first], amounts[gravest_first]
        fits = amounts.cumsum() <= self.programme.budget
        return cipsim.Assignment(rows[fits], amounts[fits])


def test_who_may_pass_goes_by_facts_and_the_others_do_not_pass():
    scenario = synthetic(300, 30, 0.4, beta=0.1)
    names = ["contract", "posted", "equal", "ranked", "informed", "optimal", "spot_check", Believer]
    found = quick(scenario, 10, names).mechanisms
    why = {name: one["why"] for name, one in found.items() if one["may_pass"]}
    assert why.keys() == {"contract", "informed", "spot_check", "believer"}
    assert "true types" in why["informed"]
    assert "no choice to refuse" in why["believer"]
    assert "no choice" not in why["spot_check"]
    assert found["believer"]["share"]["low"] > 1
    assert all(one["share"]["low"] < 1 for name, one in found.items() if name not in why)

    noisy = quick(synthetic(behaviours={"greedy": 0.5}), 1, ["posted", "equal"]).mechanisms
    assert [one["may_pass"] for one in noisy.values()] == [True, False]


@pytest.mark.parametrize("seed", range(8))
def test_the_lead_agrees_with_the_table(seed):
    names = ["informed", "equal", "posted", "optimal"]
    scenario = random_scenario(seed, most_levels=3, behaviours={"overstate": seed % 2 / 2})
    found = quick(scenario, 3, names)
    bound, *sentences = document_of(found).finding.split(". Of ")
    printed = float(bound.split()[-4].rstrip("%")) / 100
    assert printed == pytest.approx(found.bound / found.total_risk, abs=0.001)

    usable = found.summary.set_index("mechanism").drop("informed")
    held = usable[~usable["may_pass"]]
    is_passed = held["share_mean"].max() < usable["share_mean"].max() - 1e-9
    for sentence, rows in zip(sentences, [usable, held][: 1 + is_passed], strict=True):
        best = rows.index[rows["share_mean"] > rows["share_mean"].max() - 1e-9]
        assert {name for name in names if name in sentence} == {*best}


def test_budgets_give_what_each_budget_gives_alone():
    found = quick(synthetic(8, 30), 5, ["posted"], budgets=True)
    assert found.ceilings["bound"].iloc[-1] >= 0.99
    assert 240 in found.budgets["budget"].tolist()
    row = found.budgets.iloc[4]
    alone = quick(synthetic(8, row["budget"] / 8), 5, ["posted"])
    assert row["coverage_mean"] == alone.mechanisms["posted"]["coverage"]["mean"]
    assert row["share_mean"] == pytest.approx(alone.mechanisms["posted"]["share"]["mean"])
    ceiling = found.ceilings.set_index("budget").loc[row["budget"]]
    assert ceiling["bound"] == pytest.approx(alone.bound / alone.total_risk)


class Miser(cipsim.Mechanism):
    name = "miser"
    reads_claims = False

    def solve(self, requests):
        return cipsim.Assignment(requests.rows[:1], min(self.programme.budget, 20))


def test_the_least_budget_for_a_target():
    # Risks of 1, 6 and 15 cost 20, 60 and 100. The bound may buy the last and 80% of the second.
    scenario = certain([(1, 1), (2, 1), (3, 1)], 50)
    found = quick(scenario, 1, ["equal", "informed", Miser], target=0.9)
    assert found.target["bound"] == found.target["first_best"] == 148
    least = {name: one["least_budget"] for name, one in found.mechanisms.items()}
    assert least == {"equal": 300, "informed": 160, "miser": None}
    assert ["miser", "never"] in document_of(found).sections[1].blocks[0].rows
    assert quick(scenario, target=1).target["bound"] == 180


def test_a_target_is_met_at_its_budget_and_missed_just_below():
    found = quick(synthetic(10), 8, ["contract"], target=0.8)
    least = found.mechanisms["contract"]["least_budget"]
    below, at = quick(synthetic(10), 8, ["contract"], budgets=[least - 0.1, least]).budgets.iloc
    assert below["coverage_mean"] < 0.8 <= at["coverage_mean"]
    there = quick(synthetic(10, found.target["bound"] / 10), 8)
    assert there.bound / there.total_risk == pytest.approx(0.8, abs=1e-6)


def test_limits_refuse_before_anything_is_solved(monkeypatch):
    monkeypatch.delattr(LotteryProgram, "corners")
    rng = np.random.default_rng(0)
    listed = [{"name": str(i), "p": rng.dirichlet([1] * 3), "q": [0.25] * 4} for i in range(1001)]
    many_beliefs = cipsim.Scenario(**keys(budget=100, infrastructure=listed))
    many_levels = synthetic(criticality={"weights": np.linspace(1, 1.3, 17)})
    for scenario, cause in [(many_beliefs, "1,001 distinct beliefs"), (many_levels, "51 types")]:
        with pytest.raises(cipsim.InputError, match=cause):
            quick(scenario)
        with pytest.raises(cipsim.InputError, match=cause):
            cipsim.run(scenario, "optimal")


@pytest.mark.parametrize(
    "options",
    [{"target": 90}, {"target": 0}, {"target": np.nan}, {"budgets": [0]}, {"budgets": "all"}],
)
def test_bad_options(options):
    with pytest.raises(cipsim.InputError, match=f"^{next(iter(options))}: "):
        quick(three(), **options)


def test_the_command_its_folder_and_its_report(cli, tmp_path):
    arguments = ["frontier", "--replicates", "3", "--mechanism", "posted", "--mechanism", "claims"]
    arguments += ["--set", "inspection.cost=5", "--set", "beta=0.1", "--target", "0.9", "--budgets"]
    printed = json.loads(cli(*arguments, "--json", "--out", str(tmp_path / "out")).out)
    assert printed["bound_without_inspections"] < printed["bound"] < printed["first_best"]
    assert printed["mechanisms"]["posted"]["share"].keys() == {"mean", "low", "high"}

    stored = cipsim.load_results(tmp_path / "out")
    assert stored.to_dict() == printed
    document = document_of(stored)
    assert document.summary[0].name == "frontier"
    added = 100 * (printed["bound"] - printed["bound_without_inspections"]) / printed["total_risk"]
    assert f"Inspections add {added:.2f} points" in document.summary[2]
    assert cli("report", str(tmp_path / "out")).status == 0
    page = (tmp_path / "out" / "report.html").read_text("utf-8")
    assert "--budgets" in page
    assert "--target" in page


@pytest.mark.parametrize(("name", "coverage"), [("dams_risk", 0.741), ("bridges_risk", 0.491)])
def test_real_inventories(inventories, name, coverage):
    found = quick(cipsim.load_scenario(inventories / f"{name}.toml"), 3, ["optimal"])
    assert found.bound / found.total_risk == pytest.approx(coverage, abs=6e-4)
    assert found.mechanisms["optimal"]["coverage"]["mean"] > 0.95 * coverage


NOT_THE_PAPERS = [
    {"beta_spread": 0.3},
    {"curvature": 0.8},
    {"truth": {"beta": 0.4}},
    {"protection": {"curve": "linear"}},
    {"truth": {"protection": {"curve": "exponential"}}},
]


@pytest.mark.parametrize("changes", NOT_THE_PAPERS)
def test_elsewhere_there_is_no_bound_and_shares_are_of_the_first_best(changes, tmp_path):
    scenario = certain([(1, 1), (2, 1), (3, 1)], 150, inspection={"cost": 5}, **changes)
    found = quick(scenario, 1, ["oracle", "contract"], budgets=True, target=0.9)
    assert found.bound is found.bound_without_inspections is found.target["bound"] is None
    for one in found.mechanisms.values():
        assert one["share"]["mean"] == pytest.approx(
            one["protected_risk"]["mean"] / found.first_best
        )
        assert not one["may_pass"]
    assert found.budgets["share_mean"].max() <= 1 + 1e-9
    cipsim.save(found, tmp_path)
    assert "Shares of the first best" in cipsim.report(tmp_path).read_text("utf-8")


def test_a_curve_that_the_center_wrongly_assumes_leaves_the_bound():
    scenario = three(protection={"curve": "linear"}, truth={"protection": {"curve": "step"}})
    assert quick(scenario).bound == quick(three()).bound


@pytest.mark.parametrize("seed", range(6))
def test_the_first_best_on_the_exponential_curve_is_a_general_optimisers(seed):
    """Each asset and type has an amount of its own, and the budget holds on average."""
    at_minimum = [0.9, 0.3][seed % 2]
    curve = {"protection": {"curve": "exponential", "at_minimum": at_minimum}}
    scenario = cipsim.Scenario(**with_real_assets(seed) | {"truth": curve})
    drawn, given = scenario.draw(0), scenario.parameters
    chances = np.array(
        [np.outer(*pair).ravel() for pair in zip(drawn.true_p, drawn.true_q, strict=True)]
    )
    needs = (chances * np.outer(drawn.scale, given.type_minimums))[chances > 0] / scenario.budget
    risks = (chances * np.outer(drawn.exposure, given.type_risks))[chances > 0]
    solved = minimize(
        lambda spent: (risks / risks.sum()) @ (1 - at_minimum) ** (spent / needs),
        needs / needs.sum(),
        method="SLSQP",
        bounds=[(0, 1)] * len(needs),
        constraints={"type": "ineq", "fun": lambda spent: 1 - spent.sum()},
        options={"ftol": 1e-10},
    )
    assert quick(scenario).first_best == pytest.approx((1 - solved.fun) * risks.sum(), rel=1e-4)


@pytest.mark.parametrize("curve", ["linear", "exponential"])
def test_with_known_types_oracle_reaches_the_first_best_on_a_curve(curve):
    scenario = certain([(1, 1), (2, 4), (3, 2)], 130, protection={"curve": curve})
    found = quick(scenario, 1, ["oracle"], target=0.99)
    assert found.mechanisms["oracle"]["share"]["mean"] == pytest.approx(1, abs=1e-3)
    assert found.mechanisms["oracle"]["least_budget"] == pytest.approx(
        found.target["first_best"], rel=0.02
    )


class Dear(cipsim.Mechanism):
    """Offers the top minimum at a price that only the top level will pay."""

    name = "dear"
    reads_claims = False

    def solve(self, requests):
        return cipsim.Visits(
            requests.rows, lambda row, left: {3: (100, 1150)} if left >= 100 else {}
        )


def test_own_prices_may_pass_the_bound_and_show_what_owners_pay():
    found = quick(certain([(1, 1), (3, 1)], 100), 1, [Dear, "equal"])
    assert "own prices" in found.mechanisms["dear"]["why"]
    shares, *notes = document_of(found).sections[0].blocks
    assert [row[shares.headers.index("owners pay")] for row in shares.rows] == ["1,150", "600"]
    assert "Under equal, each owner pays the rate of its true level" in notes[-1]


def test_every_mechanism_is_in_the_tables_and_in_a_panel_of_its_own():
    names = ["contract", "posted", "equal", "ranked", "knapsack", "optimal"]
    found = quick(synthetic(5), 1, names, budgets=[100, 300])
    [section] = [one for one in document_of(found).sections if "against budget" in one.title]
    assert {header for block in section.blocks for header in block.headers} > {*names}
    figure = cipsim.figures.frontier(found)
    assert {axes.get_title("left") for axes in figure.axes} == {*names}
    assert "optimal plays the lotteries" in figure.get_supxlabel().replace("\n", " ")
