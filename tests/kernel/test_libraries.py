"""What the kernel's soundness assumes of FLINT, NumPy and SciPy."""

import math
from fractions import Fraction

import numpy as np
import pytest
from flint import arb, arb_poly, ctx, fmpq, fmpq_mat, fmpq_mpoly_ctx, fmpq_poly
from flint.utils.flint_exceptions import DomainError
from scipy.sparse import csgraph, csr_array

from dynsys.kernel.algebra import FUNCTIONS, Ring
from dynsys.kernel.hurwitz import ball_sign
from dynsys.kernel.intervals import Interval
from dynsys.kernel.polynomials import real_roots, univariate

X, Y, Z = fmpq_mpoly_ctx.get(("v", 3), "lex").gens()


def test_balls_compare_true_only_when_certain():
    for ball in (arb(0, 1), arb(1, 1), arb(-1, 1), arb("nan"), arb(1) / 3 * 3 - 1):
        assert not (ball > 0 or ball < 0 or ball.is_zero())
    assert [ball_sign(arb(x)) for x in (-5e-324, 0, 5e-324)] == [-1, 0, 1]


def test_what_may_be_undefined_never_gets_a_sign():
    doubtful = arb(0, 1)
    for ball in (1 / doubtful, arb(0) / doubtful, arb(0) / 0, doubtful.log(), arb(-1).log(), arb(2).acos()):
        later = [ball, ball * 0, *(getattr(ball, function)() + 5 for function in FUNCTIONS)]
        assert {ball_sign(x) for x in later} == {None}


@pytest.mark.parametrize("bits", [2, 10, 53])
def test_precision_changes_only_the_width(bits):
    """All threads share it, so it may be anything at any time."""
    third, large = fmpq(1, 3), 2**200 + 1

    def balls():
        values = [getattr(arb(third), function)() for function in FUNCTIONS]
        return [*values, arb(large) / 3, arb(1) * third, arb_poly(fmpq_poly([third, large]))(arb(1))]

    before = ctx.prec
    with ctx.workprec(400):
        fine = balls()
    with ctx.workprec(bits):
        assert all(coarse.contains(ball) for coarse, ball in zip(balls(), fine, strict=True))
    assert ctx.prec == before


def test_real_roots_are_told_from_nearly_real_ones_and_from_each_other():
    z, tiny = fmpq_poly([0, 1]), fmpq(1, 10**80)
    with ctx.workprec(10):
        assert real_roots((z - 1) ** 2 + tiny) == []
        roots = real_roots(((z - 1) ** 2 - 2 * tiny) * (z + 3) * z)
        assert len(real_roots((z - 1) ** 2 * (z + 1) ** 3)) == 2
    assert len(roots) == 4 and roots[0] < roots[1] < roots[2] < 1 < roots[3] and roots[1].contains(0)


@pytest.mark.parametrize(
    "polynomial", [-X, (1 - X) * (Y - 2) ** 2 / 3, (Y - X) ** 3 * (2 * Z - 1), X * 0 - 2, -(X**2) * Y]
)
def test_factors_multiply_back_with_their_sign(polynomial):
    scale, factors = polynomial.factor()
    assert math.prod((factor**power for factor, power in factors), start=X * 0 + scale) == polynomial


def test_division_is_exact_or_refused():
    assert (X * X - Y * Y) / (X - Y) == X + Y and (X / 3).coeffs() == [fmpq(1, 3)]
    with pytest.raises(DomainError):
        (X + 1) / Y
    assert divmod(X * Y**2 + Y + X, Y) == (X * Y + 1, X)
    assert (X * Y**3 + Y**2) % (Y**2 - 2) == 2 * X * Y + 2
    with pytest.raises(ZeroDivisionError):
        fmpq_mat([[1, 2], [2, 4]]).solve(fmpq_mat([[1], [2]]))
    bottom, modulus = fmpq_poly([3, 5]), fmpq_poly([-4, 0, 6])
    assert bottom.xgcd(modulus)[1] * bottom % modulus == 1


def test_variables_go_by_position_and_are_replaced_at_once():
    context = fmpq_mpoly_ctx.get(("v", 12), "lex")  # by name, v10 would come before v2
    v = context.gens()
    polynomial = v[2] ** 2 * v[10]
    assert [int(polynomial.degrees()[k]) for k in (2, 10)] == [2, 1]
    assert polynomial.subs({10: fmpq(3)}) == 3 * v[2] ** 2 and polynomial.derivative(10) == v[2] ** 2
    assert (X - 2 * Y).compose(Y, X, Z) == Y - 2 * X
    assert univariate(Y**3 - 2) == fmpq_poly([-2, 0, 0, 1]) and univariate(X * 0).is_zero()


def test_rings_share_flints_context_but_nothing_they_know():
    first, second = Ring(3), Ring(3)
    first.relations.append(first.generators[2] ** 2 - 2)
    assert first.variable(2) ** 2 == 2 and second.variable(2) ** 2 != 2


def test_floats_round_to_nearest_and_keep_subnormal_numbers():
    """A library built for fast mathematics can change either for the whole process."""
    ones, least = np.ones(64), np.full(64, 5e-324)
    assert (
        (ones + 2.0**-54 == 1).all() and (ones - 2.0**-55 == 1).all() and (ones + 0.75 * 2.0**-52 > 1).all()
    )
    assert (least * 2).view(np.int64).tolist() == [2] * 64
    assert np.bincount(np.zeros(64, int), least).view(np.int64).tolist() == [64]
    assert float(Fraction(2**53 + 1, 2**53) + Fraction(1, 2**200)) == 1 + 2.0**-52


def test_nan_is_never_passed_over():
    values = np.array([1.0, np.nan, 2.0])
    assert np.isnan([values.min(), values.max(), np.minimum.reduce(values), np.maximum(values, 0)[1]]).all()


@pytest.mark.parametrize("exponent", [-5000, -1074, -1050, -60, 0, 1023, 5000])
@pytest.mark.parametrize("side", [1, -1])
def test_a_ball_becomes_floats_that_enclose_it(exponent, side):
    exact = side * Fraction(2) ** exponent * Fraction(4, 3)
    with ctx.workprec(300):
        found = Interval.of_ball(arb(fmpq(exact.numerator, exact.denominator)))
    assert float(found.low) < exact < float(found.high)


def test_strong_components_follow_the_direction_of_repeated_entries():
    def count(rows, columns):
        graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(2, 2))
        return csgraph.connected_components(graph, connection="strong")[0]

    assert count([0, 0], [1, 1]) == 2 and count([0, 0, 1], [1, 1, 0]) == 1
