"""The types that the latest menu was designed to keep honest, from a result's tables."""

from collections.abc import Mapping
from itertools import compress
from typing import Any

import pandas as pd

from cipsim.arrays import Floats
from cipsim.findings import Findings
from cipsim.theory.beliefs import joint, restrict
from cipsim.theory.choice import truthful_choices
from cipsim.views.sources import parameters_of


def covered_types(findings: Findings, keys: Mapping[str, Any]) -> tuple[set[tuple[int, int]], str]:
    """Also returns why the others are not covered. Only `contract` leaves any out."""
    types = parameters_of(keys).types
    if findings.headline()["mechanism"] != "contract":
        return set(types), ""
    if findings.kind == "solve":
        constraints, owners = findings.options()["constraints"], findings.table("infrastructures")
        admitted = owners[owners["status"] == "admitted"]
        earlier = None
    else:
        constraints, picks = keys.get("constraints", "robust"), findings.table("picks")
        last = findings.table("menus")["round"].max()
        admitted = picks[picks["admitted"] & (picks["round"] == last)].set_index("row")
        earlier = picks[picks["round"] < last] if keys.get("learning", True) else None
    if constraints != "robust":
        likeliest = admitted[["design_vulnerability", "design_criticality"]].drop_duplicates()
        why = "none is the most probable type of an admitted owner"
        return {(j, k) for j, k in likeliest.to_numpy(int).tolist()}, why
    is_possible = _beliefs(findings, keys, earlier)[admitted.index].sum(axis=0) > 0
    return set(compress(types, is_possible)), "the center rules them out for every admitted owner"


def _beliefs(findings: Findings, keys: Mapping[str, Any], picks: pd.DataFrame | None) -> Floats:
    """The joint beliefs after these picks. The tables hold only their marginals."""
    declared, parameters = findings.table("beliefs"), parameters_of(keys)
    p, q = (declared.filter(regex=rf"^{letter}\d+$").to_numpy(float) for letter in "pq")
    beliefs = joint(p, q)
    if picks is None:
        return beliefs
    menus = findings.table("menus")
    for number, stayed in picks[picks["pick"].fillna(0) > 0].groupby("round"):
        menu, rows = menus[menus["round"] == number], stayed["row"].to_numpy(int)
        contracts = dict(zip(menu["level"], menu["resources"], strict=True))
        explains = truthful_choices(parameters, contracts).explanations
        beliefs[rows], _ = restrict(beliefs[rows], explains[stayed["pick"].to_numpy(int)], q[rows])
    return beliefs
