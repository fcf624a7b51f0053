"""Every claim in a reason is checked against the record, by arithmetic of the test's own."""

import re

import pytest

import cipsim
from cipsim.views.reasons import reasons
from tests.scenarios import certain, random_assets, synthetic

WORLDS = [
    {},
    {"truth": {"beta": 0.9, "beta_spread": 0.4, "curvature": 0.7}},
    {"behaviours": {"greedy": 0.3, "refuse": 0.3}, "protection": {"curve": "exponential"}},
]


def figure(pattern, text):
    found = re.search(pattern.replace("#", r"(\d[\d,]*(?:\.\d+)?(?:e-\d+)?)"), text)
    return found and float(found[1].replace(",", ""))


def near(value):
    return pytest.approx(value, rel=6e-3, abs=1e-6)


def utility(result, owner, amount, payment, level=None):
    parameters, j = result.scenario.parameters, level or owner.true_vulnerability
    weight = parameters.criticality_weights[owner.true_criticality - 1]
    value = weight * parameters.vulnerability_weights[j - 1] * parameters.valuation
    need = owner.scale * parameters.minimums[j - 1]
    curvature = result.scenario.truth.curvature
    return value * need * (amount / need) ** curvature - owner.true_beta * payment


def offers(result, row):
    [pick] = result.picks.query(f"row == {row}").to_dict("records")
    levels = range(1, len(result.scenario.parameters.minimums) + 1)
    return [(pick[f"offer{j}"], pick[f"payment{j}"]) for j in levels if pick[f"offer{j}"] > 0]


def runs(mechanism):
    for seed in range(12):
        for world in WORLDS:
            scenario = random_assets(seed, most_levels=3).with_settings(world)
            result = cipsim.run(scenario, mechanism, seed)
            yield result, zip(result.infrastructures.itertuples(), reasons(result), strict=True)


@pytest.mark.parametrize("mechanism", ["contract", "posted", "triage", "optimal", "spot_check"])
def test_a_signer_is_told_its_gain_and_what_the_resources_achieve(mechanism):
    signers = 0
    for result, told in runs(mechanism):
        for owner, reason in told:
            assert ("declined" in reason) == (owner.status == "refused")
            assert (figure("ties with # other", reason) or 0) == owner.tied_with
            if owner.status != "signed":
                continue
            signers += 1
            gain = figure("and gains #", reason) or -(figure("and loses #", reason) or 0)
            assert gain == near(utility(result, owner, owner.resources, owner.reward))
            if result.scenario.truth.protection.curve == "step":
                assert ("does not protect it" in reason) == (not owner.protected)
            elif owner.protection < 0.999:
                assert figure("removes #%", reason) == pytest.approx(
                    100 * owner.protection, abs=0.1
                )
    assert signers > 30


@pytest.mark.parametrize("mechanism", ["posted", "triage", "spot_check"])
def test_a_refusal_gives_the_price_and_the_loss_or_blames_the_behaviour(mechanism):
    losses = 0
    for result, told in runs(mechanism):
        for owner, reason in told:
            if owner.status != "refused":
                continue
            menu = offers(result, owner.Index)
            best = max(utility(result, owner, *terms) for terms in menu)
            assert figure("for a payment of #", reason) == near(menu[0][1])
            if "its behaviour is" in reason:
                assert owner.behaviour != "truthful"
                assert figure("would have gained #", reason) == near(best)
                continue
            losses += 1
            assert figure("would have lost (?:at least )?#", reason) == near(-best)
            levels = range(1, len(result.scenario.parameters.minimums) + 1)
            paying = [j for j in levels if any(utility(result, owner, *t, j) >= 0 for t in menu)]
            assert figure("only at vulnerability #", reason) == min(paying, default=None)
    assert losses > 3


@pytest.mark.parametrize(
    ("ties", "rule"), [("lottery", "a lottery"), ("row", "the order of the rows")]
)
def test_ties_are_told_to_those_whom_they_concern(ties, rule):
    result = cipsim.run(certain([(1, 1), (1, 2), (1, 2), (1, 2), (1, 4)], 40, ties=ties))
    assert [rule in reason for reason in reasons(result)] == [False, True, True, True, False]
    assert result.to_dict()["tied"] == 3


def test_no_contract_is_called_by_a_level():
    for reason in reasons(cipsim.run(synthetic(30, 30))):
        assert "at level" not in reason
        assert "reward" not in reason
