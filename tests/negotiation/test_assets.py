"""Scale, exposure, risks, required infrastructures and the order of exclusion."""

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import registry
from tests.literal import Literal
from tests.scenarios import THETA, certain, first_setting, keys, random_assets, synthetic


def with_each(scenario, **columns):
    return scenario.with_settings(
        {
            f"infrastructure.{row}.{key}": value
            for key, values in columns.items()
            for row, value in enumerate(values, start=1)
        }
    )


def resources(scenario, mechanism):
    return cipsim.run(scenario, mechanism).infrastructures["resources"].tolist()


@pytest.mark.parametrize("constraints", ["robust", "full", "local", "relaxed"])
def test_the_menu_is_the_optimum_of_the_literal_program_with_scales(constraints):
    short = 0
    for seed in range(25):
        scenario = random_assets(seed, exclusion=["risk", "probability", "likeliest"][seed % 3])
        literal, solution = Literal(scenario), cipsim.solve(scenario, constraints)
        rows = literal.admit(range(scenario.size), "robust" if constraints == "robust" else "full")
        assert solution.infrastructures.query("status == 'admitted'").index.tolist() == rows
        short += len(rows) < scenario.size
        if rows:
            assert solution.objective == pytest.approx(-literal.program(rows, constraints).fun)
            assert solution.infrastructures["resources"].sum() == pytest.approx(scenario.budget)
            assert solution.menu["meant_for"].sum() == len(rows)
    assert 3 < short < 22


@pytest.mark.parametrize("mechanism", registry.names("mechanism"))
def test_units_of_scale_and_exposure_do_not_matter(mechanism):
    for seed in range(6):
        scenario = random_assets(seed, exclusion="risk", behaviours={"overstate": 0.3})
        inventory, unit = scenario.inventory, [1e-6, 4047.0][seed % 2]
        other = with_each(
            scenario, scale=inventory.scale * unit, exposure=inventory.exposure * 365
        ).with_settings({"vulnerability.minimums": np.divide(scenario.parameters.minimums, unit)})
        plain, scaled = cipsim.run(scenario, mechanism, seed), cipsim.run(other, mechanism, seed)
        assert scaled.outcome.resources == pytest.approx(plain.outcome.resources, rel=1e-6)
        assert scaled.coverage == pytest.approx(plain.coverage)
        assert scaled.protected_risk == pytest.approx(365 * plain.protected_risk)
        assert plain.spent <= scenario.budget * (1 + 1e-8)


def test_benchmarks_by_hand():
    scenario = with_each(first_setting(), scale=[5, 2, 1])
    assert resources(scenario, "equal") == pytest.approx([500 / 3] * 3)
    for mechanism in ("proportional", "claims"):
        assert resources(scenario, mechanism) == pytest.approx(np.array([5, 4, 3]) * 500 / 12)
    assert resources(scenario, "informed") == pytest.approx([100, 120, 280])
    twins = with_each(certain([(3, 1), (3, 1)], 700), scale=[1, 3])
    assert resources(twins, "informed") == pytest.approx([175, 525])


def test_risk_measures_by_hand():
    scenario = with_each(
        certain([(1, 1), (2, 2), (3, 1)], 150), exposure=[10, 3, 0.5], scale=[2, 1, 1]
    )
    result = cipsim.run(scenario.with_settings({"vulnerability.risks": [1, 5, 25]}), "equal")
    assert result.infrastructures["risk"].tolist() == pytest.approx([10, 16.5, 12.5])
    assert result.infrastructures["protected"].tolist() == [True, False, False]
    assert (result.protected_risk, result.worst_unprotected) == pytest.approx((10, 16.5))
    assert result.coverage == pytest.approx(10 / 39)
    assert cipsim.run(first_setting()).worst_unprotected == 0


def test_ranked_passes_over_what_does_not_fit_and_keeps_the_rest():
    scenario = certain([(1, 1), (3, 1), (3, 2), (2, 1)], 130)
    assert resources(scenario, "ranked") == [20, 0, 100, 0]
    assert resources(with_each(scenario, required=[False] * 3 + [True]), "ranked") == [20, 0, 0, 60]
    why = cipsim.run(scenario, "ranked").picks["why"]
    assert "number 2 of 4" in why[1]
    assert "needs 100, and only 30 was left" in why[1]


