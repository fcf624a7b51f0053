"""The figures in docs/inspections.md are those of the studies' tables."""

from pathlib import Path

import pandas as pd

ROOT = Path(__file__).parents[1]
PAGE = " ".join((ROOT / "docs/inspections.md").read_text(encoding="utf-8").split())


def rows(name, *keys):
    return pd.read_csv(ROOT / f"results/inspections/{name}.csv").set_index([*keys]).sort_index()


def test_false_criticality():
    coverage = rows("false_criticality", "risks", "mechanism", "liars")["coverage_mean"]
    honest, lying = (coverage["steep", "spot_check", liars] for liars in (0, 1))
    assert f"covers {honest:.0%} of the risk among honest owners and {lying:.0%} when" in PAGE
    assert f"would have covered {coverage['steep', 'ranked', 0]:.0%}." in PAGE
    lost = coverage["mild", "spot_check", 0] - coverage["mild", "spot_check", 1]
    assert f"costs {100 * lost:.0f} point" in PAGE


def test_deterrence():
    by_fine = rows("deterrence", "fine")
    rate, lost = by_fine["least_rate"], 100 * by_fine["coverage_lost_mean"]
    assert rate[0] == 1
    assert f"every claim takes {lost[0]:.1f} points" in PAGE
    assert f"a rate of {rate[200]:.0%} and takes {lost[200]:.1f} points" in PAGE
    assert f"needs {rate[1000]:.0%} and takes {lost[1000]:.1f}." in PAGE


def test_where_inspections_pay():
    study = rows("summary", "population.accuracy", "risks", "beta", "rates")
    gains = 100 * (study["bound_inspecting"] - study["bound"])
    assert f"budget of 50 | {gains[0.4, 'mild', 0.1, '3, 6, 9']:.0f} points" in PAGE
    assert gains[0.4, "mild"].drop((0.1, "3, 6, 9")).max() < 0.1
    assert f"budget of 15 | {gains[0.4, 'steep', 0.5, '3, 6, 9']:.0f} points" in PAGE
    assert f"more than {gains[0.95].max():.1f} points" in PAGE
    steep = study.loc[0.4, "steep", 0.5, "3, 6, 9"]
    assert f"{steep.optimal_inspecting:.0%}, and `tariff` without them {steep.tariff:.0%}" in PAGE
    assert f"{steep.optimal_inspecting_with_spread:.0%} and {steep.tariff_with_spread:.0%}" in PAGE
