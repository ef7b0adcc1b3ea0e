"""The network diagram."""

from typing import Any

import numpy as np
import pandas as pd

from .canvas import COLOURS, FONT_SIZE, axes, finish, inches, literal

# Beyond this many treatments, level labels would collide at the top and bottom of the circle.
_LEVEL_LABELS = 10


def network(ax: Any, nodes: pd.DataFrame, edges: pd.DataFrame) -> Any:
    count, margin = len(nodes), 2 * inches(nodes.index)
    radial, diameter = count > _LEVEL_LABELS, max(3.6, 0.22 * count)
    ax = axes(ax, diameter + margin + 0.8, diameter + 0.9 + margin * radial)
    angles = np.pi / 2 * (count > 2) - 2 * np.pi * np.arange(count) / count
    points = dict(zip(nodes.index, np.column_stack([np.cos(angles), np.sin(angles)]), strict=True))
    _draw_edges(ax, points, edges)
    measure = "participants" if "participants" in nodes.columns else "studies"
    areas = np.maximum(900 * nodes[measure].to_numpy() / nodes[measure].max(), 12)
    ax.scatter(
        np.cos(angles),
        np.sin(angles),
        areas,
        color=COLOURS[0],
        edgecolors="white",
        zorder=3,
        clip_on=False,
    )
    _label_nodes(ax, points, areas, angles, radial)
    # Room for the labels is made inside the axes, so that it holds on a user's axes too.
    ax.set(
        xlim=np.array([-1, 1]) * (1 + (margin + 0.7) / diameter),
        ylim=np.array([-1, 1]) * (1 + (margin * radial + 0.8) / diameter),
    )
    ax.set(aspect="equal", xticks=[], yticks=[])
    ax.spines[:].set_visible(False)
    return finish(ax, f"Node area: {measure}. Line width: studies.")


def _draw_edges(ax: Any, points: dict[Any, Any], edges: pd.DataFrame) -> None:
    most = max(edges["studies"].max(), 4)
    for (one, other), studies in edges["studies"].items():
        ax.plot(
            *np.transpose([points[one], points[other]]),
            color="#999999",
            linewidth=0.6 + 6 * studies / most,
            zorder=1,
        )
        if len(edges) <= 15:  # off centre, so that crossing diagonals do not share a spot
            box = {"boxstyle": "round,pad=0.2", "facecolor": "white", "edgecolor": "none"}
            ax.text(
                *(0.4 * points[one] + 0.6 * points[other]),
                studies,
                ha="center",
                va="center",
                fontsize=FONT_SIZE - 1,
                bbox=box,
            )


def _label_nodes(ax: Any, points: dict[Any, Any], areas: Any, angles: Any, radial: bool) -> None:
    for (label, (x, y)), area, angle in zip(points.items(), areas, angles, strict=True):
        if radial:
            turn = np.degrees(angle) + 180 * (x < 0)
            style = {
                "rotation": turn,
                "rotation_mode": "anchor",
                "ha": "right" if x < 0 else "left",
                "va": "center",
            }
        else:
            style = {"ha": _side(x, "left", "right"), "va": _side(y, "bottom", "top")}
        gap = np.sqrt(area) / 2 + 4
        ax.annotate(
            literal(label),
            (x, y),
            (gap * x, gap * y),
            textcoords="offset points",
            fontsize=FONT_SIZE,
            **style,
        )


def _side(coordinate: float, positive: str, negative: str) -> str:
    return "center" if abs(coordinate) < 0.2 else positive if coordinate > 0 else negative
