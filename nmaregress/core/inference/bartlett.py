"""Bartlett-type adjustments. The symbols are those of docs/method.md."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..likelihoods.hypotheses import Hypotheses
from ..likelihoods.protocol import Likelihood, Profile, Slopes
from ..linear.least_squares import LeastSquares, working_size
from ..numerics.arrays import Array, batches, inverse_root, transposed


@dataclass(frozen=True)
class Terms:
    """The expectations E[a1^2], E[c2] and E[c1^2], as arrays of one shape.

    For ``df`` contrasts at once, E[c1^2] has two counterparts: ``c1_sq`` in the factor's
    intercept, and ``c1_sq_slope`` in its slope. For one contrast they are equal.
    """

    a1_sq: Array
    c2: Array
    c1_sq: Array
    c1_sq_slope: Array
    df: int = 1

    def line(self, method: str) -> tuple[Array, Array]:
        """Return the factor's intercept and its slope in the chi-square quantile x."""
        sign = {"wald": 1, "lr": 0, "score": -1}[method]
        return 1 + sign * self.a1_sq + self.c2 + self.c1_sq / 4, sign * self.c1_sq_slope / 4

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
        return special.chdtrc(self.df, np.where(intercept <= 0, 0, x))


class Expansion:
    """The terms of hypotheses, from the likelihood's normal or working model."""

    def __init__(self, likelihood: Likelihood, hypotheses: Hypotheses) -> None:
        self._form, self._reml, self._hypotheses = likelihood.form, likelihood.reml, hypotheses

    def __call__(self, theta: Array) -> Array:
        """Return the arrays of `Terms` side by side, (B, 4 r), at (B, q) theta."""
        form, hypotheses = self._form, self._hypotheses
        result = np.zeros((4, len(theta), len(hypotheses)))
        size = working_size(form, len(hypotheses.contrasts))
        for some in batches(len(theta) if theta.shape[1] else 0, size):
            gls = LeastSquares(form, theta[some], self._reml)
            # Inverting where theta matters gives the same terms as a pseudo-inverse, with no
            # threshold on eigenvalues that shrink as theta grows.
            basis = form.informed
            inverse = basis @ np.linalg.inv(basis.T @ gls.information @ basis) @ basis.T
            for part in batches(len(hypotheses), theta[some].size * len(form.y)):
                moments = Moments.of(gls, theta[some], inverse, hypotheses.take(part))
                bias = 0.0 if gls.reml else -inverse @ gls.design_traces[..., None] / 2
                result[:, some, part] = _terms(moments, bias, hypotheses.df)
        return np.hstack(list(result))

    def terms(self, profile: Profile) -> Terms:
        """Return the terms of every row, at theta_hat."""
        df, slopes = self._hypotheses.df, profile.slopes
        if slopes is None:
            a1_sq, c2, c1_sq, slope = profile.at_estimates(self).T.reshape(4, -1)
        else:
            bias = 0.0 if self._reml else -slopes.design_trace / slopes.information / 2
            a1_sq, c2, c1_sq, slope = _terms(Moments.along(slopes, slopes.information), bias, df)
        return Terms(a1_sq.ravel(), c2.ravel(), c1_sq.ravel(), slope.ravel(), df)


@dataclass(frozen=True)
class Moments:
    """What estimating theta, with covariance C, does to the variance of r hypotheses.

    Attributes
    ----------
    a, trace_square, square_trace : (B, r) arrays
        a, A1 and A2.
    traces : (B, q, r) array
        tr(G_k).
    """

    a: Array
    trace_square: Array
    square_trace: Array
    traces: Array

    @classmethod
    def along(cls, slopes: Slopes, information: Array) -> "Moments":
        """Return the moments under a single variance."""
        fields = slopes.a, slopes.trace**2, slopes.square
        a, trace_square, square_trace = (field / information for field in fields)
        return cls(a, trace_square, square_trace, slopes.trace[:, None])

    @classmethod
    def of(cls, gls: LeastSquares, theta: Array, cov: Array, asked: Hypotheses) -> "Moments":
        u = gls.weights(asked.contrasts)
        if asked.together is not None:
            u = u @ transposed(inverse_root(transposed(u) @ u)[0])
        variance = (u**2).sum(axis=1) + asked.added_variance(theta)
        moved = gls.along(u)
        g = np.einsum("bqnr,bnr->bqr", moved, u)
        if asked.spread is not None:
            g += asked.spread.T
        g /= variance[:, None]
        basis = gls.basis[:, None]
        projected = (moved - basis @ (transposed(basis) @ moved)).reshape(*g.shape[:2], -1)
        a = ((cov @ projected) * projected).reshape(moved.shape).sum(axis=(1, 2)) / variance
        if asked.together is None:
            square = ((cov @ g) * g).sum(axis=1)
            return cls(a, square, square, g)
        traces = g.sum(axis=2, keepdims=True)
        matrices = (transposed(u)[:, None] @ moved).reshape(*g.shape[:2], -1)
        return cls(
            a.sum(axis=1, keepdims=True),
            ((cov @ traces) * traces).sum(axis=1),
            ((cov @ matrices) * matrices).sum(axis=(1, 2))[:, None],
            traces,
        )


def _terms(moments: Moments, bias: Array | float, df: int) -> Array:
    terms = [
        moments.a,
        moments.a - (moments.traces * bias).sum(axis=1),
        2 * moments.square_trace - moments.trace_square,
        (2 * moments.square_trace + moments.trace_square) / (df + 2),
    ]
    return np.array(terms) / df
