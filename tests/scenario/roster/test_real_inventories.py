import numpy as np
import pandas as pd
import pytest

import cipsim
from tests.scenario.roster.register import facts


def test_dams(inventories):
    inventory = cipsim.load_scenario(inventories / "dams.toml").inventory
    assert np.bincount(inventory.vulnerability.ratings).tolist() == [879, 693, 1610, 272, 74]
    assert np.bincount(inventory.criticality.ratings).tolist() == [0, 1373, 576, 1579]


def test_bridges(inventories):
    inventory = cipsim.load_scenario(inventories / "bridges.toml").inventory
    assert np.bincount(inventory.vulnerability.ratings).tolist() == [0, 5098, 3085, 137]


def test_each_form_of_the_register_gives_the_same_or_is_refused(inventories):
    scenario = inventories / "forms" / "scenario.toml"
    clean = facts(cipsim.load_scenario(scenario).inventory)
    causes = {
        "refuse_web_page": "web page",
        "refuse_unknown_label": "line 4, column 'Condition': 'Fiar'.*'Good', 'Fair', 'Poor'",
        "refuse_missing_column": "no column 'Condition'. Did you mean 'Cond. rating'",
    }
    for form in set(scenario.parent.iterdir()) - {scenario}:
        if form.stem in causes:
            with pytest.raises(cipsim.InputError, match=causes[form.stem]):
                cipsim.load_scenario(scenario, roster=form)
        else:
            assert facts(cipsim.load_scenario(scenario, roster=form).inventory) == clean, form.name


def test_the_risk_scenarios_have_the_cells_that_pandas_reads(inventories):
    bridges = cipsim.load_scenario(inventories / "bridges_risk.toml").inventory
    cells = pd.read_csv(inventories / "nbi_arizona_2019.txt", dtype=str)
    assert bridges.scale.tolist() == list(map(float, cells["DECK_AREA"]))
    assert bridges.exposure.tolist() == list(map(float, cells["ADT_029"]))
    assert bridges.operators == tuple(cells["OWNER_022"])
    assert bridges.kept == {"COUNTY_CODE_003": tuple(cells["COUNTY_CODE_003"])}

    dams = cipsim.load_scenario(inventories / "dams_risk.toml")
    cells = pd.read_csv(inventories / "nid_north_carolina.csv", dtype=str, keep_default_na=False)
    assert dams.inventory.kept["County"] == tuple(cells["County"].str.strip())
    assert "34 rows are associated structures" in dams.notes[1]
