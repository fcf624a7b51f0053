import numpy as np
import pytest

import cipsim
from cipsim.studies.paper.reproduction import SAMPLES, STEPS
from cipsim.studies.paper.tables import thirds_of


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
    assert paper.headline()["holds"] == 7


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
    search, regions = paper.search, paper.regions
    thirds = regions[(regions["name"] == "gain_with_more") & (regions["feature"] == "accuracy")]
    assert thirds["samples"].sum() == len(search) == 150
    for third in thirds.itertuples():
        inside = search[search["accuracy"].between(third.low, third.high)]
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


def test_the_commands_defaults_are_the_functions():
    from cipsim.cli.paper import paper as command

    assert command.__defaults__[2:4] == (SAMPLES, STEPS)
