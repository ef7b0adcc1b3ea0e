"""The model y ~ N(X mu, S(theta))."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ..numerics.arrays import Array, independent_columns
from ..numerics.blocks import BlockMatrix
from .counts import Counts, arm_rows, by_study, differences_among
from .structures import Structure, common_effect


@dataclass(frozen=True)
class LinearModel:
    """N outcomes, an (N, p) design of full rank, and the parts of their covariance.

    With ``counts``, it is they that are fitted, and once they are, y and R are the working model.
    """

    y: Array
    design: Array
    within: BlockMatrix
    structure: Structure
    counts: Counts | None = None

    @property
    def df_resid(self) -> int:
        if self.counts is None or self.counts.informative.all():
            return self.design.shape[0] - self.design.shape[1]
        rows = np.concatenate(
            [
                differences_among(
                    arm_rows(self.design, group), by_study(self.counts.informative, group)
                )
                for group in self.within.rows
            ]
        )
        return len(rows) - int(independent_columns(rows).sum())

    @cached_property
    def _span(self) -> Array:
        return np.linalg.qr(self.design / np.linalg.norm(self.design, axis=0))[0]

    def new_columns(self, columns: Array) -> Array:
        """Mark the columns that the design, and those before them, do not already span."""
        return independent_columns(columns, beyond=self._span)

    def covariance(self, theta: Array) -> BlockMatrix:
        """Return S(theta)."""
        between = self.structure.covariance(theta).stacks
        return BlockMatrix(self.within.rows, tuple(map(np.add, self.within.stacks, between)))

    def subset(self, keep: Array) -> "LinearModel":
        """Keep the marked rows. The design may lose rank."""
        structure = replace(self.structure, matrices=self.structure.matrices.subset(keep))
        counts = self.counts and self.counts.subset(keep)
        return LinearModel(
            self.y[keep], self.design[keep], self.within.subset(keep), structure, counts
        )

    def without_heterogeneity(self) -> "LinearModel":
        return replace(self, structure=common_effect(self.within.rows))
