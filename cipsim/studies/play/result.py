"""The result of strategic play."""

from functools import cached_property
from typing import Any

import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.result import Result
from cipsim.negotiation.tables import scenario_facts, typed
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.result import WHO, who, with_public_facts
from cipsim.studies.play.course import Course, Iteration, Standing

_OWNER_COLUMNS = WHO | dict.fromkeys([*Standing._fields, "truthful_utility"], "float64")
_MOVE_COLUMNS = {
    "name": "str",
    "iteration": "int64",
    "row": "int64",
    "before": "str",
    "after": "str",
    "gain": "float64",
    "in_cycle": "bool",
}
_KNOWN_LUCK = (
    "The mechanism draws the same numbers from programme.rng in every negotiation, so owners play "
    "as if they knew their luck. Draw from programme.lots to have it drawn afresh."
)


class Play(Findings):
    """Its measures describe the end: the last point, the cycle's mean or the last quarter's."""

    kind = "play"
    table_names = ("owners", "curve", "moves", "beliefs")

    def __init__(
        self,
        game: Game,
        run: Result,
        rule: str,
        iterations: int,
        learning_rate: float | None,
        course: Course,
        fresh_luck: bool,
    ) -> None:
        self.fresh_luck = fresh_luck
        self.scenario, self.mechanism, self.seed = game.scenario, run.mechanism, game.seed
        self.rule, self.learning_rate, self.outcome = rule, learning_rate, course.outcome
        self._game, self._most_iterations, self._course = game, iterations, course
        self.curve = pd.DataFrame(course.curve, columns=list(Iteration._fields))
        end = self.curve.iloc[course.settled_from :]
        self.iterations = course.curve[-1].iteration
        self.cycle_length = len(end) if self.outcome == "cycle" else None
        self.total_regret = course.curve[-1].total_regret
        self.truthful_share = float(end["truthful_share"].mean())
        self.cc_utility = float(end["cc_utility"].mean())
        self.coverage = float(end["coverage"].mean())
        self.owner_utility = float(end["owner_utility"].mean())
        self._run, self._honest, self.used_chance = run, course.if_truthful, game.tally.used_chance

    @property
    def warnings(self) -> tuple[str, ...]:
        """Of the negotiation with the scenario's own behaviours, and of luck that owners know."""
        is_luck_known = self.used_chance and not self.fresh_luck
        luck = [_KNOWN_LUCK] if is_luck_known else []
        return (*self._run.own_warnings, *luck, *self._years_unplayed())

    @property
    def beliefs(self) -> pd.DataFrame:
        return self._run.beliefs

    @cached_property
    def owners(self) -> pd.DataFrame:
        rows = [
            (*who(self._game, row), *standing, self._honest.utilities[row])
            for row, standing in enumerate(self._course.standings)
        ]
        return with_public_facts(typed(rows, _OWNER_COLUMNS | {"strategy": "str"}), self._game)

    @cached_property
    def moves(self) -> pd.DataFrame:
        names, course = self._game.population.names, self._course
        is_cycle = self.outcome == "cycle"
        rows = [
            (names[move.row], *move, is_cycle and move.iteration >= course.settled_from)
            for move in course.moves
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
