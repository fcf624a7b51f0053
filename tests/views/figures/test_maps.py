import numpy as np
import pandas as pd
import pytest
from matplotlib.colors import to_hex

import cipsim
from cipsim import figures
from cipsim.findings import Findings
from cipsim.views.figures.export import to_svg
from tests.scenarios import first_setting
from tests.views.samples import texts


class Placed(Findings):
    table_names = ("infrastructures",)
    to_dict = options = dict


def placed(table, kind="run"):
    findings = Placed()
    findings.kind, findings.infrastructures = kind, pd.DataFrame(table)
    findings.infrastructures["name"] = [f"Weir {row}" for row in findings.infrastructures.index]
    return findings


def scattered(size):
    x, y, luck = np.random.default_rng(1).random((3, size))
    return {"longitude": 6 * x - 115, "latitude": 6 * y + 31, "resources": 20.0 * (luck < 0.3)}


def colours_by_name(figure):
    """For each entry of the legend, the longitudes of the dots in its colour."""
    dots, [legend] = figure.axes[0].collections[0], figure.legends
    colours = np.array([to_hex(colour) for colour in dots.get_facecolors()])
    return {
        text.get_text(): sorted(dots.get_offsets()[colours == to_hex(key.get_color()), 0])
        for text, key in zip(legend.texts, legend.legend_handles, strict=True)
    }


def test_a_runs_map_tells_the_funded_from_the_rest():
    table = {"longitude": [1, 2, 3, None], "latitude": [5, 6, 5, None], "resources": [9, 0, 4, 2]}
    figure = figures.funding_map(placed(table))
    assert colours_by_name(figure) == {"funded (2)": [1, 3], "not funded (1)": [2]}
    assert "Not shown: 1 without coordinates." in texts(figure)


def test_a_forecasts_map_keeps_always_and_never_exact():
    shares = [0, 0.01, 0.5, 0.99, 1]
    table = {"longitude": range(5), "latitude": [0] * 5, "funded": shares}
    found = colours_by_name(figures.funding_map(placed(table, "forecast")))
    assert list(found.values()) == [[4], [3], [2], [1], [0]]
    assert (found["always funded (1)"], found["never funded (1)"]) == ([4], [0])


def test_a_kilometre_is_as_long_east_as_north():
    table = {"longitude": [10, 18], "latitude": [59, 61], "resources": [1, 0]}
    figure = figures.funding_map(placed(table))
    assert "100 km" in texts(figure)
    [axes] = figure.axes
    origin, east, north = axes.transData.transform([(10, 60), (12, 60), (10, 61)])
    assert east[0] - origin[0] == pytest.approx(north[1] - origin[1], rel=0.01)  # cos 60° is ½
    assert np.ptp(axes.lines[0].get_xdata()) == pytest.approx(100 / 55.6, rel=0.01)


def test_islands_on_both_sides_of_the_date_line_stay_together():
    table = {"longitude": [178, -179], "latitude": [52, 51], "resources": [1, 0]}
    figure = figures.funding_map(placed(table))
    assert {"178°E", "180°", "179°W"} <= set(texts(figure))
    assert np.ptp(figure.axes[0].get_xlim()) < 5


def test_a_stray_asset_is_counted_and_thousands_stay_a_small_file():
    table = scattered(8000)
    table["longitude"][7] = table["latitude"][7] = 0
    figure = figures.funding_map(placed(table))
    assert "Not shown: 1 far from all the others." in texts(figure)
    assert len(figure.axes[0].collections[0].get_offsets()) == 7999
    assert len(to_svg(figure)) < 1_000_000


@pytest.mark.filterwarnings("error")
def test_a_small_map_names_its_assets_and_no_name_hides_another():
    figure = figures.funding_map(placed(scattered(12)))
    names = [text for text in figure.axes[0].texts if text.get_text().startswith("Weir")]
    boxes = [name.get_window_extent() for name in names]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 12
    assert not any("Weir" in text for text in texts(figures.funding_map(placed(scattered(31)))))


def test_one_asset_has_a_map():
    table = {"longitude": [-78.6], "latitude": [35.8], "resources": [1]}
    assert "funded (1)" in texts(figures.funding_map(placed(table)))


def test_without_coordinates_it_says_what_to_do():
    [message] = texts(figures.funding_map(cipsim.run(first_setting())))
    assert "name longitude and latitude" in message
