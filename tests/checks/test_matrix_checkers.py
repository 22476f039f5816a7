from fractions import Fraction

import numpy as np
import pytest
import sympy
from scipy import sparse

from dynsys import InputError
from dynsys.checks.linear_stability import check_routh_hurwitz, classify_equilibrium
from dynsys.checks.perron_frobenius import check_irreducible, check_metzler, check_perron
from dynsys.checks.quadratic import find_quadratic_certificate
from dynsys.checks.varga import check_varga
from dynsys.matrices.graphs import components_by_networkx, components_by_scipy


@pytest.mark.parametrize("form", [list, np.array, sparse.csr_array, sparse.coo_matrix, sympy.Matrix])
def test_metzler_in_every_form(form):
    assert check_metzler(form([[-1, 2], [0, -3]])).status == "proved"
    verdict = check_metzler(form([[-1, -2], [0, -3]]))
    assert (verdict.status, verdict.evidence["entry"], verdict.evidence["value"]) == ("refuted", (0, 1), -2)


@pytest.mark.parametrize(
    "bad",
    [
        [[1, 2]],
        [1, 2],
        3,
        "A",
        None,
        [],
        [[1, 2], [3]],
        [[np.nan]],
        [["x"]],
        np.array([[1j]]),
        np.ones((2, 2, 2)),
    ],
)
@pytest.mark.parametrize("checker", [check_metzler, check_irreducible, check_perron, classify_equilibrium])
def test_bad_matrices(checker, bad):
    with pytest.raises(InputError):
        checker(bad)


