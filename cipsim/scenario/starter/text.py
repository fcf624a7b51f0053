"""A draft as a commented scenario file."""

import math
import textwrap
from collections.abc import Iterable, Iterator

from cipsim.errors import shown
from cipsim.plural import counted
from cipsim.scenario.roster.header import BELIEF_PREFIX
from cipsim.scenario.roster.wording import quoted
from cipsim.scenario.starter.draft import Draft
from cipsim.scenario.starter.scales import Scale

_WIDEST_CRITICALITY = 1.3


def scenario_text(draft: Draft, roster_file: str) -> str:
    vulnerability, criticality = draft.scales["vulnerability"], draft.scales["criticality"]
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
        *_axis("vulnerability", vulnerability),
        _key("weights", list(levels)),
        _key("rates", [3 * level for level in levels], "the reward for each unit of resources"),
        _key("minimums", minimums, "the least resources that protect an infrastructure"),
        *_axis("criticality", criticality),
        "# Criticality may not outrank vulnerability: the last weight over the first must not",
        "# exceed the ratio of any two neighbouring vulnerability weights.",
        _key("weights", _criticality_weights(len(criticality.counts), len(levels))),
        *_roster(draft, roster_file),
    ]
    return "\n".join(lines) + "\n"


def _axis(axis: str, scale: Scale) -> Iterator[str]:
    yield from ("", f"[{axis}]".ljust(33) + "# one entry for each level, the lowest first")
    if scale.column is None:
        prefix = BELIEF_PREFIX[axis]
        yield f"# The beliefs are in columns {prefix}1 to {prefix}{len(scale.counts)}."
        return
    yield f"# Found in column {shown(scale.column)}:"
    names = [*map(shown, scale.labels)] or _intervals(scale.cuts or ())
    for name, count in zip(names, scale.counts, strict=True):
        yield f"#   {name}: {counted(count, 'row')}"
    for word, count in scale.unrated:
        yield f"#   {shown(word) if word else 'empty'}: {counted(count, 'row')}, unrated"
    if scale.cuts is None:
        yield _key("labels", scale.labels, "CONFIRM the order")
        yield _key("shares", _shares(scale), "from the counts; reorder them with the labels")
    else:
        yield _key("cuts", scale.cuts, "CONFIRM; each is the lowest value of the next level")
        yield _key("reverse", False, "CONFIRM; true if a higher number means a lower level")
        yield _key("shares", _shares(scale), "from the counts; change them with cuts and reverse")


def _roster(draft: Draft, roster_file: str) -> Iterator[str]:
    yield from ("", "[roster]", _key("file", roster_file, "relative to this file"))
    if draft.sheet is not None:
        yield _key("sheet", draft.sheet)
    yield _key("name", draft.name)
    columns = {axis: scale.column for axis, scale in draft.scales.items() if scale.column}
    yield from (_key(axis, column) for axis, column in columns.items())
    if draft.other_ratings:
        yield from _comment(
            f"Other columns that could be ratings: {quoted(draft.other_ratings, 8)}"
        )
    if columns:
        yield _key("unrated", draft.unrated, "an empty cell is always unrated")
        yield _key("accuracy", 0.8, "the probability that a rating is right")
    if draft.decimal:
        yield _key("decimal", draft.decimal, "CONFIRM")


def _intervals(cuts: tuple[float, ...]) -> list[str]:
    if not cuts:
        return ["any number"]
    return [f"below {cuts[0]:g}", *(f"from {cut:g}" for cut in cuts)]


def _shares(scale: Scale) -> list[float]:
    """A level that nobody has still needs a positive share."""
    counts = [count or 0.5 for count in scale.counts]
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
