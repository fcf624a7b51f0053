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
    lead = f"{always} of 30 infrastructures are funded in all 12 replicates, {never} in none"
    assert lead in document_of(found).finding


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
    lists = {title: [row[0] for row in rows.rows] for title, [rows] in document_of(found).sections}
    assert lists["Funded in every replicate"] == ["Large", "Small"]
    assert lists["Required, but not always funded"] == ["Vast"]


def test_it_counts_no_synthetic_row_as_always_funded(cli):
    text = cli("forecast", "--replicates", 2, "--add", 100).out
    assert "CI 1" not in text
    assert "in all 2 replicates" not in text
