"""Unstructured covariances, lists of matrices, and the array constructor."""

import numpy as np
import pandas as pd
import pytest
from scipy import linalg, optimize
from statsmodels.tools.sm_exceptions import ConvergenceWarning

import nmaregress as nr
from nmaregress.core.likelihoods.any_structure import AnyStructure
from nmaregress.core.numerics import newton

from ..dense import Dense
from ..support import (
    ARMS,
    METHODS,
    analyse,
    arms,
    berkey,
    close,
    fit,
    model,
    reference,
    same_fit,
    tolerating,
)

SHARED = (np.eye(3) + 1) / 2


def elements(model):
    """Return Z E Z' for each element of an unstructured V, with Z the design."""
    same = model.groups[:, None] == model.groups
    columns = model.exog.T
    return [
        same
        * (np.outer(columns[a], columns[b]) + np.outer(columns[b], columns[a]))
        / (1 + (a == b))
        for a, b in zip(*np.triu_indices(len(columns)), strict=True)
    ]


@pytest.mark.parametrize("block", ["ML", "REML"])
@pytest.mark.parametrize("name", ["pagliaro1992", "berkey1998"])
def test_unstructured_matches_metafor(name, block):
    options = {"heterogeneity": "unstructured"}
    res = (berkey(**options) if name == "berkey1998" else model(name, **options)).fit(block.lower())
    expected = reference(name)["metafor"]["unstructured"][block]
    close(res.params, list(expected["params"].values()))
    close(res.cov_params(), expected["cov"])
    close(res.cov_between, expected["between_cov"])
    close(res.llf, expected.get("loglik_without_logdet_XtX", expected["loglik"]))


@pytest.mark.parametrize("estimator", ["ml", "reml"])
def test_boundary_optimum_beats_a_general_optimiser(estimator):
    res = fit("hasselblad1998", estimator=estimator, heterogeneity="unstructured")
    dense, upper = Dense.of(res.model, estimator == "reml", elements(res.model)), np.triu_indices(3)
    values = np.linalg.eigvalsh(res.cov_between)
    assert abs(values[0]) < 1e-12 < values[-1]
    assert "boundary" in res.summary().as_text()

    def deviance(flat):
        return dense.objective((flat.reshape(3, 3) @ flat.reshape(3, 3).T)[upper])

    starts = np.random.default_rng(0).normal(0, 0.5, (4, 9))
    best = min(optimize.minimize(deviance, start).fun for start in starts)
    assert dense.objective(res.cov_between.to_numpy()[upper]) <= best + 1e-8


@pytest.mark.parametrize("estimator", ["ml", "reml"])
@pytest.mark.parametrize("name", ["hasselblad1998", "woods2010"])
def test_a_list_of_the_shared_matrix_gives_the_shared_fit(name, estimator):
    shared, listed = (fit(name, estimator=estimator, heterogeneity=h) for h in ("shared", [SHARED]))
    assert isinstance(listed._nma.fit.likelihood, AnyStructure)
    same_fit(listed, shared, 1e-8)
    close(listed.tau2, shared.tau2, 1e-8)
    close(listed.bartlett_terms(), shared.bartlett_terms(), 1e-8)
    close(listed.heterogeneity().iloc[0, :3], shared.heterogeneity().iloc[0, :3], 1e-7)
    options = {"method": "lr", "bootstrap": 39, "rng": 0}
    with tolerating("infinite"):
        close(listed.compare_intervals(), shared.compare_intervals(), 1e-6)
        close(listed.conf_int(**options), shared.conf_int(**options), 1e-4)


def test_every_way_to_give_a_matrix_agrees(res):
    plain = res.model
    whole = Dense.of(plain).matrices[0]
    blocks = [(np.eye(len(block)) + 1) / 2 for block in plain.cov_within]
    labelled = pd.DataFrame(np.eye(4) / 2, plain.treatments[::-1], plain.treatments[::-1])
    for matrix in (whole, blocks, np.eye(4) / 2, labelled, SHARED.tolist()):
        same_fit(fit("hasselblad1998", heterogeneity=[matrix]), res, 1e-8)


