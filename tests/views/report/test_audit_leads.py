"""The first sentences of an audit and a play are true of their tables, on seeded random results."""

import numpy as np
import pytest

import cipsim
from cipsim.views.documents import document_of
from tests.scenarios import synthetic
from tests.views.report.test_leads import about, read


def small(seed, **keys):
    rng = np.random.default_rng(seed)
    behaviour = str(rng.choice(["understate", "overstate", "refuse", "absent"]))
    return synthetic(
        int(rng.integers(1, 5)),
        float(rng.choice([20, 45, 150])),
        criticality={"weights": [1, 1.3]},
        behaviours={behaviour: float(rng.choice([0, 0.4]))},
        **keys,
    ).with_settings({"population.operators": 2})


def check_regrets(text, owners):
    gainers = int((owners["regret"] > 0).sum())
    found = read(r"[Oo]f # owners?, (none|\d+) gains? by .*?Total regret: #\.", text)
    assert found == [len(owners), gainers or "none", about(owners["regret"].sum())]


@pytest.mark.parametrize("seed", range(12))
def test_audit(seed):
    mechanism = ["contract", "claims", "triage"][seed % 3]
    found = cipsim.audit(small(seed), mechanism, seed, operators=True)
    document = document_of(found)
    check_regrets(document.finding, found.owners)
    gainers = found.operators[found.operators["gain"] > 0]
    if gainers.empty:
        assert "none gains by a joint mimicry" in document.finding
    else:
        best = gainers.loc[gainers["gain"].idxmax()]
        said = read(
            r"# can gain by lying together.*most, (.*), adds # to its #\.", document.finding
        )
        assert said[0] == len(gainers)
        assert said[2:] == [about(best["gain"]), about(best["utility"])]
        assert best["name"] in document.finding
    if story := found.to_dict()["story"]:
        blocks = dict(document.sections)["The best lie"]
        for run, told in zip(("truthful", "lie"), (blocks[2], blocks[4]), strict=True):
            amount = read("signs for #", told[-1])[0] if story[run]["level"] else 0
            assert amount == about(found.story_effects[f"{run}_resources"][story["row"]])
            assert story[run]["level"] or any(w in told[-2] for w in ("left out", "refuses"))


def test_an_audit_under_chance_leads_with_the_expected_gain():
    verdicts = set()
    for seed in range(12):
        terms = {"inspection": {"cost": 1, "fine": [0, 100, 2000][seed % 3]}}
        found = cipsim.audit(small(seed, **terms), "spot_check", seed, draws=24)
        document, interim = document_of(found), found.interim
        assert read(r"expected gain of .* is #[ .]", document.finding) == [
            about(interim["gain"].sum())
        ]
        verdicts.add(verdict := document.finding.split()[0])
        assert (verdict == "No") == interim["lie"].isna().all()
        assert (verdict == "Lying") == (found.expected_gain.low > 0)
        assert "regret" not in document.finding
        assert document.summary[0].startswith("With hindsight")
        check_regrets(document.summary[0], found.owners)
    assert verdicts == {"No", "Lying", "The"}


@pytest.mark.parametrize("seed", range(8))
def test_play(seed):
    rule, mechanism = ["best-response", "hedge"][seed % 2], ["contract", "claims"][seed // 4]
    played = cipsim.play(small(seed), mechanism, seed, rule, iterations=8)
    lead, curve = document_of(played).finding, played.curve
    end = curve[-2:] if rule == "hedge" else curve[-(played.cycle_length or 1) :]
    assert read("#% of play is truthful", lead) == [about(100 * end["truthful_share"].mean(), 1)]
    if rule == "hedge":
        assert read("total regret is #", lead) == [about(played.owners["regret"].sum())]
    else:
        assert lead.startswith("An equilibrium") == (played.owners["regret"] == 0).all()
