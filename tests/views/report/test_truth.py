"""Pages and figures when the owners or the protection are not the paper's."""

import json

import numpy as np
import pytest

import cipsim
from cipsim import figures
from cipsim.views.documents import document_of
from cipsim.views.worlds import assumed_and_true, departures
from tests.scenarios import certain, first_setting
from tests.views.report.conftest import with_places
from tests.views.samples import entries, prose, texts

pytestmark = pytest.mark.usefixtures("no_figures")

WRONG = {"curvature": 0.9, "truth": {"beta": 0.65, "protection": {"curve": "linear"}}}
STUDIES = {
    "run": cipsim.run,
    "solve": cipsim.solve,
    "compare": lambda scenario: cipsim.compare(scenario, 2, mechanisms=["equal"]),
    "forecast": lambda scenario: cipsim.forecast(scenario, 2),
}


@pytest.mark.parametrize("kind", STUDIES)
def test_whatever_is_handed_on_names_its_setting(kind, tmp_path):
    result = STUDIES[kind](with_places(tmp_path).with_settings(WRONG))
    folder, setting = cipsim.save(result, tmp_path / "out"), departures(result)
    assert all(value in setting for value in ("0.65", "0.5", "0.9", "linear", "step"))
    assert document_of(result).summary[0] == setting
    page = prose(cipsim.report(folder))
    for row in ("β|0.5|0.65|", "curvature|0.9|0.9|", "protection|a step|linear|"):
        assert row in page
    assert setting in cipsim.export(folder, "latex")[0].read_text("utf-8")
    if kind != "compare":
        [places] = cipsim.export(folder, "geojson")
        assert setting in json.loads(places.read_text())["description"]


def test_the_papers_setting_needs_no_word():
    assert departures(cipsim.run(first_setting(truth={"beta": 0.5}))) == ""


@pytest.mark.parametrize(
    ("truth", "grid", "row"),
    [
        ({}, {"beta": [0.3, 0.4]}, ["β", "swept", "swept"]),
        ({"beta": 0.45}, {"beta": [0.3, 0.4]}, ["β", "swept", "0.45"]),
        ({"beta": 0.45}, {"truth.beta": [0.3, 0.4]}, ["β", "0.5", "swept"]),
        ({}, {"beta_spread": [0, 0.1]}, ["β", "0.5", "0.5"]),
    ],
)
def test_a_swept_key_is_given_no_single_value(tmp_path, truth, grid, row):
    experiment = {"scenario": first_setting(truth=truth), "replicates": 1, "grid": grid}
    cipsim.batch(experiment, tmp_path, workers=1)
    results = cipsim.load_results(tmp_path)
    assert assumed_and_true(results).rows[0] == row
    assert ("0.45" in departures(results)) == (row[2] == "0.45")


def test_a_first_menu_promises_nothing_of_other_owners():
    assert "may refuse" in document_of(cipsim.solve(first_setting(curvature=0.8))).finding
    assert "may refuse" not in document_of(cipsim.solve(first_setting())).finding


@pytest.mark.parametrize("size", [2, 30])
def test_partial_protection_is_never_called_none(size, tmp_path):
    scenario = certain([(2, 1)] * size, 15 * size, truth={"protection": {"curve": "linear"}})
    result = cipsim.run(scenario, "equal")  # a quarter of the minimum of 60
    drawn = " ".join(texts(figures.allocation(result)))
    told = entries(cipsim.report(cipsim.save(result, tmp_path)))[0]["Protection"]
    for text in (drawn, told):
        assert "25.0%" in text
        assert not any(words in text for words in ("too little", "0.0% protected", "Not protected"))


def first_line(figure):
    """The utilities of type (1, 1)."""
    return figure.axes[0].lines[0].get_ydata()


def test_the_incentives_are_those_of_the_true_owners():
    result = cipsim.run(first_setting(truth={"beta": 0.55, "curvature": 0.95}))
    menu = result.menus[result.menus["round"] == result.rounds]
    expected = 2 * 20 * (menu["resources"] / 20) ** 0.95 - 0.55 * menu["reward"]
    figure = figures.incentives(result)
    assert first_line(figure) == pytest.approx(expected)
    assert "0.55" in " ".join(texts(figure))


def test_an_owners_own_incentives_are_at_its_own_beta():
    result = cipsim.run(first_setting(beta_spread=0.01, max_rounds=1))
    beta, menu = result.infrastructures["true_beta"][1], result.menus
    figure = figures.incentives(result, row=1)
    assert first_line(figure) == pytest.approx(2 * menu["resources"] - beta * menu["reward"])
    assert "median" in " ".join(texts(figures.incentives(result)))


def test_a_contract_that_is_worse_than_nothing_is_marked():
    def is_marked(beta):
        solution = cipsim.solve(first_setting(truth={"beta": beta}))
        return "worse than refusing" in texts(figures.incentives(solution))

    assert (is_marked(0.66), is_marked(0.67)) == (False, True)  # type (1, 1) has 2 − 3β


def test_an_offer_that_follows_a_bid_is_not_drawn_as_a_menu():
    result = cipsim.run(first_setting(), "tariff")
    assert "incentives" not in [picture.name for picture in document_of(result).pictures()]
    assert not any(axes.lines for axes in figures.incentives(result).axes)


def test_the_incentives_are_at_a_menus_own_prices():
    class Bargain(cipsim.Mechanism):
        name = "bargain"

        def solve(self, requests):
            return cipsim.Visits(requests.rows, lambda row, left: {1: (20, 7), 3: (100, 11)})

    figure = figures.incentives(cipsim.run(first_setting(), Bargain))
    assert first_line(figure) == pytest.approx(np.array([40, 200]) - 0.5 * np.array([7, 11]))
