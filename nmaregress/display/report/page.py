"""One self-contained HTML page."""

import base64
import io
import warnings
from collections.abc import Callable
from importlib import resources
from typing import Any

import numpy as np
import pandas as pd

from ...analysis.review import COVERAGE_RUNS, Review
from ...analysis.shared import options
from ...core.inference.procedure import Procedure
from ...errors import require, warn
from ..plots import figures, grids
from ..plots.canvas import Detached
from ..text import numbers, summary
from ..text.escaping import printable
from ..text.league import square_league
from ..text.tables import cells
from . import provenance

Block = dict[str, Any]
# Columns of a league table that fit across a printed page.
_LEAGUE_COLUMNS = 5
# Beyond this many treatments a square of all pairs cannot be read as a picture.
_MOST_IN_A_GRID = 40


def render(review: Review, title: str) -> str:
    jinja2 = require("jinja2", "A report")
    require("matplotlib", "A report")
    sections = {
        "Effects": _effects(review),
        "The network": _network(review),
        "League table": _league(review),
        "Ranking": _part(review, "ranking", lambda table: _ranking(review, table)),
        "Heterogeneity": _heterogeneity(review),
        "Inconsistency": _inconsistency(review),
        "How much the small-sample adjustment matters": _adjustment(review),
        "The data, and what was done to them": _data(review),
        "Methods": [_paragraph(provenance.methods_paragraph(review))],
        "Reproducing this report": [
            _paragraph(f"Versions: {provenance.versions()}. Seed: {review.seed}."),
            {"code": provenance.code(review)},
        ],
    }
    for message in dict.fromkeys(review.cautions.get("effects", [])):
        warn(message)
    source = resources.files(__package__).joinpath("page.html").read_text(encoding="utf-8")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    return printable(environment.from_string(source).render(title=title, sections=sections))


def _paragraph(words: str, style: str = "") -> Block:
    return {"paragraph": words, "style": style}


def _table(table: pd.DataFrame, caption: str, as_given: bool = False) -> Block:
    header, *rows = cells(table if as_given else numbers.formatted(table))
    stubs = len(header) - table.shape[1]
    wordy = [
        any(isinstance(v, str) and v[:1].isalpha() and v != "inf" for v in column)
        for column in zip(*rows, strict=True)
    ]
    rows = [["" if cell is None else cell for cell in row] for row in rows]
    return {"header": header, "rows": rows, "stubs": stubs, "wordy": wordy, "caption": caption}


def _figure(draw: Callable[..., Any], description: str, *arguments: Any) -> Block:
    """Embed a figure as SVG with real text, so that the browser's fonts cover any script."""
    buffer, settings = (
        io.BytesIO(),
        {"svg.fonttype": "none", "svg.hashsalt": "nmaregress", "text.usetex": False},
    )
    with require("matplotlib", "A report").rc_context(settings), warnings.catch_warnings():
        warnings.filterwarnings(
            "ignore", message="Glyph .* missing|Matplotlib currently does not support"
        )
        draw(Detached(), *arguments).savefig(
            buffer, format="svg", metadata={"Date": None, "Creator": None}
        )
    return {"image": base64.b64encode(buffer.getvalue()).decode(), "alt": description}


def _part(review: Review, name: str, show: Callable[[pd.DataFrame], list[Block]]) -> list[Block]:
    """Show a table with its warnings, or say why there is none."""
    table = review.table(name)
    if isinstance(table, str):
        return [_paragraph(f"Not shown. {table}", "absent")]
    return [_paragraph(message, "caution") for message in review.cautions[name]] + show(table)


def _with_intervals(table: pd.DataFrame, *names: str) -> pd.DataFrame:
    """Join estimates and their limits into one column of text each."""
    result = pd.DataFrame(index=table.index)
    for name in names:
        prefix = "" if name == "estimate" else f"{name}_"
        values = table[[name, f"{prefix}lower", f"{prefix}upper"]].to_numpy()
        result[name] = [numbers.interval(*row) for row in values]
    return result


def _caption(review: Review, table: pd.DataFrame, what: str) -> str:
    at = numbers.covariate_values(table.attrs.get("at", {}), review.nma.specification.treatments)
    measure = table.attrs["scale"].capitalize()
    return f"{measure}, {what}{f', at {at}' if at else ''}. Intervals: {table.attrs['interval']}."


def _effects(review: Review) -> list[Block]:
    nma = review.nma

    def show(table: pd.DataFrame) -> list[Block]:
        shown = _with_intervals(table, "estimate").assign(pvalue=table["pvalue"])
        caption = _caption(review, table, f"against {table.attrs['versus']}")
        return [_figure(figures.forest, "Forest plot", nma, table), _table(shown, caption)]

    facts = pd.DataFrame({"": summary.facts(nma)})
    blocks = [_table(facts, "The model", as_given=True) | {"header": None}]
    blocks += [_paragraph(message, "caution") for message in nma.cautions]
    blocks += _part(review, "effects", show)
    if list(figures.coefficient_labels(nma).values()) == nma.specification.names:
        blocks += _part(
            review,
            "coefficients",
            lambda table: [
                _table(
                    table,
                    f"Coefficients, as {nma.specification.scale}. Intervals: "
                    f"{table.attrs['interval']}.",
                )
            ],
        )
    return blocks


