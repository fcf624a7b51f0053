"""The three figures' data, and where in the search each claim holds."""

from collections.abc import Mapping, Sequence

import numpy as np
import pandas as pd

from cipsim.arrays import Floats, Ints
from cipsim.studies.paper.claims import Claim
from cipsim.studies.paper.setting import MINIMUMS, Setting
from cipsim.studies.paper.trial import Trial


def center_utility(trials: Mapping[str, Trial]) -> pd.DataFrame:
    """Figure 1: a row for each setting, budget rule and size."""
    return pd.DataFrame(
        {
            "setting": name,
            "budget_rule": "growing" if growing else "fixed",
            "size": len(one.levels),
            "budget": one.case.budget,
            "objective": one.objective(one.resources),
            "equal_objective": one.objective(one.equal_resources),
            "ratio_to_equal": 1 + one.gain,
            "coverage": one.coverage(one.resources),
            "equal_coverage": one.coverage(one.equal_resources),
        }
        for name, trial in trials.items()
        for growing in (False, True)
        for one in trial.series(growing)
    )


def owner_utilities(trials: Mapping[str, Trial]) -> pd.DataFrame:
    """Figure 2: a row for each setting and asset."""
    return pd.concat(
        [
            pd.DataFrame(
                {
                    "setting": name,
                    "level": one.levels,
                    "minimum": MINIMUMS,
                    "resources": one.resources,
                    "utility": one.utilities(one.resources).diagonal(),
                    "equal_resources": one.equal_resources,
                    "equal_utility": one.utilities(one.equal_resources).diagonal(),
                }
            )
            for name, trial in trials.items()
            for one in [trial.four]
        ],
        ignore_index=True,
    )


def choices(trials: Mapping[str, Trial]) -> pd.DataFrame:
    """Figure 3: a row for each setting, asset and contract."""
    return pd.DataFrame(
        {"setting": name, "level": level, "contract": contract, "utility": utility}
        for name, trial in trials.items()
        for level, row in enumerate(trial.four.utilities(trial.four.resources), start=1)
        for contract, utility in enumerate(row, start=1)
    )


def gain_by_beta(trials: Mapping[float, Trial]) -> pd.DataFrame:
    """Figure 1's first point, as β alone changes."""
    return pd.DataFrame(
        {"beta": beta, "gain": one.gain, "coverage": one.coverage(one.resources)}
        for beta in sorted(trials)
        for one in [trials[beta].three]
    )


def regions(settings: Sequence[Setting], holds: pd.DataFrame) -> pd.DataFrame:
    """How often each claim holds in each third of the sample, ranked by one feature at a time."""
    features = pd.DataFrame(map(_features, settings))
    rows = []
    for feature, values in features.items():
        for third, group in values.groupby(thirds_of(values.to_numpy())):
            shares = holds.loc[group.index].mean()
            span = {"feature": feature, "third": int(str(third)) + 1}
            span |= {"low": group.min(), "high": group.max(), "samples": len(group)}
            rows += [{"name": name, **span, "share": share} for name, share in shares.items()]
    order = {name: i for i, name in enumerate(holds)}
    return pd.DataFrame(sorted(rows, key=lambda row: order[row["name"]]))


def thirds_of(values: Floats) -> Ints:
    """From 0, with equal values together. pandas.qcut rounds its edges differently by version."""
    last = len(values) - 1
    edges = np.sort(values)[[last // 3, 2 * last // 3]]
    return np.searchsorted(edges, values)


def likeliest_region(regions: pd.DataFrame, claim: Claim) -> str | None:
    """The third in which a claim holds most often, of the feature that matters most to it."""
    own = regions[regions["name"] == claim.name]
    if not claim.reads_added:  # they would seem to matter, since they decide what is affordable
        own = own[~own["feature"].str.contains("added")]
    shares = own.groupby("feature", sort=False)["share"]
    spread = shares.max() - shares.min()
    if spread.max() == 0:
        return None
    thirds = own[own["feature"] == spread.idxmax()].sort_values("share", kind="stable")
    worst, *_, best = thirds.to_dict("records")
    return (
        f"{best['share']:.0%} with {best['feature']} {_span(best['low'], best['high'])}, "
        f"{worst['share']:.0%} with {_span(worst['low'], worst['high'])}"
    )


def _span(low: float, high: float) -> str:
    return f"{low:.3g}" if low == high else f"{low:.3g} to {high:.3g}"


def _features(setting: Setting) -> dict[str, float]:
    w, added = setting.w, setting.added_levels
    first, later = setting.criticalities[:3], setting.criticalities[3:]
    return {
        "w1": w[0],
        "w2/w1": w[1] / w[0],
        "w3/w2": w[2] / w[1],
        "w4/w3": w[3] / w[2],
        "theta4": setting.theta[-1],
        "beta": setting.beta,
        "first_rate": setting.first_rate,
        "accuracy": setting.accuracy,
        "mean added level": sum(added) / len(added),
        "mean criticality of assets 1-3": sum(first) / len(first),
        "mean added criticality": sum(later) / len(later),
    }
