"""Plots with a cell for each pair of treatments, or each treatment and rank."""

from typing import Any

import numpy as np
import pandas as pd

from ..text import numbers
from ..text.league import both_ways
from .canvas import FONT_SIZE, Scale, axes, finish, inches, literal


def _heat_map(ax: Any, values: Any, rows: list[Any], columns: list[Any], **colours: Any) -> Any:
    image = ax.imshow(values, aspect="auto", **colours)
    ax.set_yticks(range(len(rows)), [literal(label) for label in rows])
    slanted = (
        {"rotation": 45, "ha": "right", "rotation_mode": "anchor"} if inches(columns) > 0.4 else {}
    )
    ax.set_xticks(range(len(columns)), [literal(label) for label in columns], **slanted)
    ax.tick_params(length=0)
    ax.spines[:].set_visible(False)
    return image


def _write(ax: Any, image: Any, row: int, column: int, label: str, **style: Any) -> None:
    red, green, blue, _ = image.to_rgba(image.get_array()[row, column])
    colour = "white" if 0.3 * red + 0.59 * green + 0.11 * blue < 0.5 else "black"
    ax.text(
        column, row, label, ha="center", va="center", color=colour, fontsize=FONT_SIZE - 2, **style
    )


def league(ax: Any, long: pd.DataFrame, scale: Scale, treatments: list[Any]) -> Any:
    cells = both_ways(long, treatments, scale.ratio, ["estimate", "lower", "upper"])
    with np.errstate(divide="ignore"):
        shades = np.log(cells[..., 0]) if scale.ratio else cells[..., 0]
    labels = {}
    for row, column in np.argwhere(np.isfinite(shades)):
        whole = numbers.interval(*cells[row, column]).replace(" (", "\n(")
        labels[row, column] = whole if len(treatments) <= 8 else whole.split("\n")[0]
    cell = 0.12 + 0.8 * inches([line for label in labels.values() for line in label.split("\n")])
    side = inches(treatments)
    ax = axes(
        ax,
        max(1 + side + cell * len(treatments), 5),
        1.3 + 0.7 * side + min(cell, 0.6) * 0.8 * len(treatments),
    )
    most = np.nanmax(np.abs(shades), initial=0) or 1
    image = _heat_map(
        ax, shades, treatments, treatments, cmap="PuOr_r", vmin=-1.2 * most, vmax=1.2 * most
    )
    for (row, column), label in labels.items():
        clear = cells[row, column, 1] > scale.null or cells[row, column, 2] < scale.null
        _write(ax, image, row, column, label, fontweight="bold" if clear else "normal")
    at = numbers.covariate_values(long.attrs["at"], treatments)
    title = f"{scale.label}, row against column{f', at {at}' if at else ''}"
    return finish(
        ax, f"Bold: the interval excludes {scale.null:g}\n{long.attrs['interval']}", title=title
    )


def ranks(ax: Any, table: pd.DataFrame) -> Any:
    count, labels = len(table), list(table.index)
    chances = table[[f"rank_{place + 1}" for place in range(count)]].to_numpy()
    ax = axes(ax, max(4, 1 + inches(labels) + 0.36 * count), 1.2 + 0.3 * count)
    image = _heat_map(
        ax, chances, labels, list(range(1, count + 1)), cmap="Blues", vmin=0, vmax=chances.max()
    )
    for row, column in np.argwhere(chances >= 0.005):
        _write(ax, image, row, column, f"{chances[row, column]:.0%}")
    return finish(
        ax, f"Rank (1 is best; {table.attrs['better']} is better)", title="Probability of each rank"
    )
