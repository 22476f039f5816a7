"""The linear combinations of states that the flow conserves."""

import random
from collections.abc import Sequence
from fractions import Fraction

import flint
from flint import arb, arb_mat, fmpq, fmpq_mat

from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.polynomials import to_fraction


def conserved_weights(rates: Sequence[Ratio]) -> list[list[Fraction]]:
    """A reduced echelon basis of the rational c with ``sum(c * rates) == 0`` identically.

    Values at some points narrow down the candidates, and each candidate is then checked as an identity.
    """
    ring, draw, rows = rates[0].ring, random.Random(0), list[list[fmpq]]()
    while len(rows) < len(rates) + 4:
        point = [fmpq(draw.getrandbits(20)) for _ in range(ring.capacity)]
        bottoms = [1 if rate.denominator.is_one() else rate.denominator(*point) for rate in rates]
        if all(bottoms):
            rows.append(
                [rate.numerator(*point) / bottom for rate, bottom in zip(rates, bottoms, strict=True)]
            )
    basis = null_space(fmpq_mat(rows))
    for weights in basis:
        drift = ring.sum(rate * weight for rate, weight in zip(rates, weights, strict=True) if weight)
        require(drift.is_zero(), "the conserved totals could not be determined")
    return basis


def null_space(matrix: fmpq_mat) -> list[list[Fraction]]:
    """The reduced echelon basis of the vectors that the matrix sends to zero."""
    kernel, nullity = matrix.numer_denom()[0].nullspace()
    if not nullity:
        return []
    echelon, _ = fmpq_mat(kernel.transpose().tolist()[:nullity]).rref()
    return [list(map(to_fraction, row)) for row in echelon.tolist()]


def are_all_totals(
    rates: Sequence[Ratio], states: Sequence[int], basis: Sequence[Sequence[Fraction]]
) -> bool:
    """True only if no further combination, even with irrational weights, is conserved."""
    if all(set(rate.variables()) <= set(states) for rate in rates):
        return True  # a rational linear system has a rational basis
    leading = {next(k for k, weight in enumerate(weights) if weight) for weights in basis}
    others, draw = [rate for k, rate in enumerate(rates) if k not in leading], random.Random(0)
    points = [{index: arb(draw.random()) for index in states} for _ in others]
    with flint.ctx.workprec(512):
        try:
            determinant = arb_mat([[rate.ball(point) for rate in others] for point in points]).det()
        except Unproved:
            return False
    return bool(determinant > 0 or determinant < 0)
