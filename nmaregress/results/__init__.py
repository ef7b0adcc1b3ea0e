"""The results, as statsmodels expects them: docstrings and short delegations, by topic."""

from .results import NMAResults, NMAResultsWrapper

__all__ = ["NMAResults", "NMAResultsWrapper"]
