"""Proves or refutes the threshold theorems of epidemic models.

Names are imported on first use, so that ``import dynsys`` costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dynsys.errors import InputError as InputError

_HOMES = {
    "InputError": "errors",
    "Model": "model.model",
    "load": "model.loading",
    "Status": "kernel.verdict",
    "Verdict": "kernel.verdict",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dynsys' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dynsys.{_HOMES[name]}"), name)
