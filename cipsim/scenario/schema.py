"""The keys of a scenario file and their types. rules.py checks their values."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, ConfigDict

from cipsim.errors import shown
from cipsim.scenario.axes import Accuracies, Axis, VulnerabilityAxis
from cipsim.scenario.roster.spec import RosterSpec
from cipsim.scenario.shapes import Flag, Number, Table, Text, Whole


class _WithOptions(Table):
    """A table whose other keys are a behaviour's options."""

    model_config = ConfigDict(frozen=True, extra="allow")

    @property
    def options(self) -> dict[str, Any]:
        return dict(self.model_extra or {})


class NamedBehaviour(_WithOptions):
    name: Text


class BehaviourShare(_WithOptions):
    share: Number


def _name_as_table(value: Any) -> Any:
    return {"name": value} if isinstance(value, str) else value


def _share_as_table(value: Any) -> Any:
    if isinstance(value, dict):
        return value
    if type(value) not in (int, float) or not 0 <= value <= 1:
        raise ValueError(f"{shown(value)} is not a share. Give a number from 0 to 1.")
    return {"share": value}


class ListedInfrastructure(Table):
    name: Text
    p: tuple[Number, ...]
    q: tuple[Number, ...]
    true_vulnerability: Any = None  # a level's number or label
    true_criticality: Any = None
    behaviour: Annotated[NamedBehaviour, BeforeValidator(_name_as_table)] | None = None


class PopulationSpec(Table):
    size: Whole
    accuracy: Accuracies
    true_accuracy: Accuracies | None = None


class ScenarioSpec(Table):
    """Required keys may be None here, so that a fault in one does not hide the others."""

    budget: Number | None = None
    budget_per_infrastructure: Number | None = None
    beta: Number | None = None
    valuation: Number | None = None
    constraints: Literal["robust", "full"] = "robust"
    exclusion: Literal["probability", "expected"] = "probability"
    learning: Flag = True
    max_rounds: Whole = 10
    ic_margin: Number = 0.0
    vulnerability: VulnerabilityAxis | None = None
    criticality: Axis | None = None
    behaviours: dict[Text, Annotated[BehaviourShare, BeforeValidator(_share_as_table)]] = {}  # noqa: RUF012
    infrastructure: tuple[ListedInfrastructure, ...] | None = None
    population: PopulationSpec | None = None
    roster: RosterSpec | None = None


BUDGETS = ("budget", "budget_per_infrastructure")
SOURCES = ("infrastructure", "population", "roster")
REQUIRED = ("beta", "valuation", "vulnerability", "criticality")
