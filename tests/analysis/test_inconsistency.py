"""The design-by-treatment test and node splitting."""

import numpy as np
import pytest

import nmaregress as nr

from ..support import (
    ARMS,
    NETMETA,
    analyse,
    arms,
    close,
    fit,
    having,
    oriented,
    reference,
    tolerance,
)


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


def test_only_tests_that_need_a_column_for_each_design_are_limited(res, monkeypatch):
    expected = res.inconsistency()
    monkeypatch.setattr(nr.limits, "COEFFICIENTS", 5)
    assert res.heterogeneity().loc["Q_within", "estimate"] > 0
    assert res.inconsistency().equals(expected)
    with pytest.raises(ValueError, match="limit of 5"):
        res.inconsistency(method="lr", bootstrap=99)
