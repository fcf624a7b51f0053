"""A record as DataFrames. docs/reference/results.md describes every column."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import asdict
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from cipsim.arrays import Floats, Ints
from cipsim.negotiation.grants.columns import GRANT_COLUMNS, in_grant_terms
from cipsim.negotiation.mechanisms.interface import Programme
from cipsim.negotiation.options import name_of
from cipsim.negotiation.outcome import NO_CONTRACTS, Outcome
from cipsim.negotiation.plans import CENTER_ROW, Events, Round, joined
from cipsim.negotiation.record import CENTER_NAME, Phase, Record
from cipsim.scenario.axes import AXES
from cipsim.scenario.inputs import Inputs
from cipsim.scenario.inventory import Inventory
from cipsim.scenario.population import Population
from cipsim.theory.beliefs import marginals
from cipsim.theory.exclusion import priority_tiers, tied_at_cut
from cipsim.theory.menu import MenuDesign
from cipsim.theory.multipliers import Binding, binding_constraints, budget_multiplier
from cipsim.theory.parameters import Parameters

TRANSCRIPT_COLUMNS = ("step", "round", "phase", "name", "event", "level", "resources", "row")
STEP_MEASURES = ("cc_utility", "owner_utility", "coverage")
BINDING_COLUMNS = {
    "level": "int64",
    "constraint": "str",
    "vulnerability": "Int64",
    "criticality": "Int64",
    "other_level": "Int64",
    "multiplier": "float64",
}
BETA_ESTIMATES = {
    "bids": "int64",
    **dict.fromkeys(["beta", "beta_low", "beta_high", "beta_spread"], "float64"),
    "strays": "int64",
}
_ALL = slice(None)
_PART_ROWS = 1_000_000
_COUNTS = ("round", "considered", "admitted", "excluded", "switched", "refused", "surprises")
_HISTORY = dict.fromkeys(_COUNTS, "int64") | {
    "deadline": "bool",
    "tied_at_cut": "int64",
    **dict.fromkeys(("cost_with_next", "objective", "budget_multiplier"), "float64"),
    "plan": "str",
    "firm": "bool",
    "caught": "int64",
}
_MENUS = {
    **dict.fromkeys(("round", "level"), "int64"),
    **dict.fromkeys(("resources", "reward"), "float64"),
    **dict.fromkeys(("meant_for", "picked_by"), "int64"),
}
_PICKS = {
    **dict.fromkeys(("round", "row"), "int64"),
    "name": "str",
    "admitted": "bool",
    **dict.fromkeys(("design_vulnerability", "design_criticality", "meant", "pick"), "Int64"),
    "resources": "float64",
    "surprise": "bool",
    **dict.fromkeys(("answer", "why"), "str"),
}
INSPECTION_COLUMNS = {
    **dict.fromkeys(("round", "row"), "int64"),
    "name": "str",
    "cost": "float64",
    "caught": "bool",
    "fine": "float64",
}
# Our columns in the tables that carry kept ones. A user's header that is among them gets a suffix.
_OUR_COLUMNS = """name row status level resources reward utility protected behaviour risk fine
    scale exposure required operator longitude latitude true_vulnerability true_criticality
    design_vulnerability design_criticality recorded_vulnerability recorded_criticality funded
    funded_low funded_high protected_low protected_high resources_low resources_high add_enters
    add_leaves against_enters against_leaves excluded_share refused_share caught_share
    absent_share tied_with tied_share target_share first_reason protection bid true_beta"""


def typed(rows: Iterable[Sequence[Any]], columns: Mapping[str, str]) -> pd.DataFrame:
    """A table whose column types hold even when it has no rows."""
    return pd.DataFrame(list(rows), columns=list(columns)).astype(dict(columns))


def levels_or_null(levels: Ints) -> "pd.arrays.IntegerArray":
    return pd.arrays.IntegerArray(np.array(levels, dtype=np.int64), levels == 0)


def binding_row(binding: Binding) -> tuple[Any, ...]:
    owner_type = binding.owner_type or (None, None)
    return binding.level, binding.constraint, *owner_type, binding.other_level, binding.multiplier


def covered_types(parameters: Parameters, designs: Mapping[int, MenuDesign]) -> pd.DataFrame:
    """The table `covered`, from each round's design."""
    rows = [
        (number, *owner_type)
        for number, design in designs.items()
        for owner_type in compress(parameters.types, design.covered)
    ]
    return typed(rows, dict.fromkeys(("round", *AXES), "int64"))


