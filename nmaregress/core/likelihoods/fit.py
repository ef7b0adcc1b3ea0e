"""Estimation by ML, REML or moments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ..linear.canonical import CanonicalForm, canonical_form
from ..linear.identification import Unidentified, find_unidentified
from ..linear.least_squares import LeastSquares
from ..linear.model import LinearModel
from ..numerics.arrays import Array
from .any_structure import AnyStructure
from .hypotheses import Hypotheses
from .protocol import Likelihood
from .shared_variance import SharedVariance

DATA_REMOVED = (
    "This needs the studies' data, which remove_data() discarded. Plain Wald results remain; "
    "for anything else, fit the model again."
)


class ConvergenceError(RuntimeError):
    """The likelihood could not be maximised, so there is no answer to give.

    Examples
    --------
    >>> try:
    ...     res = nr.NMAModel.from_formula(formula, data, heterogeneity="unstructured").fit()
    ... except nr.ConvergenceError:
    ...     res = nr.NMAModel.from_formula(formula, data).fit()
    """


@dataclass(frozen=True)
class Estimates:
    """The (q,) theta, (p,) coefficients and their covariance, in the linear model's own units.

    ``loglike`` is NaN for moments, and leaves out the constant log|X'X| / 2 under REML.
    """

    theta: Array
    params: Array
    cov: Array
    loglike: float

    def variance(self, contrasts: Array) -> Array:
        """Return the variance of each of (r, p) contrasts."""
        return ((contrasts @ self.cov) * contrasts).sum(axis=1)


@dataclass(frozen=True)
class Fit:
    """A solved linear model. ``linear`` is None once the data have been removed."""

    linear: LinearModel | None
    estimator: str
    estimates: Estimates
    unidentified: Unidentified | None

    @cached_property
    def likelihood(self) -> Likelihood:
        if self.linear is None:
            raise ValueError(DATA_REMOVED)
        return likelihood_of(self.linear, self.estimator)


def fit_linear(linear: LinearModel, estimator: str) -> Fit:
    likelihood = likelihood_of(linear, estimator)
    fit = Fit(
        linear, estimator, estimate(likelihood, estimator), unidentified_in(linear, likelihood)
    )
    vars(fit)["likelihood"] = likelihood  # spare the cached property from tabulating it again
    return fit


def unidentified_in(linear: LinearModel, likelihood: Likelihood) -> Unidentified | None:
    """One shared variance is always informed."""
    return (
        None if linear.structure.kind in ("none", "shared") else find_unidentified(likelihood.form)
    )


def likelihood_of(linear: LinearModel, estimator: str) -> Likelihood:
    kind = linear.structure.kind
    engine = SharedVariance if kind == "shared" else AnyStructure
    # With no variance to estimate there is nothing for REML to correct.
    return engine(canonical_form(linear), reml=estimator == "reml" and kind != "none")


def estimate(likelihood: Likelihood, estimator: str) -> Estimates:
    form = likelihood.form
    moments = estimator == "dl" and len(form.unit) > 0
    if moments:
        theta = _moment_estimate(form)
    else:
        theta = likelihood.profile(form.y[None], Hypotheses(np.empty((0, len(form.offset))))).theta
    if not np.isfinite(theta).all():
        raise ConvergenceError(
            "The search for the between-study variances did not converge. The data may be too "
            "few for this structure: use a simpler one, such as heterogeneity='shared'."
        )
    gls = LeastSquares(form, theta, likelihood.reml)
    root = gls.root[0] @ form.transform.T
    deviance = gls.deviance(form.y)[0] + form.log_det_within + len(form.y) * np.log(2 * np.pi)
    if likelihood.reml:
        deviance -= 2 * form.log_det_transform + len(form.offset) * np.log(2 * np.pi)
    return Estimates(
        theta=theta[0] * form.unit,
        params=form.offset + form.transform @ gls.coefficients(form.y)[0],
        cov=root.T @ root,
        loglike=np.nan if moments else float(-deviance / 2),
    )


def expected_q_slope(form: CanonicalForm) -> float:
    """Return tr(P K) at tau2 = 0, in the linear model's units: Q has mean df + tau2 times this."""
    gradient = LeastSquares(form, np.zeros((1, 1)), reml=True).log_det_derivatives()[0]
    return float(gradient[0, 0] / form.unit[0])


def _moment_estimate(form: CanonicalForm) -> Array:
    """Equate Q to its expectation (DerSimonian and Laird)."""
    excess = max(form.y @ form.y - (len(form.y) - len(form.offset)), 0)
    return excess / expected_q_slope(form) / form.unit[None]
