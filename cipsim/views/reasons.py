"""Why a menu is as it is, and why some were left out, in sentences."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cipsim.plural import counted
from cipsim.views.wording import is_missing, number


def why_this_amount(binding: pd.DataFrame, level: int) -> str:
    """What holds a level's amount in place, from the binding constraints of its menu."""
    holds = []
    for row in binding.drop_duplicates(["level", "constraint"]).to_dict("records"):
        is_own, is_other = row["level"] == level, row["other_level"] == level
        if row["constraint"] == "minimum":
            holds += ["its minimum"] * is_own
            continue
        owner = f"type ({row['vulnerability']}, {row['criticality']})"
        if is_own:
            holds.append(f"any less, and {owner} takes level {row['other_level']}")
        elif is_other:
            holds.append(f"any more, and {owner} takes it")
    return "; ".join(holds) or "what is left of the budget"


def why_excluded(exclusion: str, budget: float, cut: Mapping[Any, Any]) -> str:
    """`cut` holds a round's `excluded`, `tied_at_cut` and `cost_with_next`."""
    ground = (
        "lowest expected criticality"
        if exclusion == "expected"
        else "highest probability of being least critical"
    )
    sentences = [f"Excluded: {counted(cut['excluded'], 'infrastructure')}, for the {ground}."]
    if not is_missing(cut["cost_with_next"]):
        sentences.append(
            f"Admitting one more would cost at least {number(cut['cost_with_next'])}, "
            f"and the budget is {number(budget)}."
        )
    if cut["tied_at_cut"]:
        sentences.append(
            f"Row order decided the cut among {cut['tied_at_cut']:,} equally critical ones."
        )
    return " ".join(sentences)


def round_story(one: Mapping[Any, Any], menu: pd.DataFrame, learning: bool) -> str:
    """One finished round of a shared menu, from its row of `history` and its rows of `menus`."""
    start = f"Round {one['round']}{' (the deadline)' * one['deadline']}: "
    if not one["admitted"]:
        return start + ("the budget covers nobody." if one["considered"] else "nobody is left.")
    amounts = ", ".join(number(amount) for amount in menu["resources"])
    levels = ", ".join(str(level) for level in menu["level"])
    answers = []
    if one["switched"]:
        verb = "picks" if one["switched"] == 1 else "pick"
        answers.append(f"{one['switched']:,} {verb} another contract")
        answers[-1] += "" if learning else ", which counts as refusing"
    if one["refused"]:
        answers.append(f"{one['refused']:,} {'refuses' if one['refused'] == 1 else 'refuse'}")
    if one["surprises"]:
        answers.append(f"{counted(one['surprises'], 'pick')} the center had thought impossible")
    outcome = f"Then {'; '.join(answers)}" if answers else "All accept"
    return (
        f"{start}the center admits {one['admitted']:,} of {one['considered']:,} and offers "
        f"{amounts} at level{'s' * (len(menu) > 1)} {levels}. {outcome}."
    )
