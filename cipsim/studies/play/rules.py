"""Choosing a rule of play, and checking that its work can be done."""

from cipsim import limits
from cipsim.arguments import Progress, is_real_number, one_of, whole_number
from cipsim.errors import InputError, shown
from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit import workload
from cipsim.studies.audit.game import Game, Playthrough
from cipsim.studies.play.best_response import CHOOSING_DRAWS, LUCK_DRAWS, best_response
from cipsim.studies.play.hedge import default_rate, hedge
from cipsim.studies.play.result import Play

_ITERATIONS = {"best-response": 50, "hedge": 200}
_USUAL_PASSES = 8  # over the owners, before best responses settle
_HIGHEST_RATE = 1e6


def play(
    scenario: Scenario,
    mechanism: str | type[Mechanism] | None = None,
    seed: int = 0,
    rule: str = "best-response",
    *,
    iterations: int | None = None,
    learning_rate: float | None = None,
    progress: Progress | None = None,
) -> Play:
    """Let the owners that `run` draws from the same arguments choose how to lie, if at all.

    "best-response" ends in an equilibrium or a cycle, or after `iterations` (50). "hedge" learns
    over `iterations` negotiations (200). `progress(done, total)` counts iterations.
    """
    rule = one_of("rule", rule, _ITERATIONS)
    given = _ITERATIONS[rule] if iterations is None else iterations
    total = whole_number("iterations", given, 1, limits.PLAY_ITERATIONS)
    _check_rate(learning_rate, rule)
    game = Game.drawn(scenario, mechanism, seed)
    if scenario.grant:
        raise InputError(
            "grant: play has no meaning for a grant programme. Use `cipsim audit`, which tries "
            "false bids."
        )
    baseline = _affordable_start(game, rule, total)
    game.require_repeats(baseline)
    uses_chance = game.tally.used_chance

    def report(done: int) -> None:
        if progress:
            progress(done, total)

    report(0)
    if rule == "hedge":
        learning_rate = float(learning_rate or default_rate(game, total))
        record = hedge(game, uses_chance, total, learning_rate, report)
    else:
        record = best_response(game, uses_chance, total, report)
    return Play(
        game, baseline.result, record, rule=rule, iterations=total, learning_rate=learning_rate
    )


def _check_rate(rate: object, rule: str) -> None:
    if rate is None:
        return
    if rule != "hedge":
        raise InputError("learning_rate: only the rule hedge has one. Remove it, or use that rule.")
    if not (is_real_number(rate) and 0 < rate <= _HIGHEST_RATE):
        raise InputError(
            f"learning_rate: {shown(rate)} is not allowed. "
            f"Give a number above 0 and up to {_HIGHEST_RATE:,.0f}, such as 0.5."
        )


def _affordable_start(game: Game, rule: str, iterations: int) -> Playthrough:
    """The first negotiation, if the whole play seems to fit the limit on work."""
    size, types = game.scenario.size, len(game.scenario.parameters.types)
    passes = iterations if rule == "hedge" else min(2 * iterations + 1, _USUAL_PASSES)

    def require(one_pass: workload.Load) -> None:
        if not (load := one_pass.times(passes)).fits:
            raise InputError(
                f"rule: {rule} among {size:,} owners {load} Use fewer assets or "
                "--iterations, or `cipsim audit`, which samples them."
            )

    require(workload.Load(1, size * types * workload.POSE_WORK))
    baseline = game.play()
    replay, each = workload.Load(1, baseline.work), workload.mimicry_load(game, baseline)
    if rule != "hedge" and game.tally.used_chance:
        # Each owner scores one mimicry, and its switch is played on every draw.
        each = each.times(CHOOSING_DRAWS).plus(replay.times(2 * LUCK_DRAWS - CHOOSING_DRAWS))
    # Even where no lie pays, each owner that starts as a liar switches once, which takes a replay.
    liars = sum(type(one) is not Truthful for one in game.population.behaviours)
    switches = 0 if rule == "hedge" else liars / passes
    require(each.times(size).plus(replay.times(1 + switches)))
    return baseline
