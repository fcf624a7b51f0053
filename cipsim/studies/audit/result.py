"""The result of an audit. Its tables, and the story of its best lie, are made when first read."""

from collections import Counter
from collections.abc import Iterable, Iterator, Mapping
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from cipsim.findings import Findings, records
from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.options import name_of
from cipsim.negotiation.result import Result
from cipsim.negotiation.tables import asset_columns, scenario_facts, typed
from cipsim.studies.audit.coalitions import JointLie, Operators, Pairs
from cipsim.studies.audit.game import Game, OfferTurn, Playthrough
from cipsim.studies.audit.hindsight import BestLie, Hindsight, estimated_total
from cipsim.studies.audit.interim import Interim
from cipsim.studies.audit.luck import expected_gain
from cipsim.studies.audit.tree import Tree
from cipsim.studies.estimates import UNDEFINED, Interval, mean_interval
from cipsim.theory.parameters import OwnerType

WHO = {"name": "str", "true_vulnerability": "int64", "true_criticality": "int64"}
_PUBLIC_FACTS = (
    "recorded_vulnerability",
    "recorded_criticality",
    "scale",
    "exposure",
    "required",
    "operator",
)
_EFFECTS = {
    **dict.fromkeys(("cc_utility_change", "coverage_change", "others_utility_change"), "float64"),
    "lose_protection": "Int64",
}
_POSE = {"lie_vulnerability": "Int64", "lie_criticality": "Int64", "lie_bid_factor": "float64"}
_OWNERS = {
    **WHO,
    "behaviour": "str",
    **dict.fromkeys(("scenario_utility", "utility", "regret"), "float64"),
    "best_lie": "string",
    "lie_utility": "float64",
    **_POSE,
    **_EFFECTS,
}
_STORY = {
    "run": "str",
    **dict.fromkeys(("round", "level"), "int64"),
    **dict.fromkeys(("resources", "utility"), "float64"),
    **dict.fromkeys(("meant", "picked"), "bool"),
    "payment": "float64",
}
_STORY_EFFECTS = {
    "name": "str",
    "row": "int64",
    "is_liar": "bool",
    **dict.fromkeys(("truthful_resources", "lie_resources"), "float64"),
    **dict.fromkeys(("truthful_utility", "lie_utility"), "float64"),
    **dict.fromkeys(("truthful_protected", "lie_protected"), "bool"),
}
_INTERIM = {
    **WHO,
    "row": "int64",
    "lie": "string",
    **dict.fromkeys(("gain", "gain_low", "gain_high"), "float64"),
    **dict.fromkeys(("hindsight", "hindsight_low", "hindsight_high"), "float64"),
}
_PAIRS = {
    **dict.fromkeys(("first", "second"), "str"),
    **dict.fromkeys(("first_row", "second_row"), "int64"),
    **dict.fromkeys(("gain", "first_gain", "second_gain"), "float64"),
    **dict.fromkeys(("first_lie", "second_lie"), "str"),
    **dict.fromkeys(("cc_utility_change", "coverage_change"), "float64"),
}
OPERATORS = {
    "name": "str",
    "size": "int64",
    **dict.fromkeys(("utility", "gain"), "float64"),
    "exact": "bool",
    "liars": "int64",
    "commonest_lie": "string",
    **_EFFECTS,
}
OPERATOR_LIES = {"operator": "str", **WHO, "row": "int64", **_POSE}


def who(game: Game, row: int) -> tuple[str, int, int]:
    return game.population.names[row], *game.true_type(row)


def with_public_facts(owners: pd.DataFrame, game: Game) -> pd.DataFrame:
    """Adds what is on record of each owner, and whether its type is only this seed's draw."""
    population = game.population
    given = asset_columns(population.inventory)
    is_drawn = np.logical_or(*population.is_drawn)
    facts = {name: given[name] for name in _PUBLIC_FACTS if name in given}
    return owners.assign(row=range(len(owners)), type_drawn=is_drawn, **facts)


