"""Sets of columns that are added to a design, and that few rows touch."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from ..numerics.arrays import Array, weighted_products
from .canonical import CanonicalForm


@dataclass(frozen=True)
class Columns:
    """k columns that are 0 but for (m, k) ``values`` in m ``rows``."""

    rows: Array
    values: Array

    @classmethod
    def of(cls, dense: Array) -> "Columns":
        rows = np.flatnonzero(dense.any(axis=1))
        return cls(rows, dense[rows])

    @classmethod
    def absorbing(cls, rows: Array) -> "Columns":
        """Return a column for each row, so that it says nothing of anything else."""
        return cls(rows, np.eye(len(rows)))

    @property
    def width(self) -> int:
        return self.values.shape[1]

    def dense(self, size: int) -> Array:
        result = np.zeros((size, self.width))
        result[self.rows] = self.values
        return result


class ColumnSets:
    """n sets Z of k columns each, in a canonical form's rows.

    Attributes
    ----------
    transposed : (n k, N) sparse array
    """

    def __init__(self, form: CanonicalForm, sets: Sequence[Columns]) -> None:
        self.count, self.width = count, width = len(sets), sets[0].width
        rows = np.concatenate([each.rows for each in sets])
        values = np.concatenate([each.values for each in sets])
        first = width * np.repeat(np.arange(count), [len(each.rows) for each in sets])
        place, column = np.nonzero(values)
        entries = values[place, column], (first[place] + column, rows[place])
        own = sparse.csr_array(entries, shape=(count * width, len(form.y)))
        self.transposed = sparse.csr_array(own @ form.sparse_rotation.T)
        number, one, other = np.indices((count, width, width)).reshape(3, -1)
        self._products = self.transposed[number * width + one].multiply(
            self.transposed[number * width + other]
        )

    def grams(self, weights: Array) -> Array:
        """Return Z'W Z, (G, n, k, k), for (G, N) weights."""
        shape = len(weights), self.count, self.width, self.width
        return (self._products @ weights.T).T.reshape(shape)

    def crossed(self, weights: Array, columns: Array) -> Array:
        """Return Z'W C, (G, n k, c), for (G, N) weights and (N, c) columns."""
        return weighted_products(self.transposed, weights, columns)

    def touched(self) -> sparse.csr_array:
        """Mark with 1 the rows that each set touches, (n, N)."""
        columns, rows = self.transposed.nonzero()
        entries = np.ones(len(rows)), (columns // max(self.width, 1), rows)
        counts = sparse.csr_array(entries, shape=(self.count, self.transposed.shape[1]))
        return counts.sign()
