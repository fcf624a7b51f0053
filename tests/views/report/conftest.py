import pytest

import cipsim
from tests.scenarios import keys
from tests.views.samples import hostile

KINDS = ["run", "solve", "compare", "grid", "sample", "audit", "play", "paper"]
KINDS += ["frontier", "forecast"]
SALTELLI = {"method": "saltelli", "points": 4, "ranges": {"beta": [0.2, 0.5], "budget": [200, 900]}}
GRID = {"budget": [200, 400, 600], "beta": [0.3, 0.4, 0.5, 0.9]}


def with_places(folder):
    (folder / "r.csv").write_text("id,v,c,x,y\n<b>x</b>,1,2,5,50\nb,3,4,6,51\nc,2,1,7,50\n")
    columns = {"name": "id", "vulnerability": "v", "criticality": "c", "accuracy": 0.8}
    roster = {"file": str(folder / "r.csv"), "longitude": "x", "latitude": "y", **columns}
    return cipsim.Scenario(**keys(budget=170, roster=roster))


@pytest.fixture(scope="session")
def folders(tmp_path_factory):
    """A folder with its report for each kind of result, made with options that are not defaults."""
    root, scenario = tmp_path_factory.mktemp("folders"), hostile()
    experiment = {"scenario": scenario, "replicates": 2, "seed": 3}
    makers = {
        "run": lambda: cipsim.run(scenario, seed=3),
        "solve": lambda: cipsim.solve(hostile(beta=0.3), "relaxed", seed=3),
        "compare": lambda: cipsim.compare(scenario, 3, mechanisms=["posted", "claims"], seed=3),
        "audit": lambda: cipsim.audit(scenario, "claims", 3, interim=True, draws=10),
        "play": lambda: cipsim.play(scenario, "claims", 3, "hedge", iterations=3, learning_rate=2),
        "frontier": lambda: cipsim.frontier(scenario, 2, mechanisms=["posted"], budgets=[300, 900]),
        "forecast": lambda: cipsim.forecast(with_places(root), replicates=3, seed=3, add=90),
        "paper": lambda: cipsim.paper(seed=3, samples=10, steps=0),
    }
    sweeps = {"grid": {"grid": GRID}, "sample": {"sample": SALTELLI}}

    def folder(kind):
        path = root / kind
        if not path.exists():
            if kind in sweeps:
                cipsim.batch(
                    experiment | sweeps[kind], path, workers=1, skip_invalid=kind == "grid"
                )
            else:
                cipsim.save(makers[kind](), path)
            cipsim.report(path)
        return path

    return folder


@pytest.fixture(params=KINDS)
def any_folder(request, folders):
    return folders(request.param)


@pytest.fixture
def no_figures(monkeypatch):
    """For tests that read only a page's text: drawing takes most of a page's time."""
    monkeypatch.setattr("cipsim.views.pages._svgs", lambda picture, result: ["", ""])
