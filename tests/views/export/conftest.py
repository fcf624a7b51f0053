import csv

import pytest

import cipsim

ASSETS = [
    # name, condition, hazard, county, status, reason, x, y
    ["000123", "Poor", "High", "007", "open", "=1+1", "-80.5", "35.25"],
    ["=HYPERLINK(1)", "Good", "Low", "007", "1e5", "", "-79", "36"],
    ["<r>a & b</r>", "Fair", "High", "Łódź", "TRUE", "http://a.example", "", ""],
    ["[1] 50% $_#{}~^\\ -- 水", "", "Low", "", "3/4", "bell\x07", "-81", "34"],
]
KEPT = ["County", "status", "reason"]


@pytest.fixture(scope="session")
def register(tmp_path_factory):
    """A scenario whose roster has coordinates, kept columns and awkward text."""
    path = tmp_path_factory.mktemp("register") / "assets.csv"
    with path.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([["Name", "Condition", "Hazard", *KEPT, "X", "Y"], *ASSETS])
    keys = cipsim.load_scenario().to_dict()
    del keys["population"]
    keys["budget_per_infrastructure"] = 45
    keys["vulnerability"]["labels"] = ["Good", "Fair", "Poor"]
    keys["criticality"] = {"labels": ["Low", "High"], "weights": [1, 1.3]}
    keys["roster"] = {
        "file": str(path),
        "name": "Name",
        "vulnerability": "Condition",
        "criticality": "Hazard",
        "accuracy": 0.8,
        "keep": KEPT,
        "longitude": "X",
        "latitude": "Y",
    }
    return cipsim.Scenario(**keys)


@pytest.fixture
def run_folder(register, tmp_path):
    return cipsim.save(cipsim.run(register), tmp_path / "run")


@pytest.fixture
def assets():
    return ASSETS