@pytest.mark.parametrize("seed", range(20))
def test_networkx_and_scipy_agree_on_components_and_order(seed):
    size = 5 + 10 * seed
    rows, columns = np.random.default_rng(seed).integers(0, size, (2, 3 * size // 2))
    first, second = (method(size, rows, columns) for method in (components_by_networkx, components_by_scipy))
    assert np.array_equal(first[:, None] == first, second[:, None] == second)
    assert np.all(first[rows] >= first[columns]) and np.all(second[rows] >= second[columns])


def ring(size):
    return sparse.eye_array(size, k=-1) + sparse.eye_array(size, k=size - 1)


@pytest.mark.parametrize("size", [4, 2000])
def test_a_ring_is_irreducible_until_it_is_cut(size):
    assert check_irreducible(ring(size)).status == "proved"
    verdict = check_irreducible(sparse.eye_array(size, k=1))
    assert verdict.status == "refuted"
    assert verdict.evidence["components"] == [[k] for k in reversed(range(size))]
    assert verdict.evidence["no_path"] == (0, size - 1)


def test_a_stored_zero_is_no_edge():
    assert check_irreducible(sparse.csr_array(([1.0, 0.0], ([0, 1], [1, 0])))).status == "refuted"


@pytest.mark.parametrize("shift", [0, 7])
def test_perron_root_and_vectors(shift):
    matrix = np.array([[1, 1], [1, 0]]) * [1, 2] / [[1], [2]] - shift * np.eye(2)
    verdict = check_perron(matrix)
    low, high = (Fraction(bound) + shift for bound in verdict.evidence["bounds"])
    root, right, left = (verdict.evidence[key] for key in ("root", "right", "left"))
    assert verdict.status == "proved"
    assert low**2 - low - 1 < 0 < high**2 - high - 1 and high - low < 1e-12
    assert matrix @ right == pytest.approx(root * right) and left @ matrix == pytest.approx(root * left)


def test_perron_says_no():
    verdict = check_perron([[2, 0], [1, 3]])
    assert (verdict.status, verdict.evidence["root"]) == ("refuted", pytest.approx(3))
    assert check_perron([[0, 0], [0, 0]]).evidence["root"] == 0
    rotation = check_perron([[0, -1], [1, 0]])
    assert (rotation.status, rotation.hypotheses[0].status) == ("undecided", "refuted")


@pytest.mark.parametrize("side", [-1, 0, 1])
def test_varga_is_exact_far_below_the_precision_of_floats(side):
    verdict = check_varga([[0, Fraction(1, 3) + Fraction(side, 10**40)], [0, 0]], [[0.1, 0], [-0.1, "1/3"]])
    assert (verdict.status, verdict.evidence["side"]) == ("proved", side)
    assert [part.status for part in verdict.hypotheses] == ["proved", "proved"]


def test_varga_at_one_on_reducible_and_large_matrices():
    assert check_varga([[0.5, 0], [1, 1]], np.eye(2)).evidence["side"] == 0
    assert check_varga(0.3 * ring(1000), 0.3 * sparse.eye_array(1000)).evidence["side"] == 0
    verdict = check_varga(2 * ring(1000), sparse.eye_array(1000))
    assert (verdict.evidence["side"], verdict.evidence["radius"]) == (1, pytest.approx(2))


@pytest.mark.parametrize(
    ("F", "V", "statuses"),
    [
        ([[-1, 0], [0, 1]], np.eye(2), ["refuted", "proved"]),
        (np.eye(2), [[1, 1], [0, 1]], ["proved", "refuted"]),
        (np.eye(2), [[0.3, -0.1], [-0.9, 0.3]], ["proved", "refuted"]),
        (np.eye(2), -np.eye(2), ["proved", "refuted"]),
    ],
)
def test_varga_says_no(F, V, statuses):
    verdict = check_varga(F, V)
    assert (verdict.status, [part.status for part in verdict.hypotheses]) == ("refuted", statuses)


def test_varga_needs_equal_shapes():
    with pytest.raises(InputError, match="2 x 2"):
        check_varga(np.eye(2), np.eye(3))


@pytest.mark.parametrize(
    ("given", "expected"),
    [
        ([1, 0.1, 3, 0.3], "nonhyperbolic"),
        ([1, 0.1, 3, 0.29], "stable"),
        ([1, 0.1, 3, 0.31], "unstable"),
        (sympy.Poly([1, 3, 2], sympy.Symbol("z")), "stable"),
        ([[0.1, 1], [-1, -0.1]], "nonhyperbolic"),
        ([[0]], "nonhyperbolic"),
        (ring(40) - sparse.eye_array(40), "nonhyperbolic"),
        (ring(90) - 1.01 * sparse.eye_array(90), "stable"),
    ],
)
def test_routh_hurwitz(given, expected):
    verdict = check_routh_hurwitz(given)
    assert verdict.evidence["stability"] == expected
    assert verdict.status == ("proved" if expected == "stable" else "refuted")


@pytest.mark.parametrize("bad", [[0, 1, 1], [1], [[1, 2]], np.eye(201)])
def test_routh_hurwitz_refuses(bad):
    with pytest.raises(InputError):
        check_routh_hurwitz(bad)


@pytest.mark.parametrize(
    ("jacobian", "kind"),
    [
        ([[1, 0], [0, -2]], "saddle"),
        ([[-0.3, 0.1], [-0.1, -0.1]], "stable node"),
        ([[1, 0], [0, 2]], "unstable node"),
        ([[-1, 1], [-1, -1]], "stable focus"),
        ([[1, 1], [-1, 1]], "unstable focus"),
        ([[0.1, 1], [-1, -0.1]], "centre"),
        ([[-0.3, 0.1], [0.9, -0.3]], "degenerate"),
    ],
)
def test_classification(jacobian, kind):
    assert classify_equilibrium(jacobian).evidence["kind"] == kind
    assert classify_equilibrium(jacobian, expected=kind).status == "proved"
    assert (classify_equilibrium(jacobian, expected="node").status == "proved") == ("node" in kind)


def test_classification_refuses():
    with pytest.raises(InputError, match="2 x 2"):
        classify_equilibrium(np.eye(3))
    with pytest.raises(InputError, match="spiral"):
        classify_equilibrium(np.eye(2), expected="spiral")


EXTREMES = [5e-324, 1e-200, 1, 1e308, np.finfo(float).max]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("a", EXTREMES)
@pytest.mark.parametrize("b", EXTREMES)
def test_extreme_entries_give_a_true_verdict(a, b):
    ratio = Fraction(str(a)) / Fraction(str(b))
    evidence = check_varga([[a]], [[b]]).evidence
    assert evidence["side"] == (ratio > 1) - (ratio < 1)
    assert evidence["bounds"][0] <= ratio <= evidence["bounds"][1]
    evidence = check_varga(np.full((2, 2), a), np.diag([a, b])).evidence
    assert evidence["side"] == 1 and 1 <= evidence["bounds"][0] <= 1 + ratio <= evidence["bounds"][1]
    triangular = [[-a, 0], [a, b]]
    verdict = check_perron(triangular)
    low, high = verdict.evidence.get("bounds", (-np.inf, np.inf))
    assert verdict.status != "proved" and low <= Fraction(str(b)) <= high
    checkers = check_metzler, check_irreducible, check_routh_hurwitz
    assert [checker(triangular).status for checker in checkers] == ["proved", "refuted", "refuted"]
    assert classify_equilibrium(triangular).evidence["kind"] == "saddle"
    assert find_quadratic_certificate([[-a, 0], [a, -b]], diagonal=True).status != "refuted"
