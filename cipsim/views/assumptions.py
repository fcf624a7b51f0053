"""What a result rests on: what its scenario gave, and what was drawn at random."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

from cipsim.findings import Findings
from cipsim.scenario.axes import AXES, Axis
from cipsim.scenario.schema import all_keys, defaults, key_label
from cipsim.views import grant_assumptions as grants
from cipsim.views.blocks import Block, Section, Table
from cipsim.views.draws import what_was_drawn
from cipsim.views.sources import inputs_of, setting
from cipsim.views.worlds import assumed_and_true, departures

_MEANINGS = {key: field.description or "" for key, field in all_keys()}
_APART = (*AXES, "infrastructure", "roster.file")  # told in tables and sentences of their own
_CONDITIONS = {
    "not": "the values that are not eligible",
    "least": "the least value that is eligible",
    "most": "the greatest value that is eligible",
}
_LEVEL_COLUMNS = {key: key for key in ("weights", "risks", "shares", "rates", "minimums")}


def assumptions(result: Findings, drawn: Sequence[str]) -> list[Section]:
    """No section for a result that has no scenario."""
    if not (inputs := inputs_of(result)):
        return []
    rows = settings(result)
    source = "are synthetic" if inputs.spec.population else "are listed in the scenario"
    source = "come from an inventory" if inputs.spec.roster else source
    lead = "The scenario gave the following. An optional key that it left out shows its default."
    columns = grants.level_columns(result, inputs) if inputs.grant else _LEVEL_COLUMNS
    axes = [axis for axis in AXES if not (inputs.grant and grants.is_left_out(inputs, axis))]
    blocks: list[Block] = [
        f"{lead} A swept key overrides its value here." if result.kind == "batch" else lead,
        Table(["key", "value", "meaning"], rows, len(rows)),
        "" if inputs.grant else assumed_and_true(result),
        *(_levels(axis, getattr(inputs.spec, axis), columns) for axis in axes),
        [f"The assets, {inputs.size:,} in all, {source}.", *_notes(result)],
        *what_was_drawn(result, drawn),
    ]
    return [Section("Assumptions", blocks)]


def settings(result: Findings) -> list[tuple[str, str, str]]:
    """Each dotted key with its value and its meaning, but for the axes and a list of assets."""
    if not (inputs := inputs_of(result)):
        return []
    if inputs.grant:
        return _grant_settings(result, grants.grant_keys(inputs))
    given = inputs.to_dict() | defaults(inputs.spec)
    if result.kind == "solve":  # which may have been told to keep others
        given["constraints"] = result.options()["constraints"]
    order, unused = list(_MEANINGS), {}
    if result.kind == "run" and result.facts()["order"] != given["exclusion"]:
        unused["exclusion"] = "an order of exclusion, which this mechanism did not use"
    return [
        (key, setting(value), unused.get(key) or _meaning(key))
        for first in sorted(given, key=order.index)
        for key, value in _dotted(first, given[first])
    ]


def _grant_settings(result: Findings, given: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    rows = []
    for first in sorted(given, key=list(_MEANINGS).index):
        for key, value in _dotted(first, given[first]):
            name, meaning = grants.IN_WORDS.get(key, (key, _meaning(key)))
            if not grants.is_unused(result, key):
                rows.append((name, setting(value), meaning))
    return rows


def _dotted(key: str, value: Any) -> Iterator[tuple[str, Any]]:
    if key in _APART:
        return
    if isinstance(value, Mapping):
        for inner, entry in value.items():
            yield from _dotted(f"{key}.{inner}", entry)
    else:
        yield key, value


def _meaning(key: str) -> str:
    if key.startswith("roster.where."):
        return _CONDITIONS.get(key.rpartition(".")[2], "the values that are eligible")
    label, words = key_label(key), _MEANINGS.get(key, "").removesuffix(".")
    words = words[0].lower() + words[1:] if words[1:2].islower() else words
    is_whole = words and (label == key or key.startswith("roster."))
    return words if is_whole else ": ".join(filter(None, [label, words]))


def _levels(name: str, axis: Axis, columns: Mapping[str, str]) -> Table:
    by_level = {
        header: values for key, header in columns.items() if (values := getattr(axis, key, None))
    }
    rows = [
        [level, *(setting(values[i]) for values in by_level.values())]
        for i, level in enumerate(axis.level_names)
    ]
    return Table([name, *by_level], rows, len(rows))


def qualified(result: Findings, finding: str) -> list[str]:
    """The finding with all that qualifies it, for a file that has no room for the assumptions."""
    return [
        text for text in (finding, departures(result), *result.warnings, *_notes(result)) if text
    ]


def _notes(result: Findings) -> Sequence[str]:
    """On the roster's rows. Before format 3 only the manifest had them, among its warnings."""
    return result.notes or getattr(result, "manifest", {}).get("notes", ())
