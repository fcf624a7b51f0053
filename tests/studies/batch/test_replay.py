import shutil

import pytest

import cipsim
from tests.batches import here
from tests.scenarios import keys, synthetic

DAMS = "ID;Condition;Survey;Hazard;Secret\n007;1;3;4;x\nB;2;3;1;x\nC;3;1;2;x\n"


@pytest.fixture
def with_roster(tmp_path):
    inputs = tmp_path / "inputs"
    inputs.mkdir()
    (inputs / "dams.csv").write_text(DAMS)
    (inputs / "more.csv").write_text(DAMS + "D;1;1;1;x\n")
    roster = {"file": inputs / "dams.csv", "name": "ID", "accuracy": 0.7}
    roster |= {"vulnerability": "Condition", "criticality": "Hazard"}
    (inputs / "base.toml").write_text(cipsim.Scenario(**keys(budget=400, roster=roster)).to_toml())
    return inputs / "base.toml"


def test_every_run_replays_when_the_inputs_are_gone(tmp_path, with_roster):
    grid = {
        "roster.file": ["dams.csv", "more.csv"],
        "roster.vulnerability": ["Condition", "Survey"],
    }
    cases = [{"roster.accuracy": 1}, {"roster.separator": ";", "behaviours.noisy.share": 0.5}]
    cases[1] |= {"behaviours.noisy.rationality": 2}
    results = here(tmp_path / "out", scenario=with_roster, grid=grid, case=cases, replicates=1)
    runs = results.runs
    shutil.rmtree(with_roster.parent)
    moved = (tmp_path / "out").rename(tmp_path / "moved")
    assert runs.cc_utility[:8:2].nunique() == 4
    for row in runs.to_dict("records"):
        result = cipsim.replay(moved, row["point"], row["replicate"], row["mechanism"])
        assert result.measures().items() <= row.items()
        assert result.infrastructures.name[0] == "007"
    assert cipsim.load_results(moved).scenario.size == 3
    assert not any(b"Secret" in path.read_bytes() for path in moved.iterdir())


def test_the_roster_is_part_of_the_experiment_and_its_path_is_not(tmp_path, with_roster):
    here(tmp_path / "out", scenario=with_roster)
    assert here(tmp_path / "out", scenario=tmp_path / "out" / "scenario.toml").run_count == 6
    with_roster.with_name("dams.csv").write_text(DAMS.replace("B;2", "B;3"))
    with pytest.raises(cipsim.InputError, match=r"differs in: roster\."):
        here(tmp_path / "out", scenario=with_roster)


def test_a_sampled_point_replays_to_the_last_digit(tmp_path):
    ranges = {"beta": [0.2, 0.4], "population.size": [2, 9]}
    runs = here(tmp_path, sample={"method": "lhs", "points": 3, "ranges": ranges}).runs
    row = runs.to_dict("records")[-2]
    assert cipsim.replay(tmp_path, 2, 2).measures().items() <= row.items()


def test_a_replay_that_differs_from_the_record_warns(tmp_path, monkeypatch):
    here(tmp_path)
    monkeypatch.setattr("cipsim.studies.batch.stored.replicate_seed", lambda *_: 7)
    with pytest.warns(RuntimeWarning, match="not the run that the batch recorded"):
        cipsim.replay(tmp_path, mechanism="equal")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"point": 1}, "point: 1 is not allowed.*from 0 to 0"),
        ({"point": -1}, "point: -1"),
        ({"replicate": 3}, "replicate: 3 is not allowed.*from 0 to 2"),
        ({"mechanism": "posted"}, "did not run 'posted'.*contract, equal"),
    ],
)
def test_a_run_that_the_batch_lacks_is_refused(tmp_path, arguments, message):
    here(tmp_path)
    with pytest.raises(cipsim.InputError, match=message):
        cipsim.replay(tmp_path, **arguments)


def test_other_folders_are_refused(tmp_path):
    with pytest.raises(cipsim.InputError, match="cannot read manifest"):
        cipsim.replay(tmp_path)
    with pytest.raises(cipsim.InputError, match="not of a batch"):
        cipsim.replay(cipsim.save(cipsim.run(synthetic()), tmp_path / "run"))
    (here(tmp_path / "batch").folder / "points.parquet").write_text("rubbish")
    with pytest.raises(cipsim.InputError, match=r"points\.parquet.*damaged"):
        cipsim.replay(tmp_path / "batch")


def test_a_replay_names_the_versions_that_have_changed(tmp_path, cli, monkeypatch):
    then = here(tmp_path).manifest["versions"]
    monkeypatch.setattr("cipsim.studies.batch.stored.replicate_seed", lambda *_: 7)
    monkeypatch.setattr("cipsim.studies.batch.recurrence.versions", lambda: then | {"numpy": "9.0"})
    replayed = cli("replay", tmp_path)
    assert (replayed.status, "warning: this is not the run" in replayed.err) == (0, True)
    assert f"The batch used numpy {then['numpy']} (now 9.0)." in replayed.err


def test_a_replay_says_when_the_recorded_run_failed(tmp_path):
    class Moody(cipsim.Mechanism):
        is_cross = True

        def solve(self, requests):
            assert not self.is_cross
            return cipsim.Assignment(requests.rows, 1)

    with pytest.warns(RuntimeWarning, match="3 of 3 runs failed"):
        here(tmp_path, owners=True, mechanisms=[Moody])
    Moody.is_cross = False
    with pytest.warns(RuntimeWarning, match="that one failed .AssertionError"):
        cipsim.replay(tmp_path, mechanism=Moody)
