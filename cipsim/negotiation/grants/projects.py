"""Each asset's one project: what it costs, and the risk that it is expected to remove."""

from typing import Protocol

import numpy as np

from cipsim.arrays import Bools, Floats, Ints
from cipsim.scenario.grants import GrantRules
from cipsim.theory.beliefs import design_types
from cipsim.theory.grants.terms import Projects
from cipsim.theory.parameters import Parameters
from cipsim.theory.preferences import owner_utilities
from cipsim.theory.protection import Protection


class ProgrammeOrPopulation(Protocol):
    """The public facts that both have of every asset."""

    @property
    def parameters(self) -> Parameters: ...
    @property
    def grant(self) -> GrantRules | None: ...
    @property
    def p(self) -> Floats: ...
    @property
    def scale(self) -> Floats: ...
    @property
    def exposure(self) -> Floats: ...
    @property
    def required(self) -> Bools: ...
    @property
    def tie_order(self) -> Ints: ...


def projects_of(assets: ProgrammeOrPopulation, chances: Floats, protection: Protection) -> Projects:
    """`chances` are (N, M·K), of each type. A cost is the need at the most probable level."""
    assert assets.grant
    parameters = assets.parameters
    minimums = np.array(parameters.minimums)[design_types(assets.p)]
    removed = protection.share(minimums[:, None] / parameters.type_minimums)
    return Projects(
        costs=minimums * assets.scale,
        benefits=assets.exposure * ((chances * removed) @ parameters.type_risks),
        required=assets.required,
        groups=assets.grant.groups,
        tie_ranks=assets.tie_order.argsort(),
    )


def true_bids(
    parameters: Parameters, types: Ints, betas: Floats, curvature: float, amounts: Floats
) -> Floats:
    """The largest share of each project's cost that its owner would pay.

    `amounts` are the costs for each unit of scale.
    """
    worth = owner_utilities(parameters, types, betas, curvature, amounts, payments=0.0)
    return worth / (betas * amounts)
