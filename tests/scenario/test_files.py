import json

import pytest
import tomli_w
from hypothesis import given, settings
from hypothesis import strategies as st

import cipsim
from cipsim import limits
from cipsim.scenario.inputs import default_text
from cipsim.scenario.settings import parse_settings
from tests.scenarios import mistaken_center, synthetic


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize("line_end", ["\n", "\r\n", "\r"])
def test_files_load_as_editors_save_them(tmp_path, encoding, line_end):
    path = tmp_path / "s.toml"
    path.write_bytes(default_text().replace("\n", line_end).encode(encoding))
    assert cipsim.load_scenario(path).to_dict() == cipsim.load_scenario().to_dict()


@pytest.mark.parametrize(
    ("content", "expected"),
    [
        (b"beta = 0.5\nvaluation = = 2\n", "line 2.*valuation = = 2"),
        (b"beta = 0.5\nx = [1,\n", "line 2"),
        (b'file = "C:\\data\\x.csv"', "single quotes"),
        (b"beta = 1\n# caf\xe9\n", "line 2: this is not UTF-8"),
        (b"x = " + b"[" * 5000 + b"]" * 5000, "nest more than 16"),
        (b"x = " + b"[" * 20 + b"]" * 20, "nest more than 16"),
        (b"a." * 500_000 + b"a = 1", "nest more than 16"),
        (b"x = " + b"1" * 5000, "thousands of digits"),
        (b"", "beta: this key is required"),
    ],
    ids=range(9),
)
def test_a_broken_file_is_named_with_its_cause(tmp_path, content, expected):
    (path := tmp_path / "s.toml").write_bytes(content)
    with pytest.raises(cipsim.InputError, match=f"s.toml: .*{expected}"):
        cipsim.load_scenario(path)


def test_a_missing_file_a_folder_and_a_huge_file_are_refused(tmp_path):
    with (tmp_path / "huge.toml").open("wb") as file:
        file.truncate(limits.TOML_BYTES + 1)
    for name, cause in [("no.toml", "cannot read"), (".", "cannot read"), ("huge.toml", "limit")]:
        with pytest.raises(cipsim.InputError, match=cause):
            cipsim.load_scenario(tmp_path / name)


def test_settings_take_toml_values_and_bare_words():
    texts = ["beta=0.4", "constraints = full", "vulnerability.rates=[1, 2, 3]", "learning=false"]
    assert list(parse_settings(texts).values()) == [0.4, "full", [1, 2, 3], False]
    for broken in ("beta", "=1", "beta=", "x=[1,"):
        with pytest.raises(cipsim.InputError, match="--set"):
            parse_settings([broken])


def test_one_kind_of_budget_displaces_the_other():
    whole = synthetic(10).with_settings({"budget": 70})
    assert whole.budget == 70
    assert whole.with_settings({"budget_per_infrastructure": 3}).budget == 30


def test_settings_reach_into_short_forms_and_leave_the_original_alone():
    scenario = synthetic(behaviours={"noisy": {"share": 0.1, "rationality": 2}, "greedy": 0.1})
    before = scenario.to_dict()
    changed = scenario.with_settings(
        {
            "behaviours.noisy": 0.3,
            "behaviours.greedy.share": 0.2,
            "population.accuracy.criticality": 1,
        }
    ).to_dict()
    assert changed["behaviours"] == {
        "noisy": {"share": 0.3, "rationality": 2},
        "greedy": {"share": 0.2},
    }
    assert changed["population"]["accuracy"] == {"vulnerability": 0.8, "criticality": 1}
    assert scenario.to_dict() == before


def test_a_scenario_survives_its_own_toml(tmp_path):
    (path := tmp_path / "s.toml").write_text(mistaken_center().to_toml())
    assert (
        cipsim.run(cipsim.load_scenario(path)).to_dict() == cipsim.run(mistaken_center()).to_dict()
    )


def dotted_keys(node, prefix=""):
    items = node.items() if isinstance(node, dict) else enumerate(node, start=1)
    for key, value in items:
        yield f"{prefix}{key}"
        if isinstance(value, dict | list):
            yield from dotted_keys(value, f"{prefix}{key}.")


BASES = [
    mistaken_center().with_settings(
        {"infrastructure.1.behaviour": {"name": "mimic", "acts_as": [2, 1]}}
    ),
    synthetic(
        behaviours={"noisy": {"share": 0.2, "rationality": 3}},
        criticality={"weights": [1, 1.2], "labels": ["a", "b"], "shares": [0.5, 0.5], "cuts": [1]},
        ic_margin=0.1,
        max_rounds=3,
    ),
]
SCALARS = st.one_of(
    st.integers(-2, 60),
    st.floats(),
    st.floats(0, 2),
    st.booleans(),
    st.text(max_size=4),
    st.dates(),
    st.sampled_from([10**30, 1e-49, 1e49, "noisy", "full"]),
)
VALUES = st.none() | st.recursive(
    SCALARS,
    lambda inner: (
        st.lists(inner, max_size=4) | st.dictionaries(st.text(max_size=3), inner, max_size=2)
    ),
    max_leaves=5,
)


def assert_runs_or_is_refused(load):
    try:
        scenario = load()
    except cipsim.InputError as error:
        assert all(": " in problem for problem in error.problems)  # noqa: PT017
    else:
        for mechanism in ("contract", "posted"):
            result = cipsim.run(scenario, mechanism)
            json.dumps(result.measures(), allow_nan=False)
            assert result.spent <= scenario.budget * (1 + 1e-9)


@settings(max_examples=600)
@given(st.sampled_from(BASES), st.data())
def test_mutated_values_give_a_scenario_or_an_input_error(base, data):
    key = st.sampled_from(list(dotted_keys(base.to_dict())))
    changes = data.draw(st.dictionaries(key, VALUES, min_size=1, max_size=2))
    assert_runs_or_is_refused(lambda: base.with_settings(changes))


@settings(max_examples=300)
@given(st.sampled_from(BASES), st.data())
def test_mutated_bytes_give_a_scenario_or_an_input_error(tmp_path_factory, base, data):
    content = bytearray(tomli_w.dumps(base.to_dict()).encode())
    start = data.draw(st.integers(0, len(content)))
    content[start : start + data.draw(st.integers(0, 8))] = data.draw(st.binary(max_size=3))
    (path := tmp_path_factory.getbasetemp() / "mutated.toml").write_bytes(content)
    assert_runs_or_is_refused(lambda: cipsim.load_scenario(path))
