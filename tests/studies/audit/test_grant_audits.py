"""Audits of a grant programme."""

import json
import re

import numpy as np
import pytest

import cipsim
from tests import grants
from tests.studies.audit import brute_force


class ShareAsBid(cipsim.Mechanism):
    """Funds the highest bid, and makes its owner pay that share."""

    reads_claims, reads_bids = False, True

    def solve(self, requests):
        row = int(np.nanargmax(requests.bids))
        cost = self.programme.projects.costs[row] / self.programme.scale[row]
        share = min(max(requests.bids[row], 0.35), 1)
        return cipsim.Visits([row], lambda position, left: {1: (cost, cost * share)})


@pytest.mark.parametrize("mechanism", ["auction", "equal", "ranked", "knapsack"])
def test_regret_is_that_of_plain_runs(mechanism):
    for seed in range(3):
        scenario = grants.synthetic(4, budget=500_000, curvature=[1, 0.6, 1][seed])
        makers = brute_force.shades()
        makers += [(lambda j=j: cipsim.make_behaviour("mimic", acts_as=(j, 1))) for j in (1, 2, 3)]
        expected = brute_force.regrets(scenario, mechanism, seed, makers)
        found = cipsim.audit(scenario, mechanism, seed)
        assert found.owners["regret"].tolist() == pytest.approx(np.maximum(expected, 0), abs=1e-3)


@pytest.mark.parametrize("deviations", ["mimic", "all"])
def test_the_auction_shows_no_gain(deviations):
    for scenario in (grants.listed(), grants.synthetic(12, **{"grant.largest": 400_000})):
        found = cipsim.audit(scenario, deviations=deviations)
        assert found.to_dict()["tried_bids"]
        assert (found.total_regret, found.owners["utility"].max() > 0) == (0, True)


def test_a_gain_is_told_in_a_grant_programmes_terms(tmp_path):
    # A would pay 70 of its 100, and is still the first of the highest if it matches C's 0.6.
    found = cipsim.audit(grants.listed(), ShareAsBid, pairs=True, coalition=["A", "C"])
    assert found.owners["regret"].tolist() == pytest.approx([10, 0, 0, 0])
    page = cipsim.report(cipsim.save(found, tmp_path / "audit")).read_text(encoding="utf-8")
    assert "It is granted 40 towards a cost of 100" in page
    assert "cc_utility" not in json.dumps(found.to_dict())
    assert not re.search(r"β|[Cc]enter(.|&#39;)s utility|at level", page)


def test_play_names_the_command_that_has_a_meaning():
    with pytest.raises(cipsim.InputError, match=r"no meaning.*cipsim audit"):
        cipsim.play(grants.listed())
