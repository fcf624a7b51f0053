"""Choosing a rule of play, and checking that its work can be done."""

from cipsim import limits
from cipsim.arguments import Progress, one_of, whole_number
from cipsim.errors import InputError, shown
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game
from cipsim.studies.play.best_response import best_response
from cipsim.studies.play.hedge import default_rate, hedge
from cipsim.studies.play.result import Play

_ITERATIONS = {"best-response": 50, "hedge": 200}
_USUAL_PASSES = 8  # over the owners, before best responses settle
_HIGHEST_RATE = 1e6


def play(
    scenario: Scenario,
    mechanism: str | type[Mechanism] = "contract",
    seed: int = 0,
    rule: str = "best-response",
    *,
    iterations: int | None = None,
    learning_rate: float | None = None,
    progress: Progress | None = None,
) -> Play:
    """Let the owners that `run` draws from the same arguments choose which type to act as.

    "best-response" ends in an equilibrium or a cycle, or after `iterations` (50). "hedge" learns
    over `iterations` negotiations (200). `progress(done, total)` counts iterations.
    """
    rule = one_of("rule", rule, _ITERATIONS)
    given = _ITERATIONS[rule] if iterations is None else iterations
    total = whole_number("iterations", given, 1, limits.PLAY_ITERATIONS)
    _check_rate(learning_rate, rule)
    game = Game.drawn(scenario, mechanism, seed)
    _check_work(game, rule, total)

    def report(done: int) -> None:
        if progress:
            progress(done, total)

    report(0)
    if rule == "hedge":
        learning_rate = float(learning_rate or default_rate(game, total))
        record = hedge(game, total, learning_rate, report)
    else:
        record = best_response(game, total, report)
    return Play(game, rule, total, learning_rate, record)


def _check_rate(rate: object, rule: str) -> None:
    if rate is None:
        return
    if rule != "hedge":
        raise InputError("learning_rate: only the rule hedge has one. Remove it, or use that rule.")
    if rate is True or not (isinstance(rate, int | float) and 0 < rate <= _HIGHEST_RATE):
        raise InputError(
            f"learning_rate: {shown(rate)} is not allowed. "
            f"Give a number above 0 and up to {_HIGHEST_RATE:,.0f}, such as 0.5."
        )


def _check_work(game: Game, rule: str, iterations: int) -> None:
    baseline = game.repeatable_play()
    each = workload.mimicry_load(game, baseline).times(game.scenario.size)
    passes = iterations if rule == "hedge" else min(2 * iterations + 1, _USUAL_PASSES)
    load = workload.Load(each.replays + 1, each.work + baseline.work).times(passes)
    if not load.fits:
        raise InputError(
            f"rule: {rule} among {game.scenario.size:,} owners {workload.beyond_limit(load)} "
            "Use fewer infrastructures or --iterations, or `cipsim audit`, which takes any size."
        )
