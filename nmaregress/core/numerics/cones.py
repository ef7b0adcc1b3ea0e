"""The sets in which variance parameters lie."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, transposed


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
        return self.elements.trace(0, 1, 2)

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
