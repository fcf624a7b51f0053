"""From format 1 to 2. What only a solver, or running a study again, could tell is null or empty."""

from collections.abc import Callable, Iterator
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Floats
from cipsim.errors import InputError
from cipsim.findings import records
from cipsim.negotiation import registry, tables
from cipsim.negotiation.measures import describe_measures
from cipsim.scenario.axes import AXES
from cipsim.studies.audit.result import OPERATOR_LIES, OPERATORS
from cipsim.studies.store.manifest import MANIFEST
from cipsim.studies.store.migration.contents import Contents, Facts
from cipsim.studies.store.verified import StoredFiles
from cipsim.studies.tallies import BY_BEHAVIOUR, behaviour_table
from cipsim.theory.parameters import TOLERANCE

# The built-in mechanisms of that format, with their kinds of plan. Other names were plug-ins'.
FORMAT_1_PLANS = {
    "contract": "menu",
    "posted": "visits",
    **dict.fromkeys(("equal", "proportional", "claims", "informed"), "assignment"),
}
_BEHAVIOURS = {
    *("truthful", "mimic", "overstate", "understate"),
    *("greedy", "noisy", "refuse", "absent"),
}


def _mechanism_info(name: str) -> Facts:
    return {
        "rule": "",
        "informed": name == "informed",
        "used_chance": False if name in FORMAT_1_PLANS else None,
        "plan": FORMAT_1_PLANS.get(name),
    }


def _measure_info(is_stored: Callable[[str], bool]) -> Facts:
    """That format had only built-in measures."""
    names = (cls.name for cls in registry.BUILT_IN if cls.kind == "measure")
    return describe_measures(
        {one: registry.find("measure", one)() for one in filter(is_stored, names)}
    )


class _Format1(Contents):
    """A table that is new or gains columns is made by the method `_NAME_table`."""

    new_tables: tuple[str, ...] = ()

    def __init__(self, files: StoredFiles) -> None:
        super().__init__(files)
        self._stored = super().facts()
        self._check_manifest()

    @property
    def table_names(self) -> tuple[str, ...]:
        return (*super().table_names, *self.new_tables)

    def facts(self) -> Facts:
        return deepcopy(self._stored) | self._new_facts()

    def table(self, name: str) -> pd.DataFrame:
        make: Callable[[], pd.DataFrame] | None = getattr(self, f"_{name}_table", None)
        return make() if make else self.files.table(name)

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        yield self.table(name)

    def _new_facts(self) -> Facts:
        return {"warnings": []}

    def _check_manifest(self) -> None:
        """It has no checksum of its own, but it repeats much that the checked files say."""
        manifest, stored = self.files.manifest, self._stored
        said = manifest["options"] | {"kind": manifest["kind"], "seed": manifest.get("seed")}
        shared = said.keys() & stored.keys() - {"iterations"}  # a limit, and the number played
        names = {name for name in manifest["files"] if not name.startswith("roster")}
        if not (
            all(said[key] == stored[key] for key in shared if not isinstance(stored[key], dict))
            and manifest["options"].get("seed") == stored.get("seed")
            and {f"{name}.parquet" for name in manifest["tables"]}
            == {name for name in names if name.endswith(".parquet")}
        ):
            raise InputError(
                f"{self.files.folder / MANIFEST}: this file does not agree with the rest of the "
                "folder. Restore it, or make the results again in another folder."
            )


class _OfAScenario(_Format1):
    def plug_ins(self) -> list[str]:
        options = self.files.manifest["options"]
        mechanisms = {*options.get("mechanisms", ()), options.get("mechanism", "contract")}
        behaviours = {
            *self.inputs.spec.behaviours,
            *(one.name for one in self.inputs.sampler.distinct_behaviours),
        }
        own = {name for name in behaviours if name.casefold() not in _BEHAVIOURS}
        return sorted(own | mechanisms.difference(FORMAT_1_PLANS))


class _OfMechanisms(_OfAScenario):
    def _new_facts(self) -> Facts:
        ran, columns = self.files.manifest["options"]["mechanisms"], self.files.table("summary")
        return super()._new_facts() | {
            "measure_info": _measure_info(lambda name: f"{name}_mean" in columns),
            "mechanism_info": {name: _mechanism_info(name) for name in ran},
        }


