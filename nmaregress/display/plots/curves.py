"""Plots of one quantity against another."""

from typing import Any

import numpy as np
import pandas as pd

from ...analysis.shared.options import from_key, method_name
from ..text import numbers
from .canvas import (
    COLOURS,
    GREY,
    MARKERS,
    METHOD_COLOURS,
    Scale,
    axes,
    finish,
    inches,
    legend,
    literal,
)

_LINES = ("-", "--", ":", "-.")


def p_values(ax: Any, table: pd.DataFrame, scale: Scale, name: str, alpha: float) -> Any:
    ax = axes(ax, 7.8, 3.6)
    nulls = np.exp(table.index) if scale.ratio else table.index
    scale.apply(ax, nulls.to_numpy())
    styles = [(GREY, ":"), (COLOURS[1], "--"), (COLOURS[0], "-")][-table.shape[1] :]
    entries = {
        label: ax.plot(nulls, table[label], color=colour, linestyle=style)[0]
        for label, (colour, style) in zip(table.columns, styles, strict=True)
    }
    entries[f"alpha = {alpha:g}"] = ax.axhline(alpha, color="black", linewidth=0.6)
    ax.set_ylim(0, 1.02)
    legend(ax, entries)
    return finish(ax, f"{scale.label} under the null hypothesis", "p-value", name)


def funnel(ax: Any, points: pd.DataFrame, scale: Scale, quantile: float) -> Any:
    comparisons = list(points.index.unique())
    labels = [f"{one} vs {other}" for one, other in comparisons]
    keyed = len(comparisons) <= 14
    ax = axes(ax, 5.5 + keyed * (0.5 + inches(labels)), 4)
    bottom = 1.06 * points["se"].max()
    edge = np.sqrt(quantile) * bottom
    ax.fill(
        [-edge, 0, edge],
        [bottom, 0, bottom],
        facecolor="#f3f3f3",
        edgecolor="#bbbbbb",
        linewidth=0.8,
        zorder=0,
    )
    ax.axvline(0, color=GREY, linewidth=0.8, zorder=1)
    entries = {}
    for number, (comparison, label) in enumerate(zip(comparisons, labels, strict=True)):
        mine, number = points[points.index.isin([comparison])], number * keyed
        style = {"color": COLOURS[number % len(COLOURS)], "markersize": 4.5, "alpha": 0.85}
        entries[label] = ax.plot(
            mine["centred"], mine["se"], MARKERS[number % len(MARKERS)], **style
        )[0]
    ax.set_ylim(bottom, 0)
    if keyed:
        legend(ax, entries)
    return finish(
        ax,
        f"{scale.label} minus the network estimate",
        "Standard error",
        "Comparison-adjusted funnel",
    )


def covariate(
    ax: Any,
    curves: pd.DataFrame,
    points: pd.DataFrame,
    scale: Scale,
    shown: list[Any],
    treatments: list[Any],
) -> Any:
    ax = axes(ax, 6.2 + inches(shown), max(4, 0.8 + 0.19 * len(shown)))
    curves, points = (
        curves[curves.index.isin(shown, level="treatment")],
        points[points["treat1"].isin(shown)],
    )
    discrete, banded = curves.attrs["discrete"], len(shown) <= 5
    drawn = curves[["estimate", "lower", "upper"] if banded or discrete else ["estimate"]]
    ends = scale.apply(ax, np.append(drawn, points["estimate"]), "y")
    levels, entries = curves.index.unique("value"), {}
    for number, treatment in enumerate(shown):
        colour = COLOURS[number % len(COLOURS)]
        mine, studies = (
            curves.xs(treatment, level="treatment"),
            points[points["treat1"] == treatment],
        )
        lower, upper = (mine[name].clip(*ends) for name in ("lower", "upper"))
        x, spots = levels.to_numpy(), studies["value"]
        if discrete:
            shift = ((number + 0.5) / len(shown) - 0.5) * 0.6
            x, spots = np.arange(len(levels)) + shift, levels.get_indexer(spots) + shift
            ax.vlines(x, lower, upper, color=colour)
        elif banded:
            ax.fill_between(x, lower, upper, color=colour, alpha=0.13, linewidth=0)
        for end, beyond, arrow in (
            (ends[0], mine["lower"] < ends[0], "v"),
            (ends[1], mine["upper"] > ends[1], "^"),
        ):
            beyond = beyond.to_numpy() & (banded or discrete)
            ax.plot(
                x[beyond],
                np.full(beyond.sum(), end),
                arrow,
                color=colour,
                markersize=4,
                clip_on=False,
            )
        style = "s" if discrete else _LINES[number // len(COLOURS) % len(_LINES)]
        entries[treatment] = ax.plot(x, mine["estimate"], style, color=colour)[0]
        areas = 12 + 160 * (points["se"].min() / studies["se"]) ** 2
        ax.scatter(
            spots, studies["estimate"], areas, facecolors="none", edgecolors=colour, linewidths=0.9
        )
    if discrete:
        ax.set_xticks(range(len(levels)), [literal(level) for level in levels])
    legend(ax, entries)
    at = numbers.covariate_values(curves.attrs["at"], treatments)
    title = "; ".join(filter(None, [curves.attrs["interval"] * (banded or discrete), at]))
    xlabel = f"{curves.attrs['covariate']}\nCircles: direct studies, sized by precision"
    return finish(ax, xlabel, f"{scale.label} against {treatments[0]}", title)


def coverage(ax: Any, table: pd.DataFrame, coefficient: str, label: str) -> Any:
    ax = axes(ax, 8.2, 3.8)
    rows, entries = table.xs(coefficient, level="coefficient"), {}
    for (method, adjust, draws), mine in rows.groupby(
        level=["method", "adjust", "bootstrap"], sort=False
    ):
        chosen = from_key(method, adjust, draws)
        entries[method_name(chosen)] = ax.errorbar(
            mine.index.get_level_values("tau2"),
            100 * mine["coverage"],
            196 * mine["mc_se"],
            color=METHOD_COLOURS[method],
            linestyle={"none": "--", "bartlett": "-", "exact": ":"}[adjust],
            marker=MARKERS[bool(draws)],
            markerfacecolor="white" if adjust == "none" else None,
            markersize=4,
            elinewidth=0.5,
        )
    entries["nominal"] = ax.axhline(100 * table.attrs["nominal"], color="black", linewidth=0.8)
    legend(ax, entries)
    return finish(ax, "True tau2 (bars: 95% Monte Carlo limits)", "Coverage (%)", label)
