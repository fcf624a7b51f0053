"""What the look-up says of one infrastructure must be true of it."""

import re

import pytest

import cipsim
from cipsim import limits
from cipsim.views import lookup
from cipsim.views.wording import number
from tests.scenarios import certain, first_setting, keys, mistaken_center, synthetic
from tests.views.samples import MECHANISMS, entries, prose

pytestmark = pytest.mark.usefixtures("no_figures")

MIXED = {"overstate": 0.2, "refuse": 0.1, "absent": 0.1, "noisy": {"share": 0.2, "rationality": 2}}


@pytest.fixture
def told(tmp_path):
    def tell(result):
        found = lookup.entries(cipsim.load_results(cipsim.save(result, tmp_path)))
        return [
            {"outcome": one.outcome} | {key: " ".join(text) for key, text in one.facts.items()}
            for one in found
        ]

    return tell


def test_a_switch(told):
    second = told(cipsim.run(mistaken_center()))[1]
    assert second["outcome"] == "Signed: 240 for a payment of 2,160"
    assert "80.0% to level 2" in second["On record"]
    assert "Its true vulnerability is 3, as the scenario gives it." in second["In this simulation"]
    assert re.findall(r"\d[\d.]*\d|\d", second["Its rounds"]) == [
        "1",
        "115.86",
        "364.14",
        "2",
        "240",
    ]
    assert "what is left of the budget" in second["Why"]


def test_a_switch_without_learning_and_at_the_deadline(told):
    second = told(cipsim.run(mistaken_center(learning=False)))[1]
    assert second["outcome"] == "Refused: no resources"
    assert "counts as refusing" in second["Why"]
    second = told(cipsim.run(mistaken_center(max_rounds=1)))[1]
    assert "offered one contract: 115.86" in second["Why"]


def test_the_constraint_that_sets_an_amount(told):
    reasons = [one["Why"] for one in told(cipsim.run(first_setting(beta=0.3)))]
    assert "an owner of vulnerability 1 and criticality 1 would switch to the one" in reasons[0]
    assert "gives 20, because it is the minimum" in told(cipsim.run(first_setting()))[0]["Why"]


def test_the_place_in_the_exclusion_order(told):
    found = told(cipsim.run(certain([(1, 3), (2, 1), (3, 2)], 150)))
    assert [one["Why"][:19] for one in found] == [f"It is number {i} of 3" for i in (1, 3, 2)]
    assert found[1]["outcome"] == "Excluded: no resources"
    assert "reaches the first 2" in found[1]["Why"]
    assert "ties with" not in found[1]["Why"]
    assert "which nothing left in doubt" in found[1]["In this simulation"]


def test_only_those_at_the_cut_are_told_that_row_order_decided(told):
    found = told(cipsim.run(certain([(1, 1), (1, 2), (1, 2), (1, 4)], 40, ties="row")))
    assert [one["outcome"][0] for one in found] == list("ESES")
    is_tied = ["ties with" in one["Why"] for one in found]
    assert is_tied == [False, True, True, False]


@pytest.mark.parametrize("study", [cipsim.run, cipsim.solve])
def test_unlike_beliefs_with_one_expectation_tie_at_the_cut(told, study):
    beliefs = [[0, 1, 0, 0], [0.5, 0, 0.5, 0], [2 / 3, 0, 0, 1 / 3], [1, 0, 0, 0]]
    listed = [{"name": f"CI {i}", "p": [1, 0, 0], "q": q} for i, q in enumerate(beliefs)]
    result = study(cipsim.Scenario(**keys(budget=20, infrastructure=listed, exclusion="expected")))
    assert result.beliefs["priority_tier"].tolist() == [1, 1, 1, 2]
    assert ["ties with" in one["Why"] for one in told(result)] == [True] * 3 + [False]


@pytest.mark.parametrize("mechanism", MECHANISMS)
def test_every_entry_agrees_with_the_result(told, mechanism):
    result = cipsim.run(synthetic(40, 25, 0.6, behaviours=MIXED), mechanism)
    owners = result.infrastructures
    wanted = {"signed", "absent"} | (
        {"excluded", "refused"} if mechanism in MECHANISMS[:2] else set()
    )
    assert set(owners["status"]) >= wanted
    for row, (entry, owner) in enumerate(zip(told(result), owners.itertuples(), strict=True)):
        amount = f"{number(owner.resources)} for a payment of {number(owner.reward)}"
        expected = amount if owner.status == "signed" else "no resources"
        assert entry["outcome"] == f"{owner.status.capitalize()}: {expected}"
        assert (
            f"vulnerability is rated {result.beliefs['vulnerability_rating'][row]}"
            in entry["On record"]
        )
        assert entry["Protection"].startswith("Protected") == owner.protected
        assert ("did not ask" in entry["Why"]) == (owner.status == "absent")
        assert ("declined" in entry["Why"]) == (owner.status == "refused")
        assert "no reason" not in entry["Why"]
        if mechanism == "contract" and owner.status in ("signed", "excluded"):
            place, cut = re.search(r"number (\d+) .* first (\d+)", entry["Why"]).groups()
            assert (int(place) <= int(cut)) == (owner.status == "signed")
        elif mechanism != "contract":
            assert "The budget reaches" not in entry["Why"]


def test_a_visit_says_what_was_left(told):
    result = cipsim.run(synthetic(8, 30), "posted")
    found, left = told(result), 240.0
    for place, row in enumerate(result.beliefs["priority"].argsort(), start=1):
        assert f"visit {place} of 8" in found[row]["Why"]
        assert f"had left {number(round(left, 6))} of the budget" in found[row]["Why"]
        left -= result.infrastructures["resources"][row]


def test_a_plug_in_is_given_no_reason_that_it_did_not_record(told):
    class FirstOnly(cipsim.Mechanism):
        def solve(self, requests):
            return cipsim.Assignment(requests.rows[:1], [100.0])

    first, second, _ = told(cipsim.run(first_setting(), FirstOnly))
    assert first["Why"] == "The mechanism FirstOnly set this amount, and records no reason."
    assert second["Why"] == "The mechanism FirstOnly did not admit it, and records no reason."


def test_a_first_menu(tmp_path):
    solution = cipsim.solve(first_setting(beta=0.3), "relaxed")
    found = entries(cipsim.report(cipsim.save(solution, tmp_path)))
    assert found[1]["outcome"] == "Admitted: 60"
    assert found[1]["Incentives"] == "It would gain 414 by taking the contract for 420."
    assert "Incentives" not in found[2]


def test_an_audit(tmp_path):
    found = entries(cipsim.report(cipsim.save(cipsim.audit(first_setting()), tmp_path)))
    assert [one["outcome"].partition(":")[0] for one in found] == ["No gain", "No gain", "Gains"]
    assert found[2]["Best lie"] == "It acts as (2, 1), and gets 720."


def test_too_many_for_a_look_up(tmp_path, monkeypatch):
    monkeypatch.setattr(limits, "LOOKED_UP", 2)
    page = cipsim.report(cipsim.save(cipsim.run(first_setting(), "equal"), tmp_path))
    assert "too many assets" in prose(page)
    assert 'id="entries"' not in page.read_text("utf-8")
