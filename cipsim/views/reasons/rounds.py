"""What happened in each round of a run, in a sentence or two."""

from collections.abc import Iterator

from cipsim.findings import Findings
from cipsim.plural import counted, listed
from cipsim.views.blocks import Row
from cipsim.views.sources import Levels
from cipsim.views.wording import number


def round_story(result: Findings, round_: int) -> str:
    """What has happened so far in one round of a run, counted from 1."""
    return round_stories(result.facts(), Levels(result))[round_ - 1]


def round_stories(facts: Row, levels: Levels) -> list[str]:
    menus: dict[int, list[Row]] = {}
    for contract in facts["menus"]:
        menus.setdefault(contract["round"], []).append(contract)
    return [_round(one, menus.get(one["round"], []), levels) for one in facts["history"]]


def _round(one: Row, menu: list[Row], levels: Levels) -> str:
    start = f"Round {one['round']}{' (the deadline)' if one['deadline'] else ''}: "
    who = f"{one['admitted']:,} of {one['considered']:,}"
    if not one["considered"]:
        return start + "nobody is left."
    if one["plan"] == "visits":
        refusals = f" {counted(one['refused'], 'owner')} refused." if one["refused"] else ""
        return f"The center visits the owners one at a time, and makes an offer to {who}.{refusals}"
    if not one["admitted"]:
        return start + "the center admits nobody."
    if one["plan"] == "assignment":
        return f"The center assigns resources to {who}, who have no choice."
    if answers := "; ".join(_answers(one)):
        outcome = f"Then {answers}"
    elif any(contract["picked_by"] for contract in menu):
        outcome = "All accept"
    else:
        outcome = "They have not answered yet"
    amounts = listed(number(contract["resources"]) for contract in menu)
    names = listed(levels.name(contract["level"]) for contract in menu)
    return (
        f"{start}the center admits {who} and offers {amounts}, meant for vulnerability {names}. "
        f"{outcome}."
    )


def _answers(one: Row) -> Iterator[str]:
    if switched := one["switched"]:
        consequence = ", which counts as refusing" if one["firm"] else ""
        yield f"{switched:,} {'picks' if switched == 1 else 'pick'} another contract{consequence}"
    if refused := one["refused"]:
        yield f"{refused:,} {'refuses' if refused == 1 else 'refuse'}"
    if one["surprises"]:
        yield f"{counted(one['surprises'], 'pick')} the center had thought impossible"
