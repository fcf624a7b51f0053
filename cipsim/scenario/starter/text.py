"""A draft as a commented scenario file."""

import math
import textwrap
from collections.abc import Iterable, Iterator, Mapping

from cipsim.arrays import Ints
from cipsim.errors import quoted, shown
from cipsim.plural import counted
from cipsim.scenario.roster.spec import BELIEF_PREFIX
from cipsim.scenario.starter.draft import Draft
from cipsim.scenario.starter.history import History
from cipsim.scenario.starter.levels import AxisGuess

_WIDEST_CRITICALITY = 1.3
# Risk must rise faster than the minimums do, or a mechanism that seeks protection serves the
# soundest assets first. Criticality spans less than two steps of vulnerability do for each unit of
# cost, so that no Good asset comes before a Poor one.
_STEEPEST_STEP = 10
_HIGHEST_RISK = {"vulnerability": 1_000_000, "criticality": 16}
_MONEY = 10_000  # for each unit of the minimums, in a grant programme without costs
_SHARE_OF_COSTS = 0.1  # a grant programme's budget
_REMARKS = {
    "unrated": "an empty cell is always unrated",
    "accuracy": "the probability that a rating is right",
    "last_line": "change it when rows are added",
}
_OFFERS = {
    "cost": "To use the projects' costs, choose one of these, give the budget in its unit, and "
    "remove vulnerability.minimums.",
    "scale": "To count sizes, choose one of these. The minimums are then for each unit of size, so "
    "change them or the budget.",
    "exposure": "To count what is at stake, choose one of these. It multiplies each row's risk.",
    "operator": "To say who owns what, choose one of these.",
}


def scenario_text(draft: Draft, roster_file: str) -> str:
    lines = [
        "# A cipsim scenario, fitted to an inventory by cipsim init.",
        "# Check each of these guesses before you trust a result:",
        *(line for guess in draft.guesses for line in _comment(guess, "- ")),
        *_confirm(draft.to_confirm),
        "",
        *(_grant(draft) if draft.is_grant else _contracts(draft)),
        *_axis("vulnerability", draft),
        *_vulnerability_terms(draft),
        *_axis("criticality", draft),
        *_criticality_terms(draft),
        *_years(draft.history, draft.axes["vulnerability"]),
        *_roster(draft, roster_file),
        *_where(draft),
    ]
    if draft.ranges:
        lines += ["", "# The numeric columns:", *(f"#   {span}" for span in draft.ranges)]
    return "\n".join(lines) + "\n"


def _confirm(points: list[str]) -> Iterator[str]:
    if points:
        yield from ("", "# It does not run until you have checked these and removed this key.")
        yield from ("confirm = [", *(f"  {_toml(point)}," for point in points), "]")


def _contracts(draft: Draft) -> Iterator[str]:
    budget = math.ceil(_mean_minimum(draft))
    yield _key("budget_per_infrastructure", budget, "or the whole budget: budget = 600")
    yield _key("beta", 0.5, "what paying one unit costs an owner, from 0 to 1")
    yield _key("valuation", 2, "what one unit of resources is worth to an owner")
    yield _key("default_mechanism", "tariff", "it seeks protection, where contract seeks revenue")


def _grant(draft: Draft) -> Iterator[str]:
    total_cost = draft.total_cost or draft.size * _mean_minimum(draft)
    yield _key("budget", float(f"{_SHARE_OF_COSTS * total_cost:.2g}"), "the money for grants")
    yield _key("beta_spread", 0.4, "how much owners differ in what they would pay")
    yield from ("", "[grant]")
    yield _key("least_share", 0.35, "of a project's cost, paid by its owner")
    yield _key("most_share", 0.65, "the most that is asked of an owner")
    yield _key("typical_bid", 0.4, "the share that an owner would pay; for simulations only")
    yield _key("# largest", 7_500_000, "the largest grant")


def _minimums(draft: Draft) -> list[int]:
    unit = _MONEY if draft.is_grant else 1
    return [(20 + 40 * level) * unit for level in range(draft.axes["vulnerability"].levels)]


def _mean_minimum(draft: Draft) -> float:
    pairs = zip(_shares(draft.counts["vulnerability"]), _minimums(draft), strict=True)
    return sum(share * minimum for share, minimum in pairs)


def _axis(axis: str, draft: Draft) -> Iterator[str]:
    guess, counts = draft.axes[axis], draft.counts[axis]
    yield from ("", f"[{axis}]".ljust(33) + "# one entry for each level, the lowest first")
    if guess.contents:
        yield from _ratings(guess, counts)
    elif guess.levels == 1:
        yield "# With one level, this axis needs no column. For more levels, lengthen its lists,"
        yield "# name a column under [roster], and say what it holds in one of these two ways:"
        yield from ('# labels = ["Low", "High"]', "# cuts = [10]")
    else:
        prefix = BELIEF_PREFIX[axis]
        yield f"# The beliefs are in columns {prefix}1 to {prefix}{guess.levels}."
    yield _key("risks", _risks(axis, guess.levels), "how much each level worries you")


