"""One endemic equilibrium of a system of any size, at a cost near linear in a network's edges."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from dynsys.dynamics.field import NumericField
from dynsys.dynamics.steady.settling import LONGEST_STEP, Subsystem, fastest_rate, settle
from dynsys.dynamics.totals import restore_totals, share_out
from dynsys.expressions.arrays import Floats
from dynsys.matrices.linear import diagonal_like, is_metzler

_MOST_STEPS = 120
_MOST_SWEEPS = 150
#: Infection that has fallen by this factor is taken to die out.
_EXTINCT = 1e-13
_FOLLOWED_STATES = 2000


@np.errstate(all="ignore")
def endemic_state(
    field: NumericField, base: Floats | None, totals: Any, targets: Floats, stop: Callable[[], bool]
) -> Floats | None:
    """An equilibrium found by adding much infection to ``base``: most often the stable one."""
    whole = Subsystem(field, np.zeros(field.size), np.arange(field.size), totals)
    start = _infected_start(field, base, totals, targets)
    watched = field.infected if len(field.infected) else whole.free
    floor = _EXTINCT * start[watched].max()

    def abandon(x: Floats) -> bool:
        return stop() or bool(x[watched].max() < floor)

    if not totals.shape[0] and field.size > _FOLLOWED_STATES:
        start = _relaxed(whole, start, abandon)
    x = _continued(whole, start, totals, targets, abandon)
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


def _relaxed(whole: Subsystem, x: Floats, abandon: Callable[[Floats], bool]) -> Floats:
    """Sweeps in which each state steps to its own balance. For a cooperative system they need no solves."""
    start = x
    for sweeps in (3, 12, _MOST_SWEEPS):
        slopes = whole.jacobian(x)
        speeds = -slopes.diagonal()
        # The start may lie outside the box in which the system is cooperative.
        if not (speeds.min() > 0 and (x is start or is_metzler(slopes))):
            return start
        last = np.inf
        for _ in range(sweeps):
            step = whole.rhs(x) / speeds
            change = float(np.abs(step).max() / x.max())
            if abandon(x) or not 2e-16 < change < 10 * last:
                break
            x, last = np.maximum(x + step, x / 10), min(last, change)
    # Parts of the network that cannot sustain infection are on their way to zero.
    return np.where((x < 1e-9 * start) & (whole.rhs(x) < -1e-3 * speeds * x), 0.0, x)


def _continued(
    whole: Subsystem, x: Floats, totals: Any, targets: Floats, abandon: Callable[[Floats], bool]
) -> Floats | None:
    """Implicit steps that lengthen until they are Newton's, unless a state would change too much."""
    if abandon(x):
        return None
    rates, slopes, peak = whole.rhs(x), whole.jacobian(x), x
    duration, last = 1 / fastest_rate(slopes), np.inf
    for _ in range(_MOST_STEPS):
        if abandon(x) or not np.isfinite(rates).all():
            return None
        is_dying = (x < 1e-9 * peak) & (rates < 0)
        sizes = abs(slopes) @ (x + 1e-3 * peak * is_dying)
        misfit = float(np.max(np.abs(rates) / sizes, where=rates != 0, initial=0))
        if misfit <= 1e-13 or (misfit < 1e-11 and misfit > last / 2):  # or rounding allows no more
            return np.where(is_dying & (x < 1e-15 * peak), 0.0, x)
        duration, last = duration / min(10 * misfit, 1) if last == np.inf else duration, misfit
        # A long implicit step would turn growth into decay, so a state that grows takes a shorter one.
        growth = np.where((rates > 1e-3 * sizes) & (x > 0), rates / x, 0.0)
        step = whole.implicit_step(x, slopes - diagonal_like(slopes, growth), duration, 1e-8)(rates)
        relative = np.where(x > 0, step / x, 0.0)
        stride = float(
            np.max(np.abs(step) / (x + np.where(step > 0, 0.1, 1e-3) * peak), where=x > 0, initial=0)
        )
        if not stride < 4:
            duration /= 4
            continue
        # A state that landed on zero could never leave an invariant face again.
        x = np.where(relative < -0.5, x * np.exp(np.maximum(relative, -5) - 0.2), np.maximum(x + step, 0))
        x = np.abs(x + share_out(targets - totals @ x, totals, x)) if totals.shape[0] else x
        rates, slopes, peak = whole.rhs(x), whole.jacobian(x), np.maximum(peak, x)
        duration = min(
            duration * (100 if stride < 0.03 else 10 if stride < 0.3 else 2),
            LONGEST_STEP / fastest_rate(slopes),
        )
    return None
