import tracemalloc

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import cipsim
from cipsim.views.documents import document_of
from cipsim.views.documents.forecast import reasons
from tests.scenarios import keys, synthetic


@pytest.fixture
def dams(tmp_path):
    rng = np.random.default_rng(0)
    pd.DataFrame(
        {
            "ID": [f"{number:04}" for number in range(30)],
            "Condition": rng.choice(["good", "Fair", "POOR", ""], 30),
            "Hazard": rng.choice(["Low", "High"], 30),
            "County": rng.choice(["Ashe", "Dare", "007"], 30),
        }
    ).to_csv(tmp_path / "dams.csv", index=False)
    roster = {"file": str(tmp_path / "dams.csv"), "name": "ID", "accuracy": 0.6}
    data = keys(budget=900, roster=roster | {"vulnerability": "Condition", "criticality": "Hazard"})
    data["vulnerability"]["labels"] = ["Good", "Fair", "Poor"]
    data["criticality"] = {"weights": [1, 1.3], "labels": ["Low", "High"]}
    return cipsim.Scenario(**data)


def plain_runs(scenario, mechanism, seeds, column):
    return np.array([cipsim.run(scenario, mechanism, s).infrastructures[column] for s in seeds])


def listed(found, words):
    """The names in the list whose title has these words."""
    [[table]] = [blocks for title, blocks in document_of(found).sections if words in title]
    return [row[0] for row in table.rows]


def test_it_is_the_tally_of_plain_runs_on_compares_seeds(dams):
    found = cipsim.forecast(
        dams, 12, mechanism="posted", seed=3, by="county", add=300, against="ranked"
    )
    seeds = cipsim.compare(dams, 12, mechanisms=["equal"], seed=3).runs["seed"].tolist()
    resources, protected, risk = (
        plain_runs(dams, "posted", seeds, name) for name in ("resources", "protected", "risk")
    )
    owners, funded, facts = found.infrastructures, resources > 0, found.to_dict()
    assert owners["funded"].tolist() == funded.mean(axis=0).tolist()
    assert owners["protected"].tolist() == protected.mean(axis=0).tolist()
    assert {"good", "POOR"} < set(owners["recorded_vulnerability"])
    assert facts["infrastructures"][7]["name"] == "0007"

    row = int(owners["funded"].between(0.1, 0.9).argmax())
    wilson = stats.binomtest(int(funded[:, row].sum()), 12).proportion_ci(method="wilson")
    student = stats.ttest_1samp(resources[:, row], 0).confidence_interval()
    assert owners.loc[row, ["funded_low", "funded_high"]].tolist() == pytest.approx(list(wilson))
    assert owners.loc[row, "resources_high"] == pytest.approx(student.high)

    groups = found.groups.set_index(["by", "group"])
    for key, members in [
        (("county", "007"), owners["county"] == "007"),
        (("vulnerability", "unrated"), owners["recorded_vulnerability"] == ""),
        (("criticality", "High"), owners["recorded_criticality"] == "High"),
    ]:
        assert groups.loc[key, "infrastructures"] == members.sum()
        assert groups.loc[key, "resources"] == pytest.approx(resources[:, members].sum() / 12)
        covered = (risk * protected)[:, members].sum() / risk[:, members].sum()
        assert groups.loc[key, "coverage"] == pytest.approx(covered)

    richer = dams.with_settings({"budget": 1200})
    more = plain_runs(richer, "posted", seeds, "resources") > 0
    gained = (risk * (plain_runs(richer, "posted", seeds, "protected") * 1 - protected)).sum(axis=1)
    assert owners["add_enters"].tolist() == (more & ~funded).mean(axis=0).tolist()
    paired = stats.ttest_1samp(gained, 0).confidence_interval()
    assert [*facts["add"]["protected_risk"].values()] == pytest.approx([gained.mean(), *paired])
    ranked = plain_runs(dams, "ranked", seeds, "resources") > 0
    assert owners["against_enters"].tolist() == (funded & ~ranked).mean(axis=0).tolist()
    assert owners["against_leaves"].tolist() == (ranked & ~funded).mean(axis=0).tolist()

    always, never = funded.all(axis=0).sum(), (~funded).all(axis=0).sum()
    assert (facts["always_funded"], facts["never_funded"]) == (always, never)
    assert f"{always} of 30" in document_of(found).finding


