"""A table in the middle of being checked and cleaned."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ...arguments import Label
from ...core.numerics.arrays import Array
from ...core.numerics.blocks import rows_by_group
from .audit import Audit


@dataclass(frozen=True)
class Observations:
    """n rows, each an arm or a pair of arms.

    Attributes
    ----------
    label : (n,) array
        What messages call each row.
    study, treatment : (n,) arrays
        Positions in ``studies`` and ``treatments``; -1 if missing. Pairs have (n, 2) treatments.
    values : dict of arrays
        The outcome's columns under their standard names.
    covariates : dict of float arrays or Categoricals
    audit : Audit
        The faults and notes so far, which every later stage adds to.
    reference : int
        Its position in ``treatments``, once it is chosen.
    """

    label: Array
    study: Array
    treatment: Array
    values: dict[str, Array]
    covariates: dict[str, Any]
    studies: list[Label]
    treatments: list[Label]
    audit: Audit
    reference: int = 0

    def __len__(self) -> int:
        return len(self.study)

    @property
    def sizes(self) -> dict[str, Array]:
        """The arms' sizes, if they were given: they go along with published effects."""
        return {"n": self.values["n"]} if "n" in self.values else {}

    def take(self, chosen: Array) -> "Observations":
        """Select rows by a mask or by position."""
        if chosen.dtype == bool and chosen.all():
            return self
        return replace(
            self,
            label=self.label[chosen],
            study=self.study[chosen],
            treatment=self.treatment[chosen],
            values={name: column[chosen] for name, column in self.values.items()},
            covariates={name: column[chosen] for name, column in self.covariates.items()},
        )

    def where(self, row: int | np.integer) -> tuple[Label | None, Any]:
        """Return a row's study and label."""
        return (self.studies[self.study[row]] if self.study[row] >= 0 else None), self.label[row]

    def study_total(self, values: Array) -> Array:
        """Return, on each row, the sum over its study."""
        return np.bincount(self.study, values, len(self.studies))[self.study]

    def by_study(self) -> list[Array]:
        """Return the positions of each study's rows."""
        return rows_by_group(self.study)


def comparable(column: Any) -> Array:
    """Return a covariate as numbers that are equal where it is."""
    return np.asarray(getattr(column, "codes", column))


def constant_within(values: Array, groups: Array) -> Array:
    """Mark the rows whose group has a single value."""
    size = groups.max(initial=0) + 1
    example = np.empty(size, dtype=values.dtype)
    example[groups] = values
    return np.bincount(groups, values != example[groups], size)[groups] == 0
