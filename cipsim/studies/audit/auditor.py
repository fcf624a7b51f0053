"""An audit's stages: all are estimated first, and only then is any of them run."""

from cipsim import limits
from cipsim.arguments import Progress, one_of, whole_number
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.negotiation.scenario import Scenario
from cipsim.studies.audit.game import Game
from cipsim.studies.audit.hindsight import Hindsight
from cipsim.studies.audit.interim import Interim
from cipsim.studies.audit.pairs import Pairs
from cipsim.studies.audit.result import Audit
from cipsim.studies.audit.search import SEARCHES
from cipsim.studies.audit.workload import FEWEST_SAMPLED


def audit(
    scenario: Scenario,
    mechanism: str | type[Mechanism] = "contract",
    seed: int = 0,
    deviations: str = "mimic",
    *,
    interim: bool = False,
    pairs: bool = False,
    draws: int = 200,
    sample: int | None = None,
    progress: Progress | None = None,
) -> Audit:
    """Who gains by which lie, in the negotiation that `run` makes from the same arguments.

    `deviations` is "mimic", a lower bound, or "all", which is exact. `interim` adds what a lie
    earns over `draws` of the others' types, and `pairs` what two owners gain together. `sample`
    audits so many owners at random; without it, the work decides. `progress(done, total)` counts
    in estimated replays, and is first called before the search.
    """
    deviations = one_of("deviations", deviations, SEARCHES)
    draws = whole_number("draws", draws, 4, limits.INTERIM_DRAWS)
    if sample is not None:
        sample = whole_number("sample", sample, FEWEST_SAMPLED, limits.OWNERS)
    game = Game.drawn(scenario, mechanism, seed)
    if deviations == "all":
        game = game.with_states()
    baseline = game.repeatable_play()

    hindsight = Hindsight(game, baseline, deviations, sample)
    in_advance = Interim(game, baseline, draws, hindsight.verdicts) if interim else None
    together = Pairs(game, baseline, deviations) if pairs else None
    _work_through([stage for stage in (hindsight, in_advance, together) if stage], progress)
    verdicts = dict(sorted(hindsight.verdicts.items()))
    return Audit(game, baseline.snapshot(), deviations, sample, verdicts, in_advance, together)


def _work_through(stages: list[Hindsight | Interim | Pairs], progress: Progress | None) -> None:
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
