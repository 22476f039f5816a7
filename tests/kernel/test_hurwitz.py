import itertools

import pytest
from flint import arb, fmpq_poly

from dynsys.kernel.hurwitz import ball_sign, stability

FACTORS = {
    "stable": [[1, 1], [3, 1], [5, 2, 1]],
    "nonhyperbolic": [[0, 1], [1, 0, 1], [4, 0, 1]],
    "unstable": [[-1, 1], [5, -2, 1], [1, 0, 0, 0, 1], [1, 1, 1, 1, 1]],
}


def test_every_product_of_up_to_four_known_factors():
    labelled = [(kind, fmpq_poly(factor)) for kind, factors in FACTORS.items() for factor in factors]
    for count in range(1, 5):
        for chosen in itertools.combinations_with_replacement(labelled, count):
            product = fmpq_poly([(-1) ** count])
            for _, factor in chosen:
                product *= factor
            expected = max((kind for kind, _ in chosen), key=list(FACTORS).index)
            coefficients = product.coeffs()[::-1]
            assert stability(coefficients) == expected, product
            assert stability(list(map(arb, coefficients)), ball_sign) in (expected, None), product


@pytest.mark.parametrize(
    ("coefficients", "expected"),
    [
        ([1, arb(2, 0.1), 3, 1], "stable"),
        ([1, arb(1, 0.1), 1, 1], None),
        ([1, arb(0, 0.1), 1], None),
        ([1, arb(0, 0.1), -1], "unstable"),
        ([arb(0, 0.1), 1], None),
    ],
)
def test_unknown_signs(coefficients, expected):
    assert stability(list(map(arb, coefficients)), ball_sign) == expected


def test_integers_are_not_rounded():
    big = 10**30
    assert stability([3, 7, 3 * big, 7 * big]) == "nonhyperbolic"
    assert stability([3, 7, 3 * big, 7 * big - 1]) == "stable"
