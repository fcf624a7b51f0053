"""What a run's report says and draws of the center's learning."""

from pathlib import Path

import pytest

import cipsim
from cipsim.views.blocks import Picture
from cipsim.views.documents import document_of
from tests.scenarios import synthetic
from tests.views.figures.legibility import faults

STORED = Path(__file__).parents[2] / "stored"


def blocks(result):
    return [block for section in document_of(result).sections for block in section.blocks]


def pictures(result):
    return {block.name for block in blocks(result) if isinstance(block, Picture)}


@pytest.mark.parametrize("size", [None, 3.7])
def test_the_figure_draws_the_record_beside_the_truth(size):
    result = cipsim.run(synthetic(60, 30, truth={"beta": 0.8, "beta_spread": 0.3}), "tariff")
    figure = cipsim.figures.beta_estimates(result, size=size)
    for axes, name, truth in zip(figure.axes, ["beta", "beta_spread"], [0.8, 0.3], strict=True):
        estimate, true = axes.lines
        assert estimate.get_ydata() == pytest.approx(result.beta_estimates[name].to_numpy())
        assert true.get_ydata()[0] == truth
    assert not faults(figure)


def test_the_report_tells_the_last_estimate_and_draws_no_menu():
    result = cipsim.run(synthetic(20, 30, truth={"beta": 0.813}), "tariff")
    assert any("put β at 0.813" in block for block in blocks(result) if isinstance(block, str))
    assert pictures(result) & {"beta_estimates", "incentives"} == {"beta_estimates"}
    assert "beta_estimates" not in pictures(cipsim.run(synthetic(), "triage"))


@pytest.mark.parametrize("format", ["format-1", "format-2"])
def test_older_folders_have_the_table_and_it_is_empty(format):
    older = cipsim.load_results(STORED / format / "run").beta_estimates
    assert older.empty
    assert older.dtypes.equals(cipsim.run(synthetic(), "tariff").beta_estimates.dtypes)