class _Comparison(_OfMechanisms):
    new_tables = ("behaviours",)

    def _new_facts(self) -> Facts:
        added = {"baseline": "equal", "behaviours": []}
        return super()._new_facts() | tables.scenario_facts(self.inputs) | added

    def _behaviours_table(self) -> pd.DataFrame:
        return behaviour_table(["none"], ["none"], np.ones((2, 1, 1, len(BY_BEHAVIOUR))))[:0]


class _Solution(_OfAScenario):
    new_tables: tuple[str, ...] = ("covered",)

    def _new_facts(self) -> Facts:
        selection: Facts = {
            "order": self.inputs.spec.exclusion,
            "unserved_required": [],
            "required_budget": None,
        }
        return super()._new_facts() | tables.scenario_facts(self.inputs) | selection

    def _infrastructures_table(self) -> pd.DataFrame:
        return self._owners.assign(**tables.asset_columns(self.inputs.inventory))

    def _beliefs_table(self) -> pd.DataFrame:
        beliefs = self.files.table("beliefs")
        return beliefs.assign(priority_tier=np.nan)

    def _covered_table(self) -> pd.DataFrame:
        return tables.covered_types(self.inputs.parameters, {})

    @cached_property
    def _owners(self) -> pd.DataFrame:
        return self.files.table("infrastructures")


class _Run(_Solution):
    new_tables = ("steps", "covered", "inspection_log", "lotteries")

    def plug_ins(self) -> list[str]:
        swapped_in = {*self._owners["behaviour"]} - _BEHAVIOURS
        return sorted(swapped_in.union(super().plug_ins()))

    def _new_facts(self) -> Facts:
        history, own = self._history_table(), self._new_measures(self._owners)
        orders: Facts = dict.fromkeys(("contract", "posted"), self.inputs.spec.exclusion)
        orders["informed"] = "true criticality"
        return {
            **super()._new_facts(),
            **own,
            **_mechanism_info(self._stored["mechanism"]),
            "equal": self._stored["equal"] | self._new_measures(self.table("equal_allocation")),
            "ranked": None,
            "history": records(history),
            "measure_info": _measure_info((self._stored | own).__contains__),
            "plan": history["plan"].iloc[-1] if len(history) else None,
            "order": orders.get(self._stored["mechanism"]) if len(history) else None,
        }

    def _new_measures(self, owners: pd.DataFrame) -> Facts:
        is_protected = owners["protected"].to_numpy(bool)
        return {
            "protected_risk": float(self._risks[is_protected].sum()),
            "worst_unprotected": float(self._risks[~is_protected].max(initial=0)),
            "inspections": 0,
            "caught": 0,
            "inspection_cost": 0.0,
        }

    def _infrastructures_table(self) -> pd.DataFrame:
        table = super()._infrastructures_table()
        table.insert(self._owners.shape[1], "risk", self._risks)
        return table

    def _history_table(self) -> pd.DataFrame:
        history, picks = self.files.table("history"), self._picks
        rounds = history["round"]
        usual = FORMAT_1_PLANS.get(self._stored["mechanism"], "assignment")
        plan = np.select(
            [
                rounds.isin(self._menus["round"]) | history["objective"].notna(),
                rounds.isin(self._visits["round"]),
                rounds.isin(picks["round"][picks["meant"].notna()]),
                history["admitted"] > 0,  # and yet nothing is meant for them
            ],
            ["menu", "visits", "assignment", "visits"],
            usual,
        )
        sent_away = picks["pick"].notna() & (picks["answer"] == "refused")
        is_firm = rounds.isin(picks["round"][sent_away])
        is_firm |= history["objective"].notna() & (not self.inputs.spec.learning)
        return history.assign(plan=pd.array(plan, "str"), firm=is_firm, caught=0)

    def _picks_table(self) -> pd.DataFrame:
        picks, visits = self._picks.assign(why="").astype({"why": "str"}), self._visits
        if len(visits):
            spent = visits["resources"].fillna(0).cumsum().shift(fill_value=0)
            turns = visits[["round", "row"]].assign(
                visit=pd.array(np.arange(1, len(visits) + 1), "Int64"),
                remaining=(self._stored["budget"] - spent).clip(lower=0),
            )
            picks = picks.merge(turns, how="left", on=["round", "row"])
        return picks

    def _steps_table(self) -> pd.DataFrame:
        log = self.files.table("utilities")
        is_center = log["row"].isna()
        steps = log[is_center].rename(columns={"utility": "cc_utility"}).reset_index(drop=True)
        steps["owner_utility"] = log[~is_center].groupby("step")["utility"].sum().to_numpy()
        coverage = {}
        for number, picks in self._picks.groupby("round"):
            menu = self._menus[self._menus["round"] == number].set_index("level")["resources"]
            assigned = picks["resources"].where(picks["answer"] == "assigned")
            meant = picks["meant"].map(menu) if len(menu) else assigned
            kept = picks["resources"].where(picks["answer"] != "refused")
            for is_answered, amounts in enumerate((meant, kept)):
                coverage[number, is_answered] = self._coverage(picks["row"], amounts)
        moments = zip(steps["round"], steps["phase"].isin(["accept", "sign"]), strict=True)
        steps["coverage"] = np.array([coverage.get(moment, 0.0) for moment in moments], float)
        return steps[["step", "round", "phase", "cc_utility", "owner_utility", "coverage"]]

    def _inspection_log_table(self) -> pd.DataFrame:
        return tables.typed([], tables.INSPECTION_COLUMNS)

    def _lotteries_table(self) -> pd.DataFrame:
        return tables.typed([], {"table": "int64"})

    def _coverage(self, rows: Any, amounts: Any) -> float:
        minimums = np.array(self.inputs.parameters.minimums)
        needs = minimums[self._owners["true_vulnerability"].to_numpy()[rows] - 1]
        is_protected = amounts.to_numpy(float, na_value=0) >= needs * (1 - TOLERANCE)
        return float(self._risks[rows][is_protected].sum() / self._risks.sum())

    @cached_property
    def _risks(self) -> Floats:
        truth = self._owners[[f"true_{axis}" for axis in AXES]].to_numpy()
        return self.inputs.parameters.type_risks[self.inputs.parameters.indices_of(truth)]

    @cached_property
    def _menus(self) -> pd.DataFrame:
        return self.files.table("menus")

    @cached_property
    def _answers(self) -> pd.DataFrame:
        """Each owner's last word in each round. A switch that cost it its place is a refusal."""
        events = self.files.table("transcript")
        events = events[(events["phase"] == "accept") & (events["event"] != "surprise")]
        return events.drop_duplicates(["round", "row"], keep="last").astype({"row": "int64"})

    @cached_property
    def _visits(self) -> pd.DataFrame:
        """In their order. Without a shared menu, only a visit can be answered."""
        return self._answers[~self._answers["round"].isin(self._menus["round"])]

    @cached_property
    def _picks(self) -> pd.DataFrame:
        picks = self.files.table("picks")
        answer = picks.merge(self._answers, how="left", on=["round", "row"])["event"]
        is_assigned = picks["meant"].notna() & ~picks["round"].isin(self._menus["round"])
        unasked = np.select([~picks["admitted"], is_assigned], ["excluded", "assigned"], "waiting")
        return picks.assign(answer=answer.fillna(pd.Series(unasked)).astype("str"))


