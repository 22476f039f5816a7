"""A semidefinite programme that proposes which linear forms to square.

Its solution is never used as it stands. Its Gram matrices only supply forms, with exact coefficients, among
whose squares a linear programme then finds a solution that can be made exact.
"""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import TYPE_CHECKING

import numpy as np

from dynsys.expressions.arrays import Floats
from dynsys.kernel.algebra import Ratio
from dynsys.search.cone import Column, Programme, as_float

if TYPE_CHECKING:
    from dynsys.search.decrease import Decrease

_MOST_GRAM_ENTRIES = 6_000


@dataclass(frozen=True)
class Gram:
    """The sums ``multiplier * (combination of forms)^2``."""

    multiplier: Ratio
    forms: list[Ratio]


def propose_squares(
    decrease: Decrease, columns: Sequence[Column], grams: Sequence[Gram], required: Sequence[int]
) -> list[tuple[Ratio, list[Ratio]]] | None:
    import cvxpy as cp

    grams = [gram for gram in grams if gram.forms]
    if not 0 < sum(len(gram.forms) ** 2 for gram in grams) <= _MOST_GRAM_ENTRIES:
        return None
    products = [
        Column(decrease.entries(gram.multiplier * a * b), None, is_free=True, goal=_goal(a, b))
        for gram in grams
        for a, b in itertools.product(gram.forms, repeat=2)
    ]
    programme = Programme([*columns, *products])
    weights = cp.Variable(len(columns))
    matrices = [cp.Variable((len(gram.forms),) * 2, PSD=True) for gram in grams]
    ends = np.cumsum([len(columns), *(len(gram.forms) ** 2 for gram in grams)])
    sizes = [programme.sizes[start:end] for start, end in itertools.pairwise(ends)]
    parts = [
        cp.multiply(size / size.max(), cp.vec(x, order="C")) for size, x in zip(sizes, matrices, strict=True)
    ]
    everything, goals = cp.hstack([weights, *parts]), programme.goals()
    met = cp.Variable(goals.shape[0])
    constraints = [
        programme.matrix @ everything == 0,
        weights[programme.signed] >= 0,
        cp.norm_inf(everything) <= 1e3,
    ]
    constraints += [met <= 1, met <= goals @ everything, *(weights[k] >= 1 for k in required)]
    problem = cp.Problem(cp.Maximize(cp.sum(met)), constraints)
    try:
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=cp.CLARABEL, accept_unknown=True)
    except (cp.SolverError, ValueError):
        return None
    if met.value is None or met.value.max() < 1e-4:
        return None
    floor = 1e-7 * max(abs(everything.value))
    return [(gram.multiplier, _forms(gram, x.value, floor)) for gram, x in zip(grams, matrices, strict=True)]


def _goal(first: Ratio, second: Ratio) -> tuple[str, str] | None:
    return ("gram", repr(first)) if first is second else None


def _forms(gram: Gram, matrix: Floats, floor: float) -> list[Ratio]:
    """An exact factor of the matrix, with sums and differences of its columns for room to move."""
    values, vectors = np.linalg.eigh(matrix)
    kept = values > max(floor, 1e-6 * values[-1])
    if not kept.any():
        return []
    factor = (vectors[:, kept] * np.sqrt(values[kept] / values[-1])).T
    pivots, basis = _exact_range(gram, factor)
    ring = gram.multiplier.ring
    forms = [
        ring.sum(form * Fraction(f"{row[pivot]:.5g}") for pivot, form in zip(pivots, basis, strict=True))
        for row in factor
    ]
    forms += [a + b * side for a, b in itertools.combinations(forms, 2) for side in (1, -1)]
    return [form for form in forms if not form.is_zero()]


def _exact_range(gram: Gram, factor: Floats) -> tuple[list[int], list[Ratio]]:
    """An echelon basis of the factor's rows. A singular Gram matrix mostly has simple numbers there."""
    from scipy.linalg import qr

    pivots = sorted(qr(factor, pivoting=True)[2][: len(factor)].tolist())
    basis = []
    for pivot, row in zip(pivots, np.linalg.solve(factor[:, pivots], factor), strict=True):
        entries = (
            _recognised(x, _unit(gram.forms[pivot]) / _unit(form))
            for x, form in zip(row, gram.forms, strict=True)
        )
        basis.append(
            gram.multiplier.ring.sum(form * entry for form, entry in zip(gram.forms, entries, strict=True))
        )
    return pivots, basis


def _unit(form: Ratio) -> Ratio:
    """The slope of a scaled state, or 1 for the constant form."""
    slopes = (form.partial(index) for index in form.variables() if form.ring.variables[index].meaning is None)
    return next(slopes, form.ring.one)


def _recognised(value: float, unit: Ratio) -> Ratio:
    """A simple number near the value, in the unscaled states if possible and else in the scaled ones."""
    if abs(value) < 1e-4:
        return unit.ring.zero
    for scale in (unit, unit.ring.one):
        simple = Fraction(value / as_float(scale)).limit_denominator(12)
        if abs(float(simple) * as_float(scale) - value) < 1e-3 * abs(value):
            return scale * simple
    return unit.ring.number(Fraction(f"{value:.5g}"))
