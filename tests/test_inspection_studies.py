"""The figures in docs/inspections.md are those of the studies' tables."""

from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
PAGE = " ".join((ROOT / "docs/inspections.md").read_text(encoding="utf-8").split())


def rows(study, *keys):
    return pd.read_csv(ROOT / "results" / study / "summary.csv").set_index([*keys]).sort_index()


def test_false_criticality():
    keys = "risks", "mechanism", "liars", "budget_per_infrastructure"
    coverage = rows("false_criticality", *keys)["coverage_mean"]
    honest, lying = (coverage["steep", "spot_check", liars, 30] for liars in (0, 1))
    assert f"covers {honest:.0%} of the risk among honest owners and {lying:.0%} when" in PAGE
    assert f"would have covered {coverage['steep', 'ranked', 0, 30]:.0%}." in PAGE
    lost = coverage["mild", "spot_check", 0] - coverage["mild", "spot_check", 1]
    assert f"at most {100 * lost.max():.0f} points" in PAGE


def test_deterrence():
    by_fine = rows("deterrence", "budget_per_infrastructure", "fine").loc[50]
    rate, lost = by_fine["least_rate"], 100 * by_fine["coverage_lost_mean"]
    assert rate[0] == 1
    assert f"every claim takes {lost[0]:.1f} points" in PAGE
    assert f"a rate of {rate[200]:.0%} and takes {lost[200]:.1f} points" in PAGE
    assert f"needs {rate[1000]:.0%} and takes {lost[1000]:.1f}." in PAGE


def test_where_inspections_pay():
    keys = "cost", "fine", "risks", "budget_per_infrastructure", "beta", "population.accuracy"
    gains = 100 * rows("inspections", *keys)["bound_gain"]
    assert f"budget of 50 | {gains[5, 0, 'mild', 50, 0.1, 0.4]:.0f} points" in PAGE
    assert f"budget of 15 | {gains[5, 0, 'steep', 15, 0.5, 0.4]:.0f} points" in PAGE
    assert gains[5, 0, "mild"].drop(0.1, level="beta").max() < 1
    assert f"more than {gains.xs(0.95, level=keys[-1]).max():.1f} points" in PAGE
