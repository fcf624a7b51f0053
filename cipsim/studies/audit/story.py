"""One owner's best lie beside its honesty, each replayed in full."""

from typing import Any

import pandas as pd

from cipsim.negotiation.tables import typed
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.hindsight import Lie
from cipsim.studies.audit.tree import Tree

_OFFER_COLUMNS = {
    "run": "str",
    "round": "int64",
    "level": "int64",
    "resources": "float64",
    "utility": "float64",
    "meant": "bool",
    "picked": "bool",
}
_EFFECT_COLUMNS = {
    "name": "str",
    "row": "int64",
    "is_liar": "bool",
    "truthful_resources": "float64",
    "lie_resources": "float64",
    "truthful_utility": "float64",
    "lie_utility": "float64",
    "truthful_protected": "bool",
    "lie_protected": "bool",
}


class Story:
    def __init__(self, game: Game, row: int, lie: Lie) -> None:
        self._game, self._row, self._lie = game, row, lie
        tree = Tree(game, [row])
        self._replays = {"truthful": tree.replay(tree.honesty), "lie": tree.replay(lie.strategy)}

    def summary(self) -> dict[str, Any]:
        row, effects = self._row, effects_table(self)
        losers = effects[effects["truthful_protected"] & ~effects["lie_protected"]]
        runs = {
            run: {
                "utility": float(replay.standing.utilities[row]),
                "level": int(replay.standing.levels[row]) or None,
                "resources": float(replay.standing.resources[row]),
                **replay.snapshot().measures(),
            }
            for run, replay in self._replays.items()
        }
        return {
            "name": self._game.population.names[row],
            "row": row,
            "true_type": list(self._game.true_type(row)),
            "best_lie": self._lie.description,
            **runs,
            "lose_protection": losers["name"].tolist(),
        }

    def offers(self) -> list[tuple[Any, ...]]:
        own = self._game.true_type(self._row)
        return [
            (run, offer.round, j, amount, offer.utility(own, j), j == offer.meant, j == pick)
            for run, replay in self._replays.items()
            for _, _, offer, pick, _ in replay.turns[self._row]
            for j, amount in offer.menu.items()
        ]

    def effects(self) -> list[tuple[Any, ...]]:
        rows = range(self._game.scenario.size)
        columns = [
            getattr(replay.standing, measure).tolist()
            for measure in ("resources", "utilities", "protected")
            for replay in self._replays.values()
        ]
        is_liar = [row == self._row for row in rows]
        return list(zip(self._game.population.names, rows, is_liar, *columns, strict=True))


def offers_table(story: Story | None) -> pd.DataFrame:
    """Each contract that the owner was shown, in each of the two runs."""
    return typed(story.offers() if story else [], _OFFER_COLUMNS)


def effects_table(story: Story | None) -> pd.DataFrame:
    """What every owner got in each of the two runs."""
    return typed(story.effects() if story else [], _EFFECT_COLUMNS)
