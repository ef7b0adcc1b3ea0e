"""Gauss-Hermite rules for the standard normal in any number of dimensions."""

import itertools
import math
from functools import cache

import numpy as np
from scipy import special

from .arrays import Array

# Nodes along each axis at each level of fineness, in one, two and three dimensions.
_PRODUCT_NODES = {1: (11, 21, 45, 95, 191), 2: (5, 9, 15, 25, 45), 3: (4, 6, 9, 13, 19)}
# Beyond three, the usual level is the best sparse grid of at most this size.
_USUAL_SPARSE_NODES = 800
USUAL, FINEST = 1, 4


@cache
def rule(dimensions: int, level: int) -> tuple[Array, Array]:
    """Return (Q, dimensions) nodes, and (Q,) weights that sum to 1. Some may be negative."""
    if dimensions in _PRODUCT_NODES:
        return _product([_PRODUCT_NODES[dimensions][level]] * dimensions)
    return _sparse(dimensions, _order(dimensions, level))


def node_count(dimensions: int, level: int) -> int:
    """Count a rule's nodes, or a few more, without building it."""
    if dimensions in _PRODUCT_NODES:
        return int(_PRODUCT_NODES[dimensions][level] ** dimensions)
    return _sparse_size(dimensions, _order(dimensions, level))


def _order(dimensions: int, level: int) -> int:
    usual = max(k for k in range(1, 9) if _sparse_size(dimensions, k) <= _USUAL_SPARSE_NODES)
    return max(max(usual, 3) + level - USUAL, 3)


def _sparse_size(dimensions: int, order: int) -> int:
    return int(0.8 * math.comb(2 * dimensions + order - 1, order - 1))


def _product(sizes: list[int]) -> tuple[Array, Array]:
    axes = [special.roots_hermitenorm(size) for size in sizes]
    nodes = np.array(list(itertools.product(*(axis[0] for axis in axes))))
    weights = np.prod(list(itertools.product(*(axis[1] / axis[1].sum() for axis in axes))), axis=1)
    return nodes, weights


def _sparse(dimensions: int, order: int) -> tuple[Array, Array]:
    """Smolyak's rule, exact to total degree 2 order - 1. Its size is polynomial in dimensions."""
    nodes, weights = [], []
    for extra in range(max(order - dimensions, 0), order):
        factor = (-1) ** (order - 1 - extra) * math.comb(dimensions - 1, order - 1 - extra)
        for axes in itertools.combinations_with_replacement(range(dimensions), extra):
            part = _product([1 + axes.count(axis) for axis in range(dimensions)])
            nodes.append(part[0])
            weights.append(factor * part[1])
    every = np.concatenate(nodes)
    _, first, place = np.unique(every.round(10) + 0.0, True, True, axis=0)
    return every[first], np.bincount(place.ravel(), np.concatenate(weights))
