"""The rules that a scenario's values must keep. Each function yields what is broken."""

from collections.abc import Collection, Iterator
from decimal import ROUND_FLOOR, Context

from cipsim import limits
from cipsim.errors import shown
from cipsim.scenario.axes import AXES, Axis, VulnerabilityAxis
from cipsim.scenario.axis_rules import axis_numbers, axis_ratings, positive
from cipsim.scenario.schema import BUDGETS, REQUIRED, SOURCES, ScenarioSpec
from cipsim.theory.incentives import largest_margin
from cipsim.theory.parameters import TOLERANCE, Parameters


def broken_rules(spec: ScenarioSpec, given: Collection[str]) -> Iterator[str]:
    """`given` holds the keys of the file, also those whose shape was wrong."""
    yield from _presence(given)
    yield from _economy(spec)
    for key in BUDGETS:
        if (budget := getattr(spec, key)) is not None:
            yield from positive(key, budget)
    if not 1 <= spec.max_rounds <= limits.ROUNDS:
        yield f"max_rounds: {shown(spec.max_rounds)} is not allowed. Give 1 to {limits.ROUNDS:,}."
    for name in AXES:
        if (axis := getattr(spec, name)) is not None:
            yield from axis_ratings(name, axis)
    yield from _accuracies(spec)
    yield from _behaviour_shares(spec)
    if spec.population:
        yield from size_limits("population.size", spec.population.size, spec)
    if spec.infrastructure is not None:
        yield from size_limits("infrastructure", len(spec.infrastructure), spec)


def parameters_of(spec: ScenarioSpec) -> Parameters:
    assert spec.vulnerability and spec.criticality and spec.valuation and spec.beta  # noqa: PT018
    return Parameters(
        spec.vulnerability.weights,
        spec.criticality.weights,
        spec.vulnerability.rates,
        spec.vulnerability.minimums,
        spec.valuation,
        spec.beta,
        spec.ic_margin,
    )


