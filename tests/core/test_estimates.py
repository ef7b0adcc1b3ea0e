"""Estimates against metafor and netmeta, and against brute force on awkward data."""

import numpy as np
import pytest

import nmaregress as nr

from ..dense import Dense
from ..support import (
    ARMS,
    NETWORKS,
    analyse,
    analyses,
    arms,
    close,
    fit,
    load,
    model,
    reference,
    tolerating,
)

ANALYSES = [(name, measure) for name in NETWORKS for measure in analyses(name)]


@pytest.mark.parametrize("block", ["common", "ML", "REML"])
@pytest.mark.parametrize(("name", "measure"), ANALYSES)
def test_matches_metafor(name, measure, block):
    expected = reference(name, measure)["metafor"][block]
    options = {"heterogeneity": "none"} if block == "common" else {"estimator": block.lower()}
    res = fit(name, measure, **options)
    names = [f"treatment[T.{label}]" for label in expected["names"]]
    # The pairs of linde2016 are rounded; the reference ignores some, where we reconcile them.
    atol = 1e-5 if name == "linde2016" else 1e-6
    close(res.params[names], [expected["params"][label] for label in expected["names"]], atol)
    close(res.cov_params().loc[names, names], expected["cov"], atol)
    close(res.tau2, expected["tau2"], atol)
    close(res.llf, expected.get("loglik_without_logdet_XtX", expected["loglik"]), atol)


@pytest.mark.parametrize(("name", "measure"), ANALYSES)
def test_moments_match_netmeta(name, measure):
    expected, res = reference(name, measure)["netmeta"], fit(name, measure, "dl")
    effects, atol = res.effects(), 1e-5 if name == "linde2016" else 1e-6
    close(res.tau2, expected["tau2"], atol)
    close(effects["estimate"], effects.index.map(expected["random"]["params"]), atol)
    close(effects["se"], effects.index.map(expected["random"]["se"]), atol)


@pytest.mark.parametrize(("name", "measure"), ANALYSES)
def test_corrected_studies_are_noted(name, measure):
    notes = model(name, measure).notes
    corrected = notes.loc[notes["action"] == "corrected", "study"]
    assert list(map(str, corrected)) == reference(name, measure)["corrected_studies"]


@pytest.mark.parametrize("options", [{"method": "lr"}, {"adjust": "bartlett"}, {"bootstrap": 99}])
def test_moment_fits_refuse_likelihood_intervals(options):
    with pytest.raises(ValueError, match="moment estimate.*reml"):
        fit("hasselblad1998", estimator="dl").conf_int(**options)


def test_zero_heterogeneity_is_a_boundary_estimate():
    res = fit("franchini2012")
    assert res.tau2 == 0
    assert res.converged
    assert "boundary estimate" in res.summary().as_text()


@pytest.mark.parametrize("estimator", ["ml", "reml"])
@pytest.mark.parametrize("spread", [3, 1e6, 1e10])
def test_global_optimum_matches_brute_force(estimator, spread):
    rng = np.random.default_rng(1)
    for tau2 in (0, 0.01, 0.3, 50):
        res = analyse(arms("AB AB AC BC ABC AC", rng, tau2, spread), ARMS, estimator)
        dense = Dense.of(res.model, estimator == "reml")
        assert dense.objective(res.tau2) <= dense.objective(dense.argmin()) + 1e-8
        close(res.params, dense.at(res.tau2)[0], 1e-7)
        close(res.cov_params(), dense.at(res.tau2)[1], 1e-12, 1e-6)


@pytest.mark.parametrize(("gap", "at_zero"), [(3.0, True), (4.4, False)])
@pytest.mark.parametrize("heterogeneity", ["shared", [np.ones(5)]])
def test_the_lower_of_two_local_optima_is_found(gap, at_zero, heterogeneity):
    y, variances = np.array([0, 0, 0, gap, -gap]), np.array([0.01, 0.01, 0.01, 1, 1])
    res = nr.NMAModel(
        y, np.ones(5), groups=range(5), cov_within=variances, heterogeneity=heterogeneity
    ).fit()
    dense = Dense.of(res.model)
    values = np.array([dense.objective(t) for t in np.append(0, np.geomspace(1e-3, 100, 200))])
    assert values[0] < values[1]
    assert ((values[1:-1] < values[:-2]) & (values[1:-1] < values[2:])).any()
    assert (res.tau2 == 0) == at_zero
    close(res.tau2, dense.argmin(), 1e-6)


def test_identical_studies_fit():
    data = load("bcg").assign(events=10, n=100)
    res = analyse(data)
    assert res.tau2 == 0
    close(res.params, 0, 1e-12)
    with tolerating():
        assert np.isfinite(res.compare_intervals(bootstrap=99, rng=0).to_numpy()).all()
