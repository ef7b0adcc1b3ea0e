"""Network meta-analysis, with intervals that hold when studies are few."""

__version__ = "0.1.0"

from . import datasets, simulation
from .core.fit import ConvergenceError
from .data.reading.reader import read_studies
from .errors import DataError, NMAWarning
from .model import NMAModel
from .results import NMAResults

__all__ = [
    "ConvergenceError",
    "DataError",
    "NMAModel",
    "NMAResults",
    "NMAWarning",
    "datasets",
    "read_studies",
    "simulation",
]
