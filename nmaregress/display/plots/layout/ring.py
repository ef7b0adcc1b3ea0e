"""Nodes around an oval, in an order with few crossings. Labels go outside, so they always fit."""

import numpy as np
from scipy.sparse import csgraph, csr_array

from ....core.numerics.arrays import Array
from .geometry import Graph, Layout, segment_meets_box

# The oval's top and bottom are cut off at this share of its height, where labels would crowd.
_CUT = 0.93
_PAD = 0.05
_SWEEPS = 4


def ring(graph: Graph, width: float, in_turn: bool = False) -> Layout:
    """Lay out any graph, within ``width`` inches unless the labels leave too little."""
    order, crossings = (np.arange(len(graph)), 0) if in_turn else _order(graph.adjacency())
    right, left = np.array_split(order, 2)
    rooms = 2 * np.maximum(graph.labels.imag, graph.radii) + 0.02
    tall = max(rooms[right].sum(), rooms[left].sum(), min(2.2 + 0.14 * len(graph), 6))
    beside = 2 * (graph.labels.real + graph.radii + _PAD).max() + 0.1
    wide = np.clip(width / 2 - beside, 1.5, 0.55 * tall)
    nodes, labels = np.zeros((2, len(graph)), dtype=complex)
    for side, members in ((1, right), (-1, left)):
        room = rooms[members] + (tall - rooms[members].sum()) / len(members)
        y = side * (tall / 2 - np.cumsum(room) + room / 2)
        x = wide * np.sqrt(1 - (2 * _CUT * y / tall) ** 2)
        # A label clears the oval where that is widest within the label's own height.
        inner = np.maximum(np.abs(y) - graph.labels.imag[members] - _PAD, 0)
        clear = wide * np.sqrt(1 - (2 * _CUT * inner / tall) ** 2)
        start = np.maximum(x + graph.radii[members], clear + 0.02) + _PAD
        nodes[members] = side * x + 1j * y
        labels[members] = side * (start + graph.labels.real[members]) + 1j * y
    return Layout(nodes, labels, _lines(graph, nodes), crossings)


def _lines(graph: Graph, nodes: Array) -> list[Array]:
    """Bow inwards the lines that would otherwise pass under a third node."""
    start, end = nodes[graph.edges.T]
    reach = (graph.radii + 0.02) * (1 + 1j)
    bowed = segment_meets_box(start[:, None], end[:, None], nodes, reach).sum(axis=1) > 2
    middle, t = (start + end) / 2, np.linspace(0, 1, 13)[:, None]
    depth = np.minimum(0.3 + 0.2 * np.abs(end - start), np.abs(middle))
    control = middle - depth * np.exp(1j * np.angle(middle))
    curves = ((1 - t) ** 2 * start + 2 * t * (1 - t) * control + t**2 * end).T
    return [curve if bow else curve[[0, -1]] for curve, bow in zip(curves, bowed, strict=True)]


def _order(linked: Array) -> tuple[Array, int]:
    """Return the better order from two starts: one suits loops and branches, the other clusters."""
    matrix = csr_array(linked)
    walked = csgraph.depth_first_order(matrix, 0, return_predecessors=False)
    starts = (
        np.append(walked, np.setdiff1d(np.arange(len(linked)), walked)),
        csgraph.reverse_cuthill_mckee(matrix, symmetric_mode=True),
    )
    return min((_sift(linked, start) for start in starts), key=lambda found: found[1])


def _sift(linked: Array, order: Array) -> tuple[Array, int]:
    """Move each node in turn to its best place on the circle, and count the crossings left."""
    for _ in range(_SWEEPS):
        improved = False
        for node in np.argsort(-linked.sum(axis=0), kind="stable"):
            rest = np.roll(order, -int(np.flatnonzero(order == node)[0]))[1:]
            costs = _crossings_by_place(linked, node, rest)
            order = np.insert(rest, costs.argmin(), node)
            improved |= bool(costs.min() < costs[0])
        if not improved:
            break
    rests = (np.roll(order, -place)[1:] for place in range(len(order)))
    each = (_crossings_by_place(linked, *pair)[0] for pair in zip(order, rests, strict=True))
    return order, int(sum(each)) // 4


def _crossings_by_place(linked: Array, node: int, rest: Array) -> Array:
    """Count the crossings on a node's edges, were it put before each of the rest."""
    low, high = np.nonzero(np.triu(linked[np.ix_(rest, rest)]))
    seen = np.append(0, np.cumsum(linked[node, rest]))
    within, without = seen[high] - seen[low + 1], seen[low] + seen[-1] - seen[high + 1]
    size, change = len(rest) + 1, without - within
    steps = np.bincount(low + 1, change, size) - np.bincount(high + 1, change, size)
    return within.sum() + np.cumsum(steps)[:-1]
