"""In the network plot as drawn, no label touches a node, a line or another label."""

import itertools

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from matplotlib.path import Path

from nmaregress.display.plots.layout.geometry import Graph, count_crossings
from nmaregress.display.plots.layout.ring import ring

from ..support import ARMS, analyse, fit

WORDS = ["cognitive", "behavioural", "therapy", "plus", "placebo", "in", "groups", "10 mg"]


def random_network(count, extra):
    rng = np.random.default_rng(count)
    names = [f"{' '.join(rng.choice(WORDS, rng.integers(1, 6)))} {k}" for k in range(count)]
    pairs = [(k, rng.integers(k)) for k in range(1, count)]
    pairs += [rng.choice(count, 2, replace=False) for _ in range(extra)]
    rows = [(study, names[k]) for study, pair in enumerate(pairs) for k in pair]
    data = pd.DataFrame(rows, columns=["study", "treatment"]).assign(y=0.0, se=1.0)
    return analyse(data, ARMS, heterogeneity="none")


def drawn(res, ax=None):
    """Return the labels' boxes, the lines and the nodes, in pixels."""
    figure = res.plot_network(ax)
    figure.draw_without_rendering()
    ax = figure.axes[0]
    lines, nodes = (
        [path.transformed(ax.transData) for path in collection.get_paths()]
        for collection in ax.collections
    )
    return ax, [text.get_window_extent() for text in ax.texts], lines, nodes


@pytest.mark.parametrize(
    "build",
    [
        lambda: fit("hasselblad1998"),
        lambda: fit("linde2016"),
        lambda: random_network(7, 40),
        lambda: random_network(15, 6),
        lambda: random_network(50, 110),
    ],
    ids=["4", "22", "7 dense", "15 long names", "50"],
)
def test_labels_are_clear_of_everything(build):
    res = build()
    ax, labels, lines, nodes = drawn(res)
    assert (len(nodes), len(lines)) == (len(res.describe()), len(res.describe("comparison")))
    for name, text in zip(res.describe().index, ax.texts, strict=False):
        assert "".join(text.get_text().split()) == "".join(name.split())
    assert not any(one.overlaps(other) for one, other in itertools.combinations(labels, 2))
    halves = np.array(ax.collections[0].get_linewidths()) / 2 * ax.figure.dpi / 72
    for label in labels:
        assert all(ax.figure.bbox.contains(*corner) for corner in label.corners())
        assert not any(node.intersects_bbox(label) for node in nodes)
        for line, half in zip(lines, halves, strict=True):
            assert not line.intersects_bbox(label.padded(half), filled=False)
    assert (ax.figure.get_size_inches() < (7.3, 10)).all()


@pytest.mark.parametrize(("name", "most"), [("hasselblad1998", 0), ("linde2016", 26)])
def test_lines_join_the_compared_treatments_and_seldom_cross(name, most):
    res = fit(name)
    _, _, lines, nodes = drawn(res)
    centres = dict(zip(res.describe().index, nodes, strict=True))
    for line, pair in zip(lines, res.describe("comparison").index, strict=True):
        assert all(centres[t].contains_point(line.vertices[-k]) for k, t in enumerate(pair))
    inner = [Path([[0.999, 0.001], [0.001, 0.999]] @ line.vertices[[0, -1]]) for line in lines]
    pairs = itertools.combinations(inner, 2)
    assert sum(one.intersects_path(other, filled=False) for one, other in pairs) <= most


def test_labels_shrink_with_a_users_small_axes():
    _, labels, _, _ = drawn(fit("linde2016"), plt.subplots(figsize=(4, 4))[1])
    assert not any(one.overlaps(other) for one, other in itertools.combinations(labels, 2))


def test_the_ring_untangles_a_cycle_and_counts_its_crossings():
    order = np.random.default_rng(0).permutation(12)
    cycle = np.column_stack([order, np.roll(order, 1)])
    complete = np.array(list(itertools.combinations(range(12), 2)))
    for edges, crossings in ((cycle, 0), (complete, 495)):  # 12 choose 4
        layout = ring(Graph(edges, np.full(12, 0.1), np.full(12, 0.4 + 0.1j)), 7)
        assert layout.crossings == count_crossings(layout.nodes, edges) == crossings