def roster_scenario(tmp_path, lines, **changes):
    (tmp_path / "a.csv").write_text("\n".join(["ID,Condition,Hazard,Score", *lines]))
    roster = {"file": str(tmp_path / "a.csv"), "name": "ID", "accuracy": 0.8, "true_accuracy": 1}
    roster |= {"vulnerability": "Condition", "criticality": "Hazard", "keep": ["Score"]}
    data = keys(budget=150, roster=roster)
    data["vulnerability"]["labels"] = ["Good", "Fair", "Poor"]
    data["criticality"] = {"weights": [1, 1.15, 1.3], "labels": ["Low", "Medium", "High"]}
    data["criticality"]["shares"] = [0.333, 0.167, 0.5]
    return cipsim.Scenario(**data).with_settings(changes)


def test_ranked_by_a_kept_column(tmp_path):
    lines = ["A,Poor,High,9", "B,Poor,Low,10", "C,Good,Low,", "D,Good,Low,-3", "E,Good,Low,0"]
    scenario = roster_scenario(tmp_path, lines, **{"mechanism.ranked.score": "score"})
    result = cipsim.run(scenario, "ranked")
    assert result.infrastructures["resources"].tolist() == [0, 100, 0, 20, 20]
    assert result.infrastructures["Score"].tolist() == ["9", "10", "", "-3", "0"]
    with pytest.raises(cipsim.InputError, match=r"'Scores' is not a kept column.*roster\.keep"):
        cipsim.run(scenario.with_settings({"mechanism.ranked.score": "Scores"}), "ranked")
    for cells, funded in ((['"9,5"', '"10,25"'], 1), (['"1,200.5"', "999"], 0)):
        lines = [f"A{row},Poor,High,{cell}" for row, cell in enumerate(cells)]
        local = roster_scenario(tmp_path, lines, **{"mechanism.ranked.score": "Score"})
        assert cipsim.run(local, "ranked").outcome.resources[funded] == 100
    lines = ['A,Poor,High,"1,200"', "B,Poor,High,999"]
    unsure = roster_scenario(tmp_path, lines, **{"mechanism.ranked.score": "Score"})
    with pytest.raises(cipsim.InputError, match="decimals or thousands"):
        cipsim.run(unsure, "ranked")
    wordy = roster_scenario(tmp_path, ["A,Poor,High,high"], **{"mechanism.ranked.score": "Score"})
    with pytest.raises(cipsim.InputError, match=r"'high'.*not a number"):
        cipsim.run(wordy, "ranked")


def test_the_papers_order_warns_when_it_passes_over_a_more_critical_one(tmp_path):
    scenario = roster_scenario(tmp_path, ["H1,Poor,High,", "M1,Poor,Medium,", "L1,Poor,Low,"])
    scenario = scenario.with_settings({"exclusion": "probability"})
    for result in (cipsim.run(scenario), cipsim.run(scenario, "posted"), cipsim.solve(scenario)):
        assert (result.infrastructures["resources"] > 0).tolist() == [False, True, False]
        [warning] = result.warnings
        assert "'H1' (High) is left out, and 'M1' (Medium) is served" in warning
        assert 'exclusion = "likeliest"' in warning
    warnings = cipsim.compare(scenario, 3, mechanisms=["contract", "ranked"]).warnings
    assert "Under contract (3 of 3 runs), the order" in warnings[0]
    mended = cipsim.run(scenario.with_settings({"exclusion": "risk"}))
    assert (mended.infrastructures["resources"] > 0).tolist() == [True, False, False]
    assert (mended.warnings, mended.to_dict()["order"]) == ((), "risk")
    assert cipsim.run(scenario, "equal").to_dict()["order"] is None