def test_matrices_may_link_studies(smoking):
    plain = model("hasselblad1998")
    design = (
        smoking.groupby("study")["treatment"]
        .agg(lambda arms: "+".join(sorted(arms)))[plain.groups]
        .to_numpy()
    )
    by_design = (design[:, None] == design) * (plain.exog @ SHARED @ plain.exog.T)
    matrices = [Dense.of(plain).matrices[0], by_design]
    res = fit("hasselblad1998", heterogeneity=matrices)
    dense = Dense.of(plain, matrices=matrices)
    best = optimize.minimize(dense.objective, [0.3, 0.3], bounds=[(0, None)] * 2, tol=1e-14)
    close(res.tau2, best.x, 1e-5)
    close(res.cov_params(), dense.at(res.tau2)[1], 1e-10)
    close(res.contributions("studies").sum(axis=1), 1, 1e-10)
    assert res.influence()["pvalue"].between(0, 1).all()


@pytest.mark.parametrize("estimator", ["ml", "reml"])
@pytest.mark.parametrize("designs", ["AB AB AB AC AC AC BC BC ABC ABC", "AB AB AB AC AC AC"])
def test_general_terms_match_finite_differences(designs, estimator):
    with tolerating("cannot inform"):
        res = analyse(
            arms(designs, np.random.default_rng(6), 0.5),
            ARMS,
            estimator,
            heterogeneity="unstructured",
            reference="A",
        )
    dense = Dense.of(res.model, estimator == "reml", elements(res.model))
    theta = res.cov_between.to_numpy()[np.triu_indices(2)]
    expected = [dense.terms(theta, r, 1e-5) for r in np.eye(2)]
    close(res.bartlett_terms().iloc[:, :3], expected, 1e-6)


@pytest.mark.parametrize("method", METHODS)
def test_unstructured_limits_have_the_dense_statistic(method):
    res = fit("pagliaro1992", heterogeneity="unstructured")
    dense, r = Dense.of(res.model, matrices=elements(res.model)), np.array([0.0, 1.0])
    row = res.test_contrast(r, method=method).iloc[0]

    def square(flat):
        return np.array([flat[0] ** 2, flat[0] * flat[1], flat[1] ** 2 + flat[2] ** 2])

    hat = res.cov_between.to_numpy()[np.triu_indices(2)]
    for limit in row[["lower", "upper"]]:
        best = optimize.minimize(
            lambda flat, m=limit: dense.objective(square(flat), r, m), [0.7, 0.3, 0.9], tol=1e-9
        )
        statistic = dense.wald(hat if method == "wald" else square(best.x), r, limit)
        close(best.fun - dense.objective(hat) if method == "lr" else statistic, 3.841459, 1e-4)


def test_unstructured_bootstrap_agrees_with_its_p_value():
    res = berkey(heterogeneity="unstructured").fit()
    options = {"method": "lr", "adjust": "bartlett", "bootstrap": 39, "rng": 0, "alpha": 0.1}
    upper = res.test_contrast([1, 0], **options)["upper"].item()
    assert res.test_contrast([1, 0], upper - 0.002, **options)["pvalue"].item() > 0.1
    assert res.test_contrast([1, 0], upper + 0.002, **options)["pvalue"].item() <= 0.1


def test_uninformed_elements_are_named():
    data = arms("AB AB AB AC AC AC", np.random.default_rng(0), 0.5)
    with pytest.warns(nr.NMAWarning, match=r"elements of cov_between: \(B, C\)\."):
        res = analyse(data, ARMS, heterogeneity="unstructured")
    assert "(B, C)" in " ".join(res.summary().as_text().split())
    assert np.isnan(res.prediction_intervals("B").loc["C", "upper"])
    close(res.aic, -2 * res.llf + 2 * 4)


