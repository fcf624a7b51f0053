"""The menus of a result, for each unit of scale."""

import pandas as pd

from cipsim.findings import Findings
from cipsim.views.figures import style

_PREFIXES = {"resources": "offer", "reward": "payment"}  # of the columns of `picks`


def offered(run: Findings, what: str = "resources") -> tuple[pd.DataFrame, str]:
    """`resources` or `reward` by level, with a row for each `round` or else each `visit`."""
    history = run.table("history")
    if history.empty or history["plan"].iloc[-1] != "visits":
        menus = run.table("menus")
        return menus.pivot_table(index="round", columns="level", values=what), "round"
    picks = run.table("picks")
    picks = picks[picks["round"] == len(history)].dropna(subset="visit")
    amounts = picks.filter(regex=rf"^{_PREFIXES[what]}\d+$")
    amounts = amounts.rename(columns=lambda name: int(name.removeprefix(_PREFIXES[what])))
    if "scale" in (owners := run.table("infrastructures")):
        amounts = amounts.div(owners["scale"].to_numpy()[picks["row"]], axis=0)
    amounts = amounts.set_index(picks["visit"].astype(int)).sort_index()
    return amounts.dropna(how="all").dropna(how="all", axis=1), "visit"


def why_no_menu(findings: Findings) -> str:
    if findings.kind == "run":
        if (findings.table("picks")["answer"] == "assigned").any():
            name = style.label(findings.headline()["mechanism"])
            return f"The mechanism {name} assigns resources. Owners have no menu to choose from."
        if (findings.table("infrastructures")["status"] == "waiting").any():
            return "There is no menu yet."
    return "Nobody is admitted, so there is no menu."


def by_unit(findings: Findings) -> str:
    """To end the label of an amount that is for each unit of scale."""
    return " for each unit of scale" if "scale" in findings.table("infrastructures") else ""
