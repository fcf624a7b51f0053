"""Awards from real applications, against the worked example and against holding the round again."""

import re

import numpy as np
import pandas as pd
import pytest

import cipsim

REGISTER = """\
Dam,Hazard,Cost,People,County
A,High,1000000,10,East
B,High,1000000,6,West
C,High,500000,2,West
D,High,2000000,30,East
007,High,400000,0,West
Low dam,Low,1,1,East
"""
SCENARIO = """\
budget = 1_200_000
[grant]
least_share = 0.35
most_share = 0.65
[roster]
file = "register.csv"
name = "Dam"
cost = "Cost"
exposure = "People"
where = { Hazard = ["High"] }
"""
APPLICATIONS = "Dam,bid\nA,0.7\nB,0.5\nC,0.6\nD,0.2\n"


@pytest.fixture
def award(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "register.csv").write_text(REGISTER)
    (tmp_path / "dams.toml").write_text(SCENARIO)

    def call(text=APPLICATIONS, settings=None, **options):
        (tmp_path / "in.csv").write_text(text)
        scenario = cipsim.load_scenario("dams.toml", settings=settings)
        return cipsim.awards(scenario, "in.csv", **options)

    return call


def by_name(result, column):
    return {row["name"]: row[column] for row in result.to_dict()["awards"]}


def test_the_worked_example(award):
    result = award()
    assert by_name(result, "grant") == {"A": 650_000, "B": 550_000, "C": 0, "D": 0}
    assert list(by_name(result, "status").values()) == [
        *("awarded", "awarded", "waiting", "asks too much")
    ]
    assert by_name(result, "share") == pytest.approx({"A": 0.35, "B": 0.45, "C": None, "D": None})
    assert by_name(result, "waiting_place")["C"] == 1
    assert (result.spent, result.rate) == pytest.approx((1_200_000, 550_000 / 6))
    shorter = award(APPLICATIONS.replace("0.6", "0.7"), {"budget": 1_000_000})
    assert by_name(shorter, "grant") == {"A": 650_000, "B": 0, "C": 175_000, "D": 0}


@pytest.mark.parametrize(
    "text",
    [
        "dam;BID\nd;20 %\nA;0,7\nB;50%\nC;0,6\n",
        'Applications, 2027\n\nDam,bid,cost,declined\nA,70%,"$1,000,000",no\nB,.5,,\nC,0.6,,\n'
        "D,0.2,,\n007,,,\n",
    ],
)
def test_a_file_as_people_save_it_gives_the_same_awards(award, text):
    assert award(text).awards.equals(award().awards)


@pytest.mark.parametrize(
    ("row", "words"),
    [
        ("007,40", "line 6.*40% or 0.4"),
        ("007,-0.1", "line 6.*from 0 to 1"),
        ("007,half", "line 6.*as 0.4 or 40%"),
        ("E,0.4", "line 6.*not in the register"),
        ("a,0.4", "line 6.*already applied on line 2"),
        ("007,0,4", "line 6.*more cells than the header"),
    ],
)
def test_a_bad_row_is_refused_with_its_line(award, row, words):
    with pytest.raises(cipsim.InputError, match=words):
        award(f"{APPLICATIONS}{row}\n")


@pytest.mark.parametrize(
    "content",
    [
        "Dam,bid\nQuärry,0.4\n".encode("cp1252"),
        APPLICATIONS.encode("utf-16")[:-1],
        APPLICATIONS.encode("utf-8-sig") + b"Q\xff,0.4\n",
        bytes(range(256)),
    ],
)
def test_a_file_in_a_doubtful_encoding_gets_a_remedy_that_works_for_it(award, tmp_path, content):
    (tmp_path / "in.csv").write_bytes(content)
    with pytest.raises(cipsim.InputError, match="again as CSV") as refusal:
        cipsim.awards(cipsim.load_scenario("dams.toml"), "in.csv")
    assert "roster." not in str(refusal.value)


def test_those_who_cannot_be_funded_are_told_why(award):
    result = award(APPLICATIONS + "7,0.5\nLow dam,0.5\n")
    assert {by_name(result, "status")[name] for name in ("007", "Low dam")} == {"ineligible"}
    assert "no risk" in by_name(result, "reason")["007"]
    assert "Hazard must be High" in by_name(result, "reason")["Low dam"]


def test_a_checked_cost_replaces_the_registers_and_an_absurd_one_is_warned_of(award):
    result = award("Dam;bid;cost\nA;0.5;$800,000\nB;0.5;1000\n")
    assert by_name(result, "grant") == {"A": 520_000, "B": 650}
    assert "'B'" in " ".join(result.warnings)