@pytest.mark.parametrize("mechanism", ["contract", "posted", "informed", "ranked", "spot_check"])
@pytest.mark.parametrize("exclusion", ["probability", "expected", "risk"])
def test_required_ones_go_last_and_the_least_budget_serves_them(mechanism, exclusion):
    scenario = certain([(3, 4), (2, 1), (1, 1)], 130, exclusion=exclusion)
    scenario = with_each(scenario, required=[False, True, True], scale=[1, 1, 4])
    result = cipsim.run(scenario, mechanism)
    [name] = result.to_dict()["unserved_required"]
    assert not result.infrastructures["protected"][0]
    assert result.required_budget == 140
    assert any(name in warning and "is 140." in warning for warning in result.warnings)
    enough = cipsim.run(scenario.with_settings({"budget": 140}), mechanism)
    assert enough.infrastructures["resources"].tolist() == pytest.approx([0, 60, 80])
    assert cipsim.solve(scenario).to_dict()["required_budget"] == pytest.approx(140)


def test_costly_incentives_are_named_as_the_cause():
    def warnings(beta, mechanism):
        return " ".join(
            cipsim.run(certain([(1, 1), (2, 1), (3, 1)], 190, beta=beta), mechanism).warnings
        )

    for mechanism in ("contract", "posted"):
        assert "Incentive constraints make the least menu cost" in warnings(0.6, mechanism)
        assert "Incentive" not in warnings(0.5, mechanism)


def test_plug_ins_read_the_facts():
    seen = {}

    class Reader(cipsim.Mechanism):
        def solve(self, requests):
            facts = self.programme
            seen["center"] = [
                facts.scale[1],
                facts.exposure[1],
                facts.required[1],
                facts.operators[1],
            ]
            assert facts.expected_risk[1] == pytest.approx(3 * 6 * THETA[0])
            return cipsim.SharedMenu([1], {2: 60}, [2])

    class Speaker(cipsim.Behaviour):
        def pick(self, owner, offer):
            seen["owner"] = [owner.scale, owner.exposure, owner.required, owner.operator]
            assert (offer.menu, offer.utility((2, 1), 2)) == ({2: 120}, 120)
            return 2

    facts = {"scale": 2, "exposure": 3, "required": True, "operator": "Port Ltd"}
    scenario = first_setting().with_settings({f"infrastructure.2.{k}": v for k, v in facts.items()})
    model = cipsim.NegotiationModel(scenario, Reader)
    model.owners[1].behaviour = Speaker()
    assert model.result().spent == 120
    assert seen["center"] == seen["owner"] == list(facts.values())


def test_synthetic_owners_are_dealt_to_operators_in_turn():
    scenario = synthetic(5).with_settings({"population.operators": 2})
    assert [name[-1] for name in cipsim.run(scenario).infrastructures["operator"]] == list("12121")


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"infrastructure.1.scale": 0}, "infrastructure.1.scale: 0 is not positive"),
        ({"infrastructure.2.exposure": -1}, "exposure: -1 is negative"),
        ({"infrastructure.2.required": "yes"}, "not true or false"),
        ({"vulnerability.risks": [1, 3, 2]}, "never decrease"),
        ({"criticality.risks": [1, 2]}, "2 for 4 levels"),
        ({"criticality.risks": [0] * 4}, "total risk is 0"),
        ({"criticality.risks": [0, 1, 1, 1]}, "total risk is 0"),
        ({f"infrastructure.{row}.exposure": 0 for row in (1, 2, 3)}, "total risk is 0"),
    ],
)
def test_bad_facts_are_refused(settings, cause):
    with pytest.raises(cipsim.InputError, match=cause):
        first_setting().with_settings(settings)


def test_a_type_that_nobody_has_does_not_widen_ties():
    wide = {"weights": [1e-6, 2e-6, 1e6], "rates": [3, 6, 9], "minimums": [20, 60, 100]}
    listed = [{"name": "A", "p": [0, 1, 0], "q": [1], "true_vulnerability": 1}]
    data = keys(budget=500, valuation=2e6, max_rounds=1, infrastructure=listed)
    data |= {"vulnerability": wide, "criticality": {"weights": [1]}}
    owner = cipsim.run(cipsim.Scenario(**data)).infrastructures.iloc[0]
    assert (owner["status"], owner["utility"]) == ("refused", 0)
