"""Where to start searching a likelihood that may have many local maxima."""

import numpy as np

from ..linear.canonical import CanonicalForm
from ..numerics.arrays import Array


def start_shapes(form: CanonicalForm, count: int) -> Array:
    """Return (count, q) values of theta, of size about 1.

    The first three treat all effects alike. Local maxima differ in which studies they fit with no
    heterogeneity, so the rest are singular: at random, or so as to spare some rows entirely.
    """
    rng, cone = np.random.default_rng(0), form.cone  # fixed, so a fit depends on the data alone
    size = cone.elements.shape[1]
    touches = np.hstack(
        [stack.diagonal(0, -2, -1).reshape(len(stack), -1) for stack in form.stacks]
    )
    shapes = [cone.identity * scale for scale in (0.5, 0.003, 0.05)]
    for number in range(count - len(shapes)):
        if size == 1:
            matrix = np.full((1, 1), 10 ** rng.uniform(-6, 1))
        elif len(cone.elements) == size:  # weights: favour some of them strongly
            matrix = np.diag(10 ** rng.uniform(-6 if number % 2 else -2, 0.5, size))
        else:
            factor = rng.standard_normal((size, rng.integers(1, size) if number % 3 else 1))
            if number % 2:
                spared = cone.matrix(touches.T[rng.choice(len(form.y), rng.integers(1, size))])
                total = sum(m / np.trace(m) for m in spared if np.trace(m) > 0) + 0 * spared[0]
                values, vectors = np.linalg.eigh(total)
                factor = vectors * (values < 1e-9) @ vectors.T @ factor
            matrix = factor @ factor.T / factor.shape[1] + 1e-6 * np.eye(size)
        shapes.append(cone.vector(matrix) * 10 ** rng.uniform(-2, 0.5))
    return np.array(shapes[:count])
