import numpy as np
import pytest
from matplotlib.colors import to_hex

import cipsim
from cipsim import figures
from cipsim.scenario.schema import key_label
from cipsim.views.figures import style
from cipsim.views.sweeps import Sweep
from tests.scenarios import certain, first_setting, synthetic
from tests.views.figures.legibility import faults
from tests.views.samples import texts

BUDGET = "budget_per_infrastructure"


def batch(folder, skip_invalid=False, **keys):
    experiment = {"scenario": synthetic(4), "replicates": 3} | keys
    return cipsim.batch(experiment, folder, workers=1, skip_invalid=skip_invalid)


@pytest.fixture(scope="module")
def cube(tmp_path_factory):
    """β = 0.9 is invalid, and skipped."""
    grid = {"learning": [True, False], "beta": [0.3, 0.9, 0.4, 0.5], BUDGET: [80, 20, 40, 60, 100]}
    return batch(tmp_path_factory.mktemp("cube"), skip_invalid=True, grid=grid)


def rows(results, mechanism="contract", **settings):
    table = results.summary
    for key, value in (settings | {"mechanism": mechanism}).items():
        table = table[table[key] == value]
    return table


def test_the_tradeoff_draws_each_mechanism_with_its_intervals():
    comparison = cipsim.compare(synthetic(5), 6)
    bars = figures.tradeoff(comparison).axes[0].containers
    for (dot, _, (across, up)), row in zip(bars, comparison.summary.itertuples(), strict=True):
        assert to_hex(dot.get_color()) == style.colour_of(row.mechanism).lower()
        assert dot.get_xydata().tolist() == [[row.coverage_mean, row.cc_utility_mean]]
        assert across.get_segments()[0][:, 0] == pytest.approx(
            [row.coverage_low, row.coverage_high]
        )
        assert up.get_segments()[0][:, 1] == pytest.approx(
            [row.cc_utility_low, row.cc_utility_high]
        )


def test_curves_hold_the_other_keys_and_say_where(cube):
    figure = figures.sweep(cube)
    expected = rows(cube, learning=True, beta=0.4).sort_values(BUDGET)
    for axes, measure in zip(figure.axes, ("ratio_to_equal", "coverage"), strict=True):
        assert (
            axes.lines[0].get_xydata().tolist()
            == expected[[BUDGET, f"{measure}_mean"]].values.tolist()
        )
        band = axes.collections[0].get_paths()[0].vertices[:, 1]
        assert (band.min(), band.max()) == (
            expected[f"{measure}_low"].min(),
            expected[f"{measure}_high"].max(),
        )
    assert "At learning = true, β = 0.4" in texts(figure)


def test_curves_follow_the_users_choices(cube):
    figure = figures.sweep(cube, "gini", x="beta", where={BUDGET: 60.0})
    assert [axes.texts[0].get_text() for axes in figure.axes[::2]] == [
        "learning = true",
        "learning = false",
    ]
    expected = rows(cube, learning=False, **{BUDGET: 60}).sort_values("beta")["gini_mean"]
    assert figure.axes[2].lines[0].get_ydata() == pytest.approx([*expected, np.nan], nan_ok=True)


def test_a_heat_map_puts_each_mean_in_its_cell(cube):
    figure = figures.heat_map(cube, where={"learning": False})
    expected = rows(cube, learning=False).pivot(
        index="beta", columns=BUDGET, values="coverage_mean"
    )
    cells = figure.axes[1].collections[0].get_array()
    assert cells[:3].tolist() == expected.values.tolist()
    assert cells.mask[3].all()
    assert {"0.3", "0.9", "20", "100", "At learning = false"} <= set(texts(figure))


@pytest.mark.parametrize(
    ("draw", "options", "message"),
    [
        (figures.sweep, {"measure": "covrage"}, "Did you mean 'coverage'"),
        (figures.sweep, {"x": "bta"}, "Did you mean 'beta'"),
        (figures.sweep, {"where": {"beta": 0.7}}, "Choose from: 0.3, 0.4, 0.5"),
        (figures.sweep, {"where": ["beta"]}, "is not a dict"),
        (figures.heat_map, {"x": "beta", "y": "beta"}, "two different keys"),
        (figures.sensitivity, {}, "saltelli"),
        (figures.tradeoff, {"point": 999}, "no point 999"),
    ],
)
def test_bad_choices_are_refused(cube, draw, options, message):
    with pytest.raises(cipsim.InputError, match=message):
        draw(cube, **options)


def test_lists_and_words_are_named_in_order(tmp_path):
    minimums = [[20, 60, 100], [5, 5, 5], [10, 30, 50]]
    results = batch(
        tmp_path, grid={"vulnerability.minimums": minimums, "constraints": ["robust", "full"]}
    )
    figure = figures.sweep(results, where={"constraints": "full"})
    assert [tick.get_text() for tick in figure.axes[0].get_yticklabels()] == list(
        map(str, minimums)
    )
    expected = rows(results, constraints="full")["coverage_mean"].tolist()
    assert figure.axes[1].containers[0][0].get_xdata().tolist() == expected
    held = figures.sweep(results, where={"vulnerability.minimums": [5, 5, 5]})
    assert f"At {key_label('vulnerability.minimums')} = [5, 5, 5]" in texts(held)


