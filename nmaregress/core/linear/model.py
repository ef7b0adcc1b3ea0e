"""The model y ~ N(X mu, S(theta))."""

from dataclasses import dataclass, replace

import numpy as np

from ..numerics.arrays import Array
from ..numerics.blocks import BlockMatrix
from .structures import Structure, common_effect


@dataclass(frozen=True)
class LinearModel:
    """N outcomes, an (N, p) design of full rank, and the parts of their covariance."""

    y: Array
    design: Array
    within: BlockMatrix
    structure: Structure

    @property
    def df_resid(self) -> int:
        return self.design.shape[0] - self.design.shape[1]

    def covariance(self, theta: Array) -> BlockMatrix:
        """Return S(theta)."""
        between = self.structure.covariance(theta).stacks
        return BlockMatrix(self.within.rows, tuple(map(np.add, self.within.stacks, between)))

    def subset(self, keep: Array) -> "LinearModel":
        """Keep the marked rows. The design may lose rank."""
        structure = replace(self.structure, matrices=self.structure.matrices.subset(keep))
        return LinearModel(self.y[keep], self.design[keep], self.within.subset(keep), structure)

    def without_heterogeneity(self) -> "LinearModel":
        return replace(self, structure=common_effect(self.within.rows))
