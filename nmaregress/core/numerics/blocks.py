"""Block diagonal matrices, with blocks of equal size stacked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import sparse

from .arrays import Array, product


def rows_by_group(codes: Array) -> list[Array]:
    """Return the rows of each code that occurs, in order of code."""
    order = np.argsort(codes, kind="stable")
    return np.split(order, np.flatnonzero(np.diff(codes[order])) + 1) if len(codes) else []


def rows_by_size(codes: Array) -> tuple[Array, ...]:
    """Return, for each group size k, an (n, k) array with the rows of each of its n groups."""
    order = np.argsort(codes, kind="stable")
    sizes = np.bincount(codes)
    starts = np.cumsum(sizes) - sizes
    return tuple(
        order[starts[sizes == size, None] + np.arange(size)] for size in np.unique(sizes[sizes > 0])
    )


@dataclass(frozen=True)
class BlockMatrix:
    """An N by N block diagonal matrix, or several with the same blocks.

    Attributes
    ----------
    rows : tuple of (n, k) arrays
        The rows that each block occupies.
    stacks : tuple of (..., n, k, k) arrays
        The blocks. Leading axes run over matrices.
    """

    rows: tuple[Array, ...]
    stacks: tuple[Array, ...]

    @classmethod
    def build(cls, rows: tuple[Array, ...], blocks: Callable[[Array], Array]) -> "BlockMatrix":
        """Call ``blocks`` on each (n, k) array of rows."""
        return cls(rows, tuple(blocks(group) for group in rows))

    @property
    def size(self) -> int:
        return sum(group.size for group in self.rows)

    def dot(self, columns: Array) -> Array:
        """Multiply a single matrix into (N, c) columns."""
        result = np.empty(columns.shape)
        for group, stack in zip(self.rows, self.stacks, strict=True):
            result[group] = product(stack, columns[group])
        return result

    def sparse_in_block_order(self) -> sparse.csr_array:
        """Return a single matrix, with the rows of its blocks following one another."""
        columns = [np.repeat(group, group.shape[1], axis=0).ravel() for group in self.rows]
        lengths = np.concatenate([[0], *(np.full(g.size, g.shape[1]) for g in self.rows)])
        values = np.concatenate([stack.ravel() for stack in self.stacks])
        fields = values, np.concatenate(columns), np.cumsum(lengths)
        return sparse.csr_array(fields, shape=(self.size, self.size))

    def solve(self, columns: Array) -> Array:
        """Multiply the inverse of a single matrix into (N, c) columns."""
        return BlockMatrix(self.rows, tuple(map(np.linalg.inv, self.stacks))).dot(columns)

    @property
    def block_of_row(self) -> Array:
        """A number for each row that is equal within blocks."""
        numbers = np.empty(self.size, dtype=int)
        for group in self.rows:
            numbers[group] = group[:, :1]
        return numbers

    def entries(self, first: Array, second: Array) -> Array:
        """Look up elements of a single matrix; the two index arrays broadcast."""
        start = np.empty(self.size, dtype=int)
        place = np.empty(self.size, dtype=int)
        block = self.block_of_row
        offset = 0
        for group in self.rows:
            count, size = group.shape
            start[group] = offset + size * np.arange(count * size).reshape(count, size)
            place[group] = np.arange(size)
            offset += count * size * size
        flat = np.concatenate([stack.ravel() for stack in self.stacks])
        inside = block[first] == block[second]
        return np.where(inside, flat[np.where(inside, start[first] + place[second], 0)], 0.0)

    def block(self, rows: Array) -> Array:
        """Return the square submatrix on (..., k) rows."""
        return self.entries(rows[..., :, None], rows[..., None, :])

    def subset(self, keep: Array) -> "BlockMatrix":
        """Keep the marked rows and columns."""
        renumbered = np.cumsum(keep) - 1
        rows, stacks = [], []
        for group, stack in zip(self.rows, self.stacks, strict=True):
            kept = keep[group]
            whole = kept.all(axis=1)
            if whole.any():
                rows.append(renumbered[group[whole]])
                stacks.append(stack[..., whole, :, :])
            for index in np.flatnonzero(kept.any(axis=1) & ~whole):
                part = kept[index]
                rows.append(renumbered[group[index, part]][None])
                stacks.append(stack[..., index : index + 1, :, :][..., part, :][..., part])
        return BlockMatrix(tuple(rows), tuple(stacks))


def positive_definite(stack: Array) -> Array:
    """Mark the blocks of an (n, k, k) stack that are positive definite, in any units."""
    diagonal = stack.diagonal(0, -2, -1)
    valid = np.asarray((diagonal > 0).all(axis=1) & np.isfinite(stack).all(axis=(1, 2)))
    if stack.shape[-1] > 1 and valid.any():
        scale = np.sqrt(diagonal[valid])
        correlation = stack[valid] / scale[:, :, None] / scale[:, None, :]
        valid[valid] = np.linalg.eigvalsh(correlation)[:, 0] > 1e-13
    return valid
