import numpy as np
import pytest

import cipsim
from cipsim.studies.batch.points import Sample, SampleSpec
from cipsim.studies.batch.sensitivity import sobol_indices
from tests.batches import here
from tests.scenarios import first_setting


def saltelli(points, **ranges):
    return {"method": "saltelli", "points": points, "ranges": ranges}


def test_the_ishigami_function():
    keys = ["budget", "beta", "valuation"]  # any three will do: no scenario is made
    sample = Sample(SampleSpec(**saltelli(4096, **{key: [-np.pi, np.pi] for key in keys})), seed=0)
    assert len(sample) == 4096 * 5
    x, y, z = np.array([list(sample[i].values()) for i in range(len(sample))]).T
    outputs = np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x)
    found = sobol_indices(keys, outputs, seed=0)
    for order, known in (("first", [0.3139, 0.4424, 0]), ("total", [0.5576, 0.4424, 0.2437])):
        assert found[f"{order}_order"].tolist() == pytest.approx(known, abs=0.02)
        assert (found[f"{order}_order_low"] < known).all()
        assert (found[f"{order}_order_high"] > known).all()
        assert (found[f"{order}_order_high"] - found[f"{order}_order_low"]).max() < 0.15
    assert found.equals(sobol_indices(keys, outputs, seed=0))


def test_a_batch_finds_the_key_that_matters_in_each_case(tmp_path):
    # Equal allocation earns the center the same whatever beta is, and here protects everyone.
    sample = saltelli(32, budget=[400, 900], beta=[0.3, 0.5])
    keys = {"scenario": first_setting(), "replicates": 1, "grid": {"max_rounds": [1, 2]}}
    results = here(tmp_path, sample=sample, **keys)
    assert results.point_count == 2 * 32 * 4
    indices = results.sensitivity.set_index(["max_rounds", "mechanism", "measure", "key"])
    indices = indices.total_order.sort_index()
    for rounds in (1, 2):
        assert indices[rounds, "equal", "cc_utility"].to_dict() == pytest.approx(
            {"budget": 1, "beta": 0}, abs=0.1
        )
        assert indices[rounds, "equal", "coverage"].isna().all()
        assert indices[rounds, "contract", "ratio_to_equal", "beta"] > 0.5
    assert len((tmp_path / "sensitivity.csv").read_text().splitlines()) == 1 + len(indices)


def test_indices_are_refused_if_a_point_would_be_skipped(tmp_path):
    with pytest.raises(cipsim.InputError, match="Sensitivity indices need every point"):
        here(tmp_path, skip_invalid=True, sample=saltelli(4, beta=[0.3, 0.99]))


def test_indices_are_refused_if_a_run_failed(tmp_path):
    class Frugal(cipsim.Mechanism):
        def solve(self, requests):
            assert self.programme.budget < 800
            return cipsim.Assignment(requests.rows, 1)

    with pytest.warns(RuntimeWarning, match="runs failed"):
        results = here(tmp_path, mechanisms=[Frugal], sample=saltelli(4, budget=[200, 1000]))
    assert "need every run" in results.sensitivity_refused
    assert not list(tmp_path.glob("sensitivity*"))


@pytest.mark.filterwarnings("error")
def test_a_measure_that_varies_only_at_mixed_points_has_no_index_and_no_warning():
    outputs = np.ones(16 * 4)
    outputs[5] = 2
    assert sobol_indices(["a", "b"], outputs, seed=0).total_order.isna().all()
