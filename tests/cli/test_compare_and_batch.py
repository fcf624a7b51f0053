import shlex

import pytest

import cipsim
from tests.batches import PLUG_IN, contents, write_sweep
from tests.scenarios import first_setting


def test_compare_shows_coverage_beside_utility(tmp_path, cli):
    (tmp_path / "first.toml").write_text(first_setting().to_toml())
    command = ["compare", tmp_path / "first.toml", "--replicates", 2]
    lines = [" ".join(line.split()) for line in cli(*command).out.splitlines()]
    assert any(line.startswith("contract 10,720 ± 0 100.0% ± 0.0% 700 ± 0") for line in lines)
    assert "contract 1.787 ± 0.000 4,720 ± 0 0.00 pt ± 0.00 pt" in lines
    document = cli(*command, "--json", "--out", tmp_path / "out").json()
    assert document["mechanisms"]["equal"]["cc_utility"]["mean"] == pytest.approx(6000)
    assert cipsim.load_results(tmp_path / "out").to_dict() == document


def test_replay_prints_what_run_prints(tmp_path, cli):
    finished = cli(*write_sweep(tmp_path), "--workers", 1, "--out", tmp_path / "out")
    assert "36 runs: 3 points × 4 replicates × 3 mechanisms" in finished.out
    row = cipsim.load_results(tmp_path / "out").runs.query("point == 1 and replicate == 2").iloc[0]
    settings = ["--set", "budget=300", "--set", "behaviours.lowest=0.4", "--seed", row.seed]
    for extra in ([], ["--json"]):
        replayed = cli("replay", tmp_path / "out", "--point", 1, "--replicate", 2, *extra)
        assert replayed == cli("run", tmp_path / "base.toml", *settings, *extra)
        assert replayed.status == 0


def test_options_replace_the_files_keys(tmp_path, cli):
    options = ["--mechanism", "equal", "--replicates", 1, "--seed", 4, "--set", "population.size=2"]
    command = [*write_sweep(tmp_path), "--workers", 1, "--out", tmp_path / "out", *options]
    document = cli(*command, "--json").json()
    assert (document["format"], document["seed"], document["run_count"]) == (1, 4, 3)
    assert len(cipsim.load_results(tmp_path / "out").owners) == 6


@pytest.mark.parametrize(
    ("trouble", "error"), [("raise", "ZeroDivisionError: no luck"), ("exit", "SystemExit: 3")]
)
def test_a_failed_run_is_recorded_replayed_and_tried_again(tmp_path, cli, trouble, error):
    command, out = [*write_sweep(tmp_path), "--workers", 1, "--out"], tmp_path / "my results"
    cli(*command, tmp_path / "whole")
    (tmp_path / "at-300").write_text(trouble)
    finished, results = cli(*command, out), cipsim.load_results(out)
    assert (finished.status, results.failed, len(results.runs)) == (1, 4, 32)
    assert results.failures.error.tolist() == [error] * 4
    assert results.summary.failed.tolist() == [0, 0, 0, 0, 4, 0, 0, 0, 0]
    assert "4 of 36 runs failed" in finished.err
    if trouble == "raise":
        advice = next(line for line in finished.err.splitlines() if "cipsim replay" in line)
        with pytest.raises(ZeroDivisionError):
            cli(*shlex.split(advice)[1:])
    assert cli(*command, out).status == 1

    (tmp_path / "at-300").write_text("print")
    (tmp_path / "at-200").write_text("raise")  # which only a finished run would meet
    finished = cli(*command, out)
    assert (finished.status, finished.err.count("noise")) == (0, 4)
    assert contents(out) == contents(tmp_path / "whole")


def test_a_batch_in_which_every_run_fails_still_ends(tmp_path, cli):
    for budget in (200, 300, 400):
        (tmp_path / f"at-{budget}").write_text("raise")
    options = ["--mechanism", "half", "--workers", 1, "--out", tmp_path / "out"]
    assert "12 of 12 runs failed" in cli(*write_sweep(tmp_path), *options).err
    assert cipsim.load_results(tmp_path / "out").runs.empty


def test_sensitivity_indices_are_shown(tmp_path, cli):
    (tmp_path / "first.toml").write_text(first_setting().to_toml())
    (tmp_path / "sweep.toml").write_text(
        'scenario = "first.toml"\nreplicates = 1\n'
        '[sample]\nmethod = "saltelli"\npoints = 6\nranges.budget = [400, 900]'
    )
    finished = cli("batch", tmp_path / "sweep.toml", "--workers", 1, "--out", tmp_path / "out")
    assert "contract   ratio_to_equal  budget" in finished.out
    assert "power of 2, such as 8" in finished.err


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--workers", 0], "workers: 0"),
        (["--workers", 2, "--cluster", "unused"], "Give only one"),
        (["--cluster", ""], "not an address"),
        (["--set", "beta=2"], "between 0 and 1"),
    ],
)
def test_bad_options_exit_with_2(tmp_path, cli, options, message):
    finished = cli(*write_sweep(tmp_path), "--out", tmp_path / "out", *options)
    assert (finished.status, finished.out) == (2, "")
    assert message in finished.err


def test_an_out_that_is_a_file_is_refused(tmp_path, cli):
    finished = cli(*write_sweep(tmp_path), "--out", tmp_path / "base.toml")
    assert (finished.status, "cannot write there" in finished.err) == (2, True)


@pytest.mark.parametrize(
    "exiting",
    [
        "sys.exit(0)",
        "Lowest.__init__ = lambda self: sys.exit(0)",
        "Lowest.pick = lambda *_: sys.exit(0)",
    ],
    ids=["on loading", "while points are checked", "in a run"],
)
def test_a_plug_ins_exit_is_no_success(tmp_path, cli, exiting):
    command = write_sweep(tmp_path)
    (tmp_path / "mine.py").write_text(f"{PLUG_IN}\nimport sys\n{exiting}")
    finished = cli(*command, "--workers", 1, "--out", tmp_path / "out")
    assert (finished.status > 0, "exit" in finished.err.lower()) == (True, True)
