"""Results as data that JSON can hold."""

import math
from collections.abc import Mapping
from typing import Any

import numpy as np


def plain(value: Any) -> Any:
    """Lists for arrays, None for what is not finite, and rows, columns and values for a sparse matrix."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if hasattr(value, "tocoo"):
        cells = value.tocoo()
        return plain({"shape": cells.shape, "rows": cells.row, "columns": cells.col, "values": cells.data})
    if isinstance(value, np.ndarray | np.generic):
        return plain(value.tolist())
    if isinstance(value, list | tuple):
        return [plain(item) for item in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value
