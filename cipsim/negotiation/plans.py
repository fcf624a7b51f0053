"""What a mechanism can put before owners. `rows` are the admitted; the rest are excluded.

A plan belongs to its mechanism, which may change it later. So it opens a Round, which has its own
copy of the plan's data, carries it out, and describes what happened.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from math import inf
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cipsim.arrays import Bools, Floats, Ints, frozen, significant
from cipsim.errors import InputError, shown
from cipsim.negotiation.inspections import Inspector
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.outcome import NO_CONTRACTS, Contracts
from cipsim.negotiation.owners import Owners
from cipsim.theory.menu import MenuDesign
from cipsim.theory.parameters import Parameters

if TYPE_CHECKING:
    import pandas as pd

CENTER_ROW = -1
_NO_ROWS = NO_CONTRACTS.rows


@dataclass(frozen=True)
class Explanation:
    """What a mechanism says of its plan. The callables are called late, and must pickle."""

    rule: str = ""  # how it shares the budget
    order: str | None = None  # in which it serves, unless that is the scenario's `exclusion`
    notes: tuple[str, ...] = ()  # warnings
    reasons: Callable[[], Sequence[str]] | None = None  # a sentence for each of the N rows
    # (N, k), equal in rows that only the order of ties sets apart. By default those of `priority`.
    tie_keys: Callable[[], Floats] | None = None
    # (N,) or (N, k), equal in rows that the center treated alike. By default, what each was offered.
    treatments: Callable[[], NDArray[Any]] | None = None
    lotteries: "Callable[[], pd.DataFrame] | None" = None
    least_menu: Mapping[int, float] | None = None  # the least amounts that incentives allow
    design: MenuDesign | None = None  # of a menu that was solved for the first rows of `queue`
    queue: Ints | None = None
    surprised: Ints | None = None  # rows whose pick no believed type explains


class RoundStart(NamedTuple):
    """What the protocol gives a round."""

    number: int
    is_last: bool
    still_in: Bools  # when it began
    parameters: Parameters
    budget: float
    scale: Floats


class Participants(NamedTuple):
    """Whom a round may ask. `consult(method, *arguments)` calls the mechanism's code."""

    owners: Owners
    inspector: Inspector
    review: Callable[[Any, Ints], bool]
    consult: Callable[..., Any]


class Events(NamedTuple):
    """Events of one step; each field is an array or one value for all."""

    rows: Ints
    event: Any
    level: Any = 0
    resources: Any = np.nan


class Plan(ABC):
    explanation = Explanation()

    def __init__(self, rows: ArrayLike) -> None:
        self.rows = _whole_numbers("rows", rows)

    @abstractmethod
    def _open(self, start: RoundStart, allowed: Bools) -> "Round":
        """Raise InputError unless the rules allow this plan among the `allowed` rows."""

    def _own_rows(self, allowed: Bools) -> Ints:
        rows = _whole_numbers("rows", self.rows)
        marked = np.zeros(len(allowed), bool)
        marked.put(rows, allowed.take(rows, mode="clip"), mode="clip")
        is_outside = rows.view(np.uint64) >= len(allowed)  # unsigned, a negative row is huge
        if np.count_nonzero(marked) < len(rows) or np.count_nonzero(is_outside):
            raise InputError(
                "it admits a row twice, or one that is not among the requests. "
                "Take each row once from requests.rows, which leaves out whoever was caught."
            )
        return frozen(rows)


