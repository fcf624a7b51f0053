"""The figures in the docs, and the tables on the studies' pages, are those stored in results/."""

from pathlib import Path

import pandas as pd
import pytest

import cipsim

ROOT = Path(__file__).parents[1]
PAID, EARNED = "owner_payments_mean", "cc_utility_mean"
DAMS, BRIDGES = "dams_risk", "bridges_risk"
MAIN = "knapsack contract triage optimal tariff"
OTHERWISE = "truth.beta = 0.6; truth.beta_spread = 0.5; truth.curvature = 0.8"


def stored(study, name="summary"):
    return pd.read_csv(ROOT / "results" / study / f"{name}.csv")


def table(study, index, value="coverage_mean", name="summary"):
    """A column for each mechanism."""
    return stored(study, name).pivot(index=index.split(), columns="mechanism", values=value)


def row(label, values, form=".0%"):
    return f"| {label} | " + " | ".join(format(value, form) for value in values) + " |"


def rows(frame, mechanisms, keys, form=".0%"):
    return [row(label, frame.loc[key][mechanisms.split()], form) for label, key in keys.items()]


def both(keys):
    """Labels and keys for the synthetic assets, and then for the dams."""
    return {
        f"{where} | {label}": (scenario, key)
        for where, scenario in (("100 assets", "synthetic"), ("dams", DAMS))
        for label, key in keys.items()
    }


truth, truth_paid = (table("truth", "scenario setting", value) for value in ("coverage_mean", PAID))
TRUTHS = {
    "as assumed": "base",
    **{f"β = {beta}": f"truth.beta = {beta}" for beta in (0.4, 0.6, 1)},
    **{f"spread {spread}": f"truth.beta_spread = {spread}" for spread in (0.5, 1)},
    "curvature 0.6": "truth.curvature = 0.6",
}
curves, curves_paid = (
    table("curves", "scenario true assumed", value) for value in ("coverage_mean", PAID)
)
CURVES = ("step", "linear", "exponential")
rates = table("rates", "beta rates true_over_assumed")
rates_bound = table("rates", "beta rates true_over_assumed", "bound").contract
liars, liars_paid = (table("liars", "scenario setting", value) for value in ("coverage_mean", PAID))
asking, asking_paid, asking_earned = (
    table("asking", "setting owners", value) for value in ("coverage_mean", PAID, EARNED)
)
ASKED = {
    "nothing": "base",
    **{f"accuracy {value}": f"population.accuracy = {value}" for value in (0.5, 0.95)},
    "accuracy 0.5, taken for 0.8": "population.true_accuracy = 0.5",
    **{f"budget {value}": f"budget_per_infrastructure = {value}" for value in (15, 50, 100)},
    **{f"{value:,} assets": f"population.size = {value}" for value in (10, 1000)},
    **{f"β = {value}": f"beta = {value}" for value in (0.1, 0.6)},
    "criticality risks 1, 3, 10, 30": "criticality.risks = [1, 3, 10, 30]",
}
real, real_paid = (
    table("inventories", "scenario setting", value) for value in ("coverage_mean", PAID)
)
false = table("inspections", "risks liars", name="false_criticality")
REAL = [(name, setting) for name in (DAMS, BRIDGES) for setting in ("base", OTHERWISE)]


def with_payments(lines, keys, paid):
    """Each row ends with what owners pay under tariff, over what they pay under triage."""
    ratios = paid.tariff / paid.triage
    return [f"{line} {ratios[key]:.2f} |" for line, key in zip(lines, keys.values(), strict=True)]


def priced(frame, paid, mechanisms, keys):
    return with_payments(rows(frame, mechanisms, keys), keys, paid)


def false_bids(scenario, factor):
    keys = [
        (scenario, f"behaviours.shade.share = {share}; behaviours.shade.factor = {factor}")
        for share in (0.1, 0.25, 0.5, 1)
    ]
    paid = liars_paid.tariff[keys[-1]] / liars_paid.tariff[scenario, "base"]
    return row(f"× {factor}", liars.tariff[keys]) + f" {paid:.2f} |"