def test_a_variance_that_one_study_carries_gets_no_finite_likelihood_interval():
    data = arms("AB AB AB AB AC", np.random.default_rng(0), 0.5)
    with pytest.warns(nr.NMAWarning, match=r"standard errors of 'treatment\[T.C\]'"):
        res = analyse(data, ARMS, heterogeneity="unstructured")
    with pytest.warns(nr.NMAWarning, match="do not determine"):
        limits = res.conf_int(method="lr").to_numpy()
    assert np.isfinite(limits[0]).all()
    assert np.isinf(limits[1]).all()
    with tolerating("cannot inform"):
        res = res.model.fit("ml")
    with pytest.warns(nr.NMAWarning, match="'C'.*too narrow"):
        res.effects(method="lr")


def test_rugged_likelihoods_give_one_fit_in_any_order():
    rng = np.random.default_rng(7)
    for _ in range(6):
        data = arms("AB AC CD DE AE BDEC AD DECA AD", rng, 30, 30)
        with tolerating("cannot inform"):
            fits = [
                analyse(d, ARMS, "ml", heterogeneity="unstructured", reference=r)
                for d, r in ((data, "A"), (data[::-1], "B"))
            ]
        close(fits[0].llf, fits[1].llf)


def test_non_convergence_is_never_an_answer(monkeypatch):
    res = fit("pagliaro1992", heterogeneity="unstructured")
    monkeypatch.setattr(newton, "MOST_STEPS", 1)
    with pytest.raises(nr.ConvergenceError, match="did not converge"):
        res.model.fit()
    with pytest.warns(ConvergenceWarning, match="did not converge"):
        assert res.conf_int(method="lr").isna().all(axis=None)


def test_array_constructor_takes_scattered_rows_and_any_form_of_covariance(res):
    plain, order = res.model, np.random.default_rng(0).permutation(26)
    whole = linalg.block_diag(*plain.cov_within)[np.ix_(order, order)]
    groups = plain.groups[order]
    by_study = {g: whole[np.ix_(groups == g, groups == g)] for g in dict.fromkeys(groups)}
    for within in (whole, by_study, list(by_study.values())):
        other = nr.NMAModel(
            plain.endog[order], plain.exog[order], groups=groups, cov_within=within
        ).fit()
        same_fit(other, res)
        assert isinstance(other.conf_int(method="lr"), np.ndarray)


def test_outcomes_in_very_different_units():
    plain = berkey(heterogeneity="unstructured")
    units = np.tile([1e5, 1e-3], 5)
    blocks = [block * np.outer(units[:2], units[:2]) for block in plain.cov_within]
    scaled = nr.NMAModel(
        plain.endog * units,
        plain.exog,
        groups=plain.groups,
        cov_within=blocks,
        heterogeneity="unstructured",
    )
    close(
        scaled.fit().conf_int(method="lr") / units[:2, None],
        plain.fit().conf_int(method="lr"),
        1e-7,
    )


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"endog": [1, np.nan, 3]}, "endog is missing or infinite at row 1"),
        ({"exog": [[1, 2]] * 3}, "'x2' in exog depend"),
        ({"groups": ["a", None, "c"]}, "groups is missing at row 1"),
        ({"cov_within": [1, -1, 1]}, "not positive definite for study 'b'"),
        ({"cov_within": np.eye(3) + 0.1}, "links study 'a' to study 'b'"),
        ({"cov_within": [np.eye(2), np.eye(1), np.eye(1)]}, "study 'a' has shape"),
        ({"cov_within": np.triu(np.ones((3, 3)))}, "not symmetric"),
        ({"heterogeneity": [-np.eye(3)]}, "semi-definite"),
        ({"heterogeneity": [np.eye(2)]}, "has shape"),
        ({"heterogeneity": "random"}, "'shared', 'none', 'unstructured'"),
        ({"exog": np.eye(3)}, 'heterogeneity="none"'),
    ],
)
def test_bad_arrays_are_refused(changes, message):
    arguments = {
        "endog": [1, 2, 4],
        "exog": [1, 1, 1],
        "groups": list("abc"),
        "cov_within": [1, 1, 1],
    }
    with pytest.raises(ValueError, match=message):
        nr.NMAModel(**arguments | changes)
