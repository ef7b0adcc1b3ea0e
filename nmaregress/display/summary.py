"""statsmodels summaries whose every format keeps users' text as text."""

import html
import textwrap
from typing import Any

import numpy as np
import pandas as pd
from statsmodels.iolib import summary, summary2
from statsmodels.iolib.table import SimpleTable

from ..analysis import effects, options
from ..analysis.fitted import Fitted
from ..analysis.request import Request
from ..data.findings import place
from . import text
from .output import csv_text

_WIDTH = 78
# A plain Wald summary mentions the adjustment from this factor on: coverage is then about 94%.
_MATERIAL_WIDENING = 1.05


class Table(SimpleTable):
    """A table of text cells. The base class escapes no HTML, and too little LaTeX."""

    def __init__(self, rows: list[list[str]], header: bool, title: str = "") -> None:
        self.cells, self.has_header, self.caption = rows, header, title
        headers = rows[0] if header else None
        super().__init__(rows[header:], headers, title=title)

    def as_text(self, **options: Any) -> str:
        cells = [[text.printable(cell) for cell in row] for row in self.cells]
        widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
        align = str.rjust if self.has_header else str.ljust
        if self.has_header:
            widths[0] += max(0, _WIDTH - sum(widths) - 2 * len(widths[1:]))
        lines = [
            "  ".join([row[0].ljust(widths[0]), *map(align, row[1:], widths[1:])]).rstrip()
            for row in cells
        ]
        width = max(_WIDTH, len(lines[0]) * self.has_header)
        if self.has_header:
            lines = [lines[0], "-" * width, *lines[1:], "=" * width]
        return "\n".join(
            [self.caption.center(width).rstrip()] * bool(self.caption) + ["=" * width, *lines]
        )

    def as_html(self, **options: Any) -> str:
        lines = ['<table class="simpletable">']
        lines += [f"<caption>{html.escape(self.caption)}</caption>"] * bool(self.caption)
        for number, row in enumerate(self.cells):
            tags = ["th"] + ["th" if self.has_header and not number else "td"] * len(row[1:])
            cells = (
                f"<{tag}>{html.escape(cell)}</{tag}>" for tag, cell in zip(tags, row, strict=True)
            )
            lines.append(f"<tr>{''.join(cells)}</tr>")
        return "\n".join([*lines, "</table>"])

    def as_latex_tabular(self, center: bool = True, **options: Any) -> str:
        columns = "l" + "r" * len(self.cells[0][1:]) if self.has_header else r"lp{0.65\linewidth}"
        rows = [" & ".join(map(text.latex, row)) + r" \\" for row in self.cells]
        rows[1:1] = [r"\midrule"] * self.has_header
        lines = [
            rf"\begin{{tabular}}{{{columns}}}",
            r"\toprule",
            *rows,
            r"\bottomrule",
            r"\end{tabular}",
        ]
        return "\n".join([r"\begin{center}", *lines, r"\end{center}"] if center else lines)

    def as_csv(self, **options: Any) -> str:
        return csv_text(self.cells)


class _Formats:
    """The output methods of both of statsmodels' Summary classes."""

    parts: list[Table]
    notes: list[str]

    def as_text(self) -> str:
        notes = [
            textwrap.fill(text.printable(note), _WIDTH, subsequent_indent="  ")
            for note in self.notes
        ]
        return "\n".join([*(part.as_text() for part in self.parts), *notes])

    def as_html(self) -> str:
        notes = [f"<p>{html.escape(note)}</p>" for note in self.notes]
        return "\n".join([*(part.as_html() for part in self.parts), *notes])

    def as_latex(self, label: str = "") -> str:
        return "\n\n".join(
            [*(part.as_latex_tabular() for part in self.parts), *map(text.latex, self.notes)]
        )

    def as_csv(self) -> str:
        return "".join(part.as_csv() for part in self.parts) + csv_text(
            [[note] for note in self.notes]
        )


class Summary(_Formats, summary.Summary):
    def __init__(self, parts: list[Table], notes: list[str]) -> None:
        summary.Summary.__init__(self)
        self.parts = self.tables = parts
        self.notes, self.extra_txt = notes, "\n".join(notes)

    def add_extra_txt(self, etext: list[str]) -> None:
        self.notes += etext


class Summary2(_Formats, summary2.Summary):
    def __init__(self, parts: list[Table], notes: list[str], coefficients: pd.DataFrame) -> None:
        summary2.Summary.__init__(self)
        self.parts, self.title = parts, parts[0].caption
        self.tables = [pd.DataFrame(parts[0].cells), coefficients]
        self.notes = self.extra_txt = notes


