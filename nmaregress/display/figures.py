"""Each figure, from a fit: ask for its table, then draw it."""

from typing import Any

import pandas as pd

from ..analysis import curves, description, funnel, options
from ..analysis.fitted import MetaAnalysis
from ..analysis.request import Request
from ..data.columns import find_label
from ..errors import check_choice
from .plots import curves as curve_plots
from .plots import grids, intervals
from .plots import network as network_plot
from .plots.canvas import Scale


def _scale(fitted: MetaAnalysis, table: pd.DataFrame | None = None) -> Scale:
    """Return the scale that a table is on; by default, ratios are shown as ratios."""
    name = fitted.description.measure if table is None else table.attrs["scale"]
    return Scale(name, name != fitted.description.scale)


def coefficient_labels(fitted: MetaAnalysis) -> dict[str, Any]:
    """Shorten treatment[T.a] to 'a vs reference' in a model that has only such coefficients."""
    names, treatments = fitted.description.names, fitted.description.treatments
    plain = len(names) == len(treatments) - 1 and all(
        name.endswith(f"[T.{label}]") for name, label in zip(names, treatments[1:], strict=True)
    )
    return {
        name: f"{treatments[k + 1]} vs {treatments[0]}" if plain else name
        for k, name in enumerate(names)
    }


def network(ax: Any, fitted: MetaAnalysis) -> Any:
    tables = (description.describe(fitted, by) for by in ("treatment", "comparison"))
    return network_plot.network(ax, *tables)


def forest(ax: Any, fitted: MetaAnalysis, table: pd.DataFrame) -> Any:
    return intervals.forest(ax, table, _scale(fitted, table), fitted.description.treatments)


def methods(ax: Any, fitted: MetaAnalysis, table: pd.DataFrame, coefficients: Any = None) -> Any:
    if coefficients is not None:
        for name in options.as_list(coefficients):
            check_choice("coefficients", name, fitted.description.names)
        table = table[table.index.isin(options.as_list(coefficients), level="coefficient")]
    return intervals.methods(ax, table, _scale(fitted, table), coefficient_labels(fitted))


def p_values(ax: Any, fitted: MetaAnalysis, r: Any, method: str, alpha: float) -> Any:
    table, name = curves.p_value_function(fitted, r, method, alpha)
    return curve_plots.p_values(ax, table, _scale(fitted), name, alpha)


def league_map(ax: Any, fitted: MetaAnalysis, long: pd.DataFrame) -> Any:
    return grids.league(ax, long, _scale(fitted, long), fitted.description.treatments)


def node_split(ax: Any, fitted: MetaAnalysis, table: pd.DataFrame) -> Any:
    return intervals.node_split(ax, table, _scale(fitted, table))


def funnel_plot(ax: Any, fitted: MetaAnalysis, order: Any, alpha: float) -> Any:
    points, scale = funnel.funnel_points(fitted, order), Scale(fitted.description.scale, False)
    return curve_plots.funnel(ax, points, scale, options.procedure(alpha).quantile)


def covariate(
    ax: Any, fitted: MetaAnalysis, request: Request, name: Any, shown: Any, at: Any
) -> Any:
    tables = curves.along_covariate(fitted, request, name, at, fitted.description.ratio)
    treatments = fitted.description.treatments
    codes = range(1, len(treatments))
    chosen = (
        [find_label(label, treatments[1:], "treatment") + 1 for label in options.as_list(shown)]
        if shown is not None
        else codes
    )
    return curve_plots.covariate(
        ax, *tables, _scale(fitted), [treatments[c] for c in chosen], treatments
    )


def coverage_curves(
    ax: Any, fitted: MetaAnalysis, table: pd.DataFrame, coefficient: str | None
) -> Any:
    coefficient = fitted.description.names[0] if coefficient is None else coefficient
    check_choice("coefficient", coefficient, fitted.description.names)
    return curve_plots.coverage(ax, table, coefficient, coefficient_labels(fitted)[coefficient])
