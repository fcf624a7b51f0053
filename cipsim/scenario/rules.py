"""The rules that compare a scenario's values with each other. Each yields what is broken."""

from collections.abc import Collection, Iterator, Sequence
from decimal import ROUND_FLOOR, Context
from itertools import pairwise

from cipsim import limits
from cipsim.errors import shown
from cipsim.scenario.axes import AXES, Axis, VulnerabilityAxis, folded
from cipsim.scenario.inventory import BELIEF_TOLERANCE
from cipsim.scenario.schema import NEEDED, ScenarioSpec, TieColumn
from cipsim.theory.incentives import largest_margin
from cipsim.theory.parameters import TOLERANCE, Parameters

_ROUNDED_SHARES = 0.02  # percentages that were rounded one by one may miss 1 by this much


def broken_rules(spec: ScenarioSpec, given: Collection[str]) -> Iterator[str]:
    """`given` holds the keys of the file, also those whose shape was wrong."""
    if "confirm" in given:
        points = " ".join(f"({number}) {point}" for number, point in enumerate(spec.confirm, 1))
        yield (
            "confirm: this draft rests on guesses, and a wrong one would send the money to the "
            f"wrong assets. {points} Check each in the file, correct it, and remove this key."
        )
    yield from _presence(given)
    if isinstance(spec.ties, TieColumn) and "roster" not in given:
        yield 'ties.column: only a roster has columns. Set ties to "lottery" or "row".'
    yield from _grant_axes(spec) if "grant" in given else _economy(spec)
    for name in AXES:
        if (axis := getattr(spec, name)) is not None:
            yield from _axis_ratings(name, axis)
    roster = spec.roster
    if roster and (roster.vulnerability or roster.criticality) and roster.accuracy is None:
        yield (
            "roster.accuracy: this key is required with rating columns. "
            "Give the probability that a rating is right, such as 0.8."
        )
    if (total := sum(entry.share for entry in spec.behaviours.values())) > 1 + TOLERANCE:
        yield f"behaviours: the shares sum to {total:.6g}. Lower them to a sum of 1 or less."
    if spec.years:
        is_rated = "population" in given or bool(roster and roster.accuracy)
        levels = spec.vulnerability.levels if spec.vulnerability else None
        yield from spec.years.problems(levels, is_rated)
    if spec.population:
        yield from size_limits("population.size", spec.population.size, spec)
    if spec.infrastructure is not None:
        yield from size_limits("infrastructure", len(spec.infrastructure), spec)
        yield from _listed_levels(spec)


def parameters_of(spec: ScenarioSpec) -> Parameters:
    assert spec.vulnerability and spec.criticality and spec.valuation and spec.beta  # noqa: PT018
    return Parameters(
        vulnerability_weights=spec.vulnerability.weights,
        criticality_weights=spec.criticality.weights,
        rates=spec.vulnerability.rates,
        minimums=spec.vulnerability.minimums,
        valuation=spec.valuation,
        beta=spec.beta,
        ic_margin=spec.ic_margin,
        vulnerability_risks=spec.vulnerability.risks or (),
        criticality_risks=spec.criticality.risks or (),
    )


