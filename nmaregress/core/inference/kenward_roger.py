"""Wald tests with an inflated variance and an F reference (Kenward and Roger 1997)."""

from dataclasses import dataclass

import numpy as np
from scipy import special, stats

from ..likelihoods.protocol import Profile
from ..linear.least_squares import LeastSquares, working_size
from ..numerics.arrays import Array, batches, transposed
from .bartlett import Moments


@dataclass(frozen=True)
class KenwardRoger:
    """For each row, the Wald statistic over ``inflation`` is ``df`` times F(df, df_denominator).

    For one contrast, ``inflation`` is the factor on its variance.
    """

    inflation: Array
    df_denominator: Array
    df: int

    @classmethod
    def of(cls, profile: Profile) -> "KenwardRoger":
        form, hypotheses, theta = profile.form, profile.hypotheses, profile.theta
        slopes = profile.slopes
        if slopes is not None and slopes.restricted is not None and hypotheses.df == 1:
            moments = Moments.along(slopes, slopes.restricted)
            with np.errstate(divide="ignore"):
                return cls(1 + 2 * moments.a.ravel(), 2 / moments.square_trace.ravel(), 1)
        fields = np.full((2, len(theta), len(hypotheses)), np.nan)
        found = np.flatnonzero(np.isfinite(theta).all(axis=1))
        if not theta.shape[1]:
            fields[0], fields[1], found = 1, np.inf, found[:0]
        for batch in batches(len(found), working_size(form, len(hypotheses.contrasts))):
            some = found[batch]
            gls = LeastSquares(form, theta[some], reml=True)
            information = -gls.log_det_derivatives()[1] / 2
            cov = np.linalg.pinv(information, rcond=1e-11, hermitian=True)
            moments = Moments.of(gls, theta[some], cov, hypotheses)
            if hypotheses.df == 1:
                with np.errstate(divide="ignore"):
                    fields[:, some] = 1 + 2 * moments.a, 2 / moments.square_trace
            else:
                scale, fields[1, some] = _match_moments(moments, hypotheses.df)
                fields[0, some] = _joint_inflation(profile, gls, cov, some) / scale
        return cls(fields[0].T.ravel(), fields[1].T.ravel(), hypotheses.df)

    def p_value(self, statistic: Array) -> Array:
        scaled = statistic / self.inflation
        finite = special.fdtrc(self.df, np.minimum(self.df_denominator, 1e12), scaled / self.df)
        return np.where(self.df_denominator < 1e12, finite, special.chdtrc(self.df, scaled))

    def critical_value(self, alpha: float) -> Array:
        """Return the critical value for the plain Wald statistic."""
        with np.errstate(over="ignore"):
            if self.df == 1:
                return self.inflation * t_quantile(alpha, self.df_denominator) ** 2
            quantile = stats.f.isf(alpha, self.df, np.minimum(self.df_denominator, 1e12))
            return self.inflation * self.df * quantile


def t_quantile(alpha: float, df: Array) -> Array:
    """Return the two-sided point of t; infinite where so few df put it out of reach."""
    quantile = -special.stdtrit(np.maximum(df, 1e-300), alpha / 2)
    return np.where((df <= 0) | (quantile >= 1e99), np.inf, quantile)


def _match_moments(moments: Moments, df: int) -> tuple[Array, Array]:
    """Return the scale and denominator df that give F the statistic's mean and variance.

    They are NaN where those moments do not exist, as happens with very few studies.
    """
    first, second = moments.trace_square, moments.square_trace
    with np.errstate(divide="ignore", invalid="ignore"):
        b = (first + 6 * second) / (2 * df)
        g = ((df + 1) * first - (df + 4) * second) / ((df + 2) * second)
        c1, c2, c3 = (c / (3 * df + 2 * (1 - g)) for c in (g, df - g, df + 2 - g))
        shrinkage = 1 - second / df
        rho = (1 + c1 * b) * shrinkage**2 / (df * (1 - c2 * b) ** 2 * (1 - c3 * b))
        denominator = 4 + (df + 2) / (df * rho - 1)
        scale = shrinkage * denominator / (denominator - 2)
    valid = (denominator > 0) & (scale > 0)
    return np.where(valid, scale, np.nan), np.where(valid, denominator, np.nan)


def _joint_inflation(profile: Profile, gls: LeastSquares, cov: Array, some: Array) -> Array:
    """Return the plain joint Wald statistic over the one with the adjusted covariance, (B, 1)."""
    hypotheses = profile.hypotheses
    u = gls.weights(hypotheses.contrasts)
    gaps = transposed(u) @ gls.whiten(profile.outcomes[some])
    gaps -= hypotheses.joint_nulls
    moved, basis = gls.along(u), gls.basis[:, None]
    projected = moved - basis @ (transposed(basis) @ moved)
    mixed = np.einsum("bkl,blnr->bknr", cov, projected)
    plain = transposed(u) @ u
    adjusted = plain + 2 * (transposed(projected) @ mixed).sum(axis=1)
    top, bottom = ((transposed(gaps) @ np.linalg.solve(h, gaps))[:, 0] for h in (plain, adjusted))
    return np.divide(top, bottom, out=np.ones(top.shape), where=bottom > 0)
