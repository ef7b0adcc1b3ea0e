"""The short cuts of searches over several variances, against the plain searches."""

import numpy as np
import pytest

from nmaregress.core.inference.bootstrap import Bootstrap
from nmaregress.core.likelihoods import any_structure
from nmaregress.core.likelihoods.hypotheses import Hypotheses
from nmaregress.core.likelihoods.starts import best_starts
from nmaregress.core.linear.deviance import Constraints, deviance_derivatives
from nmaregress.core.linear.least_squares import LeastSquares

from ..support import ARMS, analyse, arms, close, fit, tolerating

LR = {"method": "lr", "adjust": "bartlett"}


@pytest.fixture(scope="module")
def res():
    return fit("pagliaro1992", heterogeneity="unstructured")


def draws(res, count):
    likelihood = res._nma.fit.likelihood
    theta = res._nma.fit.estimates.theta / likelihood.form.unit
    return likelihood.draw(theta, np.random.default_rng(0).standard_normal((count, int(res.nobs))))


@pytest.mark.parametrize("kind", ["free", "each", "joint", "new study"])
def test_the_best_start_is_the_lowest_candidate(res, kind):
    likelihood, y, rng = res._nma.fit.likelihood, draws(res, 6), np.random.default_rng(1)
    contrasts = np.repeat(rng.standard_normal((2, 1 + (kind == "joint"), 2)), 3, axis=0)
    spread = np.tile([0.5, 0.1, 0.2], (6, 1)) if kind == "new study" else None
    asked = Constraints(contrasts, rng.standard_normal(contrasts.shape[:2]), spread)
    asked, candidates = None if kind == "free" else asked, likelihood.candidates
    gls = LeastSquares(likelihood.form, candidates, True)
    for row, found in enumerate(best_starts(likelihood.form, True, candidates, y, asked)):
        rows = np.full(len(candidates), row)
        values = deviance_derivatives(gls, candidates, y[rows], asked and asked[rows])[0]
        close(found, candidates[values.argmin()], 0)


def test_one_chosen_start_nearly_always_finds_the_optimum(res, monkeypatch):
    def optima():
        profile = res._nma.fit.likelihood.profile(draws(res, 100), Hypotheses(np.eye(2)[:1]))
        tilde = profile.constrained(profile.rows, np.zeros(100))
        return np.array([profile.free.deviance, tilde.deviance + tilde.wald(0.0)])

    quick = optima()
    monkeypatch.setattr(any_structure, "_FEW_VARIANCES", 0)
    monkeypatch.setattr(any_structure, "_BATCH_ROUNDS", (20, 0))
    missed = quick - optima()
    assert (missed > 1e-5).mean() <= 0.02
    assert missed.max() < 0.5


def test_skipping_draws_that_cannot_matter_changes_nothing(res, monkeypatch):
    def answers():
        result = res.test_contrast([0, 1], **LR, bootstrap=39, rng=0)
        return result[["lower", "upper", "pvalue"]]

    screened = answers()
    monkeypatch.setattr(Bootstrap, "_can_screen", False)
    close(screened, answers(), 1e-5)


@pytest.mark.parametrize("estimator", ["ml", "reml"])
def test_a_large_matrix_searched_where_it_is_informed(estimator, monkeypatch):
    data = arms("AB AC AD AE AF " * 3 + "BC BC DEF", np.random.default_rng(3), 0.3)
    with tolerating("cannot inform"):
        res = analyse(data, ARMS, estimator, heterogeneity="unstructured")
    plain = res.test_contrast(np.eye(5)[0], **LR)[["lower", "upper"]]
    monkeypatch.setattr(any_structure, "_LARGE_MATRIX", 0)
    monkeypatch.setattr(any_structure, "minimise", None)  # the plain search must not be reached
    close(res.test_contrast(np.eye(5)[0], **LR)[["lower", "upper"]], plain)
