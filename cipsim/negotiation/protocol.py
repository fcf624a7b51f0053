"""The protocol, one phase a step. It holds the mechanism to the rules, and keeps the record."""

from collections.abc import Callable, Sequence
from copy import copy
from dataclasses import replace
from typing import Any, TypeVar

import numpy as np

from cipsim.arrays import Bools, Floats, Ints, frozen
from cipsim.errors import InputError, shown
from cipsim.negotiation.grant_result import GrantResult
from cipsim.negotiation.grants.limits import check_grants
from cipsim.negotiation.inspections import Inspector
from cipsim.negotiation.lotteries import GivenTable, Lotteries
from cipsim.negotiation.mechanisms.constructors import NO_PROGRAMME
from cipsim.negotiation.mechanisms.interface import HiddenFacts, Mechanism, Programme, Requests
from cipsim.negotiation.options import name_of
from cipsim.negotiation.outcome import NO_CONTRACTS, Outcome
from cipsim.negotiation.owners import Owners
from cipsim.negotiation.plans import Participants, Plan, Round, RoundStart
from cipsim.negotiation.record import Phase, Step, outcome_of
from cipsim.negotiation.result import Rerun, Result
from cipsim.negotiation.scenario import Scenario
from cipsim.scenario.population import Population
from cipsim.scenario.streams import Stream, generator
from cipsim.theory.attack import choose_target
from cipsim.theory.parameters import TOLERANCE

_Answer = TypeVar("_Answer")