def _network(review: Review) -> list[Block]:
    return _part(
        review,
        "treatments",
        lambda table: [
            _figure(figures.network, "Network diagram", review.nma),
            _table(table, "By treatment"),
            _table(review.table("comparisons"), "By direct comparison"),
        ],
    )


def _league(review: Review) -> list[Block]:
    specification = review.nma.specification

    def show(long: pd.DataFrame) -> list[Block]:
        square = square_league(long, specification.treatments, specification.ratio, False, 2)
        caption = _caption(review, long, "each row's treatment against each column's")
        blocks = (
            [_figure(figures.league_map, "League heat map", review.nma, long)]
            if len(square) <= _MOST_IN_A_GRID
            else []
        )
        return blocks + [
            _table(
                square.iloc[:, start : start + _LEAGUE_COLUMNS],
                "Continued" if start else caption,
                True,
            )
            for start in range(0, len(square), _LEAGUE_COLUMNS)
        ]

    return _part(review, "league", show)


def _ranking(review: Review, table: pd.DataFrame) -> list[Block]:
    caption = (
        f"{table.columns.name.capitalize()}. P-scores use the intervals' test; SUCRA and the rank "
        "probabilities use the estimates' normal distribution. A rank says nothing of the size of "
        "a difference."
    )
    blocks = [_table(table[["p_score", "sucra", "mean_rank"]], caption)]
    return blocks + (
        [_figure(grids.ranks, "Rank probabilities", table)] if len(table) <= _MOST_IN_A_GRID else []
    )


def _heterogeneity(review: Review) -> list[Block]:
    return [
        *_part(
            review,
            "heterogeneity",
            lambda table: [_table(table, f"Intervals: {table.columns.name}.")],
        ),
        *_part(
            review,
            "prediction",
            lambda table: [
                _table(
                    _with_intervals(table, "estimate"),
                    _caption(review, table, f"against {table.attrs['versus']}, in a new study"),
                )
            ],
        ),
    ]


def _inconsistency(review: Review) -> list[Block]:
    def split(table: pd.DataFrame) -> list[Block]:
        shown = _with_intervals(table, "direct", "indirect").assign(
            pvalue=table["pvalue"], note=table["note"]
        )
        caption = _caption(
            review, table, f"treat1 against treat2, split by {table.attrs['approach']}"
        )
        drawn = 0 < table["testable"].sum() <= 60
        return (
            [_figure(figures.node_split, "Direct and indirect evidence", review.nma, table)]
            if drawn
            else []
        ) + [_table(shown, caption)]

    return [
        *_part(review, "inconsistency", lambda table: [_table(table, "Joint Wald tests")]),
        *_part(review, "node_split", split),
    ]


def _by_method(values: pd.Series, review: Review) -> pd.DataFrame:
    """Lay out one value for each coefficient and method, with the methods across."""
    labels, index = figures.coefficient_labels(review.nma), values.index.to_frame(index=False)
    columns = [
        options.method_name(options.from_key(method, adjust))
        for method, adjust in dict.fromkeys(zip(index["method"], index["adjust"], strict=True))
    ]
    return pd.DataFrame(values.to_numpy().reshape(len(labels), -1), list(labels.values()), columns)


def _adjustment(review: Review) -> list[Block]:
    specification = review.nma.specification

    def methods(table: pd.DataFrame) -> list[Block]:
        with np.errstate(divide="ignore"):
            limits = np.log(table[["lower", "upper"]]) if specification.ratio else table
        widths = _by_method(limits["upper"] - limits["lower"], review)
        relative = widths.div(widths.iloc[:, 0], axis=0)
        ends = relative[options.method_name(Procedure("lr", "bartlett"))].agg(["min", "max"])
        words = (
            "The usual Wald interval treats the between-study variance as known. Here the adjusted "
            f"likelihood-ratio intervals are {ends['min']:.2f} to {ends['max']:.2f} times as wide."
        )
        shown = specification.names[:8]
        title = "Intervals by method" + (
            f", for the first {len(shown)} coefficients" if len(shown) < len(widths) else ""
        )
        return [
            _paragraph(words),
            _figure(figures.methods, title, review.nma, table, shown) | {"caption": title},
            _table(relative, "Width, relative to the plain Wald interval"),
        ]

    def coverage(table: pd.DataFrame) -> list[Block]:
        words = (
            f"How often {options.level(review.procedure.alpha)} intervals held the truth in "
            f"{COVERAGE_RUNS} data sets simulated from this network under the normal model. The "
            f"Monte Carlo error is up to {100 * table['mc_se'].max():.1f} points."
        )
        percent = (100 * table["coverage"]).map("{:.1f}".format)
        roles = ("its estimate", "the upper limit of its interval")
        return [_paragraph(words)] + [
            _table(
                _by_method(percent.loc[tau2], review),
                f"Coverage (%) with tau2 at {role}, {numbers.number(tau2)}",
                True,
            )
            for tau2, role in zip(table.index.unique("tau2"), roles, strict=False)
        ]

    blocks = _part(review, "methods", methods)
    return blocks + (
        [] if isinstance(review.table("methods"), str) else _part(review, "coverage", coverage)
    )


def _data(review: Review) -> list[Block]:
    notes = review.nma.specification.notes_table()
    done = (
        _table(notes, "Dropped, corrected or reconciled", True)
        if len(notes)
        else _paragraph("Nothing was dropped, corrected or reconciled.")
    )
    return [done, _table(provenance.given_table(review), "The columns used, as given", True)]
