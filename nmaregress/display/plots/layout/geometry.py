"""Segments and boxes. A box is its centre and ``half``, its top right corner from there."""

from dataclasses import dataclass

import numpy as np

from ....core.numerics.arrays import Array


@dataclass(frozen=True)
class Graph:
    """What is to be laid out: (E, 2) edges, and each node's radius and half of its label."""

    edges: Array
    radii: Array
    labels: Array

    def __len__(self) -> int:
        return len(self.radii)

    def adjacency(self) -> Array:
        linked = np.zeros((len(self), len(self)), dtype=bool)
        linked[self.edges[:, 0], self.edges[:, 1]] = True
        return linked | linked.T


@dataclass(frozen=True)
class Layout:
    """The centres of the nodes and labels, the points along each edge, and how many cross."""

    nodes: Array
    labels: Array
    lines: list[Array]
    crossings: int


def _cross(one: Array, other: Array) -> Array:
    return one.real * other.imag - one.imag * other.real


def segments_cross(a: Array, b: Array, c: Array, d: Array) -> Array:
    """Say whether ab crosses cd. Sharing an end is not crossing."""
    ab, cd, ac = b - a, d - c, c - a
    return (_cross(ab, ac) * _cross(ab, d - a) < -1e-12) & (
        _cross(cd, ac) * _cross(cd, c - b) < -1e-12
    )


def segment_meets_box(a: Array, b: Array, centre: Array, half: Array) -> Array:
    along, apart = (b - a) / 2, (a + b) / 2 - centre
    wide, high = np.abs(along.real), np.abs(along.imag)
    return (
        (np.abs(apart.real) < half.real + wide)
        & (np.abs(apart.imag) < half.imag + high)
        & (np.abs(_cross(along, apart)) < half.real * high + half.imag * wide)
    )


def distance_to_segment(point: Array, a: Array, b: Array) -> Array:
    along, apart = b - a, point - a
    share = (apart * along.conj()).real / (np.abs(along) ** 2 + 1e-12)
    return np.abs(apart - np.clip(share, 0, 1) * along)


def boxes_meet(centre: Array, half: Array, other: Array, other_half: Array) -> Array:
    apart, reach = centre - other, half + other_half
    return (np.abs(apart.real) < reach.real) & (np.abs(apart.imag) < reach.imag)


def count_crossings(nodes: Array, edges: Array) -> int:
    start, end = nodes[edges.T]
    return int(segments_cross(start[:, None], end[:, None], start, end).sum()) // 2
