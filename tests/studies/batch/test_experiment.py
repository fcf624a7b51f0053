import copy
import datetime
import random
import tomllib
import tracemalloc
from pathlib import Path

import numpy as np
import pytest

import cipsim
from cipsim.studies.batch.design import Design
from cipsim.studies.batch.experiment import load_experiment
from tests.batches import experiment, here
from tests.scenarios import synthetic

EVERYTHING = """scenario = "base.toml"
mechanisms = ["contract", "equal"]
replicates = 2
seed = 1
baseline = "contract"
regret = "mimic"

[[case]]
learning = false

[[case]]
behaviours.noisy = { share = 0.2, rationality = 3 }

[grid]
beta = { start = 0.2, stop = 0.3, step = 0.1 }
"vulnerability.minimums" = [[20, 60, 100]]

[sample]
method = "lhs"
points = 2

[sample.ranges]
population.size = [3, 9]
"""


def points(**keys):
    found = load_experiment(experiment(**keys)).points
    return [found[point] for point in range(len(found))]


def steps(start, stop, step):
    return {"grid": {"beta": {"start": start, "stop": stop, "step": step}}}


def sample(method="lhs", count=4, **ranges):
    return {"sample": {"method": method, "points": count, "ranges": ranges}}


@pytest.fixture
def file(tmp_path):
    (tmp_path / "base.toml").write_text(synthetic(5).to_toml())
    return tmp_path / "sweep.toml"


@pytest.mark.parametrize(
    ("ends", "values"),
    [
        ((0.2, 0.3, 0.025), [0.2, 0.225, 0.25, 0.275, 0.3]),
        ((0.1, 0.7, 0.1), [0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7]),
        ((0, 1, 1 / 3), [0.0, 1 / 3, 2 / 3, 1.0]),
        ((1e-9, 3e-9, 1e-9), [1e-9, 2e-9, 3e-9]),
        ((10, 30, 10), [10, 20, 30]),
        ((5, 5, 1), [5]),
    ],
)
def test_a_range_has_both_ends_and_no_drift(ends, values):
    assert repr([point["beta"] for point in points(**steps(*ends))]) == repr(values)


def test_cases_grids_and_samples_multiply():
    found = points(
        case=[{"learning": False}, {"population": {"size": 4}}],
        grid={"beta": [0.3, 0.4], "vulnerability": {"minimums": [[1, 2, 3], [4, 5, 6]]}},
        **sample(count=3, budget=[100, 200]),
    )
    budgets = [point["budget"] for point in found[:3]]
    assert found == [
        case | {"beta": beta, "vulnerability.minimums": minimums, "budget": budget}
        for case in ({"learning": False}, {"population.size": 4})
        for beta in (0.3, 0.4)
        for minimums in ([1, 2, 3], [4, 5, 6])
        for budget in budgets
    ]
    assert points() == [{}]


