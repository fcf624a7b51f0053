"""Format-1 folders, read as if they had today's record. Neither they nor their numbers change.

What the first release did not store is worked out from what it did. Nothing is drawn again, and no
plug-in is needed. What only running a study again could tell is left empty.
"""

import json
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator
from copy import deepcopy
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Bools
from cipsim.errors import InputError
from cipsim.findings import records
from cipsim.negotiation import registry, tables
from cipsim.negotiation.behaviours import Absent, Truthful
from cipsim.negotiation.bulk import negotiate, prepare
from cipsim.negotiation.cautions import Selection, refusal_warnings
from cipsim.negotiation.measures import describe_measures
from cipsim.negotiation.mechanisms.benchmarks import Ranked
from cipsim.negotiation.outcome import Contracts, Outcome
from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.axes import AXES
from cipsim.scenario.inventory import Naming
from cipsim.scenario.population import Population
from cipsim.studies.audit.result import OPERATOR_LIES, OPERATORS
from cipsim.studies.store.manifest import DOCUMENT, MANIFEST
from cipsim.studies.store.verified import StoredFiles
from cipsim.studies.tallies import BY_BEHAVIOUR, behaviour_table
from cipsim.theory.beliefs import joint, restrict
from cipsim.theory.menu import MenuDesign, design_menu
from cipsim.theory.preferences import truthful_choices

_Facts = dict[str, Any]

FORMAT_1_MECHANISMS = {"contract", "posted", "equal", "proportional", "claims", "informed"}
FORMAT_1_BEHAVIOURS = {
    "truthful",
    "mimic",
    "overstate",
    "understate",
    "greedy",
    "noisy",
    "refuse",
    "absent",
}

_UNKNOWN_MECHANISM = {"rule": "", "informed": False, "used_chance": None, "plan": None}


class Format2:
    """Today's format, which needs no migration."""

    def __init__(self, files: StoredFiles) -> None:
        self.files = files

    @property
    def table_names(self) -> tuple[str, ...]:
        return tuple(self.files.manifest["tables"])

    def document(self) -> _Facts:
        return dict(json.loads(self.files.read(DOCUMENT)))

    def options(self) -> _Facts:
        return dict(self.files.manifest["options"])

    def table(self, name: str) -> pd.DataFrame:
        return self.files.table(name)

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        return self.files.table_parts(name)

    def plug_ins(self) -> list[str]:
        return list(self.files.manifest.get("plug_ins", ()))


class _Format1(Format2):
    """A table that is new or gains columns is made by the method `_NAME_table`."""

    new_tables: tuple[str, ...] = ()

    def __init__(self, files: StoredFiles) -> None:
        super().__init__(files)
        self._stored = super().document()
        self._check_manifest()

    @property
    def table_names(self) -> tuple[str, ...]:
        return (*super().table_names, *self.new_tables)

    def document(self) -> _Facts:
        return super().document() | deepcopy(self._gained_facts)

    def table(self, name: str) -> pd.DataFrame:
        make: Callable[[], pd.DataFrame] | None = getattr(self, f"_{name}_table", None)
        return make() if make else self.files.table(name)

    def table_parts(self, name: str) -> Iterator[pd.DataFrame]:
        yield self.table(name)

    def plug_ins(self) -> list[str]:
        return []

    @cached_property
    def _gained_facts(self) -> _Facts:
        return self._facts()

    def _facts(self) -> _Facts:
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


class _WithoutPlugIns(Scenario):
    """Its owners are all truthful, whichever behaviours it names."""

    def _name_problems(self, behaviours: Iterable[Naming]) -> list[str]:
        return []


