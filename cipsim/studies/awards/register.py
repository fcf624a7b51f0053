"""What is known of every eligible asset before anyone applies, and the form that lists them."""

import os
from pathlib import Path

import numpy as np
import pandas as pd
import pyarrow as pa

from cipsim.errors import InputError, located
from cipsim.files import atomic
from cipsim.negotiation.grants.projects import projects_of
from cipsim.negotiation.scenario import Scenario, require_scenario
from cipsim.scenario.applications import BID, COST, DECLINED, name_column
from cipsim.scenario.grants import GrantRules
from cipsim.studies.store.spreadsheet import csv_bytes
from cipsim.theory.beliefs import expectation

COST_ON_RECORD = "cost on record"


class Register:
    """Nothing here is drawn but the order of ties."""

    def __init__(self, scenario: Scenario, seed: int) -> None:
        self.rules = _rules(require_scenario(scenario))
        population, protection = scenario.sampler.draw(seed), scenario.assumed.protection
        self.names, ineligible = population.names, scenario.inventory.ineligible
        self.row_of = {name: row for row, name in enumerate(self.names)}
        failures = zip(ineligible.conditions, ineligible.cells, strict=True)
        self.failures = dict(zip(ineligible.names, failures, strict=True))
        self.projects = projects_of(population, population.beliefs, protection)
        risks = expectation(population.beliefs, scenario.parameters.type_risks)
        self.risks = population.exposure * risks
        # That of a project with a checked cost, which protects its asset at any level.
        self.whole_benefits = self.risks * protection.share(np.ones(1))


def _rules(scenario: Scenario) -> GrantRules:
    with located(scenario.source):
        if not scenario.grant:
            raise InputError(
                "awards: this is no grant programme. Add the table [grant]; "
                "`cipsim init --roster FILE --grant` writes a scenario that has one."
            )
        if scenario.spec.population:
            raise InputError(
                "awards: [population] is made up, so nobody can apply. Give a [roster], or "
                "simulate the programme with `cipsim forecast`."
            )
    return scenario.grant


def write_blank(scenario: Scenario, file: str | os.PathLike[str]) -> Path:
    """The eligible assets as a file of applications to fill in: CSV, or by its name a workbook."""
    register, path = Register(scenario, seed=0), Path(file)
    if path.exists():
        raise InputError(f"{path}: this file exists, and may hold applications. Name a new one.")
    if path.suffix.lower() not in (".csv", ".xlsx"):
        raise InputError(f"{path}: the form is CSV or a workbook. End its name in .csv or .xlsx.")
    names = name_column(scenario)
    form = pd.DataFrame({names: list(register.names), BID: np.nan, COST: np.nan, DECLINED: np.nan})
    form[COST_ON_RECORD] = register.projects.costs.round().astype("int64")
    with atomic(path) as temporary:
        if path.suffix.lower() == ".xlsx":
            _write_workbook(form, temporary)
        else:
            temporary.write_bytes(csv_bytes(pa.table(form)))
    return path


def _write_workbook(form: pd.DataFrame, path: Path) -> None:
    as_text = {"options": {"strings_to_formulas": False, "strings_to_urls": False}}
    with (
        path.open("wb") as file,
        pd.ExcelWriter(file, engine="xlsxwriter", engine_kwargs=as_text) as writer,
    ):
        form.to_excel(writer, sheet_name="Applications", index=False, freeze_panes=(1, 1))
        writer.sheets["Applications"].set_column(0, len(form.columns), 18)