@pytest.mark.parametrize("method", ["lhs", "sobol"])
def test_a_sample_has_a_point_in_each_stratum(method):
    keys = sample(method, 16, **{"behaviours.greedy": [0, 1], "population.size": [3, 6]})
    found = points(**keys)
    assert sorted(int(point["behaviours.greedy"] * 16) for point in found) == list(range(16))
    assert (
        sorted(point["population.size"] for point in found) == np.repeat([3, 4, 5, 6], 4).tolist()
    )
    assert found == points(**keys) != points(**keys, seed=1)


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        (steps(0.2, 0.3, 0), "grid.beta: step: 0 does not go forward"),
        (steps(0.3, 0.2, -0.05), "does not go forward"),
        (steps(0.3, 0.2, 0.05), "below start"),
        (steps(0.2, 0.5, 0.2), "miss the stop.*Stop at 0.4"),
        (steps(0.2, float("nan"), 0.1), "finite"),
        ({"grid": {"beta": {"start": 0.2, "end": 0.3, "step": 0.1}}}, "stop: this key is required"),
        ({"grid": {"beta": 0.3}}, "not a list of values"),
        ({"grid": {"beta": []}}, "not a list of values"),
        ({"grid": {"beta": [None]}}, "no scenario key takes"),
        ({"grid": {"betta": [0.3]}}, "Did you mean 'beta'"),
        ({"grid": {"replicates": 5}}, "at the top"),
        ({"grid": {"mechanism": ["posted"]}}, "at the top"),
        ({"grid": {"measures": [[]]}}, "the same measures"),
        ({"grid": {"mechanism.spot_check.rate": [2]}, "mechanisms": ["spot_check"]}, "rate: 2 is"),
        ({"grid": {"mechanism.spot_check.rat": [1]}, "mechanisms": ["spot_check"]}, "mean 'rate'"),
        ({"grid": {"population.sise": [3]}}, "Did you mean 'size'"),
        ({"grid": {"budget": [1], "budget_per_infrastructure": [1]}}, "set the same value"),
        ({"grid": {"beta": [0.3]}, "case": [{"beta": 0.4}]}, "set the same value"),
        ({"grid": {"population": [{}]}, **sample(**{"population.size": [1, 2]})}, "the same value"),
        ({"case": []}, "empty"),
        ({"replicate": 3}, "Did you mean 'replicates'"),
        ({"replicates": 0}, "replicates: 0"),
        ({"seed": -1}, "not a seed"),
        ({"mechanisms": []}, "at least one"),
        ({"mechanisms": ["postd"]}, "Did you mean 'posted'"),
        ({"baseline": "informed"}, "not among the mechanisms"),
        ({"regret": "mimick"}, "Did you mean 'mimic'"),
        ({"scenario": 3}, "not a scenario"),
        ({"scenario": "nowhere.toml"}, "nowhere.toml: cannot read"),
        (sample("latin", beta=[0.1, 0.2]), "Choose from: lhs, sobol, saltelli"),
        (sample(), "sample.ranges: it is empty"),
        (sample(beta=[0.3, 0.2]), "does not rise"),
        (sample(beta=[0.1, 0.2, 0.3]), "two numbers"),
        (sample(max_rounds=[1.5, 3]), "whole numbers"),
    ],
)
def test_a_bad_experiment_is_refused_before_anything_is_written(tmp_path, keys, message):
    with pytest.raises(cipsim.InputError, match=message):
        here(tmp_path / "out", **keys)
    assert not (tmp_path / "out").exists()


def test_a_setting_that_the_sweep_would_undo_is_refused(tmp_path):
    with pytest.raises(cipsim.InputError, match="'beta' in --set"):
        cipsim.batch(experiment(grid={"beta": [0.3]}), tmp_path, settings={"beta": 0.4})


MILLION = {"start": 1, "stop": 10**6, "step": 1}


@pytest.mark.parametrize(
    "keys",
    [
        steps(0, 1, 1e-300),
        {"grid": {"budget": MILLION, "valuation": MILLION, "max_rounds": MILLION, "beta": MILLION}},
        {"grid": {"budget": MILLION}, "replicates": 10**6},
        {"replicates": 10**30},
        {"grid": {f"behaviours.b{i}": [0] for i in range(101)}},
        sample(count=10**10, beta=[0.1, 0.2]),
        sample("saltelli", 10**6, beta=[0.1, 0.2]),
        {"grid": {"population.size": [10**10]}},
    ],
)
def test_a_limit_is_refused_before_allocating(tmp_path, keys):
    tracemalloc.start()
    try:
        with pytest.raises(cipsim.InputError, match=r"limit|to 1,000,000"):
            here(tmp_path, **keys)
        assert tracemalloc.get_traced_memory()[1] < 20 * 2**20
    finally:
        tracemalloc.stop()


def test_a_file_loads_as_an_editor_saves_it_and_is_stored_as_it_was_meant(file):
    def settings(path):
        loaded = load_experiment(path)
        return [list(loaded.points[point].items()) for point in range(len(loaded.points))]

    file.write_text(EVERYTHING)
    expected, stored = settings(file), load_experiment(file).to_toml("base.toml")
    assert len(expected) == 8
    for text, encoding in [(EVERYTHING, "utf-8-sig"), (EVERYTHING, "utf-16"), (stored, "utf-8")]:
        file.write_text(text, encoding=encoding, newline="\r\n")
        assert settings(file) == expected


