import numpy as np
import pytest
from matplotlib.colors import to_hex
from matplotlib.patches import StepPatch
from matplotlib.text import Text

import cipsim
from cipsim import figures
from cipsim.views.figures import style
from cipsim.views.figures.export import to_svg
from tests.scenarios import certain, first_setting, mistaken_center, random_scenario, synthetic
from tests.views.figures.legibility import faults
from tests.views.samples import hostile, one_level, texts

RUN_FIGURES = figures.allocation, figures.incentives, figures.negotiation
MIXED = {"overstate": 0.2, "refuse": 0.1, "absent": 0.1, "noisy": {"share": 0.2, "rationality": 2}}


def words(figure):
    """Its text, without the cost of drawing it."""
    return " ".join(text.get_text().replace("\n", " ") for text in figure.findobj(Text))


def marked(axes, marker):
    lines = [line for line in axes.lines if line.get_marker() == marker and line.get_ls() == "None"]
    return [line.get_xydata().tolist() for line in lines]


def test_the_allocation_of_the_papers_first_setting():
    [axes] = figures.allocation(cipsim.run(first_setting())).axes
    own, equal = ([bar.get_width() for bar in bars] for bars in axes.containers)
    assert own == pytest.approx([420, 60, 20])
    assert equal == pytest.approx([500 / 3] * 3)
    assert [segment[0, 0] for segment in axes.collections[0].get_segments()] == [100, 60, 20]
    assert to_hex(axes.patches[0].get_facecolor()) == style.colour_of("contract").lower()


def test_each_levels_area_is_its_mean_amount():
    result = cipsim.run(synthetic(8000, 40), "posted")
    figure = figures.allocation(result)
    outlines = [patch.get_data() for patch in figure.axes[0].patches if type(patch) is StepPatch]
    means = [np.average(one.values, weights=np.diff(one.edges)) for one in outlines[::2]]
    expected = result.infrastructures.groupby("true_vulnerability")["resources"].mean()
    assert means == pytest.approx(expected.tolist(), rel=0.01)
    assert len(to_svg(figure)) < 200_000


def test_each_type_has_its_own_contract_marked():
    top = figures.incentives(cipsim.run(first_setting())).axes[2]
    assert top.lines[0].get_ydata() == pytest.approx([90, 180, 630])  # (6 − r/2)·T
    assert marked(top, "o")[0] == [[2, pytest.approx(630)]]
    assert not any(marked(top, "^"))


def test_a_contract_that_is_better_is_flagged():
    figure = figures.incentives(cipsim.solve(first_setting(beta=0.3), "relaxed"))
    [[_, own]], [[place, better]] = (marked(figure.axes[1], marker)[0] for marker in "o^")
    assert (place, better - own) == (2, pytest.approx(414))
    assert "better for it" in words(figure)


@pytest.mark.parametrize(
    ("make", "why"),
    [
        (lambda: cipsim.run(first_setting()), "the center rules them out"),
        (lambda: cipsim.solve(first_setting(), "relaxed"), "none is the most probable type"),
    ],
)
def test_a_type_that_the_menu_does_not_cover_raises_no_alarm(make, why):
    figure = figures.incentives(make())
    lines = figure.axes[1].lines
    assert [line.get_ls() for line in lines[:12:3]] == ["-", "--", "--", "--"]
    flags = [line for line in lines if line.get_marker() == "^" and len(line.get_xdata())]
    assert [line.get_mec() for line in flags] == [style.MUTED] * 2  # types (2, 3) and (2, 4)
    assert f"types that the menu does not cover: {why}" in words(figure)
    assert "better for it" not in texts(figure)


def test_posted_menus_cover_every_type():
    assert "cover" not in words(figures.incentives(cipsim.run(first_setting(), "posted")))


@pytest.mark.parametrize("changes", [{}, {"constraints": "full"}, {"learning": False}])
def test_solid_lines_are_the_types_that_the_solver_used(changes):
    for seed in range(4):
        result = cipsim.run(random_scenario(seed, behaviours=MIXED, **changes), seed=seed)
        if len(result.menus):
            design = result.rounds_done[result.menus["round"].max() - 1].explanation.design
            count = 3 * result.scenario.parameters.levels[1]
            lines = [
                one for axes in figures.incentives(result).axes for one in axes.lines[:count:3]
            ]
            assert [line.get_ls() == "-" for line in lines] == list(design.covered), seed


