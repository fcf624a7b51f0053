import pytest

import cipsim

QUICK = "--samples", 20, "--steps", 20


def test_the_folder_holds_figures_claims_and_scenarios_that_run(cli, tmp_path):
    document = cli("paper", *QUICK, "--out", tmp_path, "--json").json()
    for number in (1, 2, 3):
        for ending, start in {"svg": b"<?xml", "pdf": b"%PDF", "png": b"\x89PNG"}.items():
            assert (tmp_path / f"figure{number}.{ending}").read_bytes().startswith(start)
    assert "78.7%" in (tmp_path / "claims.csv").read_text(encoding="utf-8")
    stored = cipsim.load_results(tmp_path)
    assert stored.to_dict() == document

    for row in stored.center_utility.itertuples():
        file = tmp_path / f"{row.setting}-m3-n{row.size}-b{row.budget:g}.toml"
        assert file.read_text().startswith("# FITTED") == (row.setting != "defaults")
        assert cipsim.run(cipsim.load_scenario(file)).objective == pytest.approx(row.objective)
    [file] = tmp_path.glob("counterexample-relaxed*")
    solved = cli("solve", file, "--constraints", "relaxed", "--json").json()
    assert solved["max_ic_violation"] == pytest.approx(414)


def test_the_text_gives_each_verdict_and_labels_the_fits(cli):
    text = " ".join(cli("paper", *QUICK).out.split())
    assert "fixed 3 500 78.7% 100.0% 100.0%" in text
    assert "criticality_counts (Section II): DOES NOT HOLD" in text
    assert "No setting was found that meets all of the simulations' claims" in text
    assert "It is not the paper's own." in text


def test_bad_options_leave_no_folder(cli, tmp_path):
    finished = cli("paper", "--samples", 0, "--out", tmp_path / "paper")
    assert finished.status == 2
    assert "samples: 0 is not allowed" in finished.err
    assert not (tmp_path / "paper").exists()
