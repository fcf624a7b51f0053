"""Tables that follow the steps: every event, and every party's utility."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from cipsim.arrays import Ints
from cipsim.negotiation.center import CENTER_NAME
from cipsim.negotiation.ledger import Phase, Round, Step
from cipsim.negotiation.measures import Outcome
from cipsim.negotiation.mechanisms.contract import DesignedMenu
from cipsim.negotiation.mechanisms.plans import SharedMenu, Visits
from cipsim.negotiation.tables.columns import levels_or_null

if TYPE_CHECKING:
    from cipsim.negotiation.result import Result

_CENTER = -1  # its row


class _Events(NamedTuple):
    """Events of one step; each field is an array or one value for all."""

    rows: Ints
    event: Any
    level: Any = 0
    resources: Any = np.nan


def transcript(result: "Result") -> pd.DataFrame:
    steps = result.ledger.steps
    blocks = [(i, block) for i, step in enumerate(steps) for block in _events(result, step)]

    def column(field: str, dtype: type) -> Any:
        parts = [np.broadcast_to(getattr(block, field), block.rows.shape) for _, block in blocks]
        return np.concatenate([np.zeros(0, dtype), *(part.astype(dtype) for part in parts)])

    indices = np.repeat([i for i, _ in blocks], [len(block.rows) for _, block in blocks])
    return _by_step(
        result,
        indices.astype(np.int64),
        column("rows", np.int64),
        event=pd.Series(column("event", object), dtype="str"),
        level=levels_or_null(column("level", np.int64)),
        resources=column("resources", float),
    )


def utilities(result: "Result") -> pd.DataFrame:
    steps, parties = result.ledger.steps, np.arange(_CENTER, result.scenario.size)
    values = np.zeros((len(steps), len(parties)))
    for i, step in enumerate(steps):
        outcome = _outcome(result, step)
        values[i, 0], values[i, 1:] = outcome.cc_utility, outcome.utilities
    indices = np.arange(len(steps)).repeat(len(parties))
    return _by_step(result, indices, np.tile(parties, len(steps)), utility=values.ravel())


def _by_step(result: "Result", indices: Ints, rows: Ints, **columns: Any) -> pd.DataFrame:
    steps = result.ledger.steps
    names = pd.Series([*result.population.names, CENTER_NAME], dtype="str").array
    phases = pd.Series([str(step.phase) for step in steps], dtype="str").array
    return pd.DataFrame(
        {
            "step": indices + 1,
            "round": np.array([step.round for step in steps], dtype=np.int64)[indices],
            "phase": phases.take(indices),
            "name": names.take(rows),
            **columns,
            "row": pd.arrays.IntegerArray(rows, rows == _CENTER),
        }
    )


def _outcome(result: "Result", step: Step) -> Outcome:
    return Outcome(result.scenario.parameters, result.population.true_types, step.on_table)


def _events(result: "Result", step: Step) -> Iterator[_Events]:
    ledger = result.ledger
    match step.phase:
        case Phase.DECLARATION:
            yield _Events(np.array([_CENTER]), "declared", resources=result.budget)
        case Phase.REQUEST:
            claimed = result.scenario.parameters.type_pairs[ledger.claims, 0]
            event = np.where(claimed > 0, "requested", "absent")
            yield _Events(np.arange(len(claimed)), event, claimed)
        case Phase.SOLVE:
            yield from _solving(ledger.rounds[step.round - 1])
        case Phase.OFFER | Phase.SIGN:
            outcome = _outcome(result, step)
            rows = np.flatnonzero(outcome.levels)
            verb = "offered" if step.phase is Phase.OFFER else "signed"
            yield _Events(rows, verb, outcome.levels[rows], outcome.resources[rows])
        case Phase.ACCEPT:
            one = ledger.rounds[step.round - 1]
            if isinstance(one.plan, SharedMenu):
                yield from _answers(one, one.plan)
            elif isinstance(one.plan, Visits):
                yield _visits(one)


def _solving(one: Round) -> Iterator[_Events]:
    yield _Events(np.setdiff1d(np.flatnonzero(one.still_in), one.plan.rows), "excluded")
    if isinstance(one.plan, SharedMenu):
        menu = one.plan.menu
        yield _Events(np.full(len(menu), _CENTER), "designed", list(menu), list(menu.values()))
    if one.is_deadline and len(one.plan.rows):
        yield _Events(np.array([_CENTER]), "deadline")


def _answers(one: Round, plan: SharedMenu) -> Iterator[_Events]:
    assert one.picked is not None
    order = plan.rows.argsort()
    rows, levels, meant = plan.rows[order], one.picked.levels[order], plan.meant[order]
    event = np.select([levels == meant, levels == 0], ["accepted", "refused"], "switched")
    yield _Events(rows, event, levels, np.where(levels > 0, one.picked.resources[order], np.nan))
    if plan.firm:
        yield _Events(rows[event == "switched"], "refused")
    if isinstance(plan, DesignedMenu):
        surprised = np.isin(rows, plan.surprised)
        yield _Events(rows[surprised], "surprise", levels[surprised])


def _visits(one: Round) -> _Events:
    assert one.picked is not None
    answers = zip(one.visit_menus, one.picked.levels.tolist(), strict=True)
    visited = dict(zip(one.picked.rows.tolist(), answers, strict=True))
    events: list[tuple[int, str, int, float]] = []
    for row in one.plan.rows.tolist():
        menu, pick = visited.get(row, ({}, 0))
        events += [(row, "offered", level, amount) for level, amount in menu.items()]
        answer = "accepted" if pick else "refused" if menu else "excluded"
        events.append((row, answer, pick, menu.get(pick, np.nan)))
    return _Events(*map(np.array, zip(*events, strict=True)))
