"""Between-study covariance structures, all linear: S(theta) = R + sum_k theta_k S_k."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..numerics.arrays import Array, transposed
from ..numerics.blocks import BlockMatrix
from ..numerics.cones import Cone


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
        rows, lambda group: shared_block(group.shape[1]) + np.zeros((1, len(group), 1, 1))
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