def size_limits(place: str, size: int, spec: ScenarioSpec) -> Iterator[str]:
    most = limits.OWNERS
    if spec.vulnerability and spec.criticality:
        types = spec.vulnerability.levels * spec.criticality.levels
        most = min(most, limits.BELIEF_CELLS // max(types, 1))
    if size < 1:
        yield f"{place}: there are {shown(size)} assets. Give at least 1."
    elif size > most:
        yield (
            f"{place}: {shown(size)} assets are over the limit of {most:,} "
            "for this many levels. Use fewer."
        )


def _presence(given: Collection[str]) -> Iterator[str]:
    for what, keys in NEEDED.items():
        present = [key for key in keys if key in given]
        if not present and len(keys) == 1:
            yield f"{what}: this key is required. Add it; `cipsim init` writes an example."
        elif not present:
            yield f"{keys[0]}: there is no {what}. Give one of {', '.join(keys)}."
        elif len(present) > 1:
            yield f"{' and '.join(present)}: a scenario has exactly one {what}. Keep only one."


def _economy(spec: ScenarioSpec) -> Iterator[str]:
    """Rules that compare several keys are checked wherever those keys are sound themselves."""
    w, theta, v, beta = spec.vulnerability, spec.criticality, spec.valuation, spec.beta
    w_faults = [*_axis_numbers("vulnerability", w)] if w else []
    theta_faults = [*_axis_numbers("criticality", theta)] if theta else []
    yield from w_faults + theta_faults
    if not (w and theta) or w_faults or theta_faults:
        return
    joint = [*_criticality_is_secondary(w, theta)]
    if v and beta:
        joint += _individual_rationality(w, theta, v, beta)
        if not joint and spec.ic_margin > 0:
            joint += _attainable_margin(parameters_of(spec))
    yield from joint


def _grant_axes(spec: ScenarioSpec) -> Iterator[str]:
    """Weights only say how bids rise with the levels, so the paper's rules do not apply."""
    for name in AXES:
        if not (axis := getattr(spec, name)):
            continue
        if not 1 <= axis.levels <= limits.LEVELS:
            yield f"{name}: there are {axis.levels:,} levels. Give from 1 to {limits.LEVELS}."
        elif isinstance(axis, VulnerabilityAxis):
            yield from _one_each_rising(f"{name}.minimums", axis.minimums, axis.levels, ties=True)


def _criticality_is_secondary(vulnerability: Axis, criticality: Axis) -> Iterator[str]:
    w, spread = vulnerability.weights, criticality.weights[-1] / criticality.weights[0]
    gaps = [(w[j] / w[j - 1], j) for j in range(1, len(w))]
    if gaps and spread > min(gaps)[0] * (1 + TOLERANCE):
        gap, level = min(gaps)
        yield (
            f"criticality.weights: the highest is {spread:.10g} times the lowest, but "
            f"vulnerability levels {level} and {level + 1} are only {_floor(gap)} times apart, so "
            f"criticality would outrank vulnerability. Keep it at or below {_floor(gap)}, or "
            "spread vulnerability.weights. To make criticality count for more, set "
            "criticality.risks."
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


def _axis_numbers(name: str, axis: Axis) -> Iterator[str]:
    """The weights, rates and minimums."""
    if not 1 <= axis.levels <= limits.LEVELS:
        yield (
            f"{name}.weights: there are {axis.levels:,} levels. "
            f"Give from 1 to {limits.LEVELS} weights."
        )
        return
    yield from _one_each_rising(f"{name}.weights", axis.weights, axis.levels)
    if isinstance(axis, VulnerabilityAxis):
        yield from _one_each_rising(f"{name}.rates", axis.rates, axis.levels)
        yield from _one_each_rising(f"{name}.minimums", axis.minimums, axis.levels, ties=True)


def _axis_ratings(name: str, axis: Axis) -> Iterator[str]:
    """The risks, shares, labels and cuts."""
    if axis.risks is not None:
        yield from _one_each_rising(f"{name}.risks", axis.risks, axis.levels, ties=True)
        if axis.risks and not any(axis.risks):
            yield f"{name}.risks: all are 0, so the total risk is 0. Give a level a risk above 0."
    if axis.shares is not None:
        faults = [*_one_each(f"{name}.shares", axis.shares, axis.levels)]
        yield from faults
        if not faults and abs(sum(axis.shares) - 1) > _ROUNDED_SHARES + 1e-9:
            yield f"{name}.shares: they sum to {sum(axis.shares):.6g}. Make them sum to 1."
    if axis.labels is not None:
        yield from _one_each(f"{name}.labels", axis.labels, axis.levels)
        yield from _distinct_labels(f"{name}.labels", axis.labels)
    if axis.cuts is not None:
        if len(axis.cuts) != axis.levels - 1:
            yield (
                f"{name}.cuts: there are {len(axis.cuts)} for {axis.levels} levels. "
                f"Give {axis.levels - 1}, one fewer than the weights."
            )
        yield from _rising(f"{name}.cuts", axis.cuts, ties=False)
    elif axis.reverse:
        yield f"{name}.reverse: it applies to cuts, and there are none. Add cuts, or remove it."


def _one_each(place: str, values: Sequence[object], levels: int) -> Iterator[str]:
    if len(values) != levels:
        yield f"{place}: there are {len(values):,} for {levels} levels. Give one for each level."


def _one_each_rising(
    place: str, values: Sequence[float], levels: int, ties: bool = False
) -> Iterator[str]:
    yield from _one_each(place, values, levels)
    yield from _rising(place, values, ties)


def _rising(place: str, values: Sequence[float], ties: bool) -> Iterator[str]:
    for lower, higher in pairwise(values):
        if higher < lower or (higher == lower and not ties):
            rule = "never decrease" if ties else "be strictly increasing"
            yield (
                f"{place}: {shown(higher)} follows {shown(lower)}, but they must {rule}. "
                "List them from the lowest to the highest."
            )
            return


def _distinct_labels(place: str, labels: Sequence[Sequence[str]]) -> Iterator[str]:
    seen: dict[str, int] = {}
    for level, spellings in enumerate(labels, start=1):
        if not spellings or not all(map(folded, spellings)):
            yield f"{place}: level {level} has an empty label, which means unrated. Name it."
        for spelling in spellings:
            if (first := seen.setdefault(folded(spelling), level)) != level:
                yield (
                    f"{place}: {shown(spelling)} names both level {first} and level {level} "
                    "(case and spacing do not count). Keep it for one of them."
                )


def _listed_levels(spec: ScenarioSpec) -> Iterator[str]:
    for row, entry in enumerate(spec.infrastructure or ()):
        for name, key in zip(AXES, "pq", strict=True):
            if not (axis := getattr(spec, name)) or not axis.levels:
                continue
            place, belief = entry.place(row), getattr(entry, key)
            if len(belief) != axis.levels:
                yield (
                    f"{place}: {key}: there are {len(belief)} probabilities for {axis.levels} "
                    "levels. Give one for each level."
                )
            elif (least := min(belief)) < 0:
                yield f"{place}: {key}: {shown(least)} is negative. Give probabilities from 0 to 1."
            elif abs((total := sum(belief)) - 1) > BELIEF_TOLERANCE * (1 + 1e-9):
                yield f"{place}: {key}: the probabilities sum to {total:.8g}. Make them sum to 1."
            level = getattr(entry, f"true_{name}")
            if level is not None and axis.level_of(level) is None:
                yield (
                    f"{place}: true_{name}: {shown(level)} is not a level. "
                    f"Give {axis.allowed_levels()}."
                )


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
