"""Simulate how a control center shares a protection budget among critical infrastructures.

The names exported here are the public API; every submodule is internal. They load on first use,
so that importing cipsim, and `cipsim --help`, stay quick.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from cipsim.errors import InputError
from cipsim.version import __version__

if TYPE_CHECKING:
    from cipsim import figures as figures
    from cipsim.negotiation.behaviours import Behaviour as Behaviour
    from cipsim.negotiation.center import ControlCenter as ControlCenter
    from cipsim.negotiation.mechanisms.interface import Mechanism as Mechanism
    from cipsim.negotiation.mechanisms.interface import Programme as Programme
    from cipsim.negotiation.mechanisms.interface import Requests as Requests
    from cipsim.negotiation.mechanisms.plans import Assignment as Assignment
    from cipsim.negotiation.mechanisms.plans import SharedMenu as SharedMenu
    from cipsim.negotiation.mechanisms.plans import Visits as Visits
    from cipsim.negotiation.model import NegotiationModel as NegotiationModel
    from cipsim.negotiation.model import run as run
    from cipsim.negotiation.offer import Offer as Offer
    from cipsim.negotiation.owner import Owner as Owner
    from cipsim.negotiation.result import Result as Result
    from cipsim.negotiation.solution import Solution as Solution
    from cipsim.negotiation.solution import solve as solve
    from cipsim.registry import register as register
    from cipsim.scenario.behaviours import make_behaviour as make_behaviour
    from cipsim.scenario.scenario import Scenario as Scenario
    from cipsim.scenario.scenario import load_scenario as load_scenario
    from cipsim.scenario.starter import init as init
    from cipsim.studies.audit.auditor import audit as audit
    from cipsim.studies.batch.replay import replay as replay
    from cipsim.studies.batch.running import batch as batch
    from cipsim.studies.compare import compare as compare
    from cipsim.studies.paper.reproduction import paper as paper
    from cipsim.studies.play.rules import play as play
    from cipsim.studies.store.loading import load_results as load_results
    from cipsim.studies.store.saving import save as save
    from cipsim.views.report import report as report

_HOMES = {
    "Assignment": "negotiation.mechanisms.plans",
    "Behaviour": "negotiation.behaviours",
    "ControlCenter": "negotiation.center",
    "Mechanism": "negotiation.mechanisms.interface",
    "NegotiationModel": "negotiation.model",
    "Offer": "negotiation.offer",
    "Owner": "negotiation.owner",
    "Programme": "negotiation.mechanisms.interface",
    "Requests": "negotiation.mechanisms.interface",
    "Result": "negotiation.result",
    "Scenario": "scenario.scenario",
    "SharedMenu": "negotiation.mechanisms.plans",
    "Solution": "negotiation.solution",
    "Visits": "negotiation.mechanisms.plans",
    "init": "scenario.starter",
    "audit": "studies.audit.auditor",
    "batch": "studies.batch.running",
    "compare": "studies.compare",
    "load_results": "studies.store.loading",
    "load_scenario": "scenario.scenario",
    "make_behaviour": "scenario.behaviours",
    "paper": "studies.paper.reproduction",
    "play": "studies.play.rules",
    "register": "registry",
    "replay": "studies.batch.replay",
    "report": "views.report",
    "run": "negotiation.model",
    "save": "studies.store.saving",
    "solve": "negotiation.solution",
}

__all__ = ["InputError", "__version__"]

if not TYPE_CHECKING:
    __all__ += [*_HOMES, "figures"]

    def __getattr__(name: str) -> Any:
        if name == "figures":
            return import_module("cipsim.figures")
        if name not in _HOMES:
            raise AttributeError(f"module 'cipsim' has no attribute {name!r}")
        globals()[name] = getattr(import_module(f"cipsim.{_HOMES[name]}"), name)
        return globals()[name]

    def __dir__() -> list[str]:
        return sorted(__all__)
