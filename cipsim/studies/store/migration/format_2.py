"""From format 2 to 3: the facts and columns that have been added, with their older values.

Each takes one line in FACTS or COLUMNS. A value may be a function. Whatever `scenario_facts` gives
needs no line, since it is read from the folder's scenario.
"""

import json
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim.findings import records
from cipsim.negotiation.tables import BETA_ESTIMATES, scenario_facts, typed
from cipsim.studies.store.migration.contents import Contents, Facts

# By kind of result. A function takes the folder, as a FromFormat2.
FACTS: dict[str, Facts] = {
    "run": {
        "tied": None,
        "own_prices": False,
        "required": lambda old: int(_is_required(old).sum()),
        "required_protected": lambda old: int((_is_required(old) & _is_protected(old)).sum()),
    },
    "solve": {},
    "compare": {},
    "batch": {},
    "forecast": {"tied": None},
    "frontier": {},
    "audit": {"tried_bids": False},
    "play": {"tried_bids": False},
    "paper": {},
}

_PROTECTION = {"protection": lambda table, old: table["protected"].astype(float)}
_ASSETS = {
    **_PROTECTION,
    "bid": np.nan,
    "true_beta": lambda table, old: old.betas(table),
    "tied_with": lambda table, old: pd.Series(pd.NA, table.index, "Int64"),
}

# By kind of result and table. A function takes the table and the folder.
COLUMNS: dict[tuple[str, str], dict[str, Any]] = {
    ("run", "infrastructures"): _ASSETS,
    ("run", "equal_allocation"): _PROTECTION,
    ("batch", "owners"): _ASSETS,
    ("audit", "owners"): {"lie_bid_factor": lambda table, old: table["lie_utility"] * 0 + 1},
    ("audit", "operator_lies"): {"lie_bid_factor": 1.0},
    ("forecast", "infrastructures"): {
        **_PROTECTION,
        "reward": np.nan,
        "risk": np.nan,
        "tied_share": np.nan,
        "tied_with": _ASSETS["tied_with"],
        "first_reason": "",
    },
    ("forecast", "groups"): dict.fromkeys(("reward", "reward_low", "reward_high"), np.nan),
}

# By kind of result: the columns of tables that are empty in older folders.
TABLES = {"run": {"beta_estimates": BETA_ESTIMATES}}


class FromFormat2(Contents):
    def __init__(self, older: Contents) -> None:
        super().__init__(older.files)
        self.older, self._kind = older, older.files.manifest["kind"]
        self._new_tables = TABLES.get(self._kind, {})

    @property
    def table_names(self) -> tuple[str, ...]:
        return (*self.older.table_names, *self._new_tables)

    def facts(self) -> Facts:
        stored = self.older.facts()
        added = {"notes": self.files.manifest.get("notes", [])} | FACTS.get(self._kind, {})
        if "parameters" in stored:
            added |= scenario_facts(self.inputs)
            stored["kept"] = added["kept"]  # a header that is now one of ours has a suffix
        return stored | {
            name: value(self) if callable(value) else value
            for name, value in added.items()
            if name not in stored
        }

    def document(self) -> Facts:
        facts = self.facts()
        for kind, name in COLUMNS:
            if kind == self._kind and isinstance(facts.get(name), list):
                facts[name] = records(self.table(name))
        return facts

    def table(self, name: str) -> pd.DataFrame:
        if name in self._new_tables:
            return typed([], self._new_tables[name])
        return self.with_new_columns(name, self.older.table(name))

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        if name in self._new_tables:
            return iter([self.table(name)])
        return (self.with_new_columns(name, part) for part in self.older.table_parts(name))

    def plug_ins(self) -> list[str]:
        return self.older.plug_ins()

    def with_new_columns(self, name: str, table: pd.DataFrame) -> pd.DataFrame:
        added = COLUMNS.get((self._kind, name), {})
        if name == "picks":
            added = added | self._payments(table)
        # A column that already has such a name was kept from a roster.
        table = table.rename(columns={column: f"{column} (roster)" for column in added})
        for column, value in added.items():
            table[column] = value(table, self) if callable(value) else value
        return table

    def betas(self, owners: pd.DataFrame) -> Any:
        """Every owner had the scenario's, which a batch may have swept."""
        if self._kind == "batch":
            return self._beta_by_point[owners["point"]]
        return self.inputs.parameters.beta

    @cached_property
    def _beta_by_point(self) -> Any:
        settings = map(json.loads, self.files.table("points")["settings"])
        betas = pd.Series([one.get("beta", self.inputs.parameters.beta) for one in settings])
        return pd.to_numeric(betas, errors="coerce").to_numpy(float)  # an invalid point has no rows

    def _payments(self, picks: pd.DataFrame) -> dict[str, Any]:
        """Every offer was at its level's rate."""
        return {
            f"payment{level}": rate * picks[f"offer{level}"]
            for level, rate in enumerate(self.inputs.parameters.rates, start=1)
            if f"offer{level}" in picks
        }


def _is_required(old: FromFormat2) -> Any:
    required = old.inputs.inventory.required
    return np.zeros(old.inputs.size, bool) if required is None else required


def _is_protected(old: FromFormat2) -> Any:
    return old.older.table("infrastructures")["protected"]
