"""What each page says was drawn at random."""

import pytest

import cipsim
from cipsim import limits
from cipsim.views.documents import document_of
from cipsim.views.draws import caveat, what_was_drawn
from cipsim.views.reproducing import how_to_reproduce
from tests.scenarios import certain, first_setting, keys, synthetic
from tests.views.samples import prose

pytestmark = pytest.mark.usefixtures("no_figures")

NOTHING = "No rating, true level or choice of behaviour was drawn at random."
NOISY = {"infrastructure.1.behaviour": "noisy"}


def told(results):
    return " ".join(
        " ".join(one) if isinstance(one, list) else one
        for one in what_was_drawn(results, document_of(results).drawn)
    )


@pytest.fixture
def stored(tmp_path):
    return lambda findings: cipsim.load_results(cipsim.save(findings, tmp_path / "out"))


@pytest.fixture
def swept(tmp_path):
    def run(scenario, **design):
        experiment = {"scenario": scenario, "replicates": 2} | design
        cipsim.batch(experiment, tmp_path / "out", workers=1)
        return cipsim.load_results(tmp_path / "out")

    return run


@pytest.fixture
def roster(tmp_path):
    def scenario(behaviour):
        header = "id,v,c,true_vulnerability,true_criticality,behaviour"
        (tmp_path / "r.csv").write_text(f"{header}\na,1,2,3,1,{behaviour}\nb,2,1,2,2,\n")
        columns = {"name": "id", "vulnerability": "v", "criticality": "c", "accuracy": 0.9}
        return cipsim.Scenario(**keys(budget=500, roster={"file": tmp_path / "r.csv", **columns}))

    return scenario


def test_hedge_draws_strategies(stored):
    results = stored(cipsim.play(first_setting(), rule="hedge", iterations=2))
    text = prose(cipsim.report(results.folder))
    assert "The type that each learner acts as" in text
    assert "one possible outcome" in text
    assert NOTHING not in text


@pytest.mark.parametrize(
    "make",
    [
        lambda: cipsim.play(first_setting()),
        lambda: cipsim.audit(first_setting(), pairs=True),
        lambda: cipsim.compare(first_setting(), 2),
        lambda: cipsim.run(first_setting(behaviours={"greedy": 1})),
        lambda: cipsim.run(first_setting(behaviours={"greedy": 0.01})),  # of three owners, none
        lambda: cipsim.run(first_setting().with_settings(NOISY), "equal"),
        lambda: cipsim.solve(first_setting().with_settings(NOISY)),
    ],
)
def test_what_no_seed_changes_is_not_called_a_draw(stored, make):
    assert told(stored(make())).startswith(NOTHING)


def test_owners_own_betas_are_a_draw_only_if_they_truly_differ(stored):
    results = stored(cipsim.run(first_setting(truth={"beta_spread": 0.2})))
    assert "own β" in told(results)
    assert "one possible outcome" in caveat(results)
    alike = stored(cipsim.run(first_setting(beta_spread=0.2, truth={"beta_spread": 0})))
    assert (told(alike), caveat(alike)) == (NOTHING, "")


@pytest.mark.parametrize(
    ("budget", "ties", "is_drawn"),
    [(20, "lottery", True), (20, "row", False), (40, "lottery", False)],
)
def test_lots_are_a_draw_where_they_settled_a_tie(stored, budget, ties, is_drawn):
    results = stored(cipsim.run(certain([(1, 1), (1, 1)], budget, ties=ties)))
    assert ("lots" in told(results), bool(caveat(results))) == (is_drawn, is_drawn)


def test_noisy_picks(stored):
    results = stored(cipsim.run(first_setting().with_settings(NOISY)))
    assert "Each pick that a noisy owner makes" in told(results)
    assert "one possible outcome" in caveat(results)


def test_a_roster_names_behaviours_and_gives_true_levels(stored, roster):
    assert told(stored(cipsim.compare(roster(""), 2))).startswith(NOTHING)
    assert "noisy owner" in told(stored(cipsim.compare(roster("Noisy"), 2)))


def test_an_audits_samples(stored, monkeypatch):
    monkeypatch.setattr(limits, "AUDITED_PAIRS", 2)
    monkeypatch.setattr("cipsim.studies.audit.auditor.FEWEST_SAMPLED", 2)
    text = told(stored(cipsim.audit(first_setting(), sample=2, interim=True, draws=10, pairs=True)))
    assert "Which 2 of the 3 owners were audited." in text
    assert "10 " in text
    assert "the others' types" in text
    assert "Which 2 of the 3 pairs were tried." in text


@pytest.mark.parametrize(
    ("key", "values", "words"),
    [
        ("behaviours.overstate", [0, 0.3], "behave how: 0.0% to 30.0% overstate;"),
        ("behaviours.noisy", [0, 1], "noisy owner"),
        ("infrastructure.1.behaviour", ["greedy", "noisy"], "noisy owner"),
        ("infrastructure.1.p", [[1, 0, 0], [0.5, 0.5, 0]], "At some points, the true vulnerab"),
    ],
)
def test_swept_keys(swept, key, values, words):
    text = told(swept(first_setting(), grid={key: values}))
    assert words in text
    assert "anew for each of the 2 replicates" in text


def test_a_swept_true_accuracy(swept):
    text = told(swept(synthetic(3), grid={"population.true_accuracy": [0.5, 0.9]}))
    assert "from the ratings' true accuracy" in text
    assert "the center's beliefs" not in text


def test_sampled_points(swept):
    sample = {"method": "saltelli", "points": 2, "ranges": {"beta": [0.2, 0.5]}}
    text = told(swept(first_setting(), sample=sample))
    assert "Each point's beta, by saltelli sampling." in text
    assert "Sobol indices their intervals" in text


def test_a_plug_in_may_draw(stored):
    class Lottery(cipsim.Mechanism):
        name = "lottery"

        def solve(self, requests):
            return cipsim.Assignment(self.programme.rng.permutation(requests.rows)[:1], [100.0])

    text = told(stored(cipsim.run(first_setting(), Lottery)))
    assert "Plug-in code (lottery) may make draws of its own" in text
    assert NOTHING not in text


def test_a_plug_in_that_only_the_sweep_names(swept):
    @cipsim.register
    class Fickle(cipsim.Behaviour):
        name = "fickle"

    results = swept(first_setting(), grid={"behaviours.fickle": [0, 1]})
    assert "Plug-in code (fickle)" in told(results)
    assert "defines fickle" in str(how_to_reproduce(results).blocks)