def posted_row(contract, posted):
    shares = "equal" if pd.isna(shares := posted["vulnerability.shares"]) else shares
    return row(
        f"{posted['population.size']} | {shares} | {posted.budget_per_infrastructure} | "
        f"{contract.gainers_mean:.2f}",
        [posted.ratio_to_contract_mean, contract.coverage_mean, posted.coverage_mean],
        ".1%",
    )


def same_curve(scenario):
    return {curve: (scenario, curve, curve) for curve in CURVES}


TABLES = {
    "results/truth/README.md": {
        "truth": priced(
            truth,
            truth_paid,
            "knapsack contract posted triage optimal spot_check tariff",
            both(TRUTHS),
        ),
    },
    "results/curves/README.md": {
        "known": [
            f"| {where} {line}"
            for where, name in (("100 assets", "synthetic"), ("dams", DAMS))
            for line in priced(
                curves, curves_paid, "equal contract triage knapsack tariff", same_curve(name)
            )
        ],
        "mistaken": [
            row(
                true,
                [
                    curves.tariff[name, true, told]
                    for name in ("synthetic", DAMS)
                    for told in CURVES
                ],
            )
            for true in CURVES
        ],
    },
    "results/rates/README.md": {
        "rates": [
            row(
                f"{beta} | {prices}",
                [
                    rates_bound[beta, prices, 1],
                    *(
                        rates[name][beta, prices, error]
                        for name in ("contract", "triage")
                        for error in (1, 0.8, 1.2)
                    ),
                ],
            )
            for beta, prices in stored("rates")[["beta", "rates"]].drop_duplicates().to_numpy()
        ],
    },
    "results/liars/README.md": {
        "bids": [
            f"| {where} {false_bids(name, factor)}"
            for where, name in (("100 assets", "synthetic"), ("dams", DAMS))
            for factor in (0.8, 0.5, 2)
        ],
        "types": priced(
            liars,
            liars_paid,
            "knapsack contract triage optimal spot_check tariff",
            both(
                {
                    "none": "base",
                    "a tenth overstate": "behaviours.overstate = 0.1",
                    "half overstate": "behaviours.overstate = 0.5",
                    "all overstate": "behaviours.overstate = 1",
                    "a quarter understate": "behaviours.understate = 0.25",
                    "a quarter overstate, true spread 0.5": (
                        "truth.beta_spread = 0.5; behaviours.overstate = 0.25"
                    ),
                }
            ),
        ),
        "curved": [
            row(
                f"{case['protection.curve']} | {case['truth.curvature']}",
                [
                    1 - case.truthful_share,
                    case.owner_utility / case.truthful_owner_utility - 1,
                    *case[["truthful_coverage", "coverage", "knapsack_coverage"]],
                ],
                ".1%",
            )
            for _, case in stored("liars", "curvature").iterrows()
        ],
    },
    "results/asking/README.md": {
        owners: priced(
            asking,
            asking_paid,
            f"ranked {MAIN} oracle",
            {label: (key, owners) for label, key in ASKED.items()},
        )
        for owners in ("as assumed", "otherwise")
    }
    | {
        "revenue": rows(
            asking_earned,
            "knapsack contract triage tariff",
            {
                f"{budget} | {owners}": (key, owners)
                for budget, key in ((30, "base"), (100, ASKED["budget 100"]))
                for owners in ("as assumed", "otherwise")
            },
            ",.0f",
        )
    },
    "results/inventories/README.md": {
        "real": [
            *(
                row(f"`{name}`", real[name][REAL], ".1%")
                for name in ("equal", "ranked", *MAIN.split(), "posted", "oracle")
            ),
            row("paid: `tariff` ÷ `triage`", (real_paid.tariff / real_paid.triage)[REAL], ".2f"),
        ],
    },
    "results/tariff_coverage/README.md": {
        "targets": [
            row(
                f"{case.scenario} | {case.setting}",
                [case.knapsack, case.triage, case.tariff, case.target],
                ".1%",
            )
            for case in stored("tariff_coverage").itertuples()
        ],
    },
    "results/operators/README.md": {
        "operators": [
            row(
                f"`{case.mechanism}` | {case.assets:,} | {case.relative_gain_mean:.0%} | "
                f"{case.relative_gain_low:z.0%} to {case.relative_gain_high:.0%}",
                [
                    case.honest_coverage,
                    case.honest_coverage + case.coverage_change_mean,
                    case.knapsack_coverage,
                ],
                ".1%",
            )
            for case in stored("operators")
            .sort_values("scenario", ascending=False, kind="stable")
            .itertuples()
        ],
    },
    "results/posted/README.md": {
        "posted": [posted_row(*point.iloc) for _, point in stored("posted").groupby("point")],
        "learners": [
            row(
                f"{case.rule} | `{case.mechanism}` | {case.ic_margin:g} | {case.populations}",
                [case.truthful_share, case.kept, case.coverage],
            )
            for case in stored("posted", "learners").itertuples()
        ],
    },
    "results/inspections/README.md": {
        "false": [
            row(risks, [*false.spot_check[risks], false.ranked[risks, 0]])
            for risks in ("mild", "steep")
        ],
        "deterrence": [
            row(f"{case.fine:,}", [case.least_rate, case.coverage, case.coverage_lost_mean], ".1%")
            for case in stored("inspections", "deterrence").itertuples()
        ],
        "worth": [
            row(
                f"{case.risks} | {case.beta} | {case.rates} | {case['population.accuracy']}",
                case["bound":],
            )
            for _, case in stored("inspections").iterrows()
        ],
    },
    "results/paper/README.md": {
        "gain": [
            row(beta, (cases[["ratio_to_equal_mean", "coverage_mean"]] - [1, 0]).to_numpy().flat)
            for beta, cases in stored("paper", "gain")
            .query("mechanism == 'contract'")
            .groupby("beta")
        ],
    },
}


