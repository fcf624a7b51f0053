"""Tables with a row for each infrastructure, in roster order."""

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from cipsim.negotiation.tables.columns import declared, levels_or_null, numbered
from cipsim.registry import name_of
from cipsim.scenario.axes import AXES
from cipsim.theory.beliefs import marginals

if TYPE_CHECKING:
    from cipsim.negotiation.result import Result


def infrastructures(result: "Result") -> pd.DataFrame:
    columns = infrastructure_columns(result)
    return pd.DataFrame(columns | {"level": levels_or_null(columns["level"])})


def infrastructure_columns(result: "Result") -> dict[str, Any]:
    """Level 0 is no contract. A batch takes these, since a DataFrame costs more than a run."""
    outcome, ledger = result.outcome, result.ledger
    truth = result.scenario.parameters.type_pairs[result.population.true_types]
    names = {cls: name_of(cls) for cls in set(result.behaviours)}
    has_asked = len(ledger.steps) >= 2
    status = np.select(
        [has_asked & (ledger.claims < 0), has_asked & ~ledger.still_in, outcome.levels > 0],
        ["absent", "refused", "signed" if result.finished else "offered"],
        "excluded" if _has_excluded(result) else "waiting",
    )
    return {
        "name": list(result.population.names),
        "true_vulnerability": truth[:, 0],
        "true_criticality": truth[:, 1],
        "behaviour": [names[cls] for cls in result.behaviours],
        "status": status,
        "level": outcome.levels,
        "resources": outcome.resources,
        "reward": outcome.rewards,
        "utility": outcome.utilities,
        "protected": outcome.protected,
    }


def beliefs(result: "Result") -> pd.DataFrame:
    parameters, population = result.scenario.parameters, result.population
    columns = declared(population, result.programme.priority)
    p, q = marginals(result.last_beliefs, parameters.levels)
    columns |= numbered("last_p", p) | numbered("last_q", q)
    claims = parameters.type_pairs[result.ledger.claims]
    for i, axis in enumerate(AXES):
        columns[f"claimed_{axis}"] = levels_or_null(claims[:, i])
    for axis in AXES:
        given = getattr(population.inventory, axis).true_levels
        columns[f"true_{axis}_drawn"] = True if given is None else given == 0
    return pd.DataFrame(columns)


def _has_excluded(result: "Result") -> bool:
    """Before any contract is on the table, lacking one is not yet an exclusion."""
    return result.finished or len(result.ledger.on_table.rows) > 0
