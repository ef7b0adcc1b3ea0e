"""The plot of one outcome against another."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from ...choices import Better
from ..text.effects import values_of
from .canvas import COLOURS, GREY, MARKERS, PAGE_WIDTH, Target, axes, finish, legend
from .lettering import FONT_SIZE
from .scales import Scale

if TYPE_CHECKING:
    from matplotlib.figure import Figure


@dataclass(frozen=True)
class Side:
    """One outcome: its name, its table of effects, and how to read that."""

    name: str
    effects: pd.DataFrame
    scale: Scale
    better: Better | None

    @property
    def label(self) -> str:
        good = f"; {self.better} is better" if self.better else ""
        return f"{self.name} ({self.scale.name}{good})"


def draw(ax: Target, across: Side, up: Side) -> Figure:
    """Draw the treatments that have both estimates, with their intervals as crosses."""
    names = [
        name
        for name in across.effects.dropna(subset="estimate").index
        if name in up.effects.dropna(subset="estimate").index
    ]
    x, y = (values_of(side.effects.loc[names]) for side in (across, up))
    ax = axes(ax, PAGE_WIDTH, max(4.4, 0.19 * len(names) + 1))
    wide = across.scale.apply(ax, across.scale.worth_showing(x), "x", 0.15)
    tall = up.scale.apply(ax, up.scale.worth_showing(y), "y", 0.15)
    x, y, entries = np.clip(x, *wide), np.clip(y, *tall), {}
    for number, name in enumerate(names):
        colour = COLOURS[number % len(COLOURS)]
        bars = {"color": colour, "linewidth": 0.8, "alpha": 0.9 if len(names) <= 8 else 0.35}
        ax.plot(x[number, 1:], y[number, [0, 0]], x[number, [0, 0]], y[number, 1:], **bars)  # type: ignore[arg-type]
        marker = MARKERS[number % len(MARKERS)]
        (entries[str(name)],) = ax.plot(
            x[number, 0], y[number, 0], marker, color=colour, zorder=3, clip_on=False
        )
    versus = f"{across.effects.attrs['versus']} (reference)"
    (entries[versus],) = ax.plot(across.scale.null, up.scale.null, "P", color=GREY, zorder=3)
    if across.better and up.better:
        right, top = across.better == "higher", up.better == "higher"
        for good, words in ((True, "Better on both"), (False, "Worse on both")):
            style = {"ha": ("left", "right")[right == good], "va": ("bottom", "top")[top == good]}
            place = (0.01 + 0.98 * (right == good), 0.01 + 0.98 * (top == good))
            ax.text(
                *place, words, style, fontsize=FONT_SIZE - 1, color=GREY, transform=ax.transAxes
            )
    legend(ax, entries)
    return finish(ax, across.label, up.label)