def scaled(**changes):
    """The paper's three owners, the first twice as large, and the second required."""
    settings = {"infrastructure.1.scale": 2, "infrastructure.2.required": True}
    return first_setting().with_settings(settings | {"infrastructure.3.exposure": 3} | changes)


def test_a_named_assets_minimum_follows_its_scale():
    figure = figures.allocation(cipsim.run(scaled()))
    assert [line[0, 0] for line in figure.axes[0].collections[0].get_segments()] == [100, 60, 40]
    assert "CI 2 (required)" in words(figure)
    assert "Required: 1, of which 1 protected." in words(figure)
    assert "86.5% of the risk" in words(figure)  # 3·15 of 1 + 6 + 3·15


def test_levels_and_menus_are_for_each_unit_of_scale():
    result = cipsim.run(scaled(), "posted")
    axes = figures.allocation(result, size=(7, 1.5)).axes[0]
    lowest = next(patch for patch in axes.patches if type(patch) is StepPatch)
    assert lowest.get_data().values.tolist() == [result.infrastructures["resources"][0] / 2]
    assert "for each unit of scale" in axes.get_xlabel()
    menus = figures.negotiation(result).axes[0]
    assert menus.lines[-1].get_ydata()[0] == result.picks["offer1"][0] / 2
    assert "for each unit of scale" in words(figures.incentives(result))


def test_a_caught_owner_is_shown_with_its_fine():
    liar = {"infrastructure.1.behaviour": "overstate", "mechanism.spot_check.rate": 1}
    result = cipsim.run(scaled(inspection={"cost": 5, "fine": 200}, **liar), "spot_check")
    assert "caught; fined 400" in words(figures.allocation(result))
    negotiation = figures.negotiation(result)
    cells = [text.get_text() for text in negotiation.axes[1].texts]
    assert cells == ["caught", "2, inspected", "3, inspected"]
    assert "3 inspections cost 20 of the budget and caught 1 owner." in words(negotiation)


def test_a_menu_made_for_one_owner_marks_what_each_type_would_take():
    figure = figures.incentives(cipsim.run(certain([(2, 1)], 60), "triage"))
    assert "the one it would take" in words(figure)
    assert "better for it" not in words(figure)
    for axes in figure.axes:
        for line, taken in zip(axes.lines[:12:3], marked(axes, "o"), strict=True):
            best = max(line.get_ydata())
            assert [utility for _, utility in taken] == [pytest.approx(best)] * int(best >= 0)


def test_a_rating_comes_before_the_level_that_was_drawn():
    scenario = synthetic(6, accuracy=0.4).with_settings(
        {"vulnerability.labels": ["Satisfactory", "Fair", "Unsatisfactory"]}
    )
    result, labels = cipsim.run(scenario), scenario.level_names["vulnerability"]
    table = result.infrastructures.assign(rating=result.beliefs["vulnerability_rating"])
    ticks = figures.allocation(result, size=3.5).axes[0].get_yticklabels()
    assert {tick.get_text() for tick in ticks} == {
        f"{one.name}\nrated {labels[one.rating - 1]}, drawn {labels[one.true_vulnerability - 1]}"
        for one in table.itertuples()
    }


@pytest.mark.parametrize("draw", RUN_FIGURES)
def test_on_a_phone_the_levels_keep_their_names(draw):
    labels = {"vulnerability.labels": ["Satisfactory", "Fair", "Unsatisfactory"]}
    figure = draw(cipsim.run(synthetic(40).with_settings(labels)), size=style.NARROW_WIDTH)
    assert "Satisfactory" in words(figure)
    assert "…" not in words(figure)
    assert faults(figure) == []


@pytest.mark.parametrize("draw", RUN_FIGURES)
@pytest.mark.parametrize("make", [hostile, lambda: synthetic(3000, 30)])
@pytest.mark.filterwarnings("ignore:Glyph")
def test_a_narrow_figure_holds_all_its_text(draw, make):
    figure = draw(cipsim.run(make()), size=style.NARROW_WIDTH)
    to_svg(figure)
    box = figure.get_tightbbox()
    assert -0.02 < box.x0 < box.x1 < style.NARROW_WIDTH + 0.02