def _ratings(guess: AxisGuess, counts: Ints) -> Iterator[str]:
    assert guess.contents
    yield f"# Found in column {shown(guess.contents.header)}:"
    for name, count in zip(guess.level_names(), counts[1:], strict=True):
        yield f"#   {name}: {counted(count, 'row')}"
    if counts[0]:
        yield f"#   unrated: {counted(counts[0], 'row')}"
    if guess.cuts is None:
        yield _key("labels", guess.labels)
        yield _key("shares", _shares(counts), "from the counts; reorder them with the labels")
    else:
        yield _key("cuts", guess.cuts, "each is the lowest value of the next interval")
        yield _key("reverse", guess.reverse, "true if a higher number means a lower level")
        yield _key("shares", _shares(counts), "from the counts; change them with cuts and reverse")


def _risks(axis: str, levels: int) -> list[float]:
    step = min(_STEEPEST_STEP, _HIGHEST_RISK[axis] ** (1 / max(levels - 1, 1)))
    return [float(f"{step**level:.2g}") for level in range(levels)]


def _vulnerability_terms(draft: Draft) -> Iterator[str]:
    levels = range(1, draft.axes["vulnerability"].levels + 1)
    if not draft.is_grant:
        yield _key("weights", levels, "how much more resources are worth to an owner")
        yield _key("rates", [3 * level for level in levels], "what it pays for each unit")
        yield _key("minimums", _minimums(draft), "the least resources that protect an asset")
    elif draft.total_cost is None:
        yield _key("minimums", _minimums(draft), "the cost of a project")


def _criticality_terms(draft: Draft) -> Iterator[str]:
    if not draft.is_grant:
        yield "# The last weight over the first must not exceed the ratio of any two neighbouring"
        yield "# vulnerability weights. To make criticality count for more, raise its risks."
        levels = draft.axes["criticality"].levels, draft.axes["vulnerability"].levels
        yield _key("weights", _criticality_weights(*levels))


def _years(history: History | None, vulnerability: AxisGuess) -> Iterator[str]:
    if history is None:
        return
    yield from ("", "[years]", _key("count", 10))
    apart = counted(history.years_apart, "year")
    yield f"# Assets by their level, and then by their level {apart} later:"
    for name, moves in zip(vulnerability.level_names(), history.moves.tolist(), strict=True):
        yield f"#   {name}: {_toml(moves)}"
    yield "# Of those that did not get better, the share that got worse, for one year:"
    yield _key("worsens", history.worsens())
    yield _key("# rated_every", history.years_apart, "years between new ratings; 0 for never")


def _roster(draft: Draft, roster_file: str) -> Iterator[str]:
    yield from ("", "[roster]", _key("file", roster_file, "relative to this file"))
    for key, value in draft.roster.items():
        if value is not None:
            yield _key(key, value, _REMARKS.get(key, ""))
    if draft.names_repeat:
        yield _key("# distinct_rows", True, "if rows that share a name are different assets")
    yield _key("# keep", "all", "or a list: your own columns, carried into the results")
    for key, columns in draft.offers.items():
        if columns and key not in _OFFERS:
            headers = quoted([one.header for one in columns])
            yield from _comment(f"Other columns that could rate {key}: {headers}")
    for key, advice in _OFFERS.items():
        if columns := draft.offers.get(key, []):
            yield from ("", *_comment(advice))
            is_amount = key != "operator"
            yield from (
                _key(f"# {key}", one.header, one.span() if is_amount else "") for one in columns
            )
            if is_amount and not all((one.values > 0).all() for one in columns):
                yield _key(f"# {key}_if_missing", "median", "or a number, for rows without one")


def _where(draft: Draft) -> Iterator[str]:
    if draft.where or draft.is_grant or draft.names_repeat:
        yield from ("", "[roster.where]".ljust(33) + "# only the rows that meet each condition")
        yield from (_key(_toml(header), condition) for header, condition in draft.where.items())
        yield '# "A column" = ["High"], or { not = ["Federal"] }, or { least = 15, most = 100 }'


def _shares(counts: Ints) -> list[float]:
    """Of the rated rows. A level that nobody has still needs a positive share."""
    positive = [count or 0.5 for count in counts[1:].tolist()]
    return [float(f"{count / sum(positive):.3g}") for count in positive]


def _criticality_weights(levels: int, vulnerability_levels: int) -> list[float]:
    narrowest_step = vulnerability_levels / max(vulnerability_levels - 1, 0.5)
    spread = min(_WIDEST_CRITICALITY, narrowest_step) - 1
    step = spread / max(levels - 1, 1)
    return [math.floor((1 + step * level) * 1e4 + 1e-6) / 1e4 for level in range(levels)]


def _key(key: str, value: object, remark: str = "") -> str:
    line = f"{key} = {_toml(value)}"
    return f"{line:<31}  # {remark}" if remark else line


def _toml(value: object) -> str:
    """On one line, and with nothing in it that an editor would hide."""
    if isinstance(value, str):
        return '"' + "".join(map(_escaped, value)) + '"'
    if isinstance(value, Mapping):
        return "{ " + ", ".join(f"{key} = {_toml(one)}" for key, one in value.items()) + " }"
    if isinstance(value, Iterable):
        return "[" + ", ".join(map(_toml, value)) + "]"
    return str(value).lower().removesuffix(".0")


def _escaped(char: str) -> str:
    if char in '"\\':
        return "\\" + char
    return char if char.isprintable() else f"\\U{ord(char):08X}"


def _comment(text: str, bullet: str = "") -> list[str]:
    """Users' text reaches this through `shown`, which escapes line breaks and control codes."""
    return textwrap.wrap(
        text, 100, initial_indent=f"# {bullet}", subsequent_indent="# " + " " * len(bullet)
    )
