"""Intervals and tests for the between-study variance."""

import numpy as np
from scipy import optimize, special

from ..likelihoods.protocol import Likelihood
from ..likelihoods.starts import start_shapes
from ..linear.canonical import canonical_form
from ..linear.deviance import deviance_derivatives
from ..linear.least_squares import LeastSquares, working_size
from ..linear.model import LinearModel
from ..numerics.arrays import Array, batches
from ..numerics.newton import minimise


def cochran_q(linear: LinearModel) -> float:
    """Return the weighted sum of squares about the common-effect fit."""
    residuals = canonical_form(linear.without_heterogeneity()).y
    return float(residuals @ residuals)


def q_profile_limits(linear: LinearModel, alpha: float) -> tuple[float, float]:
    """Return the single variances at which y'Py equals its two chi-square points, or 0.

    At the true variance it is exactly chi-square, and it falls as the variance grows.
    """
    form = canonical_form(linear)

    def excess(log_theta: float, point: float) -> float:
        gls = LeastSquares(form, np.array([[np.expm1(log_theta) / form.ratios.max()]]), False)
        return float(np.log((gls.project_out(gls.whiten(form.y)) ** 2).sum() / point))

    def crossing(point: float) -> float:
        if form.y @ form.y <= point:
            return 0.0
        ratios = form.ratios[form.ratios > 1e-9]
        top = np.log1p(2 * form.y @ form.y / point * ratios.max() / ratios.min())
        if excess(top, point) > 0:  # rows with no heterogeneity of their own disagree
            return np.inf
        root = optimize.brentq(excess, 0, top, args=(point,), xtol=1e-13)
        return float(np.expm1(root) / form.ratios.max() * form.unit[0])

    lower, upper = special.chdtri(linear.df_resid, [alpha / 2, 1 - alpha / 2])
    return crossing(lower), crossing(upper)


def variance_limits(likelihood: Likelihood, theta: float, critical: float) -> tuple[float, float]:
    """Return the least and greatest single variance with a deviance within ``critical`` of best."""
    form = likelihood.form

    def deviance(values: Array) -> Array:
        return likelihood.deviance_at(values[:, None])

    best = theta / form.unit[0]
    ceiling = deviance(np.array([best]))[0] + critical
    grid = np.union1d(likelihood.variance_grid(best), best)
    first, last = np.flatnonzero(deviance(grid) <= ceiling)[[0, -1]]

    def crossing(index: int) -> float:
        low, high = grid[index : index + 2]
        root = optimize.brentq(
            lambda value: deviance(np.array([value]))[0] - ceiling, low, high, xtol=1e-13 * high
        )
        return float(root * form.unit[0])

    return crossing(first - 1) if first else 0.0, crossing(last) if last + 1 < len(grid) else np.inf


def profile_limits(
    likelihood: Likelihood, theta: Array, functions: Array, critical: float
) -> Array:
    """Return (n, 2) profile limits of (n, q) linear functions of several variances.

    Each is the function's extreme among the theta whose deviance is within ``critical`` of best,
    found by the method of multipliers from a few starts. NaN marks a failed search.
    """
    form = likelihood.form
    best, functions = theta / form.unit, functions * form.unit
    ceiling = LeastSquares(form, best[None], likelihood.reml).deviance(form.y)[0] + critical
    sizes = functions @ form.cone.identity
    shapes = start_shapes(form, 4 if len(best) < 20 else 1)
    starts = np.vstack([best + 1e-3 * shapes[0], (best + (1 + best.max()) * shapes[1:]) / 2])
    number, side, start = np.indices((len(functions), 2, len(starts))).reshape(3, -1)
    scaled, signs = (functions / sizes[:, None])[number], 2.0 * side - 1
    ends = np.concatenate(
        [
            _extremes(likelihood, scaled[some], signs[some], starts[start[some]], ceiling)
            for some in batches(len(number), 4 * working_size(form))
        ]
    )
    furthest = np.fmax.reduce((signs * ends).reshape(len(functions), 2, -1), axis=2)
    return np.abs(furthest) * sizes[:, None]


def _extremes(
    likelihood: Likelihood, functions: Array, signs: Array, theta: Array, ceiling: float
) -> Array:
    """Push each log(1 + function) down or up, as its sign says, while D <= ceiling."""
    form, levels = likelihood.form, np.full(len(theta), ceiling)
    active, result = np.arange(len(theta)), np.full(len(theta), np.nan)

    def objective(problems: Array, theta: Array) -> tuple[Array, Array, Array]:
        rows, gls = active[problems], LeastSquares(form, theta, likelihood.reml)
        deviance, slope, curvature = deviance_derivatives(gls, theta, form.y, None)
        over = np.maximum(deviance - levels[rows], 0)
        value = 1 + (functions[rows] * theta).sum(axis=1)
        sign, rise, push = (
            signs[rows],
            functions[rows] / value[:, None],
            slope * (over > 0)[:, None],
        )
        return (
            over**2 / 2 - sign * np.log(value),
            over[:, None] * slope - sign[:, None] * rise,
            over[:, None, None] * curvature
            + push[:, :, None] * push[:, None]
            + sign[:, None, None] * rise[:, :, None] * rise[:, None],
        )

    for _ in range(40):
        theta, _, converged = minimise(objective, form.cone, theta, 1e-17)
        excess = LeastSquares(form, theta, likelihood.reml).deviance(form.y) - ceiling
        moved = np.minimum(levels[active] - excess, ceiling)
        done = np.abs(moved - levels[active]) < 1e-8
        levels[active] = moved
        result[active[done & converged]] = (functions[active] * theta).sum(axis=1)[done & converged]
        active, theta = active[~done], theta[~done]
        if not len(active):
            break
    return np.where(result < 1e-11, 0.0, result)
