"""What all the plots share: axes, colours, titles and legends."""

from __future__ import annotations

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, cast

import numpy as np

from ...errors import require
from .lettering import FONT_SIZE, literal, supply_fonts, wrap

if TYPE_CHECKING:
    from matplotlib.artist import Artist
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

# Okabe and Ito's palette, which stays distinct under the common kinds of colour blindness.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
METHOD_COLOURS = {"wald": COLOURS[1], "lr": COLOURS[0], "score": COLOURS[2]}
MARKERS = "os^Dv"
GREY = "#666666"
# A figure of this size, in inches, is printed on A4 or Letter without shrinking.
PAGE_WIDTH, PAGE_HEIGHT = 6.9, 8.4


class Detached:
    """Passed as ``ax`` for a figure that pyplot never sees, as a report needs no display."""


Target: TypeAlias = "Axes | Detached | None"


class Margins(NamedTuple):
    """The inches around the axes."""

    left: float = 0.0
    right: float = 0.0
    top: float = 0.0
    bottom: float = 0.0


def axes(ax: Target, width: float, height: float, margins: Margins | None = None) -> Axes:
    """Return the user's axes, or those of a new figure of this many inches.

    Without ``margins`` matplotlib finds them, which more than doubles the time to draw.
    """
    if ax is not None and not isinstance(ax, Detached):
        if not isinstance(ax, require("matplotlib.axes", "Plotting").Axes):
            raise TypeError(
                f"A plot's first argument is a matplotlib Axes, not {ax!r}. Give the others by "
                "name, as in plot_pvalue(r='a') or plot_ranks(better='lower')."
            )
        if margins is not None and cast("Figure", ax.figure).get_layout_engine() is None:
            _make_room(ax, margins)
        return ax
    if ax is None:
        figure = require("matplotlib.pyplot", "Plotting").figure
    else:
        figure = require("matplotlib.figure", "Plotting").Figure
    if margins is None:
        sheet = figure(figsize=(width, height), layout="constrained")
        sheet.get_layout_engine().set(w_pad=0.08, h_pad=0.08)
    else:
        sheet = figure(figsize=(width, height), layout="none")
        left, right, top, bottom = margins
        sheet.subplots_adjust(left / width, bottom / height, 1 - right / width, 1 - top / height)
    return sheet.add_subplot()


def _make_room(ax: Axes, margins: Margins) -> None:
    """Draw in a user's axes by what the margins need beyond the usual room for tick labels."""
    box, (width, height) = ax.get_position(), size_of(ax)
    left, right, top, bottom = np.maximum(np.subtract(margins, (0.5, 0.3, 0.25, 0.45)), 0)
    across = box.width / max(width, (left + right) / 0.75)
    up = box.height / max(height, (top + bottom) / 0.75)
    x, y = box.x0 + left * across, box.y0 + bottom * up
    ax.set_position((x, y, box.x1 - right * across - x, box.y1 - top * up - y))
    ax.set_in_layout(True)


def size_of(ax: Axes) -> tuple[float, float]:
    """Return the inches that the axes take."""
    return ax.bbox.width / ax.figure.dpi, ax.bbox.height / ax.figure.dpi


def finish(ax: Axes, xlabel: str = "", ylabel: str = "", title: str = "") -> Figure:
    """Label the axes, and find fonts for all that was written. Every plot ends with this."""
    width, height = size_of(ax)
    ax.set_xlabel(literal(wrap(xlabel, max(width, 3))), fontsize=FONT_SIZE)
    ax.set_ylabel(literal(wrap(ylabel, max(height, 2))), fontsize=FONT_SIZE)
    # A given height spares matplotlib from measuring every label to place the title.
    size = FONT_SIZE + 1
    ax.set_title(literal(wrap(title, max(width, 3), size)), fontsize=size, y=1, pad=6)
    ax.tick_params(labelsize=FONT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    supply_fonts(ax)
    return cast("Figure", ax.figure)


def legend(ax: Axes, entries: Mapping[str, Artist | tuple[Artist, ...]], **placement: Any) -> None:
    """Add a legend; by default to the right of the axes, where it hides nothing."""
    beside: dict[str, Any] = {"loc": "upper left", "bbox_to_anchor": (1.01, 1)}
    # Labels are set afterwards, as matplotlib skips those that begin with an underscore.
    box = ax.legend(
        list(entries.values()),
        ["x"] * len(entries),
        frameon=False,
        fontsize=FONT_SIZE - 0.5,
        **(placement or beside),
    )
    for item, label in zip(box.get_texts(), entries, strict=True):
        item.set_text(literal(label if placement else wrap(label, 2.1)))
