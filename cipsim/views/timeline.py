"""A run's tables, rearranged to follow it through time."""

import numpy as np
import pandas as pd

from cipsim.findings import Findings
from cipsim.negotiation.outcome import Contracts, Outcome
from cipsim.views.sources import parameters_of, scenario_keys


def answers(run: Findings) -> pd.DataFrame:
    """`picks`, with each row's `answer`. A switch that cost an owner its place is a refusal."""
    picks, events = run.table("picks"), run.table("transcript")
    heard = events[events["event"].isin(["accepted", "switched", "refused"])]
    heard = heard.drop_duplicates(["round", "row"], keep="last")
    heard = heard[["round", "row", "event"]].astype({"row": "int64"})
    table = picks.merge(heard, how="left", on=["round", "row"])
    is_assigned = table["meant"].notna() & ~table["round"].isin(run.table("menus")["round"])
    answer = np.select(
        [~table["admitted"], table["event"].notna(), is_assigned],
        ["excluded", table["event"].to_numpy(object), "assigned"],
        "yet to answer",
    )
    return table.drop(columns="event").assign(answer=answer)


def by_step(run: Findings) -> pd.DataFrame:
    """For each step, the `center`'s and the `owners`' utility and the `coverage` on the table."""
    log = run.table("utilities")
    is_center = log["row"].isna()
    steps = log[is_center].rename(columns={"utility": "center"}).reset_index(drop=True)
    steps["owners"] = steps["step"].map(log[~is_center].groupby("step")["utility"].sum())

    parameters, menus = parameters_of(scenario_keys(run)), run.table("menus")
    truth = run.table("infrastructures")[["true_vulnerability", "true_criticality"]]
    types = parameters.indices_of(truth.to_numpy())
    coverage = {}
    for number, one in answers(run).groupby("round"):
        menu = menus[menus["round"] == number].set_index("level")["resources"]
        meant = (
            one["meant"].map(menu) if len(menu) else one["resources"].where(one["meant"].notna())
        )
        kept = one["resources"].where(one["answer"] != "refused")
        for is_answered, amounts in enumerate((meant, kept)):
            rows = one["row"].to_numpy()
            held = Contracts(rows, np.ones_like(rows), amounts.to_numpy(float, na_value=0))
            coverage[number, is_answered] = Outcome(parameters, types, held).coverage
    moments = zip(steps["round"], steps["phase"].isin(["accept", "sign"]), strict=True)
    steps["coverage"] = [coverage.get(moment, 0.0) for moment in moments]
    return steps[["step", "round", "phase", "center", "owners", "coverage"]]
