"""What all the plots share: axes, colours, safe labels and effect scales."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...errors import require
from ..text.escaping import printable

# Okabe and Ito's palette, which stays distinct under the common kinds of colour unidentified.
COLOURS = ("#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000")
METHOD_COLOURS = {"wald": COLOURS[1], "lr": COLOURS[0], "score": COLOURS[2]}
MARKERS = "os^Dv"
GREY = "#666666"
FONT_SIZE = 9


class Detached:
    """Passed as ``ax`` for a figure that pyplot never sees, as a report needs no display."""


def axes(ax: Any, width: float, height: float) -> Any:
    if ax is not None and not isinstance(ax, Detached):
        if not isinstance(ax, require("matplotlib.axes", "Plotting").Axes):
            raise TypeError(
                f"A plot's first argument is a matplotlib Axes, not {ax!r}. Give the others by "
                "name, as in plot_pvalue(r='a') or plot_ranks(better='lower')."
            )
        return ax
    if ax is None:
        figure = require("matplotlib.pyplot", "Plotting").figure
    else:
        figure = require("matplotlib.figure", "Plotting").Figure
    sheet = figure(figsize=(width + 0.2, height + 0.2), layout="constrained")
    sheet.get_layout_engine().set(w_pad=0.12, h_pad=0.12)
    return sheet.add_subplot()


def finish(ax: Any, xlabel: str = "", ylabel: str = "", title: str = "") -> Any:
    ax.set_xlabel(literal(xlabel), fontsize=FONT_SIZE)
    ax.set_ylabel(literal(ylabel), fontsize=FONT_SIZE)
    ax.set_title(literal(title), fontsize=FONT_SIZE + 1, wrap=True)
    ax.tick_params(labelsize=FONT_SIZE)
    ax.spines[["top", "right"]].set_visible(False)
    return ax.figure


def literal(label: Any) -> str:
    """Return a label that matplotlib will not take for mathematics."""
    return printable(str(label)).replace("$", r"\$")


def inches(labels: Sequence[Any]) -> float:
    """Estimate the width of the longest label."""
    return 0.075 * max((len(str(label)) for label in labels), default=0)


def legend(ax: Any, entries: dict[Any, Any]) -> None:
    """Put a legend to the right of the axes, where it hides nothing."""
    # Labels are set afterwards, as matplotlib skips those that begin with an underscore.
    box = ax.legend(
        list(entries.values()),
        ["x"] * len(entries),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        frameon=False,
        fontsize=FONT_SIZE - 1,
    )
    for item, label in zip(box.get_texts(), entries, strict=True):
        item.set_text(literal(label))


@dataclass(frozen=True)
class Scale:
    """An axis for effects: logarithmic for ratios."""

    name: str
    ratio: bool

    @property
    def null(self) -> float:
        return 1.0 if self.ratio else 0.0

    @property
    def label(self) -> str:
        return self.name[0].upper() + self.name[1:]

    def apply(self, ax: Any, values: Any, which: str = "x") -> tuple[float, float]:
        """Set the axis to hold the finite values and no effect, and return its ends."""
        with np.errstate(divide="ignore"):
            spread = np.append(np.log(values) if self.ratio else values, 0.0)
        spread = np.clip(
            spread[np.isfinite(spread)], *((-200, 200) if self.ratio else (None, np.inf))
        )
        ends = np.array([spread.min(), spread.max()]) + np.array([-0.07, 0.07]) * (
            np.ptp(spread) or 1
        )
        low, high = np.exp(ends) if self.ratio else ends
        if self.ratio:
            ax.set(**{f"{which}scale": "log"})
            ticks = _ratio_ticks(low, high)
            getattr(ax, f"{which}axis").set_ticks(ticks, [f"{tick:g}" for tick in ticks])
            getattr(ax, f"{which}axis").set_ticks([], minor=True)
        ax.set(**{f"{which}lim": (low, high)})
        (ax.axvline if which == "x" else ax.axhline)(self.null, color=GREY, linewidth=0.8, zorder=1)
        return low, high


def _ratio_ticks(low: float, high: float) -> list[float]:
    """Return at most eight round values."""
    if high / low < 6:
        locator = require("matplotlib.ticker", "Plotting").MaxNLocator(5, steps=[1, 2, 5, 10])
        return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    for steps in ((1, 2, 5), (1, 3), (1,)):
        stride = 1 + len(powers) // 8
        ticks = [step * 10**power for power in powers if power % stride == 0 for step in steps]
        ticks = [tick for tick in ticks if low <= tick <= high]
        if len(ticks) <= 8:
            break
    return ticks
