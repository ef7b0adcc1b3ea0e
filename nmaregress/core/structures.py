"""Between-study covariance structures, all linear: S(theta) = R + sum_k theta_k S_k."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import Array, transposed
from .blocks import BlockMatrix


@dataclass(frozen=True)
class Cone:
    """The allowed theta: those for which sum_k theta_k E_k is positive semi-definite.

    Diagonal E_k make theta non-negative weights; a full set makes it a covariance matrix.

    Attributes
    ----------
    elements : (q, d, d) array
        The E_k, symmetric and orthonormal.
    """

    elements: Array

    @classmethod
    def of_weights(cls, count: int) -> "Cone":
        identity = np.eye(count)
        return cls(identity[:, :, None] * identity[:, None, :])

    @classmethod
    def of_matrices(cls, size: int) -> "Cone":
        first, second = np.triu_indices(size)
        elements = np.zeros((len(first), size, size))
        values = np.where(first == second, 1, np.sqrt(0.5))
        elements[np.arange(len(first)), first, second] = values
        elements[np.arange(len(first)), second, first] = values
        return cls(elements)

    @property
    def identity(self) -> Array:
        return np.trace(self.elements, axis1=1, axis2=2)

    def matrix(self, theta: Array) -> Array:
        """Map (..., q) to (..., d, d)."""
        return np.tensordot(theta, self.elements, 1)

    def vector(self, matrix: Array) -> Array:
        """Map (..., d, d) to (..., q)."""
        return np.tensordot(matrix, self.elements, 2 * ([-2, -1],))

    def power(self, theta: Array, exponent: float, floor: float = 0.0) -> Array:
        """Raise absolute eigenvalues to a power, first zeroing those below ``floor``."""
        values, vectors = np.linalg.eigh(self.matrix(theta))
        values = np.where(np.abs(values) < floor, 0, np.abs(values)) ** exponent
        return self.vector(vectors * values[..., None, :] @ transposed(vectors))

    def square_derivative(self, root: Array) -> Array:
        """Return the (B, q, q) Jacobian of squaring at (B, q) roots: 2 tr(E_k E_l A)."""
        count = len(self.elements)
        products = self.elements @ self.matrix(root)[:, None]
        return 2 * products.reshape(len(root), count, -1) @ self.elements.reshape(count, -1).T


@dataclass(frozen=True)
class Structure:
    """The matrices S_k and the set in which their weights lie.

    Attributes
    ----------
    kind : {"none", "shared", "unstructured", "weights"}
    matrices : BlockMatrix
        The S_k, in stacks of shape (q, n, k, k).
    """

    kind: str
    matrices: BlockMatrix
    cone: Cone

    @property
    def size(self) -> int:
        return len(self.cone.elements)

    def covariance(self, theta: Array) -> BlockMatrix:
        """Return sum_k theta_k S_k."""
        stacks = tuple(np.tensordot(theta, stack, 1) for stack in self.matrices.stacks)
        return BlockMatrix(self.matrices.rows, stacks)


def shared_block(size: int) -> Array:
    """Return K, the covariance of contrasts of arms that each have variance 1/2."""
    return (np.eye(size) + 1) / 2


def common_effect(rows: tuple[Array, ...]) -> Structure:
    matrices = BlockMatrix.build(rows, lambda group: np.empty((0, *group.shape, group.shape[1])))
    return Structure("none", matrices, Cone.of_weights(0))


def shared(rows: tuple[Array, ...]) -> Structure:
    matrices = BlockMatrix.build(
        rows, lambda group: np.tile(shared_block(group.shape[1]), (1, len(group), 1, 1))
    )
    return Structure("shared", matrices, Cone.of_weights(1))


def unstructured(rows: tuple[Array, ...], loadings: Array) -> Structure:
    """Return Z_i V Z_i' for (N, d) loadings Z, with theta the elements of V."""
    cone = Cone.of_matrices(loadings.shape[1])
    matrices = BlockMatrix.build(
        rows, lambda group: loadings[group] @ cone.elements[:, None] @ transposed(loadings[group])
    )
    return Structure("unstructured", matrices, cone)


def weighted(matrices: Sequence[BlockMatrix]) -> Structure:
    """Return known matrices, which have the same blocks, with non-negative weights."""
    stacks = tuple(np.stack(group) for group in zip(*(m.stacks for m in matrices), strict=True))
    stacked = BlockMatrix(matrices[0].rows, stacks)
    return Structure("weights", stacked, Cone.of_weights(len(matrices)))
