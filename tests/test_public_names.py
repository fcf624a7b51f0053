"""What releases have offered. Add to these lists; never remove from them or reorder arguments."""

import inspect
import itertools

import pytest
import typer.main

import cipsim
from cipsim.cli.main import app
from cipsim.negotiation import registry

SIGNATURES = {
    "Assignment": "rows resources payments",
    "NegotiationModel": "scenario mechanism * rng",
    "SharedMenu": "rows menu meant firm",
    "Visits": "rows menu_for",
    "audit": "scenario mechanism seed deviations * interim pairs draws sample progress "
    "operators coalition",
    "awards": "scenario applications * mechanism seed keep",
    "batch": "experiment out * workers cluster owners skip_invalid mechanisms replicates seed "
    "settings roster progress extend",
    "compare": "scenario replicates * mechanisms seed progress baseline",
    "frontier": "scenario replicates * mechanisms seed budgets target progress",
    "forecast": "scenario replicates * mechanism seed by add against progress",
    "export": "folder to",
    "init": "file * roster grant year",
    "load_results": "folder",
    "load_scenario": "path * settings roster",
    "make_behaviour": "name * options",
    "paper": "seed samples steps progress",
    "play": "scenario mechanism seed rule * iterations learning_rate progress",
    "register": "cls",
    "replay": "folder point replicate mechanism",
    "report": "folder * figures",
    "run": "scenario mechanism seed",
    "save": "result folder",
    "solve": "scenario constraints seed",
    "years": "scenario replicates * mechanisms seed target audit sample progress",
}
OTHERS = """Attacker Behaviour ControlCenter InputError Mechanism Offer Owner Programme Requests
    Result
    Contract Measure Optimal Posted Ranked SpotCheck Tariff Triage Scenario Solution __version__
    figures"""
FIGURES = """allocation best_lie frontier heat_map incentives interim_gains learning negotiation
    paper_choices paper_gain paper_utilities regrets save sensitivity sweep tradeoff
    funding_map sweep_grid cost_shares beta_estimates open_risk condition"""

SCENARIO = "--seed --set --roster --plugin"
FLAGS = {
    "run": f"{SCENARIO} --mechanism --out --json",
    "solve": f"{SCENARIO} --constraints --out --json",
    "forecast": f"{SCENARIO} --replicates --mechanism --by --add --against --out --json",
    "awards": f"{SCENARIO} --applications --blank --keep --mechanism --out --json",
    "init": "--roster --grant --year --json",
    "compare": f"{SCENARIO} --replicates --mechanism --baseline --out --json",
    "frontier": f"{SCENARIO} --replicates --mechanism --budgets --budget --target --out --json",
    "batch": f"{SCENARIO} --out --workers --cluster --owners --skip-invalid --mechanism "
    "--replicates --extend --json",
    "replay": "--point --replicate --mechanism --plugin --out --json",
    "paper": "--out --seed --samples --steps --json",
    "audit": f"{SCENARIO} --mechanism --deviations --interim --pairs --draws --sample "
    "--out --json --no-interim --operators --coalition",
    "play": f"{SCENARIO} --rule --mechanism --iterations --learning-rate --out --json",
    "years": f"{SCENARIO} --replicates --mechanism --target --audit --sample --out --json",
    "export": "--to --json",
    "report": "--figures --json",
    "dashboard": f"{SCENARIO} --mechanism --port --browser --no-browser",
}


def test_exports():
    assert set(cipsim.__all__) == {*SIGNATURES, *OTHERS.split()}
    assert all(getattr(cipsim, name) for name in cipsim.__all__)
    assert set(cipsim.figures.__all__) == set(FIGURES.split())


@pytest.mark.parametrize("name", SIGNATURES)
def test_arguments(name):
    positional, _, keywords = (part.split() for part in SIGNATURES[name].partition("*"))
    arguments = inspect.signature(getattr(cipsim, name)).parameters.values()
    assert [one.name for one in arguments if one.kind <= one.POSITIONAL_OR_KEYWORD] == positional
    assert {one.name for one in arguments if one.kind > one.POSITIONAL_OR_KEYWORD} == set(keywords)


def test_flags():
    offered = {
        name: {
            flag
            for option in command.params
            for flag in itertools.chain(option.opts, option.secondary_opts)
            if flag.startswith("--")
        }
        for name, command in typer.main.get_command(app).commands.items()
    }
    assert offered == {name: set(flags.split()) for name, flags in FLAGS.items()}


def test_built_in_names():
    assert " ".join(registry.names("mechanism")) == (
        "contract posted equal proportional claims informed ranked knapsack oracle triage "
        "tariff spot_check optimal"
    )
    assert " ".join(registry.names("behaviour")) == (
        "truthful mimic overstate understate greedy shade noisy refuse absent"
    )
