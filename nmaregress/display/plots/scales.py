"""Axes for effects: what they span, and their round ticks."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal

import numpy as np
from numpy.typing import ArrayLike

from ...core.numerics.arrays import Array
from ...errors import require
from ..text import journal
from .canvas import GREY, size_of
from .lettering import inches

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Ends = tuple[float, float]
# A limit may stretch the axis by this many typical half-widths beyond the furthest estimate.
_REACH = 2.5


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
        return journal.capital(self.name)

    def linear(self, values: ArrayLike) -> Array:
        """Return values as distances from no effect."""
        values = np.asarray(values, dtype=float)
        with np.errstate(divide="ignore"):
            return np.log(values) if self.ratio else values

    def worth_showing(self, values: ArrayLike) -> Array:
        """Return (..., 3) estimates and limits, with those far beyond the rest drawn in."""
        values = self.linear(values).reshape(-1, 3)
        values = np.where(np.isfinite(values), values, np.nan)
        halves = np.abs(values[:, 1:] - values[:, :1])
        if (halves > 0).any():
            reach = min(_REACH * np.median(halves[halves > 0]), 5 if self.ratio else np.inf)
            # With no finite estimate, the one finite limit is what there is to see.
            anchors = np.where(np.isnan(values[:, :1]), values, values[:, :1])
            low, high = np.nanmin(anchors, initial=0), np.nanmax(anchors, initial=0)
            values = np.clip(values, low - reach, high + reach)
        return np.exp(values) if self.ratio else values

    def apply(
        self, ax: Axes, values: ArrayLike, which: Literal["x", "y"] = "x", margin: float = 0.06
    ) -> Ends:
        """Set the axis to hold the finite values, with ``margin`` of it each side of no effect."""
        spread = np.append(self.linear(values), 0.0)
        spread = spread[np.isfinite(spread)]
        spread = np.clip(spread, -200, 200) if self.ratio else spread
        pad = 0.07 * np.ptp(spread) or 1.0
        low, high, share = spread.min() - pad, spread.max() + pad, margin / (1 - margin)
        ends = np.array([min(low, -share * high), max(high, -share * low)])
        low, high = np.exp(ends) if self.ratio else ends
        if self.ratio:
            axis = ax.xaxis if which == "x" else ax.yaxis
            ax.set(**{f"{which}scale": "log"})
            ticks = _ratio_ticks(low, high, size_of(ax)[which == "y"])
            axis.set_ticks([], minor=True)
            axis.set_ticks(ticks, [f"{tick:g}" for tick in ticks])
        else:
            ax.locator_params(which, nbins=6, steps=[1, 2, 5, 10])
        ax.set(**{f"{which}lim": (low, high)})
        (ax.axvline if which == "x" else ax.axhline)(self.null, color=GREY, linewidth=0.8, zorder=1)
        return low, high


def _ratio_ticks(low: float, high: float, length: float) -> list[float]:
    """Return the most round values whose labels fit along an axis of this many inches."""
    if high / low < 3:
        locator = require("matplotlib.ticker", "Plotting").MaxNLocator(5, steps=[1, 2, 5, 10])
        return [tick for tick in locator.tick_values(low, high) if low <= tick <= high]
    powers = np.arange(np.floor(np.log10(low)), np.log10(high) + 1)
    choices = [((1, 2, 3, 5), 1)] * bool(high / low < 8) + [((1, 2, 5), 1), ((1, 3), 1)]
    for steps, stride in choices + [((1,), stride) for stride in range(1, len(powers) + 1)]:
        ticks = [step * 10**power for power in powers if power % stride == 0 for step in steps]
        ticks = [tick for tick in ticks if low <= tick <= high]
        gap = np.diff(np.log(ticks)).min(initial=np.inf) / np.log(high / low) * length
        if len(ticks) <= 9 and gap > inches(f"{tick:g}" for tick in ticks) + 0.04:
            break
    return ticks
