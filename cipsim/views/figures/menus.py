"""The menus of a result, for each unit of scale."""

import pandas as pd

from cipsim.findings import Findings
from cipsim.views.figures import style


def offered(run: Findings) -> tuple[pd.DataFrame, str]:
    """Resources with a column for each level, and a row for each `round` or else each `visit`."""
    history = run.table("history")
    if history.empty or history["plan"].iloc[-1] != "visits":
        menus = run.table("menus")
        return menus.pivot_table(index="round", columns="level", values="resources"), "round"
    picks = run.table("picks")
    picks = picks[picks["round"] == len(history)].dropna(subset="visit")
    amounts = picks.filter(regex=r"^offer\d+$").rename(columns=lambda name: int(name[5:]))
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
