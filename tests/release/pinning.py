"""Seeded cases, and a digest of their results that any release can compute.

`python -m tests.release.pinning > numbers.json` wrote the pins, with the first release installed.
"""

import json
import zlib

import numpy as np
import pandas as pd

import cipsim
from tests.release import plug_ins
from tests.scenarios import random_scenario, synthetic

MECHANISMS = ["contract", "posted", "equal", "proportional", "claims", "informed"]
MECHANISMS += [cls.name for cls in plug_ins.MECHANISMS]
BEHAVIOURS = ["truthful", "mimic", "overstate", "understate", "greedy", "noisy", "refuse", "absent"]
BEHAVIOURS += [cls.name for cls in plug_ins.BEHAVIOURS]


def register():
    for cls in (*plug_ins.MECHANISMS, *plug_ins.BEHAVIOURS):
        cipsim.register(cls)


def runs(mechanism, behaviour):
    first = 10 * BEHAVIOURS.index(behaviour) + 100 * MECHANISMS.index(mechanism)
    share = {behaviour: {"share": 0.4} | ({"acts_as": [1, 1]} if behaviour == "mimic" else {})}
    scenarios = [
        random_scenario(first, behaviours=share),
        random_scenario(first + 1, 12, behaviours=share, constraints="full", max_rounds=2),
        random_scenario(first + 2, 12, behaviours=share, exclusion="expected", learning=False),
        synthetic(40, 45, behaviours=share, ic_margin=0.05 * (first % 20 > 0)),
    ]
    return [cipsim.run(scenario, mechanism, first) for scenario in scenarios]


def studies():
    scenario = synthetic(5, 60, behaviours={"overstate": 0.2})
    return {
        **{f"solve {name}": cipsim.solve(scenario, name, 3) for name in ("robust", "relaxed")},
        "compare": cipsim.compare(scenario, 5, mechanisms=["contract", "posted", "claims"]),
        "audit": cipsim.audit(scenario, seed=1, interim=True, pairs=True, draws=4),
        "play": cipsim.play(scenario, seed=1),
    }


def digest(tables):
    """A checksum of the text, and sums in which each number counts by its place."""
    text, sums = [], []
    for table in tables:
        total = float(len(table))
        for place, (_, column) in enumerate(table.items(), start=1):
            text.append(column.isna().tolist())
            if pd.api.types.is_numeric_dtype(column):
                values = np.arcsinh(column.to_numpy(float, na_value=0))
                total += place * float(values @ np.sqrt(np.arange(1, len(values) + 1)))
            else:
                text.append(column.dropna().tolist())
        sums.append(round(total, 6))
    return [zlib.crc32(json.dumps(text).encode()), *sums]


def summed(results, columns):
    """`columns` are those of the release; a mechanism may lack some, as all but visits do."""
    digests = []
    for result in results:
        tables = {name: result.table(name) for name in columns["tables"]}
        tables["measures"] = pd.DataFrame([result.headline()])
        wanted = columns["tables"] | {"measures": columns["measures"]}
        digests.append(digest([t[[c for c in wanted[n] if c in t]] for n, t in tables.items()]))
    return digests


def _columns(results):
    names = results[0].table_names
    tables = {n: sorted({c for one in results for c in one.table(n)}) for n in names}
    return {
        "tables": tables,
        "measures": [key for key in results[0].headline() if key != "replays"],
    }


if __name__ == "__main__":
    register()
    cases = {f"{m} {b}": runs(m, b) for m in MECHANISMS for b in BEHAVIOURS}
    columns = {"run": _columns([one for results in cases.values() for one in results])}
    pins = {name: summed(results, columns["run"]) for name, results in cases.items()}
    for name, result in studies().items():
        columns[name] = _columns([result])
        pins[name] = summed([result], columns[name])
    lines = [f"{json.dumps(name)}: {json.dumps(pin)}" for name, pin in pins.items()]
    print('{"columns": ' + ",\n".join([json.dumps(columns), *lines]) + "}")