class Round:
    """One plan, and what came of it. Unless a subclass says otherwise, nobody is asked."""

    kind: ClassVar[str]
    is_deadline = is_firm = False

    def __init__(self, start: RoundStart, plan: Plan, rows: Ints, proposed: Contracts) -> None:
        self.start, self.number, self.rows = start, start.number, rows
        self.explanation = _explanation_of(plan)
        self.proposed = self.held = proposed  # before the answers, and after them
        self.picked: Contracts | None = None  # the answers of those who were asked
        self.leavers = _NO_ROWS  # who are out for good by their answer

    def collect_picks(self, plan: Any, participants: Participants) -> bool:
        """Collect the picks. Returns whether they are to be signed."""
        return True

    @property
    def admitted(self) -> Ints:
        return self.rows

    @property
    def picks(self) -> Ints:
        """The levels picked so far, with 0 for a refusal."""
        return _NO_ROWS if self.picked is None or self.picked.levels is None else self.picked.levels

    @property
    def switched(self) -> int:
        return 0

    def treatments(self) -> Floats:
        """(N, k): what the center put before each owner, for each unit of scale."""
        amounts = self._spread(self.proposed.rows, self.proposed.resources, 0.0)
        return significant(amounts / self.start.scale)[:, None]

    def shared_menu(self) -> Iterator[tuple[int, float, int, int]]:
        """If all share one: each level, its amount, and how many it was meant for and picked by."""
        return iter(())

    def announcements(self) -> Iterator[Events]:
        """The center's events at solve."""
        return iter(())

    def answers(self, inspections: Events) -> Iterator[Events]:
        """The events at accept, with the inspections made then in their place."""
        yield inspections

    def columns(self) -> dict[str, Any]:
        """Columns of `picks` that depend on the kind of plan, with an entry for every owner."""
        return {"answer": self._spread(self.rows, "assigned", "excluded")}

    def _spread(self, rows: Ints, values: Any, otherwise: Any) -> Any:
        dtype = object if isinstance(otherwise, str) else float
        column = np.full(len(self.start.scale), otherwise, dtype)
        column[rows] = values
        return column

    def _settle(self, rows: Ints, levels: Ints, resources: Floats, stays: Bools) -> None:
        self.picked, self.leavers = Contracts(rows, levels, resources), rows[~stays]
        self.held = self.picked
        if len(self.leavers):
            self.held = Contracts(rows[stays], levels[stays], resources[stays])


class Assignment(Plan):
    """Resources for each row, or one amount for all. No choice, and the true levels' rates."""

    def __init__(self, rows: ArrayLike, resources: ArrayLike) -> None:
        super().__init__(rows)
        self.resources = _amounts_for(self.rows, resources)

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        rows = self._own_rows(allowed)
        resources = _amounts_for(rows, self.resources)
        if np.count_nonzero((resources >= 0) & (resources < inf)) < len(rows):
            raise InputError("it assigns a negative amount, NaN or infinity. Give 0 or more.")
        return _AssignedRound(start, self, rows, Contracts(rows, None, resources))


class _AssignedRound(Round):
    kind = "assignment"


class SharedMenu(Plan):
    """One menu, from level to resources for each unit of scale, and the level `meant` for each row.

    With `firm`, an owner who picks another level than its own is out.
    """

    def __init__(
        self, rows: ArrayLike, menu: Mapping[int, float], meant: ArrayLike, firm: bool = False
    ) -> None:
        super().__init__(rows)
        self.menu, self.meant, self.firm = dict(menu), _whole_numbers("meant", meant), firm

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        rows, meant = self._own_rows(allowed), _whole_numbers("meant", self.meant)
        self.menu = _checked_menu(self.menu, start.parameters)
        # By level, with a 0 at each end for what lies beyond them.
        amounts = np.array([self.menu.get(j, 0.0) for j in range(start.parameters.levels[0] + 2)])
        offered = amounts.take(meant, mode="clip")
        if not len(rows) == len(meant) == np.count_nonzero(offered):
            raise InputError("its `meant` does not fit. Give one level of the menu for each row.")
        return _MenuRound(start, self, rows, frozen(meant), amounts)


