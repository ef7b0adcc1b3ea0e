"""Contributions, influence, counts and the funnel."""

import numpy as np
import pytest
from scipy import linalg, stats

import nmaregress as nr

from ..dense import Dense
from ..support import (
    ARMS,
    NETMETA,
    OR,
    analyse,
    arms,
    close,
    fit,
    having,
    load,
    oriented,
    reference,
)


@pytest.mark.parametrize("block", NETMETA)
@pytest.mark.parametrize("name", having("netcontrib"))
def test_contributions_match_netmeta(name, block):
    expected, table = (
        reference(name)["netmeta"]["netcontrib"],
        fit(name, **NETMETA[block]).contributions(),
    )
    for row, values in zip(expected["rows"], expected[block], strict=True):
        mine = oriented(table, *row.split(":"))[0]
        close([oriented(mine, *column.split(":"))[0] for column in expected["columns"]], values)


def test_study_weights_are_inverse_variances_for_two_treatments():
    res = fit("bcg")
    weights = 1 / (np.ravel(res.model.cov_within) + res.tau2)
    close(res.contributions("studies").iloc[0], weights / weights.sum(), 1e-12)


def test_influence_matches_refits(smoking, res):
    table = res.influence()
    for study in (1, 2, 5, 24):
        refit = analyse(smoking[smoking["study"] != study], OR, reference="no_contact")
        close(table.loc[study].filter(like="change["), refit.params - res.params, 1e-9)
        close(table.loc[study, ["tau2", "tau2_change"]], [refit.tau2, refit.tau2 - res.tau2], 1e-9)
        rows = res.model.groups == study
        design, covariance = (
            res.model.exog[rows],
            Dense.of(res.model).covariance(refit.tau2)[np.ix_(rows, rows)],
        )
        spread = covariance + design @ refit.cov_params().to_numpy() @ design.T
        residual = linalg.solve(
            linalg.cholesky(spread, lower=True), res.model.endog[rows] - design @ refit.params
        )
        close(table.loc[study, "pvalue"], stats.chi2.sf(residual @ residual, rows.sum()), 1e-9)
        if rows.sum() == 1:
            close(abs(table.loc[study, "residual"]), abs(residual), 1e-9)


def test_influence_flags_a_study_that_holds_the_network_together():
    table = analyse(
        arms("AB AB AB BC CD CD", np.random.default_rng(0)), ARMS, reference="A"
    ).influence()
    assert list(table["disconnects"]) == [False, False, False, True, False, False]
    assert table.loc[3, ["change[B]", "change[C]", "change[D]", "residual"]].isna().tolist() == [
        False,
        True,
        True,
        True,
    ]


def test_counts_and_covariates(smoking, res):
    totals = smoking.groupby("treatment").agg(
        s=("study", "nunique"), n=("n", "sum"), e=("events", "sum")
    )
    close(res.describe().sort_index(), totals)
    pair = (
        smoking[smoking["treatment"].isin(["self_help", "no_contact"])]
        .groupby("study")
        .filter(lambda s: len(s) == 2)
    )
    close(
        res.describe("comparison").loc[("self_help", "no_contact")],
        [3, pair["n"].sum(), pair["events"].sum()],
    )
    years = pair.groupby("study")["year"].first()
    row = res.covariates(smoking, "year").loc[("year", "self_help", "no_contact")]
    close(row, years.agg(["count", "mean", "std", "min", "max"]))
    shares = fit("bcg").covariates(load("bcg"), ["alloc"])["mean"]
    close(shares, load("bcg")["alloc"].value_counts(normalize=True).sort_index())


def test_funnel_test_is_eggers_regression_for_two_treatments():
    res = fit("bcg")
    variances = np.ravel(res.model.cov_within)
    design = np.column_stack([np.ones(13), np.sqrt(variances)])
    egger = nr.NMAModel(res.model.endog, design, groups=range(13), cov_within=variances).fit()
    expected = egger.test_contrast([0, 1], method="lr")
    close(res.funnel_test(method="lr")[expected.columns], expected, 1e-9)
    close(res.funnel_test(["BCG", "control"])["estimate"], -egger.params[1], 1e-9)
