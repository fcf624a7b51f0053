"""A scenario: validated inputs, with the classes that their names stand for."""

import os
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from copy import deepcopy
from typing import Any

from cipsim.errors import InputError, located, shown
from cipsim.negotiation import registry
from cipsim.negotiation.behaviours import Behaviour, Truthful
from cipsim.negotiation.grant_measures import grant_measures
from cipsim.negotiation.measures import AttackLoss, Measure, make_measure
from cipsim.negotiation.mechanisms.constructors import check_constructor, option_defaults
from cipsim.negotiation.mechanisms.interface import Mechanism
from cipsim.scenario.axes import folded
from cipsim.scenario.inputs import Inputs
from cipsim.scenario.inventory import Naming
from cipsim.scenario.population import Population

Lineup = dict[str, type[Mechanism]]

_BUILT_IN_MEASURES = {cls.name: cls() for cls in registry.BUILT_IN if issubclass(cls, Measure)}


class Scenario(Inputs):
    """Everything that a negotiation starts from, but the seed. It never changes.

    The keyword arguments are a scenario file's keys, with dicts for its tables.
    """

    @property
    def measures(self) -> Mapping[str, Measure]:
        """The built-in ones, and then those that the scenario turns on."""
        self._follow_registry()
        return self._measures

    @property
    def classes(self) -> set[type]:
        """The behaviours and the measures that it names."""
        self._follow_registry()
        return self._classes

    def draw(self, seed: int) -> Population:
        self._follow_registry()
        behaviours = [
            self._behaviours.get(naming, Truthful()) for naming in self.sampler.distinct_behaviours
        ]
        return self.sampler.draw(seed, behaviours)

    def lineup(self, mechanisms: object, also: Sequence[object] = ()) -> Lineup:
        """Classes by name, from a list of names or classes, and any of `also` that it lacks."""
        if isinstance(mechanisms, str) or not isinstance(mechanisms, Sequence) or not mechanisms:
            raise InputError(
                f"mechanisms: {shown(mechanisms)} is not a list of mechanisms. "
                'Give at least one, such as ["contract", "equal"].'
            )
        lineup: Lineup = {}
        for mechanism in map(self._find_mechanism, mechanisms):
            if (name := registry.name_of(mechanism)) in lineup:
                raise InputError(f"mechanisms: {name!r} is there twice. Give each one once.")
            lineup[name] = mechanism
        for extra in also:
            if not (isinstance(extra, str) and extra in lineup):
                found = self._find_mechanism(extra)
                lineup.setdefault(registry.name_of(found), found)
        # Only now can a misspelt name be told from a class that is passed without registering.
        for name, options in self.spec.mechanism.items():
            with located(self.source), located(f"mechanism.{name}"):
                check_constructor(lineup.get(name) or registry.find("mechanism", name), options)
        for name in lineup.keys() - self.spec.mechanism.keys():
            check_constructor(lineup[name], {})
        return lineup

    def mechanism(self, mechanism: object) -> type[Mechanism]:
        """The class for one name or class. None is the scenario's `default_mechanism`."""
        [found] = self.lineup([mechanism]).values()
        return found

    def options_of(self, mechanism: type[Mechanism]) -> dict[str, Any]:
        """A copy of its table."""
        return deepcopy(self.spec.mechanism.get(registry.name_of(mechanism), {}))

    def spelt_out(self) -> dict[str, Any]:
        data = super().spelt_out()
        for cls in registry.FOR_GRANTS.values() if self.grant else registry.BUILT_IN:
            if issubclass(cls, Mechanism) and (options := option_defaults(cls)):
                tables = data.setdefault("mechanism", {})
                tables[cls.name] = options | tables.get(cls.name, {})
        return data

    def _find_mechanism(self, mechanism: object) -> type[Mechanism]:
        if self.grant and not self.grant.typical_bid:
            with located(self.source):
                raise InputError(
                    "grant.typical_bid: a simulation needs it, to draw the owners. Give the share "
                    "of a project's cost that a typical owner would pay, such as 0.4."
                )
        for_grants = self.grant is not None
        if mechanism is not None:
            with located("mechanism" if isinstance(mechanism, str) else None):
                return registry.suited_mechanism(mechanism, for_grants)
        with located(self.source), located("default_mechanism"):
            return registry.suited_mechanism(self.spec.default_mechanism, for_grants)

    def _load(self, *arguments: Any, **keywords: Any) -> None:
        self._behaviours: dict[Naming, Behaviour] = {}
        self._measures: dict[str, Measure] = dict(_BUILT_IN_MEASURES)
        super()._load(*arguments, **keywords)
        if not self.spec.attacker and type(self._measures[AttackLoss.name]) is AttackLoss:
            del self._measures[AttackLoss.name]
        chosen = [self._measures[name] for name in self.spec.measures]
        self._classes: set[type] = set(map(type, [*self._behaviours.values(), *chosen]))
        if self.grant:
            self._measures = grant_measures(self._measures)

    def _name_problems(self, behaviours: Iterable[Naming]) -> list[str]:
        problems: list[str] = []
        w, theta = self.spec.vulnerability, self.spec.criticality
        levels = (w.levels, theta.levels) if w and theta and w.levels and theta.levels else None
        for naming in behaviours:
            with _noting(problems, naming.place):
                name = _registered_spelling(naming.name) if naming.any_case else naming.name
                self._behaviours[naming] = registry.build_behaviour(name, naming.options, levels)
        for name in self.spec.measures:
            with _noting(problems, "measures"):
                measure = make_measure(registry.find("measure", name))
                if type(measure) is AttackLoss and not self.spec.attacker:
                    raise InputError(f"{name} needs an attacker. Add the table [attacker].")
                self._measures[name] = measure
        for name in self.spec.mechanism.keys() & registry.names("mechanism"):
            with _noting(problems, f"mechanism.{name}"):
                check_constructor(registry.find("mechanism", name), self.spec.mechanism[name])
        return problems

    def _follow_registry(self) -> None:
        """A name means its latest class, as when a notebook's cell is run again."""
        if any(map(registry.is_replaced, self._classes)):
            fresh = self.from_keys(self._data, self.source, self._folder, self._rosters)
            vars(self).pop("sampler", None)
            vars(self).update(vars(fresh))


def load_scenario(
    path: str | os.PathLike[str] | None = None,
    *,
    settings: Mapping[str, Any] | None = None,
    roster: str | os.PathLike[str] | None = None,
) -> Scenario:
    """Read a scenario file, or the built-in scenario. The arguments are --set and --roster."""
    return Scenario.from_file(path, settings, roster)


def require_scenario(value: object) -> Scenario:
    if not isinstance(value, Scenario):
        raise InputError(
            f"scenario: {shown(value)} is not a Scenario. "
            "Make one with cipsim.load_scenario(path) or cipsim.Scenario(...)."
        )
    return value


def _registered_spelling(name: str) -> str:
    known = registry.names("behaviour")
    return name if name in known else next((k for k in known if folded(k) == folded(name)), name)


@contextmanager
def _noting(problems: list[str], place: str) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        problems += [f"{place}: {problem}" for problem in error.problems]