dams, dams_paid = truth.loc[DAMS], truth_paid.loc[DAMS, "base"]
gain = stored("paper", "gain_by_beta").set_index("beta").gain
HEADLINES = [
    f"`tariff` covers {dams.tariff.base:.0%}, the paper's `contract` {dams.contract.base:.0%}",
    f"asks nothing {dams.knapsack.base:.0%}",
    f"pay {dams_paid.tariff / dams_paid.contract - 1:.0%} more",
    f"still covers {dams.tariff[[TRUTHS['β = 0.4'], TRUTHS['β = 0.6']]].min():.0%}",
    f"{dams.triage.base:.0%} to {dams.triage[[TRUTHS['β = 0.4'], TRUTHS['β = 0.6']]].max():.0%}",
    f"falls to {dams.tariff[TRUTHS['spread 0.5']]:.0%}",
    f"{gain[0.1]:.0%}, {gain[0.3]:.0%}, {gain[0.5]:.0%} and −{-gain[0.6]:.0%} at β = 0.1, 0.3,",
]


def text_of(page):
    return " ".join((ROOT / page).read_text(encoding="utf-8").split())


@pytest.mark.parametrize("page", TABLES)
def test_a_pages_tables_are_those_of_its_study(page):
    lines = [line for lines in TABLES[page].values() for line in lines]
    assert [line for line in lines if line not in text_of(page)] == []


def test_the_headlines_are_those_of_the_studies():
    assert [figure for figure in HEADLINES if figure not in text_of("README.md")] == []


def test_the_leading_figures_are_what_the_code_gives_now():
    scenario = cipsim.load_scenario(
        ROOT / "experiments/hundred_assets.toml", settings={"truth.beta_spread": 0.5}
    )
    names = ["tariff", "triage", "contract", "knapsack"]
    summary = cipsim.compare(scenario, 60, mechanisms=names, seed=1).summary.set_index("mechanism")
    expected = truth.loc["synthetic", TRUTHS["spread 0.5"]][names].tolist()
    assert summary.coverage_mean[names].tolist() == pytest.approx(expected, abs=2e-3)
