"""The left sides of a formula: their columns, impossible values, and arm estimates."""

import numbers
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from ...core.numerics.arrays import Array
from ...errors import DataError, check_choice, suggestion
from ..formula.parsing import EXAMPLE, Formula
from .observations import Observations

Options = dict[str, Any]
# An arm's estimate and variance; and loadings F, where the arms also have covariance F F'.
ArmEstimates = dict[str, Array]


@dataclass(frozen=True)
class Outcome:
    """One left side. ``layout`` says whether a row is an "arm", a "relative" arm or a "pair".

    ``options`` holds the defaults, until a formula's own values replace them.
    """

    name: str
    columns: tuple[str, ...]
    ratio: bool
    options: Options = field(default_factory=dict)
    estimate: Callable[[Observations], ArmEstimates] | None = None
    layout: str = "arm"

    @property
    def signature(self) -> str:
        options = [f"{name}={default!r}" for name, default in self.options.items()]
        return f"{self.name}({', '.join([*self.columns, *options])})"

    @property
    def number_columns(self) -> tuple[str, ...]:
        return self.columns[:2] if self.layout == "pair" else self.columns

    @property
    def is_ratio(self) -> bool:
        return self.ratio or bool(self.options.get("ratio"))

    @property
    def measure(self) -> str:
        """Name what is estimated; a ratio is analysed as its logarithm."""
        if "ratio" in self.options:
            return "ratio" if self.is_ratio else "difference"
        return self.name.replace("_", " ")


def _odds(rows: Observations) -> ArmEstimates:
    events, others = rows.values["events"], rows.values["n"] - rows.values["events"]
    return {"estimate": np.log(events / others), "variance": 1 / events + 1 / others}


def _log_risk(rows: Observations) -> ArmEstimates:
    events, n = rows.values["events"], rows.values["n"]
    return {"estimate": np.log(events / n), "variance": 1 / events - 1 / n}


def _risk(rows: Observations) -> ArmEstimates:
    risk = rows.values["events"] / rows.values["n"]
    return {"estimate": risk, "variance": risk * (1 - risk) / rows.values["n"]}


def _log_rate(rows: Observations) -> ArmEstimates:
    events = rows.values["events"]
    return {"estimate": np.log(events / rows.values["time"]), "variance": 1 / events}


def _mean(rows: Observations) -> ArmEstimates:
    return {"estimate": rows.values["mean"], "variance": rows.values["sd"] ** 2 / rows.values["n"]}


def _log_mean(rows: Observations) -> ArmEstimates:
    mean = rows.values["mean"]
    return {"estimate": np.log(mean), "variance": _mean(rows)["variance"] / mean**2}


def _hedges(rows: Observations) -> ArmEstimates:
    """One SD, pooled over all arms. Its uncertainty is common to them: hence the loadings."""
    mean, sd, n = (rows.values[name] for name in ("mean", "sd", "n"))
    total, df = rows.study_total(n), rows.study_total(n - 1)
    pooled = np.sqrt(rows.study_total((n - 1) * sd**2) / df)
    unbiasing = np.exp(special.gammaln(df / 2) - special.gammaln((df - 1) / 2)) / np.sqrt(df / 2)
    g = unbiasing * (mean - rows.study_total(n * mean) / total) / pooled
    return {"estimate": g, "variance": 1 / n, "loadings": (g / np.sqrt(2 * total))[:, None]}


def _given(rows: Observations) -> ArmEstimates:
    return {"estimate": rows.values["y"], "variance": rows.values["se"] ** 2}


