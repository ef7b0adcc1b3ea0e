"""Bartlett-type adjustments. The symbols are those of docs/method.md."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..likelihoods.protocol import Likelihood, Profile
from ..linear.canonical import CanonicalForm
from ..linear.least_squares import LeastSquares, working_size
from ..numerics.arrays import Array, batches, transposed


@dataclass(frozen=True)
class Terms:
    """The expectations E[a1^2], E[c2] and E[c1^2], as arrays of one shape."""

    a1_sq: Array
    c2: Array
    c1_sq: Array

    def line(self, method: str) -> tuple[Array, Array]:
        """Return the factor's intercept and its slope in the chi-square quantile x."""
        sign = {"wald": 1, "lr": 0, "score": -1}[method]
        return 1 + sign * self.a1_sq + self.c2 + self.c1_sq / 4, sign * self.c1_sq / 4

    def factor(self, method: str, x: float) -> Array:
        intercept, slope = self.line(method)
        return intercept + slope * x

    def divisor(self, method: str, x: float) -> Array:
        """Return the factor, held where x times it stops rising, so that it stays positive."""
        intercept, slope = self.line(method)
        return np.where(intercept <= 0, 1.0, np.maximum(intercept + slope * x, intercept / 2))

    def critical_value(self, method: str, x: float) -> Array:
        """Return x times the factor, or infinity past its turning point."""
        intercept, slope = self.line(method)
        rising = (intercept > 0) & (intercept + 2 * slope * x >= 0)
        return np.where(rising, x * (intercept + slope * x), np.inf)

    def p_value(self, method: str, statistic: Array) -> Array:
        """Return the alpha at which the statistic is critical, or the turning point's."""
        intercept, slope = self.line(method)
        discriminant = intercept**2 + 4 * slope * statistic
        with np.errstate(divide="ignore", invalid="ignore"):
            root = 2 * statistic / (intercept + np.sqrt(discriminant))
            x = np.where(discriminant < 0, -intercept / (2 * slope), root)
        return special.chdtrc(1, np.where(intercept <= 0, 0, x))


class Expansion:
    """The terms of (r, p) contrasts, from the likelihood's normal or working model."""

    def __init__(self, likelihood: Likelihood, contrasts: Array) -> None:
        self._form, self._reml, self._contrasts = likelihood.form, likelihood.reml, contrasts

    def __call__(self, theta: Array) -> Array:
        terms = expectations(self._form, self._reml, theta, self._contrasts)
        return np.hstack(list(terms))

    def terms(self, profile: Profile) -> Terms:
        """Return the terms of every row, at theta_hat."""
        return Terms(*profile.at_estimates(self).T.reshape(3, -1))


def expectations(form: CanonicalForm, reml: bool, theta: Array, contrasts: Array) -> Array:
    """Return the fields of `Terms`, (3, B, r), at (B, q) theta for (r, p) contrasts."""
    result = np.zeros((3, len(theta), len(contrasts)))
    if theta.shape[1] == 0:
        return result
    for some in batches(len(theta), working_size(form, len(contrasts))):
        gls = LeastSquares(form, theta[some], reml)
        # Inverting where theta matters gives the same terms as a pseudo-inverse, with no
        # threshold on eigenvalues that shrink as theta grows.
        informed = form.informed
        inverse = informed @ np.linalg.inv(informed.T @ gls.information @ informed) @ informed.T
        for part in batches(len(contrasts), theta[some].size * len(form.y)):
            result[:, some, part] = _expectations(gls, inverse, contrasts[part])
    return result


def _expectations(gls: LeastSquares, inverse: Array, contrasts: Array) -> Array:
    u = gls.weights(contrasts)
    h2 = (u**2).sum(axis=1)
    moved = gls.along(u)
    g = np.einsum("bqnr,bnr->bqr", moved, u)
    basis = gls.basis[:, None]
    projected = (moved - basis @ (transposed(basis) @ moved)).reshape(*g.shape[:2], -1)
    a1_sq = ((inverse @ projected) * projected).reshape(moved.shape).sum(axis=(1, 2)) / h2
    c1_sq = ((inverse @ g) * g).sum(axis=1) / h2**2
    c2 = a1_sq
    if not gls.reml:
        bias = -inverse @ gls.design_traces[..., None] / 2
        c2 = a1_sq - (g * bias).sum(axis=1) / h2
    return np.array([a1_sq, c2, c1_sq])
