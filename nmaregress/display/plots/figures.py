"""Each figure, from a fit: ask for its table, then draw it."""

from typing import Any

import pandas as pd

from ...analysis import curves, funnel
from ...analysis.characteristics import describe
from ...analysis.shared import options
from ...analysis.shared.meta_analysis import MetaAnalysis
from ...analysis.shared.request import Request
from ...arguments import CovariateValues
from ...data.columns import find_label
from ...errors import check_choice
from . import curves as curve_plots
from . import grids, intervals
from . import network as network_plot
from .canvas import Scale


def _scale(nma: MetaAnalysis, table: pd.DataFrame | None = None) -> Scale:
    """Return the scale that a table is on; by default, ratios are shown as ratios."""
    name = nma.specification.measure if table is None else table.attrs["scale"]
    return Scale(name, name != nma.specification.scale)


def coefficient_labels(nma: MetaAnalysis) -> dict[str, Any]:
    """Shorten treatment[T.a] to 'a vs reference' in a model that has only such coefficients."""
    names, treatments = nma.specification.names, nma.specification.treatments
    plain = len(names) == len(treatments) - 1 and all(
        name.endswith(f"[T.{label}]") for name, label in zip(names, treatments[1:], strict=True)
    )
    return {
        name: f"{treatments[k + 1]} vs {treatments[0]}" if plain else name
        for k, name in enumerate(names)
    }


def network(ax: Any, nma: MetaAnalysis) -> Any:
    tables = (describe(nma, by) for by in ("treatment", "comparison"))
    return network_plot.network(ax, *tables)


def forest(ax: Any, nma: MetaAnalysis, table: pd.DataFrame) -> Any:
    return intervals.forest(ax, table, _scale(nma, table), nma.specification.treatments)


def methods(ax: Any, nma: MetaAnalysis, table: pd.DataFrame, coefficients: Any = None) -> Any:
    if coefficients is not None:
        for name in options.as_list(coefficients):
            check_choice("coefficients", name, nma.specification.names)
        table = table[table.index.isin(options.as_list(coefficients), level="coefficient")]
    return intervals.methods(ax, table, _scale(nma, table), coefficient_labels(nma))


def p_values(ax: Any, nma: MetaAnalysis, r: Any, method: str, alpha: float) -> Any:
    table, name = curves.p_value_function(nma, r, method, alpha)
    return curve_plots.p_values(ax, table, _scale(nma), name, alpha)


def league_map(ax: Any, nma: MetaAnalysis, long: pd.DataFrame) -> Any:
    return grids.league(ax, long, _scale(nma, long), nma.specification.treatments)


def node_split(ax: Any, nma: MetaAnalysis, table: pd.DataFrame) -> Any:
    return intervals.node_split(ax, table, _scale(nma, table))


def funnel_plot(ax: Any, nma: MetaAnalysis, order: Any, alpha: float) -> Any:
    points, scale = funnel.funnel_points(nma, order), Scale(nma.specification.scale, False)
    return curve_plots.funnel(ax, points, scale, options.procedure(alpha).quantile)


def covariate(
    ax: Any, nma: MetaAnalysis, request: Request, name: Any, shown: Any, at: CovariateValues | None
) -> Any:
    tables = curves.along_covariate(nma, request, name, at, nma.specification.ratio)
    treatments = nma.specification.treatments
    codes = range(1, len(treatments))
    chosen = (
        [find_label(label, treatments[1:], "treatment") + 1 for label in options.as_list(shown)]
        if shown is not None
        else codes
    )
    return curve_plots.covariate(
        ax, *tables, _scale(nma), [treatments[c] for c in chosen], treatments
    )


def coverage_curves(
    ax: Any, nma: MetaAnalysis, table: pd.DataFrame, coefficient: str | None
) -> Any:
    coefficient = nma.specification.names[0] if coefficient is None else coefficient
    check_choice("coefficient", coefficient, nma.specification.names)
    return curve_plots.coverage(ax, table, coefficient, coefficient_labels(nma)[coefficient])
