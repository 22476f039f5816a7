"""Where the roots of a rational polynomial, or the eigenvalues of a rational matrix, lie."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

import flint
from flint import arb, fmpq, fmpq_mat

from dynsys.expressions.arrays import Array
from dynsys.kernel.errors import require
from dynsys.kernel.hurwitz import ball_sign, rational_sign, routh_array
from dynsys.kernel.polynomials import to_fraction
from dynsys.kernel.verdict import Status, Verdict, grant

PLANAR_KINDS = (
    "saddle",
    "stable node",
    "unstable node",
    "stable focus",
    "unstable focus",
    "centre",
    "degenerate",
)

#: Routh's array is exact up to the first degree. Beyond, balls are tried first, and beyond the second alone.
_QUICK_DEGREE, _EXACT_DEGREE = 25, 80
_REASONS = {
    "stable": "Every root has a negative real part: the first column of Routh's array is positive.",
    "unstable": "Some root has a positive real part.",
    "nonhyperbolic": "No root has a positive real part, but some root lies on the imaginary axis.",
}


def characteristic_coefficients(matrix: Array) -> list[Fraction]:
    """Of det(z - matrix), from the highest power down."""
    exact = fmpq_mat(*matrix.shape)
    for row, column, value in matrix.cells():
        exact[row, column] = fmpq(*value.as_integer_ratio())
    return [to_fraction(c) for c in reversed(exact.charpoly().coeffs())]


def routh_hurwitz(coefficients: Sequence[Fraction]) -> Verdict:
    claim, theorem, degree = "hurwitz-stable", "Routh-Hurwitz criterion", len(coefficients) - 1
    require(coefficients[0], "the first coefficient is zero")
    exact, found = [fmpq(*c.as_integer_ratio()) for c in coefficients], None
    column: list[float] | list[Fraction] = []
    if degree > _QUICK_DEGREE:
        with flint.ctx.workprec(100 * degree):
            found, rows = routh_array([arb(c) for c in exact], ball_sign)
        column = [float(row[0]) for row in rows]
    if found is None and degree <= _EXACT_DEGREE:
        found, rows = routh_array(exact, rational_sign)
        column = [to_fraction(row[0]) for row in rows]
    if found is None:
        reason = f"An entry of Routh's array may be zero, and the degree is above {_EXACT_DEGREE}."
        return Verdict(claim, Status.UNDECIDED, reason, theorem=theorem)
    evidence = {"stability": found, "coefficients": list(coefficients), "first_column": column}
    return grant(claim, found == "stable", _REASONS[found], theorem=theorem, evidence=evidence)


def planar_kind(jacobian: Array, expected: str | None) -> Verdict:
    """The eigenvalues of a 2 x 2 matrix are the roots of z^2 - trace z + determinant."""
    require(jacobian.shape == (2, 2), "the matrix is not 2 x 2")
    _, negative_trace, determinant = characteristic_coefficients(jacobian)
    trace, discriminant = -negative_trace, negative_trace**2 - 4 * determinant
    direction, side = ("stable", "negative") if trace < 0 else ("unstable", "positive")
    if determinant < 0:
        kind, why = "saddle", "the eigenvalues are real and of opposite signs"
    elif determinant == 0:
        kind, why = "degenerate", "an eigenvalue is zero, so higher terms decide the flow"
    elif trace == 0:
        kind, why = "centre", "the eigenvalues are imaginary, so higher terms decide the flow"
    elif discriminant < 0:
        kind, why = f"{direction} focus", f"the eigenvalues are complex, with {side} real part"
    else:
        kind, why = (
            f"{direction} node",
            f"the eigenvalues are real{', equal' * (not discriminant)} and {side}",
        )
    holds = expected is None or expected in (kind, kind.split()[-1])
    article = "" if kind == "degenerate" else "an " if kind.startswith("unstable") else "a "
    reason = f"The linearisation is {article}{kind}: {why}."
    evidence = {"kind": kind, "trace": trace, "determinant": determinant, "discriminant": discriminant}
    return grant(
        expected or kind, holds, reason, theorem="Trace-determinant classification", evidence=evidence
    )
