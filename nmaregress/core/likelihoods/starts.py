"""Where to start searching a likelihood that may have many local maxima."""

import itertools

import numpy as np

from ..linear.canonical import CanonicalForm
from ..linear.deviance import Constraints
from ..linear.least_squares import LeastSquares
from ..numerics.arrays import Array, batches, inverse_root, transposed
from ..numerics.cones import Cone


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


def candidate_shapes(cone: Cone) -> Array:
    """Return a lattice of (G, q) theta, for up to three weights or a 2 by 2 matrix."""
    count, size = cone.elements.shape[:2]
    if count == size:
        levels = np.geomspace(1e-3, 10, {1: 40, 2: 20, 3: 9}[count])
        return np.array(list(itertools.product(np.append(1e-6, levels[1:]), repeat=count)))
    angles = np.arange(32) * np.pi / 32
    lines = np.column_stack([np.cos(angles), np.sin(angles)])
    singular = cone.vector(lines[:, :, None] * lines[:, None])
    shapes = [singular + 1e-5 * cone.identity, singular[::4] + 0.15 * cone.identity, cone.identity]
    return np.concatenate([scale * np.vstack(shapes) for scale in np.geomspace(3e-3, 20, 14)])


def best_starts(
    form: CanonicalForm, reml: bool, candidates: Array, y: Array, constraints: Constraints | None
) -> Array:
    """Return, for (n, N) outcomes, the (n, q) candidates at which D, or D + W, is lowest.

    The outcomes share each candidate's factorisations, so trying one costs a matrix product.
    """
    products = np.hstack([_block_products(part) for part in _by_block(form, y)])
    asked = [] if constraints is None else _alike(constraints)
    values = np.empty((len(candidates), len(y)))
    for some in batches(len(candidates), 8 * max(form.design.size, len(y) * len(form.offset))):
        gls = LeastSquares(form, candidates[some], reml)
        scores = transposed(gls.projector).reshape(-1, y.shape[1]) @ y.T
        scores = scores.reshape(*gls.root.shape[:2], len(y))
        table = gls.inverse_entries @ products.T + gls.log_det[:, None]
        table -= np.einsum("gpn,gpn->gn", scores, scores)
        for rows, these in asked:
            loadings = these.contrasts[0] @ transposed(gls.root)
            cov = loadings @ transposed(loadings) + these[:1].added_variance(candidates[some])
            gaps = inverse_root(cov)[0] @ (loadings @ scores[..., rows] - these.nulls.T)
            table[:, rows] += np.einsum("gcn,gcn->gn", gaps, gaps)
        values[some] = table
    return candidates[values.argmin(axis=0)]


def _by_block(form: CanonicalForm, y: Array) -> list[Array]:
    """Split (n, N) outcomes into an (n, blocks, k) array for each size of block."""
    shapes = [stack.shape[1:3] for stack in form.stacks]
    parts = np.split(y, np.cumsum(np.prod(shapes, axis=1))[:-1], axis=1)
    return [part.reshape(len(y), *shape) for part, shape in zip(parts, shapes, strict=True)]


def _block_products(blocks: Array) -> Array:
    return (blocks[..., None] * blocks[..., None, :]).reshape(len(blocks), -1)


def _alike(constraints: Constraints) -> list[tuple[Array, Constraints]]:
    """Group the rows that differ only in their null values."""
    keys = constraints.contrasts.reshape(len(constraints.nulls), -1)
    if constraints.spread is not None:
        keys = np.hstack([keys, constraints.spread])
    starts = np.flatnonzero((keys[1:] != keys[:-1]).any(axis=1)) + 1
    return [(rows, constraints[rows]) for rows in np.split(np.arange(len(keys)), starts)]
