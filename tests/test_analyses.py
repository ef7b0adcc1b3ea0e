"""League tables, ranks, heterogeneity, inconsistency, contributions and influence."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, stats

import nmaregress as nr

from .dense import Dense
from .support import (
    ARMS,
    NETWORKS,
    OR,
    analyse,
    arms,
    berkey,
    close,
    fit,
    load,
    reference,
    tolerating,
)

NETMETA = {"common": {"heterogeneity": "none"}, "random": {"estimator": "dl"}}


def having(key):
    return [name for name in NETWORKS if reference(name)["netmeta"].get(key)]


def tolerance(name):
    return 1e-5 if name == "linde2016" else 1e-6


def oriented(table, one, other):
    return (
        (table.loc[(one, other)], 1)
        if (one, other) in table.index
        else (table.loc[(other, one)], -1)
    )


def test_league_table_agrees_with_effects_in_one_orientation(res):
    options = {"method": "lr", "adjust": "bartlett", "exp": True}
    long, square = res.league_table(long=True, **options), res.league_table(**options)
    assert len(long) == 6
    assert square.index.name == "row over column"
    for versus in res.model.treatments:
        for treatment, row in res.effects(versus, **options).iterrows():
            assert square.loc[treatment, versus] == "{:.2f} ({:.2f}, {:.2f})".format(
                *row.iloc[[0, 2, 3]]
            )
            if (treatment, versus) in long.index:
                close(long.loc[(treatment, versus)].iloc[:5], row, 1e-9)
    direct = -res.league_table(long=True).loc[("self_help", "no_contact"), "direct"]
    assert (
        res.league_table(direct=True).loc["no_contact", "self_help"].startswith(f"{direct:.2f} (")
    )


@pytest.mark.parametrize("block", NETMETA)
@pytest.mark.parametrize("name", NETWORKS)
def test_p_scores_match_netmeta_and_sucra(name, block):
    better = "lower" if reference(name)["small_values"] == "desirable" else "higher"
    table = fit(name, **NETMETA[block]).rank(better)
    close(
        table["p_score"],
        table.index.map(reference(name)["netmeta"]["pscore"][block]),
        tolerance(name),
    )
    close(table["sucra"], table["p_score"], 4 * 0.5 / np.sqrt(100_000))
    chances = table.filter(like="rank_")
    close([chances.sum(), chances.sum(axis=1)], 1, 1e-12)
    assert better in str(table)


def test_rank_has_no_default_direction(res):
    with pytest.raises(TypeError):
        res.rank()
    with pytest.raises(ValueError, match="'higher', 'lower'"):
        res.rank("best")
    close(
        res.rank("lower")["p_score"].sort_index(),
        1 - res.rank("higher")["p_score"].sort_index(),
        1e-12,
    )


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


@pytest.mark.parametrize("name", having("netsplit"))
def test_design_by_treatment_matches_r(name):
    expected = reference(name)["metafor"]["design_by_treatment"]
    cases = {"common": {"heterogeneity": "none"}, "ML": {"estimator": "ml"}, "REML": {}}
    for block, options in cases.items():
        row = fit(name, **options).inconsistency().iloc[0]
        close(
            row.iloc[:3],
            [expected[block][key] for key in ("chi2", "df", "p")],
            tolerance(name),
            1e-6,
        )
    moments = reference(name)["netmeta"]["between_designs_random"]
    close(
        fit(name, estimator="dl").inconsistency().iloc[0, :3],
        [moments[k] for k in ("Q", "df", "p")],
        tolerance(name),
        1e-6,
    )


@pytest.mark.parametrize("block", NETMETA)
@pytest.mark.parametrize("name", having("netsplit"))
def test_back_calculation_matches_netmeta(name, block):
    res = fit(name, **NETMETA[block])
    split, shares = res.node_split(), res.contributions("direct")
    for expected in reference(name)["netmeta"]["netsplit"][block]:
        pair = expected["treat1"], expected["treat2"]
        close(oriented(shares, *pair)[0], [expected["k"], expected["prop_direct"]], tolerance(name))
        if not expected["k"]:
            continue
        row, sign = oriented(split, *pair)
        assert row["testable"] == (expected["p"] is not None)
        close(
            sign * row[["direct", "indirect"]],
            [expected["direct"], expected["indirect"]],
            3 * tolerance(name),
        )
        close(
            row[["direct_se", "indirect_se", "pvalue"]],
            [expected[k] for k in ("direct_se", "indirect_se", "p")],
            tolerance(name),
            1e-6,
        )


def test_refitted_split_matches_an_explicit_design(smoking, res):
    options = {"method": "lr", "adjust": "bartlett"}
    rows, plain = res.resid.index.to_frame(index=False), res.model
    for (one, other), row in res.node_split(**options).iterrows():
        both = smoking.groupby("study")["treatment"].agg(
            lambda arms, pair=(one, other): set(pair) <= set(arms)
        )
        half = {name: 0.5 * (name == one) - 0.5 * (name == other) for name in plain.treatments}
        column = (rows["treatment"].map(half) - rows["baseline"].map(half)) * rows["study"].map(
            both
        )
        design = np.column_stack([plain.exog, column])
        refit = nr.NMAModel(
            plain.endog, design, groups=plain.groups, cov_within=plain.cov_within
        ).fit()
        r = [2 * half[name] for name in plain.treatments[1:]]
        expected = refit.test_contrast([[*r, 1], [*r, 0], [0, 0, 0, 1]], **options)
        close(row["direct":"difference_upper"], expected.iloc[:, :4].to_numpy().ravel(), 1e-8)
        close(row["pvalue"], expected["pvalue"].iloc[2], 1e-9)


def test_both_splits_agree_for_two_arm_studies_with_a_common_effect():
    res = analyse(arms("AB AB AC BC BC CD", np.random.default_rng(0)), ARMS, heterogeneity="none")
    refit, back = (res.node_split(approach) for approach in ("refit", "back-calculation"))
    assert list(refit["testable"]) == list(back["testable"]) == [True, True, True, False]
    close(refit.loc[:, :"pvalue"][:3], back.loc[:, :"pvalue"][:3], 1e-10)
    with pytest.raises(ValueError, match="approach='refit'"):
        res.node_split("back-calculation", method="lr")


@pytest.mark.parametrize("designs", ["AB AB AC AC AD", "AB AB AB", "ABC ABC"])
def test_networks_without_loops_are_not_testable(designs):
    res = analyse(arms(designs, np.random.default_rng(0)), ARMS)
    for table in (res.inconsistency(), res.node_split("refit")):
        assert table["pvalue"].isna().all()
        assert table["note"].str.startswith("not testable").all()
    assert not res.node_split()["testable"].any()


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


def test_too_many_designs_are_refused_quickly(res, monkeypatch):
    monkeypatch.setattr(nr.limits, "COEFFICIENTS", 5)
    assert "limit" in res.heterogeneity().loc["Q_within", "note"]
    with pytest.raises(ValueError, match="limit of 5"):
        res.inconsistency()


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
    close(res.funnel_test(method="lr"), egger.test_contrast([0, 1], method="lr"), 1e-9)
    close(res.funnel_test(["BCG", "control"])["estimate"], -egger.params[1], 1e-9)


QUESTIONS = {
    "league_table": {},
    "rank": {"better": "higher"},
    "heterogeneity": {},
    "prediction_intervals": {},
    "inconsistency": {},
    "node_split": {},
    "contributions": {},
    "influence": {},
    "describe": {},
    "funnel_test": {},
}


@pytest.mark.parametrize(
    ("options", "refused"),
    [
        ({"right": "treatment * center(year)"}, {"contributions"}),
        ({"right": "I(treatment != 'no_contact')"}, {"contributions"}),
        ({"heterogeneity": "unstructured"}, set()),
        ({"heterogeneity": "none"}, {"prediction_intervals"}),
        ({"heterogeneity": [np.eye(26), np.eye(3)]}, {"prediction_intervals"}),
        (None, set(QUESTIONS) - {"heterogeneity", "influence"}),
    ],
)
def test_every_question_is_answered_or_refused_with_a_reason(options, refused):
    res = (
        berkey(heterogeneity="unstructured").fit()
        if options is None
        else fit("hasselblad1998", **options)
    )
    for name, arguments in QUESTIONS.items():
        with tolerating("do not determine"):
            if name in refused:
                with pytest.raises(ValueError, match="Use |Give "):
                    getattr(res, name)(**arguments)
            else:
                assert isinstance(getattr(res, name)(**arguments), pd.DataFrame)