def test_the_negotiation_shows_the_menus_and_who_switched():
    figure = figures.negotiation(cipsim.run(mistaken_center()))
    menus, grid = figure.axes[:2]
    assert menus.lines[0].get_ydata() == pytest.approx([364.14, 240], abs=0.01)
    assert [text.get_text() for text in grid.texts] == ["1", "2→3", "3", "1", "3", "3"]


def test_the_negotiation_shows_who_was_excluded():
    grid = figures.negotiation(cipsim.run(certain([(1, 3), (2, 1), (3, 2)], 150))).axes[1]
    assert [text.get_text() for text in grid.texts] == ["1", "out", "3"]


@pytest.mark.parametrize(
    ("mechanism", "changes"),
    [(name, {}) for name in ("contract", "posted", "informed")]
    + [("contract", {"learning": False}), ("contract", {"max_rounds": 2})],
)
def test_the_timeline_is_what_the_model_showed_at_each_step(mechanism, changes):
    model = cipsim.NegotiationModel(synthetic(30, 35, 0.6, behaviours=MIXED, **changes), mechanism)
    seen = []
    while model.running:
        model.step()
        now = model.snapshot().outcome
        seen.append([now.cc_utility, now.utilities.sum(), now.coverage])
    result = model.result()
    utilities, coverage = figures.negotiation(result).axes[2:]
    drawn = [line.get_ydata() for line in (*utilities.lines, *coverage.lines)]
    assert np.transpose(drawn) == pytest.approx(np.array(seen))
    refused = (result.infrastructures["status"] == "refused").sum()
    assert (result.picks["answer"] == "refused").sum() == refused


@pytest.mark.parametrize(("mechanism", "size"), [("contract", 3), ("posted", 25), ("equal", 3)])
def test_every_phase_can_be_drawn(mechanism, size):
    model = cipsim.NegotiationModel(synthetic(size, accuracy=1), mechanism)
    assert "has not begun" in words(figures.negotiation(model.snapshot()))
    while model.running:
        model.step()
        allocation, incentives, negotiation = (
            words(draw(model.snapshot())) for draw in RUN_FIGURES
        )
        is_early = model.round == 0 or (mechanism == "posted" and model.phase in ("solve", "offer"))
        assert ("no offer yet" in allocation) == ("no menu yet" in incentives) == is_early
        assert ("assigns resources" in incentives) == (mechanism == "equal" and not is_early)
        assert ("not signed yet" in allocation) == (model.running and not is_early)
        assert "Coverage" in negotiation


def many_levels():
    weights = [1.5**level for level in range(12)]
    axis = {"weights": weights, "rates": [1.2 * w for w in weights], "minimums": [10] * 12}
    return synthetic(60, 3000, vulnerability=axis)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "scenario",
    [
        hostile(),
        one_level(),
        many_levels(),
        synthetic(3, 1),
        synthetic(30, behaviours={"absent": 1}),
    ],
    ids=["names", "one level", "many levels", "no budget", "nobody asks"],
)
def test_nothing_is_cut_off(scenario):
    result = cipsim.run(scenario)
    for draw in RUN_FIGURES:
        figure = draw(result)
        assert texts(figure)
        drawn = style.styled(figure.get_tightbbox)()
        assert figure.bbox_inches.padded(0.03).contains(*drawn.min)
        assert figure.bbox_inches.padded(0.03).contains(*drawn.max)


def test_a_folder_gives_the_same_figures(tmp_path):
    result = cipsim.run(mistaken_center())
    cipsim.save(result, tmp_path)
    for draw in RUN_FIGURES:
        assert to_svg(draw(str(tmp_path))) == to_svg(draw(result))


def test_the_wrong_kind_of_thing_is_refused():
    with pytest.raises(cipsim.InputError, match="Give a result of run"):
        figures.negotiation(cipsim.solve(first_setting()))
    with pytest.raises(cipsim.InputError, match="is not a result"):
        figures.allocation(first_setting())