class _MenuRound(Round):
    kind = "menu"

    def __init__(
        self, start: RoundStart, plan: SharedMenu, rows: Ints, meant: Ints, amounts: Floats
    ) -> None:
        self.menu, self._meant, self._amounts = dict(plan.menu), meant, amounts
        self.is_deadline, self.is_firm = start.is_last, bool(plan.firm)
        proposed = Contracts(rows, meant, amounts[meant] * start.scale[rows])
        super().__init__(start, plan, rows, proposed)

    def collect_picks(self, plan: SharedMenu, participants: Participants) -> bool:
        scale = self.start.scale[self.rows]
        picks = frozen(participants.owners.picks(self.rows, *self._offers(scale)))
        stays = picks == self._meant if self.is_firm else picks > 0
        self._settle(self.rows, picks, self._amounts[picks] * scale, stays)
        settled = self.is_deadline or bool(participants.consult(participants.review, plan, picks))
        self.explanation = _explanation_of(plan)  # the review may have added to it
        return settled

    def _offers(self, scale: Floats) -> tuple[list[Offer], Ints]:
        """One for each distinct meant level and scale, and which of them each row sees."""
        if not np.count_nonzero(scale != scale[0]):
            offers = [self._offer(level, scale.item(0)) for level in self.menu]
            return offers, np.array([*self.menu]).searchsorted(self._meant)
        places: dict[tuple[int, float], int] = {}
        pairs = zip(self._meant.tolist(), scale.tolist(), strict=True)
        which = np.array([places.setdefault(pair, len(places)) for pair in pairs])
        return [self._offer(*pair) for pair in places], which

    def _offer(self, meant: int, scale: float) -> Offer:
        menu = {meant: self.menu[meant]} if self.is_deadline else self.menu
        return Offer(self.start.parameters, menu, meant, self.number, scale)

    @property
    def switched(self) -> int:
        return int(((self.picks != self._meant) & (self.picks > 0)).sum()) if self.picked else 0

    def shared_menu(self) -> Iterator[tuple[int, float, int, int]]:
        for level, amount in self.menu.items():
            yield level, amount, int((self._meant == level).sum()), int((self.picks == level).sum())

    def treatments(self) -> Floats:
        admitted: Floats = self._spread(self.rows, 1.0, 0.0)  # all see the same menu
        return admitted[:, None]

    def announcements(self) -> Iterator[Events]:
        center = np.full(len(self.menu), CENTER_ROW)
        yield Events(center, "designed", list(self.menu), list(self.menu.values()))
        if self.is_deadline and len(self.rows):
            yield Events(center[:1], "deadline")

    def answers(self, inspections: Events) -> Iterator[Events]:
        assert self.picked
        order = self.rows.argsort()
        rows, levels, answers = self.rows[order], self.picks[order], self._answers()[order]
        yield Events(rows, answers, levels, np.where(levels, self.picked.resources[order], np.nan))
        if self.is_firm:
            yield Events(rows[answers == "switched"], "refused")
        if self.explanation.surprised is not None:
            surprised = np.isin(rows, self.explanation.surprised)
            yield Events(rows[surprised], "surprise", levels[surprised])
        yield inspections

    def columns(self) -> dict[str, Any]:
        answer = self._spread(self.rows, self._answers() if self.picked else "waiting", "excluded")
        answer[self.leavers] = "refused"
        return {"answer": answer}

    def _answers(self) -> Any:
        words = np.array(["switched", "accepted", "refused"], object)
        return words[(self.picks == self._meant) + 2 * (self.picks == 0)]


class Visits(Plan):
    """One owner at a time, in the order of `rows`, and each pick is final.

    `menu_for(position, remaining)` gives the menu of `rows[position]`, for each unit of its scale,
    from what is left of the budget. An empty menu excludes that owner.
    """

    def __init__(
        self, rows: ArrayLike, menu_for: Callable[[int, float], Mapping[int, float]]
    ) -> None:
        super().__init__(rows)
        self.menu_for = menu_for

    def _open(self, start: RoundStart, allowed: Bools) -> Round:
        return _VisitRound(start, self, self._own_rows(allowed), NO_CONTRACTS)


def visit_nobody(explanation: Explanation) -> Visits:
    """For a mechanism that can plan only if somebody has asked."""
    plan = Visits(_NO_ROWS, lambda position, remaining: {})
    plan.explanation = explanation
    return plan


