"""The page of the paper's figures and claims."""

from collections.abc import Sequence
from typing import Any

from cipsim.studies.store.loading import StoredResults
from cipsim.views import figures
from cipsim.views.report.page import Block, Page, Picture, Section, Table
from cipsim.views.report.phrases import MEASURES_EXPLAINED, Row, listed
from cipsim.views.sources import setting
from cipsim.views.wording import percent

_KINDS = {"simulation": "What its simulations show", "theory": "What it states in general"}


def page(results: StoredResults) -> Page:
    found = results.to_dict()
    pictures = [
        Picture(
            "figure1",
            figures.paper_gain(results),
            "Figure 1: the center's utility relative to equal allocation, and coverage, as "
            "infrastructures are added.",
        ),
        Picture(
            "figure2",
            figures.paper_utilities(results),
            "Figure 2: four owners' utilities and resources, by contract and by equal allocation.",
        ),
        Picture(
            "figure3",
            figures.paper_choices(results),
            "Figure 3: what each of the four owners would get from each contract.",
        ),
    ]
    claims = [
        Section(title, [_claims([claim for claim in found["claims"] if claim["kind"] == kind])])
        for kind, title in _KINDS.items()
    ]
    return Page(
        "The claims of “Contract-Theoretic Resource Allocation for Critical Infrastructure "
        "Protection”, tested",
        f"Of the paper's {len(found['claims'])} claims, {found['holds']} held in every setting "
        f"tried, {found['does_not_hold']} did not hold, and {found['depends']} depended on "
        "parameters that the paper does not state.",
        [MEASURES_EXPLAINED],
        [
            Section("The figures at cipsim's defaults", pictures),
            *claims,
            Section("Assumptions", _settings(found)),
        ],
    )


def _claims(claims: Sequence[Row]) -> Table:
    rows = []
    for claim in claims:
        verdict = f"{claim['verdict'].capitalize()}."
        if claim["where"]:
            verdict += f" True in {percent(claim['share_of_search'])} of random settings."
        if claim["example"] not in (None, "defaults"):
            verdict += f" In {claim['example']}: {claim['example_gives']}."
        said = f"{claim['claim']} ({claim['name']}; {claim['source']})"
        rows.append([said, claim["paper"], claim["ours"], verdict])
    headers = ["Claim", "The paper", "At the defaults", "Verdict"]
    return Table(headers, rows, range(4), "claims.csv says how each claim was read and tested.")


def _settings(found: dict[str, Any]) -> list[Block]:
    def numbers(row: Row, key: str) -> str:
        return ", ".join(f"{row[f'{key}{level}']:.3g}" for level in range(1, 5))

    rows = [
        [row["setting"], numbers(row, "w"), numbers(row, "theta"), setting(row["beta"]),
         setting(row["first_rate"]), setting(row["accuracy"]),
         ", ".join(row["fails"].split()) or "none"]
        for row in found["settings"]
    ]  # fmt: skip
    ranges = listed(
        f"{name} from {setting(low)} to {setting(high)}"
        for name, (low, high) in found["ranges"].items()
    )
    return [
        "The paper gives the budget, the minimums, the value of a resource and the step between "
        "reward rates. It gives no weights w or θ, no β, no first rate and no beliefs. So each "
        f"claim was tested at cipsim's defaults, and in {found['samples']:,} settings drawn at "
        f"random from seed {found['seed']}: {ranges}.",
        "A fitted setting was found by a random search, from the same seed, to match the claims. "
        "A counterexample was chosen to break one. Neither is the paper's own.",
        Table(
            ["Setting", "w", "θ", "β", "First rate", "Accuracy", "Simulations' claims it fails"],
            rows,
            left=range(7),
            more="settings.csv has every value, and the folder has each setting's scenario files.",
        ),
    ]
