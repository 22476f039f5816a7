"""One endemic equilibrium of a system of any size, at a cost near linear in a network's edges."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from dynsys.dynamics.field import NumericField
from dynsys.dynamics.settling import LONGEST_STEP, Subsystem, fastest_rate, implicit_step, settle
from dynsys.dynamics.totals import restore_totals
from dynsys.expressions.arrays import Floats
from dynsys.matrices.linear import is_metzler

_MOST_STEPS = 80
_MOST_SWEEPS = 150
#: Infection that has fallen by this factor is taken to die out.
_EXTINCT = 1e-13
_FOLLOWED_STATES = 2000


@np.errstate(all="ignore")
def endemic_state(
    field: NumericField, base: Floats | None, totals: Any, targets: Floats, stop: Callable[[], bool]
) -> Floats | None:
    """Where the flow ends after much infection is added to ``base``; None if it dies out or does not settle."""
    whole = Subsystem(field, np.zeros(field.size), np.arange(field.size), totals)
    start = _infected_start(field, base, totals, targets)
    watched = field.infected if len(field.infected) else whole.free
    floor = _EXTINCT * start[watched].max()
    x: Floats | None = start
    if not totals.shape[0] and field.size > _FOLLOWED_STATES:
        x = _relaxed(whole, start, stop)
    x = _continued(whole, x if x is not None else start, lambda y: stop() or y[watched].max() < floor)
    if x is None and field.size <= _FOLLOWED_STATES and not stop():
        x = settle(whole, start, 0.1, stop=stop)
    return x if x is not None and x.min() >= 0 and x[watched].max() > 1e3 * floor else None


def _infected_start(field: NumericField, base: Floats | None, totals: Any, targets: Floats) -> Floats:
    """Half of what is there becomes infected, or where nothing is, as much as stops growing."""
    x = np.zeros(field.size) if base is None else base.copy()
    if not x.any():
        whole = Subsystem(field, x, np.arange(field.size))
        return whole.saturated(np.full(field.size, 1e-3))
    empty = np.flatnonzero(x == 0)
    seeded = x.copy()
    seeded[empty] = x[x > 0].mean()
    for _ in range(30):
        trial = restore_totals(seeded, totals, targets, np.flatnonzero(x))
        if np.all(trial >= x / 2):
            return trial
        seeded[empty] /= 4
    return x


def _relaxed(whole: Subsystem, x: Floats, stop: Callable[[], bool]) -> Floats:
    """Sweeps in which each state steps to its own balance. For a cooperative system they need no solves."""
    for sweeps in (3, 12, _MOST_SWEEPS):
        slopes = whole.jacobian(x)
        speeds = -slopes.diagonal()
        if not (speeds.min() > 0 and is_metzler(slopes)):
            break
        last = np.inf
        for _ in range(sweeps):
            step = whole.rhs(x) / speeds
            change = float(np.abs(step).max() / x.max())
            if stop() or not 1e-16 < change < 10 * last:
                break
            x, last = np.maximum(x + step, x / 10), min(last, change)
    return x


def _continued(whole: Subsystem, x: Floats, abandon: Callable[[Floats], bool]) -> Floats | None:
    """Implicit steps that lengthen until they are Newton's, unless they send states far below zero."""
    rates, slopes, peak = whole.rhs(x), whole.jacobian(x), x
    duration = 1 / fastest_rate(slopes)
    for _ in range(_MOST_STEPS):
        if abandon(x) or not np.isfinite(rates).all():
            return None
        sizes = abs(slopes) @ (x + 1e-3 * peak * (x < 1e-9 * peak))
        misfit = float(np.max(np.abs(rates) / sizes, where=rates != 0, initial=0))
        if misfit <= 1e-13:
            return np.where((x < 1e-15 * peak) & (rates < 0), 0.0, x)
        if misfit < 1e-6:
            duration = LONGEST_STEP / fastest_rate(slopes)
        step = implicit_step(slopes, duration, 1e-8)(rates)
        if not np.all(x + step >= -0.01 * peak):
            duration /= 5
            continue
        # A state that landed on zero could never leave an invariant face again.
        new = np.maximum(x + step, x / 100)
        x = np.abs(x + whole.conserving(new - x, new))
        rates, slopes, peak = whole.rhs(x), whole.jacobian(x), np.maximum(peak, x)
        duration = min(duration * (30 if misfit < 1e-2 else 3), LONGEST_STEP / fastest_rate(slopes))
    return None