def size_limits(place: str, size: int, spec: ScenarioSpec) -> Iterator[str]:
    most = limits.OWNERS
    if spec.vulnerability and spec.criticality:
        types = spec.vulnerability.levels * spec.criticality.levels
        most = min(most, limits.BELIEF_CELLS // max(types, 1))
    if size < 1:
        yield f"{place}: there are {shown(size)} infrastructures. Give at least 1."
    elif size > most:
        yield (
            f"{place}: {shown(size)} infrastructures are over the limit of {most:,} "
            "for this many levels. Use fewer."
        )


def _presence(given: Collection[str]) -> Iterator[str]:
    for key in REQUIRED:
        if key not in given:
            yield f"{key}: this key is required. Add it; `cipsim init` writes an example."
    for keys, what in ((BUDGETS, "budget"), (SOURCES, "source of infrastructures")):
        present = [key for key in keys if key in given]
        if not present:
            yield f"{keys[0]}: there is no {what}. Give one of {', '.join(keys)}."
        elif len(present) > 1:
            yield f"{' and '.join(present)}: a scenario has exactly one {what}. Keep only one."


def _economy(spec: ScenarioSpec) -> Iterator[str]:
    """Rules that compare several keys are checked wherever those keys are sound themselves."""
    w, theta, v, beta = spec.vulnerability, spec.criticality, spec.valuation, spec.beta
    faults = {
        "w": [*axis_numbers("vulnerability", w)] if w else None,
        "theta": [*axis_numbers("criticality", theta)] if theta else None,
        "v": [*positive("valuation", v)] if v is not None else None,
        "beta": [*_beta_range(beta)] if beta is not None else None,
    }
    for problems in faults.values():
        yield from problems or ()
    if spec.ic_margin < 0:
        yield f"ic_margin: {shown(spec.ic_margin)} is negative. Give 0 or more."
    if not (w and theta) or faults["w"] or faults["theta"]:
        return
    joint = [*_criticality_is_secondary(w, theta)]
    if v and beta and not faults["v"] and not faults["beta"]:
        joint += _individual_rationality(w, theta, v, beta)
        if not joint and spec.ic_margin > 0:
            joint += _attainable_margin(parameters_of(spec))
    yield from joint


def _beta_range(beta: float) -> Iterator[str]:
    if 0 < beta < 1:
        yield from positive("beta", beta)
    else:
        yield f"beta: {shown(beta)} is not between 0 and 1. Give a number above 0 and below 1."


def _criticality_is_secondary(vulnerability: Axis, criticality: Axis) -> Iterator[str]:
    w, spread = vulnerability.weights, criticality.weights[-1] / criticality.weights[0]
    gaps = [(w[j] / w[j - 1], j) for j in range(1, len(w))]
    if gaps and spread > min(gaps)[0] * (1 + TOLERANCE):
        gap, level = min(gaps)
        yield (
            f"criticality.weights: the highest is {spread:.10g} times the lowest, but "
            f"vulnerability levels {level} and {level + 1} are only {_floor(gap)} times apart, so "
            f"criticality would outrank vulnerability. Keep it at or below {_floor(gap)}, or "
            "spread vulnerability.weights."
        )


def _individual_rationality(
    vulnerability: VulnerabilityAxis, criticality: Axis, valuation: float, beta: float
) -> Iterator[str]:
    values = [criticality.weights[0] * w * valuation for w in vulnerability.weights]
    pairs = list(zip(values, vulnerability.rates, strict=True))
    # Strict beyond rounding: 0.1·3 must not pass for more than 0.3.
    if any(value <= beta * rate * (1 + 1e-14) for value, rate in pairs):
        bound, level = min((value / rate, j) for j, (value, rate) in enumerate(pairs, start=1))
        yield (
            f"beta: at {shown(beta)}, an owner of vulnerability level {level} gains nothing from "
            f"its own contract (individual rationality). Keep beta below {_floor(bound)}, raise "
            "valuation, or lower vulnerability.rates."
        )


def _attainable_margin(parameters: Parameters) -> Iterator[str]:
    largest = min(largest_margin(parameters), 1e6)
    if parameters.ic_margin > largest * (1 + 1e-12):
        yield (
            f"ic_margin: no menu gives every type a margin of {shown(parameters.ic_margin)}. "
            f"The largest that can be met is {_floor(largest, 4)}. Lower it to that or less."
        )


def _floor(bound: float, digits: int = 6) -> str:
    """A bound rounded down, so that the user can type it."""
    rounded = Context(digits, ROUND_FLOOR).create_decimal(f"{bound:.14g}")
    return f"{float(rounded):.{digits}g}"


def _accuracies(spec: ScenarioSpec) -> Iterator[str]:
    roster = spec.roster
    if roster and (roster.vulnerability or roster.criticality) and roster.accuracy is None:
        yield (
            "roster.accuracy: this key is required with rating columns. "
            "Give the probability that a rating is right, such as 0.8."
        )
    for source in ("population", "roster"):
        for key in ("accuracy", "true_accuracy"):
            for axis, value in getattr(getattr(spec, source), key, None) or ():
                if not 0 <= value <= 1:
                    yield (
                        f"{source}.{key}.{axis}: {shown(value)} is not a probability. "
                        "Give a number from 0 to 1."
                    )


def _behaviour_shares(spec: ScenarioSpec) -> Iterator[str]:
    shares = {name: entry.share for name, entry in spec.behaviours.items()}
    wrong = {name: share for name, share in shares.items() if not 0 <= share <= 1}
    for name, share in wrong.items():
        yield f"behaviours.{name}.share: {shown(share)} is not a share. Give a number from 0 to 1."
    if not wrong and (total := sum(shares.values())) > 1 + TOLERANCE:
        yield f"behaviours: the shares sum to {total:.6g}. Lower them to a sum of 1 or less."


def ineffective_share(spec: ScenarioSpec) -> tuple[str, ...]:
    """A share given to `truthful` holds only if it is all that the others leave."""
    truthful = spec.behaviours.get("truthful")
    spare = 1 - sum(entry.share for entry in spec.behaviours.values())
    if truthful is None or spare <= TOLERANCE:
        return ()
    return (
        f"behaviours.truthful: {shown(truthful.share)} has no effect, since all who have no other "
        f"behaviour are truthful: {truthful.share + spare:.6g}. Set the others' shares instead.",
    )
