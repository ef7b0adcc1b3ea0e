"""The method written plainly, with N by N matrices and nothing from the package's core."""

import numpy as np
from scipy import linalg, optimize


class Dense:
    spread = 0.0  # set it to ask about a new study

    def __init__(self, y, X, R, matrices, reml=True):
        self.y, self.X, self.R, self.matrices, self.reml = y, X, R, np.array(matrices), reml

    @classmethod
    def of(cls, model, reml=True, matrices=None):
        """For a model whose studies' rows are adjacent."""
        R = linalg.block_diag(*model.cov_within)
        K = (np.eye(len(R)) + (model.groups[:, None] == model.groups)) / 2
        return cls(model.endog, model.exog, R, [K] if matrices is None else matrices, reml)

    def with_outcome(self, y):
        return Dense(y, self.X, self.R, self.matrices, self.reml)

    def covariance(self, theta):
        return self.R + np.tensordot(np.atleast_1d(theta), self.matrices, 1)

    def at(self, theta):
        """Return the coefficients, their covariance and the deviance."""
        S = self.covariance(theta)
        weighted = np.linalg.solve(S, self.X)
        cov = np.linalg.inv(self.X.T @ weighted)
        params = cov @ weighted.T @ self.y
        residual = self.y - self.X @ params
        deviance = np.linalg.slogdet(S)[1] + residual @ np.linalg.solve(S, residual)
        return params, cov, deviance - self.reml * np.linalg.slogdet(cov)[1]

    def wald(self, theta, r, null):
        params, cov, _ = self.at(theta)
        rows = np.atleast_2d(r)
        gap, added = rows @ params - null, np.sum(self.spread * np.asarray(theta))
        return gap @ np.linalg.solve(rows @ cov @ rows.T + added, gap)

    def objective(self, theta, r=None, null=None):
        return self.at(theta)[2] + (0 if r is None else self.wald(theta, r, null))

    def argmin(self, r=None, null=None, points=120):
        """Search one variance by brute force, refining every dip of a wide grid."""
        variances = self.R.diagonal()
        top = 1e3 * (variances.max() + (self.y**2).max() + np.max(0 if null is None else null) ** 2)
        grid = np.append(0, np.geomspace(variances.min() / 1e3, top, points))
        values = np.array([np.inf, *(self.objective(t, r, null) for t in grid), np.inf])
        candidates = [0.0]
        for k in np.flatnonzero((values[1:-1] <= values[:-2]) & (values[1:-1] <= values[2:])):
            bounds = grid[max(k - 1, 0)], grid[min(k + 1, points)]
            options = {"xatol": 1e-11 * bounds[1]}
            found = optimize.minimize_scalar(
                self.objective, bounds=bounds, args=(r, null), options=options
            )
            candidates.append(found.x)
        return min(candidates, key=lambda theta: self.objective(theta, r, null))

    def statistics(self, r, null, points=120):
        hat, tilde = self.argmin(points=points), self.argmin(r, null, points)
        return {
            "wald": self.wald(hat, r, null),
            "score": self.wald(tilde, r, null),
            "lr": self.objective(tilde, r, null) - self.objective(hat),
        }

    def terms(self, theta, r, step=1e-4):
        """Return E[a1^2], E[c2] and E[c1^2] from finite differences of their ingredients."""
        theta = np.atleast_1d(theta)
        steps = step * np.eye(len(theta))

        def slope(function):
            return np.array(
                [(function(theta + h) - function(theta - h)) / (2 * step) for h in steps]
            )

        def weights(t):
            return np.linalg.solve(self.covariance(t), self.X) @ self.at(t)[1] @ r

        S, h2 = self.covariance(theta), r @ self.at(theta)[1] @ r
        moved = np.linalg.solve(S, slope(self.covariance))
        C = np.linalg.pinv(np.einsum("kij,lji->kl", moved, moved) / 2, rcond=1e-9)
        g = slope(lambda t: r @ self.at(t)[1] @ r)
        # The estimate is weights'y, so its derivatives in theta have this covariance.
        a1_sq = np.sum(C * (slope(weights) @ S @ slope(weights).T)) / h2
        bias = -C @ slope(lambda t: np.linalg.slogdet(self.at(t)[1])[1]) / 2 * (not self.reml)
        return a1_sq, a1_sq - g @ bias / h2, g @ C @ g / h2**2
