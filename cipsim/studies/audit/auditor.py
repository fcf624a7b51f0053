"""An audit's stages: all are estimated first, and only then is any of them run."""

from collections.abc import Iterator, Sequence
from typing import Protocol

from cipsim import limits
from cipsim.arguments import Progress, one_of, whole_number
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit.coalitions import Operators, Pairs, coalition_of, operators_of
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.hindsight import Hindsight
from cipsim.studies.audit.interim import Interim
from cipsim.studies.audit.result import Audit
from cipsim.studies.audit.search import SEARCHES
from cipsim.studies.audit.workload import FEWEST_SAMPLED, Load


class _Stage(Protocol):
    load: Load

    def steps(self) -> Iterator[float]:
        """Do the work, and yield the share done now and then."""


def audit(
    scenario: Scenario,
    mechanism: str | type[Mechanism] | None = None,
    seed: int = 0,
    deviations: str = "mimic",
    *,
    interim: bool | None = None,
    pairs: bool = False,
    operators: bool = False,
    coalition: Sequence[str] = (),
    draws: int | None = None,
    sample: int | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Who gains by which lie, in the negotiation that `run` makes from the same arguments.

    `deviations` is "mimic", a lower bound, or "all", which is exact but for its grid of bids.
    `interim` adds what a lie earns over `draws` (200) of the others' types and of all luck; unless
    it is False, a mechanism that uses chance is judged over its luck anyway. `pairs`, `operators`
    and a `coalition` of names add what those gain together. `sample` audits so many owners at
    random; without it, the work decides. `progress(done, total)` counts in estimated replays, and
    is first called before the search.
    """
    deviations = one_of("deviations", deviations, SEARCHES)
    if draws is not None:
        draws = whole_number("draws", draws, 4, limits.INTERIM_DRAWS)
    if sample is not None:
        sample = whole_number("sample", sample, FEWEST_SAMPLED, limits.OWNERS)
    game = Game.drawn(scenario, mechanism, seed)
    if deviations == "all":
        game = game.with_states()
    coalitions = operators_of(game.population) if operators else []
    if coalition:
        coalitions.append(coalition_of(game.population, coalition))
    baseline = game.play()

    together = Pairs(game, baseline, deviations) if pairs else None
    jointly = Operators(game, baseline, coalitions) if coalitions else None
    hindsight, in_advance = Hindsight(game, baseline, deviations, sample), None
    if interim or (interim is None and game.tally.used_chance):
        in_advance = Interim(game, baseline, draws, hindsight.verdicts, is_asked=bool(interim))
    game.require_repeats(baseline)
    _work_through([one for one in (hindsight, in_advance, together, jointly) if one], progress)

    asked = {
        "interim": None if interim is False and not game.tally.used_chance else interim,
        "draws": in_advance and (in_advance.draws.total if interim else draws),
        "pairs": bool(pairs) or None,
        "operators": bool(operators) or None,
        "coalition": list(coalition or ()) or None,
        "sample": sample,
    }
    options = {name: value for name, value in asked.items() if value is not None}
    return Audit(
        game,
        baseline.result,
        options=options,
        hindsight=hindsight,
        interim=in_advance,
        pairs=together,
        operators=jointly,
    )


def _work_through(stages: Sequence[_Stage], progress: Progress | None) -> None:
    report = progress or (lambda done, total: None)
    sizes = [max(1, round(stage.load.replays)) for stage in stages]
    done, total = 0, sum(sizes)
    report(done, total)
    for stage, size in zip(stages, sizes, strict=True):
        reported = 0
        for share in stage.steps():
            if int(share * size) > reported:
                reported = int(share * size)
                report(done + reported, total)
        done += size
    report(total, total)
