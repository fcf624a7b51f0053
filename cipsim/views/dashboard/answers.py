"""The answer to each thing that a page asks."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache
from typing import Any

from matplotlib.figure import Figure

from cipsim.negotiation.result import Result
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit.poses import Pose
from cipsim.theory.parameters import OwnerType
from cipsim.views import figures
from cipsim.views.dashboard import download, lies, panels
from cipsim.views.dashboard.cancelling import checkpoint
from cipsim.views.dashboard.choices import NO_MECHANISM, PageChoices, small_enough, uploaded
from cipsim.views.dashboard.controls import changed, controls
from cipsim.views.dashboard.replays import ChosenLie, Replay, at_step, finished
from cipsim.views.figures import style
from cipsim.views.figures.export import to_svg
from cipsim.views.wording import printable

FIGURES: dict[str, tuple[Callable[..., Figure], str]] = {
    "allocation": (figures.allocation, "The allocation beside equal allocation"),
    "cost_shares": (figures.cost_shares, "Who pays for each funded project"),
    "incentives": (figures.incentives, "Each type's utility from this asset's contracts"),
    "beta_estimates": (figures.beta_estimates, "What the bids taught the center about β"),
    "map": (figures.funding_map, "Who is funded, on a map"),
    "negotiation": (figures.negotiation, "Menus, answers and utilities over time"),
}


@dataclass(frozen=True)
class Dashboard:
    """What the command line gave. A page starts from it."""

    scenario: Scenario
    title: str
    mechanism: str | None = None
    seed: int = 0

    def __post_init__(self) -> None:
        small_enough(self.scenario)
        finished(self._replay(PageChoices())[0])

    def view(self, choices: PageChoices) -> dict[str, Any]:
        base = self._start(choices).scenario
        replay, row = self._replay(choices)
        now, final = at_step(replay, choices.step), finished(replay)
        checkpoint()
        beside = None
        if choices.beside != NO_MECHANISM:
            beside = finished(replay._replace(mechanism=choices.beside))
        measures = panels.measures(now, beside)
        checkpoint()
        shown = controls(
            base, replay.scenario, replay.mechanism, beside=choices.beside, seed=replay.seed
        )
        return {
            "title": printable(choices.upload.name if choices.upload else self.title),
            "notes": [printable(note) for note in base.notes],
            "controls": {name: control._asdict() for name, control in shown.items()},
            "warnings": list(map(printable, dict.fromkeys([*base.warnings, *final.warnings]))),
            "rule": printable(final.explanation.rule),
            "figures": _figures_of(final),
            "timeline": panels.timeline(now, final),
            "measures": measures,
            "prices": printable(panels.prices(now, beside)),
            "owner": row,
            "acts_as": replay.lie and replay.lie.pose.acts_as,
            "pose": lies.pose(replay, row),
            **panels.owners(now, choices.search, row),
            "command": download.command(replay),
        }

    def figure(self, choices: PageChoices, name: str) -> dict[str, Any]:
        replay, row = self._replay(choices)
        about = row if name == "incentives" else None
        return {"svg": _svg(replay, choices.step, name, about, choices.narrow)}

    def verdict(self, choices: PageChoices) -> dict[str, Any]:
        return lies.verdict(*self._replay(choices))

    def best_lie(self, choices: PageChoices) -> dict[str, Any]:
        return lies.best_lie(*self._replay(choices))

    def download(self, choices: PageChoices) -> dict[str, Any]:
        return download.scenario_file(self._replay(choices)[0])._asdict()

    def _start(self, choices: PageChoices) -> Replay:
        """Before any control is moved. A file that is opened brings its own mechanism and seed."""
        if not choices.upload:
            mechanism = self.mechanism or self.scenario.spec.default_mechanism
            return Replay(self.scenario, mechanism, self.seed)
        scenario, own_seed = uploaded(choices.upload), download.seed_in(choices.upload.text)
        seed = self.seed if own_seed is None else own_seed
        return Replay(scenario, scenario.spec.default_mechanism, seed)

    def _replay(self, choices: PageChoices) -> tuple[Replay, int]:
        """With the row in focus. If a smaller size has removed that owner, its lie goes too."""
        start = self._start(choices)
        mechanism = choices.mechanism or start.mechanism
        scenario = changed(start.scenario, choices.changes, mechanism)
        row = choices.owner if choices.owner < scenario.size else 0
        replay = Replay(scenario, mechanism, start.seed if choices.seed is None else choices.seed)
        if choices.acts_as and row == choices.owner:
            factor = choices.bid_factor if scenario.mechanism(mechanism).reads_bids else 1.0
            pose = Pose(OwnerType(*choices.acts_as), factor)
            replay = lies.with_lie(replay, ChosenLie(row, pose))
        return replay, row


def _figures_of(result: Result) -> list[str]:
    names = ["allocation", "incentives", "negotiation"]
    if result.scenario.grant:
        names = ["cost_shares"]
    elif result.bids is not None:  # an offer made to a bid is not meant for other types
        names.remove("incentives")
        if not result.table("beta_estimates").empty:
            names.append("beta_estimates")
    return names if result.scenario.inventory.coordinates is None else [*names, "map"]


@lru_cache(maxsize=64)
def _svg(replay: Replay, step: int | None, name: str, row: int | None, is_narrow: bool) -> str:
    draw, description = FIGURES[name]
    about = {} if row is None else {"row": row}
    figure = draw(at_step(replay, step), size=style.NARROW_WIDTH if is_narrow else None, **about)
    checkpoint()
    return to_svg(figure, description)
