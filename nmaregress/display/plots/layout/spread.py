"""Nodes spread over the page by their distances in the network, then moved until all is clear."""

import numpy as np
from scipy.sparse import csgraph

from ....core.numerics.arrays import Array
from .geometry import (
    Graph,
    Layout,
    boxes_meet,
    count_crossings,
    distance_to_segment,
    segment_meets_box,
    segments_cross,
)

_PAD = 0.045 * (1 + 1j)
# The cost of an overlap, in crossings. It rises for a node each time that node is found in one.
_OVERLAP = 4.0
# Once the nodes have settled, a move has to be worth this much.
_INERTIA = 0.3
# A label stands on one of 16 sides of its node; beside a hub, it may need to stand further off.
_SIDES = np.exp(2j * np.pi * np.arange(32) / 16)
_GAPS = np.repeat([0.04, 0.15], 16)
# Moves to try: a sunflower, dense near its centre.
_MOVES = np.linspace(0, 1, 48) ** 1.5 * np.exp(2.399963j * np.arange(48))
_SHORTLIST, _REPAIRS = 8, 20


def spread(graph: Graph, width: float, height: float) -> Layout | None:
    """Return the best of a few tries: a small network can afford them, and a crossing shows."""
    best = None
    for attempt in range(8 if len(graph) <= 6 else 3 if len(graph) <= 10 else 1):
        found = _attempt(graph, complex(width, height) / 2, attempt)
        if found and (best is None or found.crossings < best.crossings):
            best = found
        if best and not best.crossings:
            break
    return best


def _attempt(graph: Graph, frame: complex, attempt: int) -> Layout | None:
    """Return a layout within the frame in which nothing overlaps, if one is found."""
    search = _Search(graph, frame)
    search.turns = 1000 * attempt
    everyone = np.argsort(-search.linked.sum(axis=0), kind="stable").tolist()
    # Bold moves untangle, and small ones settle. A small network can afford more of both.
    for reach in np.geomspace(1.2, 0.2, np.clip(80 // len(graph), 3, 16)):
        for node in everyone:
            search.move(node, reach)
    search.labelled = True
    for repair in range(_REPAIRS):
        # Now and then the blameless move too, as they may be in the way of those at fault.
        if repair % 5 == 0:
            at_fault = everyone
        for node in at_fault:
            search.move(node, 0.6)
        at_fault = [node for node in everyone if search.overlaps(node)]
        search.blame[at_fault] *= 1.5
        if not at_fault:
            nodes = search.nodes
            crossings = count_crossings(nodes, graph.edges)
            return Layout(nodes, search.labels, list(nodes[graph.edges]), crossings)
    return None


def _by_distance(steps: Array) -> Array:
    """Place nodes so that distances match the steps between them, by stress majorisation."""
    count = len(steps)
    centring = np.eye(count) - 1 / count
    # Symmetry would leave the axes, and their signs, to each machine's rounding.
    uneven = np.sqrt(np.arange(1, count + 1) / count)
    vectors = np.linalg.eigh(-centring @ (steps**2 - 1e-4 * np.diag(uneven)) @ centring)[1]
    vectors = vectors * np.where(uneven @ vectors < 0, -1, 1)
    # The nudge parts nodes that have the same neighbours.
    nodes = vectors[:, -1] + 1j * vectors[:, -2] + 0.05 * np.exp(2.399963j * np.arange(count))
    weights = (1 - np.eye(count)) / np.maximum(steps, 1) ** 2
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=0)) - weights, hermitian=True, rcond=1e-10)
    for _ in range(80):
        apart = nodes[:, None] - nodes
        nodes = inverse @ (weights * steps * apart / (np.abs(apart) + 1e-12)).sum(axis=1)
    return nodes * np.exp(-0.5j * np.angle((nodes**2).sum().round(6)))


