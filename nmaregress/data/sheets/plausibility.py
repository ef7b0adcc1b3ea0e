"""Results that were read as their headers say, but whose values look like something else."""

from collections.abc import Iterator

import numpy as np

from ...core.numerics.arrays import Array
from ...errors import listing
from ..reading.grid import Percentage
from ..reading.sheet import Sheet
from .recipe import Recipe


def oddities(recipe: Recipe, sheet: Sheet, studies: list[str], sure_of_sds: bool) -> Iterator[str]:
    if not recipe.arms:
        return
    names = np.tile(np.array(studies, dtype=object), len(recipe.arms))
    lines = np.array([str(label) for label in sheet.labels] * len(recipe.arms), dtype=object)
    mean, sd, n, lower, upper = (_values(recipe, r) for r in ("mean", "sd", "n", "lower", "upper"))
    coded = (mean == sd) & np.isin(sd, (99, 999, 9999))
    if coded.any():
        yield (
            f"rows {', '.join(lines[coded][:10])} have a mean and an SD of {sd[coded][0]:g}, which "
            "were analysed. If that means missing, empty the cells"
        )
    one_scale = recipe.function == "mean_difference"
    if one_scale and not sure_of_sds and (small := _like_errors(sd, n, names)):
        yield (
            f"the SDs of {listing(small, 10)} are as small as the other studies' standard errors. "
            "If they are standard errors, move them to a column 'SE'"
        )
    # Rounding moves the middle of a mean's limits by far less than this.
    lopsided = np.abs(lower + upper - 2 * mean) > 0.15 * (upper - lower)
    if lopsided.sum() > np.isfinite(lower + upper + mean).sum() / 2:
        yield (
            f"the limits of {listing(dict.fromkeys(names[lopsided]), 10)} are not centred on their "
            "means, but were read as confidence limits. If they are ranges or quartiles, give SDs"
        )
    yield from _unformatted(recipe, sheet)


def _values(recipe: Recipe, role: str) -> Array:
    """Return every arm's values, one arm after another."""
    rows = max(len(column.cells) for arm in recipe.arms.values() for column in arm.values())
    absent = np.full(rows, np.nan)
    return np.concatenate([a[role].numbers if role in a else absent for a in recipe.arms.values()])


def _like_errors(sd: Array, n: Array, studies: Array) -> list[str]:
    """Return the studies in whose every arm the SD is far too small, and fits as an SE."""
    rows = (sd > 0) & (n > 0)
    sd, n, studies = sd[rows], n[rows], studies[rows]
    if len(set(studies)) < 4:
        return []
    usual = np.median(sd)
    like = (sd < usual / 4) & (np.abs(np.log(sd * np.sqrt(n) / usual)) < np.log(2))
    unlike = set(studies[~like])
    return [study for study in dict.fromkeys(studies[like]) if study not in unlike]


def _unformatted(recipe: Recipe, sheet: Sheet) -> Iterator[str]:
    """Among cells that a workbook shows as 45%, a bare 0.45 is likely to be the same."""
    positions = {arm["percent"].position for arm in recipe.arms.values() if "percent" in arm}
    for column in (column for column in sheet.columns if column.position in positions):
        cells = zip(sheet.labels, column.cells, strict=True)
        bare = [label for label, cell in cells if type(cell) is float and 0 < cell < 1]
        if bare and any(isinstance(cell, Percentage) for cell in column.cells):
            yield (
                f"{column.header!r} was read as less than 1% on rows {listing(bare, 10)}. If those "
                "are proportions, format them as percentages like the other cells"
            )
