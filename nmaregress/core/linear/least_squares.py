"""Generalised least squares at a batch of theta, with derivatives in theta."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, inverse_root, product, transposed
from .canonical import CanonicalForm


def apply_blocks(stacks: Sequence[Array], columns: Array) -> Array:
    """Multiply (..., n, k, k) blocks that follow one another into (..., N, c) columns."""
    if len(stacks) == 1 and stacks[0].shape[-1] == 1:
        return stacks[0][..., 0] * columns
    batch = np.broadcast_shapes(stacks[0].shape[:-3], columns.shape[:-2])
    rows, width = columns.shape[-2:]
    # NumPy's inner loop follows memory, and should run down the many rows.
    result, start = transposed(np.empty((*batch, width, rows))), 0
    for stack in stacks:
        count, size = stack.shape[-3:-1]
        piece, into = (part[..., start : start + count * size, :] for part in (columns, result))
        if size == 1:
            np.multiply(transposed(stack[..., 0]), transposed(piece), out=transposed(into))
        else:
            blocks = stack @ piece.reshape(*piece.shape[:-2], count, size, width)
            into[...] = blocks.reshape(into.shape)
        start += count * size
    return result


def covariance_blocks(form: CanonicalForm, theta: Array) -> list[Array]:
    """Return the (B, n, k, k) blocks of S for (B, q) theta."""
    return [
        np.eye(stack.shape[-1])
        + (theta @ stack.reshape(len(stack), np.prod(stack.shape[1:]))).reshape(
            -1, *stack.shape[1:]
        )
        for stack in form.stacks
    ]


def simulate(form: CanonicalForm, theta: Array, normals: Array) -> Array:
    """Turn (B, N) standard normals into outcomes with mean 0 and covariance S(theta)."""
    roots = [np.linalg.cholesky(blocks[0]) for blocks in covariance_blocks(form, theta[None])]
    order, signs = form.draw_pattern
    return apply_blocks(roots, normals.T[order] * signs[:, None]).T


class LeastSquares:
    """Everything about a fit that does not depend on the outcomes, at B values of theta.

    It works in whitened coordinates, where S = I and P is the projection off ``basis``.

    Attributes
    ----------
    basis : (B, N, p) array
        Orthonormal columns that span the design.
    root : (B, p, p) array
        Phi = root' root.
    log_det : (B,) array
        log|S|, plus log|X'S^-1 X| under REML.
    """

    def __init__(self, form: CanonicalForm, theta: Array, reml: bool) -> None:
        self.form, self.reml = form, reml
        factors = [inverse_root(blocks) for blocks in covariance_blocks(form, theta)]
        self._whiteners = [whitener for whitener, _ in factors]
        design = apply_blocks(self._whiteners, form.design)
        self.root, log_det_design = inverse_root(transposed(design) @ design)
        self.basis = transposed(self.root @ transposed(design))
        self.log_det = sum(log_det.sum(axis=1) for _, log_det in factors) + reml * log_det_design

    def whiten(self, y: Array) -> Array:
        """Whiten (B, N) or (N,) outcomes, giving (B, N, 1)."""
        return apply_blocks(self._whiteners, y[..., None])

    @property
    def projector(self) -> Array:
        """S^-1 X root', (B, N, p)."""
        return apply_blocks([transposed(whitener) for whitener in self._whiteners], self.basis)

    @property
    def inverse_entries(self) -> Array:
        """The entries of the blocks of S^-1, in a row for each theta."""
        blocks = (product(transposed(whitener), whitener) for whitener in self._whiteners)
        return np.hstack([stack.reshape(len(stack), -1) for stack in blocks])

    def project_out(self, columns: Array) -> Array:
        """Apply P to (B, N, c) whitened columns."""
        return columns - self.basis @ (transposed(self.basis) @ columns)

    def coefficients(self, y: Array) -> Array:
        """Return mu_hat(theta), (B, p)."""
        return (transposed(self.root) @ (transposed(self.basis) @ self.whiten(y)))[..., 0]

    def deviance(self, y: Array) -> Array:
        """Return D(theta), (B,)."""
        return self.log_det + (self.project_out(self.whiten(y)) ** 2).sum(axis=(1, 2))

    def weights(self, contrasts: Array) -> Array:
        """Return the whitened u = S^-1 X Phi r, (B, N, r), for (r, p) or (B, r, p) contrasts."""
        return self.basis @ (self.root @ transposed(contrasts))

    @cached_property
    def _directions(self) -> list[Array]:
        """The whitened S_k, (B, q, n, k, k)."""
        return [
            product(product(whitener[:, None], stack), transposed(whitener)[:, None])
            for whitener, stack in zip(self._whiteners, self.form.stacks, strict=True)
        ]

    def along(self, columns: Array) -> Array:
        """Apply each S_k to (B, N, c) whitened columns, giving (B, q, N, c)."""
        return apply_blocks(self._directions, columns[:, None])

    @cached_property
    def information(self) -> Array:
        """tr(S^-1 S_k S^-1 S_l) / 2, (B, q, q)."""
        return sum(map(_gram, self._directions), np.zeros(())) / 2

    @cached_property
    def _moved_basis(self) -> Array:
        return self.along(self.basis)

    @cached_property
    def design_traces(self) -> Array:
        """tr(Phi X' S^-1 S_k S^-1 X), (B, q)."""
        return np.einsum("bqnp,bnp->bq", self._moved_basis, self.basis)

    def log_det_derivatives(self) -> tuple[Array, Array]:
        """Return the (B, q) gradient and (B, q, q) Hessian of ``log_det``."""
        gradient = np.sum([np.einsum("bqnkk->bq", stack) for stack in self._directions], axis=0)
        hessian = -2 * self.information
        if self.reml:
            inside = transposed(self.basis)[:, None] @ self._moved_basis
            gradient = gradient - self.design_traces
            hessian = hessian + 2 * _gram(transposed(self._moved_basis)) - _gram(inside)
        return gradient, hessian


def _gram(stack: Array) -> Array:
    """Return the inner products between the q members of a (B, q, ...) stack."""
    flat = stack.reshape(*stack.shape[:2], -1)
    return flat @ transposed(flat)


def working_size(form: CanonicalForm, extra_columns: int = 2) -> int:
    """Count the elements that one theta needs, for sizing batches."""
    rows, columns = form.design.shape
    widest = max(stack.shape[-1] for stack in form.stacks)
    count = max(1, len(form.unit))
    return count * (rows * (columns + extra_columns + widest) + form.cone.elements[:1].size)