class _OfAScenario(_Format1):
    def plug_ins(self) -> list[str]:
        options = self.options()
        mechanisms = {*options.get("mechanisms", ()), options.get("mechanism", "contract")}
        own = mechanisms - FORMAT_1_MECHANISMS
        built_in = FORMAT_1_BEHAVIOURS
        named = [
            *self._scenario.spec.behaviours,
            *(one.name for one in self._scenario.sampler.distinct_behaviours),
        ]
        return sorted(own | {name for name in named if name.casefold() not in built_in})

    @cached_property
    def _scenario(self) -> Scenario:
        return self.files.scenario(_WithoutPlugIns)

    def _first_plan(self, name: str) -> Result | None:
        """A mechanism of that release, up to its first plan, from which it describes itself."""
        if name not in FORMAT_1_MECHANISMS:
            return None
        mechanism = registry.find("mechanism", name)
        negotiation = prepare(self._scenario, mechanism, 0, self._population)
        while not negotiation.rounds:
            negotiation.step()
        return negotiation.result()

    @cached_property
    def _population(self) -> Population:
        return self._scenario.draw(0)


class _OfMechanisms(_OfAScenario):
    def _facts(self) -> _Facts:
        ran = self.options()["mechanisms"]
        columns = self.files.table("summary").columns
        measures = {k: one for k, one in self._scenario.measures.items() if f"{k}_mean" in columns}
        plans = zip(ran, map(self._first_plan, ran), strict=True)
        return super()._facts() | {
            "measure_info": describe_measures(measures),
            "mechanism_info": {
                name: plan.mechanism_info() if plan else _UNKNOWN_MECHANISM for name, plan in plans
            },
        }


class _Comparison(_OfMechanisms):
    new_tables = ("behaviours",)

    def _facts(self) -> _Facts:
        added = {"baseline": "equal", "behaviours": []}
        return super()._facts() | tables.scenario_facts(self._scenario) | added

    def _behaviours_table(self) -> pd.DataFrame:
        return behaviour_table(["none"], ["none"], np.ones((2, 1, 1, len(BY_BEHAVIOUR))))[:0]


class _OfOneDraw(_OfAScenario, ABC):
    """A run or a first menu, whose tables hold the draw."""

    def _facts(self) -> _Facts:
        return super()._facts() | tables.scenario_facts(self._scenario)

    def _infrastructures_table(self) -> pd.DataFrame:
        return self._owners.assign(**tables.asset_columns(self._scenario.inventory))

    def _beliefs_table(self) -> pd.DataFrame:
        programme = prepare(self._scenario, Ranked, 0, self._population).programme
        return tables.with_tiers(self._beliefs, programme)

    def _covered_table(self) -> pd.DataFrame:
        return tables.covered_types(self._scenario.parameters, self._designs)

    @cached_property
    def _owners(self) -> pd.DataFrame:
        return self.files.table("infrastructures")

    @cached_property
    def _beliefs(self) -> pd.DataFrame:
        return self.files.table("beliefs")

    @cached_property
    def _population(self) -> Population:
        beliefs, drawn = self._beliefs, self._scenario.draw(0)
        p, q = (beliefs.filter(regex=rf"^{letter}\d+$").to_numpy().copy() for letter in "pq")
        j, k = (
            None if given is None else beliefs[f"{axis}_rating"].to_numpy(int, na_value=0)
            for axis, given in zip(AXES, drawn.ratings, strict=True)
        )
        return replace(drawn, ratings=(j, k), p=p, q=q)

    @cached_property
    @abstractmethod
    def _designs(self) -> dict[int, MenuDesign]:
        """By round. Their amounts are not used: only the types covered, and the least menu."""

    def _design(self, beliefs: Any, rows: Any, constraints: str) -> MenuDesign:
        queue = rows[self._beliefs["priority"].to_numpy()[rows].argsort()]
        parameters, budget = self._scenario.parameters, self._stored["budget"]
        return design_menu(parameters, beliefs[queue], budget, constraints == "robust")

    def _selection_facts(self, order: str | None, least_menu: Any, is_final: bool) -> _Facts:
        scenario, owners = self._scenario, self._owners
        served: Bools = owners["resources"].to_numpy() > 0
        left_out = ~served & ~owners["status"].isin(["absent", "refused"]).to_numpy()
        selection = Selection(
            scenario.parameters, self._population, served, left_out, order, least_menu
        )
        refused = int((owners["status"] == "refused").sum())
        warnings = [*selection.warnings(scenario.level_names, None), *refusal_warnings(refused)]
        return {
            "order": order,
            "unserved_required": [],
            "required_budget": None,
            "warnings": warnings if is_final else [],
        }


