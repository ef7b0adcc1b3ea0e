"""The choice of test and interval."""

import math
from dataclasses import dataclass
from functools import cached_property

from scipy import special


@dataclass(frozen=True)
class Procedure:
    """A statistic, and how its critical value is found. ``draws`` is 0 for no simulation."""

    method: str = "wald"
    adjust: str | None = None
    draws: int = 0
    alpha: float = 0.05

    @cached_property
    def quantile(self) -> float:
        """The upper alpha point of chi-square(1), called x in the formulas."""
        return float(special.ndtri(self.alpha / 2) ** 2)

    def quantile_on(self, df: int) -> float:
        """Return the upper alpha point of chi-square(df)."""
        return self.quantile if df == 1 else float(special.chdtri(df, self.alpha))

    @property
    def is_plain_wald(self) -> bool:
        return self.method == "wald" and self.adjust is None and not self.draws

    @property
    def rank(self) -> int:
        """Which of the sorted draws is the critical value: ceil((1 - alpha)(B + 1))."""
        return self.draws + 1 - math.floor(self.alpha * (self.draws + 1) + 1e-9)
