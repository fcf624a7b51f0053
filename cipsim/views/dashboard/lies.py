"""Whether one owner's lie paid: the whole negotiation replayed with it and without it."""

from typing import Any

from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.result import Result
from cipsim.plural import counted
from cipsim.views.dashboard.replays import Lie, Replay, finished, started
from cipsim.views.wording import MISSING, level_name, number, percent, printable


def true_type(replay: Replay, row: int) -> tuple[int, int]:
    return replay.scenario.parameters.types[int(finished(replay).population.true_types[row])]


def with_lie(replay: Replay, lie: Lie) -> Replay:
    """A truthful owner who poses as itself is left as it is."""
    is_truthful = finished(replay).behaviours[lie.row] is Truthful
    changes_nothing = is_truthful and lie.acts_as == true_type(replay, lie.row)
    return replay if changes_nothing else replay._replace(lie=lie)


def best_lie(replay: Replay, row: int) -> tuple[int, int]:
    """The type that it pays most to pose as: the owner's own, if no lie pays."""
    best = true_type(replay, row)
    best_run = finished(replay._replace(lie=Lie(row, best)))
    for acts_as in replay.scenario.parameters.types:
        run = started(replay._replace(lie=Lie(row, acts_as))).result()
        if _gain(run, best_run, row) > 0:
            best, best_run = acts_as, run
    return best


def lie_panel(replay: Replay, row: int) -> dict[str, Any]:
    shown, own = finished(replay), true_type(replay, row)
    truthful = finished(with_lie(replay._replace(lie=None), Lie(row, own)))
    acts_as = replay.lie.acts_as if replay.lie else own
    lying = None if acts_as == own else shown
    keys, behaviour = replay.scenario.to_dict(), shown.infrastructures["behaviour"].iloc[row]
    if lying:
        verdict, sentence = _verdict(lying, truthful, row)
    elif replay.lie or behaviour == "truthful":
        verdict, sentence = "truth", "It tells the truth. Move a slider to make it lie."
    else:
        verdict, sentence = "truth", f"It plays {behaviour}. Move a slider to choose its lie."
    return {
        "name": printable(shown.population.names[row]),
        "true_type": own,
        "acts_as": acts_as,
        "levels": [
            [printable(level_name(keys, axis, level + 1)) for level in range(count)]
            for axis, count in zip(
                ("vulnerability", "criticality"), replay.scenario.parameters.levels, strict=True
            )
        ],
        "verdict": verdict,
        "sentence": sentence,
        "rows": [_row("Truthful", truthful, row), _row("Lying", lying, row)],
    }


def _gain(run: Result, other: Result, row: int) -> float:
    """0 within the tie tolerance."""
    gain = float(run.outcome.utilities[row] - other.outcome.utilities[row])
    most = max(run.outcome.resources[row], other.outcome.resources[row])
    parameters = run.scenario.parameters
    tie = parameters.tie_tolerance(parameters.types[run.population.true_types[row]], most)
    return gain if abs(gain) > tie else 0.0


def _verdict(lying: Result, truthful: Result, row: int) -> tuple[str, str]:
    gain = _gain(lying, truthful, row)
    harmed = truthful.outcome.protected & ~lying.outcome.protected
    harmed[row] = False
    harm = f" It costs {counted(int(harmed.sum()), 'other owner')} protection." * bool(harmed.any())
    if gain > 0:
        return "paid", f"The lie pays: the owner gains {number(gain)}.{harm}"
    if gain < 0:
        return "failed", f"The lie fails: the owner loses {number(-gain)}.{harm}"
    return "failed", f"The lie fails: the owner gains nothing.{harm}"


def _row(title: str, run: Result | None, row: int) -> list[str]:
    if run is None:
        return [title, *[MISSING] * 5]
    outcome, level = run.outcome, run.outcome.levels[row]
    return [
        title,
        f"level {level}" if level else run.infrastructures["status"].iloc[row],
        number(outcome.resources[row]),
        number(outcome.utilities[row]),
        number(run.cc_utility),
        percent(run.coverage),
    ]