def test_a_scenario_is_not_taken_for_an_experiment(file):
    with pytest.raises(cipsim.InputError, match="is a scenario, not an experiment"):
        load_experiment(file.with_name("base.toml"))


ODD_VALUES = [
    *(0, -1, 1, 3, 10**400, 0.5, -0.0, 1e308, 5e-324, float("inf"), float("nan"), True, None),
    *("", "x", "\0", "\ud800", "saltelli", "sobol", ".", datetime.date(2020, 1, 1)),
    *([], [[]], [1, 2], [-1e308, 1e308], ["a", 1], [{}], [{1: 2}], {}, {"step": 1}, {"": {}}),
]
ODD_KEYS = ["", ".", "a..b", "beta.x", "roster.file", "infrastructure.1.p", "behaviours", "stop", 7]


def mutate(data, rng):
    node = data
    while True:
        key = rng.choice(list(node) if isinstance(node, dict) else range(len(node)))
        if not (node[key] and isinstance(node[key], dict | list) and rng.random() < 0.75):
            break
        node = node[key]
    if rng.random() < 0.6:
        node[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    elif (value := node.pop(key)) and isinstance(node, dict) and rng.random() < 0.7:
        node[rng.choice(ODD_KEYS)] = value


def outcome(source):
    try:
        loaded = load_experiment(source)
        Design(loaded, skip_invalid=True).identity()
    except cipsim.InputError:
        return "refused"
    assert tomllib.loads(loaded.to_toml("base.toml"))["replicates"] >= 1
    return "valid"


def test_a_mutated_experiment_is_valid_or_refused(file, monkeypatch):
    monkeypatch.chdir(file.parent)
    outcomes = set()
    for seed in range(1200):
        rng, data = random.Random(seed), tomllib.loads(EVERYTHING)
        for _ in range(rng.choice([1, 1, 2, 3])):
            mutate(data, rng)
        outcomes.add(outcome(data))
    assert outcomes == {"valid", "refused"}


def test_a_mutated_file_is_valid_or_refused(file):
    outcomes = set()
    for seed in range(500):
        rng, text = random.Random(seed), bytearray(EVERYTHING.encode())
        place = rng.randrange(len(text))
        text[place : place + rng.randrange(4)] = rng.choices(
            b'[]{}"=.,-#\n\\\xff\x000x', k=seed % 3
        )
        file.write_bytes(text)
        outcomes.add(outcome(file))
    assert outcomes == {"valid", "refused"}


def test_the_studies_are_valid_experiments():
    files = Path(__file__).parents[3].glob("experiments/*.toml")
    studies = [file for file in files if "scenario" in tomllib.loads(file.read_text("utf-8"))]
    assert studies
    for study in studies:
        assert Design(load_experiment(study)).run_count > 0


def test_a_share_of_truthful_owners_that_has_no_effect_is_not_swept(tmp_path):
    lax = synthetic(3).with_settings({"behaviours": {"truthful": 0.1, "greedy": 0.2}})
    assert "are truthful: 0.8." in lax.warnings[0]
    with pytest.raises(cipsim.InputError, match=r"behaviours\.truthful: 0\.1 has no effect"):
        here(tmp_path, grid={"behaviours.truthful": [0.1, 1]})
    whole = [{"behaviours.truthful": 0.8, "behaviours.greedy": 0.2}]
    assert here(tmp_path, grid=None, case=whole).point_count == 1


def test_a_grid_takes_a_range_and_whole_numbers_written_as_floats(tmp_path):
    results = here(tmp_path, grid={"population.size": [1e1], "max_rounds": range(2, 4)})
    assert results.points[["population.size", "max_rounds"]].values.tolist() == [[10, 2], [10, 3]]
