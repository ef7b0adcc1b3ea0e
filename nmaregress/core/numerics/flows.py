"""Splitting flows through a graph into paths, for many flows at once."""

import numpy as np

from .arrays import Array

# Less than this along an edge is rounding.
_DRY = 1e-12


def path_shares(flows: Array, one: Array, other: Array, sources: Array, sinks: Array) -> Array:
    """Drain the shortest path again and again, sharing each stream equally between its edges.

    ``flows``, (n, E), run from node ``one`` to node ``other`` of each edge. Of two equally short
    paths, that goes first whose nodes appear first in a sorted list of the flows, tail before head.
    """
    count, size = len(flows), int(max(one.max(), other.max())) + 1
    tails, heads = np.where(flows > 0, one, other), np.where(flows > 0, other, one)
    listed = np.lexsort((np.maximum(one, other), np.minimum(one, other)))
    first = np.full(size, len(listed) - 1)
    np.minimum.at(
        first, np.concatenate([one[listed], other[listed]]), np.tile(np.arange(len(listed)), 2)
    )
    appearance = 2 * first + (heads[:, listed[first]] == np.arange(size))
    order = np.argsort(tails * 2 * len(listed) + np.take_along_axis(appearance, heads, 1), axis=1)

    # From here the flows are one graph in n pieces, with each node's edges adjacent and in order.
    start = size * np.arange(count)
    edges = (order + len(listed) * np.arange(count)[:, None]).ravel()
    tails, heads = ((ends + start[:, None]).ravel()[edges] for ends in (tails, heads))
    left, shares = np.abs(flows).ravel()[edges], np.zeros(flows.size)
    sources, sinks, wet = sources + start, sinks + start, left > _DRY
    while wet.any():
        kept = np.flatnonzero(wet)
        edges, tails, heads, left = (values.take(kept) for values in (edges, tails, heads, left))
        shortest, lengths = _on_shortest_paths(tails, heads, sources, sinks, count * size)
        open_ = lengths > 0
        if not open_.any():
            break
        before = left[shortest]
        left[shortest] = _drain(
            tails[shortest], heads[shortest], before, sources[open_], sinks[open_], count * size
        )
        shares[edges[shortest]] += (before - left[shortest]) / lengths[tails[shortest] // size]
        wet = left > _DRY
        wet &= open_.repeat(size).take(tails)
    return shares.reshape(flows.shape)


def _on_shortest_paths(
    tails: Array, heads: Array, sources: Array, sinks: Array, nodes: int
) -> tuple[Array, Array]:
    """Return the edges on any piece's shortest paths, and their length in each piece, or -1."""
    distance, layers = np.full(nodes, -1, dtype=np.int16), []
    distance[sinks] = 0
    frontier = distance == 0
    while frontier.any():
        layer = np.flatnonzero(frontier.take(heads))
        layers.append(layer.compress(distance.take(tails.take(layer)) < 0))
        distance[tails.take(layers[-1])] = len(layers)
        frontier = distance == len(layers)
        frontier.reshape(len(sources), -1)[distance[sources] > 0] = False
    reached, used = np.zeros(nodes, dtype=bool), np.zeros(len(tails), dtype=bool)
    reached[sources] = True
    for layer in reversed(layers):
        onward = layer.compress(reached.take(tails.take(layer)))
        used[onward] = reached[heads.take(onward)] = True
    return np.flatnonzero(used), distance[sources]


def _drain(
    tails: Array, heads: Array, left: Array, sources: Array, sinks: Array, nodes: int
) -> Array:
    """Return what is left once no path remains, among edges that all lead one step nearer a sink.

    Each node points to its first edge that may still be of use, and each round follows the
    pointers from every source. Two further edges lead to one further node: an empty one from where
    there is no way on, and an endless one from the sinks.
    """
    count = len(left)
    blocked, arrived = count, count + 1
    heads, left = np.append(heads, [nodes, nodes]), np.append(left, [0, np.inf])
    following = np.append(np.where(tails[1:] == tails[:-1], np.arange(1, count), blocked), blocked)
    pointer, firsts = np.full(nodes + 1, blocked), np.flatnonzero(np.diff(tails, prepend=-1))
    pointer[tails[firsts]], pointer[sinks], pointer[nodes] = firsts, arrived, arrived
    while len(sources):
        steps = [pointer.take(sources)]
        while (step := pointer.take(heads.take(steps[-1]))).min() < arrived:
            steps.append(step)
        path = np.array(steps)
        amounts = left.take(path)
        stream = amounts.min(axis=0)
        amounts -= stream
        left[path] = amounts
        spent = amounts <= _DRY
        spent[:-1] |= path[1:] == blocked
        spent &= path < count
        spent = path.compress(spent.ravel())
        pointer[tails.take(spent)] = following.take(spent)
        sources = sources[pointer.take(sources) != blocked]
    return left[:count]
