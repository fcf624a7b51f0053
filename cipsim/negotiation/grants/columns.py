"""The columns in which a grant programme's table of assets differs from any other."""

from typing import Any

import numpy as np

from cipsim.negotiation.grants.projects import true_bids
from cipsim.negotiation.outcome import Outcome
from cipsim.scenario.population import Population
from cipsim.theory.grants.terms import Projects

# Of runs, forecasts and awards. A roster's header that is among them gets a suffix.
GRANT_COLUMNS = (
    "cost",
    "benefit",
    "grant",
    "share",
    "true_bid",
    "reason",
    "grant_low",
    "grant_high",
    "waiting_place",
    "asked",
    "lot",
    "round",
)


def in_grant_terms(
    columns: dict[str, Any], population: Population, projects: Projects, outcome: Outcome
) -> dict[str, Any]:
    """With each project, its grant and the owner's share, and without a level or a β."""
    shares = np.full(len(projects), np.nan)
    np.divide(outcome.payments, outcome.resources, out=shares, where=outcome.resources > 0)
    bids = true_bids(
        population.parameters,
        population.true_types,
        population.betas,
        population.curvature,
        projects.costs / population.scale,
    )
    replacements = {
        "level": {
            "cost": projects.costs,
            "benefit": projects.benefits,
            "grant": outcome.outlays,
            "share": shares,
        },
        "true_beta": {"true_bid": bids},
    }
    renewed: dict[str, Any] = {}
    for name, column in columns.items():
        renewed |= replacements.get(name, {name: column})
    return renewed
