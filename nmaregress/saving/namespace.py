"""The constants, modules and functions that a formula uses."""

import importlib
import types
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ..errors import DataError
from .values import State, to_plain


def _is_plain(value: Any) -> bool:
    if type(value) in (list, tuple, set, frozenset, dict):
        return all(map(_is_plain, value.items() if isinstance(value, dict) else value))
    return value is None or type(value) in (bool, int, float, str)


def namespace_state(namespace: Mapping[str, Any]) -> State:
    """Save the formula's constants by value, and its modules and functions by name."""
    if isinstance(namespace, SavedNames):
        return namespace.entries
    entries: State = {}
    for name, value in namespace.items():
        if isinstance(value, types.ModuleType):
            entries[name] = {"module": value.__name__, "path": ""}
        elif _is_plain(to_plain(value)):
            entries[name] = {"array" if isinstance(value, np.ndarray) else "value": to_plain(value)}
        else:
            module = "numpy" if isinstance(value, np.ufunc) else getattr(value, "__module__", None)
            entries[name] = {
                "module": module,
                "path": getattr(value, "__qualname__", getattr(value, "__name__", "?")),
            }
    return entries


class SavedNames(Mapping[str, Any]):
    """Finds a saved formula's functions only when it must be evaluated again."""

    def __init__(self, entries: State) -> None:
        self.entries = entries

    def __getitem__(self, name: str) -> Any:
        entry = self.entries[name]
        if "module" not in entry:
            return np.array(entry["array"]) if "array" in entry else entry["value"]
        try:
            value = importlib.import_module(entry["module"] or "?")
            for part in filter(None, entry["path"].split(".")):
                value = getattr(value, part)
        except (ImportError, AttributeError):
            raise DataError(
                f"New covariate values need the formula's {name!r}, which could not be saved with "
                "the results. Define it at the top level of a module, or fit the model again."
            ) from None
        return value

    def __iter__(self) -> Iterator[str]:
        return iter(self.entries)

    def __len__(self) -> int:
        return len(self.entries)
