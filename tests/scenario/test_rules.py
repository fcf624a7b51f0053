import pickle

import pytest

import cipsim
from tests.scenarios import first_setting, keys, synthetic

NAN, INF = float("nan"), float("inf")


def problems(scenario, settings):
    with pytest.raises(cipsim.InputError) as refused:
        scenario.with_settings(settings)
    return refused.value.problems


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("beta", 1.5, "beta: 1.5 is not between 0 and 1"),
        ("beta", 0.7, "Keep beta below 0.666666"),
        ("beta", 2 / 3, "individual rationality"),
        ("beta", NAN, "beta: nan is not a finite number"),
        ("beta", "0.5", "beta: '0.5' is not a number"),
        ("beta", True, "beta: True is not a number"),
        ("beta", None, "beta: this key is required"),
        ("betta", 0.5, "Did you mean 'beta'?"),
        ("budget", INF, "not a finite number"),
        ("budget", 0, "budget: 0 is not positive"),
        ("budget", 1e200, "outside the limits"),
        ("budget", 10**400, "budget: "),
        ("budget_per_infrastructure", None, "there is no budget"),
        ("valuation", -2, "valuation: -2 is not positive"),
        ("constraints", "robsut", "Did you mean 'robust'?"),
        ("constraints", "relaxed", "Choose from: robust, full"),
        ("learning", 1, "not true or false"),
        ("max_rounds", 0, "Give 1 to 1,000"),
        ("max_rounds", 2.5, "not a whole number"),
        ("ic_margin", -0.1, "negative"),
        ("ic_margin", 0.3, "The largest that can be met is 0.2535"),
        ("vulnerability.weights", [1, 3, 2], "2 follows 3"),
        ("vulnerability.weights", [], "from 1 to 50"),
        ("vulnerability.weight", [1], "Did you mean 'weights'?"),
        ("vulnerability.rates", [3, 3, 9], "strictly increasing"),
        ("vulnerability.rates", [3, 6], "there are 2 for 3 levels"),
        ("vulnerability.minimums", [20, 10, 100], "never decrease"),
        ("vulnerability.minimums.2", "x", "vulnerability.minimums.2: 'x' is not a number"),
        ("vulnerability.shares", [0.5, 0.5, 0.5], "sum to 1.5"),
        ("vulnerability.shares", [0, 0.5, 0.5], "not positive"),
        ("vulnerability.labels", ["a", ["b", " A"], "c"], "both level 1 and level 2"),
        ("vulnerability.cuts", [1], "Give 2"),
        ("vulnerability.reverse", True, "applies to cuts"),
        (
            "criticality.weights",
            [1, 2, 3, 4],
            "4 times the lowest, but vulnerability levels 2 and 3",
        ),
        ("criticality.weights", list(range(1, 60)), "from 1 to 50"),
        ("population.size", 0, "at least 1"),
        ("population.size", 10_000_000_000, "limit of 5,000,000"),
        ("population.accuracy", 80, "80 is not a probability"),
        ("population.accuracy.criticality", -1, "population.accuracy.criticality: -1"),
        ("population.accuracy", None, "population.accuracy: this key is required"),
        ("behaviours.overstat", 0.1, "Did you mean 'overstate'?"),
        ("behaviours.greedy", 1.2, "1.2 is not a share"),
        ("behaviours", {"greedy": 0.6, "refuse": 0.6}, "sum to 1.2"),
        ("behaviours.mimic", 0.1, "needs the option 'acts_as'"),
        ("behaviours.mimic", {"share": 0.1, "acts_as": [4, 1]}, "no type [4, 1]"),
        ("behaviours.noisy", {"share": 0.1, "rationalty": 1}, "Did you mean 'rationality'?"),
        ("behaviours.noisy", {"share": 0.1, "rationality": NAN}, "rationality: nan"),
        ("roster", {"file": "a.csv", "name": "a"}, "exactly one source"),
        ("beta.x", 1, "no keys inside"),
        ("vulnerability.rates.4", 1, "a list of 3"),
    ],
)
def test_a_broken_rule_gets_one_message(key, value, expected):
    [problem] = problems(synthetic(), {key: value})
    assert expected in problem


@pytest.mark.parametrize(
    ("key", "value", "expected"),
    [
        ("p", [0.5, 0.3, 0.1], "p: the probabilities sum to 0.9"),
        ("p", [1.5, -0.5, 0], "negative"),
        ("q", [1], "1 probabilities for 4 levels"),
        ("true_vulnerability", 4, "a level from 1 to 3"),
        ("true_criticality", True, "not a level"),
        ("behaviour", "gredy", "Did you mean 'greedy'?"),
    ],
)
def test_a_listed_fault_names_its_infrastructure(key, value, expected):
    [problem] = problems(first_setting(), {f"infrastructure.2.{key}": value})
    assert problem.startswith("infrastructure 2 ('CI 2'): ")
    assert expected in problem


def test_one_error_lists_every_broken_rule():
    faults = {
        "budgett": 1,
        "beta": 2,
        "valuation": "two",
        "criticality.weights": [1, 2, 3, 4],
        "infrastructure.1.p": [1, 1, 1],
        "behaviours.sly": 0.1,
    }
    found = problems(first_setting(), faults)
    assert sorted(problem.split(":")[0] for problem in found) == [
        "behaviours.sly",
        "beta",
        "budgett",
        "criticality.weights",
        "infrastructure 1 ('CI 1')",
        "valuation",
    ]
    error = cipsim.InputError(*found)
    assert isinstance(error, ValueError)
    assert str(pickle.loads(pickle.dumps(error))) == str(error)


def test_both_kinds_of_budget_are_refused():
    with pytest.raises(cipsim.InputError, match="exactly one budget"):
        cipsim.Scenario(**synthetic().to_dict(), budget=500)


def test_values_on_the_edge_of_a_rule_pass():
    edge = {"criticality.weights": [1, 1.1, 1.2, 1.5 * (1 + 5e-10)], "beta": 0.3}
    assert cipsim.run(synthetic(30, 200).with_settings(edge)).mismatched == 0
    assert cipsim.run(synthetic(ic_margin=0.2535)).mismatched == 0
    nearly = first_setting().with_settings({"infrastructure.1.p": [0.9999995, 0, 0]})
    assert cipsim.run(nearly).beliefs["p1"][0] == 1


def test_a_true_type_may_be_a_label():
    listed = [{"name": "A", "p": [1, 0, 0], "q": [1, 0, 0, 0], "true_vulnerability": "failed"}]
    data = keys(budget=500, infrastructure=listed)
    data["vulnerability"]["labels"] = ["Good", "Fair", ["Poor", "Failed"]]
    assert cipsim.run(cipsim.Scenario(**data)).infrastructures["true_vulnerability"][0] == 3


@pytest.mark.parametrize(
    "call",
    [
        lambda: cipsim.run("dams.toml"),
        lambda: cipsim.run(synthetic(), seed=-1),
        lambda: cipsim.run(synthetic(), seed=0.5),
        lambda: cipsim.run(synthetic(), mechanism="contarct"),
        lambda: cipsim.run(synthetic(), mechanism=3),
        lambda: cipsim.run(synthetic(), mechanism=cipsim.Mechanism),
        lambda: cipsim.solve(synthetic(), "lokal"),
        lambda: cipsim.run(synthetic()).table("menu"),
    ],
)
def test_bad_arguments_are_input_errors(call):
    with pytest.raises(cipsim.InputError):
        call()
