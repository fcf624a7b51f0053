"""Documents lead with the loss to an attacker, and say who pays at what price."""

import pytest

import cipsim
from cipsim.views.blocks import Table
from cipsim.views.documents import document_of
from tests.negotiation.test_packings import three_targets
from tests.scenarios import certain, synthetic

# Here equal leaves 86.2 at the gravest asset, and knapsack 20. Ranked leaves 40.
ATTACKED = {"attacker": {"strategic": 1}, "protection": {"curve": "exponential"}}
MECHANISMS = ["equal", "ranked", "knapsack"]


def study(kind, scenario, mechanisms, folder):
    experiment = {"scenario": scenario, "mechanisms": mechanisms, "replicates": 2}
    return {
        "run": lambda: cipsim.run(scenario, mechanisms[-1]),
        "forecast": lambda: cipsim.forecast(scenario, 2, mechanism=mechanisms[-1], against="equal"),
        "compare": lambda: cipsim.compare(scenario, 2, mechanisms=mechanisms),
        "frontier": lambda: cipsim.frontier(scenario, 2, mechanisms=mechanisms, budgets=[150]),
        "point": lambda: cipsim.batch(experiment, folder, workers=1),
        "sweep": lambda: cipsim.batch(
            experiment | {"grid": {"beta": [0.4, 0.5]}}, folder, workers=1
        ),
    }[kind]()


def blocks(document):
    return [block for section in document.in_brief() for block in section.blocks]


@pytest.mark.parametrize("kind", ["run", "forecast", "compare", "frontier", "point", "sweep"])
def test_the_lowest_loss_leads(kind, tmp_path):
    found = study(kind, three_targets(**ATTACKED), MECHANISMS, tmp_path / "batch")
    finding = document_of(found).finding
    first = finding.split(". ")[0]
    assert "loss to the attacker" in first
    assert " 20" in finding
    if kind not in ("run", "forecast"):
        assert "lowest under knapsack" in first
    assert (
        document_of(cipsim.load_results(cipsim.save(found, tmp_path / "kept"))).finding == finding
    )


def test_the_target_is_named():
    scenario = three_targets(attacker={"strategic": 1})
    told = blocks(document_of(cipsim.run(scenario, "knapsack")))
    assert "The attacker strikes at 10, which has the greatest open risk: 10." in told
    found = cipsim.forecast(scenario, 3, mechanism="knapsack", add=100)
    assert found.infrastructures["target_share"].tolist() == [0, 0, 1]
    assert found.to_dict()["add"]["attack_loss"]["mean"] == -10
    assert "strikes at 10 most often" in document_of(found).finding


def test_differences_in_loss_are_paired():
    found = cipsim.compare(synthetic(6, 30, attacker={}), 5, mechanisms=["contract"])
    losses = found.runs.pivot(index="replicate", columns="mechanism", values="attack_loss")
    gaps, row = (
        losses["contract"] - losses["equal"],
        found.differences.set_index("mechanism").loc["contract"],
    )
    assert row["attack_loss_difference_mean"] == pytest.approx(gaps.mean())
    assert row["attack_loss_difference_high"] == pytest.approx(
        gaps.mean() + 2.776 * gaps.sem(), abs=0.01
    )


@pytest.mark.parametrize("kind", ["run", "forecast", "compare", "frontier", "point", "sweep"])
def test_beside_tariff_it_shows_payments_and_the_benchmarks_advantage(kind, tmp_path):
    told = blocks(document_of(study(kind, synthetic(6, 30), ["equal", "tariff"], tmp_path)))
    [note] = [block for block in told if isinstance(block, str) and "true level, which" in block]
    own_prices, true_rates = note.split(". Under ")
    assert "tariff" in own_prices
    assert "equal" in true_rates
    assert "tariff" not in true_rates
    tables = [block for block in told if isinstance(block, Table)]
    words = {text for one in tables for text in (*one.headers, *(row[0] for row in one.rows))}
    assert words & {"owners' payments", "owners pay"}


def test_a_users_measure_called_attack_loss_is_not_taken_for_an_attacker():
    cipsim.register(type("Mine", (cipsim.Measure,), {"name": "attack_loss", "value": lambda *_: 7}))
    document = document_of(
        cipsim.compare(synthetic(measures=["attack_loss"]), 1, mechanisms=["equal"])
    )
    assert "attacker" not in document.finding
    assert "attack loss" in document.sections[0].blocks[1].headers


def test_sobol_indices_are_of_the_loss(tmp_path):
    ranges = {"attacker.strategic": [0, 1], "beta": [0.4, 0.5]}
    experiment = {"scenario": three_targets(), "mechanisms": ["knapsack"], "replicates": 1}
    sample = {"method": "saltelli", "points": 16, "ranges": ranges}
    found = cipsim.batch(experiment | {"sample": sample}, tmp_path, workers=1)
    assert "moves the loss most is attacker.strategic" in document_of(found).finding
    assert "attacker" in cipsim.figures.sensitivity(found).axes[0].get_title("left")


@pytest.mark.parametrize(("mechanism", "is_priced"), [("tariff", True), ("knapsack", False)])
def test_a_price_is_named_as_a_cause_only_where_the_center_sets_one(mechanism, is_priced):
    scenario = certain([(3, 4), (3, 4), (1, 1), (1, 1)], 200)
    forecast = document_of(cipsim.forecast(scenario, 2, mechanism=mechanism))
    (never,) = (section for section in forecast.sections if section.title == "Never funded")
    assert ["priced" in row[-1] for row in never.blocks[0].rows] == [is_priced] * 2
    run = document_of(cipsim.run(scenario, mechanism))
    told = [block for section in run.sections for block in section.blocks if isinstance(block, str)]
    assert any("priced out" in text for text in told) == is_priced