@pytest.mark.parametrize("mechanism", ["contract", "triage", "equal"])
def test_it_tallies_partial_protection_and_payments_when_owners_differ(dams, mechanism):
    truth = {"beta": 0.6, "beta_spread": 0.4, "curvature": 0.8, "protection": {"curve": "linear"}}
    scenario = dams.with_settings({"truth": truth})
    found = cipsim.forecast(scenario, 4, mechanism=mechanism, add=200)
    seeds = cipsim.compare(scenario, 4, mechanisms=["equal"]).runs["seed"].tolist()
    resources, levels, risk, paid = (
        plain_runs(scenario, mechanism, seeds, name)
        for name in ("resources", "true_vulnerability", "risk", "reward")
    )
    removed = np.minimum(resources / np.array([20, 60, 100])[levels - 1], 1)
    assert ((removed > 0) & (removed < 1)).any()
    owners, totals = found.infrastructures, found.facts()["totals"]
    assert owners["protection"].tolist() == pytest.approx(removed.mean(axis=0))
    assert owners["reward"].tolist() == pytest.approx(paid.mean(axis=0))
    assert totals["protected_risk"]["mean"] == pytest.approx((risk * removed).sum() / 4)
    for _, groups in found.groups.groupby("by"):
        assert groups["protected_risk"].sum() == pytest.approx((risk * removed).sum() / 4)
        assert groups["reward"].sum() == pytest.approx(paid.sum() / 4)
    told = " ".join([*reasons(found), *(title for title, _ in document_of(found).sections)])
    assert "not protected" not in told
    assert "unprotected" not in told


def twins(affordable, **changes):
    weirs = [{"name": f"W{i}", "p": [1, 0, 0], "q": [1, 0, 0, 0]} for i in range(6)]
    return cipsim.Scenario(**keys(budget=20 * affordable, infrastructure=weirs) | changes)


@pytest.mark.parametrize("mechanism", ["contract", "triage", "knapsack", "ranked"])
def test_like_assets_have_like_chances_wherever_they_are_listed(mechanism):
    found = cipsim.forecast(twins(3), 60, mechanism=mechanism)
    owners = found.infrastructures
    assert owners["funded"].tolist() == pytest.approx([0.5] * 6, abs=0.2)  # 3 standard errors
    assert (found.facts()["tied"], *owners["tied_with"].unique()) == (6, 5)
    assert "by lot" in " ".join(map(str, document_of(found).summary))
    assert all("tie decided" in reason for reason in reasons(found))


def test_it_says_when_the_rows_decided_and_is_silent_where_no_tie_did():
    by_row = cipsim.forecast(twins(3, ties="row"), 3, mechanism="ranked")
    assert by_row.infrastructures["funded"].tolist() == [1, 1, 1, 0, 0, 0]
    assert all("earlier row" in reason for reason in reasons(by_row))
    ample = cipsim.forecast(twins(6), 3, mechanism="ranked")
    assert ample.facts()["tied"] == 0
    assert not any("tie " in reason for reason in reasons(ample))


def test_its_memory_does_not_grow_with_the_replicates():
    def peak(replicates):
        tracemalloc.start()
        cipsim.forecast(synthetic(2000), replicates, mechanism="equal")
        _, most = tracemalloc.get_traced_memory()
        tracemalloc.stop()
        return most

    peak(2)
    assert peak(120) < peak(10) + 2000 * 110  # less than a byte for each owner and replicate


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"by": ["Countie"]}, "by: .*'Countie'.*County"),
        ({"add": -5}, "add: -5 is not an amount"),
        ({"add": float("nan")}, "add: nan"),
        ({"against": "rankd"}, "Did you mean 'ranked'"),
        ({"replicates": 0}, "replicates"),
    ],
)
def test_bad_options_are_refused(dams, options, cause):
    with pytest.raises(cipsim.InputError, match=cause):
        cipsim.forecast(dams, **options)


