"""The center's side of each reason, against the record of the run."""

import re

import numpy as np
import pytest

import cipsim
from tests.scenarios import keys

NUMBER = r"([\d,]*\.?\d+(?:e-\d+)?)"


def figures(pattern, reason):
    """The numbers that stand for each # in the pattern, if the reason has it."""
    found = re.search(pattern.replace("#", NUMBER), reason)
    return found and [float(one.replace(",", "")) for one in found.groups()]


def inventory(seed):
    """Few or many assets, alike or not in size, on a budget from short to ample."""
    rng = np.random.default_rng(seed)
    size, beliefs = [5, 120, 30, 120][seed % 4], rng.dirichlet([0.7] * 3, 3)
    assets = [
        {"name": f"asset {i}", "p": beliefs[i % 3], "q": [0.25] * 4}
        | {"scale": rng.lognormal(0, seed % 3 / 2), "exposure": rng.choice([0, 1, 4, 30])}
        | {"required": bool(rng.random() < 0.05)}
        for i in range(size)
    ]
    budget = [12, 35, 21, 70, 120][seed % 5] * size + 7
    return cipsim.Scenario(**keys(budget=budget, infrastructure=assets))


@pytest.mark.parametrize("mechanism", ["triage", "optimal"])
def test_each_figure_and_cause_agrees_with_the_record(mechanism):
    causes = set()
    for seed in range(15):
        result = cipsim.run(inventory(seed), mechanism, seed)
        programme, picks = result.programme, result.picks
        assert list(picks["row"]) == list(range(len(picks)))
        is_offered = picks["admitted"].to_numpy()
        for row, pick in enumerate(picks.itertuples()):
            why, risk = pick.why, programme.expected_risk[row]
            is_later = (picks["visit"] > pick.visit).to_numpy()
            assert figures("number # of #", why) == [pick.visit, len(picks)]
            assert ("it is required" in why) == programme.required[row]
            assert ("no expected risk" in why) == (risk == 0 and not programme.required[row])
            if left := figures("# was left", why):
                assert left[0] == pytest.approx(pick.remaining, rel=1e-3, abs=1e-6)
            if programme.required[row]:
                assert ("Those go first, by" in why) == (programme.required.sum() > 1)
            assert "only 0 was left" not in why
            if is_spent := "budget was spent" in why:
                assert pick.remaining <= 1e-9 * programme.budget
            if short := figures("at vulnerability level # takes #", why):
                causes.add("funds")
                need = programme.parameters.minimums[int(short[0]) - 1] * programme.scale[row]
                assert short[1] == pytest.approx(need, rel=1e-3)
                assert need > pick.remaining
            if passed := figures("would protect # .* that money to protect # at", why):
                causes.add("price")
                assert passed[0] <= min(passed[1], risk * 1.01)
                assert passed[1] <= programme.expected_risk[is_later].sum() * 1.01
                if not is_offered[row]:  # the money that it was denied must reach somebody
                    assert any(
                        "made its menu" in w or "In table" in w for w in picks["why"][is_later]
                    )
            if not is_offered[row]:
                assert short or passed or is_spent or "no expected risk" in why or "no offer" in why
    assert causes == {"funds", "price"}


@pytest.mark.parametrize("mechanism", ["triage", "optimal"])
def test_a_required_asset_that_is_not_reached_reads_what_put_it_last(mechanism):
    alike = {"p": [0, 1, 0], "q": [0.25] * 4, "required": True}
    assets = [alike | {"name": name, "exposure": 3 - i} for i, name in enumerate("ABC")]
    result = cipsim.run(cipsim.Scenario(**keys(budget=120, infrastructure=assets)), mechanism)
    assert result.infrastructures["resources"].tolist() == [60, 60, 0]
    why = result.picks["why"].iloc[-1]
    assert "by expected risk" in why
    assert "budget was spent" in why


def test_triages_menus_protect_the_cases_that_it_names():
    named = 0
    for seed in range(15):
        result = cipsim.run(inventory(seed), "triage", seed)
        owners = result.infrastructures.assign(why=result.picks["why"].to_numpy())
        for owner in owners.itertuples():
            cases = re.search(r"protect it if its vulnerability is ([^.]*)\.", owner.why)
            if not cases:
                assert owner.protected == ("whatever its true levels" in owner.why)
                continue
            named += 1
            true_type = owner.true_vulnerability, owner.true_criticality
            assert owner.protected == any(
                is_case(one, *true_type) for one in cases[1].split(", or ")
            )
    assert named > 50


def is_case(case, vulnerability, criticality):
    levels = [int(one) for one in re.findall(r"level (\d)", case)]
    if "criticality" in case:
        return vulnerability == levels[0] and criticality >= levels[1]
    return levels[0] <= vulnerability <= levels[-1]


@pytest.mark.parametrize(
    ("mechanism", "pattern"),
    [("ranked", "needs #, and only # was left"), ("spot_check", "costs #, and only # was left")],
)
def test_down_a_list_each_is_told_its_place_and_what_was_left(mechanism, pattern):
    passed_over = 0
    for seed in range(15):
        result = cipsim.run(inventory(seed), mechanism, seed)
        reasons, given = result.picks["why"].tolist(), result.outcome.resources
        places = np.array([(figures("number # of", why) or [np.inf])[0] for why in reasons])
        for row, why in enumerate(reasons):
            short = figures(pattern, why)
            assert (given[row] == 0) == bool(short or "would protect nothing" in why)
            if short:
                passed_over += 1
                left = result.scenario.budget - given[places < places[row]].sum()
                assert short[0] > short[1] == pytest.approx(left, rel=1e-5, abs=1e-6)
    assert passed_over > 100
