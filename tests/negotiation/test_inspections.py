import numpy as np
import pytest

import cipsim
from tests.scenarios import certain, first_setting, random_assets, synthetic

TERMS = {"cost": 5, "fine": 200}


def spot_check(scenario, rate, seed=0):
    scenario = scenario.with_settings({"mechanism.spot_check.rate": rate})
    return cipsim.run(scenario, "spot_check", seed)


def one_liar(**changes):
    scenario = certain([(1, 1), (2, 1), (3, 1)], 400, inspection=TERMS | changes)
    liar = {"name": "mimic", "acts_as": [1, 4]}
    return scenario.with_settings({"infrastructure.1.behaviour": liar, "infrastructure.1.scale": 2})


def test_a_false_criticality_is_caught_and_fined_by_hand():
    result = spot_check(one_liar(), 1)
    owners = result.infrastructures
    assert owners["status"].tolist() == ["caught", "signed", "signed"]
    assert owners["utility"].tolist() == [-400, 60, 150]
    assert (result.inspections, result.caught, result.inspection_cost) == (3, 1, 20)
    assert (result.spent, result.cc_utility) == (160, 2 * 5 * 60 + 3 * 8 * 100)
    events = result.transcript.query("phase == 'accept'")
    assert events["row"].tolist() == [2, 2, 2, 1, 1, 1, 0, 0]
    assert events["event"].tolist() == ["inspected", "offered", "accepted"] * 2 + [
        "inspected",
        "caught",
    ]
    assert result.utilities.query("row == 0")["utility"].tolist() == [0, 0, 0, 0, -400, -400]
    assert result.picks["answer"].tolist() == ["caught", "accepted", "accepted"]
    assert result.picks["remaining"].tolist() == [230, 295, 400]
    assert result.history[["admitted", "excluded", "caught"]].to_numpy().tolist() == [[2, 0, 1]]


def test_the_minimum_must_fit_with_an_inspection_only_where_one_is_possible():
    scenario = certain([(3, 1), (1, 1)], 104, inspection=TERMS)
    assert spot_check(scenario, 0).outcome.resources.tolist() == [100, 0]
    assert spot_check(scenario, 1e-9).outcome.resources.tolist() == [0, 20]
    without = spot_check(scenario.with_settings({"inspection": None}), 1)
    assert (without.spent, without.inspections, without.used_chance) == (100, 0, False)
    assert "nobody is inspected" in without.warnings[0]


def test_rate_and_detection_are_the_chances_that_they_say_and_truth_is_never_punished():
    scenario = synthetic(
        4000, 200, inspection=TERMS | {"detection": 0.5}, behaviours={"overstate": 0.5}
    )
    result = spot_check(scenario, 0.4)
    owners = result.infrastructures
    is_false = (owners["behaviour"] == "overstate") & (result.population.true_types < 11)
    assert result.inspections / 4000 == pytest.approx(0.4, abs=0.03)
    assert (owners["status"][is_false] == "caught").mean() == pytest.approx(0.2, abs=0.03)
    assert "caught" not in set(owners["status"][~is_false])
    assert result.used_chance


def test_one_owners_lie_moves_nobody_elses_luck():
    scenario = synthetic(
        60, 200, inspection=TERMS | {"detection": 0.5}, behaviours={"overstate": 0.5}
    )
    scenario = scenario.with_settings({"mechanism.spot_check.rate": 0.5})
    logs = []
    for behaviour in ("truthful", "understate", "absent"):
        model = cipsim.NegotiationModel(scenario, "spot_check")
        model.owners[7].behaviour = cipsim.make_behaviour(behaviour)
        log = model.result().inspection_log.query("row != 7")
        logs.append(dict(zip(log["row"], log["caught"], strict=True)))
    assert logs[0] == logs[1] == logs[2]
    assert set(logs[0].values()) == {True, False}


