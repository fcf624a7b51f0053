import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import matplotlib
import pytest

import cipsim
from cipsim import figures
from cipsim.views.figures import style
from cipsim.views.figures.builder import FigureBuilder
from cipsim.views.figures.export import to_svg
from tests.scenarios import first_setting
from tests.views.samples import MECHANISMS, hostile, texts

SIGNATURES = {"svg": b"<?xml", "pdf": b"%PDF", "png": b"\x89PNG"}


@pytest.fixture(scope="module")
def result():
    return cipsim.run(hostile())


@pytest.mark.parametrize("format", SIGNATURES)
def test_a_figure_saves_to_the_same_bytes_each_time(result, format, tmp_path, monkeypatch):
    files = []
    for day in (1, 2):
        monkeypatch.setenv("SOURCE_DATE_EPOCH", str(day * 86400))
        files.append(figures.save(figures.allocation(result), tmp_path / f"{day}.{format}"))
    first, second = (file.read_bytes() for file in files)
    assert first.startswith(SIGNATURES[format])
    assert first == second


def test_a_pdf_has_no_type_3_font(result, tmp_path):
    figures.allocation(result).savefig(tmp_path / "plain.pdf")
    content = (tmp_path / "plain.pdf").read_bytes()
    assert b"/FontFile2" in content
    assert b"/Type3" not in content


@pytest.mark.parametrize(("name", "words"), [("a.gif", ".svg, .pdf"), ("no/a.png", "cannot write")])
def test_a_bad_place_to_save_is_refused(name, words, tmp_path):
    with pytest.raises(cipsim.InputError, match=words):
        figures.save(FigureBuilder().notice("x"), tmp_path / name)
    assert list(tmp_path.iterdir()) == []


def test_the_users_settings_neither_matter_nor_change(result):
    expected = to_svg(figures.allocation(result))
    with matplotlib.rc_context({"text.usetex": True, "font.size": 30, "axes.facecolor": "red"}):
        before = dict(matplotlib.rcParams)
        assert to_svg(figures.allocation(result)) == expected
        assert dict(matplotlib.rcParams) == before


def test_threads_draw_the_same_figure():
    result, size = cipsim.run(first_setting()), matplotlib.rcParams["font.size"]
    with ThreadPoolExecutor(3) as pool:
        drawn = set(pool.map(lambda _: to_svg(figures.allocation(result)), range(3)))
    assert len(drawn) == 1
    assert matplotlib.rcParams["font.size"] == size


def test_figures_are_an_attribute_that_shows_in_a_notebook_without_pyplot():
    code = """
import sys, cipsim
png, size = cipsim.figures.allocation(cipsim.run(cipsim.load_scenario()))._repr_png_()
assert png.startswith(b"\\x89PNG") and size == {"width": 720}
assert "matplotlib.pyplot" not in sys.modules
print(cipsim.views.figures.style.colour_of("mine"))
"""
    printed = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True)
    assert printed.stdout.strip() == style.colour_of("mine"), printed.stderr


def test_no_plug_in_takes_a_built_in_mechanisms_colour():
    names = [*MECHANISMS, "ranked", "knapsack", "oracle", "triage", "spot_check", "optimal"]
    built_in = {style.colour_of(name) for name in names}
    assert len(built_in) == len({style.marker_of(name) for name in names}) == 12
    assert built_in.isdisjoint(style.colour_of(f"mine{i}") for i in range(100))


def test_names_stay_text(result):
    drawn = "\n".join(texts(figures.allocation(result)))
    for name in ("<b>x</b>", "$x_{$", "=1+2", r"[red]\x1b[31m\n\x00\u202e", "三峡大坝", "long 17"):
        assert name in drawn
    assert "1 (<i>$a_{$</i>)" in texts(figures.negotiation(result))
    assert "(<i>$a_{$</i>)" in " ".join(texts(figures.incentives(result)))
    assert "$x_{$" in texts(figures.negotiation(result))
