"""What an earlier round hands to the next: its applications, and the awards that it promised."""

import os
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from cipsim.errors import InputError, quoted, shown
from cipsim.findings import records
from cipsim.scenario.applications import Application
from cipsim.studies.store.loading import load_results


class EarlierRound:
    def __init__(self, folder: str | os.PathLike[str]) -> None:
        results = load_results(folder)
        if results.kind != "awards":
            raise InputError(
                f"keep: {folder} holds the results of {shown(results.kind)}. "
                "Give the folder that `cipsim awards --out` wrote for the earlier round."
            )
        facts = results.facts()
        self.name = Path(folder).resolve().name
        self.number, self.seed, self.mechanism = facts["round"], facts["seed"], facts["mechanism"]
        self._terms = _terms(facts["budget"], facts["grant"])
        self._awards = {row["name"]: row for row in facts["awards"] if row["status"] == "awarded"}
        rows = records(results.table("applications"))
        self._applications = {row["name"]: Application(**row) for row in rows}

    def updated_by(self, applications: Sequence[Application]) -> list[Application]:
        """One that the new file leaves out stands as it was."""
        merged = dict(self._applications)
        for new in applications:
            old = merged.get(new.name)
            merged[new.name] = old._replace(declined=True) if old and new.declined else new
        return list(merged.values())

    def promised(self, applications: Sequence[Application]) -> dict[str, dict[str, Any]]:
        """By name, the earlier awards that nobody has declined."""
        declined = {one.name for one in applications if one.declined}
        return {name: row for name, row in self._awards.items() if name not in declined}

    def grant_of(self, name: str) -> int:
        return int(self._awards[name]["grant"]) if name in self._awards else 0

    def changed_terms(self, budget: float, grant: Mapping[str, Any]) -> list[str]:
        """A warning, since a `--set` of the earlier round is easily forgotten."""
        changes = [
            f"{key} was {_in_words(self._terms[key])} and is {_in_words(value)}"
            for key, value in _terms(budget, grant).items()
            if value != self._terms[key]
        ]
        if not changes:
            return []
        return [
            f"The terms are not those of the earlier round: {'; '.join(changes)}. "
            "If that is not meant, give the scenario.toml in that round's folder."
        ]

    def warnings(self, applications: Sequence[Application]) -> list[str]:
        changed = [
            one.name
            for one in applications
            if not one.declined and self._applications.get(one.name) != one
        ]
        warnings = []
        if competing := [name for name in changed if name not in self._awards]:
            warnings.append(
                "These are new or changed since the earlier round, and compete as they now stand: "
                f"{quoted(competing, 10)}."
            )
        if awarded := [name for name in changed if name in self._awards]:
            warnings.append(
                "These have changed their applications, but keep their awards as promised: "
                f"{quoted(awarded, 10)}."
            )
        return warnings


def _terms(budget: float, grant: Mapping[str, Any]) -> dict[str, Any]:
    return {"budget": budget} | {f"grant.{key}": value for key, value in grant.items()}


def _in_words(term: Any) -> str:
    if isinstance(term, Mapping):  # a cap
        return f"{_in_words(term['most'])} for each {term['column']}"
    return "not set" if term is None else f"{term:,.15g}"
