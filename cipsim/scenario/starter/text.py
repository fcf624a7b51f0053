"""A draft as a commented scenario file."""

import math
import textwrap
from collections.abc import Iterable, Iterator

from cipsim.errors import quoted, shown
from cipsim.plural import counted
from cipsim.scenario.roster.spec import BELIEF_PREFIX
from cipsim.scenario.starter.draft import AxisGuess, Draft

_WIDEST_CRITICALITY = 1.3
_REMARKS = {
    "unrated": "an empty cell is always unrated",
    "accuracy": "the probability that a rating is right",
    "decimal": "CONFIRM",
    "last_line": "CONFIRM; change it when rows are added",
}
_OFFERS = {
    "scale": "To count sizes, choose one of these. The minimums are then for each unit of size, so "
    "change them or the budget.",
    "exposure": "To count what is at stake, choose one of these. It multiplies each row's risk.",
    "operator": "To say who owns what, choose one of these.",
}


def scenario_text(draft: Draft, roster_file: str) -> str:
    vulnerability, criticality = draft.axes["vulnerability"], draft.axes["criticality"]
    levels = range(1, len(vulnerability.counts) + 1)
    minimums = [40 * level - 20 for level in levels]
    shares = _shares(vulnerability)
    need = sum(share * minimum for share, minimum in zip(shares, minimums, strict=True))
    lines = [
        "# A cipsim scenario, fitted to an inventory by cipsim init.",
        "# It runs as it is, but CONFIRM each of these before you trust a result:",
        *(line for item in draft.to_confirm for line in _comment(item, "- ")),
        "",
        _key("budget_per_infrastructure", math.ceil(need), "or the whole budget: budget = 600"),
        _key("beta", 0.5, "what paying one unit of reward costs an owner, from 0 to 1"),
        _key("valuation", 2, "what one unit of resources is worth to an owner"),
        _key("exclusion", "risk", "on a short budget, the least risk is left out first"),
        *_axis("vulnerability", vulnerability),
        _key("weights", list(levels)),
        _key(
            "# risks",
            [5**level // 5 for level in levels],
            "the center's own weights, if they differ",
        ),
        _key("rates", [3 * level for level in levels], "the reward for each unit of resources"),
        _key("minimums", minimums, "the least resources that protect an infrastructure"),
        *_axis("criticality", criticality),
        "# Criticality may not outrank vulnerability: the last weight over the first must not",
        "# exceed the ratio of any two neighbouring vulnerability weights.",
        _key("weights", _criticality_weights(len(criticality.counts), len(levels))),
        *_roster(draft, roster_file),
        *["", "# The numeric columns:"] * bool(draft.ranges),
        *(f"#   {span}" for span in draft.ranges),
    ]
    return "\n".join(lines) + "\n"


def _axis(axis: str, guess: AxisGuess) -> Iterator[str]:
    yield from ("", f"[{axis}]".ljust(33) + "# one entry for each level, the lowest first")
    if guess.column is None and len(guess.counts) == 1:
        yield "# With one level, this axis needs no column. For more levels, lengthen its lists,"
        yield "# name a column under [roster], and say what it holds in one of these two ways:"
        yield from ('# labels = ["Low", "High"]', "# cuts = [10]")
        return
    if guess.column is None:
        prefix = BELIEF_PREFIX[axis]
        yield f"# The beliefs are in columns {prefix}1 to {prefix}{len(guess.counts)}."
        return
    yield f"# Found in column {shown(guess.column)}:"
    names = [*map(shown, guess.labels)] or _intervals(guess.cuts or ())
    for name, count in zip(names, guess.counts, strict=True):
        yield f"#   {name}: {counted(count, 'row')}"
    for word, count in guess.unrated.items():
        yield f"#   {shown(word) if word else 'empty'}: {counted(count, 'row')}, unrated"
    if guess.cuts is None:
        yield _key("labels", guess.labels, "CONFIRM the order")
        yield _key("shares", _shares(guess), "from the counts; reorder them with the labels")
    else:
        yield _key("cuts", guess.cuts, "CONFIRM; each is the lowest value of the next level")
        yield _key("reverse", False, "CONFIRM; true if a higher number means a lower level")
        yield _key("shares", _shares(guess), "from the counts; change them with cuts and reverse")


def _roster(draft: Draft, roster_file: str) -> Iterator[str]:
    yield from ("", "[roster]", _key("file", roster_file, "relative to this file"))
    for key, value in draft.roster.items():
        if value is not None:
            yield _key(key, value, _REMARKS.get(key, ""))
    yield _key("# keep", "all", "or a list: your own columns, carried into the results")
    for key, columns in draft.offers.items():
        if columns and key not in _OFFERS:
            headers = quoted([one.header for one in columns])
            yield from _comment(f"Other columns that could rate {key}: {headers}")
    for key, advice in _OFFERS.items():
        if columns := draft.offers[key]:
            yield from ("", *_comment(advice))
            is_amount = key != "operator"
            yield from (
                _key(f"# {key}", one.header, one.span() if is_amount else "") for one in columns
            )
            if is_amount and not all((one.values > 0).all() for one in columns):
                yield _key(f"# {key}_if_missing", "median", "or a number, for rows without one")


def _intervals(cuts: tuple[float, ...]) -> list[str]:
    if not cuts:
        return ["any number"]
    return [f"below {cuts[0]:g}", *(f"from {cut:g}" for cut in cuts)]


def _shares(guess: AxisGuess) -> list[float]:
    """A level that nobody has still needs a positive share."""
    counts = [count or 0.5 for count in guess.counts]
    return [float(f"{count / sum(counts):.3g}") for count in counts]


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
