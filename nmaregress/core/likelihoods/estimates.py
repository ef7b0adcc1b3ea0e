"""What a fit gives."""

from dataclasses import dataclass

import numpy as np

from ..counts.separation import Unbounded
from ..numerics.arrays import Array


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

    ``loglike`` is NaN for moments, and leaves out the constant log|X'X| / 2 under REML. With
    ``unbounded`` directions, ``params`` and ``cov`` hold only for contrasts that avoid them: ask
    `value` and `variance`.
    """

    theta: Array
    params: Array
    cov: Array
    loglike: float
    unbounded: Unbounded | None = None

    def value(self, contrasts: Array) -> Array:
        """Return the estimate of each of (r, p) contrasts: infinite, or NaN, if it has no other."""
        values = contrasts @ self.params
        if self.unbounded is None:
            return values
        signs = self.unbounded.signs(contrasts)
        return np.where(signs == 0, values, np.where(signs == 0, 1, signs) * np.inf)

    def variance(self, contrasts: Array) -> Array:
        """Return the variance of each of (r, p) contrasts."""
        variances = ((contrasts @ self.cov) * contrasts).sum(axis=1)
        if self.unbounded is None:
            return variances
        values = self.value(contrasts)
        return np.where(np.isfinite(values), variances, np.abs(values))

    def shown(self) -> tuple[Array, Array]:
        """Return the coefficients and their covariance, with no stand-ins for infinite ones."""
        if self.unbounded is None:
            return self.params.copy(), self.cov.copy()
        identity = np.eye(len(self.params))
        params = self.value(identity)
        cov = np.where(np.outer(*[np.isfinite(params)] * 2), self.cov, np.nan)
        np.fill_diagonal(cov, self.variance(identity))
        return params, cov