class Audit(Findings):
    kind = "audit"
    table_names = (
        "owners",
        "story",
        "story_effects",
        "interim",
        "pairs",
        "operators",
        "operator_lies",
        "beliefs",
    )

    def __init__(
        self,
        game: Game,
        run: Result,
        *,
        options: Mapping[str, Any],
        hindsight: Hindsight,
        interim: Interim | None,
        pairs: Pairs | None,
        operators: Operators | None,
    ) -> None:
        self._game, self._run, self._options, self._pairs = game, run, options, pairs
        self._verdicts = dict(sorted(hindsight.verdicts.items()))
        self._interim = interim if interim and interim.lies else None
        self._joint_lies = operators.lies if operators else []
        self.scenario, self.mechanism, self.seed = game.scenario, run.mechanism, run.seed
        self.deviations, self.used_chance = hindsight.deviations, game.tally.used_chance
        self.replays = game.tally.replays  # before the story adds its own
        self.audited = len(self._verdicts)
        self.sampled = self.audited < self.scenario.size
        self.gainers = sum(verdict.regret > 0 for verdict in self._verdicts.values())

    @property
    def total_regret(self) -> float:
        """The sum of the owners' regrets, with hindsight; an estimate if `sampled`."""
        return self._total.mean or 0.0

    @cached_property
    def expected_gain(self) -> Interval:
        """Of the owners in `interim`. Each lies alone."""
        if not self._interim:
            return UNDEFINED
        return expected_gain([one.gains for one in self._interim.lies.values()])

    @property
    def warnings(self) -> tuple[str, ...]:
        return (*self._run.own_warnings, *self._years_unplayed())

    @property
    def beliefs(self) -> pd.DataFrame:
        return self._run.beliefs

    @cached_property
    def owners(self) -> pd.DataFrame:
        def cells(row: int, behaviour: type, in_run: float) -> tuple[Any, ...]:
            unaudited = in_run if behaviour is Truthful else None, None, None
            utility, regret, lie = self._verdicts.get(row, unaudited)
            judged = name_of(behaviour), in_run, utility, regret
            return *who(self._game, row), *judged, *_lie_cells(lie)

        rows, utilities = range(self.scenario.size), self._run.outcome.utilities.tolist()
        owners = self._typed(map(cells, rows, self._run.behaviours, utilities), _OWNERS)
        return with_public_facts(owners, self._game)

    @cached_property
    def story(self) -> pd.DataFrame:
        """Each contract that the owner with most regret was shown, when truthful and when lying."""
        own = self._game.true_type(self._liar)
        rows = [
            (run, *cells)
            for run, played in self._story_runs.items()
            for turn in played.turns([self._liar])
            if isinstance(turn, OfferTurn)
            for cells in _contract_cells(turn, own)
        ]
        table = typed(rows, _STORY)
        return table.drop(columns="level") if self.scenario.grant else table

    @cached_property
    def story_effects(self) -> pd.DataFrame:
        """What every owner got in each of those two runs."""
        if not self._story_runs:
            return typed([], _STORY_EFFECTS)
        rows = range(self.scenario.size)
        columns = [
            getattr(played.outcome, measure).tolist()
            for measure in ("resources", "utilities", "protected")
            for played in self._story_runs.values()
        ]
        names, is_liar = self._game.population.names, [row == self._liar for row in rows]
        return typed(zip(names, rows, is_liar, *columns, strict=True), _STORY_EFFECTS)

    @cached_property
    def interim(self) -> pd.DataFrame:
        rows = [
            (
                *who(self._game, row),
                row,
                lie.pose and lie.pose.describe(self._game.true_type(row)),
                *expected_gain([lie.gains]),
                *mean_interval(lie.regrets),
            )
            for row, lie in sorted(self._interim.lies.items() if self._interim else ())
        ]
        return typed(rows, _INTERIM)

    @cached_property
    def pairs(self) -> pd.DataFrame:
        names, found = self._game.population.names, self._pairs.collusions if self._pairs else []
        return self._typed(
            [(names[one.first_row], names[one.second_row], *one) for one in found], _PAIRS
        )

    @cached_property
    def operators(self) -> pd.DataFrame:
        return self._typed(
            [_operator_cells(self._game, one) for one in self._joint_lies], OPERATORS
        )

    @cached_property
    def operator_lies(self) -> pd.DataFrame:
        rows = [
            (one.coalition.name, *who(self._game, row), row, *pose.acts_as, pose.bid_factor)
            for one in self._joint_lies
            for row, pose in one.poses.items()
        ]
        return typed(rows, OPERATOR_LIES)

    def facts(self) -> dict[str, Any]:
        return self._document(
            **self.headline(),
            story=self._story_summary(),
            interim=self._interim_summary(),
            pairs=self._pairs_summary(),
            operators=records(self.operators),
            **scenario_facts(self.scenario),
            warnings=list(self.warnings),
        )

    def to_dict(self) -> dict[str, Any]:
        return self.facts() | {"owners": records(self.owners)}

    def options(self) -> dict[str, Any]:
        always = {"mechanism": self.mechanism, "seed": self.seed, "deviations": self.deviations}
        return {**always, **self._options}

    def headline(self) -> dict[str, Any]:
        outcome = self._run.outcome
        return {
            "mechanism": self.mechanism,
            "seed": self.seed,
            "deviations": self.deviations,
            "size": self.scenario.size,
            "used_chance": self.used_chance,
            "tried_bids": self._game.questions.bid,
            "expected_gain": self.expected_gain.mean,
            "expected_gain_low": self.expected_gain.low,
            "expected_gain_high": self.expected_gain.high,
            "audited": self.audited,
            "sampled": self.sampled,
            "gainers": self.gainers,
            "total_regret": self.total_regret,
            "total_regret_low": self._total.low,
            "total_regret_high": self._total.high,
            **({} if self.scenario.grant else {"cc_utility": outcome.cc_utility}),
            "coverage": outcome.coverage,
            "owner_utility": outcome.owner_utility,
            "replays": self.replays,
        }

    def _typed(self, rows: Iterable[tuple[Any, ...]], columns: Mapping[str, str]) -> pd.DataFrame:
        """A table with a lie's effects. A grant programme has no center's utility."""
        table = typed(rows, columns)
        return table.drop(columns="cc_utility_change") if self.scenario.grant else table

    @cached_property
    def _total(self) -> Interval:
        regrets = [verdict.regret for verdict in self._verdicts.values()]
        return estimated_total(regrets, self.scenario.size)

    @cached_property
    def _liar(self) -> int:
        return max(self._verdicts, key=lambda row: self._verdicts[row].regret)

    @cached_property
    def _story_runs(self) -> dict[str, Playthrough]:
        if not (lie := self._verdicts[self._liar].lie):
            return {}
        tree = Tree(self._game, [self._liar])
        return {"truthful": tree.replay(tree.honesty), "lie": tree.replay(lie.strategy)}

    def _story_summary(self) -> dict[str, Any] | None:
        row, effects = self._liar, self.story_effects
        if not (lie := self._verdicts[row].lie):
            return None
        losers = effects[effects["truthful_protected"] & ~effects["lie_protected"]]
        runs = {
            run: {
                **played.result.measures(),
                "utility": played.outcome.utilities.item(row),
                "level": played.outcome.levels.item(row) or None,
                "resources": played.outcome.resources.item(row),
                "payment": played.outcome.payments.item(row),
                "was_inspected": any(one.row == row for one in played.result.inspected),
                "has_refused": bool(played.result.has_refused[row]),
            }
            for run, played in self._story_runs.items()
        }
        return {
            "name": self._game.population.names[row],
            "row": row,
            "true_type": list(self._game.true_type(row)),
            "best_lie": lie.description,
            **runs,
            "lose_protection": losers["name"].tolist(),
        }

    def _interim_summary(self) -> dict[str, Any] | None:
        if not self._interim:
            return None
        lies = self._interim.lies.values()
        return {
            "draws": self._interim.draws.total,
            "choosing_draws": self._interim.draws.choosing,
            "redraws_others": self._interim.draws.redraws_others,
            "examined": len(lies),
            "total_gain": self.expected_gain._asdict(),
            "total_hindsight": mean_interval(sum(one.regrets for one in lies))._asdict(),
            "owners": records(self.interim),
        }

    def _pairs_summary(self) -> dict[str, Any] | None:
        if not self._pairs:
            return None
        return {
            "total": self._pairs.total,
            "tried": len(self._pairs.tried),
            "gaining": len(self.pairs),
            "pairs": records(self.pairs),
        }


def _contract_cells(turn: OfferTurn, own: OwnerType) -> Iterator[tuple[Any, ...]]:
    offer = turn.offer
    for level, amount in offer.menu.items():
        marks = level == offer.meant, level == turn.pick
        yield offer.round, level, amount, offer.utility(own, level), *marks, offer.payments[level]


def _lie_cells(lie: BestLie | None) -> tuple[Any, ...]:
    if lie is None:
        return (None,) * (2 + len(_POSE) + len(_EFFECTS))
    pose = lie.strategy.applications[0]
    posed = (*pose.acts_as, pose.bid_factor) if pose else (None, None, None)
    return lie.description, lie.utility, *posed, *lie.effects


def _operator_cells(game: Game, lie: JointLie) -> tuple[Any, ...]:
    name, rows = lie.coalition
    told = Counter(pose.describe(game.true_type(row)) for row, pose in lie.poses.items())
    commonest = max(told, key=told.__getitem__, default=None)
    found = lie.utility, lie.gain, lie.exact, len(lie.poses), commonest
    return name, len(rows), *found, *lie.effects
