"""Inequalities, invariant sets and absorbing sets."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.sparse import diags_array

from dynsys import InputError, Model, check_absorbing, check_forward_invariance, check_inequality

POND = Model({"w": "10*y - w", "y": "(1 - y)*w - y"})
LOGISTIC = Model({"N": "N*(1 - N/5)"})
STANDARD = Model({"S": "1 - 3*S*I/(S + I) - S", "I": "3*S*I/(S + I) - 2*I"})


def ponds(size):
    random = np.random.default_rng(0)
    A = diags_array([random.uniform(0.5, 1, size - abs(k)) for k in (-1, 0, 1)], offsets=(-1, 0, 1))
    values = {"A": A.tocsr(), "N": random.uniform(3, 5, size)}
    return Model({"w": "A @ y - w", "y": "(1 - y/N)*(A @ w) - y"}, parameters=values)


@pytest.mark.parametrize(
    ("statement", "conditions"),
    [
        ("1 < 2 <= 2", []),
        ("acos(-1) > 3.14", []),
        ("(x + y)^2 == x^2 + 2*x*y + y^2", []),
        ("x/y + y/z + z/x >= 3", []),
        ("1 - 1/x <= log(x) <= x - 1", []),
        ("log(x) < x - 1", ["x > 1"]),
        ("exp(x) >= 1 + x + x^2/2", []),
        ("exp(-x) <= 1 - x + x^2/2", []),
        ("x^4 - 3*x + 2.1 > 0", ["x <= 5"]),
        ("1/(x - 1)^2 > 0", []),
        ("x*y <= 1/4", ["x + y == 1"]),
        ("a*d > b*c", ["a*q > c*p", "d*p > b*q"]),
        ("x^y > 0", ["x > 0"]),
        ("t + 1 != 0", []),
    ],
)
def test_true_inequalities(statement, conditions):
    assert check_inequality(statement, given=conditions).status == "proved"


@pytest.mark.parametrize(
    ("statement", "conditions", "point"),
    [
        ("x > 0", [], {"x": 0}),
        ("sqrt(x) > 0", [], {"x": 0}),
        ("log(x) < x - 1", [], {"x": 1}),
        ("exp(x) > 1 + x", [], {"x": 0}),
        ("(3*x - 1)^2 > 0", [], {"x": Fraction(1, 3)}),
        ("x != 3", [], {"x": 3}),
        ("(x + y)^2 == x^2 + y^2", [], {"x": 1, "y": 1}),
        ("u < 7/10000", ["0 <= u <= 7/10000"], {"u": Fraction(7, 10000)}),
        ("x*y < 1/4", ["x + y == 1"], {"x": Fraction(1, 2), "y": Fraction(1, 2)}),
    ],
)
def test_false_inequalities_have_the_simplest_point(statement, conditions, point):
    verdict = check_inequality(statement, given=conditions)
    assert (verdict.status, verdict.evidence["point"]) == ("refuted", point)


def test_a_violation_below_rounding_error_is_found():
    x = check_inequality("(x^2 - 2)^2 > 1e-40").evidence["point"]["x"]
    assert (x * x - 2) ** 2 <= Fraction(1, 10**40)


@pytest.mark.parametrize("statement", ["(x^2 - 2)^2 > 0", "x^y > 0", "abs(x - 1) > 0"])
def test_what_fails_only_at_an_awkward_point_is_not_proved(statement):
    assert check_inequality(statement).status == "undecided"


def test_contradictory_conditions_prove_nothing():
    assert check_inequality("x > 5", given=["x < 1", "x > 2"]).status == "not-applicable"


@given(st.lists(st.integers(-3, 3), min_size=6, max_size=6), st.booleans())
def test_verdicts_agree_with_sampling(weights, strict):
    terms = ["1", "x", "y", "x*y", "x^2", "log(1 + y)"]
    text = " + ".join(f"({w})*{term}" for w, term in zip(weights, terms, strict=True))
    verdict = check_inequality(f"{text} {'>' if strict else '>='} 0", given=["y <= 2*x + 1"])

    def value(x, y):
        return np.dot(weights, [1, x, y, x * y, x * x, math.log1p(y)])

    if verdict.status == "proved":
        grid = [0, 0.01, 0.3, 0.5, 1, 1.5, 2, 7, 100]
        least = min(value(x, y) for x in grid for y in grid if y <= 2 * x + 1)
        assert least > 0 if strict else least >= 0
    elif verdict.status == "refuted":
        x, y = (verdict.evidence["point"][name] for name in "xy")
        assert y <= 2 * x + 1 and value(float(x), float(y)) <= 1e-12


@pytest.mark.parametrize(
    ("model", "region", "status"),
    [
        (POND, [], "proved"),
        (POND, ["w <= 10", "y <= 1"], "proved"),
        (POND, ["w < 10", "0 < y < 1"], "proved"),
        (POND, ["w <= 10"], "refuted"),
        (POND, ["y < 1/2"], "refuted"),
        (STANDARD, ["S + I <= 1"], "proved"),
        (Model({"x": "1 - x", "y": "x - 2*y + 1 - x"}), ["x == 1"], "proved"),
        (Model({"x": "-x", "y": "-y"}), ["x^2 + y^2 <= 1"], "proved"),
        (Model({"x": "1", "y": "-y"}), ["x^2 + y^2 <= 1"], "refuted"),
        (Model({"N": "r*N*(1 - N/K)"}), ["N <= K"], "proved"),
        (Model({"N": "r*N*(1 - N/K)"}), ["N <= 1"], "refuted"),
        # The rate of this face is zero on it, and yet the flow passes through.
        (Model({"x": "1"}), ["(1 - x)^3 >= 0"], "undecided"),
        # Solutions are not unique at 0, and one of them leaves.
        (Model({"x": "sqrt(x)"}), ["x <= 0"], "undecided"),
        (Model({"x": "-1/x"}), [], "undecided"),
    ],
)
def test_forward_invariance(model, region, status):
    assert check_forward_invariance(model, region).status == status


def test_the_point_of_exit_is_on_the_face_and_the_rate_is_right():
    evidence = check_forward_invariance(POND, ["w <= 1", "y <= 1"]).evidence
    w, y = evidence["point"]["w"], evidence["point"]["y"]
    assert w == 1 and y <= 1 and evidence["rate"] == w - 10 * y < 0


def test_the_conserved_class_is_part_of_the_set():
    sis = Model({"S": "I - S*I", "I": "S*I - I"}, initial={"S": 2, "I": 1})
    assert check_forward_invariance(sis, ["I <= 2"]).status == "proved"
    assert check_forward_invariance(sis.with_values(S=3), ["I <= 2"]).evidence["point"] == {"S": 2, "I": 2}


@pytest.mark.parametrize("check", [check_forward_invariance, check_absorbing])
def test_networks(check):
    assert check(ponds(3000), ["w <= A @ N", "y <= N"]).status == "proved"
    assert check(ponds(3000), ["w <= 15", "y <= N"]).status == "proved"
    assert check(ponds(3000), ["w <= N", "y <= N"]).status == "undecided"
    assert check(ponds(3), ["w <= N/10", "y <= N"]).status == "refuted"
    assert check(ponds(3), ["y[1] <= 1"]).status == "refuted"


@pytest.mark.parametrize(
    ("model", "region", "claim", "status"),
    [
        (LOGISTIC, ["N < 5.001"], "absorbing", "proved"),
        (LOGISTIC, ["N <= 5"], "attracting", "proved"),
        (LOGISTIC, ["N < 5"], "absorbing", "refuted"),
        (LOGISTIC, ["N > 0"], "absorbing", "refuted"),
        (POND, ["w < 10"], "absorbing", "proved"),
        (STANDARD, ["S + I <= 1"], "attracting", "proved"),
        (Model({"x": "1 + x"}), ["x <= 1"], "absorbing", "refuted"),
        (Model({"x": "1 + x"}), ["x >= 1"], "absorbing", "undecided"),
    ],
)
def test_absorbing_and_attracting_are_told_apart(model, region, claim, status):
    verdict = check_absorbing(model, region)
    assert (verdict.claim, verdict.status) == (claim, status)
    assert status != "proved" or verdict.evidence["finite_time"] == (claim == "absorbing")


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: check_inequality("x + 1"), "must hold comparisons"),
        (lambda: check_forward_invariance(POND, ["W <= 1"]), "'W', which is not defined.*'?w"),
        (lambda: check_forward_invariance(POND, ["w < 0"]), "no state"),
        (lambda: check_forward_invariance(ponds(3), ["y[3] <= 1"]), "not defined"),
        (lambda: check_absorbing("pond", []), "expected a Model"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(InputError, match=message):
        call()
