"""The schedule, the agents, and the whole negotiation against the literal rules."""

import gc
import inspect
import pickle
import weakref

import mesa
import numpy as np
import pandas as pd
import pytest

import cipsim
from tests.literal import Literal
from tests.scenarios import certain, first_setting, mistaken_center, random_scenario, synthetic


def step_until(model, phase):
    while model.phase != phase:
        model.step()


def test_a_step_is_a_phase():
    model, phases = cipsim.NegotiationModel(mistaken_center(), rng=0), []
    while model.running:
        model.step()
        phases.append(model.phase)
    assert phases == ["declaration", "request", *["solve", "offer", "accept"] * 2, "sign"]
    model.step()
    assert (model.phase, model.round) == ("sign", 2)
    assert isinstance(model, mesa.Model)
    assert len(model.agents_by_type[cipsim.Owner]) == 3
    assert len(model.agents_by_type[cipsim.ControlCenter]) == 1


def test_stepping_and_run_make_the_same_draws():
    model = cipsim.NegotiationModel(synthetic(), rng=np.int64(7))
    model.run_model()
    assert model.result().to_dict() == cipsim.run(synthetic(), seed=7).to_dict()


def test_a_behaviour_swapped_between_steps_changes_the_pick():
    def pick(swap):
        model = cipsim.NegotiationModel(first_setting())
        step_until(model, "offer")
        if swap:
            model.owners[0].behaviour = cipsim.make_behaviour("greedy")
        model.step()
        return model.snapshot().picks["pick"][0]

    assert (pick(swap=False), pick(swap=True)) == (1, 3)


def test_hidden_types_change_nothing_until_a_pick_differs():
    def center_does(**changes):
        result = cipsim.run(mistaken_center().with_settings(changes))
        return result.menus.drop(columns="picked_by").to_numpy().tolist()

    original = center_does()
    same_picks = {"infrastructure.1.true_criticality": 4, "infrastructure.3.true_criticality": 2}
    assert center_does(**same_picks) == original
    other_pick = center_does(**{"infrastructure.2.true_vulnerability": 2})
    assert other_pick[:3] == original[:3]
    assert other_pick[3:] != original[3:]


@pytest.mark.parametrize("constraints", ["robust", "full"])
def test_negotiations_follow_the_literal_rules(constraints):
    behaviours = {"noisy": {"share": 0.3, "rationality": 2}, "overstate": 0.2}
    surprises = deadlines = 0
    for seed in range(40):
        scenario = random_scenario(
            seed, 5, constraints=constraints, behaviours=behaviours, max_rounds=4
        )
        literal, result = Literal(scenario, seed), cipsim.run(scenario, seed=seed)
        owners, still_in = result.infrastructures, set(range(scenario.size))
        for number in range(1, result.rounds + 1):
            table = result.picks.query(f"round == {number} and admitted").set_index("row")
            rows = literal.admit(still_in, constraints)
            assert table.index.tolist() == rows
            if not rows:
                break
            offered = result.menus.query(f"round == {number}")
            menu = dict(zip(offered["level"] - 1, offered["resources"], strict=True))
            meant = [literal.design_type(i)[0] for i in rows]
            optimum = literal.program(rows, constraints)
            assert sum(
                literal.coefficient(i) * menu[j] for i, j in zip(rows, meant, strict=True)
            ) == pytest.approx(-optimum.fun)
            picks = [None if pick == 0 else pick - 1 for pick in table["pick"].fillna(0)]
            is_last = picks == meant or number == 4
            assert is_last == (number == result.rounds)
            deadlines += number == 4
            for i, pick, own in zip(rows, picks, meant, strict=True):
                seen = {own: menu[own]} if number == 4 else menu
                truth = owners["true_vulnerability"][i] - 1, owners["true_criticality"][i] - 1
                assert pick in (None, *seen)
                if owners["behaviour"][i] == "truthful":
                    assert pick == literal.choice(truth, seen)
                if pick is None:
                    still_in.remove(i)
                elif not is_last:
                    assert literal.learn(i, pick, menu) == table["surprise"][i]
                    surprises += table["surprise"][i]
        assert set(owners.query("status != 'refused'").index) == still_in
    assert surprises > 0
    assert deadlines > 0


