"""The plot of what each study does to the fit."""

from __future__ import annotations

from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ..text import journal
from .canvas import COLOURS, GREY, Target, finish
from .rows import chart

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def draw(ax: Target, table: pd.DataFrame, most: int | None = None) -> Figure:
    table = table.sort_values("cooks_distance", ascending=False, kind="stable").iloc[:most]
    columns = {"Cook's\ndistance": journal.column(table["cooks_distance"])}
    if table["tau2"].fillna(0).any():
        columns["τ²\nwithout it"] = journal.column(table["tau2"])
    rows = chart(ax, list(table.index), "Study left out", right=columns, row_height=0.18)
    residuals = table["residual"].to_numpy(float)
    rows.ax.hlines(rows.y, 0, residuals, colors=COLOURS[0], linewidth=1)
    rows.ax.plot(residuals, rows.y, "o", color=COLOURS[0], markersize=4)
    for place, style in ((0, "solid"), (-1.96, "dashed"), (1.96, "dashed")):
        rows.ax.axvline(place, color=GREY, linewidth=0.8, linestyle=style, zorder=1)
    reach = 1.1 * np.nanmax(np.abs(residuals), initial=2.2)
    rows.ax.set_xlim(-reach, reach)
    return finish(rows.ax, "Studentised deleted residual (dashed: ±1.96)")
