"""Each document's first sentence is true of its tables, on seeded random results."""

import re

import numpy as np
import pytest

import cipsim
from cipsim.views.documents import document_of
from tests.scenarios import synthetic

MECHANISMS = ["contract", "posted", "equal", "proportional", "claims", "informed"]
INFORMED = {"informed", "oracle"}
FIGURE = r"(-?[\d,]+(?:\.\d+)?)"


def random_case(seed):
    rng = np.random.default_rng(seed)
    behaviour = str(rng.choice(["understate", "overstate", "refuse", "absent", "greedy"]))
    scenario = synthetic(
        int(rng.integers(1, 7)),
        float(rng.choice([5, 30, 60, 150])),
        beta=float(rng.choice([0.1, 0.5, 0.6])),
        behaviours={behaviour: float(rng.choice([0, 0.5, 1]))},
    )
    return scenario, rng.permutation(MECHANISMS)[: rng.integers(1, 5)].tolist()


def read(pattern, lead):
    found = re.search(pattern.replace("#", FIGURE), lead)
    assert found, lead
    return [
        float(one.replace(",", "")) if re.fullmatch(FIGURE, one) else one for one in found.groups()
    ]


def about(value, places=2):
    return pytest.approx(value, rel=1e-4, abs=10**-places)


def names(text):
    return set(re.split(", | and ", text))


def best(means):
    return set(means.index[np.isclose(means, means.max(), rtol=1e-9, atol=0)])


def check_comparison(lead, summary):
    summary = summary.set_index("mechanism")
    usable = summary.drop(index=INFORMED, errors="ignore")
    assert ("leaves aside" in lead) == (0 < len(usable) < len(summary))
    usable = usable if len(usable) else summary
    if len(usable) == 1:
        assert "highest" not in lead
        assert read("a utility of #", lead) == [
            pytest.approx(usable["cc_utility_mean"].item(), abs=1)
        ]
        return
    who, coverage = read("coverage is highest under ([^:]+): #%", lead)
    assert names(who) == best(usable["coverage_mean"])
    assert coverage == about(100 * usable["coverage_mean"].max(), 1)
    who, utility = read("utility is highest under ([^:]+): #", lead)
    assert names(who) == best(usable["cc_utility_mean"])
    assert utility == about(usable["cc_utility_mean"].max(), 0)
    if " than under " in lead:
        gain, other = read(r"#% more than under (\w+)", lead)
        assert gain == about(
            100
            * (summary["cc_utility_mean"][min(names(who))] / summary["cc_utility_mean"][other] - 1),
            0,
        )


@pytest.mark.parametrize("seed", range(25))
def test_compare(seed):
    scenario, mechanisms = random_case(seed)
    result = cipsim.compare(scenario, 1 + seed % 3, mechanisms=mechanisms, seed=seed)
    check_comparison(document_of(result).finding, result.summary)


def test_equal_leads_when_everyone_understates():
    scenario = cipsim.load_scenario(settings={"behaviours.understate": 1})
    result = cipsim.compare(scenario, 20, mechanisms=["contract", "posted"])
    assert "utility is highest under equal: 7,996" in document_of(result).finding


@pytest.mark.parametrize("seed", range(10))
def test_batch(seed, tmp_path):
    scenario, mechanisms = random_case(seed)
    grid = {"budget_per_infrastructure": [10, 40, 120], "population.size": [2, 5]} if seed else {}
    experiment = {"scenario": scenario, "replicates": 2, "mechanisms": mechanisms}
    results = cipsim.batch(experiment | ({"grid": grid} if grid else {}), tmp_path, workers=1)
    lead, summary = document_of(results).finding, results.summary
    if not grid:
        check_comparison(lead, summary)
        return
    usable = summary[~summary["mechanism"].isin(INFORMED)]
    if usable["mechanism"].nunique() > 1:
        tops = [
            best(point.set_index("mechanism")["coverage_mean"])
            for _, point in usable.groupby("point")
        ]
        wins = {name: tops.count({name}) for name in mechanisms if {name} in tops}
        assert {name: int(n) for name, n in re.findall(r"under (\w+) at (\d+)", lead)} == wins
    name, lowest = read(r"(\w+) has a mean coverage of #%", lead)
    own = summary[summary["mechanism"] == name].set_index(list(grid))
    assert lowest == about(100 * own["coverage_mean"].min(), 1)
    means = own["ratio_to_equal_mean" if " times " in lead else "cc_utility_mean"]
    if "throughout" in lead:
        assert read("utility is #", lead) * 2 == [about(means.min()), about(means.max())]
        return
    assert read("runs from # to #", lead) == [about(means.min()), about(means.max())]
    for word, extreme in (("lowest", means.min()), ("highest", means.max())):
        place = read(f"{word} at [^=]+ = #, [^=]+ = #", lead)
        assert means[tuple(place)] == extreme


@pytest.mark.parametrize("seed", range(25))
def test_run(seed):
    scenario, (mechanism, *_) = random_case(seed)
    result = cipsim.run(scenario, mechanism, seed)
    lead, owners = document_of(result).finding, result.infrastructures
    assert read("protects # of #", lead) == [owners["protected"].sum(), len(owners)]
    assert read("coverage of #%", lead) == [about(100 * result.coverage, 1)]
    if " than " in lead:
        gain, side = read("#% (more|less) than", lead)
        ratio = 1 + gain / (100 if side == "more" else -100)
        assert ratio == about(result.cc_utility / result.equal.cc_utility, 3)
    elif "the same as" in lead:
        assert result.cc_utility == pytest.approx(result.equal.cc_utility, rel=1e-3)
    else:
        assert read("a utility of #", lead) == [about(result.cc_utility)]


@pytest.mark.parametrize("seed", range(16))
def test_solve(seed):
    constraints = ["robust", "full", "local", "relaxed"][seed % 4]
    solution = cipsim.solve(random_case(seed)[0], constraints, seed)
    lead, admitted = document_of(solution).finding, solution.infrastructures["resources"] > 0
    if not admitted.any():
        assert "admits nobody" in lead
        return
    assert read("admits # of #", lead) == [admitted.sum(), len(admitted)]
    assert ("not incentive compatible" in lead) == (len(solution.violations) > 0)
    if len(solution.violations):
        assert read("an owner gains #", lead) == [about(solution.violations["gain"].max())]