class _Solution(_OfOneDraw):
    new_tables = ("covered",)

    def _facts(self) -> _Facts:
        order, least_menu = self._scenario.spec.exclusion, self._designs[1].least_menu
        return super()._facts() | self._selection_facts(order, least_menu, is_final=True)

    @cached_property
    def _designs(self) -> dict[int, MenuDesign]:
        beliefs = joint(self._population.p, self._population.q)
        rows = np.flatnonzero(self._owners["status"] != "absent")
        return {1: self._design(beliefs, rows, self._stored["constraints"])}


class _Run(_OfOneDraw):
    new_tables = ("steps", "covered", "inspection_log", "lotteries")

    def plug_ins(self) -> list[str]:
        swapped_in = {*self._owners["behaviour"]} - FORMAT_1_BEHAVIOURS
        return sorted(swapped_in.union(super().plug_ins()))

    def _facts(self) -> _Facts:
        history, first = self._history_table(), self._built_in if self._stored["rounds"] else None
        order, least_menu = (first.order, first.explanation.least_menu) if first else (None, None)
        if last := self._designs.get(len(history)):
            order, least_menu = self._scenario.spec.exclusion, last.least_menu
        info = self._built_in.mechanism_info() if self._built_in else _UNKNOWN_MECHANISM
        equal = self.files.table("equal_allocation")
        absent = dict.fromkeys(np.flatnonzero(equal["resources"] == 0).tolist(), Absent())
        askers = replace(
            self._population,
            distinct_behaviours=[Truthful()],
            behaviour_index=np.zeros(len(equal), np.int64),
        )
        ranked = negotiate(self._scenario, Ranked, 0, askers.with_behaviours(absent))
        is_final = len(history) and (
            not history["admitted"].iloc[-1] or self._owners["status"].eq("signed").any()
        )
        return (
            super()._facts()
            | self._new_measures(self._owners)
            | {
                "equal": self._stored["equal"] | self._new_measures(equal),
                "ranked": ranked.measures(),
                "history": records(history),
                "measure_info": describe_measures(self._scenario.measures),
                "rule": info["rule"] if len(history) else "",
                "informed": info["informed"],
                "plan": history["plan"].iloc[-1] if len(history) else None,
                "used_chance": False if self._built_in else None,
            }
            | self._selection_facts(order, least_menu, bool(is_final))
        )

    def _new_measures(self, owners: pd.DataFrame) -> _Facts:
        is_protected = owners["protected"].to_numpy(bool)
        risks = self._scenario.parameters.type_risks[self._population.true_types]
        return {
            "protected_risk": float(risks[is_protected].sum()),
            "worst_unprotected": float(risks[~is_protected].max(initial=0)),
            "inspections": 0,
            "caught": 0,
            "inspection_cost": 0.0,
        }

    def _infrastructures_table(self) -> pd.DataFrame:
        table = super()._infrastructures_table()
        risks = self._scenario.parameters.type_risks[self._population.true_types]
        table.insert(self._owners.shape[1], "risk", risks)
        return table

    def _history_table(self) -> pd.DataFrame:
        history, picks = self.files.table("history"), self._picks
        rounds = history["round"]
        usual = self._built_in.mechanism_info()["plan"] if self._built_in else "assignment"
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
        is_firm |= history["objective"].notna() & (not self._scenario.spec.learning)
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
        coverage, truth = {}, self._population.true_types
        for number, picks in self._picks.groupby("round"):
            menu = self._menus[self._menus["round"] == number].set_index("level")["resources"]
            assigned = picks["resources"].where(picks["answer"] == "assigned")
            meant = picks["meant"].map(menu) if len(menu) else assigned
            kept = picks["resources"].where(picks["answer"] != "refused")
            for is_answered, amounts in enumerate((meant, kept)):
                held = Contracts(picks["row"].to_numpy(), None, amounts.to_numpy(float, na_value=0))
                outcome = Outcome(self._scenario.parameters, truth, held)
                coverage[number, is_answered] = outcome.coverage
        moments = zip(steps["round"], steps["phase"].isin(["accept", "sign"]), strict=True)
        steps["coverage"] = np.array([coverage.get(moment, 0.0) for moment in moments], float)
        return steps[["step", "round", "phase", *tables.STEP_MEASURES]]

    def _inspection_log_table(self) -> pd.DataFrame:
        return tables.typed([], tables.INSPECTION_COLUMNS)

    def _lotteries_table(self) -> pd.DataFrame:
        return tables.typed([], {"table": "int64"})

    @cached_property
    def _population(self) -> Population:
        truth = self._owners[[f"true_{axis}" for axis in AXES]].to_numpy()
        return replace(super()._population, true_types=self._scenario.parameters.indices_of(truth))

    @cached_property
    def _built_in(self) -> Result | None:
        return self._first_plan(self._stored["mechanism"])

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

    @cached_property
    def _designs(self) -> dict[int, MenuDesign]:
        """The tables hold only the marginals of the center's beliefs, so it learns again here."""
        spec, population, designs = self._scenario.spec, self._population, {}
        beliefs = joint(population.p, population.q)
        designed = [one["round"] for one in self._stored["history"] if one["objective"] is not None]
        for number in designed:
            picks = self._picks[self._picks["round"] == number]
            designs[number] = self._design(beliefs, picks["row"].to_numpy(), spec.constraints)
            stayed = picks.dropna(subset="pick")
            if spec.learning and len(stayed):
                menu = self._menus[self._menus["round"] == number].set_index("level")["resources"]
                choices = truthful_choices(self._scenario.parameters, dict(menu.items()))
                rows, explains = stayed["row"], choices.explanations[stayed["pick"].to_numpy(int)]
                beliefs[rows], _ = restrict(beliefs[rows], explains, population.q[rows])
        return designs