class _Search:
    """Moves one node, and its label, at a time to where it costs least."""

    def __init__(self, graph: Graph, frame: complex) -> None:
        self.graph, self.frame, self.linked = graph, frame, graph.adjacency()
        steps = csgraph.shortest_path(self.linked, unweighted=True)
        steps[np.isinf(steps)] = steps[np.isfinite(steps)].max() + 1
        nodes = _by_distance(steps)
        room = frame - complex(1.2 * np.median(graph.labels.real) + 0.2, 0.45)
        x, y = (part - (part.max() + part.min()) / 2 for part in (nodes.real, nodes.imag))
        across, up = room.real / x.max(), room.imag / max(y.max(), 0.01)
        across, up = min(across, 1.4 * up, 2.6), min(up, 1.4 * across, 2.6)
        self.nodes, self.ideal = across * x + 1j * up * y, steps * np.sqrt(across * up)
        self.labels = np.full(len(graph), np.nan, dtype=complex)
        self.labelled, self.turns = False, 0
        self.discs, self.blame = graph.radii * (1 + 1j), np.full(len(graph), _OVERLAP)

    def move(self, node: int, reach: float) -> None:
        self.turns += 1
        spots = self.nodes[node] + reach * abs(self.frame) * _MOVES * np.exp(1j * self.turns)
        blame = self.blame[node]
        costs = blame * self._node_overlaps(node, spots) + self._untidiness(node, spots)
        costs += self._grazing(node, spots)
        costs[1:] += _INERTIA * self.labelled
        if not self.labelled:
            self.nodes[node] = spots[costs.argmin()]
            return
        best = np.argsort(costs, kind="stable")[:_SHORTLIST]
        labels = spots[best, None] + self._offsets(node)
        total = costs[best, None] + blame * self._label_overlaps(node, spots[best], labels)
        total += self._label_doubt(node, spots[best], labels)
        spot, side = np.unravel_index(total.argmin(), total.shape)
        self.nodes[node], self.labels[node] = spots[best[spot]], labels[spot, side]

    def overlaps(self, node: int) -> bool:
        spot, label = self.nodes[[node]], self.labels[[node], None]
        return bool(self._node_overlaps(node, spot) + self._label_overlaps(node, spot, label))

    def _offsets(self, node: int) -> Array:
        """Return the centres of labels that stand just clear of the node, on each side."""
        half, gap = self.graph.labels[node], self.graph.radii[node] + _GAPS
        x, y = np.clip(2 * _SIDES.real, -1, 1), np.clip(2 * _SIDES.imag, -1, 1)
        x = np.where(np.abs(y) > 0.99, np.clip(1.42 * _SIDES.real, -1, 1), np.sign(x))
        return gap * _SIDES / np.maximum(np.abs(_SIDES.real), np.abs(_SIDES.imag)) ** 0.5 + (
            x * half.real + 1j * y * half.imag
        )

    def _other_edges(self, node: int) -> Array:
        edges = self.graph.edges
        return self.nodes[edges[(edges != node).all(axis=1)].T]

    def _other_boxes(self, node: int) -> tuple[Array, Array]:
        """Return the discs, and the labels that have been placed, of all other nodes."""
        others = np.arange(len(self.nodes)) != node
        placed = others & ~np.isnan(self.labels)
        centres = np.append(self.nodes[others], self.labels[placed])
        return centres, np.append(self.discs[others], self.graph.labels[placed]) + _PAD

    def _outside(self, centres: Array, half: Array) -> Array:
        return ~boxes_meet(centres, -half, np.array(0j), np.array(self.frame))

    def _node_overlaps(self, node: int, spots: Array) -> Array:
        (start, end), (centres, halves) = self._other_edges(node), self._other_boxes(node)
        here, disc, neighbours = spots[:, None], self.discs[node], self.nodes[self.linked[node]]
        through = segment_meets_box(here[..., None], neighbours[:, None], centres, halves)
        return (
            (through & (neighbours[:, None] != centres)).sum(axis=(1, 2))
            + segment_meets_box(start, end, here, disc + _PAD).sum(axis=1)
            + boxes_meet(here, disc, centres, halves).sum(axis=1)
            + 9 * self._outside(spots, disc)
        )

    def _untidiness(self, node: int, spots: Array) -> Array:
        """Count crossings, and add the strain of distances that are not as in the network."""
        start, end = self._other_edges(node)
        neighbours, others = self.nodes[self.linked[node], None], self.ideal[node] > 0
        crossings = segments_cross(spots[:, None, None], neighbours, start, end).sum(axis=(1, 2))
        apart = np.abs(spots[:, None] - self.nodes[others])
        strain = ((apart / self.ideal[node, others] - 1) ** 2).sum(axis=1)
        crowding = (np.maximum(1 - apart / 0.7, 0) ** 2).sum(axis=1)
        return crossings + min(16 / len(self.nodes), 1.0) * strain + 8 * crowding

    def _grazing(self, node: int, spots: Array) -> Array:
        """Measure how near lines come to nodes that they do not join."""
        others = np.delete(self.nodes, node)
        neighbours, clearance = self.nodes[self.linked[node], None], 1.4 / len(self.nodes) ** 0.6
        mine = distance_to_segment(others, spots[:, None, None], neighbours)
        mine = np.where(neighbours == others, clearance, mine).reshape(len(spots), -1)
        theirs = distance_to_segment(spots[:, None], *self._other_edges(node))
        return 3 * (np.maximum(1 - np.hstack([mine, theirs]) / clearance, 0) ** 2).sum(axis=1)

    def _label_overlaps(self, node: int, spots: Array, labels: Array) -> Array:
        (start, end), (centres, halves) = self._other_edges(node), self._other_boxes(node)
        half, here = self.graph.labels[node], labels[..., None]
        neighbours = self.nodes[self.linked[node]]
        return (
            segment_meets_box(start, end, here, half + _PAD).sum(axis=2)
            + segment_meets_box(spots[:, None, None], neighbours, here, half + _PAD).sum(axis=2)
            + boxes_meet(here, half, centres, halves).sum(axis=2)
            + 9 * self._outside(labels, half)
        )

    def _label_doubt(self, node: int, spots: Array, labels: Array) -> Array:
        """Prefer labels that face outwards, lie square to the node, and are near no other."""
        others = np.arange(len(self.nodes)) != node
        half = self.graph.labels[node] + 3 * _PAD
        near = boxes_meet(labels[..., None], half, self.nodes[others], self.discs[others])
        outwards = (_SIDES * np.exp(-1j * np.angle(spots))[:, None]).real
        return 0.8 * near.sum(axis=2) - 0.1 * outwards - 0.06 * (_SIDES**4).real + 6 * _GAPS
