"""The Mesa model: one control center, one agent for each owner, and one phase a step."""

import gc
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import mesa

from cipsim import registry
from cipsim.arrays import Floats, frozen
from cipsim.errors import InputError, located, shown
from cipsim.negotiation.center import ControlCenter
from cipsim.negotiation.collector import LedgerCollector
from cipsim.negotiation.ledger import Phase
from cipsim.negotiation.measures import Outcome
from cipsim.negotiation.mechanisms.interface import Mechanism, Programme
from cipsim.negotiation.offer import Offer
from cipsim.negotiation.owner import Owner
from cipsim.negotiation.result import Result
from cipsim.scenario.population import Population
from cipsim.scenario.scenario import Scenario, require_scenario
from cipsim.scenario.streams import Stream, as_seed, generator


class NegotiationModel(mesa.Model):
    """A negotiation to step through. `rng` is the seed, and `phase` the phase last done."""

    def __init__(
        self, scenario: Scenario, mechanism: str | type[Mechanism] = "contract", *, rng: Any = 0
    ) -> None:
        self.run_seed = as_seed(rng)
        super().__init__(rng=self.run_seed)
        self.setting = require_scenario(scenario)  # Mesa keeps `scenario` for itself
        self.parameters = scenario.parameters
        self.population = self._draw_population()
        self.phase: Phase | None = None
        self.next_phase: Phase | None = Phase.DECLARATION
        self._noise: dict[int, Floats] = {}
        self._standing: Outcome | None = None
        self.center = self._make_center(find_mechanism(mechanism))
        self.owners = self._make_owners()

    def step(self) -> None:
        center, phase = self.center, self.next_phase
        match phase:
            case Phase.DECLARATION:
                self.next_phase = Phase.REQUEST
            case Phase.REQUEST:
                center.receive([owner.request() for owner in self.owners])
                self.next_phase = Phase.SOLVE
            case Phase.SOLVE:
                self.next_phase = Phase.OFFER if center.solve() else None
            case Phase.OFFER:
                center.offer()
                self.next_phase = Phase.ACCEPT
            case Phase.ACCEPT:
                self.next_phase = Phase.SIGN if center.accept(self._ask) else Phase.SOLVE
            case Phase.SIGN:
                center.sign()
                self.next_phase = None
            case None:
                return
        center.ledger.log(phase)
        self.phase, self._standing = phase, None
        self.running = self.next_phase is not None

    @property
    def round(self) -> int:
        """The number of solve phases so far."""
        return len(self.center.ledger.rounds)

    def result(self) -> Result:
        """Run to the end, if need be, and return the result."""
        while self.next_phase is not None:
            self.step()
        return self.snapshot()

    def snapshot(self) -> Result:
        """The record so far. Its measures are those of the contracts now on the table."""
        ledger, beliefs = self.center.ledger, self.center.mechanism.beliefs
        if self.running:
            ledger, beliefs = ledger.copy(), beliefs.copy()
        return Result(
            self.setting,
            self.center.mechanism_name,
            self.run_seed,
            self.population,
            [type(owner.behaviour) for owner in self.owners],
            ledger,
            beliefs,
            self.center.programme,
            finished=not self.running,
        )

    @property
    def standing(self) -> Outcome:
        """What every party would get if the contracts on the table were signed."""
        if self._standing is None:
            on_table = self.center.ledger.on_table
            self._standing = Outcome(self.parameters, self.population.true_types, on_table)
        return self._standing

    @cached_property
    def datacollector(self) -> mesa.DataCollector:
        return LedgerCollector(self)

    def noise(self, draw: int) -> Floats:
        """Every owner's uniform number for its draw of this number."""
        if draw not in self._noise:
            stream = generator(self.run_seed, Stream.NOISE, draw)
            self._noise[draw] = stream.random(len(self.owners))
        return self._noise[draw]

    def _ask(self, rows: Sequence[int], offers: Sequence[Offer]) -> list[int]:
        owners = self.owners
        return [owners[row].pick(offer) for row, offer in zip(rows, offers, strict=True)]

    def _draw_population(self) -> Population:
        """Replays override this, to negotiate among given owners."""
        return self.setting.sampler.draw(self.run_seed)

    def _make_center(self, mechanism: type[Mechanism]) -> ControlCenter:
        spec, population = self.setting.spec, self.population
        true_types = None
        if mechanism.needs_true_types:
            true_types = frozen(self.parameters.type_pairs[population.true_types])
        programme = Programme(
            self.parameters,
            self.setting.budget,
            population.p,
            population.q,
            spec.constraints,
            spec.exclusion,
            spec.learning,
            partial(generator, self.run_seed, Stream.MECHANISM),
            true_types,
        )
        return ControlCenter(self, mechanism, programme, spec.max_rounds)

    def _make_owners(self) -> list[Owner]:
        types = self.parameters.types
        traits = zip(self.population.true_types.tolist(), self.population.behaviours, strict=True)
        # Making agents frees nothing, yet the collector's passes would double its time.
        was_collecting = gc.isenabled()
        gc.disable()
        try:
            return [
                Owner(self, row, types[index], behaviour)
                for row, (index, behaviour) in enumerate(traits)
            ]
        finally:
            if was_collecting:
                gc.enable()
            # Mesa 3.3 would keep this model alive for ever through its table of id counters.
            getattr(mesa.Agent, "_ids", {}).pop(self, None)


def find_mechanism(mechanism: object) -> type[Mechanism]:
    """The class for a name, or the class itself."""
    if isinstance(mechanism, str):
        with located("mechanism"):
            mechanism = registry.find("mechanism", mechanism)
    if not (isinstance(mechanism, type) and issubclass(mechanism, Mechanism)):
        raise InputError(
            f"mechanism: {shown(mechanism)} is not a mechanism. "
            "Give a name, or a subclass of cipsim.Mechanism (the class, not an instance)."
        )
    if mechanism.__abstractmethods__:
        name = registry.name_of(mechanism)
        raise InputError(f"the mechanism {name!r}: it has no solve(self, requests). Define it.")
    return mechanism


def run(scenario: Scenario, mechanism: str | type[Mechanism] = "contract", seed: int = 0) -> Result:
    """One negotiation, from declaration to signature."""
    model = NegotiationModel(scenario, mechanism, rng=seed)
    result = model.result()
    _dissolve(model)
    return result


def _dissolve(model: NegotiationModel) -> None:
    """Free the agents now: finding their cycle costs the collector a third of a run's time.

    What stays serves a plug-in that kept its owner.
    """
    kept = "parameters", "population", "run_seed"
    model.__dict__ = {name: getattr(model, name) for name in kept}
