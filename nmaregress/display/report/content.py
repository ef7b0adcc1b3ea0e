"""What a report holds, apart from how it looks. All strings are plain text."""

from __future__ import annotations

import itertools
import math
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Literal

if TYPE_CHECKING:
    import matplotlib.figure

Place = tuple[int, int]
# Columns beside the stubs that fit across a page: upright, and on its side.
_UPRIGHT, _SIDEWAYS = 7, 11


@dataclass(frozen=True)
class Paragraph:
    """``lead`` is a heading that runs into the text. An "absent" one says why a part is missing."""

    text: str
    lead: str = ""
    kind: Literal["plain", "caution", "absent"] = "plain"


@dataclass(frozen=True)
class Items:
    items: Sequence[str]
    numbered: bool = False


@dataclass(frozen=True)
class Code:
    text: str


@dataclass(frozen=True)
class Table:
    """A table of text.

    Attributes
    ----------
    stubs : int
        The leading columns that name a row.
    words : collection of int
        Other columns that hold words, and so are set left and may wrap.
    bold, shades
        By (row, column).
    grid : bool
        Whether it is a square of like cells, such as the league.
    folds : bool
        Whether a screen may hide most of a long one until asked.
    """

    title: str
    header: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = ()
    stubs: int = 1
    words: Collection[int] = ()
    bold: Collection[Place] = ()
    shades: Mapping[Place, Literal["light", "dark"]] = field(default_factory=dict)
    grid: bool = False
    folds: bool = True
    label: str = ""

    @classmethod
    def of(
        cls,
        title: str,
        columns: Mapping[str, Sequence[object]],
        notes: Sequence[str] = (),
        *,
        words: Collection[str] = (),
        folds: bool = True,
    ) -> Table:
        """Make a table from its columns, leaving out those that are blank throughout."""
        kept = {name: list(map(str, cells)) for name, cells in columns.items()}
        kept = {name: cells for name, cells in kept.items() if any(cells)}
        rows = list(zip(*kept.values(), strict=True))
        wordy = [place for place, name in enumerate(kept) if name in words]
        return cls(title, list(kept), rows, notes, words=wordy, folds=folds)

    @property
    def sideways(self) -> bool:
        return len(self.header) - self.stubs > _UPRIGHT

    def holds_words(self, column: int) -> bool:
        return column < self.stubs or column in self.words

    def panels(self) -> list[list[int]]:
        """Share the columns between as few pages as will hold them, with the stubs on each."""
        stubs, others = list(range(self.stubs)), list(range(self.stubs, len(self.header)))
        size = math.ceil(len(others) / math.ceil(len(others) / _SIDEWAYS)) if others else 1
        return [stubs + others[start : start + size] for start in range(0, len(others) or 1, size)]


@dataclass(frozen=True)
class Figure:
    """``name`` is for its file. One too tall for a page has several ``panels``."""

    name: str
    title: str
    panels: Sequence[matplotlib.figure.Figure]
    notes: Sequence[str] = ()
    label: str = ""


Block = Paragraph | Items | Code | Table | Figure


@dataclass(frozen=True)
class Section:
    heading: str
    blocks: Sequence[Block]


@dataclass(frozen=True)
class Document:
    title: str
    sections: Sequence[Section]

    @classmethod
    def numbered(cls, title: str, sections: Sequence[Section]) -> Document:
        """Label the tables and the figures in order, and leave out sections with no content."""
        counts = {Table: itertools.count(1), Figure: itertools.count(1)}

        def labelled(block: Block) -> Block:
            if not isinstance(block, Table | Figure):
                return block
            return replace(block, label=f"{type(block).__name__} {next(counts[type(block)])}")

        kept = [part for part in sections if part.blocks]
        return cls(title, [Section(s.heading, list(map(labelled, s.blocks))) for s in kept])

    def blocks(self) -> Iterator[Block]:
        return (block for section in self.sections for block in section.blocks)
