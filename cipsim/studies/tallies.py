"""What compare and batch keep of each run beside its measures, and what they make of that."""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from cipsim.arrays import Floats
from cipsim.negotiation.cautions import COSTLY, INCENTIVE_REMEDY, RISK_REMEDY, Selection
from cipsim.negotiation.mechanisms.spot_check import NO_INSPECTION
from cipsim.negotiation.options import name_of
from cipsim.negotiation.record import Record
from cipsim.plural import counted, listed
from cipsim.studies.estimates import ENDS, mean_intervals

FLAGS = ("inverted", "costly", "unserved_required", "refused", "no_choice", "uninspected")
BY_BEHAVIOUR = ("owners", "utility", "resources", "protected")


def flags(record: Record) -> tuple[bool, ...]:
    """Whether each of FLAGS holds in this run."""
    is_inverted = is_costly = is_required_out = False
    if np.count_nonzero(record.is_left_out):
        selection = Selection.of(record)
        is_inverted, is_costly = selection.is_inverted(), selection.is_costly()
        is_required_out = len(selection.unserved_required()) > 0
    return (
        is_inverted,
        is_costly,
        is_required_out,
        any(len(one.leavers) for one in record.rounds_done),
        record.rounds_done[-1].kind == "assignment",
        NO_INSPECTION in record.explanation.notes,
    )


def flag_warnings(counts: Mapping[str, Sequence[float]], runs: int) -> Iterator[str]:
    """`counts` has, for each mechanism, in how many of its `runs` each of FLAGS held."""

    def where(flag: str) -> str:
        found = {name: int(row[FLAGS.index(flag)]) for name, row in counts.items()}
        return listed(f"{name} ({n:,} of {counted(runs, 'run')})" for name, n in found.items() if n)

    if under := where("inverted"):
        yield (
            f"Under {under}, the order of exclusion left out an asset while serving one "
            f"rated less critical. {RISK_REMEDY}"
        )
    if under := where("costly"):
        yield (
            f"Under {under}, owners were left out because incentive constraints make the least "
            f"menu cost {COSTLY:g} times the minimums or more. {INCENTIVE_REMEDY}"
        )
    if under := where("unserved_required"):
        yield (
            f"Under {under}, a required asset was not served. `cipsim run` names them, "
            "with the least budget that serves them all."
        )
    no_choice = ", ".join(name for name, row in counts.items() if row[FLAGS.index("no_choice")])
    if (under := where("refused")) and no_choice:
        yield (
            f"Owners refused contracts under {under}. They have no such choice under {no_choice}, "
            "so the comparison is not like for like."
        )
    if where("uninspected"):
        yield NO_INSPECTION


def by_behaviour(record: Record) -> dict[str, Floats]:
    """For each behaviour dealt: BY_BEHAVIOUR, a count and then means over those owners."""
    population, outcome = record.population, record.outcome
    names = [name_of(type(behaviour)) for behaviour in population.distinct_behaviours]
    columns = outcome.utilities, outcome.resources, outcome.protected
    if len(names) == 1:
        size = len(population.behaviour_index)
        return {names[0]: np.array([size, *(column.sum() / size for column in columns)])}
    sums = np.array([np.bincount(population.behaviour_index, one) for one in (None, *columns)]).T
    totals: dict[str, Floats] = {}
    for name, row in zip(names, sums, strict=False):
        totals[name] = totals[name] + row if name in totals else row
    return {name: row / [1, row[0], row[0], row[0]] for name, row in totals.items() if row[0]}


def behaviour_table(
    mechanisms: Sequence[str], behaviours: Sequence[str], runs: Floats
) -> pd.DataFrame:
    """`runs` is (replicates, mechanisms, behaviours, BY_BEHAVIOUR). Each replicate counts once."""
    ends = [end.reshape(-1, len(BY_BEHAVIOUR)) for end in mean_intervals(runs)]
    return pd.DataFrame(
        {
            "mechanism": np.repeat(mechanisms, len(behaviours)),
            "behaviour": list(behaviours) * len(mechanisms),
            "owners": ends[0][:, 0],
            **{
                f"{name}_{end}": values[:, i]
                for i, name in enumerate(BY_BEHAVIOUR[1:], start=1)
                for end, values in zip(ENDS, ends, strict=True)
            },
        }
    )
