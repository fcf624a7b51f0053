"""The paper's figures, its claims with their verdicts, and what the fits found."""

from collections.abc import Iterator
from functools import partial

from cipsim.findings import Findings
from cipsim.plural import listed
from cipsim.views.blocks import Aside, Block, Document, Picture, Row, Section, table
from cipsim.views.sources import setting
from cipsim.views.wording import MEASURES_EXPLAINED, percent

_KINDS = {"simulation": "What its simulations show", "theory": "What it states for all parameters"}
_FITS = {
    "fitted-all": "all of the simulations' claims",
    "fitted-unnormalised": "all but gain_grows, the stronger reading of one sentence",
}
_CAPTIONS = {
    "paper_gain": "the center's utility relative to equal allocation, and coverage, as "
    "assets are added.",
    "paper_utilities": "four owners' utilities and resources, by contract and by equal allocation.",
    "paper_choices": "what each of the four owners would get from each contract.",
}
_EQUAL_RATES = (
    "Under equal allocation, each owner pays the rate of its true level, which no center could "
    "know."
)


def document(result: Findings) -> Document:
    found, gains = result.to_dict(), result.table("center_utility")
    pictures = [
        Picture(f"figure{i}", f"Figure {i}: {caption}", function)
        for i, (function, caption) in enumerate(_CAPTIONS.items(), start=1)
    ]
    first_figure = table(
        gains[gains["setting"] == "defaults"],
        {"budget": "budget_rule", "assets": "size", "resources": "budget"}
        | {
            "gain over equal": lambda row: percent(row["ratio_to_equal"] - 1),
            "coverage": lambda row: percent(row["coverage"]),
            "if equal": lambda row: percent(row["equal_coverage"]),
        },
        "The numbers of figure 1.",
    )
    by_beta = table(
        found["gain_by_beta"],
        {
            "β": "beta",
            "gain with 3 assets": lambda row: percent(row["gain"]),
            "coverage": lambda row: percent(row["coverage"]),
        },
        "The paper does not state β, so a gain near its 75% is no reproduction.",
    )
    claims = [
        Section(title, _claims([claim for claim in found["claims"] if claim["kind"] == kind]))
        for kind, title in _KINDS.items()
    ]
    return Document(
        "The claims of “Contract-Theoretic Resource Allocation for Critical Infrastructure "
        "Protection”, tested",
        f"Of the paper's {len(found['claims'])} claims, {found['holds']} held in every setting "
        f"tried, {found['does_not_hold']} did not hold, and {found['depends']} depended on "
        "parameters that the paper does not state.",
        [
            _dropped(found),
            _EQUAL_RATES,
            Aside(f"{MEASURES_EXPLAINED} The paper calls an asset a CI."),
        ],
        [
            Section("At cipsim's defaults", [pictures[0], first_figure, by_beta, *pictures[1:]]),
            *claims,
            Section("Assumptions", list(_settings(found))),
        ],
    )


def _dropped(found: Row) -> str:
    if found["dropped"] is None:
        return (
            "These verdicts leave out the settings in which the menu does not fit the budget, "
            "where contracts can earn less than equal allocation. Run `cipsim paper` again to "
            "count them."
        )
    return (
        f"In {percent(found['share_dropped'])} of the random settings the menu does not fit one "
        f"of the paper's budgets. The verdicts count {found['dropped_tested']:,} of those, and "
        f"{found['samples']:,} in which it fits."
    )


def _claims(claims: list[Row]) -> list[Block]:
    verdicts = table(
        claims,
        {
            "claim": "name",
            "verdict": "verdict",
            "true if the menu fits": lambda row: percent(row["share_of_search"]),
            "true if not": lambda row: percent(row.get("share_of_dropped")),
        },
        "Shares of the random settings.",
    )
    return [verdicts, *map(_claim, claims)]


def _claim(claim: Row) -> str:
    text = (
        f"{claim['name']} ({claim['source']}): {claim['verdict'].upper()}. {claim['claim']} "
        f"Paper: {claim['paper']}. Defaults: {claim['ours']}."
    )
    if claim["where"]:
        text += f" Where the menu fits, it is true in {claim['where']}."
    if claim["example"] not in (None, "defaults"):
        text += f" In {claim['example']}: {claim['example_gives']}."
    return text


def _settings(found: Row) -> Iterator[Block]:
    def numbers(key: str, row: Row) -> str:
        return ", ".join(f"{row[f'{key}{level}']:.3g}" for level in range(1, 5))

    ranges = listed(
        f"{name} from {setting(low)} to {setting(high)}"
        for name, (low, high) in found["ranges"].items()
    )
    yield (
        "The paper gives the budget, the minimums, the value of a resource and the step between "
        "rates. It gives no weights w or θ, no β, no first rate and no beliefs. So each "
        f"claim was tested at cipsim's defaults, and in {found['samples']:,} settings drawn at "
        f"random from seed {found['seed']} in which the menu fits: {ranges}."
    )
    yield [
        f"{name} meets {claims}."
        if found[f"{name.replace('-', '_')}_found"]
        else f"No setting was found that meets {claims}. The misses of {name} add up to least."
        for name, claims in _FITS.items()
        if any(row["setting"] == name for row in found["settings"])
    ]
    yield (
        "A fitted setting was chosen to match the claims, and a counterexample to break one. "
        "It is not the paper's own."
    )
    yield table(
        found["settings"],
        {"setting": "setting", "w": partial(numbers, "w"), "θ": partial(numbers, "theta")}
        | {"β": "beta", "first rate": "first_rate", "accuracy": "accuracy"}
        | {"simulations' claims it fails": lambda row: ", ".join(row["fails"].split()) or "none"},
        "settings.csv has every value, and the folder has each setting's scenario files.",
    )