def scenario_facts(inputs: Inputs) -> dict[str, Any]:
    """What every document says of its scenario, so that views need not read that again."""
    parameters = asdict(inputs.parameters).items()
    return {
        "parameters": {key: list(v) if isinstance(v, tuple) else v for key, v in parameters},
        "assumed": inputs.assumed.to_dict(),
        "truth": inputs.truth.to_dict(),
        "attacker": inputs.spec.attacker.model_dump() if inputs.spec.attacker else None,
        "levels": {axis: list(names) for axis, names in inputs.level_names.items()},
        "inspection": inputs.inspection._asdict() if inputs.inspection else None,
        "ties": inputs.spec.model_dump(include={"ties"})["ties"],
        "kept": list(kept_columns(inputs.inventory, is_grant=bool(inputs.grant))),
        **({"grant": inputs.grant.to_dict()} if inputs.grant else {}),
    }


def kept_columns(inventory: Inventory, is_grant: bool = False) -> dict[str, Sequence[str]]:
    ours = [*_OUR_COLUMNS.split(), *(GRANT_COLUMNS if is_grant else ())]
    return {
        f"{header} (roster)" if header in ours else header: list(cells)
        for header, cells in inventory.kept.items()
    }


def asset_columns(inventory: Inventory, is_grant: bool = False) -> dict[str, Any]:
    """What everyone knows of each asset, as far as the input gives it."""
    places = (None, None) if inventory.coordinates is None else inventory.coordinates.T
    columns = {
        "scale": inventory.scale,
        "exposure": inventory.exposure,
        "required": inventory.required,
        "operator": inventory.operators,
        **{f"recorded_{axis}": getattr(inventory, axis).recorded for axis in AXES},
        **dict(zip(("longitude", "latitude"), places, strict=True)),
    }
    given = {k: list(v) if isinstance(v, tuple) else v for k, v in columns.items() if v is not None}
    return given | kept_columns(inventory, is_grant)


def declared(population: Population, priority: Ints) -> dict[str, Any]:
    """What the center knew at the start, and the order that it drew from that."""
    columns: dict[str, Any] = {"name": list(population.names)}
    for axis, ratings in zip(AXES, population.ratings, strict=True):
        known = np.zeros_like(priority) if ratings is None else ratings
        columns[f"{axis}_rating"] = levels_or_null(known)
    columns["priority"] = priority.argsort() + 1
    return columns | _numbered("p", population.p) | _numbered("q", population.q)


def infrastructure_columns(record: Record) -> dict[str, Any]:
    """Level 0 is no contract. A batch takes these, since a DataFrame costs more than a run."""
    outcome, has_asked = record.outcome, len(record.steps_done) >= 2
    truth = record.programme.parameters.type_pairs[record.population.true_types]
    names = {cls: name_of(cls) for cls in set(record.behaviours)}
    status = np.select(
        [has_asked & (record.claims < 0), record.is_caught, record.has_refused, outcome.levels > 0],
        ["absent", "caught", "refused", "signed" if record.finished else "offered"],
        "excluded" if record.is_decided else "waiting",
    )
    columns = {
        "name": list(record.population.names),
        "true_vulnerability": truth[:, 0],
        "true_criticality": truth[:, 1],
        "behaviour": [names[cls] for cls in record.behaviours],
        "status": status,
        "level": outcome.levels,
        "resources": outcome.resources,
        "reward": outcome.payments,
        "utility": outcome.utilities,
        "protected": outcome.protected,
        "risk": outcome.risks,
        "protection": outcome.protection,
        "bid": np.full(len(truth), np.nan) if record.bids is None else record.bids,
        "true_beta": record.population.betas,
        "tied_with": record.tied_with,
        **({"fine": np.full(len(truth), outcome.fines)} if record.programme.inspection else {}),
    }
    is_grant = record.population.grant is not None
    if is_grant:
        columns = in_grant_terms(columns, record.population, record.programme.projects, outcome)
    return columns | asset_columns(record.population.inventory, is_grant)


