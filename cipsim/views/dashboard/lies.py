"""The panel on one owner's lie. The audit judges it; here are only the words."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

from cipsim.negotiation.behaviours import Truthful
from cipsim.negotiation.grants.wording import money
from cipsim.negotiation.options import name_of
from cipsim.negotiation.result import Result
from cipsim.plural import counted
from cipsim.scenario.axes import AXES
from cipsim.studies.audit import one_owner
from cipsim.studies.audit.one_owner import BesideHonesty, OwnerOutcome
from cipsim.studies.audit.poses import Pose
from cipsim.studies.estimates import Interval
from cipsim.views.dashboard.cancelling import checkpoint
from cipsim.views.dashboard.replays import ChosenLie, Replay, finished
from cipsim.views.sources import Levels
from cipsim.views.wording import number, percent, printable, span

_Cells = dict[str, Callable[[OwnerOutcome], str]]
_CONTRACTS: _Cells = {
    "Resources": lambda one: number(one.resources),
    "Its utility": lambda one: number(one.utility),
    "It pays": lambda one: number(one.payment),
    "Center's utility": lambda one: number(one.cc_utility),
    "Coverage": lambda one: percent(one.coverage),
}
_GRANTS: _Cells = {
    "Grant": lambda one: money(one.resources - one.payment),
    "Its utility": lambda one: number(one.utility),
    "Its share": lambda one: percent(one.payment / one.resources if one.resources else None),
    "Coverage": lambda one: percent(one.coverage),
}


def with_lie(replay: Replay, lie: ChosenLie) -> Replay:
    """A truthful owner who poses as itself is left as it is."""
    game = replay.game()
    is_truthful = type(game.population.behaviours[lie.row]) is Truthful
    changes_nothing = is_truthful and lie.pose == Pose(game.true_type(lie.row))
    return replay if changes_nothing else replay._replace(lie=lie)


def best_lie(replay: Replay, row: int) -> dict[str, Any]:
    game = replay._replace(lie=None).game()
    if pose := one_owner.best_lie(game, row, checkpoint):
        return {"acts_as": pose.acts_as, "bid_factor": pose.bid_factor}
    on_average = " on average" if game.tally.used_chance else ""
    or_bid = ", or with a false bid," if game.questions.bid else ""
    why = f"posing as another type{or_bid} gains nothing"
    return {"sentence": f"No lie pays{on_average} in this negotiation: {why}."}


def pose(replay: Replay, row: int) -> dict[str, Any]:
    """Where the sliders stand: at what the owner claims, whoever chose that."""
    shown, parameters = finished(replay), replay.scenario.parameters
    claim, names = shown.claims[row], Levels(shown)
    acts_as = parameters.types[claim if claim >= 0 else shown.population.true_types[row]]
    bid = None
    if shown.bids is not None:
        honest = shown.population.preferences_of(row).bid(acts_as)
        stated = shown.bids.item(row) if claim >= 0 else honest
        words = percent(stated) if replay.scenario.grant else f"{number(stated)} a unit"
        bid = {"factor": round(stated / honest, 6), "text": f"× {stated / honest:.3g}: {words}"}
    return {
        "acts_as": acts_as,
        "bid": bid,
        "levels": [
            [printable(names.name(level + 1, axis)) for level in range(count)]
            for axis, count in zip(AXES, parameters.levels, strict=True)
        ],
    }


@lru_cache(maxsize=64)
def verdict(replay: Replay, row: int) -> dict[str, Any]:
    """What the owner does, beside what honesty would have brought it."""
    game, own = replay.game(), type(replay.scenario.draw(replay.seed).behaviours[row])
    both = BesideHonesty(game, row)
    columns = _GRANTS if replay.scenario.grant else _CONTRACTS

    def cells(title: str, outcome: OwnerOutcome) -> list[str]:
        return [title, *(word(outcome) for word in columns.values())]

    rows = [cells("Truthful", OwnerOutcome.of(both.truthful, row))]
    headers = ["At the end", *columns]
    panel = {"whose": _whose(replay, own), "basis": "", "headers": headers, "rows": rows}
    is_honest = own is Truthful
    if replay.lie:
        is_honest = replay.lie.pose == Pose(game.true_type(row))
    if is_honest:
        return panel | {"verdict": "truth", "sentence": "It tells the truth. Move a slider to lie."}
    title = "Lying" if replay.lie else f"As {printable(name_of(own))}"
    rows.append(cells(title, OwnerOutcome.of(both.as_it_plays, row)))
    if (means := both.on_average(checkpoint)) is None:
        return panel | _verdict(both, row)
    for this_draw in rows:
        this_draw[0] += ", this draw"
    rows.append(cells("Truthful, on average", means.truthful))
    rows.append(cells(f"{title}, on average", means.as_it_plays))
    basis = f"Means over the audit's {means.draws} draws of the center's luck."
    if replay.scenario.inspection:
        basis += f" It is caught in {means.as_it_plays.caught * means.draws:.0f}."
    return panel | {"basis": basis} | _verdict_on_average(means.gain)


def _whose(replay: Replay, own: type) -> str:
    if own is Truthful:
        return ""
    name = printable(name_of(own))
    if replay.lie:
        return f"The sliders have replaced its own behaviour, {name}. Undo brings that back."
    return f"The scenario gives it the behaviour {name}. Moving a slider replaces that."


def _verdict(both: BesideHonesty, row: int) -> dict[str, str]:
    lying, gain = both.as_it_plays.result, both.gain
    harm = _harm(lying, both.truthful.result, row)
    if gain > 0:
        return {
            "verdict": "paid",
            "sentence": f"The lie pays: the owner gains {number(gain)}.{harm}",
        }
    ending = f"loses {number(-gain)}" if gain else "gains nothing"
    if lying.is_caught[row]:
        ending = f"is caught, and {ending}"
    return {"verdict": "failed", "sentence": f"The lie fails: the owner {ending}.{harm}"}


def _harm(lying: Result, truthful: Result, row: int) -> str:
    changes = lying.outcome.protected.astype(int) - truthful.outcome.protected
    changes[row] = 0
    lose, gain = int((changes < 0).sum()), int((changes > 0).sum())
    but = f", and brings it to {gain:,}" if gain else ""
    return f" It costs {counted(lose, 'other owner')} protection{but}." if lose else ""


def _verdict_on_average(gain: Interval) -> dict[str, str]:
    mean, low, high = (end or 0.0 for end in gain)
    if low > 0:
        verdict, words = "paid", "the lie pays"
    elif high <= 0:
        verdict, words = "failed", "the lie fails"
    else:
        verdict, words = "close", "it is too close to call"
    change, ends = f"gains {number(mean)}", span(low, high)
    if mean < 0:
        change, ends = f"loses {number(-mean)}", span(-high, -low)
    sentence = f"On average {words}: the owner {change} (95% interval {ends})."
    return {"verdict": verdict, "sentence": sentence}
