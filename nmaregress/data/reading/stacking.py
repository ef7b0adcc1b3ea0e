"""From the rows below a header to one row for each arm, or each pair."""

import math
import re
import unicodedata
from collections import Counter, defaultdict
from dataclasses import dataclass
from typing import Any

from ...errors import DataError, listing, warn
from ..columns import plain_label
from .headers import Layout
from .numerals import is_missing


@dataclass
class Line:
    label: Any
    cells: list[Any]
    comment: str


Record = tuple[Any, dict[str, Any]]  # a row's label, and its cells by name


def records(lines: list[Line], layout: Layout, headers: list[str]) -> list[Record]:
    if layout.study is None:
        studies = _names_from_comments(lines)
    else:
        _fill_down(lines, layout, layout.study)
        studies = [line.cells[layout.study] for line in lines]
        _check_other_id(lines, studies, layout, headers)
    by_line = []
    for line, study in zip(lines, studies, strict=True):
        shared = {name: line.cells[position] for name, position in layout.shared.items()}
        by_line.append(
            [(line.label, {"study": study, **arm, **shared}) for arm in _arms(line, layout)]
        )
    if layout.wide:
        return _merge_lines(by_line, pairs=len(layout.arms) == 2)
    if str(by_line[-1][0][1].get("treatment")).casefold() in ("total", "totals", "sum"):
        raise DataError(f"Row {lines[-1].label} looks like a total, not an arm. Remove it.")
    return [record for line in by_line for record in line]


def _names_from_comments(lines: list[Line]) -> list[Any]:
    """Every line of a BUGS table is a study, whatever it is called."""
    names = [line.comment or str(number) for number, line in enumerate(lines, 1)]
    repeated = [name for name, count in Counter(names).items() if count > 1]
    if repeated:
        warn(
            f"Several studies are called {listing(repeated)}. Their rows were added to their names."
        )
    return [
        f"{name} (row {line.label})" if name in repeated else name
        for name, line in zip(names, lines, strict=True)
    ]


def _fill_down(lines: list[Line], layout: Layout, study: int) -> None:
    """Copy a name written only on a study's first row, and columns written the same way.

    Where a name is repeated on its rows, a blank after it is not a ditto and stays missing.
    """
    source: Line | None = None
    continued = []
    for previous, line in zip([None, *lines], lines, strict=False):
        if line.cells[study] != "":
            source = None if previous and previous.cells[study] == line.cells[study] else line
        elif source is not None:
            continued.append((source, line))
    dittoed = [
        p for p in layout.shared.values() if all(line.cells[p] == "" for _, line in continued)
    ]
    for first, line in continued:
        for position in (study, *dittoed):
            line.cells[position] = first.cells[position]


def _check_other_id(
    lines: list[Line], studies: list[Any], layout: Layout, headers: list[str]
) -> None:
    if layout.other_id is None or layout.study is None:
        return
    ids = [line.cells[layout.other_id] for line in lines]
    if len(set(ids)) == len(ids):  # it numbers rows, not studies
        return
    seen: dict[Any, Any] = {}
    for study, number in zip(studies, ids, strict=True):
        if number != "" and seen.setdefault(study, number) != number:
            raise DataError(
                f"Study {study!r} has more than one {headers[layout.other_id]!r}. Say which "
                "column identifies a trial, with columns={'study': ...}."
            )


def _arms(line: Line, layout: Layout) -> list[dict[str, Any]]:
    arms = [
        {name: line.cells[position] for name, position in arm.items()}
        for arm in layout.arms.values()
    ]
    if not layout.wide:
        return arms
    stated = None if layout.arm_count is None else line.cells[layout.arm_count]
    present = []
    for suffix, arm in zip(layout.arms, arms, strict=True):
        results = [name for name in arm if name != "treatment" and not is_missing(arm[name])]
        # NA pads an absent arm, and BUGS files often pad its n with 1. With results, it is a name.
        padding = not results or (stated is not None and results == ["n"])
        if not (is_missing(arm.get("treatment", "")) and padding):
            present.append({"treatment": suffix} | arm)
    if (
        stated is not None
        and not is_missing(stated)
        and str(plain_label(stated)) != str(len(present))
    ):
        raise DataError(
            f"Row {line.label}: na is {stated}, but the row has {len(present)} arms. Correct one "
            "or the other."
        )
    if present and "diff" in arms[-1] and "diff" not in present[0]:
        variance = "" if layout.baseline_variance is None else line.cells[layout.baseline_variance]
        present[0] |= {"diff": "", "se": "", BASELINE_VARIANCE: variance}
    return present or [{"treatment": ""}]


BASELINE_VARIANCE = "V[]"


def baseline_errors(se: list[Any], variances: list[Any]) -> list[Any]:
    """Put the root of BUGS's V in place; an impossible value is passed on for the checks."""
    roots = [
        math.copysign(math.sqrt(abs(v)), v) if isinstance(v, int | float) else v for v in variances
    ]
    return [own if root != root else root for own, root in zip(se, roots, strict=True)]


def _merge_lines(by_line: list[list[Record]], pairs: bool) -> list[Record]:
    """Join a study's lines. With two arms a line, a multi-arm study repeats its arms."""
    studies = defaultdict(list)
    for line in by_line:
        studies[line[0][1]["study"]].append(line)
    merged = []
    for study, lines in studies.items():
        designs = [frozenset(arm["treatment"] for _, arm in line) for line in lines]
        joined = set(designs[0])
        for _ in designs:
            joined = joined.union(*(design for design in designs if design & joined))
        apart = len(set(designs)) < len(designs) or not joined >= set().union(*designs)
        relative = "diff" in lines[0][0][1]
        if len(lines) > 1 and study != "" and (apart or relative or not pairs):
            raise DataError(
                f"Study {study!r} is on rows {', '.join(str(line[0][0]) for line in lines)}, which "
                "look like two trials under one name. Give them separate names, or remove the copy."
            )
        seen: set[Any] = set()
        for line in lines:
            marks = [
                tuple(item for item in arm.items() if item[0] in _ARM_RESULTS) for _, arm in line
            ]
            merged += [record for record, mark in zip(line, marks, strict=True) if mark not in seen]
            seen.update(marks)
    return merged


_ARM_RESULTS = {"treatment", "events", "n", "time", "mean", "sd", "y", "se"}


def _tidy(cell: Any) -> str:
    """Remove the differences that nobody can see: kinds of space, and how accents are stored."""
    return " ".join(unicodedata.normalize("NFC", str(plain_label(cell))).split())


def as_labels(columns: list[list[Any]]) -> list[list[Any]]:
    """Make labels integers if all are, and otherwise text. NA is a name, except among codes."""
    texts = [[None if cell in ("", ".") else _tidy(cell) for cell in cells] for cells in columns]
    distinct = {text for cells in texts for text in cells if text is not None and text != "NA"}
    if distinct and all(
        re.fullmatch(r"(0|-?[1-9]\d{0,14})(\.0)?", text, re.ASCII) for text in distinct
    ):
        return [
            [int(float(text)) if text in distinct else None for text in cells] for cells in texts
        ]
    return texts
