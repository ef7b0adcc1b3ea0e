"""A model in which each group of rows has effects of its own, tested against one without.

Those effects are fitted group by group, so the work is linear in the rows however many they are.
"""

from collections import defaultdict
from collections.abc import Sequence
from functools import cached_property

import numpy as np
from scipy import sparse

from ..linear.canonical import CanonicalForm, canonical_form
from ..linear.columns import Columns, ColumnSets
from ..linear.model import LinearModel
from ..numerics.arrays import Array, inverse_root
from .hypotheses import Hypotheses
from .protocol import Slopes
from .shared_variance import SharedVariance
from .variants import EstimatedProfile


class GroupedModel:
    """A model with one shared variance, and sets of columns of full rank that share no block.

    Attributes
    ----------
    df : int
        The coefficients that the sets add.
    """

    def __init__(self, linear: LinearModel, sets: Sequence[Columns]) -> None:
        self.form: CanonicalForm = canonical_form(linear)
        alike = defaultdict(list)
        for columns in sets:
            alike[columns.width].append(columns)
        self._sets = [ColumnSets(self.form, some) for width, some in alike.items() if width]
        # Under these weights the design is orthonormal, so its singular values are at most 1.
        weights = 1 / (1 + self.form.ratios)
        own, design = self._own_basis(weights)[0], self.form.design * np.sqrt(weights)[:, None]
        _, sizes, axes = np.linalg.svd(design - own.T @ (own @ design), full_matrices=False)
        self._others = self.form.design @ axes[sizes > 1e-9].T / sizes[sizes > 1e-9]
        self.df = own.shape[0] + self._others.shape[1] - design.shape[1]
        self.df_resid = len(design) - design.shape[1] - self.df

    def _own_basis(self, weights: Array) -> tuple[sparse.csr_array, float]:
        parts, log_det = [sparse.csr_array((0, len(weights)))], 0.0
        for sets in self._sets:
            roots, log_dets = inverse_root(sets.grams(weights[None])[0])
            blocks = sparse.bsr_array((roots, np.arange(sets.count), np.arange(sets.count + 1)))
            parts.append(blocks.tocsr() @ sets.transposed)
            log_det += log_dets.sum()
        return sparse.csr_array(sparse.vstack(parts).multiply(np.sqrt(weights))), log_det

    def basis(self, weights: Array) -> tuple[sparse.csr_array, Array, float]:
        """Return the model's orthonormal whitened rows, sparse and dense, and log|X'W X|."""
        own, log_det = self._own_basis(weights)
        others = self._others * np.sqrt(weights)[:, None]
        for _ in range(2):  # one pass loses orthogonality
            others = others - own.T @ (own @ others)
        root, more = inverse_root(others.T @ others)
        return own, root @ others.T, log_det + float(more)

    def fit_at(self, weights: Array) -> tuple[float, float]:
        """Return y'P y and log|X'W X|."""
        own, others, log_det = self.basis(weights)
        y = self.form.y * np.sqrt(weights)
        residuals = y - own.T @ (own @ y) - others.T @ (others @ y)
        return float(residuals @ residuals), log_det

    @cached_property
    def cochran_q(self) -> float:
        return self.fit_at(np.ones(len(self.form.y)))[0]


class GroupedProfile(EstimatedProfile):
    """The joint hypothesis that the groups add nothing. Its W is the fall in y'P y."""

    def __init__(self, model: GroupedModel, rule: str) -> None:
        self._model, self._known = model, list[tuple[float, float]]()
        asked = Hypotheses(np.empty((model.df, 0)), np.zeros(model.df))
        grid = SharedVariance(model.form, rule == "reml")
        super().__init__(grid, asked, rule, np.array([model.df_resid]))

    def _tabulate(self, count: int) -> None:
        grid, y = self.grid, self.form.y
        grid.extend(count)
        self._known += map(self._model.fit_at, grid.weights[len(self._known) : count])
        squares, log_det = np.array(self._known).T
        without = grid.weights[:count] @ y**2 - (grid.scores(y[None], count) ** 2).sum(axis=(1, 2))
        log_dets = np.column_stack([grid.log_dets[:count, 0], log_det])
        self._set_deviance(squares[:, None], log_dets[..., None])
        self._estimate = (without - squares)[:, None]

    @property
    def informed(self) -> Array:
        return super().informed if self.rule == "dl" else np.ones(1, dtype=bool)

    @property
    def slopes(self) -> Slopes:
        """From the two models' projections, F F' and B B', whose difference is U H^-1 U'."""
        weights = 1 / (1 + self.theta[0] * self.form.ratios)
        rates, design = self.form.ratios * weights, self.form.design.T * np.sqrt(weights)
        small = inverse_root(design @ design.T)[0] @ design
        own, others, _ = self._model.basis(weights)
        leverage = (own**2).sum(axis=0) + (others**2).sum(axis=0)
        gained = leverage - (small**2).sum(axis=0)

        def overlap(rows: Array) -> float:  # |F' K rows'|^2
            moved = (rows * rates).T
            return float(((own @ moved) ** 2).sum() + ((others @ moved) ** 2).sum())

        large = ((own.multiply(rates) @ own.T) ** 2).sum() + overlap(others)
        large += ((own @ (others * rates).T) ** 2).sum()
        mixed = overlap(small)
        square = large - 2 * mixed + (((small * rates) @ small.T) ** 2).sum()
        fields = [gained @ rates, square, gained @ rates**2 - large + mixed]
        trace, square, a = np.reshape(fields, (3, 1, 1))
        return Slopes(trace, square, a, rates @ rates / 2, leverage @ rates)
