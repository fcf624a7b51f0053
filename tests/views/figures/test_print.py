"""Every figure at the width of a journal's column, and on the user's own axes."""

import inspect
import io
from functools import cache

import matplotlib
import pytest
from matplotlib.figure import Figure

import cipsim
from cipsim import figures
from tests import grants
from tests.scenarios import first_setting, synthetic
from tests.views.figures.legibility import drawn_texts, faults
from tests.views.figures.test_maps import placed, scattered
from tests.views.samples import hostile

GRID = {"budget_per_infrastructure": [30, 60, 200], "population.accuracy": [0.5, 0.8, 1]}
SAMPLE = {
    "method": "saltelli",
    "points": 4,
    "ranges": {"beta": [0.2, 0.5], "budget_per_infrastructure": [20, 90]},
}
DRAWN_FROM = {
    "allocation": ["small run", "large run"],
    "incentives": ["small run"],
    "negotiation": ["small run", "large run"],
    "beta_estimates": ["tariff"],
    "cost_shares": ["grants"],
    "open_risk": ["years"],
    "condition": ["years"],
    "funding_map": ["placed"],
    "tradeoff": ["compare"],
    "frontier": ["shares", "budgets"],
    "sweep": ["grid", "sample"],
    "sweep_grid": ["grid"],
    "heat_map": ["grid"],
    "sensitivity": ["sample"],
    "regrets": ["audit"],
    "best_lie": ["audit"],
    "interim_gains": ["audit"],
    "learning": ["play"],
    "paper_gain": ["paper"],
    "paper_utilities": ["paper"],
    "paper_choices": ["paper"],
}
CASES = [(name, source) for name, sources in DRAWN_FROM.items() for source in sources]
ONE_PANEL = [
    case for case in CASES if "ax" in inspect.signature(getattr(figures, case[0])).parameters
]


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    def batch(**keys):
        experiment = {"scenario": synthetic(4), "replicates": 2} | keys
        return cipsim.batch(experiment, tmp_path_factory.mktemp("batch"), workers=1)

    makers = {
        "small run": lambda: cipsim.run(cipsim.load_scenario()),
        "large run": lambda: cipsim.run(synthetic(3000, 30)),
        "tariff": lambda: cipsim.run(synthetic(60, 30), "tariff"),
        "grants": lambda: cipsim.run(grants.synthetic()),
        "years": lambda: cipsim.years(synthetic(years={"count": 6, "worsens": [0.3, 0.2]}), 3),
        "placed": lambda: placed(scattered(8000)),
        "compare": lambda: cipsim.compare(synthetic(5), 3),
        "shares": lambda: cipsim.frontier(synthetic(5), 2),
        "budgets": lambda: cipsim.frontier(synthetic(5, inspection={"cost": 5}), 2, budgets=True),
        "grid": lambda: batch(grid=GRID),
        "sample": lambda: batch(sample=SAMPLE),
        "audit": lambda: cipsim.audit(first_setting(), interim=True, draws=4),
        "play": lambda: cipsim.play(first_setting(), rule="hedge", iterations=40),
        "paper": lambda: cipsim.paper(samples=10, steps=0),
    }
    return cache(lambda source: makers[source]())


def test_every_figure_is_checked_here():
    assert {*DRAWN_FROM, "save"} == set(figures.__all__)


@pytest.mark.parametrize(("name", "source"), CASES)
def test_it_is_readable_in_one_column(result, name, source):
    figure = getattr(figures, name)(result(source), size=3.5)
    assert figure.get_figwidth() == 3.5
    assert figure.get_figheight() < 9.5
    assert faults(figure) == []


@pytest.mark.parametrize(("name", "source"), CASES)
def test_a_low_figure_keeps_what_fits(result, name, source):
    figure = getattr(figures, name)(result(source), size=(3.5, 2.6))
    assert figure.get_size_inches().tolist() == [3.5, 2.6]
    assert faults(figure) == []


@pytest.mark.parametrize(("name", "source"), ONE_PANEL)
def test_it_draws_on_the_users_axes_alone(result, name, source):
    figure = Figure((8, 3.5))
    other, own = figure.subplots(1, 2)
    assert getattr(figures, name)(result(source), ax=own) is figure
    assert own.has_data()
    assert not other.has_data()
    assert (figure.get_size_inches().tolist(), figure.legends, figure.texts) == ([8, 3.5], [], [])


@pytest.mark.filterwarnings("ignore:Glyph")
def test_on_the_users_axes_the_fonts_are_theirs_and_names_stay_text():
    with matplotlib.rc_context({"font.family": "serif"}):
        figure = Figure()
        figures.allocation(cipsim.run(hostile()), ax=figure.add_subplot())
        figure.savefig(io.BytesIO(), format="png")  # as mathematics, $a_{$ would not parse
        assert {text.get_fontfamily()[0] for text in drawn_texts(figure)} == {"serif"}


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": (350, 260)}, "from 1 to 100 inches"),
        ({"size": "3.5in"}, "not a figure's size"),
        ({"size": (3.5, float("nan"))}, "not a figure's size"),
        ({"ax": Figure()}, "not a matplotlib Axes"),
        ({"ax": Figure().add_subplot(), "size": 3.5}, "one of the two"),
    ],
)
def test_a_bad_size_or_ax_is_refused(result, options, message):
    with pytest.raises(cipsim.InputError, match=message):
        figures.allocation(result("small run"), **options)