@pytest.mark.parametrize("mechanism", ["auction", "ranked", "knapsack"])
@pytest.mark.parametrize("seed", range(5))
def test_the_share_that_a_reason_names_is_the_least_that_wins(tmp_path, mechanism, seed):
    rng = np.random.default_rng(seed)
    assets = [
        {"name": f"N{i}", "p": [1], "q": [1], "operator": f"O{i % 2}"}
        | {"cost": int(rng.integers(10**5, 10**6)), "exposure": int(rng.integers(1, 9))}
        for i in range(8)
    ]
    terms = {"least_share": 0.35, "most_share": 0.65, "largest": 450_000}
    terms["cap"] = {"column": "operator", "most": 700_000}
    scenario = cipsim.Scenario(budget=1_100_000, grant=terms, infrastructure=assets)

    def held(bids):
        (file := tmp_path / "in.csv").write_text(
            "name,bid\n" + "".join(f"{name},{bid:.6f}\n" for name, bid in bids.items())
        )
        return cipsim.awards(scenario, file, mechanism=mechanism).awards.set_index("name")

    bids = {asset["name"]: rng.uniform(0.2, 0.7) for asset in assets}
    table = held(bids)
    assert 0 < table["grant"].sum() <= 1_100_000
    assert table.groupby("operator")["grant"].sum().max() <= 700_000
    for name, reason in table["reason"][table["status"] != "awarded"].items():
        if "unchanged" not in reason:
            assert held(bids | {name: 1})["status"][name] != "awarded"
            continue
        least = float(re.findall(r"([\d.]+)%", reason)[-1]) / 100
        assert held(bids | {name: least})["status"][name] == "awarded"
        assert held(bids | {name: least - 1e-4})["status"][name] != "awarded"


def test_a_knapsack_too_large_to_pack_again_does_not_say_what_would_have_won(award, monkeypatch):
    settings = {"budget": 1_400_000}
    assert "have won" in by_name(award(settings=settings, mechanism="knapsack"), "reason")["D"]
    monkeypatch.setattr(cipsim.limits, "REPACKED_PROJECTS", 2)
    assert "won" not in by_name(award(settings=settings, mechanism="knapsack"), "reason")["D"]


@pytest.mark.parametrize("mechanism", ["ranked", "knapsack"])
def test_the_other_rules_offer_the_ceiling(award, mechanism):
    result = award(settings={"budget": 1_400_000}, mechanism=mechanism)
    assert by_name(result, "grant") == {"A": 650_000, "B": 650_000, "C": 0, "D": 0}
    assert by_name(result, "status")["D"] == "asks too much"


@pytest.mark.parametrize(
    "second",
    ["Dam,bid,declined\nA,0.7,yes\nB,0.5,\nC,0.6,\nD,0.2,\n", "Dam,bid,declined\nA,,yes\n"],
)
def test_a_second_round_keeps_its_promises_and_passes_on_the_rest(award, second):
    first = award()
    cipsim.save(first, "first")
    result = award(second, keep="first")
    assert by_name(result, "grant") == {"A": 0, "B": 550_000, "C": 325_000, "D": 0}
    assert by_name(result, "status")["A"] == "declined"
    assert by_name(result, "reason")["B"] == by_name(first, "reason")["B"]
    assert (result.spent, result.warnings) == (875_000, ())
    with pytest.raises(cipsim.InputError, match="whole budget"):
        award(second, {"budget": 500_000}, keep="first")


def test_a_second_round_on_other_terms_says_which(award):
    cipsim.save(award(settings={"grant.largest": 600_000}), "first")
    [warning] = award(keep="first").warnings
    assert re.search("grant.largest was 600,000 and is not set", warning)
    assert not cipsim.awards(
        cipsim.load_scenario("first/scenario.toml"), "in.csv", keep="first"
    ).warnings
    cap = {"column": "County", "most": 700_000}
    [warning] = award(settings={"budget": 2e6, "grant.cap": cap}, keep="first").warnings
    assert "1,200,000 and is 2,000,000" in warning
    assert "700,000 for each County" in warning


def test_a_second_round_never_overwrites_the_first(award, cli):
    cipsim.save(award(), "first")
    done = cli("awards", "dams.toml", "--applications", "in.csv", "--keep=first", "--out=./first/")
    assert (done.status, cipsim.load_results("first").facts()["round"]) == (2, 1)


def test_lots_settle_ties_and_are_recorded(tmp_path):
    twins = [{"name": name, "p": [1], "q": [1], "cost": 1000} for name in "XY"]
    scenario = cipsim.Scenario(budget=700, grant={"least_share": 0.35}, infrastructure=twins)
    (file := tmp_path / "in.csv").write_text("name,bid\nX,0.4\nY,0.9\n")
    tables = [cipsim.awards(scenario, file, seed=seed).awards for seed in range(8)]
    assert {table["name"][0] for table in tables} == {"X", "Y"}
    for table in tables:
        assert table["lot"].tolist() == [1, 2]
        assert table["reason"].str.contains("lottery").all()


@pytest.mark.parametrize("form", ["form.csv", "form.xlsx"])
def test_the_blank_form_can_be_filled_in_and_is_never_overwritten(award, cli, form):
    assert cli("awards", "dams.toml", "--blank", form).status == 0
    is_csv = form.endswith("csv")
    table = (
        pd.read_csv(form, dtype=str)
        if is_csv
        else pd.read_excel(form, dtype=str, engine="calamine")
    )
    assert table["Dam"].tolist() == ["A", "B", "C", "D", "007"]
    table["bid"] = [0.7, 0.5, 0.6, 0.2, None]
    (table.to_csv if is_csv else table.to_excel)(form, index=False)
    found = cli("awards", "dams.toml", "--applications", form, "--json").json()
    assert found["awards"] == award().to_dict()["awards"]
    assert cli("awards", "dams.toml", "--blank", form).status == 2


def test_a_folder_holds_all_that_makes_its_awards_again(award, cli, monkeypatch):
    cipsim.save(first := award(), "first")
    monkeypatch.chdir("first")
    again = cli("awards", "scenario.toml", "--applications", "applications.parquet", "--json")
    assert again.json()["awards"] == first.to_dict()["awards"]
    assert cipsim.load_results(".").awards.equals(first.awards)