def test_the_command_writes_a_folder_that_has_a_report_and_runs_again(cli, dams, tmp_path):
    (tmp_path / "s.toml").write_text(dams.to_toml())
    options = ["--replicates", 1, "--by", "County", "--add", 100, "--against", "ranked", "--json"]
    first = cli("forecast", tmp_path / "s.toml", *options, "--out", tmp_path / "out").json()
    (tmp_path / "dams.csv").unlink()
    assert cli("forecast", tmp_path / "out" / "scenario.toml", *options).json() == first
    page = cipsim.report(tmp_path / "out").read_text()
    assert "By County" in page
    assert "It was funded in 1 of 1 replicate" in page
    assert "no [roster]" in cli("forecast", "--by", "County").err
    assert "a single row means nothing" in " ".join(cli("forecast", "--replicates", 2).out.split())


def test_it_says_why_each_got_nothing(dams):
    liars = {"behaviours.overstate": 0.3, "behaviours.absent": 0.2, "inspection.cost": 1}
    scenario = dams.with_settings(liars | {"mechanism.spot_check.rate": 0.5})
    seeds = cipsim.compare(scenario, 6, mechanisms=["equal"]).runs["seed"].tolist()
    seen = set()
    for mechanism in ("spot_check", "triage"):
        found = cipsim.forecast(scenario, 6, mechanism=mechanism)
        statuses = plain_runs(scenario, mechanism, seeds, "status")
        seen |= {*statuses.flat}
        for status in ("excluded", "refused", "caught", "absent"):
            shares = (statuses == status).mean(axis=0)
            assert found.infrastructures[f"{status}_share"].tolist() == shares.tolist()
        times = (statuses == "absent").sum(axis=0)
        why = reasons(found)[times.argmax()]
        assert f"did not ask for protection in {times.max()} of 6 replicates" in why
    assert {"excluded", "caught", "absent"} < seen


def test_it_lists_who_is_always_funded_and_which_required_ones_are_not():
    def weir(name, scale, **facts):
        return {"name": name, "p": [1, 0, 0], "q": [1, 0, 0, 0], "scale": scale, **facts}

    weirs = [weir("Small", 1), weir("Vast", 100, required=True), weir("Large", 2)]
    found = cipsim.forecast(
        cipsim.Scenario(**keys(budget=60, infrastructure=weirs)), 2, mechanism="ranked"
    )
    assert listed(found, "mostly protected") == ["Large", "Small"]
    assert listed(found, "Required") == ["Vast"]


def test_a_safe_bet_that_is_rarely_protected_is_listed_apart():
    beliefs = {"Sound": [1, 0, 0], "Doubtful": [0.1, 0.1, 0.8]}
    weirs = [{"name": name, "p": p, "q": [1, 0, 0, 0]} for name, p in beliefs.items()]
    scenario = cipsim.Scenario(**keys(budget=40, infrastructure=weirs))
    found = cipsim.forecast(scenario, 20, mechanism="equal")
    assert listed(found, "mostly protected") == ["Sound"]
    assert listed(found, "unprotected") == ["Doubtful"]
    assert "1 of the 2" in " ".join(map(str, document_of(found).summary))


def test_the_never_funded_come_by_expected_risk_and_not_by_the_luck_of_the_draws():
    chances = np.linspace(0.3, 0.4, 8)
    weirs = [
        {"name": f"W{i}", "p": [0, 1 - chance, chance], "q": [1, 0, 0, 0]}
        for i, chance in enumerate(chances)
    ]
    found = cipsim.forecast(cipsim.Scenario(**keys(budget=1, infrastructure=weirs)), 3)
    low, high = found.scenario.parameters.vulnerability_risks[1:]
    assert found.infrastructures["risk"].tolist() == pytest.approx(low + (high - low) * chances)
    assert listed(found, "Never") == [f"W{i}" for i in reversed(range(8))]


def test_it_counts_no_synthetic_row_as_always_funded(cli):
    text = cli("forecast", "--replicates", 2, "--add", 100).out
    assert "CI 1" not in text
    assert "in all 2 replicates" not in text
