"""The deviance, free or constrained, with its derivatives in theta."""

from dataclasses import dataclass

from ..numerics.arrays import Array, inverse_root, transposed
from .least_squares import LeastSquares


@dataclass(frozen=True)
class Constraints:
    """For each of n fits, L mu = m: (n, c, p) contrasts and (n, c) nulls.

    With an (n, q) ``spread``, one contrast has its null value in a new study instead.
    """

    contrasts: Array
    nulls: Array
    spread: Array | None = None

    def __getitem__(self, rows: Array | slice) -> "Constraints":
        spread = None if self.spread is None else self.spread[rows]
        return Constraints(self.contrasts[rows], self.nulls[rows], spread)

    def added_variance(self, theta: Array) -> Array | float:
        return 0.0 if self.spread is None else (theta * self.spread).sum(axis=1)[:, None, None]


def residuals_under(
    gls: LeastSquares, theta: Array, y: Array, constraints: Constraints | None
) -> tuple[Array, Array, Array, Array]:
    """Return whitened (n, N, 1) residuals, and what constraints add to P.

    With T H T' = I, that is the (n, N, c) U T', the (n, c, 1) T (L mu_hat - m), and T.
    """
    whitened = gls.whiten(y)
    residuals = gls.project_out(whitened)
    if constraints is None:
        return residuals, residuals[..., :0], residuals[:, :0], residuals[:, :0, :0]
    u = gls.weights(constraints.contrasts)
    root = inverse_root(transposed(u) @ u + constraints.added_variance(theta))[0]
    gap = root @ (transposed(u) @ whitened - constraints.nulls[..., None])
    added = u @ transposed(root)
    return residuals + added @ gap, added, gap, root


def deviance_derivatives(
    gls: LeastSquares, theta: Array, y: Array, constraints: Constraints | None
) -> tuple[Array, Array, Array]:
    """Return D or D + W, with its gradient and Hessian in theta."""
    residuals, added, gap, root = residuals_under(gls, theta, y, constraints)
    moved = gls.along(residuals)[..., 0]
    gradient, hessian = gls.log_det_derivatives()
    value = gls.log_det + (residuals**2).sum(axis=(1, 2))
    gradient = gradient - (moved @ residuals)[..., 0]
    overlap = moved @ added
    if constraints is not None and constraints.spread is not None:
        # The new study is one more observation, with no sampling error.
        pull = (root * gap)[:, 0]
        value += (theta * constraints.spread).sum(axis=1) * pull[:, 0] ** 2
        gradient -= constraints.spread * pull**2
        overlap += (constraints.spread * pull)[..., None] * root
    curvature = moved @ gls.project_out(transposed(moved)) + overlap @ transposed(overlap)
    return value, gradient, hessian + 2 * curvature
