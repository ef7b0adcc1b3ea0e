"""Heterogeneity and prediction."""

import numpy as np
import pytest

from ..support import NETWORKS, close, fit, reference, tolerance


@pytest.mark.parametrize("name", NETWORKS)
def test_heterogeneity_matches_r(name):
    source, table = reference(name), fit(name).heterogeneity()
    limits = table[["estimate", "lower", "upper"]]
    close(
        limits.loc["tau2"].iloc[1:],
        source["metafor"]["REML"]["tau2_profile_ci"],
        tolerance(name),
        1e-6,
    )
    close(limits.loc["tau"] ** 2, limits.loc["tau2"], 1e-12)
    close(limits.loc["I2"], [source["netmeta"]["I2"], *source["netmeta"]["I2_ci"]], tolerance(name))
    for row, part in {
        "Q": "total",
        "Q_within": "within_designs",
        "Q_between": "between_designs",
    }.items():
        expected = source["netmeta"]["Q"].get(part)
        if expected and expected["df"]:
            close(
                table.loc[row, ["estimate", "df", "pvalue"]],
                list(expected.values()),
                tolerance(name),
                1e-6,
            )


@pytest.mark.parametrize("name", NETWORKS)
def test_prediction_intervals_match_r(name):
    source = reference(name)
    cases = [
        (fit(name).prediction_intervals(df=np.inf), source["metafor"]["REML"]),
        (fit(name, estimator="dl").prediction_intervals(), source["netmeta"]["random"]),
    ]
    for table, expected in cases:
        for side in ("lower", "upper"):
            close(
                table[side], table.index.map(expected["prediction_interval"][side]), tolerance(name)
            )
    assert (cases[1][0]["df"] == source["netmeta"]["random"]["prediction_interval"]["df"]).all()
