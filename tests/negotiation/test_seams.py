"""Users' measures, options of mechanisms, and what the record keeps from them."""

from typing import Annotated

import pandas as pd
import pytest
from pydantic import Field

import cipsim
from cipsim.negotiation.bulk import negotiate
from cipsim.negotiation.mechanisms.benchmarks import Equal
from tests.scenarios import first_setting, mistaken_center, synthetic


class Welfare(cipsim.Measure):
    name = "welfare"

    def value(self, result):
        return result.measures()["cc_utility"] + result.infrastructures["utility"].sum()


class Tithe(cipsim.Mechanism):
    name = "tithe"

    def __init__(self, programme, rate=0.1):
        super().__init__(programme)
        self.rate = rate

    def solve(self, requests):
        return cipsim.Assignment(requests.rows[:1], self.rate * self.programme.budget)


def test_a_measure_that_is_turned_on_is_wherever_the_built_in_ones_are():
    cipsim.register(Welfare)
    assert "welfare" not in cipsim.run(first_setting()).measures()
    result = cipsim.run(first_setting(measures=["welfare"]))
    assert result.welfare == result.measures()["welfare"] == result.to_dict()["welfare"] == 11420
    assert result.to_dict()["measure_info"]["welfare"] == {"label": "welfare", "format": ""}
    compared = cipsim.compare(synthetic(measures=["welfare"]), 4, mechanisms=["contract"])
    runs, summary = compared.runs, compared.summary
    assert runs["welfare"].tolist() == pytest.approx(runs["cc_utility"] + runs["owner_utility"])
    assert summary["welfare_mean"][0] == pytest.approx(runs["welfare"][::2].mean())
    assert summary["welfare_low"][0] < summary["welfare_mean"][0] < summary["welfare_high"][0]


@pytest.mark.parametrize(
    ("members", "cause"),
    [
        ({"name": "coverage"}, "built-in"),
        ({"name": "seed"}, "built-in"),
        ({"name": "other"}, "there is no measure 'odd'"),
        ({"value": lambda *_: "many"}, "'odd' gave 'many'"),
        ({"value": lambda *_: float("nan")}, "finite"),
        ({"value": lambda _, result: result.odd}, "needs its own value"),
        ({"format": "%%"}, "format such as"),
    ],
)
def test_a_faulty_measure_is_named(members, cause):
    def use():
        cipsim.register(type("Odd", (Welfare,), {"name": "odd"} | members))
        cipsim.run(first_setting(measures=["odd"])).measures()

    with pytest.raises(cipsim.InputError, match=cause):
        use()


def test_options_reach_a_class_whether_or_not_it_is_registered():
    assert cipsim.run(first_setting(), Tithe).spent == 50
    scenario = first_setting().with_settings({"mechanism.tithe.rate": 0.5})
    assert cipsim.run(scenario, Tithe).spent == 250
    with pytest.raises(cipsim.InputError, match=r"mechanism\.tithe: there is no mechanism 'tithe'"):
        cipsim.run(scenario)
    cipsim.register(Tithe)
    assert cipsim.compare(scenario, 1, mechanisms=["tithe"]).runs["spent"][0] == 250
    with pytest.raises(cipsim.InputError, match=r"no option 'rat'\. Did you mean 'rate'"):
        scenario.with_settings({"mechanism.tithe.rat": 1})


@pytest.mark.parametrize(
    "constructor",
    [lambda self: None, lambda self, rate=0.1: None, lambda self, rate, programme: None],
)
@pytest.mark.parametrize("options", [{}, {"rate": 1}])
def test_a_constructor_without_programme_is_refused(constructor, options):
    faulty = type("Faulty", (Tithe,), {"__init__": constructor})
    with pytest.raises(cipsim.InputError, match=r"'Faulty'.*__init__\(self, programme"):
        cipsim.run(first_setting(mechanism={"Faulty": options}), faulty)


