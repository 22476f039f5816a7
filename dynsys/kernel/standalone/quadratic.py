"""Quadratic Lyapunov functions of a linear system, in rational arithmetic."""

from collections.abc import Sequence
from fractions import Fraction

from flint import fmpq, fmpq_mat

from dynsys.kernel.hurwitz import stability
from dynsys.kernel.verdict import Status, Verdict, grant

Rows = Sequence[Sequence[Fraction]]
THEOREM = "Lyapunov's theorem on linear systems"


def quadratic_certificate(matrix: Rows, form: Rows | None, factor: Rows | None, *, diagonal: bool) -> Verdict:
    """Is there a symmetric, or a diagonal, P > 0 with A'P + PA < 0? ``form`` may be such a P.

    There is none if A is not stable. There is no diagonal one if X = B B' is not zero and no diagonal entry
    of A X is negative, for the trace of (A'P + PA) X is then not negative. ``factor`` may be such a B.
    """
    claim, a = "diagonally stable" if diagonal else "quadratically stable", _exact(matrix)
    size = range(a.nrows())
    if form is not None and (p := _exact(form)) == p.transpose() and p.nrows() == a.nrows():
        has_shape = not diagonal or all(p[i, j] == 0 for i in size for j in size if i != j)
        if has_shape and _is_definite(p) and _is_definite(-(a.transpose() * p + p * a)):
            reason = "P and -(A'P + PA) are positive definite: all their leading minors are positive."
            return grant(claim, True, reason, theorem=THEOREM, evidence={"P": [list(row) for row in form]})
    if (found := stability(a.charpoly().coeffs()[::-1])) != "stable":
        reason = "A has an eigenvalue whose real part is not negative."
        return grant(claim, False, reason, theorem=THEOREM, evidence={"stability": found})
    if diagonal and factor is not None and len(factor) == len(size) and any(map(any, factor)):
        product = a * _exact(factor) * _exact(factor).transpose()
        if all(product[i, i] >= 0 for i in size):
            reason = "A is stable, but no diagonal entry of A B B' is negative, which rules out a diagonal P."
            evidence = {"stability": found, "B": [list(row) for row in factor]}
            return grant(claim, False, reason, theorem=THEOREM, evidence=evidence)
    return Verdict(claim, Status.UNDECIDED, "A is stable, but no P that was found survived the exact check.")


def _exact(rows: Rows) -> fmpq_mat:
    return fmpq_mat([[fmpq(x.numerator, x.denominator) for x in row] for row in rows])


def _is_definite(matrix: fmpq_mat) -> bool:
    rows = matrix.tolist()
    return all(fmpq_mat([row[:k] for row in rows[:k]]).det() > 0 for k in range(1, len(rows) + 1))
