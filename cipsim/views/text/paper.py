"""The paper's claims with their verdicts, and what the fits found."""

from collections.abc import Mapping
from typing import Any

from cipsim.findings import Findings
from cipsim.views import terminal
from cipsim.views.wording import number, percent

_TITLES = {"simulation": "What its simulations show", "theory": "What it states for all parameters"}
_FITS = {
    "fitted-all": "all of the simulations' claims",
    "fitted-unnormalised": "all but gain_grows, the stronger reading of one sentence",
}


def show_paper(result: Findings) -> None:
    document = result.to_dict()
    terminal.say(
        f"Of {len(document['claims'])} claims, {document['holds']} hold, "
        f"{document['does_not_hold']} do not, and {document['depends']} depend on unstated "
        f"parameters. Each was tested at cipsim's defaults and in {document['samples']:,} random "
        f"settings (seed {document['seed']})."
    )
    _first_figure(result)
    for kind, title in _TITLES.items():
        terminal.heading(title)
        for claim in document["claims"]:
            if claim["kind"] == kind:
                _claim(claim)
    terminal.heading("Does one setting meet all?")
    for setting in document["settings"]:
        if (name := setting["setting"]) in _FITS:
            found = document[f"{name.replace('-', '_')}_found"]
            terminal.say(
                f"{name} meets {_FITS[name]}: {_described(setting)}."
                if found
                else f"No setting was found that meets {_FITS[name]}. The one whose misses add up "
                f"to least, {name}, fails {', '.join(setting['fails'].split())}."
            )
    terminal.say("A fitted setting was chosen to match the claims. It is not the paper's own.")


def _first_figure(result: Findings) -> None:
    table = result.table("center_utility")
    terminal.heading("Figure 1 at the defaults")
    terminal.table(
        ["budget", "CIs", "resources", "gain over equal", "coverage", "if equal"],
        [
            (
                row["budget_rule"],
                row["size"],
                number(row["budget"]),
                percent(row["ratio_to_equal"] - 1),
                percent(row["coverage"]),
                percent(row["equal_coverage"]),
            )
            for row in table[table["setting"] == "defaults"].to_dict("records")
        ],
    )


def _claim(claim: Mapping[str, Any]) -> None:
    terminal.say(f"{claim['name']} ({claim['source']}): {claim['verdict'].upper()}")
    details = f"{claim['claim']} Paper: {claim['paper']}. Defaults: {claim['ours']}."
    if claim["where"]:
        details += f" True in {percent(claim['share_of_search'])} of settings ({claim['where']})."
    if claim["example"] not in (None, "defaults"):
        details += f" In {claim['example']}: {claim['example_gives']}."
    terminal.say(details)
    terminal.say()


def _described(setting: Mapping[str, Any]) -> str:
    w, theta = (
        ", ".join(f"{setting[f'{key}{i}']:g}" for i in range(1, 5)) for key in ("w", "theta")
    )
    return (
        f"w = {w}; θ = {theta}; β = {setting['beta']:g}; first rate {setting['first_rate']:g}; "
        f"accuracy {setting['accuracy']:g}; added levels {setting['added_levels']}; "
        f"criticalities {setting['criticalities']}"
    )