def test_contracts_and_inspections_keep_the_budget():
    for seed in range(40):
        scenario = random_assets(seed, inspection={"cost": 9}, behaviours={"greedy": 0.3})
        result = spot_check(scenario, 0.7, seed)
        assert result.spent + result.inspection_cost <= scenario.budget * (1 + 1e-9)


def test_a_mechanism_learns_only_whether_an_owner_was_caught():
    unread = {"true_types", "true_betas", "bids", "projects", "rng"}

    def all_that_it_sees(vulnerability, criticality):
        seen = []

        class Prying(cipsim.Mechanism):
            def solve(self, requests):
                seen.append([requests.inspect(row) for row in (0, 1)])
                for holder in (requests, self.programme):
                    for name in set(dir(holder)) - unread:
                        if not name.startswith("_") and not callable(
                            value := getattr(holder, name)
                        ):
                            seen.append((name, repr(value)) if name != "consulted" else None)
                return cipsim.Assignment(requests.rows, 1)

        settings = {"infrastructure.1.true_vulnerability": vulnerability}
        settings["infrastructure.1.true_criticality"] = criticality
        cipsim.run(one_liar().with_settings(settings), Prying)
        return seen

    caught = all_that_it_sees(1, 1)
    assert caught[0] == [True, False]
    assert all(type(answer) is bool for answer in caught[0])
    assert all_that_it_sees(3, 2) == caught != all_that_it_sees(1, 4)


def mechanism(solve, **attributes):
    return type("Mine", (cipsim.Mechanism,), {"solve": lambda _, r: solve(r), **attributes})


def test_an_inspection_at_solve_takes_the_caught_out_of_the_requests():
    def solve(requests):
        requests.inspect(0)
        return cipsim.Assignment(requests.rows, (400 - requests.inspection_cost) / 2)

    result = cipsim.run(one_liar(), mechanism(solve))
    assert result.infrastructures["resources"].tolist() == [0, 195, 195]
    assert result.transcript.query("row == 0")["event"].tolist() == [
        "requested",
        "inspected",
        "caught",
    ]


def after_an_offer(requests):
    return cipsim.Visits([1, 2], lambda position, _: {1: 1 + (position and requests.inspect(1))})


@pytest.mark.parametrize(
    ("scenario", "solve", "cause"),
    [
        (first_setting(), lambda r: r.inspect(0), r"no \[inspection\]"),
        (one_liar(), lambda r: [r.inspect(1), r.inspect(1)], "cannot inspect row 1"),
        (one_liar(), lambda r: r.inspect(-1), "cannot inspect row -1"),
        (one_liar(), after_an_offer, "before it is offered anything"),
        (one_liar(), lambda r: r.inspect(0) and cipsim.Assignment([0], 1), "whoever was caught"),
        (one_liar(cost=150), lambda r: [r.inspect(0), r.inspect(1)], "inspections cost 450"),
        (
            one_liar(),
            lambda r: r.inspect(1) or cipsim.Assignment([1], 400),
            "inspections total 405",
        ),
    ],
)
def test_a_broken_rule_of_inspection_names_the_mechanism(scenario, solve, cause):
    with pytest.raises(cipsim.InputError, match=f"mechanism 'Mine'.*{cause}"):
        cipsim.run(scenario, mechanism(solve))


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [
        ("inspection.cost", -1, "inspection.cost: -1 is negative"),
        ("inspection.fine", -1, "inspection.fine: -1 is negative"),
        ("inspection.cost", None, "inspection.cost: this key is required"),
        ("inspection.detection", 1.5, "1.5 is not a probability"),
        ("mechanism.spot_check.rate", 2, "mechanism.spot_check: rate: 2 is not a probability"),
        ("mechanism.spot_check.rate", np.nan, "rate: nan is not a finite number"),
    ],
)
def test_bad_terms_are_refused_on_loading(key, value, cause):
    with pytest.raises(cipsim.InputError, match=cause):
        one_liar().with_settings({key: value})
