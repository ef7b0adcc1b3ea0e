"""Intervals and tests for the between-study variance."""

import numpy as np
from scipy import optimize

from ..likelihoods.protocol import Likelihood
from ..linear.canonical import canonical_form
from ..linear.least_squares import LeastSquares, working_size
from ..linear.model import LinearModel
from ..numerics.arrays import Array, batches


def cochran_q(linear: LinearModel) -> float:
    """Return the weighted sum of squares about the common-effect fit."""
    residuals = canonical_form(linear.without_heterogeneity()).y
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