class _VisitRound(Round):
    kind = "visits"

    def collect_picks(self, plan: Visits, participants: Participants) -> bool:
        parameters, inspector = self.start.parameters, participants.inspector
        unspent, scale = self.start.budget, self.start.scale[self.rows]
        self._menus: list[dict[int, float]] = [{}]  # each differs from the one before
        which, left, picks = [], [], []  # by visit
        offer, offered_scale = None, 0.0
        for position, (row, own_scale) in enumerate(
            zip(self.rows.tolist(), scale.tolist(), strict=True)
        ):
            left.append(unspent - inspector.cost)
            proposed = participants.consult(plan.menu_for, position, left[-1])
            if inspector.log and inspector.caught[row]:
                proposed = {}
            if not isinstance(proposed, dict) or proposed != self._menus[-1]:
                self._menus.append(participants.consult(_checked_menu, proposed, parameters))
                offer = None
            menu, pick = self._menus[-1], 0
            if menu:
                if offer is None or own_scale != offered_scale:
                    offer = Offer(parameters, menu, None, self.number, own_scale)
                    offered_scale = own_scale
                inspector.close(row)
                pick = participants.owners.pick(row, offer)
                unspent -= menu.get(pick, 0.0) * own_scale
            which.append(len(self._menus) - 1)
            picks.append(pick)
        self._which, self._left, self._picks = np.array(which), np.array(left), np.array(picks)
        self._is_caught = inspector.caught[self.rows]
        amounts = [self._menus[i].get(pick, 0.0) for i, pick in zip(which, picks, strict=True)]
        is_asked = np.array([bool(menu) for menu in self._menus])[self._which]
        self._is_asked, levels = is_asked, self._picks[is_asked]
        self._settle(self.rows[is_asked], levels, (amounts * scale)[is_asked], levels > 0)
        self.explanation = _explanation_of(plan)
        return True

    @property
    def admitted(self) -> Ints:
        """Once the visits are made, only those who were shown a contract count."""
        return self.picked.rows if self.picked else self.rows

    def answers(self, inspections: Events) -> Iterator[Events]:
        offered, visits = self._offered(), np.arange(len(self.rows))
        at, columns = np.nonzero(~np.isnan(offered))
        taken = np.where(self._picks > 0, offered[visits, self._picks - 1], np.nan)
        visit_of = self._spread(self.rows, visits, -1)
        free = ~self._is_caught  # the inspection's own event tells of the others
        blocks = [
            inspections,
            Events(self.rows[at], "offered", columns + 1, offered[at, columns]),
            Events(self.rows[free], self._answers()[free], self._picks[free], taken[free]),
        ]
        merged = joined(blocks)
        order = visit_of[merged.rows].argsort(kind="stable")
        yield Events(*(column[order] for column in merged))

    def columns(self) -> dict[str, Any]:
        turns = {"visit": self._spread(self.rows, np.arange(1, len(self.rows) + 1), np.nan)}
        if not self.picked:
            return {"answer": self._spread(self.rows, "waiting", "excluded")} | turns
        amounts = enumerate(self._offered().T, start=1)
        return {
            **{f"offer{level}": self._spread(self.rows, each, np.nan) for level, each in amounts},
            "answer": self._spread(self.rows, self._answers(), "excluded"),
            **turns,
            "remaining": self._spread(self.rows, np.maximum(self._left, 0), np.nan),
        }

    def treatments(self) -> Floats:
        offered = np.zeros((len(self.start.scale), self.start.parameters.levels[0]))
        if self.picked:
            offered[self.rows] = np.nan_to_num(self._offered())
        return significant(offered / self.start.scale[:, None])

    def _offered(self) -> Floats:
        """(visits, M) resources, with NaN for a level that was not on the menu."""
        levels = range(1, self.start.parameters.levels[0] + 1)
        menus = np.array([[menu.get(level, np.nan) for level in levels] for menu in self._menus])
        offered: Floats = menus[self._which] * self.start.scale[self.rows, None]
        return offered

    def _answers(self) -> Any:
        words = np.array(["excluded", "refused", "accepted"], object)
        return words[self._is_asked * 1 + (self._picks > 0)]


def joined(blocks: Sequence[Events]) -> Events:
    """One block, with an array in each field."""

    def column(field: int, dtype: type) -> Any:
        parts: list[Any] = [
            np.broadcast_to(np.asarray(b[field], dtype), b.rows.shape) for b in blocks
        ]
        return np.concatenate([np.zeros(0, dtype), *parts])

    return Events(*map(column, range(4), (np.int64, object, np.int64, float)))


def _explanation_of(plan: Plan) -> Explanation:
    # A user's subclass may have an attribute of this name for its own ends.
    return plan.explanation if isinstance(plan.explanation, Explanation) else Explanation()


def _checked_menu(menu: Any, parameters: Parameters) -> dict[int, float]:
    """A menu of plain numbers, lowest level first."""
    levels = parameters.levels[0]
    try:
        plain = {int(level): float(menu[level]) for level in sorted(menu.keys())}
        if all(0 < level <= levels and 0 < plain[level] < inf for level in menu):
            return plain
    except (AttributeError, KeyError, OverflowError, TypeError, ValueError):
        pass
    raise InputError(
        f"its menu {shown(menu)} is not allowed. Map levels from 1 to {levels} to positive amounts."
    )


def _amounts_for(rows: Ints, resources: ArrayLike) -> Floats:
    try:
        return np.full(len(rows), np.asarray(resources, float))
    except (TypeError, ValueError):
        raise InputError(
            f"its resources {shown(resources)} do not match its {len(rows):,} rows. "
            "Give one number for each row, or one for all."
        ) from None


def _whole_numbers(what: str, values: ArrayLike) -> Ints:
    """A copy."""
    array = np.asarray(values)
    if array.ndim != 1 or (array.size and array.dtype.kind not in "iu"):
        raise InputError(f"its {what} {shown(values)} are not a list of whole numbers. Give one.")
    return array.astype(np.int64)
