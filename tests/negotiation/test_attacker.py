"""The attacker: its loss, its target, its agent and its place in the record."""

from collections import Counter

import pytest

import cipsim
from cipsim.negotiation.bulk import negotiate
from tests.negotiation.test_packings import three_targets
from tests.scenarios import synthetic


def attacked(strategic, budget=100):
    return three_targets(attacker={"strategic": strategic}).with_settings({"budget": budget})


@pytest.mark.parametrize(("strategic", "loss"), [(1, 100), (0, 110 / 3), (0.25, 25 + 110 / 4)])
def test_the_loss_weighs_the_greatest_open_risk_and_the_mean(strategic, loss):
    """The budget protects the asset at 400, and leaves 100 and 10 open."""
    assert cipsim.run(attacked(strategic), "oracle").attack_loss == pytest.approx(loss)


def test_without_an_attacker_there_is_no_loss_and_no_attack():
    result = cipsim.run(three_targets())
    assert not {"attack_loss", "target"} & result.to_dict().keys()
    assert "attack" not in result.steps["phase"].tolist()
    with pytest.raises(cipsim.InputError, match=r"attack_loss needs an attacker"):
        three_targets(measures=["attack_loss"])


def test_the_agent_strikes_after_the_signing():
    model = cipsim.NegotiationModel(attacked(1), "knapsack")
    while model.phase != "sign":
        model.step()
    assert model.running
    assert model.attacker.target is model.snapshot().target is None
    assert model.snapshot().infrastructures["status"][0] == "signed"
    model.step()
    assert not model.running
    assert model.attacker in model.agents
    assert model.attacker.target is model.owners[1]
    assert model.result().to_dict()["target"] == "at 100"
    for transcript in (
        model.result().transcript,
        model.datacollector.get_table_dataframe("transcript"),
    ):
        last = transcript.iloc[-1]
        assert (last["phase"], last["event"], last["name"]) == ("attack", "attacked", "at 100")


def test_it_strikes_even_if_nothing_is_signed():
    assert cipsim.run(attacked(1, budget=1), "knapsack").target == "at 400"


def test_targets_are_as_frequent_as_the_loss_assumes():
    scenario = attacked(0.4)
    equal = scenario.mechanism("equal")
    targets = Counter(negotiate(scenario, equal, seed).target for seed in range(600))
    assert [targets[f"at {risk}"] / 600 for risk in (400, 100, 10)] == pytest.approx(
        [0.6, 0.2, 0.2], abs=0.05
    )


def test_equally_open_assets_are_all_targets():
    scenario = attacked(1, budget=300)
    assert len({cipsim.run(scenario, "equal", seed).target for seed in range(20)}) == 3


@pytest.mark.parametrize("seed", range(5))
def test_its_luck_is_its_own(seed):
    plain, scenario = synthetic(12, 30), synthetic(12, 30, attacker={"strategic": 0})
    result = cipsim.run(scenario, "optimal", seed)
    assert result.infrastructures.equals(cipsim.run(plain, "optimal", seed).infrastructures)
    assert result.target == result.equal.target  # which is played without agents


def test_a_batch_can_sweep_an_attacker_that_the_scenario_lacks(tmp_path):
    experiment = {"scenario": three_targets(), "mechanisms": ["oracle"], "replicates": 1}
    found = cipsim.batch(experiment | {"grid": {"attacker.strategic": [0, 1]}}, tmp_path, workers=1)
    assert found.table("summary")["attack_loss_mean"].tolist() == pytest.approx([10 / 3, 10])
    cases = [{"attacker.strategic": 1}, {"beta": 0.4}]
    with pytest.raises(cipsim.InputError, match="only some cases have an attacker"):
        cipsim.batch(experiment | {"case": cases}, tmp_path / "cases", workers=1)


@pytest.mark.parametrize("name", ["owner_payments", "attack_loss"])
def test_a_users_measure_keeps_a_name_that_was_free_in_the_release(name):
    cipsim.register(type("Mine", (cipsim.Measure,), {"name": name, "value": lambda *_: 7}))
    assert cipsim.run(three_targets(measures=[name])).to_dict()[name] == 7
    assert cipsim.run(attacked(1), "knapsack").to_dict()[name] == {"owner_payments": 300}.get(
        name, 100
    )
