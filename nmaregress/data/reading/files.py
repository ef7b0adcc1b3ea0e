"""From bytes to grids of cells: encodings, delimiters and workbooks."""

import codecs
import csv
import io
import os
import re
import warnings
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any

import pandas as pd

from ... import limits
from ...errors import DataError, listing, require, suggestion, warn
from ..columns import as_pandas

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
_BUGS_COLUMN = re.compile(r"\[\s*,\s*(\d+)\s*\]")


@dataclass(frozen=True)
class Grid:
    """One way to read a source: a sheet, or text split at one delimiter.

    Attributes
    ----------
    rows : iterator
        Each row's label, its cells (trimmed text, a value, or "" if empty), and any # comment.
    """

    rows: Iterator[tuple[Any, list[Any], str]] = field(repr=False)
    delimiter: str | None = None
    sheet: str | None = None


def grids(source: Any, sheet: Any, encoding: str | None) -> list[Grid]:
    """Return the readings to try, the likeliest first."""
    source = as_pandas(source)
    if isinstance(source, pd.DataFrame):
        return [Grid(_frame_rows(source))]
    content = _content(source)
    if isinstance(content, bytes) and content.startswith(b"PK\x03\x04"):
        return _sheets(content, sheet)
    if sheet is not None:
        raise DataError("sheet is for .xlsx workbooks, and this file is not one.")
    text = content if isinstance(content, str) else _decode(content, encoding)
    text = re.sub(r"\r+\n?", "\n", text).lstrip("\ufeff").rstrip("\x1a")
    if not text.strip():
        raise DataError("The file is empty.")
    delimited = [Grid(_delimited(text, mark), mark) for mark in ",;\t|" if mark in text]
    spaced = [Grid(_spaced(text), " ")]
    return spaced + delimited if _BUGS_COLUMN.search(text) else delimited + spaced


def _content(source: Any) -> bytes | str:
    if hasattr(source, "read"):
        content = source.read(limits.FILE_BYTES + 1)
    elif not isinstance(source, str | bytes | os.PathLike):
        kind = f"{type(source).__module__}.{type(source).__name__}"
        raise TypeError(f"Give a path, an open file, or a pandas or polars DataFrame, not {kind}.")
    else:
        with open(os.path.expanduser(source), "rb") as file:
            content = file.read(limits.FILE_BYTES + 1)
    if len(content) > limits.FILE_BYTES:
        raise DataError(
            f"The file is larger than the limit of {limits.FILE_BYTES // 10**6} MB. Save only the "
            "table of trials, with a row for each arm or study."
        )
    return content


def _decode(content: bytes, encoding: str | None) -> str:
    if content.startswith(b"\xd0\xcf\x11\xe0"):
        raise DataError("This is an old .xls file, or has a password. Save it as .xlsx or CSV.")
    encoding = next((name for mark, name in _MARKS.items() if content.startswith(mark)), encoding)
    if encoding is None and content[:400].count(0) > len(content[:400]) / 4:
        encoding = (
            "utf-16-le" if content[1:400:2].count(0) > content[:400:2].count(0) else "utf-16-be"
        )
    try:
        text = content.decode(encoding or "utf-8")
    except (UnicodeError, LookupError) as error:
        if encoding is not None:
            raise DataError(
                f"The file cannot be read as {encoding}: {error}. Check encoding=."
            ) from None
        text = None
    # The five bytes that Windows-1252 leaves undefined must stay distinct, or labels would merge.
    decoded = content.decode("cp1252", "backslashreplace") if text is None else text
    if "\x00" in decoded:
        raise DataError("The file is not text or an .xlsx workbook. Save it as CSV or .xlsx.")
    if text is None:
        words = dict.fromkeys(
            word for word in re.split(r"[\t\r\n,;\"]", decoded) if not word.isascii()
        )
        warn(
            f"The file is not UTF-8, so it was read as Windows-1252, giving {listing(words, 3)}. "
            "If that looks wrong, name its code page with encoding=."
        )
    return decoded


def _trimmed(cell: Any) -> Any:
    if isinstance(cell, str):
        return re.sub(r"^[\s\u200b\ufeff]+|(?<![\s\u200b\ufeff])[\s\u200b\ufeff]+$", "", cell)
    return "" if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)) else cell


def _delimited(text: str, delimiter: str) -> Iterator[tuple[int, list[Any], str]]:
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for cells in reader:
            if (
                any(cell.count(delimiter) > 2 and "\n" in cell for cell in cells)
                and text.count('"') % 2
            ):
                raise csv.Error("a quotation mark is never closed")
            yield line, [_trimmed(cell) for cell in cells], ""
            line = reader.line_num + 1
    except csv.Error as error:
        raise DataError(f"Row {line} cannot be read: {error}. Check its quotation marks.") from None


def _spaced(text: str) -> Iterator[tuple[int, list[Any], str]]:
    """Split at white space, as BUGS does, keeping what follows # apart."""
    for line, content in enumerate(_BUGS_COLUMN.sub(r"[,\1]", text).split("\n"), 1):
        cells, comment = [], ""
        for token in re.findall(r'"[^"]*"|#.*|[^\s#]+', content):
            if token.startswith("#"):
                comment = " ".join(token.lstrip("#").split())
            else:
                cells.append(token.strip('"').strip())
        yield line, cells, comment


def _frame_rows(frame: pd.DataFrame) -> Iterator[tuple[Any, list[Any], str]]:
    labels = frame.index.tolist()
    if any(name is not None and name not in frame.columns for name in frame.index.names):
        frame, labels = frame.reset_index(), list(range(len(frame)))
    yield "header", [_trimmed(str(name)) for name in frame.columns], ""
    for label, cells in zip(labels, frame.itertuples(index=False, name=None), strict=True):
        yield label, [_trimmed(cell) for cell in cells], ""


def _sheets(content: bytes, wanted: Any) -> list[Grid]:
    openpyxl = require("openpyxl", "Reading a workbook")
    try:
        unpacked = sum(part.file_size for part in zipfile.ZipFile(io.BytesIO(content)).infolist())
        book = None
        if unpacked <= limits.UNPACKED_WORKBOOK_BYTES:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, never values
                book = openpyxl.load_workbook(io.BytesIO(content), read_only=True, data_only=True)
    except Exception as error:
        raise DataError(
            f"The file is not a readable .xlsx workbook ({error}). Save it again as .xlsx or CSV."
        ) from None
    if book is None:
        raise DataError(
            "The workbook unpacks to more than the limit of "
            f"{limits.UNPACKED_WORKBOOK_BYTES // 10**6} MB."
        )
    names = [sheet.title for sheet in book.worksheets]
    if wanted is None:
        chosen = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"]
    elif str(wanted) in names:
        chosen = [book[str(wanted)]]
    elif isinstance(wanted, int) and 0 <= wanted < len(names):
        chosen = [book.worksheets[wanted]]
    else:
        raise DataError(f"There is no sheet {wanted!r}. {suggestion(wanted, names, 'sheets')}")
    return [Grid(_sheet_rows(sheet), sheet=sheet.title) for sheet in chosen]


def _sheet_rows(sheet: Any) -> Iterator[tuple[int, list[Any], str]]:
    sheet.reset_dimensions()  # some programs record too small a range, which would lose rows
    try:
        for line, cells in enumerate(sheet.iter_rows(values_only=True), 1):
            yield line, [_trimmed(cell) for cell in cells], ""
    except Exception as error:
        raise DataError(f"Sheet {sheet.title!r} is damaged ({error}). Save it again.") from None
