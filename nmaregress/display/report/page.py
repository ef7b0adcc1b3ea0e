"""A report as one HTML page that needs no network and runs no script."""

from __future__ import annotations

import base64
from importlib import resources
from typing import TYPE_CHECKING

from ...errors import require
from ..plots.images import image
from ..text.escaping import printable
from .content import Document, Table

if TYPE_CHECKING:
    from matplotlib.figure import Figure


def render(document: Document) -> bytes:
    jinja2 = require("jinja2", "A report")
    environment = jinja2.Environment(autoescape=True, trim_blocks=True, lstrip_blocks=True)
    environment.globals.update(svg=_svg, classes=_classes, kind=lambda block: type(block).__name__)
    template, style = (
        resources.files(__package__).joinpath(name).read_text(encoding="utf-8")
        for name in ("page.html", "page.css")
    )
    text = environment.from_string(template).render(document=document, style=style)
    return printable(text).encode()


def _svg(figure: Figure) -> str:
    """Embed SVG with real text, so that the browser's fonts cover any script."""
    return f"data:image/svg+xml;base64,{base64.b64encode(image(figure, 'svg')).decode()}"


def _classes(table: Table, row: int, column: int) -> str:
    names = ["words"] * table.holds_words(column) + ["bold"] * ((row, column) in table.bold)
    return " ".join(filter(None, [*names, table.shades.get((row, column))]))