def infrastructures(record: Record) -> pd.DataFrame:
    columns = infrastructure_columns(record)
    return pd.DataFrame(columns | {"level": levels_or_null(columns["level"])})


def beliefs(record: Record) -> pd.DataFrame:
    parameters, population = record.programme.parameters, record.population
    columns = declared(population, record.programme.exclusion_order)
    p, q = marginals(record.last_beliefs, parameters.levels)
    columns |= _numbered("last_p", p) | _numbered("last_q", q)
    claims = parameters.type_pairs[record.claims]
    for i, axis in enumerate(AXES):
        columns[f"claimed_{axis}"] = levels_or_null(claims[:, i])
    for axis in AXES:
        given = getattr(population.inventory, axis).true_levels
        columns[f"true_{axis}_drawn"] = True if given is None else given == 0
    return with_tiers(pd.DataFrame(columns), record.programme)


def with_tiers(beliefs: pd.DataFrame, programme: Programme) -> pd.DataFrame:
    return beliefs.assign(priority_tier=priority_tiers(programme.exclusion_keys))


def history(record: Record) -> pd.DataFrame:
    rows = []
    for one in record.rounds_done:
        considered, admitted = int(one.start.still_in.sum()), len(one.admitted)
        explanation, caught = one.explanation, len(_caught_in(record, one))
        reasons: tuple[Any, ...] = 0, None, None, None
        if explanation.design and explanation.queue is not None:
            reasons = (
                tied_at_cut(record.programme.exclusion_keys, explanation.queue, admitted),
                explanation.design.cost_with_next,
                explanation.design.optimum.objective,
                budget_multiplier(explanation.design.optimum),
            )
        counts = considered, admitted, max(considered - admitted - caught, 0), one.switched
        answers = int((one.picks == 0).sum()), len(_surprised(one))
        kind = one.kind, one.is_firm, caught
        rows.append((one.number, *counts, *answers, one.is_deadline, *reasons, *kind))
    return typed(rows, _HISTORY)


def menus(record: Record) -> pd.DataFrame:
    rows = [
        (one.number, level, *terms, meant_for, picked_by)
        for one in record.rounds_done
        for level, terms, meant_for, picked_by in one.shared_menu()
    ]
    return typed(rows, _MENUS)


def constraints(record: Record) -> pd.DataFrame:
    rows = [
        (one.number, *binding_row(binding))
        for one in record.rounds_done
        if one.explanation.design
        for binding in binding_constraints(
            record.programme.parameters, one.explanation.design.optimum
        )
    ]
    return typed(rows, {"round": "int64"} | BINDING_COLUMNS)


def covered(record: Record) -> pd.DataFrame:
    designs = {
        one.number: one.explanation.design for one in record.rounds_done if one.explanation.design
    }
    return covered_types(record.programme.parameters, designs)


def picks(record: Record, rounds: slice = _ALL) -> pd.DataFrame:
    names = pd.Series(record.population.names, dtype="str")
    tables = [_picks_of(record, one, names) for one in record.rounds_done[rounds]]
    return pd.concat(tables, ignore_index=True) if tables else typed([], _PICKS)


def inspection_log(record: Record) -> pd.DataFrame:
    names, steps = record.population.names, record.steps_done
    rows = [
        (steps[one.step - 1].round, one.row, names[one.row], one.cost, one.caught, one.fine)
        for one in record.inspected
    ]
    return typed(rows, INSPECTION_COLUMNS)