def facts(fitted: Fitted) -> dict[str, str]:
    """Describe the model and its fit."""
    description, estimates = fitted.description, fitted.fit.estimates
    kind, theta = description.between.kind, estimates.theta
    rows = {"Formula": description.formula, "Measure": description.scale}
    if description.treatments:
        rows |= {
            "Reference": str(description.treatments[0]),
            "Treatments": str(len(description.treatments)),
        }
    rows |= {"Studies": str(description.n_studies), "Contrasts": str(description.nobs)}
    rows["Estimator"] = options.ESTIMATOR_NAMES[fitted.fit.estimator] + (
        " (common effect: least squares)" * (kind == "none")
    )
    rows["Heterogeneity"] = {"none": "none (common effect)", "weights": "given matrices"}.get(
        kind, kind
    )
    if kind == "unstructured" and description.between.elements is not None:
        matrix = np.tensordot(theta, description.between.elements, 1)
        pairs = zip(description.between.labels, matrix.diagonal(), strict=True)
        rows |= {f"tau2 [{label}]": text.number(value, 4) for label, value in pairs}
        values = np.linalg.eigvalsh(fitted.description.between.cone.matrix(theta))
        if values[0] <= 1e-10 * values[-1]:
            rows["Heterogeneity"] = "unstructured (boundary estimate: a singular matrix)"
    else:
        shown = ", ".join(text.number(value, 4) for value in theta) or "0"
        rows["tau2"] = shown + " (boundary estimate)" * bool((theta == 0).any())
    if np.isfinite(estimates.loglike):
        rows["Log-likelihood"] = f"{estimates.loglike:.4f}"
    return {name: value for name, value in rows.items() if value is not None}


def data_notes(fitted: Fitted) -> list[str]:
    """Say what was done to the data, grouping the studies that share a reason."""
    grouped: dict[tuple[str, str], list[str]] = {}
    for note in fitted.description.notes:
        grouped.setdefault((note.action, note.reason), []).append(place(note.study, note.row))
    return [
        f"{action.capitalize()}: {reason}."
        if places == [""]
        else f"{action.capitalize()} ({reason}): {'; '.join(places[:20])}"
        + (f"; and {len(places) - 20} more in model.notes." if len(places) > 20 else ".")
        for (action, reason), places in grouped.items()
    ]


def _wald_caution(fitted: Fitted, alpha: float) -> list[str]:
    if not len(fitted.fit.estimates.theta):
        return []
    if fitted.fit.estimator == "dl" or fitted.evidence is None:
        return [
            "Plain Wald intervals treat tau2 as known, and are too narrow when studies are few."
        ]
    factor, chosen = effects.widening(fitted, alpha)
    if factor < _MATERIAL_WIDENING:
        return []
    amount = f"by up to {factor - 1:.0%}" if np.isfinite(factor) else "without limit"
    return [
        "Plain Wald intervals treat tau2 as known. The Bartlett adjustment for few studies "
        f"(method={chosen.method!r}, adjust='bartlett') would widen them {amount}."
    ]


def contents(
    fitted: Fitted, request: Request, title: str | None
) -> tuple[list[Table], list[str], pd.DataFrame]:
    """Return the tables, the notes, and the coefficients as numbers."""
    chosen, names = request.procedure, fitted.description.names
    answer = effects.coefficients(fitted, request, test=True)
    head = [
        [f"{name}:", value]
        for name, value in (facts(fitted) | {"Intervals": request.label}).items()
    ]
    plain = chosen.is_plain_wald
    columns = ["coef", "std err", "z" if plain else "chi2", "P>|z|" if plain else "p-value"]
    columns += [f"[{chosen.alpha / 2:g}", f"{1 - chosen.alpha / 2:g}]"]
    statistic = answer.estimate / answer.se if plain else answer.statistic
    values = np.column_stack([answer.estimate, answer.se, statistic, answer.pvalue, answer.limits])
    body = [
        [
            name,
            *(text.number(v, 4) for v in row[:2]),
            f"{row[2]:.3f}",
            text.p_value(row[3]),
            *(text.number(v, 4) for v in row[4:]),
        ]
        for name, row in zip(names, values, strict=True)
    ]
    notes = (
        data_notes(fitted)
        + fitted.uninformed
        + (_wald_caution(fitted, chosen.alpha) if plain else [])
    )
    if not np.isfinite(answer.limits).all():
        notes += request.warnings()
    tables = [
        Table(head, False, title or "Network Meta-Analysis Results"),
        Table([["", *columns], *body], True),
    ]
    return tables, notes, pd.DataFrame(values, names, columns)
