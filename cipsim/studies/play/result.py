"""The result of strategic play."""

from functools import cached_property
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.result import Result
from cipsim.negotiation.tables import scenario_facts, typed
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.result import WHO, who, with_public_facts
from cipsim.studies.play.record import Iteration, OwnerAtEnd, PlayRecord

_OWNER_COLUMNS = WHO | dict.fromkeys([*OwnerAtEnd._fields, "truthful_utility"], "float64")
_MOVE_COLUMNS = {
    "name": "str",
    "iteration": "int64",
    "row": "int64",
    "before": "str",
    "after": "str",
    "gain": "float64",
    "in_cycle": "bool",
}


class Play(Findings):
    """Its measures describe the end: the last point, the cycle's mean or the last quarter's."""

    kind = "play"
    table_names = ("owners", "curve", "moves", "beliefs")

    def __init__(
        self,
        game: Game,
        run: Result,
        record: PlayRecord,
        *,
        rule: str,
        iterations: int,
        learning_rate: float | None,
    ) -> None:
        self.fresh_luck = run.used_chance
        self.scenario, self.mechanism, self.seed = game.scenario, run.mechanism, game.seed
        self.rule, self.learning_rate, self.outcome = rule, learning_rate, record.outcome
        self._game, self._most_iterations, self._record = game, iterations, record
        self.curve = pd.DataFrame(record.curve, columns=list(Iteration._fields))
        end = self.curve.iloc[record.settled_from :]
        self.iterations = record.curve[-1].iteration
        self.cycle_length = len(end) if self.outcome == "cycle" else None
        self.total_regret = record.curve[-1].total_regret
        self.truthful_share = float(end["truthful_share"].mean())
        self.cc_utility = float(end["cc_utility"].mean())
        self.coverage = float(end["coverage"].mean())
        self.owner_utility = float(end["owner_utility"].mean())
        self._run, self._honest, self.used_chance = run, record.if_truthful, game.tally.used_chance

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the negotiation with the scenario's own behaviours."""
        return (*self._run.own_warnings, *self._years_unplayed())

    @property
    def beliefs(self) -> pd.DataFrame:
        return self._run.beliefs

    @cached_property
    def owners(self) -> pd.DataFrame:
        rows = [
            (*who(self._game, row), *at_end, self._honest.utilities[row])
            for row, at_end in enumerate(self._record.owners)
        ]
        return with_public_facts(typed(rows, _OWNER_COLUMNS | {"strategy": "str"}), self._game)

    @cached_property
    def moves(self) -> pd.DataFrame:
        names, record = self._game.population.names, self._record
        is_cycle = self.outcome == "cycle"
        rows = [
            (names[move.row], *move, is_cycle and move.iteration >= record.settled_from)
            for move in record.moves
        ]
        return typed(rows, _MOVE_COLUMNS)

    def to_dict(self) -> dict[str, Any]:
        tables = {name: records(self.table(name)) for name in ("owners", "curve", "moves")}
        facts = self.headline() | scenario_facts(self.scenario)
        return self._document(**facts, warnings=list(self.warnings), **tables)

    def options(self) -> dict[str, Any]:
        options = {"mechanism": self.mechanism, "seed": self.seed, "rule": self.rule}
        rate = {"learning_rate": self.learning_rate} if self.learning_rate else {}
        return options | {"iterations": self._most_iterations} | rate

    def headline(self) -> dict[str, Any]:
        return {
            "mechanism": self.mechanism,
            "seed": self.seed,
            "rule": self.rule,
            "size": self.scenario.size,
            "used_chance": self.used_chance,
            "fresh_luck": self.fresh_luck,
            "tried_bids": self._game.questions.bid,
            "outcome": self.outcome,
            "iterations": self.iterations,
            "cycle_length": self.cycle_length,
            "learning_rate": self.learning_rate,
            "total_regret": self.total_regret,
            "truthful_share": self.truthful_share,
            "cc_utility": self.cc_utility,
            "coverage": self.coverage,
            "owner_utility": self.owner_utility,
            "truthful_cc_utility": self._honest.cc_utility,
            "truthful_coverage": self._honest.coverage,
            "truthful_owner_utility": float(self._honest.utilities.sum()),
        }
