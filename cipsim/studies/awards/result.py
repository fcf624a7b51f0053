"""The result of one round of awards."""

import os
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from cipsim.errors import InputError, shown
from cipsim.findings import Findings, records
from cipsim.negotiation.scenario import Scenario
from cipsim.negotiation.tables import asset_columns, kept_columns
from cipsim.scenario.applications import Applications, read_applications
from cipsim.scenario.streams import as_seed
from cipsim.studies.awards.award_round import MECHANISMS, AwardRound
from cipsim.studies.awards.earlier import EarlierRound
from cipsim.studies.awards.outcomes import STATUSES, Outcomes
from cipsim.studies.awards.register import Register

_COLUMNS = {
    "name": "str",
    "status": "str",
    "cost": "float64",
    "grant": "int64",
    "share": "float64",
    "bid": "float64",
    "benefit": "float64",
    "waiting_place": "Int64",
    "round": "Int64",
    "lot": "Int64",
    "reason": "str",
}
_APPLICATIONS = {"name": "str", "bid": "float64", "cost": "float64", "declined": "bool"}


class Awards(Findings):
    kind = "awards"
    table_names = ("awards", "applications")

    def __init__(self, this_round: AwardRound, read: Applications, seed: int) -> None:
        self.scenario, self.mechanism, self.seed = this_round.scenario, this_round.mechanism, seed
        self.round, self.rate = this_round.number, this_round.decision.rate
        self._round, self._read, self._outcomes = this_round, read, Outcomes(this_round)

    @property
    def spent(self) -> int:
        return int(self.awards["grant"].sum())

    @cached_property
    def awards(self) -> pd.DataFrame:
        """A row for each application: the awarded, then the waiting list, then the others."""
        rows = [self._outcomes.of(one) for one in self._round.applications]
        table = pd.DataFrame(rows, columns=list(_COLUMNS)).astype(_COLUMNS)
        places = table["name"].map(self._round.register.row_of)
        on_record = pd.DataFrame(asset_columns(self.scenario.inventory, is_grant=True))
        on_record = on_record.astype(dict.fromkeys(on_record.select_dtypes(bool), "boolean"))
        table = table.join(on_record.reindex(places).set_axis(table.index))
        keys = table.assign(stage=table["status"].map(STATUSES.index), place=places)
        order = keys.sort_values(["stage", "waiting_place", "round", "place", "name"]).index
        return table.loc[order].reset_index(drop=True)

    @cached_property
    def applications(self) -> pd.DataFrame:
        """As they were read. It is itself a file of applications."""
        table = pd.DataFrame(self._round.applications, columns=list(_APPLICATIONS))
        return table.astype(_APPLICATIONS)

    def headline(self) -> dict[str, Any]:
        return {
            "mechanism": self.mechanism,
            "seed": self.seed,
            "round": self.round,
            "budget": self.scenario.budget,
            "rate": self.rate,
            "spent": self.spent,
        }

    def facts(self) -> dict[str, Any]:
        rules = self._round.register.rules.to_dict()
        del rules["typical_bid"]  # only simulations use it
        earlier = self._round.earlier
        changes = []
        if earlier:
            changes += earlier.changed_terms(self.scenario.budget, rules)
            changes += earlier.warnings(self._read.each)
        document = self._document(
            **self.headline(),
            size=self.scenario.size,
            total_risk=float(self._round.register.risks.sum()),
            rule=self._round.decision.rule,
            grant=rules,
            ties=self._outcomes.ties,
            tied=int(np.count_nonzero(self._outcomes.tied_with)),
            kept=list(kept_columns(self.scenario.inventory, is_grant=True)),
            warnings=[*self._read.warnings, *self._round.warnings(), *changes],
        )
        return document | {"notes": [*document["notes"], *self._read.notes]}

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"awards": records(self.awards)}

    def options(self) -> dict[str, Any]:
        """As from inside its own folder, with the earlier round's beside it."""
        options = {"applications": "applications.parquet", "mechanism": self.mechanism}
        keep = {"keep": f"../{earlier.name}"} if (earlier := self._round.earlier) else {}
        return options | {"seed": self.seed} | keep


def awards(
    scenario: Scenario,
    applications: str | os.PathLike[str],
    *,
    mechanism: str | None = None,
    seed: int | None = None,
    keep: str | os.PathLike[str] | None = None,
) -> Awards:
    """Turn a file of real applications into awards. `seed` draws only the lots for ties.

    `keep` is an earlier round's folder. Its awards stand unless declined, and its mechanism and
    seed are the defaults.
    """
    if not isinstance(applications, str | os.PathLike):
        raise InputError(f"applications: {shown(applications)} is not a file. Give its path.")
    earlier = None if keep is None else EarlierRound(keep)
    seed = as_seed((earlier.seed if earlier else 0) if seed is None else seed)
    register = Register(scenario, seed)
    mechanism = mechanism or (earlier.mechanism if earlier else scenario.spec.default_mechanism)
    if mechanism not in MECHANISMS:
        raise InputError(
            f"mechanism: {shown(mechanism)} cannot decide real applications. "
            f"Choose from: {', '.join(MECHANISMS)}."
        )
    read = read_applications(Path(applications), scenario)
    return Awards(AwardRound(scenario, register, read.each, mechanism, earlier), read, seed)
