"""What every plan has. `rows` are the admitted; the rest are excluded."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar, NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cipsim.arrays import Bools, Floats, Ints, significant
from cipsim.negotiation.inspections import Inspector
from cipsim.negotiation.outcome import NO_CONTRACTS, Contracts
from cipsim.negotiation.owners import Owners
from cipsim.negotiation.plans.checks import whole_numbers
from cipsim.negotiation.plans.events import Events
from cipsim.theory.menu import MenuDesign
from cipsim.theory.parameters import Parameters
from cipsim.theory.preferences import ContractTerms, Menu

if TYPE_CHECKING:
    import pandas as pd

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
    # (N,) or (N, k), equal in rows that the center treated alike. By default, each one's offer.
    treatments: Callable[[], NDArray[Any]] | None = None
    lotteries: "Callable[[], pd.DataFrame] | None" = None
    beta_estimates: Callable[[], list[tuple[float, ...]]] | None = None  # the rows of that table
    least_menu: Mapping[int, float] | None = None  # the least amounts that incentives allow
    design: MenuDesign | None = None  # of a menu that was solved for the first rows of `queue`
    queue: Ints | None = None
    rate: float | None = None  # the most that an auction paid for each unit of benefit
    surprised: Ints | None = None  # rows whose pick no believed type explains


class RoundStart(NamedTuple):
    """What the protocol gives a round."""

    number: int
    is_last: bool
    still_in: Bools  # when it began
    parameters: Parameters
    budget: float
    scale: Floats
    is_grant: bool = False  # the budget then pays the resources less the payments


class Participants(NamedTuple):
    """Whom a round may ask. `consult(method, *arguments)` calls the mechanism's code."""

    owners: Owners
    inspector: Inspector
    review: Callable[[Any, Ints], bool]
    consult: Callable[..., Any]


class Choices(NamedTuple):
    """Of one round: who was asked, the menu that each saw, and its pick, with 0 for a refusal."""

    rows: Ints
    menus: Sequence[Menu]
    picks: Ints


class Plan(ABC):
    explanation = Explanation()

    def __init__(self, rows: ArrayLike) -> None:
        self.rows = whole_numbers("rows", rows)

    @abstractmethod
    def _open(self, start: RoundStart, allowed: Bools) -> "Round":
        """Raise InputError unless the rules allow this plan among the `allowed` rows."""


class Round:
    """One plan, and what came of it. Unless a subclass says otherwise, nobody is asked."""

    kind: ClassVar[str]
    is_deadline = is_firm = False

    def __init__(self, start: RoundStart, plan: Plan, rows: Ints, proposed: Contracts) -> None:
        self.start, self.number, self.rows = start, start.number, rows
        self._read_explanation(plan)
        self.proposed = self.held = proposed  # before the answers, and after them
        self.picked: Contracts | None = None  # the answers of those who were asked
        self.leavers = _NO_ROWS  # who are out for good by their answer

    def collect_picks(self, plan: Any, participants: Participants) -> bool:
        """Collect the picks. Returns whether they are to be signed."""
        return True

    @property
    def admitted(self) -> Ints:
        """Once the picks are made, only those who were shown a contract count."""
        return self.picked.rows if self.picked else self.rows

    @property
    def picks(self) -> Ints:
        """The levels picked so far, with 0 for a refusal."""
        return _NO_ROWS if self.picked is None or self.picked.levels is None else self.picked.levels

    @property
    def switched(self) -> int:
        return 0

    def treatments(self) -> Floats:
        """(N, k): what the center put before each owner, for each unit of scale."""
        amounts = self._for_every_owner(self.proposed.rows, self.proposed.resources, 0.0)
        return significant(amounts / self.start.scale)[:, None]

    def choices(self) -> Choices | None:
        """Once they are made, if anybody is asked."""
        return None

    def shared_menu(self) -> Iterator[tuple[int, ContractTerms, int, int]]:
        """If all share one: each level, its terms, and how many it was meant for and picked by."""
        return iter(())

    def announcements(self) -> Iterator[Events]:
        """The center's events at solve."""
        return iter(())

    def answers(self, inspections: Events) -> Iterator[Events]:
        """The events at accept, with the inspections made then in their place."""
        yield inspections

    def columns(self) -> dict[str, Any]:
        """Columns of `picks` that depend on the kind of plan, with an entry for every owner."""
        return {"answer": self._for_every_owner(self.rows, "assigned", "excluded")}

    def _for_every_owner(self, rows: Ints, values: Any, otherwise: Any) -> Any:
        dtype = object if isinstance(otherwise, str) else float
        column = np.full(len(self.start.scale), otherwise, dtype)
        column[rows] = values
        return column

    def _settle(self, picked: Contracts, stays: Bools) -> None:
        self.picked, self.leavers = picked, picked.rows[~stays]
        self.held = picked.only(stays) if len(self.leavers) else picked

    def _read_explanation(self, plan: Plan) -> None:
        # A user's subclass may have an attribute of this name for its own ends.
        is_ours = isinstance(plan.explanation, Explanation)
        self.explanation = plan.explanation if is_ours else Explanation()