_COUNTS = {"correction": 0.5, "double_zero": "keep", "fractional": False}
_MEANS = {"fractional": False}
_PUBLISHED = {"ratio": False, "correlation": None}
OUTCOMES = {
    outcome.name: outcome
    for outcome in (
        Outcome("odds_ratio", ("events", "n"), True, _COUNTS, _odds),
        Outcome("risk_ratio", ("events", "n"), True, _COUNTS, _log_risk),
        Outcome("risk_difference", ("events", "n"), False, _COUNTS, _risk),
        Outcome("rate_ratio", ("events", "time"), True, _COUNTS, _log_rate),
        Outcome("mean_difference", ("mean", "sd", "n"), False, _MEANS, _mean),
        Outcome("standardized_mean_difference", ("mean", "sd", "n"), False, _MEANS, _hedges),
        Outcome("ratio_of_means", ("mean", "sd", "n"), True, _MEANS, _log_mean),
        Outcome("arm_estimate", ("y", "se"), False, {"ratio": False}, _given),
        Outcome("relative_effect", ("diff", "se"), False, _PUBLISHED, layout="relative"),
        Outcome("contrast", ("effect", "se", "treat1", "treat2"), False, _PUBLISHED, layout="pair"),
    )
}


def outcome_of(formula: Formula) -> tuple[Outcome, dict[str, str]]:
    """Return the outcome on a formula's left side, and the source text of its arguments."""
    if formula.function is None:
        raise DataError(
            f"The left side of the formula must name one outcome, {EXAMPLE}. "
            f"The outcomes are {', '.join(OUTCOMES)}."
        )
    if formula.function not in OUTCOMES:
        known = suggestion(formula.function, list(OUTCOMES), "outcomes")
        raise DataError(f"There is no outcome {formula.function!r}. {known}")
    outcome, named = OUTCOMES[formula.function], formula.keywords
    arguments = dict(zip(outcome.columns, formula.positional, strict=False))
    if (
        len(formula.positional) > len(outcome.columns)
        or set(named) & set(arguments)
        or {*arguments, *named} - set(outcome.options) != set(outcome.columns)
    ):
        raise DataError(
            f"{formula.left} does not fit the outcome's arguments: {outcome.signature}."
        )
    return outcome, arguments | named


def check_options(options: Options) -> None:
    check_choice("double_zero", options.get("double_zero", "keep"), ("keep", "drop"))
    for name in ("ratio", "fractional"):
        if not isinstance(options.get(name, False), bool | np.bool_):
            raise DataError(f"{name} must be True or False, not {options[name]!r}.")
    for name, ceiling in (("correction", np.inf), ("correlation", 1)):
        value = options.get(name, 0)
        valid = isinstance(value, numbers.Real) and 0 <= float(value) < ceiling
        if not valid and not (name == "correlation" and value is None):
            bounds = "0 or more" if np.isinf(ceiling) else "from 0 up to, but not including, 1"
            raise DataError(f"{name} must be a number {bounds}, not {value!r}.")


def impossible_values(
    outcome: Outcome, values: dict[str, Array]
) -> Iterator[tuple[str, Array, str]]:
    """Yield a column, the rows at fault in it, and what is wrong."""
    for name, column in values.items():
        finite = np.isfinite(column)
        yield name, np.isinf(column), "is infinite. Correct it, or leave it empty."
        if name in ("n", "time", "sd", "se"):
            yield name, finite & (column <= 0), "must be above 0. Correct it, or leave it empty."
        if name == "events":
            yield name, finite & (column < 0), "is negative. Correct it, or leave it empty."
        if name in ("events", "n") and not outcome.options["fractional"]:
            positive = np.where(finite & (column > 0), column, 0)
            yield (
                name,
                np.abs(positive - positive.round()) > 1e-9 * positive,
                (
                    "is not a whole number. Give counts, not proportions or percentages; for "
                    f"adjusted counts write {outcome.name}(..., fractional=True)."
                ),
            )
    if "events" in values and "n" in values:
        above = (values["events"] > values["n"]) & np.isfinite(values["events"]) & (values["n"] > 0)
        yield "events", above, "is above n = {n:g}. Check whether the two are swapped."
    if outcome.name == "ratio_of_means":
        yield "mean", values["mean"] <= 0, "must be above 0 for a ratio. Use mean_difference."