def lotteries(record: Record) -> pd.DataFrame:
    made = record.explanation.lotteries
    return made() if made and record.finished else typed([], {"table": "int64"})


def step_measures(population: Population) -> Sequence[str]:
    """The center's utility means nothing in a grant programme."""
    return [name for name in STEP_MEASURES if name != "cc_utility" or not population.grant]


def beta_estimates(record: Record) -> pd.DataFrame:
    made = record.explanation.beta_estimates
    return typed(made() if made else [], BETA_ESTIMATES)


def steps(record: Record) -> pd.DataFrame:
    rows, measures = [], step_measures(record.population)
    for number, step in enumerate(record.steps_done, start=1):
        outcome = record.outcome_after(step)
        values = (getattr(outcome, name) for name in measures)
        rows.append((number, step.round, str(step.phase), *values))
    labels = {"step": "int64", "round": "int64", "phase": "str"}
    return typed(rows, labels | dict.fromkeys(measures, "float64"))


def transcript(record: Record, part: slice = _ALL) -> pd.DataFrame:
    indices = range(len(record.steps_done))[part]
    blocks = [(i, block) for i in indices for block in _events(record, i)]
    events = joined([block for _, block in blocks])
    return _by_step(
        record,
        np.repeat([i for i, _ in blocks], [len(block.rows) for _, block in blocks]).astype(int),
        events.rows,
        event=pd.Series(events.event, dtype="str"),
        level=levels_or_null(events.level),
        resources=events.resources,
    )


def latest_events(record: Record) -> dict[str, list[Any]]:
    """The last step's rows of `transcript`, as the plain lists that a DataCollector holds."""
    number, step, names = len(record.steps_done), record.steps_done[-1], record.population.names
    rows, words, levels, resources = (
        one.tolist() for one in joined([*_events(record, number - 1)])
    )
    columns = (
        *([value] * len(rows) for value in (number, step.round, str(step.phase))),
        [CENTER_NAME if row == CENTER_ROW else names[row] for row in rows],
        words,
        [level or pd.NA for level in levels],
        resources,
        [pd.NA if row == CENTER_ROW else row for row in rows],
    )
    return dict(zip(TRANSCRIPT_COLUMNS, columns, strict=True))


def utilities(record: Record, part: slice = _ALL) -> pd.DataFrame:
    done, parties = record.steps_done[part], np.arange(CENTER_ROW, len(record.claims))
    values = np.zeros((len(done), len(parties)))
    for i, step in enumerate(done):
        outcome = record.outcome_after(step)
        values[i, 0], values[i, 1:] = outcome.cc_utility, outcome.utilities
    indices = np.arange(len(record.steps_done))[part].repeat(len(parties))
    return _by_step(record, indices, np.tile(parties, len(done)), utility=values.ravel())


