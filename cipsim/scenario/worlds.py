"""What a scenario says that the center assumes, and what it says is true."""

from cipsim.scenario.schema import ProtectionSpec, ScenarioSpec, TruthSpec
from cipsim.theory.protection import Protection
from cipsim.theory.world import World


def assumed_world(spec: ScenarioSpec) -> World:
    assert spec.beta
    beta = 1.0 if spec.grant else spec.beta
    return World(beta, spec.beta_spread, spec.curvature, _protection(spec.protection))


def true_world(spec: ScenarioSpec) -> World:
    """As assumed, but for what [truth] gives."""
    given = (spec.truth or TruthSpec()).model_dump(exclude_unset=True, exclude_none=True)
    if typical_bid := given.pop("typical_bid", None):
        assert spec.grant and spec.grant.typical_bid  # noqa: PT018
        given["beta"] = spec.grant.typical_bid / typical_bid
    protection = spec.protection.model_copy(update=given.pop("protection", {}))
    return assumed_world(spec)._replace(**given, protection=_protection(protection))


def _protection(spec: ProtectionSpec) -> Protection:
    """Only one curve reads `at_minimum`, so it sets no others apart."""
    if spec.curve == "exponential":
        return Protection(spec.curve, spec.at_minimum)
    return Protection(spec.curve)