def test_without_learning_a_switch_is_a_refusal():
    result = cipsim.run(mistaken_center(learning=False))
    assert result.infrastructures["status"].tolist() == ["signed", "refused", "signed"]
    assert result.infrastructures["resources"].tolist() == pytest.approx([20, 0, 480])
    assert result.beliefs["last_p1"].tolist() == pytest.approx([0.8, 0.1, 0.1])


def test_at_the_deadline_an_owner_sees_only_its_own_contract():
    result = cipsim.run(mistaken_center(max_rounds=1))
    assert result.infrastructures["level"].tolist() == [1, 2, 3]
    assert "deadline" in result.transcript["event"].tolist()


def test_what_is_refused_at_the_deadline_stays_unspent():
    scenario = first_setting(max_rounds=1).with_settings({"infrastructure.2.behaviour": "refuse"})
    assert cipsim.run(scenario).spent == pytest.approx(440)


def test_a_refusal_lets_the_excluded_back_in():
    scenario = certain([(1, 3), (2, 1), (3, 2)], 150)
    result = cipsim.run(scenario.with_settings({"infrastructure.3.behaviour": "refuse"}))
    assert result.infrastructures["status"].tolist() == ["signed", "signed", "refused"]
    assert result.infrastructures["resources"].tolist() == pytest.approx([20, 130, 0])


def test_with_nobody_left_the_run_ends_at_solve():
    result = cipsim.run(certain([(2, 1), (3, 1)], 59))
    assert result.utilities["phase"].iloc[-1] == "solve"
    assert set(result.infrastructures["status"]) == {"excluded"}
    assert (result.rounds, result.spent, result.gini, result.mismatched) == (1, 0, 0, 0)


def test_identical_owners_can_be_cut_by_row_order():
    result = cipsim.run(certain([(2, 4)] + [(2, 1)] * 5, 200, ties="row"))
    assert result.infrastructures["status"].tolist() == ["signed"] * 3 + ["excluded"] * 3
    assert result.history["tied_at_cut"].tolist() == [5]
    assert cipsim.run(certain([(2, 4)] + [(2, 1)] * 5, 60)).history["tied_at_cut"].tolist() == [0]


def test_utilities_are_logged_at_every_step_and_reach_the_datacollector():
    model = cipsim.NegotiationModel(mistaken_center())
    collector, seen = model.datacollector, []
    while model.running:
        model.step()
        seen.append((model.center.utility, model.owners[1].utility))
    second = [0, 0, 347.59, 347.59, 546.21, 360, 360, 360, 360]
    assert [owner for _, owner in seen] == pytest.approx(second, abs=0.01)
    log = model.result().utilities
    assert log.query("name == 'B'")["utility"].tolist() == [owner for _, owner in seen]
    assert collector.get_model_vars_dataframe()["cc_utility"].tolist() == [cc for cc, _ in seen]
    agents = collector.get_agent_vars_dataframe()
    assert agents.loc[(5, model.owners[1].unique_id), "utility"] == seen[4][1]
    assert agents.loc[(9, model.center.unique_id), "utility"] == seen[8][0]
    assert type(collector) is mesa.DataCollector
    transcript = model.result().transcript
    assert collector.get_table_dataframe("transcript").equals(transcript)


def test_the_transcript_tells_one_owners_story():
    transcript = cipsim.run(mistaken_center()).transcript.query("name == 'B'")
    assert transcript[["round", "event", "level"]].to_numpy().tolist() == [
        [0, "requested", 3],
        [1, "offered", 2],
        [1, "switched", 3],
        [2, "offered", 3],
        [2, "accepted", 3],
        [2, "signed", 3],
    ]


