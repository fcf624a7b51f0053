"""An audit's tables of owners and pairs."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.registry import name_of
from cipsim.negotiation.result import Result
from cipsim.negotiation.tables import typed
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.hindsight import Lie, Verdict
from cipsim.studies.audit.interim import Interim
from cipsim.studies.audit.pairs import Pairs
from cipsim.studies.intervals import mean_interval

WHO = {"name": "str", "true_vulnerability": "int64", "true_criticality": "int64"}
_OWNER_COLUMNS = WHO | {
    "behaviour": "str",
    "scenario_utility": "float64",
    "utility": "float64",
    "regret": "float64",
    "best_lie": "string",
    "lie_utility": "float64",
    "lie_vulnerability": "Int64",
    "lie_criticality": "Int64",
    "cc_utility_change": "float64",
    "coverage_change": "float64",
    "others_utility_change": "float64",
    "lose_protection": "Int64",
}
_INTERIM_COLUMNS = WHO | {
    "row": "int64",
    "lie": "string",
    **dict.fromkeys(("gain", "gain_low", "gain_high"), "float64"),
    **dict.fromkeys(("hindsight", "hindsight_low", "hindsight_high"), "float64"),
}
_PAIR_COLUMNS = {
    **dict.fromkeys(("first", "second"), "str"),
    **dict.fromkeys(("first_row", "second_row"), "int64"),
    **dict.fromkeys(("gain", "first_gain", "second_gain"), "float64"),
    **dict.fromkeys(("first_lie", "second_lie"), "str"),
    **dict.fromkeys(("cc_utility_change", "coverage_change"), "float64"),
}


def who(game: Game, row: int) -> tuple[str, int, int]:
    return game.population.names[row], *game.true_type(row)


def owners(game: Game, run: Result, verdicts: Mapping[int, Verdict]) -> pd.DataFrame:
    def cells(row: int, behaviour: type, in_run: float) -> tuple[Any, ...]:
        unaudited = in_run if behaviour is Truthful else None, None, None
        utility, regret, lie = verdicts.get(row, unaudited)
        return *who(game, row), name_of(behaviour), in_run, utility, regret, *_lie_cells(lie)

    rows = range(game.scenario.size)
    return typed(map(cells, rows, run.behaviours, run.outcome.utilities.tolist()), _OWNER_COLUMNS)


def interim(game: Game, stage: Interim | None) -> pd.DataFrame:
    rows = [
        (
            *who(game, row),
            row,
            prospect.acts_as and f"acts as {tuple(prospect.acts_as)}",
            *mean_interval(prospect.gains),
            *mean_interval(prospect.regrets),
        )
        for row, prospect in sorted(stage.prospects.items() if stage else ())
    ]
    return typed(rows, _INTERIM_COLUMNS)


def pairs(game: Game, stage: Pairs | None) -> pd.DataFrame:
    names, found = game.population.names, stage.collusions if stage else []
    rows = [(names[one.first_row], names[one.second_row], *one) for one in found]
    return typed(rows, _PAIR_COLUMNS)


def _lie_cells(lie: Lie | None) -> tuple[Any, ...]:
    if lie is None:
        return (None,) * 8
    return (
        lie.description,
        lie.utility,
        *(lie.strategy.claims[0] or (None, None)),
        lie.cc_utility_change,
        lie.coverage_change,
        lie.others_utility_change,
        lie.lose_protection,
    )
