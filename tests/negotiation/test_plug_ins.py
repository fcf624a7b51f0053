import sys

import numpy as np
import pytest

import cipsim
from cipsim.negotiation import registry
from tests.scenarios import first_setting, mistaken_center, synthetic


class Hesitant(cipsim.Behaviour):
    """Takes the lowest contract at first, and is truthful from then on."""

    name = "hesitant"

    def __init__(self, rounds=1):
        self.left = rounds

    def pick(self, owner, offer):
        self.left -= 1
        return min(offer.menu) if self.left >= 0 else super().pick(owner, offer)


def test_each_owner_and_each_run_gets_its_own_copy_of_a_behaviour():
    cipsim.register(Hesitant)
    scenario = first_setting(behaviours={"hesitant": {"share": 1, "rounds": 1}})
    for _ in range(2):
        assert cipsim.run(scenario).picks.query("round == 1")["pick"].tolist() == [1, 1, 1]


@pytest.mark.parametrize(
    ("method", "answer"),
    [("pick", 7), ("pick", 0), ("pick", "2"), ("pick", True), ("pick", [1])]
    + [("request", claim) for claim in ((9, 1), 3, "ab", [[1], [1]])],
)
def test_an_illegal_answer_names_the_behaviour_and_the_owner(method, answer):
    model = cipsim.NegotiationModel(first_setting())
    model.owners[1].behaviour = type("Odd", (cipsim.Behaviour,), {method: lambda *_: answer})()
    with pytest.raises(cipsim.InputError, match="behaviour 'Odd' of owner 'CI 2'"):
        model.result()


def mechanism(solve, **attributes):
    members = {"name": "mine", "solve": lambda _, requests: solve(requests), **attributes}
    return type("Mine", (cipsim.Mechanism,), members)


@pytest.mark.parametrize(
    ("solve", "cause"),
    [
        (lambda r: cipsim.Assignment(r.rows, 200), "overspends.*600.*500"),
        (lambda r: cipsim.SharedMenu(r.rows, {1: 200}, [1, 1, 1]), "overspends"),
        (lambda r: cipsim.Visits(r.rows, lambda *_: {1: 200}), "overspends"),
        (lambda r: cipsim.Assignment(r.rows, [-1, 1, 1]), "negative"),
        (lambda r: cipsim.Assignment(r.rows, np.nan), "NaN"),
        (lambda r: cipsim.Assignment(r.rows, [1, 2]), "do not match"),
        (lambda r: cipsim.Assignment([0, 0], 1), "twice"),
        (lambda r: cipsim.Assignment([-1], 1), "not among"),
        (lambda r: cipsim.Assignment([3], 1), "not among"),
        (lambda r: cipsim.Assignment([0.5], 1), "whole numbers"),
        (lambda r: cipsim.SharedMenu(r.rows, {4: 10}, [4, 4, 4]), "levels from 1 to 3"),
        (lambda r: cipsim.SharedMenu(r.rows, {1: 10}, [1, 2, 1]), "meant"),
        (lambda r: cipsim.Visits(r.rows, lambda *_: None), "menu None"),
        (lambda r: [100, 100, 100], "returned"),
    ],
)
def test_an_illegal_plan_names_the_mechanism(solve, cause):
    with pytest.raises(cipsim.InputError, match=f"mechanism 'mine'.*{cause}"):
        cipsim.run(first_setting(), mechanism(solve))


def test_claims_are_withheld_from_a_mechanism_that_says_it_does_not_read_them():
    with pytest.raises(cipsim.InputError, match="reads_claims"):
        cipsim.run(first_setting(), mechanism(lambda r: r.claims, reads_claims=False))


def test_a_mechanism_that_never_settles_meets_the_deadline():
    stubborn = mechanism(
        lambda r: cipsim.SharedMenu(r.rows, {1: 20}, [1] * len(r.rows)), review=lambda *_: False
    )
    result = cipsim.run(mistaken_center(max_rounds=4), stubborn)
    assert (result.rounds, result.spent, result.mechanism) == (4, 60, "mine")


@pytest.mark.parametrize(
    ("cls", "cause"),
    [
        (int, "subclass"),
        (Hesitant(), "subclass"),
        (type("Child", (Hesitant,), {}), "name of its own"),
        (type("Thief", (Hesitant,), {"name": "greedy"}), "built-in"),
    ],
)
def test_register_refuses(cls, cause):
    with pytest.raises(cipsim.InputError, match=cause):
        cipsim.register(cls)


@pytest.mark.parametrize("name", registry.names("mechanism"))
def test_a_built_in_mechanism_keeps_its_name(name):
    built_in = registry.find("mechanism", name)
    mine = mechanism(lambda r: cipsim.Assignment(r.rows, 1), name=name)
    for use in (cipsim.register, lambda cls: cipsim.run(first_setting(), cls)):
        with pytest.raises(cipsim.InputError, match=f"built-in mechanism.*my_{name}"):
            use(mine)
    assert registry.find("mechanism", name) is built_in


PLUG_IN = """
import cipsim
print("loaded")
class Shy(cipsim.Behaviour):
    name = "shy"
    def request(self, owner):
        print("no, thanks")
"""


def test_a_plug_in_file_works_and_what_it_prints_stays_out_of_json(cli, tmp_path):
    (tmp_path / "mine.py").write_text(PLUG_IN)
    document = cli("run", "--plugin", tmp_path / "mine.py", "--set", "behaviours.shy=1", "--json")
    assert {row["status"] for row in document.json()["infrastructures"]} == {"absent"}


def test_an_entry_point_registers_its_classes(tmp_path, monkeypatch):
    (tmp_path / "shy_package.py").write_text(PLUG_IN)
    (info := tmp_path / "shy-1.dist-info").mkdir()
    (info / "METADATA").write_text("Name: shy\nVersion: 1\n")
    (info / "entry_points.txt").write_text("[cipsim.plugins]\nshy = shy_package\n")
    monkeypatch.syspath_prepend(tmp_path)
    registry._load_entry_points.cache_clear()
    assert cipsim.run(synthetic(behaviours={"shy": 1})).spent == 0


def test_a_file_never_causes_an_import(tmp_path, monkeypatch):
    (tmp_path / "uninvited.py").write_text(PLUG_IN)
    monkeypatch.syspath_prepend(tmp_path)
    for name in ("uninvited", "uninvited.Shy", "uninvited:Shy"):
        with pytest.raises(cipsim.InputError, match="there is no behaviour"):
            synthetic(behaviours={name: 1})
    assert "uninvited" not in sys.modules
