"""Plots made of horizontal intervals."""

from typing import Any

import numpy as np
import pandas as pd

from ...analysis.shared.options import ESTIMATOR_NAMES, from_key, method_name
from ..text import numbers
from .canvas import (
    COLOURS,
    FONT_SIZE,
    MARKERS,
    METHOD_COLOURS,
    Scale,
    axes,
    finish,
    inches,
    legend,
    literal,
)


def _draw(
    ax: Any,
    y: Any,
    values: Any,
    ends: tuple[float, float],
    colour: str,
    marker: str,
    filled: bool = True,
) -> Any:
    """Draw (n, 3) estimates and limits; a limit beyond the axis becomes an arrow."""
    estimate, lower, upper = np.asarray(values, dtype=float).T
    style = "-" if filled else (0, (2, 1))
    ax.hlines(
        y,
        np.maximum(lower, ends[0]),
        np.minimum(upper, ends[1]),
        colors=colour,
        linewidth=1.3,
        linestyles=[style],
    )
    for end, other, beyond in ((*ends, lower < ends[0]), (*ends[::-1], upper > ends[1])):
        for height in y[beyond]:
            arrow = {"arrowstyle": "-|>", "color": colour, "shrinkA": 0, "shrinkB": 0}
            offset = (8 if other > end else -8, 0)
            ax.annotate(
                "",
                (end, height),
                offset,
                textcoords="offset points",
                arrowprops=arrow,
                annotation_clip=False,
            )
    face = colour if filled else "white"
    ax.plot(estimate, y, marker, color=colour, markerfacecolor=face, markersize=4.5)
    return ax.plot(
        [], [], color=colour, marker=marker, markerfacecolor=face, markersize=4.5, linestyle=style
    )[0]


def _label_rows(ax: Any, left: list[Any], right: list[str] | None = None) -> None:
    rows = np.arange(len(left))
    ax.set_yticks(rows, [literal(label) for label in left])
    ax.set_ylim(len(left) - 0.5, -0.5)
    ax.tick_params(axis="y", length=0)
    ax.spines["left"].set_visible(False)
    for row in rows[::2]:
        ax.axhspan(row - 0.5, row + 0.5, color="#f3f3f3", zorder=0, linewidth=0)
    if right is not None:
        side = ax.secondary_yaxis("right")
        side.set_yticks(rows, right)
        side.tick_params(length=0, labelsize=FONT_SIZE)
        side.spines["right"].set_visible(False)


def forest(ax: Any, table: pd.DataFrame, scale: Scale, treatments: list[Any]) -> Any:
    values = table[["estimate", "lower", "upper"]].to_numpy()
    values_shown = [numbers.interval(*row) or "not estimable" for row in values]
    ax = axes(ax, 4.2 + inches(table.index) + inches(values_shown), 1.2 + 0.28 * len(table))
    _draw(ax, np.arange(len(table)), values, scale.apply(ax, values), COLOURS[0], "s")
    _label_rows(ax, list(table.index), values_shown)
    at = numbers.covariate_values(table.attrs["at"], treatments)
    title = table.attrs["interval"] + (f"\nat {at}" if at else "")
    return finish(ax, f"{scale.label} against {table.attrs['versus']}", title=title)


def methods(ax: Any, table: pd.DataFrame, scale: Scale, labels: dict[str, Any]) -> Any:
    kinds = list(table.index.droplevel(0).unique())
    names = list(table.index.unique(0))
    height = 1.0 + max(len(names) * (0.1 + 0.095 * len(kinds)), 0.18 * len(kinds))
    ax = axes(ax, 8.2 + inches(list(labels.values())), height)
    values = table[["estimate", "lower", "upper"]].to_numpy().reshape(len(names), len(kinds), 3)
    ends, entries = scale.apply(ax, values), {}
    for number, (estimator, method, adjust, draws) in enumerate(kinds):
        y = np.arange(len(names)) + ((number + 0.5) / len(kinds) - 0.5) * 0.88
        marker = MARKERS[(estimator == "ml") + 2 * bool(draws)]
        name = method_name(from_key(method, adjust)) + ", bootstrap" * bool(draws)
        entries[f"{ESTIMATOR_NAMES[estimator]}, {name}"] = _draw(
            ax, y, values[:, number], ends, METHOD_COLOURS[method], marker, adjust != "none"
        )
    _label_rows(ax, [labels[name] for name in names])
    legend(ax, entries)
    return finish(ax, scale.label, title=f"{table.columns.name} intervals by method")


def node_split(ax: Any, table: pd.DataFrame, scale: Scale) -> Any:
    table = table[table["testable"]]
    labels = [f"{one} vs {other}" for one, other in table.index]
    ax = axes(ax, 5.4 + inches(labels), 1.4 + 0.36 * max(len(table), 2))
    if table.empty:
        ax.text(
            0.5,
            0.5,
            "No comparison has both direct and indirect evidence.",
            ha="center",
            transform=ax.transAxes,
        )
        ax.set_axis_off()
        return finish(ax)
    parts = {
        name: table[[name, f"{name}_lower", f"{name}_upper"]].to_numpy()
        for name in ("direct", "indirect")
    }
    ends, rows = scale.apply(ax, list(parts.values())), np.arange(len(table))
    handles = [
        _draw(ax, rows + shift, values, ends, colour, marker)
        for values, shift, colour, marker in zip(
            parts.values(), (-0.18, 0.18), COLOURS, MARKERS, strict=False
        )
    ]
    _label_rows(
        ax, labels, [f"p = {numbers.p_value(p)}".replace("= <", "< ") for p in table["pvalue"]]
    )
    ax.legend(
        handles,
        list(parts),
        loc="lower center",
        bbox_to_anchor=(0.5, 1),
        ncols=2,
        frameon=False,
        fontsize=FONT_SIZE,
    )
    return finish(ax, f"{scale.label}\n{table.columns.name}")
