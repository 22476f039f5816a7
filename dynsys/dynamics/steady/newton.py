"""Newton's method for the equilibria of a small system, on a face and within a conserved class."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from dynsys.dynamics.field import NumericField
from dynsys.expressions.arrays import Floats, Indices

_MOST_STEPS = 70


class Root(NamedTuple):
    state: Floats
    #: Whether the equations fail to pin it down among the states with the same zeros.
    is_degenerate: bool
    #: The direction in which they pin it down least, as relative changes.
    soft_direction: Floats

    def is_near(self, x: Floats) -> bool:
        tolerance = 1e-5 if self.is_degenerate else 1e-8
        return bool(np.all(np.abs(self.state - x) <= tolerance * np.maximum(self.state, x)))


@dataclass(frozen=True, eq=False)
class Balance:
    """The equations f(x) = 0 in some rows, and ``totals @ x = targets``."""

    field: NumericField
    rows: Indices
    totals: Floats
    targets: Floats
    #: A typical size of the larger states.
    unit: float

    @np.errstate(all="ignore")
    def solve(self, start: Floats, free: Indices, *, per_capita: Indices | None = None) -> Root | None:
        """A non-negative root that differs from the start only at ``free``.

        The equations at ``per_capita`` are divided by their states, which hides the roots where those vanish.
        """
        root = self.iterate(start, free, per_capita)
        if root is None:
            return None
        # A multiple root on the boundary is approached only to within rounding, and from inside.
        x = root.state
        dust = np.zeros(len(x), dtype=bool)
        dust[free] = x[free] < (1e-6 if root.is_degenerate else 1e-13) * max(x.max(), self.unit)
        if np.any(x[dust] > 0):
            return self.iterate(np.where(dust, 0.0, x), free[~dust[free]]) or root
        return root

    def iterate(self, start: Floats, free: Indices, per_capita: Indices | None = None) -> Root | None:
        """As :meth:`solve`, but tiny entries are left as they are."""
        x = start.copy()
        sizes = np.where(x > 0, x, 1e-3 * (x.max() or self.unit))
        for _ in range(_MOST_STEPS):
            if (linear := self._linearise(x, sizes, free, per_capita)) is None:
                return None
            matrix, residual = linear
            step = np.linalg.lstsq(matrix, -residual, rcond=1e-14)[0]
            old, new = x[free], x[free] + step * sizes[free]
            vanishes = (np.abs(new) < 1e-11 * sizes[free]) | (np.maximum(new, old) < 1e-11 * start[free])
            x[free] = np.where(vanishes, 0.0, np.clip(new, old / 10, 1e3 * sizes[free] + self.unit))
            change = np.max(np.abs(x[free] - old) / sizes[free], initial=0)
            sizes = np.where(x > 0, x, sizes)
            if change < 1e-12 or (change < 1e-5 and np.abs(residual).max(initial=0) < 1e-15):
                break
            if x.max() > 1e30 * self.unit or (per_capita is not None and not x[per_capita].all()):
                return None
        return self._examine(x, free)

    def _linearise(
        self, x: Floats, sizes: Floats, free: Indices, per_capita: Indices | None
    ) -> tuple[Floats, Floats] | None:
        """The Jacobian and the residual, in units of the states and of each equation's terms."""
        rates, slopes = self.field.rhs(x), self.field.jacobian(x, dense=True)
        if per_capita is not None:
            slopes[per_capita, per_capita] -= np.where(x > 0, rates / x, 0.0)[per_capita]
        matrix = np.vstack([slopes[self.rows], self.totals])
        residual = np.concatenate([rates[self.rows], self.totals @ x - self.targets])
        if not np.isfinite(residual).all():
            return None
        matrix = np.where(np.isfinite(matrix), matrix, 0.0)  # sqrt(x) at 0, say
        columns = matrix[:, free] * sizes[free]
        units = np.abs(matrix) @ x + np.abs(columns).sum(axis=1) + np.abs(residual)
        units[units == 0] = 1.0
        return (columns / units[:, None], residual / units) if np.isfinite(units).all() else None

    def _examine(self, x: Floats, free: Indices) -> Root | None:
        support = free[x[free] > 0]
        linear = self._linearise(x, x, support, None)
        if linear is None or np.any(np.abs(linear[1]) > 1e-9):
            return None
        direction = np.zeros(len(x))
        if not len(support):
            return Root(x, False, direction)
        _, values, vectors = np.linalg.svd(linear[0])
        direction[support] = vectors[-1]
        return Root(x, len(values) < len(support) or bool(values[-1] < 1e-12), direction)

    def faces(self, base: Floats, free: Indices, most: int) -> list[Indices]:
        """The states that are positive on each invariant face, the whole first and then the smallest."""
        generic = base.copy()
        generic[free] = self.unit * np.random.default_rng(0).uniform(0.1, 1, len(free)) / max(len(free), 1)

        def closure(positive: frozenset[int]) -> frozenset[int]:
            while absent := [k for k in free.tolist() if k not in positive]:
                x = generic.copy()
                x[absent] = 0
                rates = self.field.rhs(x)
                if not (fed := {k for k in absent if abs(rates[k]) > 0}):
                    break
                positive |= fed
            return positive

        found = [closure(frozenset())]
        for face in found:
            for k in free.tolist():
                if k not in face and len(found) < most and (larger := closure(face | {k})) not in found:
                    found.append(larger)
        ordered = dict.fromkeys([frozenset(free.tolist()), *found])
        return [np.array(sorted(face), dtype=np.int64) for face in ordered]


def starts(base: Floats, free: Indices, face: Indices, sizes: Floats, count: int) -> Iterator[Floats]:
    """Points of a face, spread over many orders of magnitude around and below the given sizes."""
    draws = np.random.default_rng(len(face))
    for k in range(count if len(face) else 1):
        x = base.copy()
        x[free] = 0
        common, spread = (0, -1, 1, -3, -0.3, -2, 2, -6)[k % 8], (0.0, 1.0, 3.0)[min(k, 1 + k % 2)]
        x[face] = sizes[face] * 10 ** (common - spread * draws.random(len(face)))
        yield x