class _Play(_OfAScenario):
    def _facts(self) -> _Facts:
        return super()._facts() | {"used_chance": None if self.plug_ins() else False}

    def _owners_table(self) -> pd.DataFrame:
        owners = self.files.table("owners")
        return owners.assign(row=range(len(owners)))


class _Audit(_Play):
    new_tables = ("operators", "operator_lies")

    def _facts(self) -> _Facts:
        gain = (self._stored["interim"] or {}).get("total_gain", {})
        ends = {"": "mean", "_low": "low", "_high": "high"}
        expected = {f"expected_gain{suffix}": gain.get(end) for suffix, end in ends.items()}
        return super()._facts() | expected | {"operators": []}

    def _operators_table(self) -> pd.DataFrame:
        return tables.typed([], OPERATORS)

    def _operator_lies_table(self) -> pd.DataFrame:
        return tables.typed([], OPERATOR_LIES)


class _Paper(_Format1):
    def _facts(self) -> _Facts:
        uncounted = dict.fromkeys(("dropped", "dropped_tested", "share_dropped"))
        return super()._facts() | uncounted | {"gain_by_beta": []}


_FORMAT_1: dict[str, type[_Format1]] = {
    "run": _Run,
    "solve": _Solution,
    "compare": _Comparison,
    "batch": _OfMechanisms,
    "audit": _Audit,
    "play": _Play,
    "paper": _Paper,
}


def in_todays_format(files: StoredFiles) -> Format2:
    if files.manifest["format"] == 1:
        return _FORMAT_1.get(files.manifest["kind"], _Format1)(files)
    return Format2(files)
