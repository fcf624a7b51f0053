import pytest

import cipsim
from cipsim.views.figures import paper_choices, paper_gain, paper_utilities


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    return cipsim.save(cipsim.paper(samples=10, steps=0), tmp_path_factory.mktemp("paper"))


def heights(axes):
    return [bar.get_height() for bar in axes.patches]


def test_the_figures_draw_the_worked_examples(folder):
    assert paper_gain(folder).axes[0].lines[0].get_ydata()[0] == pytest.approx(10720 / 6000)
    assert heights(paper_utilities(folder).axes[1]) == pytest.approx(
        [20, 60, 120, 450] + [162.5] * 4
    )
    assert heights(paper_choices(folder).axes[3]) == pytest.approx([130, 300, 420, 900])


def test_a_fitted_setting_is_labelled_on_the_figure(folder):
    assert "fitted to the claims" in paper_gain(folder, "fitted-all").get_supxlabel()
    with pytest.raises(cipsim.InputError, match="Did you mean 'fitted-all'"):
        paper_gain(folder, "fitted_all")