class Negotiation:
    """`owners` must be set before the request phase. `phase` is the one last done."""

    owners: Owners

    def __init__(
        self,
        scenario: Scenario,
        mechanism: type[Mechanism],
        seed: int,
        population: Population,
        budget: float,
        rerun: Rerun,
    ) -> None:
        self.scenario, self.seed, self.population = scenario, seed, population
        self._class, self._rerun, size = mechanism, rerun, scenario.size
        self.phase: Phase | None = None
        self.next_phase: Phase | None = Phase.DECLARATION
        self.claims: Ints = np.full(size, -1)
        self.bids: Floats | None = None  # unless the mechanism reads them
        self.still_in: Bools = np.zeros(size, bool)
        self.rounds: list[Round] = []
        # Its target, from the open risks. A method kept here would hold each run in memory.
        self.attacker: Callable[[Floats], int] | None = None
        self.target_row: int | None = None
        self._steps: list[Step] = []
        self._on_table = NO_CONTRACTS
        self._lotteries: Lotteries | None = None  # the last that were shown
        self._standing: Outcome | None = None
        self._inspector = Inspector(scenario.inspection, population.scale, budget)
        self.programme = self._programme(budget)
        self.mechanism = self._make_mechanism()

    def step(self) -> None:
        phase, self._inspector.step = self.next_phase, len(self._steps) + 1
        match phase:
            case Phase.DECLARATION:
                self.next_phase = Phase.REQUEST
            case Phase.REQUEST:
                self._receive()
                self.next_phase = Phase.SOLVE
            case Phase.SOLVE:
                self.next_phase = Phase.OFFER if self._solve() else self._after_signing
            case Phase.OFFER:
                self._inspector.close(self._on_table.rows)
                self.next_phase = Phase.ACCEPT
            case Phase.ACCEPT:
                self.next_phase = Phase.SIGN if self._accept() else Phase.SOLVE
            case Phase.SIGN:
                self._sign()
                self.next_phase = self._after_signing
            case Phase.ATTACK:
                self.target_row = (self.attacker or self._drawn_target)(self.standing.open_risks)
                self.next_phase = None
            case None:
                return
        self._steps.append(Step(len(self.rounds), phase, self._on_table, len(self._inspector.log)))
        self.phase, self._standing = phase, None

    def finish(self) -> "Negotiation":
        while self.next_phase is not None:
            self.step()
        return self

    def result(self, swapped: Sequence[type] | None = None) -> Result:
        """The record so far, which later steps leave alone."""
        is_finished, beliefs = self.next_phase in (Phase.ATTACK, None), self.mechanism.beliefs
        rounds = self.rounds if is_finished else [*self.rounds[:-1], *map(copy, self.rounds[-1:])]
        return (GrantResult if self.population.grant else Result)(
            mechanism_class=self._class,
            seed=self.seed,
            population=self.population,
            programme=self.programme,
            claims=self.claims,
            bids=self.bids,
            still_in=self.still_in,
            rounds_done=rounds,
            steps_done=tuple(self._steps),
            inspected=tuple(self._inspector.log),
            last_beliefs=beliefs if is_finished else beliefs.copy(),
            consulted=frozenset(self.programme.consulted),
            finished=is_finished,
            target_row=self.target_row,
            swapped=swapped,
            scenario=self.scenario,
            _rerun=self._rerun,
        )

    @property
    def standing(self) -> Outcome:
        """What every party would get if the contracts on the table were signed."""
        if self._standing is None:
            self._standing = outcome_of(self.population, self._on_table, self._inspector.log)
        return self._standing

    def remembered_beliefs(self) -> Floats:
        """After the end: what the center believes once it has reflected on all the choices."""
        choices = [made for one in self.rounds if (made := one.choices())]
        self.mechanism.beliefs = self.mechanism.beliefs.copy()  # results keep theirs
        self._consult(self.mechanism.learn, choices)
        return self.mechanism.beliefs

    def set_true_type(self, row: int, index: int) -> None:
        """From now on, and for the utilities on record, this owner is of another type."""
        types = self.population.true_types.copy()
        types[row] = index
        self.population, self._standing = replace(self.population, true_types=frozen(types)), None
        self._inspector.compare(self.claims, types, self.seed)
        if self._class.needs_true_types and not self.rounds:
            self.programme = self._programme(self.programme.budget)
            self.mechanism = self._make_mechanism()

    def _programme(self, budget: float) -> Programme:
        scenario, population = self.scenario, self.population
        is_informed, hidden = self._class.needs_true_types, None
        if is_informed:
            true_types = frozen(scenario.parameters.type_pairs[population.true_types])
            hidden = HiddenFacts(true_types, population.betas)
        return Programme(
            parameters=scenario.parameters,
            budget=budget,
            p=population.p,
            q=population.q,
            scale=population.scale,
            exposure=population.exposure,
            required=population.required,
            kept=population.inventory.kept,
            operators=population.inventory.operators,
            constraints=scenario.spec.constraints,
            exclusion=scenario.spec.exclusion,
            tie_order=population.tie_order,
            learning=scenario.spec.learning,
            inspection=scenario.inspection,
            level_names=scenario.level_names,
            strategic=population.strategic,
            grant=population.grant,
            world=scenario.truth if is_informed else scenario.assumed,
            _carried_beliefs=population.carried_beliefs,
            _seed=self.seed,
            _hidden=hidden,
        )

    def _make_mechanism(self) -> Mechanism:
        options = self.scenario.options_of(self._class)
        mechanism = self._consult(lambda: self._class(self.programme, **options))
        if not hasattr(mechanism, "programme") and not hasattr(mechanism, "beliefs"):
            raise self._fault(NO_PROGRAMME)
        return mechanism

    def _receive(self) -> None:
        self.claims = frozen(self.owners.claims())
        if self.mechanism.reads_bids:
            self.bids = frozen(self.owners.bids())
        self.still_in = self.claims >= 0
        self._inspector.receive(self.claims)
        self._inspector.compare(self.claims, self.population.true_types, self.seed)

    def _solve(self) -> bool:
        """Plan a round. Returns whether anyone is admitted."""
        programme, number, began = self.programme, len(self.rounds) + 1, self.still_in
        claims = None
        if self.mechanism.reads_claims:
            claims = frozen(programme.parameters.type_pairs[self.claims])
        requests = Requests(
            round=number,
            _programme=programme,
            _still_in=began,
            _claims=claims,
            _bids=self.bids,
            _inspector=self._inspector,
            _reconsider=self._reconsider,
        )
        plan = self._consult(self.mechanism.solve, requests)
        if not isinstance(plan, Plan):
            raise self._fault(
                f"its solve returned {shown(plan)}. Return an Assignment, a SharedMenu or Visits."
            )
        self.still_in = began & ~self._inspector.caught
        is_last = number == self.scenario.spec.max_rounds
        start = RoundStart(
            number=number,
            is_last=is_last,
            still_in=began,
            parameters=programme.parameters,
            budget=programme.budget,
            scale=programme.scale,
            is_grant=programme.grant is not None,
        )
        current = self._consult(plan._open, start, self.still_in)
        self.rounds.append(current)
        self._plan, self._on_table = plan, current.proposed
        return len(current.rows) > 0

    def _reconsider(self, row: int, table: GivenTable) -> int:
        if self._lotteries is None or self._lotteries.table is not table:
            self._lotteries = Lotteries(self.scenario.parameters, table, self.scenario.inspection)
        claim = self.owners.lottery(row, self._lotteries)
        self._inspector.revise(row, is_false=claim != self.population.true_types.item(row))
        return claim

    def _accept(self) -> bool:
        current = self.rounds[-1]
        participants = Participants(
            self.owners, self._inspector, self.mechanism.review, self._consult
        )
        settled = current.collect_picks(self._plan, participants)
        # A copy, since earlier rounds keep theirs.
        self.still_in = self.still_in & ~self._inspector.caught
        self.still_in[current.leavers] = False
        self._on_table = current.held
        return settled

    def _sign(self) -> None:
        """Make the contracts on the table binding, if the budget can pay for them."""
        cost, budget = self._inspector.cost, self.programme.budget
        total = self._on_table.resources.sum() + cost
        if self.population.grant:
            self._consult(check_grants, self.population, self.standing)
            total = self.standing.outlays.sum() + cost
        # A little over the tolerance with which a menu may fit, for the rounding of the sum.
        if total > budget * (1 + 2 * TOLERANCE):
            what, less = (
                ("contracts and inspections", "inspect") if cost else ("contracts", "admit")
            )
            raise self._fault(
                f"it overspends: its {what} total {total:.12g}, and the budget is {budget:.12g}. "
                f"Offer less, or {less} fewer."
            )

    @property
    def _after_signing(self) -> Phase | None:
        return None if self.population.strategic is None else Phase.ATTACK

    def _drawn_target(self, open_risks: Floats) -> int:
        """What the attacker's agent would choose, for a negotiation without agents."""
        assert self.population.strategic is not None
        rng = generator(self.seed, Stream.ATTACKER)
        return choose_target(open_risks, self.population.strategic, rng)

    def _consult(self, method: Callable[..., _Answer], *arguments: Any) -> _Answer:
        try:
            return method(*arguments)
        except InputError as error:
            raise self._fault(str(error)) from None

    def _fault(self, what: str) -> InputError:
        return InputError(f"the mechanism {name_of(self._class)!r}: {what}")
