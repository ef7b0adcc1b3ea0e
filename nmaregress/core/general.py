"""The likelihood of any linear covariance structure, maximised from several starts."""

from functools import cached_property

import numpy as np

from .arrays import Array, batches, transposed
from .gls import LeastSquares, working_size
from .newton import minimise
from .profile import Likelihood, Points, Profile
from .structures import Cone

# Starts for one data set, for each constrained fit of it, and for each fit of a batch.
_FREE_STARTS, _CONSTRAINED_STARTS, _BATCH_STARTS = 32, 10, 4
# Fewer are tried where one Newton step costs more multiplications than this.
_STEP_BUDGET = 4e8


class GeneralLikelihood(Likelihood):
    reach = 1e3

    def profile(self, outcomes: Array, contrasts: Array) -> "GeneralProfile":
        return GeneralProfile(self, outcomes, contrasts)


class GeneralProfile(Profile):
    @cached_property
    def _optima(self) -> Array:
        """The end of each free search, best first, (B, starts, q)."""
        count = _FREE_STARTS if len(self.outcomes) == 1 else _BATCH_STARTS
        return self._search(self.outcomes, None, count)

    @property
    def theta(self) -> Array:
        return self._optima[:, 0]

    @cached_property
    def free(self) -> Points:
        return self._points(self.rows, np.tile(self.theta, (len(self.contrasts), 1)))

    def constrained(self, rows: Array, nulls: Array) -> Points:
        contrast, outcome = np.divmod(rows, len(self.outcomes))
        count = _CONSTRAINED_STARTS if len(self.outcomes) == 1 else _BATCH_STARTS - 1
        constraints = np.column_stack([self.contrasts[contrast], nulls])
        optima = self._search(self.outcomes[outcome], constraints, count, self.theta[outcome])
        return self._points(rows, optima[:, 0])

    def landmarks(self, rise: float) -> tuple[Array, Array, Array]:
        theta = np.tile(self._optima.swapaxes(0, 1), (1, len(self.contrasts), 1))
        rows = np.tile(self.rows, len(theta))
        points = self._points(rows, theta.reshape(len(rows), theta.shape[-1]))
        fields = np.reshape(
            [points.estimate, points.variance, points.deviance], (3, len(theta), -1)
        )
        return fields[0], fields[1], fields[2]

    def _points(self, rows: Array, theta: Array) -> Points:
        contrast, outcome = np.divmod(rows, len(self.outcomes))
        fields = np.full((3, len(rows)), np.nan)
        found = np.flatnonzero(np.isfinite(theta).all(axis=1))
        for batch in batches(len(found), self.form.design.size):
            some = found[batch]
            gls = LeastSquares(self.form, theta[some], self.reml)
            y, r = self.outcomes[outcome[some]], self.contrasts[contrast[some]]
            fields[0, some] = (gls.coefficients(y) * r).sum(axis=1)
            fields[1, some] = ((gls.root @ r[..., None]) ** 2).sum(axis=(1, 2))
            fields[2, some] = gls.deviance(y)
        return Points(theta, *fields)

    def _search(
        self, y: Array, constraints: Array | None, count: int, known: Array | None = None
    ) -> Array:
        """Minimise D, or D + W for (n, p + 1) rows (r, m). Return (n, starts, q), best first."""
        size, work = len(self.form.unit), working_size(self.form)
        if size == 0:
            return np.empty((len(y), 1, 0))
        count = min(count, max(3, int(_STEP_BUDGET / (size * work))))
        starts = self._scale(y, constraints)[:, None, None] * _shapes(self.form.cone, count)
        if known is not None:
            starts = np.concatenate(
                [np.nan_to_num(known)[:, None] + starts[:, :1] / 100, starts], 1
            )
        for some in batches(len(y), 4 * work * starts.shape[1]):
            starts[some] = self._descend(
                y[some], None if constraints is None else constraints[some], starts[some]
            )
        return starts

    def _scale(self, y: Array, constraints: Array | None) -> Array:
        """Guess the size of theta from the common-effect residuals."""
        gls = LeastSquares(self.form, np.zeros((1, len(self.form.unit))), self.reml)
        residuals = _residuals(gls, y, constraints)[0][..., 0]
        ratios = self.form.ratios
        spread = (1 + residuals**2) / np.maximum(ratios, 1e-6) @ (ratios > 1e-6)
        return (spread + 1) / len(ratios) / 2

    def _descend(self, y: Array, constraints: Array | None, starts: Array) -> Array:
        count, tries, size = starts.shape

        def objective(problems: Array, theta: Array) -> tuple[Array, Array, Array]:
            owner = problems // tries
            gls = LeastSquares(self.form, theta, self.reml)
            return _deviance(gls, y[owner], None if constraints is None else constraints[owner])

        tolerance = 1e-17 if len(self.outcomes) == 1 else 1e-11
        try:
            theta, value, converged = minimise(
                objective, self.form.cone, starts.reshape(-1, size), tolerance
            )
        except np.linalg.LinAlgError:  # theta too large to factorise S: find whose it is
            if count == 1:
                return np.full(starts.shape, np.nan)
            return np.concatenate(
                [
                    self._descend(
                        y[one], None if constraints is None else constraints[one], starts[one]
                    )
                    for one in (slice(count // 2), slice(count // 2, None))
                ]
            )
        theta[~converged] = np.nan
        # An unfinished search that is already lower shows that the finished ones are not global.
        value = (value + 1e-5 * ~converged).reshape(count, tries)
        # Ties go to the earliest start, which treats all treatments alike.
        order = np.argsort(value + 1e-9 * np.arange(tries), axis=1)
        return np.take_along_axis(theta.reshape(starts.shape), order[..., None], axis=1)


def _shapes(cone: Cone, count: int) -> Array:
    """Return (count, q) starts: three multiples of the identity, then nearly singular matrices."""
    rng = np.random.default_rng(0)  # fixed, so that a fit is a function of the data
    size = cone.elements.shape[1]
    shapes = [cone.identity * scale for scale in (0.5, 0.003, 0.05)]
    for number in range(count - len(shapes)):
        factor = rng.standard_normal((size, 1 + number % 2))
        matrix = factor @ factor.T + 0.01 * np.eye(size)
        if len(cone.elements) == size:  # weights: favour some of them strongly
            matrix = np.diag(np.exp(rng.uniform(-6, 1, size)))
        shapes.append(cone.vector(matrix) * 10 ** rng.uniform(-1.5, 0.5))
    return np.array(shapes[:count])


def _residuals(
    gls: LeastSquares, y: Array, constraints: Array | None
) -> tuple[Array, Array | None]:
    """Return whitened (n, N, 1) residuals, and the unit vector that a constraint adds to P."""
    whitened = gls.whiten(y)
    residuals = gls.project_out(whitened)
    if constraints is None:
        return residuals, None
    u = gls.weights(constraints[:, None, :-1])
    h = np.sqrt(transposed(u) @ u)
    gap = transposed(u) @ whitened - constraints[:, -1:, None]
    return residuals + u * gap / h**2, u / h


def _deviance(gls: LeastSquares, y: Array, constraints: Array | None) -> tuple[Array, Array, Array]:
    """Return D or D + W, with its gradient and Hessian in theta."""
    residuals, added = _residuals(gls, y, constraints)
    moved = gls.along(residuals)[..., 0]
    gradient, hessian = gls.log_det_derivatives()
    curvature = moved @ gls.project_out(transposed(moved))
    if added is not None:
        overlap = moved @ added
        curvature += overlap * transposed(overlap)
    return (
        gls.log_det + (residuals**2).sum(axis=(1, 2)),
        gradient - (moved @ residuals)[..., 0],
        hessian + 2 * curvature,
    )
