"""Forged vectors, orderings and boxes must never change an answer."""

from fractions import Fraction

import numpy as np
import pytest

from dynsys import Model
from dynsys.expressions.arrays import Array
from dynsys.kernel.errors import Unproved
from dynsys.kernel.standalone import matrix_facts
from dynsys.kernel.standalone.thieme import thieme
from dynsys.model.model import system_of

SWAP = Array.from_floats([[0, 4], [1, 0]])
CHAIN = Array.from_floats([[1, 0], [1, 1]])
UNIT = Array.from_floats(np.eye(2))
ONES = np.ones(2)


@pytest.mark.parametrize(
    ("matrix", "labels"), [(SWAP, [0, 1]), (CHAIN, [0, 0]), (CHAIN, [1, 0]), (CHAIN, [0])]
)
def test_forged_components(matrix, labels):
    with pytest.raises(Unproved):
        matrix_facts.irreducible(matrix, np.array(labels))


@pytest.mark.parametrize(
    ("upper", "lower"), [([1, 0], [1, 1]), ([1, 1], [0, 0]), ([1, 1], [1, -1]), ([1, np.nan], [1, 1])]
)
def test_vectors_with_wrong_signs(upper, lower):
    vectors = np.array(upper, dtype=float), np.array(lower, dtype=float)
    with pytest.raises(Unproved):
        matrix_facts.perron(SWAP, np.zeros(2, int), *vectors)
    with pytest.raises(Unproved):
        matrix_facts.varga(SWAP, UNIT, ONES, vectors)


def test_poor_vectors_give_wide_bounds_that_still_hold():
    for upper, lower in np.random.default_rng(0).uniform(0.01, 1, (30, 2, 2)):
        for verdict in (
            matrix_facts.perron(SWAP, np.zeros(2, int), upper, lower),
            matrix_facts.varga(SWAP, UNIT, ONES, (upper, lower)),
        ):
            low, high = verdict.evidence["bounds"]
            assert low <= 2 <= high
        assert verdict.evidence["side"] == 1


def test_upper_vector_that_v_does_not_keep_positive():
    with pytest.raises(Unproved):
        matrix_facts.varga(SWAP, Array.from_floats([[1, 0], [-2, 1]]), ONES, (ONES, ONES))


@pytest.mark.parametrize("witness", [[1, 1], [-1, -1], [0, 0], [1, 0], [np.nan, 1], [np.inf, 1]])
def test_forged_witness_of_an_m_matrix(witness):
    witness = np.array(witness, dtype=float)
    assert matrix_facts.m_matrix(Array.from_floats([[1, -2], [-2, 1]]), witness).status == "refuted"
    assert matrix_facts.m_matrix(Array.from_floats([[2, -1], [-1, 2]]), witness).status == "proved"


def test_exact_signs_agree_with_eigenvalues():
    draws, seen = np.random.default_rng(0), set()
    for size in draws.integers(1, 5, 150):
        matrix = draws.integers(0, 3, (size, size)) * draws.integers(0, 2, (size, size)) - 2 * np.eye(size)
        sign = matrix_facts.abscissa_sign([(1, Array.from_floats(matrix))], np.zeros(size))
        assert sign == np.sign(np.linalg.eigvals(matrix).real.max().round(4))
        seen.add(sign)
    assert seen == {-1, 0, 1}


@pytest.mark.parametrize("box", [(2, 3), (0, 2), ("1/4", "1/2"), (2, "1/2"), ("-1/2", 2)])
def test_forged_enclosure_of_a_fixed_point(box):
    system = system_of(Model({"x": "2*x/(1 + x)"}))
    forged, true = ([Fraction(box[0])], [Fraction(box[1])]), ([Fraction(1, 2)], [Fraction(2)])
    assert "enclosure" not in thieme(system, [], [forged]).evidence
    assert thieme(system, [], [forged, true]).evidence["enclosure"] == {"x": (Fraction(1, 2), 2)}


def test_a_sample_outside_the_orthant_refutes_no_hypothesis():
    system = system_of(Model({"x": "x*(3 + x)/(1 + x)^2"}))  # falls beyond 3, and below -1
    statuses = [thieme(system, [[Fraction(x)]], []).hypotheses[2].status for x in (-2, 1, 4)]
    assert statuses == ["undecided", "undecided", "refuted"]
