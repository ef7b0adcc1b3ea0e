"""Which variance parameters the data can inform."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, batches
from .gls import LeastSquares
from .problem import StandardForm


@dataclass(frozen=True)
class Blindness:
    """The directions of theta that leave the distribution of the residuals unchanged.

    They are those that touch no study, and those that the coefficients absorb, such as the
    variance of a comparison that a single study makes.

    Attributes
    ----------
    directions : (q, k) array
        An orthonormal basis, in the standard form's units.
    """

    form: StandardForm
    directions: Array

    def hides(self, functions: Array) -> Array:
        """Mark the (n, q) linear functions of theta that the data do not determine."""
        scaled = functions * self.form.unit
        overlap = np.linalg.norm(scaled @ self.directions, axis=1)
        return overlap > 1e-5 * np.linalg.norm(scaled, axis=1)

    def unsettles(self, contrasts: Array) -> Array:
        """Mark the (r, p) contrasts whose variance changes along these directions."""
        marks = np.zeros(len(contrasts), dtype=bool)
        if not self.directions.size:
            return marks
        gls = _middling(self.form)
        for some in batches(len(contrasts), len(self.directions) * len(self.form.y)):
            u = gls.weights(contrasts[some] @ self.form.transform)
            marks[some] = self.hides(np.einsum("bqnr,bnr->rq", gls.along(u), u) / self.form.unit)
        return marks


def _middling(form: StandardForm) -> LeastSquares:
    """Fit where heterogeneity dominates, so that unequal precision does not look like no rank."""
    return LeastSquares(form, 1e2 * form.cone.identity[None], reml=True)


def blindness(form: StandardForm) -> Blindness:
    gls = _middling(form)
    values, vectors = np.linalg.eigh(-gls.log_det_derivatives()[1][0])
    return Blindness(form, vectors[:, values < 1e-11 * np.abs(gls.information).max()])
