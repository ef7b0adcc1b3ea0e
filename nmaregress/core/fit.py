"""Estimation by ML, REML or moments."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import optimize

from .arrays import Array, batches
from .general import GeneralLikelihood
from .gls import LeastSquares, working_size
from .grid import GridLikelihood
from .identification import Blindness, blindness
from .problem import Problem, StandardForm, standardise
from .profile import Likelihood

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
    """The (q,) theta, (p,) coefficients and their covariance, in the problem's own units.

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
    """A solved problem. ``problem`` is None once the data have been removed."""

    problem: Problem | None
    estimator: str
    estimates: Estimates
    blindness: Blindness | None

    @cached_property
    def likelihood(self) -> Likelihood:
        if self.problem is None:
            raise ValueError(DATA_REMOVED)
        return likelihood_of(self.problem, self.estimator)


def fit_problem(problem: Problem, estimator: str) -> Fit:
    likelihood = likelihood_of(problem, estimator)
    fit = Fit(
        problem, estimator, estimate(likelihood, estimator), blindness_of(problem, likelihood)
    )
    vars(fit)["likelihood"] = likelihood  # spare the cached property from tabulating it again
    return fit


def blindness_of(problem: Problem, likelihood: Likelihood) -> Blindness | None:
    """One shared variance is always informed."""
    return None if problem.structure.kind in ("none", "shared") else blindness(likelihood.form)


def likelihood_of(problem: Problem, estimator: str) -> Likelihood:
    kind = problem.structure.kind
    engine = GridLikelihood if kind == "shared" else GeneralLikelihood
    # With no variance to estimate there is nothing for REML to correct.
    return engine(standardise(problem), reml=estimator == "reml" and kind != "none")


def estimate(likelihood: Likelihood, estimator: str) -> Estimates:
    form = likelihood.form
    moments = estimator == "dl" and len(form.unit) > 0
    if moments:
        theta = _moment_estimate(form)
    else:
        theta = likelihood.profile(form.y[None], np.empty((0, len(form.offset)))).theta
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


def _moment_estimate(form: StandardForm) -> Array:
    """Equate Q to its expectation, df + tau2 tr(P K) at tau2 = 0 (DerSimonian and Laird)."""
    trace = LeastSquares(form, np.zeros((1, 1)), reml=True).log_det_derivatives()[0]
    return np.maximum(form.y @ form.y - (len(form.y) - len(form.offset)), 0) / trace


def cochran_q(problem: Problem) -> float:
    """Return the weighted sum of squares about the common-effect fit."""
    residuals = standardise(problem.without_heterogeneity()).y
    return float(residuals @ residuals)


def variance_limits(likelihood: Likelihood, theta: float, critical: float) -> tuple[float, float]:
    """Return the least and greatest single variance with a deviance within ``critical`` of best."""
    form = likelihood.form

    def deviance(values: Array) -> Array:
        return np.concatenate(
            [
                LeastSquares(form, values[some, None], likelihood.reml).deviance(form.y)
                for some in batches(len(values), working_size(form))
            ]
        )

    best = theta / form.unit[0]
    ceiling = deviance(np.array([best]))[0] + critical
    top = 1e12 * max(best, 1 / form.ratios[form.ratios > 1e-9].min())
    grid = np.expm1(np.arange(0, np.log1p(top * form.ratios.max()), 0.25)) / form.ratios.max()
    grid = np.union1d(grid, best)
    first, last = np.flatnonzero(deviance(grid) <= ceiling)[[0, -1]]

    def crossing(index: int) -> float:
        low, high = grid[index : index + 2]
        root = optimize.brentq(
            lambda value: deviance(np.array([value]))[0] - ceiling, low, high, xtol=1e-13 * high
        )
        return float(root * form.unit[0])

    return crossing(first - 1) if first else 0.0, crossing(last) if last + 1 < len(grid) else np.inf