def test_keys_that_change_together_are_one_dimension(tmp_path):
    cases = [{"budget": 100, "learning": False}, {"max_rounds": 2}, {}]
    swept = Sweep(batch(tmp_path, case=cases, grid={"beta": [0.3, 0.5]}))
    assert swept.factors == ["beta", "case"]
    assert swept.values("case") == ["budget = 100, learning = false", "max_rounds = 2", "no change"]


def test_cases_are_named_by_what_sets_them_apart_and_every_panel_has_ticks(tmp_path):
    none = {f"behaviours.{kind}": 0 for kind in ("overstate", "understate", "greedy")}
    cases = [none] + [none | {key: share} for key in none for share in (0.25, 0.5)]
    results = batch(tmp_path, case=cases, grid={BUDGET: [50, 100]}, replicates=2)
    figure = figures.sweep(results)
    names = [tick.get_text().replace("\n", " ") for tick in figure.axes[0].get_yticklabels()]
    assert names == ["the base case"] + [
        f"{key_label(key)} = {share}" for key in none for share in (0.25, 0.5)
    ]
    assert len(figure.axes) == 4
    assert faults(figure) == []


def test_long_values_that_differ_only_in_the_middle_stay_apart(tmp_path):
    labels = [["a" * 100, middle, "z" * 100] for middle in "xy"]
    figure = figures.sweep(batch(tmp_path, grid={"vulnerability.labels": labels}, replicates=1))
    assert len({tick.get_text() for tick in figure.axes[0].get_yticklabels()}) == 2


@pytest.mark.parametrize("x", [None, "learning"])
def test_the_grid_rings_the_lowest_and_highest_mean_in_their_panels(cube, x):
    own = rows(cube).set_index("point")
    ratios, rings = own["ratio_to_equal_mean"], []
    for axes in figures.sweep_grid(cube, x=x).axes:
        found = [line for line in axes.lines if line.get_mfc() == "none"]
        rings += [(line.get_xydata()[0, int(not x)], axes) for line in found]
    ends = ratios.idxmin(), ratios.idxmax()
    for (mean, axes), point in zip(sorted(rings, key=lambda ring: ring[0]), ends, strict=True):
        assert mean == ratios[point]
        assert f"= {own['beta'][point]}" in axes.get_title("left")
        assert f"{mean:.2f}" in [text.get_text() for text in axes.texts]


def test_a_sample_gives_clouds_and_indices(tmp_path):
    sample = {"method": "saltelli", "points": 8, "ranges": {"beta": [0.2, 0.5], BUDGET: [20, 90]}}
    results = batch(tmp_path, sample=sample, grid={"learning": [True, False]}, replicates=1)
    cloud = figures.sweep(results, x=BUDGET, where={"learning": False}).axes[1].lines[0]
    assert (
        cloud.get_xydata().tolist()
        == rows(results, learning=False)[[BUDGET, "coverage_mean"]].values.tolist()
    )
    axes = figures.sensitivity(results, where={"learning": False}).axes[0]
    expected = results.sensitivity.query("not learning and measure == 'ratio_to_equal'")
    widths = [bar.get_width() for bar in axes.patches]
    assert widths == [*expected["first_order"], *expected["total_order"]]


def test_the_audit_of_the_papers_first_setting():
    audit = cipsim.audit(first_setting(), interim=True, draws=10)
    regrets = figures.regrets(audit)
    truthful, gains = ([bar.get_width() for bar in bars] for bars in regrets.axes[0].containers)
    assert (truthful, gains) == (pytest.approx([630, 10, 60]), pytest.approx([90, 0, 0]))
    assert "+90: acts as (2, 1)" in texts(regrets)
    assert {"630", "720", "10,720", "Coverage"} <= set(texts(figures.best_lie(audit)))
    assert figures.interim_gains(audit).axes[0].containers[0][0].get_xdata()[0] == pytest.approx(90)


def test_a_large_audit_draws_only_those_who_gain():
    few = cipsim.audit(certain([(3, 4)] * 13 + [(1, 1)], 1400), "claims")
    [axes] = figures.regrets(few).axes
    assert axes.get_title("left") == "All who gain, of the 14 audited"
    assert [bar.get_width() for bar in axes.containers[1]] == pytest.approx([few.total_regret])
    many = cipsim.audit(certain([(3, 4)] * 5 + [(1, 1)] * 15, 2000), "claims")
    assert "All 15 owners who gain" in texts(figures.regrets(many))


def test_a_low_figure_calls_only_gainers_those_who_gain():
    [axes] = figures.regrets(cipsim.audit(first_setting()), size=(3.5, 2)).axes
    assert axes.get_title("left") == "All who gain, of the 3 audited"
    assert [bar.get_width() for bar in axes.containers[1]] == pytest.approx([90])


def test_an_audit_with_no_gain_says_so():
    audit = cipsim.audit(synthetic(14), "posted")
    assert "The 12 best off of the 14 audited; none gains" in texts(figures.regrets(audit))
    assert texts(figures.best_lie(audit)) == ["None of the lies that were tried pays."]
    assert texts(figures.interim_gains(audit)) == ["This audit was made without --interim."]


@pytest.mark.parametrize("rule", ["hedge", "best-response"])
def test_learning_curves(rule):
    play = cipsim.play(first_setting(), rule=rule, iterations=40)
    axes = figures.learning(play).axes
    assert axes[0].lines[0].get_ydata().tolist() == play.curve["truthful_share"].tolist()
    honest, played = axes[2].lines[:2]
    assert honest.get_ydata()[0] == pytest.approx(10720)
    assert played.get_ydata().tolist() == play.curve["cc_utility"].tolist()
