"""Logistic or Poisson regression with an intercept for each study, and Firth's penalty."""

import numpy as np
from scipy import special

from ..counts.separation import Separation
from ..counts.tables import Tables
from ..numerics.arrays import Array
from .of_counts import CountLikelihood, Problems, Solutions, inverse_within


class Firth(CountLikelihood):
    """The log-likelihood plus half the log determinant of the information on all parameters."""

    def separation(self, events: Array, free: Array) -> Separation:
        """The penalty keeps every estimate finite, and every study in."""
        every_arm, none = np.ones(len(events), dtype=bool), free[:, :0]
        return Separation(every_arm, free, none, none[:0], np.zeros(len(free)))

    def solve(self, problems: Problems, rough: bool) -> Solutions:
        starts = problems.origin if problems.start is None else problems.start
        ends = map(self._maximise, problems.events, starts, problems.basis)
        params, deviance, score, information = map(np.array, zip(*ends, strict=True))
        return Solutions(
            params, np.zeros(len(params)), deviance, score, information, 0 * information
        )

    def _maximise(
        self, events: Array, params: Array, basis: Array
    ) -> tuple[Array, float, Array, Array]:
        """Take scoring steps, halving any that loses."""
        arms, study = self.arms, self.arms.study
        size, level = np.bincount(study, arms.size), arms.rows @ params
        total = np.bincount(study, events) + 0.5
        pooled = np.log(total / (size if arms.rates else size + 1 - total))
        level += (pooled - np.bincount(study, level) / np.bincount(study))[study]
        deviance, residual, weights, information = self._at(events, level)
        for _ in range(500):
            centred = self._centred(weights)
            score, curvature = centred.T @ residual, (centred.T * weights) @ centred
            step = inverse_within(curvature[None], basis[None])[0] @ score
            move = (
                centred @ step + (np.bincount(study, residual) / np.bincount(study, weights))[study]
            )
            if move @ residual < 1e-15:
                return params, deviance, score, information
            share = min(1, 3 / np.abs(move).max())
            while (trial := self._at(events, level + share * move))[0] > deviance + 1e-8:
                share /= 2
            params, level = params + share * step, level + share * move
            deviance, residual, weights, information = trial
        return params, np.nan, score, information

    def _centred(self, weights: Array) -> Array:
        """Take each study's weighted mean off its rows of the design."""
        rows, study = self.arms.rows, self.arms.study
        starts = np.flatnonzero(np.diff(study, prepend=-1))
        means = (
            np.add.reduceat(rows * weights[:, None], starts) / np.bincount(study, weights)[:, None]
        )
        return rows - means[study]

    def _at(self, events: Array, level: Array) -> tuple[float, Array, Array, Array]:
        """Return the deviance, each arm's score and curvature, and the information."""
        arms, size = self.arms, self.arms.size
        mean, variance = Tables(arms.rates, events, size).expected(level)
        centred, totals = self._centred(variance), np.bincount(arms.study, variance)
        information = (centred.T * variance) @ centred
        spread = (np.linalg.solve(information, centred.T).T * centred).sum(axis=1)
        leverage = variance * (1 / totals[arms.study] + spread)
        if arms.rates:
            loglike = special.xlogy(events, mean) - mean - special.gammaln(events + 1)
            residual, weights = events - mean + leverage / 2, variance
        else:
            ways = -np.log1p(size) - special.betaln(events + 1, size - events + 1)
            loglike = ways + events * level - size * np.logaddexp(0, level)
            residual = events - mean + leverage * (0.5 - mean / size)
            weights = variance * (1 + leverage / size)
        log_det = np.log(totals).sum() + np.linalg.slogdet(information)[1]
        log_det -= 2 * np.linalg.slogdet(arms.scale)[1]
        return -2 * loglike.sum() - log_det, residual, weights, information
