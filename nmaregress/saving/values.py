"""Arrays to built-in values and back."""

from typing import Any

import numpy as np

State = dict[str, Any]


def to_plain(value: Any) -> Any:
    if isinstance(value, np.ndarray | np.generic):
        return value.tolist()
    if isinstance(value, dict):
        return {to_plain(key): to_plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return (list if isinstance(value, list) else tuple)(map(to_plain, value))
    return value


def to_array(value: Any) -> Any:
    return None if value is None else np.array(value)
