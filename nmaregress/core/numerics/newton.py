"""Damped Newton minimisation, for many problems at once.

Over a cone, the search runs over A, where theta = A^2. That needs no constraints, and it reaches
a zero weight or a correlation of 1 as quickly as an interior point.
"""

from collections.abc import Callable

import numpy as np

from .arrays import Array, transposed
from .cones import Cone

# Takes the numbers of n problems and their (n, q) theta; gives values, gradients and Hessians.
Objective = Callable[[Array, Array], tuple[Array, Array, Array]]
# Likewise gives values, and the slopes and curvatures along (n, size, k) orthonormal axes.
Expansion = Callable[[Array, Array], tuple[Array, Array, Array, Array]]

MOST_STEPS = 400
# A search that rounding has stalled counts as converged when it could gain no more than this.
_STALLED_GAIN = 1e-7


def minimise(
    objective: Objective, cone: Cone, start: Array, tolerance: float
) -> tuple[Array, Array, Array]:
    """Descend from each of (n, q) starts until a Newton step would gain less than ``tolerance``.

    Returns theta, the value there, and whether the search converged.
    """

    def in_roots(problems: Array, root: Array) -> tuple[Array, Array, Array]:
        jacobian = cone.square_derivative(root)
        value, gradient, hessian = objective(problems, (jacobian @ root[..., None])[..., 0] / 2)
        hessian = jacobian @ hessian @ jacobian + cone.square_derivative(gradient)
        return value, (jacobian @ gradient[..., None])[..., 0], hessian

    # Eigenvalues of opposite sign would make stationary points that theta does not have.
    root, value, gain = descend(
        along_axes(in_roots), cone.power(start, 0.5), tolerance, lambda trial: cone.power(trial, 1)
    )
    return cone.power(root, 2, floor=1e-7), value, gain <= _STALLED_GAIN


def minimise_within(
    objective: Objective, cone: Cone, basis: Array, start: Array, tolerance: float
) -> tuple[Array, Array, Array]:
    """Like `minimise`, for a large matrix V that matters only through the few ``theta @ basis``.

    The objective takes and differentiates those m values. With V = L L', the Hessian in L is
    G (x) I plus a term of rank m, where G is the gradient in V. So Newton's step lies in the span
    of m directions that are quick to find, and the whole Hessian is never formed.
    """
    matrices, size = cone.matrix(basis.T), cone.elements.shape[1]

    def expand(problems: Array, flat: Array) -> tuple[Array, Array, Array, Array]:
        factor = flat.reshape(-1, size, size)
        jacobian = 2 * (matrices.reshape(-1, size) @ factor).reshape(len(flat), -1, size * size)
        value, gradient, hessian = objective(problems, (jacobian @ flat[..., None])[..., 0] / 2)
        pull = 2 * np.tensordot(gradient, matrices, 1)
        span = _newton_span(factor, jacobian, pull)
        pulled = (pull @ span.reshape(len(flat), size, -1)).reshape(span.shape)
        reach = jacobian @ span
        inside = transposed(reach) @ hessian @ reach + transposed(span) @ pulled
        curvature, axes = np.linalg.eigh(inside)
        return value, (gradient[:, None] @ reach @ axes)[:, 0], curvature, span @ axes

    first = cone.matrix(cone.power(start, 0.5)).reshape(len(start), -1)
    flat, value, gain = descend(expand, first, tolerance, lambda trial: trial)
    factor = flat.reshape(-1, size, size)
    return cone.vector(factor @ transposed(factor)), value, gain <= _STALLED_GAIN


def _newton_span(factor: Array, jacobian: Array, pull: Array) -> Array:
    """Return orthonormal directions of L that hold Newton's step, and the way off a saddle."""
    count, size = factor.shape[:2]
    values, vectors = np.linalg.eigh(pull)
    damping = np.linalg.norm(pull @ factor, axis=(1, 2)) / np.linalg.norm(factor, axis=(1, 2))
    scales = 1 / (np.abs(values) + 0.1 * damping[:, None] + 1e-10)
    inverse = vectors * scales[:, None] @ transposed(vectors)
    steps = inverse @ transposed(jacobian).reshape(count, size, -1)
    unused = np.linalg.eigh(transposed(factor) @ factor)[1][:, None, :, 0]
    escape = (vectors[..., :1] * unused).reshape(count, -1, 1)
    return np.linalg.qr(np.concatenate([steps.reshape(count, size * size, -1), escape], axis=2))[0]


def descend(
    expand: Expansion,
    start: Array,
    tolerance: float,
    fold: Callable[[Array], Array],
    noise: float = 0.0,
    most_steps: int | None = None,
) -> tuple[Array, Array, Array]:
    """Return where each search ends, the value there, and what a further step could gain.

    ``fold`` maps a trial point to an equivalent one. ``noise`` is the error of the values, where
    that is more than rounding: a step that the derivatives call for may lose as much.
    """
    root, active = start.copy(), np.arange(len(start))
    value, slope, curvature, axes = expand(active, root)
    radius = 0.5 * (0.2 + np.linalg.norm(root, axis=1))
    gain = np.full(len(start), np.inf)
    for _ in range(most_steps or MOST_STEPS):
        size = 0.2 + np.linalg.norm(root[active], axis=1)
        step, gain[active] = _step(slope[active], curvature[active], radius[active], size)
        going = (gain[active] > tolerance) & (radius[active] > 1e-9 * size)
        active, step, size = active[going], step[going], size[going]
        if not len(active):
            break
        predicted = -(step * (slope[active] + curvature[active] * step / 2)).sum(axis=1)
        trial = fold(root[active] + (axes[active] @ step[..., None])[..., 0])
        fields = expand(active, trial)
        gained = value[active] - fields[0] + 1e-14 * (1 + np.abs(value[active])) + noise
        better = gained > 0
        for state, new in zip((root, value, slope, curvature, axes), (trial, *fields), strict=True):
            state[active[better]] = new[better]
        change = np.where(gained > 0.6 * predicted, 3.0, np.where(gained > 0.2 * predicted, 1, 0.2))
        radius[active] = np.minimum(radius[active] * change, 4 * size)
    return root, value, gain


def along_axes(objective: Objective) -> Expansion:
    """Expand an objective along the axes of its Hessian."""

    def expand(problems: Array, at: Array) -> tuple[Array, Array, Array, Array]:
        value, gradient, hessian = objective(problems, at)
        curvature, axes = np.linalg.eigh(hessian)
        return value, (transposed(axes) @ gradient[..., None])[..., 0], curvature, axes

    return expand


def _step(slope: Array, curvature: Array, radius: Array, size: Array) -> tuple[Array, Array]:
    """Return a step no longer than ``radius``, and what an undamped step could gain."""
    flat = 1e-9 / size**2  # curvature below this belongs to directions that no study informs
    steepness = np.abs(curvature) + flat[:, None]
    gain = (slope**2 / steepness).sum(axis=1)
    step = -slope / (steepness + (np.linalg.norm(slope, axis=1) / radius)[:, None])
    # At a saddle, such as a zero weight that ought to grow, only the curvature shows the way.
    descent = -curvature[:, 0] * radius**2
    saddle = (descent > 1e-5) & (descent > 1e6 * gain)
    step[saddle, 0] = -np.copysign(radius, slope[:, 0])[saddle]
    return step, np.where(saddle, descent, gain)