def in_parts(record: Record, name: str) -> Iterator[pd.DataFrame]:
    """One of LONG_TABLES, some rounds or steps at a time, so that it need not fit in memory."""
    length = len(record.rounds_done if name == "picks" else record.steps_done)
    stride = max(1, _PART_ROWS // len(record.claims))
    if name == "picks" and len({one.kind for one in record.rounds_done}) > 1:
        stride = length  # kinds of plan differ in their columns
    for first in range(0, max(length, 1), stride):
        yield LONG_TABLES[name](record, slice(first, first + stride))


LONG_TABLES: dict[str, Callable[[Record, slice], pd.DataFrame]] = {
    "picks": picks,
    "transcript": transcript,
    "utilities": utilities,
}


def _numbered(prefix: str, matrix: Floats) -> dict[str, Floats]:
    return {f"{prefix}{i + 1}": matrix[:, i] for i in range(matrix.shape[1])}


def _surprised(one: Round) -> Ints:
    return NO_CONTRACTS.rows if one.explanation.surprised is None else one.explanation.surprised


def _caught_in(record: Record, one: Round) -> list[int]:
    done = record.steps_done
    return [i.row for i in record.inspected if i.caught and done[i.step - 1].round == one.number]


def _picks_of(record: Record, one: Round, names: "pd.Series[str]") -> pd.DataFrame:
    explanation, everyone = one.explanation, np.arange(len(names))
    proposed = Outcome(record.population, one.proposed)
    picked = Outcome(record.population, one.picked or NO_CONTRACTS)
    design_types = np.full(len(everyone), -1)
    if explanation.design:
        design_types[explanation.queue] = explanation.design.design_types
    design = record.programme.parameters.type_pairs[design_types]
    values = (
        one.number,
        everyone,
        names,
        np.isin(everyone, one.admitted),
        levels_or_null(design[:, 0]),
        levels_or_null(design[:, 1]),
        levels_or_null(proposed.levels),
        levels_or_null(picked.levels),
        (picked if one.picked else proposed).resources,
        np.isin(everyone, _surprised(one)),
    )
    columns: dict[str, Any] = dict(zip(_PICKS, values, strict=False)) | one.columns()
    columns["answer"][_caught_in(record, one)] = "caught"
    # Reasons for visits are known only once they are made.
    has_reasons = one.picked or one.proposed is not NO_CONTRACTS or record.finished
    columns["why"] = list(explanation.reasons()) if explanation.reasons and has_reasons else ""
    kinds = {"answer": "str", "why": "str"} | ({"visit": "Int64"} if "visit" in columns else {})
    return pd.DataFrame(columns).astype(kinds)[one.start.still_in]


def _by_step(record: Record, indices: Ints, rows: Ints, **columns: Any) -> pd.DataFrame:
    done = record.steps_done
    names = pd.Series([*record.population.names, CENTER_NAME], dtype="str").array
    phases = pd.Series([str(step.phase) for step in done], dtype="str").array
    return pd.DataFrame(
        {
            "step": indices + 1,
            "round": np.array([step.round for step in done], dtype=np.int64)[indices],
            "phase": phases.take(indices),
            "name": names.take(rows),
            **columns,
            "row": pd.arrays.IntegerArray(rows, rows == CENTER_ROW),
        }
    )


def _events(record: Record, index: int) -> Iterator[Events]:
    step = record.steps_done[index]
    match step.phase:
        case Phase.DECLARATION:
            yield Events(np.array([CENTER_ROW]), "declared", resources=record.budget)
        case Phase.REQUEST:
            claimed = record.programme.parameters.type_pairs[record.claims, 0]
            event = np.array(["absent", "requested"], object)[np.sign(claimed)]
            yield Events(np.arange(len(claimed)), event, claimed)
        case Phase.SOLVE:
            one, inspections = record.rounds_done[step.round - 1], _inspections(record, index)
            is_out = one.start.still_in.copy()
            is_out[one.rows] = is_out[inspections.rows[inspections.event == "caught"]] = False
            yield from (inspections, Events(np.flatnonzero(is_out), "excluded"))
            yield from one.announcements()
        case Phase.OFFER | Phase.SIGN:
            outcome = record.outcome_after(step)
            rows = np.flatnonzero(outcome.levels)
            verb = "offered" if step.phase is Phase.OFFER else "signed"
            yield Events(rows, verb, outcome.levels[rows], outcome.resources[rows])
        case Phase.ACCEPT:
            yield from record.rounds_done[step.round - 1].answers(_inspections(record, index))
        case Phase.ATTACK:
            rows = np.array([record.target_row])
            yield Events(rows, "attacked", resources=record.outcome.resources[rows])


def _inspections(record: Record, index: int) -> Events:
    done, events = record.steps_done, []
    for one in record.inspected[done[index - 1].inspected : done[index].inspected]:
        events.append((one.row, "inspected", one.cost))
        if one.caught:
            events.append((one.row, "caught", np.nan))
    rows, words, costs = zip(*events, strict=True) if events else ((), (), ())
    return Events(np.array(rows, np.int64), np.array(words, object), 0, np.array(costs))