def test_a_snapshot_stays_as_it_was():
    model = cipsim.NegotiationModel(mistaken_center())
    step_until(model, "offer")
    snapshot = model.snapshot()
    model.result()
    assert snapshot.rounds == 1
    assert snapshot.picks["pick"].isna().all()
    assert snapshot.beliefs["last_p2"][1] == pytest.approx(0.8)
    assert set(snapshot.infrastructures["status"]) == {"offered"}


def test_a_finished_model_is_freed_and_its_result_pickles():
    model = cipsim.NegotiationModel(synthetic(), "posted")
    result, reference = model.result(), weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None
    assert pickle.loads(pickle.dumps(result)).to_dict() == result.to_dict()


def test_an_owner_kept_after_a_run_still_works_and_then_the_model_is_freed():
    seen = []

    @cipsim.register
    class Watched(cipsim.Behaviour):
        name = "watched"

        def request(self, owner):
            seen.append(owner)
            return owner.true_type

    result = cipsim.run(first_setting(behaviours={"watched": 1}))
    assert [owner.utility for owner in seen] == result.infrastructures["utility"].tolist()
    assert (seen[0].name, seen[0].parameters.beta) == ("CI 1", 0.5)
    assert 0 <= seen[0].draw() < 1
    reference = weakref.ref(seen[0].model)
    seen.clear()
    gc.collect()
    assert reference() is None


def test_an_agent_added_later_gets_a_number_of_its_own():
    model = cipsim.NegotiationModel(first_setting())
    mesa.Agent(model), mesa.Agent(model)
    assert [agent.unique_id for agent in model.agents] == [1, 2, 3, 4, 5, 6]
    assert model.result().cc_utility == 10720
    reference = weakref.ref(model)
    del model
    gc.collect()
    assert reference() is None


@pytest.mark.parametrize("mechanism", ["contract", "informed"])
def test_an_assigned_true_type_is_as_if_the_scenario_gave_it(mechanism):
    model = cipsim.NegotiationModel(mistaken_center(), mechanism)
    model.owners[1].true_type = (1, 4)
    given = {"infrastructure.2.true_vulnerability": 1, "infrastructure.2.true_criticality": 4}
    expected = cipsim.run(mistaken_center().with_settings(given), mechanism)
    assert model.result().to_dict() == expected.to_dict()
    with pytest.raises(cipsim.InputError, match=r"'B': true_type: \(9, 1\) is not a type"):
        model.owners[1].true_type = (9, 1)


def test_a_collector_that_the_user_assigns_is_collected():
    model = cipsim.NegotiationModel(mistaken_center())
    model.datacollector = mesa.DataCollector({"mine": lambda one: one.center.utility})
    expected = model.result().steps["cc_utility"].tolist()
    assert model.datacollector.get_model_vars_dataframe()["mine"].tolist() == expected


@pytest.mark.filterwarnings("ignore::DeprecationWarning", "ignore::FutureWarning")
def test_mesas_batch_run_gives_what_run_gives():
    scenario, seeds = synthetic(4), [3, 4]
    parameters = {"scenario": [scenario], "mechanism": ["contract", "posted"]}
    if "rng" in inspect.signature(mesa.batch_run).parameters:
        rows = mesa.batch_run(
            cipsim.NegotiationModel, parameters, rng=seeds, display_progress=False
        )
    else:
        parameters["rng"] = seeds
        rows = mesa.batch_run(cipsim.NegotiationModel, parameters, display_progress=False)
    runs = pd.DataFrame(rows).groupby("RunId")
    found = sorted(
        (one["mechanism"].iloc[0], *one["utility"], *{*one["coverage"]}) for _, one in runs
    )
    results = [
        cipsim.run(scenario, name, seed) for name in parameters["mechanism"] for seed in seeds
    ]
    assert found == sorted(
        (one.mechanism, one.cc_utility, *one.infrastructures["utility"], one.coverage)
        for one in results
    )
