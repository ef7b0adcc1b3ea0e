"""A report as one HTML page that needs no network and runs no script."""

from __future__ import annotations

import base64
import re
from importlib import resources
from typing import TYPE_CHECKING

from ...errors import require
from ..plots.images import image
from ..text.escaping import printable
from .content import Document, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


_INTERVAL = re.compile(r"(\([\d.]+% CI\))")


def render(document: Document) -> bytes:
    jinja2 = require("jinja2", "A report")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals.update(
        svg=_svg,
        classes=_classes,
        heading_classes=_heading_classes,
        kind=lambda block: type(block).__name__,
    )
    environment.filters["parts"] = _INTERVAL.split
    template, style = (
        resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css")
    )
    text = environment.from_string(template).render(document=document, style=style)
    return printable(text).encode()


def _svg(figure: Figure) -> str:
    """Embed SVG with real text, so that the browser's fonts cover any script."""
    return f"data:image/svg+xml;base64,{base64.b64encode(image(figure, 'svg')).decode()}"


def _has_long_word(text: str) -> bool:
    """Only such a word may be broken: a narrow column would break ordinary ones too."""
    return any(len(word) > 22 for word in text.split())


def _heading_classes(table: Table, column: int) -> str:
    text, words = table.header[column], table.holds_words(column)
    names = ["words"] * words + ["whole"] * (not words and len(text) < 9)
    return " ".join(names + ["long"] * _has_long_word(text))


def _classes(table: Table, row: int, column: int) -> str:
    names = ["words"] * table.holds_words(column) + ["bold"] * ((row, column) in table.bold)
    names += ["long"] * _has_long_word(table.rows[row][column])
    return " ".join(filter(None, [*names, table.shades.get((row, column))]))
