"""Strategic play: where it ends, how it got there, and what the center keeps."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from cipsim.findings import Findings
from cipsim.plural import counted
from cipsim.views import terminal
from cipsim.views.verdicts import play_verdict
from cipsim.views.wording import number, percent, signed, true_type

_MOST_LISTED = 30
_STRETCHES = 8


def show_play(play: Findings) -> None:
    found = play.headline()
    terminal.say(
        f"{counted(found['size'], 'infrastructure')}, mechanism {found['mechanism']}, "
        f"seed {found['seed']}, rule {found['rule']}"
    )
    terminal.say()
    terminal.say(play_verdict(found))
    if found["rule"] == "hedge":
        _curve(play.table("curve"))
    else:
        _moves(play.table("moves"))
    _owners(play.table("owners"), is_mixed=found["rule"] == "hedge")
    _beside_honesty(found)


def _curve(curve: pd.DataFrame) -> None:
    terminal.heading("Learning, as means over each stretch")
    stretches = np.array_split(np.arange(len(curve)), min(len(curve), _STRETCHES))
    terminal.table(
        ["negotiations", "truthful", "center's utility", "coverage", "regret so far"],
        [
            (
                f"{part['iteration'].iloc[0]:,} to {part['iteration'].iloc[-1]:,}",
                percent(part["truthful_share"].mean()),
                number(part["cc_utility"].mean()),
                percent(part["coverage"].mean()),
                number(part["total_regret"].iloc[-1]),
            )
            for part in (curve.iloc[rows] for rows in stretches)
        ],
    )


def _moves(moves: pd.DataFrame) -> None:
    is_cycle = moves["in_cycle"].any()
    moves = moves[moves["in_cycle"]] if is_cycle else moves
    if moves.empty:
        return
    terminal.heading("The cycle" if is_cycle else "Switches")
    terminal.table(
        ["pass", "name", "from", "to", "gain"],
        [
            (row["iteration"], row["name"], row["before"], row["after"], signed(row["gain"]))
            for row in moves.head(_MOST_LISTED).to_dict("records")
        ],
        left=(1, 2, 3),
    )
    if len(moves) > _MOST_LISTED:
        terminal.say(f"And {len(moves) - _MOST_LISTED:,} more; --out and --json list them all.")


def _owners(owners: pd.DataFrame, is_mixed: bool) -> None:
    terminal.heading("Owners at the end")
    if len(owners) > _MOST_LISTED:
        counts = owners["strategy"].value_counts()
        terminal.table(["strategy", "owners"], [(name, f"{n:,}") for name, n in counts.items()])
        return
    terminal.table(
        ["name", "true type", "strategy", "utility", "if all are truthful", "regret"],
        [
            (
                row["name"],
                true_type(row),
                row["strategy"] + f", {percent(row['probability'])}" * is_mixed,
                *(number(row[name]) for name in ("utility", "truthful_utility", "regret")),
            )
            for row in owners.to_dict("records")
        ],
        left=(0, 1, 2),
    )


def _beside_honesty(found: Mapping[str, Any]) -> None:
    terminal.heading("What the center keeps")
    terminal.table(
        ["owners", "center's utility", "coverage", "owners' utility"],
        [
            (
                label,
                number(found[f"{prefix}cc_utility"]),
                percent(found[f"{prefix}coverage"]),
                number(found[f"{prefix}owner_utility"]),
            )
            for label, prefix in (("strategic", ""), ("all truthful", "truthful_"))
        ],
    )
