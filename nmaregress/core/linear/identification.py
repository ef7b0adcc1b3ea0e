"""Which variance parameters the data can inform."""

from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, batches
from .canonical import CanonicalForm
from .least_squares import LeastSquares


@dataclass(frozen=True)
class Unidentified:
    """The directions of theta that leave the distribution of the residuals unchanged.

    They are those that touch no study, and those that the coefficients absorb, such as the
    variance of a comparison that a single study makes. None of the studies' results are kept.

    Attributes
    ----------
    unit : (q,) array
        The scale of theta in which the other fields are given.
    directions : (q, k) array
        An orthonormal basis.
    transform, slopes : (p, p) and (q, p, p) arrays
        With s = r transform, the variance of the contrast r rises with theta_k by s slopes_k s'.
    """

    unit: Array
    directions: Array
    transform: Array
    slopes: Array

    def hides(self, functions: Array) -> Array:
        """Mark the (n, q) linear functions of theta that the data do not determine."""
        scaled = functions * self.unit
        overlap = np.linalg.norm(scaled @ self.directions, axis=1)
        return overlap > 1e-5 * np.linalg.norm(scaled, axis=1)

    def unsettles(self, contrasts: Array) -> Array:
        """Mark the (r, p) contrasts whose variance changes along these directions."""
        marks = np.zeros(len(contrasts), dtype=bool)
        for some in batches(len(contrasts), self.slopes[:, 0].size):
            rows = contrasts[some] @ self.transform
            marks[some] = self.hides(((rows @ self.slopes) * rows).sum(axis=2).T / self.unit)
        return marks


def find_unidentified(form: CanonicalForm) -> Unidentified | None:
    """Return what the data leave open, or None if they inform all of theta."""
    # Where heterogeneity dominates, unequal precision does not look like a loss of rank.
    gls = LeastSquares(form, 1e2 * form.cone.identity[None], reml=True)
    values, vectors = np.linalg.eigh(-gls.log_det_derivatives()[1][0])
    hidden = values < 1e-11 * np.abs(gls.information).max()
    if not hidden.any():
        return None
    weights = gls.weights(np.eye(len(form.offset)))
    slopes = weights[0].T @ gls.along(weights)[0]
    return Unidentified(form.unit, vectors[:, hidden], form.transform, slopes)
