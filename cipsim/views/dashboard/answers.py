"""The answer to each thing that a page asks."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from cipsim.negotiation.scenario import Scenario
from cipsim.views import figures
from cipsim.views.dashboard import download, lies, panels
from cipsim.views.dashboard.choices import Choices, changed, controls, small_enough, uploaded
from cipsim.views.dashboard.replays import ChosenLie, Replay, at_step, finished
from cipsim.views.figures import style
from cipsim.views.figures.export import to_svg
from cipsim.views.wording import printable

FIGURES = {
    "allocation": (figures.allocation, "The allocation beside equal allocation"),
    "map": (figures.funding_map, "Who is funded, on a map"),
    "incentives": (figures.incentives, "Each type's utility from each contract"),
    "negotiation": (figures.negotiation, "Menus, answers and utilities over time"),
}


@dataclass(frozen=True)
class Dashboard:
    """What the command line gave. A page starts from it."""

    scenario: Scenario
    title: str
    mechanism: str = "contract"
    seed: int = 0

    def __post_init__(self) -> None:
        finished(Replay(small_enough(self.scenario), self.mechanism, self.seed))

    def view(self, choices: Choices) -> dict[str, Any]:
        base, (replay, row) = self._base(choices), self._replay(choices)
        now, final = at_step(replay, choices.step), finished(replay)
        has_map = replay.scenario.inventory.coordinates is not None
        return {
            "title": printable(choices.upload.name if choices.upload else self.title),
            "notes": [printable(note) for note in (*base.notes, *base.warnings)],
            "controls": controls(base, replay.scenario, replay.mechanism, replay.seed),
            "warnings": [printable(warning) for warning in final.warnings],
            "rule": printable(final.explanation.rule),
            "figures": [name for name in FIGURES if has_map or name != "map"],
            "timeline": panels.timeline(now, final),
            "measures": panels.measures(now),
            "owner": row,
            "acts_as": replay.lie and replay.lie.acts_as,
            "lie": lies.lie_panel(replay, row),
            **panels.owners(now, choices.search, row),
            "command": download.command(replay),
        }

    def figure(self, choices: Choices, name: str) -> dict[str, Any]:
        return {"svg": _svg(self._replay(choices)[0], choices.step, name, choices.narrow)}

    def best_lie(self, choices: Choices) -> dict[str, Any]:
        return lies.best_lie(*self._replay(choices))

    def download(self, choices: Choices) -> dict[str, Any]:
        text = download.scenario_text(self._replay(choices)[0])
        return {"name": download.FILE_NAME, "text": text}

    def _base(self, choices: Choices) -> Scenario:
        return uploaded(choices.upload) if choices.upload else self.scenario

    def _replay(self, choices: Choices) -> tuple[Replay, int]:
        """With the row in focus. If a smaller size has removed that owner, its lie goes too."""
        mechanism = choices.mechanism or self.mechanism
        scenario = changed(self._base(choices), choices.changes, mechanism)
        row = choices.owner if choices.owner < scenario.size else 0
        seed = self.seed if choices.seed is None else choices.seed
        replay = Replay(scenario, mechanism, seed)
        if choices.acts_as and row == choices.owner:
            replay = lies.with_lie(replay, ChosenLie(row, choices.acts_as))
        return replay, row


@lru_cache(maxsize=64)
def _svg(replay: Replay, step: int | None, name: str, is_narrow: bool) -> str:
    draw, description = FIGURES[name]
    size = style.NARROW_WIDTH if is_narrow else None
    return to_svg(draw(at_step(replay, step), size=size), description)