@pytest.mark.parametrize("name", ["ranked", "tariff", "auction"])
def test_a_users_class_cannot_take_a_built_in_name(name):
    with pytest.raises(cipsim.InputError, match=f"Mine: '{name}' is a built-in.*my_{name}"):
        cipsim.register(type("Mine", (Tithe,), {"name": name}))


def test_a_mechanism_that_edits_its_plan_changes_nothing_on_record():
    class Tidy(cipsim.Mechanism):
        is_meddling = False

        def solve(self, requests):
            if requests.round == 1 or not self.is_meddling:
                self.plan = cipsim.SharedMenu([2, 0, 1], {1: 20, 2: 60, 3: 120}, [3, 1, 2])
            self.plan.menu[3] = 110 + 10 * requests.round
            self.plan.rows[:], self.plan.meant[:], self.round = [2, 0, 1], [3, 1, 2], requests.round
            return self.plan

        def review(self, plan, picks):
            if self.is_meddling:
                plan.rows.sort()
                plan.meant.sort()
                plan.menu[1] = 20 if self.round == 1 else 999
            return self.round == 2

    tidy = cipsim.run(first_setting(), Tidy)
    meddling = cipsim.run(first_setting(), type("Tidy", (Tidy,), {"is_meddling": True}))
    assert meddling.infrastructures["resources"].tolist() == [20, 60, 130]
    assert meddling.menus["resources"].tolist() == [20, 60, 120, 20, 60, 130]
    for name in tidy.table_names:
        pd.testing.assert_frame_equal(meddling.table(name), tidy.table(name))


def test_studies_ask_once_for_each_type_only_where_the_class_itself_says_so():
    asked = []

    @cipsim.register
    class Plain(cipsim.Behaviour):
        name, answers_by_type = "plain", True

        def request(self, owner):
            asked.append(owner.true_type)
            return owner.true_type

    cipsim.register(type("Heir", (Plain,), {"name": "heir", "stateless": True}))
    for name, study, times in (("plain", True, 12), ("heir", True, 300), ("plain", False, 300)):
        asked.clear()
        scenario = synthetic(300, behaviours={name: 1})
        negotiate(scenario, Equal, 0) if study else cipsim.run(scenario, Equal)
        assert len(asked) == times


def test_long_tables_are_the_same_in_parts(monkeypatch):
    monkeypatch.setattr("cipsim.negotiation.tables._PART_ROWS", 3)
    result = cipsim.run(mistaken_center())
    for name in ("picks", "transcript", "utilities"):
        parts = list(result.table_parts(name))
        assert len(parts) > 1
        pd.testing.assert_frame_equal(pd.concat(parts, ignore_index=True), result.table(name))


class FirstFew(cipsim.Mechanism):
    name = "first_few"

    def __init__(self, programme, count: "Annotated[int, Field(ge=1)]" = 2):
        super().__init__(programme)
        self.count = count

    def solve(self, requests):
        return cipsim.Assignment(requests.rows[: self.count], 1)


def test_bounds_hold_where_annotations_are_text():
    with pytest.raises(cipsim.InputError, match="count: 0"):
        cipsim.run(synthetic(mechanism={"first_few": {"count": 0}}), FirstFew)


def test_an_option_annotated_as_int_is_sampled_in_whole_numbers(tmp_path):
    sample = {"method": "lhs", "points": 4, "ranges": {"mechanism.first_few.count": [1, 4]}}
    keys = {"scenario": synthetic(), "mechanisms": [FirstFew], "replicates": 1, "sample": sample}
    assert sorted(cipsim.batch(keys, tmp_path, workers=1).runs["spent"]) == [1, 2, 3, 4]


def test_users_mechanisms_are_compared_in_the_order_of_their_names():
    for name in ("raffle", "alms", "lottery"):
        cipsim.register(type("Mine", (Tithe,), {"name": name}))
    names = cipsim.compare(first_setting(), 1).summary["mechanism"].tolist()
    assert names[-3:] == ["alms", "lottery", "raffle"]


def test_measures_are_offered_for_completion():
    assert {"coverage", "gini", "infrastructures"} <= set(dir(cipsim.run(first_setting())))
