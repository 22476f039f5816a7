"""Following a flow to the equilibrium where it ends, with steps that grow without bound.

Linearly implicit Euler steps keep linear totals and invariant faces, and turn into Newton's method.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from dynsys.dynamics.field import NumericField
from dynsys.dynamics.totals import share_out
from dynsys.expressions.arrays import Floats, Indices
from dynsys.matrices.linear import (
    DENSE_ORDER,
    IterativeSolve,
    Solve,
    diagonal_like,
    entries_of,
    solver,
    submatrix,
)

_AT_REST = 1e-14
#: A longer step, in units of the fastest time scale, would make a system with totals numerically singular.
LONGEST_STEP = 1e12


class Subsystem:
    """Some states of a field, with the others held where they are."""

    def __init__(self, field: NumericField, base: Floats, free: Indices, totals: Any = None) -> None:
        self.field, self.base, self.free = field, base, free
        self._totals = np.zeros((0, len(free))) if totals is None else totals[:, free]
        self._fills_in = False

    def implicit_step(self, u: Floats, jacobian: Any, duration: float, tolerance: float = 1e-13) -> Solve:
        """Takes the rates at u to the change over the duration."""
        totals = self._totals
        duration = min(duration, LONGEST_STEP / fastest_rate(jacobian)) if totals.shape[0] else duration
        pace = 1 / duration if duration else np.inf  # a step that has underflowed fails like a singular one
        matrix = diagonal_like(jacobian, pace) - jacobian
        solve = IterativeSolve(matrix, tolerance) if self._fills_in else solver(matrix, tolerance=tolerance)
        self._fills_in = isinstance(solve, IterativeSolve)
        if not totals.shape[0]:
            return solve
        noise = max(tolerance * self._fills_in, 1e-15) * (abs(totals) @ np.abs(u))

        def step(rates: Floats) -> Floats:
            change = solve(rates)
            # In a long step, rounding drifts along the family of equilibria. Further solves lead back.
            for _ in range(3):
                if not (np.isfinite(change).all() and np.any(np.abs(drift := totals @ change) > noise)):
                    break
                change = change - solve(share_out(drift, totals, u + change) / duration)
            return change

        return step

    def whole(self, u: Floats) -> Floats:
        x = self.base.copy()
        x[self.free] = u
        return x

    def rhs(self, u: Floats) -> Floats:
        return self.field.rhs(self.whole(u))[self.free]

    def jacobian(self, u: Floats) -> Any:
        return submatrix(self.field.jacobian(self.whole(u), dense=self.field.size <= DENSE_ORDER), self.free)

    def saturated(self, u: Floats) -> Floats:
        """A state that is large enough, if doubling gets there, for nothing to grow."""
        larger = u.copy()
        for _ in range(50):
            if not (growing := self.rhs(larger) > 0).any():
                return larger
            larger[growing] *= 2
        return np.where(larger > 1e13 * u, u, larger)


def fastest_rate(jacobian: Any) -> float:
    return float(np.abs(jacobian.diagonal()).max() or np.abs(entries_of(jacobian)).max(initial=0) or 1.0)


@np.errstate(all="ignore")
def settle(
    system: Subsystem,
    u: Floats,
    tolerance: float,
    *,
    jacobian: Any = None,
    stop: Callable[[], bool] = lambda: False,
) -> Floats | None:
    """Where the orbit of u ends, or None if it does not come to rest.

    ``tolerance`` bounds each step's relative error. A constant ``jacobian`` needs no small steps at all.
    """
    is_affine, rates, peak = jacobian is not None, system.rhs(u), np.abs(u)
    floor = np.where(u == 0, 1e-6 * (peak.max() or 1.0), 0.0)
    if not rates.any():
        return u
    slopes = jacobian if is_affine else system.jacobian(u)
    duration = (100 if is_affine else tolerance**0.5) / fastest_rate(slopes)
    for _ in range(20 if is_affine else int(60 / tolerance**0.5)):
        if stop() or not np.isfinite(rates).all() or peak.max() > 1e100:
            return None
        step = system.implicit_step(u, slopes, duration)
        if np.all(np.abs(rates) <= _AT_REST * (abs(slopes) @ (np.abs(u) + 1e-3 * peak))):
            u = u + np.nan_to_num(step(rates))
            return np.where((-1e-14 * peak.max() <= u) & (u <= 1e-13 * peak), 0.0, u)
        new = u + step(rates)
        new_rates, error = system.rhs(new), 0.0
        if not is_affine:
            sizes = np.maximum(np.abs(u), np.abs(new)) + 1e-3 * peak + floor
            error = float(np.max(np.abs(step(new_rates - rates)) / sizes)) / (2 * tolerance)
        if error <= 1:
            u, rates, peak = new, new_rates, np.maximum(peak, np.abs(new))
            slopes = slopes if is_affine else system.jacobian(u)
        duration *= 100 if is_affine else np.clip(0.85 / np.sqrt(error), 0.2, 10) if error >= 0 else 0.2
    return None
