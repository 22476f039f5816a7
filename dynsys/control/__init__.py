"""From verdict to decision: sensitivities, critical values, allocation, pulses, continuation and sweeps.

Names are imported on first use.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from dynsys.control.allocation import Allocation as Allocation
    from dynsys.control.allocation import allocate as allocate
    from dynsys.control.continuation import Bifurcation as Bifurcation
    from dynsys.control.continuation import Branch as Branch
    from dynsys.control.continuation import Continuation as Continuation
    from dynsys.control.continuation import continue_equilibria as continue_equilibria
    from dynsys.control.critical import CriticalValue as CriticalValue
    from dynsys.control.critical import critical_value as critical_value
    from dynsys.control.floquet import PeriodicThreshold as PeriodicThreshold
    from dynsys.control.floquet import longest_interval as longest_interval
    from dynsys.control.floquet import periodic_threshold as periodic_threshold
    from dynsys.control.patches import PatchChoice as PatchChoice
    from dynsys.control.patches import best_patches as best_patches
    from dynsys.control.schedule import Schedule as Schedule
    from dynsys.control.schedule import simulate_schedule as simulate_schedule
    from dynsys.control.sensitivity import Sensitivities as Sensitivities
    from dynsys.control.sensitivity import sensitivities as sensitivities
    from dynsys.control.sweeping import Sweep as Sweep
    from dynsys.control.sweeping import sweep as sweep

_HOMES = {
    "Allocation": "allocation",
    "allocate": "allocation",
    "Bifurcation": "continuation",
    "Branch": "continuation",
    "Continuation": "continuation",
    "continue_equilibria": "continuation",
    "CriticalValue": "critical",
    "critical_value": "critical",
    "PeriodicThreshold": "floquet",
    "longest_interval": "floquet",
    "periodic_threshold": "floquet",
    "PatchChoice": "patches",
    "best_patches": "patches",
    "Schedule": "schedule",
    "simulate_schedule": "schedule",
    "Sensitivities": "sensitivity",
    "sensitivities": "sensitivity",
    "Sweep": "sweeping",
    "sweep": "sweeping",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'dynsys.control' has no attribute {name!r}")
    return getattr(importlib.import_module(f"dynsys.control.{_HOMES[name]}"), name)
