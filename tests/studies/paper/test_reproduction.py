from itertools import islice
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

import cipsim
from cipsim.scenario.streams import Stream, generator
from cipsim.studies.paper import reproduction, search
from cipsim.studies.paper.tables import thirds_of
from tests.scenarios import first_setting


@pytest.fixture(scope="module")
def paper():
    return cipsim.paper(samples=150, steps=200)


def test_the_verdicts(paper):
    claims = paper.claims.set_index("name")
    assert set(claims.index[claims["verdict"] == "does not hold"]) == {
        "relaxed_is_compatible",
        "criticality_counts",
        "lowest_gets_its_minimum",
        "minimums_suffice",
        "own_is_strictly_best",
    }
    gains = claims.loc[["gain_with_three", "gain_with_more"]]
    assert set(gains["verdict"]) == {"depends on unstated parameters"}
    assert gains["holds_at_defaults"].tolist() == [True, False]
    assert paper.headline()["holds"] == 4


def test_the_dropped_settings_count_toward_the_verdicts(paper):
    found, claims = paper.headline(), paper.claims.set_index("name")
    drawn = islice(search.sample(generator(0, Stream.STUDY, 0)), 150 + found["dropped"])
    assert found["share_dropped"] == np.mean([trial.shortfall > 0 for _, trial in drawn])
    assert len(paper.dropped_search) == found["dropped_tested"] == 150
    tried = pd.concat([paper.search, paper.dropped_search])[claims.index]
    assert (tried.all() == (claims["verdict"] == "holds")).all()
    assert claims["share_of_dropped"].tolist() == paper.dropped_search[claims.index].mean().tolist()
    assert claims.loc["beats_equal", "share_of_search"] == 1


def test_the_papers_three_owners_refute_beats_equal(paper):
    scenario = paper.scenarios["counterexample-beats-equal-m3-n3-b500"]
    result = cipsim.run(scenario)
    assert scenario.parameters.beta == 0.6
    assert result.objective < result.equal.objective
    assert result.coverage < result.equal.coverage == 1


def test_the_gain_with_three_depends_on_beta(paper):
    gains = dict(zip(paper.gain_by_beta["beta"], paper.gain_by_beta["gain"], strict=True))
    for beta, gain in gains.items():
        result = cipsim.run(first_setting(beta=beta, exclusion="probability", ties="row"))
        assert 1 + gain == pytest.approx(result.cc_utility / result.equal.cc_utility)
    assert [round(100 * gain) for gain in gains.values()] == [8, 48, 79, -19]


def test_the_figures_data_at_the_defaults(paper):
    first, second, third = (
        table[table["setting"] == "defaults"]
        for table in (paper.center_utility, paper.owner_utilities, paper.choices)
    )
    assert first.iloc[0][["objective", "equal_objective"]].tolist() == pytest.approx([10720, 6000])
    assert first["equal_coverage"].iloc[3] == 0.5  # 500 / 6 leaves level 3 short
    assert second["utility"].tolist() == pytest.approx([10, 60, 180, 900])
    assert second["equal_utility"].tolist() == pytest.approx([81.25, 162.5, 243.75, 325])
    assert third[third["level"] == 2]["utility"].tolist() == pytest.approx([50, 60, -60, -900])


@pytest.mark.parametrize(
    ("values", "thirds"),
    [
        (range(10), [0, 0, 0, 0, 1, 1, 1, 2, 2, 2]),  # the edges fall on values
        ([6, 5, 4, 3, 2, 1], [2, 2, 1, 1, 0, 0]),
        ([1, 1, 1, 2, 2, 3], [0, 0, 0, 1, 1, 2]),
        ([7], [0]),
    ],
)
def test_thirds(values, thirds):
    assert thirds_of(np.array(values)).tolist() == thirds


def test_regions_count_the_search(paper):
    tried, regions = paper.search, paper.regions
    thirds = regions[(regions["name"] == "gain_with_more") & (regions["feature"] == "accuracy")]
    assert thirds["samples"].sum() == len(tried) == 150
    for third in thirds.itertuples():
        inside = tried[tried["accuracy"].between(third.low, third.high)]
        assert third.share == pytest.approx(inside["gain_with_more"].mean())


def test_the_seed_decides_the_search_and_never_the_defaults():
    first, again, other = (cipsim.paper(seed, 10, 20) for seed in (1, 1, 2))
    assert first.to_dict() == again.to_dict()
    assert not first.search.equals(other.search)
    assert first.claims["ours"].equals(other.claims["ours"])


def test_progress_ends_at_its_total():
    calls = []
    cipsim.paper(samples=10, steps=8, progress=lambda *call: calls.append(call))
    assert calls == sorted(calls)
    assert calls[-1] == (20, 20)


@pytest.mark.parametrize(
    "bad", [{"samples": 9}, {"samples": 10**9}, {"steps": -1}, {"steps": 1.5}, {"seed": "a"}]
)
def test_bad_options(bad):
    with pytest.raises(cipsim.InputError, match=f"^{next(iter(bad))}: "):
        cipsim.paper(**bad)


def test_the_command_and_the_function_make_the_same_search_by_default(cli, monkeypatch):
    asked, tried = [], reproduction.TriedSettings

    def few_settings(seed, samples, steps, progress):
        asked.append((seed, samples, steps))
        return tried(seed, samples=10, steps=0, progress=progress)

    monkeypatch.setattr(reproduction, "TriedSettings", few_settings)
    assert cli("paper", "--json").json() == cipsim.paper().to_dict()
    by_command, by_function = asked
    assert by_command == by_function


def test_the_page_quotes_the_stored_tables(paper):
    root = Path(__file__).parents[3]
    lines = (root / "docs/paper.md").read_text(encoding="utf-8").splitlines()
    claims = pd.read_csv(root / "results/paper/claims.csv")
    assert claims["verdict"].tolist() == paper.claims["verdict"].tolist()
    for claim in claims[claims["kind"] == "simulation"].itertuples():
        [line] = [line for line in lines if line.startswith(f"| `{claim.name}`")]
        shares = f"{claim.share_of_search:.1%} | {claim.share_of_dropped:.1%}"
        assert line.endswith(f"| {claim.verdict.split()[0]} | {shares} |")
    stored = pd.read_csv(root / "results/paper/gain_by_beta.csv")
    pd.testing.assert_frame_equal(stored, paper.gain_by_beta)
    for beta, gain, coverage in stored.to_numpy():
        assert f"| {beta} | {gain:.1%} | {coverage:.0%} |" in lines