class _Play(_OfAScenario):
    def _new_facts(self) -> Facts:
        return super()._new_facts() | {"used_chance": None if self.plug_ins() else False}

    def _owners_table(self) -> pd.DataFrame:
        owners = self.files.table("owners")
        return owners.assign(row=range(len(owners)))


class _Audit(_Play):
    new_tables = ("operators", "operator_lies")

    def _new_facts(self) -> Facts:
        gain = (self._stored["interim"] or {}).get("total_gain", {})
        ends = {"": "mean", "_low": "low", "_high": "high"}
        expected = {f"expected_gain{suffix}": gain.get(end) for suffix, end in ends.items()}
        return super()._new_facts() | expected | {"operators": []}

    def _operators_table(self) -> pd.DataFrame:
        return tables.typed([], OPERATORS)

    def _operator_lies_table(self) -> pd.DataFrame:
        return tables.typed([], OPERATOR_LIES)


class _Paper(_Format1):
    def _new_facts(self) -> Facts:
        uncounted = dict.fromkeys(("dropped", "dropped_tested", "share_dropped"))
        return super()._new_facts() | uncounted | {"gain_by_beta": []}


_BY_KIND: dict[str, type[_Format1]] = {
    "run": _Run,
    "solve": _Solution,
    "compare": _Comparison,
    "batch": _OfMechanisms,
    "audit": _Audit,
    "play": _Play,
    "paper": _Paper,
}


def as_format_2(files: StoredFiles) -> Contents:
    return _BY_KIND.get(files.manifest["kind"], _Format1)(files)
