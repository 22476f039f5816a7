import dataclasses
import math

import numpy as np
import pytest
from scipy import sparse

from dynsys import InputError, Model
from dynsys.dynamics.field import NumericField
from dynsys.expressions.expansion import expand
from dynsys.expressions.grammar import parse
from dynsys.expressions.tree import FUNCTIONS
from dynsys.model.model import system_of


def field_of(equations, **tables):
    return NumericField(system_of(Model(equations, **tables)))


def differences(field, x, step=1e-6):
    return np.array([(field.rhs(x + e) - field.rhs(x - e)) / (2 * step) for e in step * np.eye(len(x))]).T


SMOOTH = ("exp", "log", "log10", "sqrt", "sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
VALUES = {
    **{f"{name}(x*y)": getattr(math, name)(0.21) for name in (*SMOOTH, "asinh", "atanh")},
    "acosh(1 + x)": math.acosh(1.3),
    "factorial(x)": math.gamma(1.3),
    "x^y - x/y": 0.3**0.7 - 3 / 7,
    "abs(x - y)": 0.4,
    "x*floor(5*y) + ceil(y)": 1.9,
    "min(y, x, 1) + 2*max(x, y)": 1.7,
    "piecewise(x, and(x < y, y >= 1), y*y, or(x > y, not(x == y)), 5)": 0.49,
    "sum(transpose(x))*(x != y)*(x <= y)": 0.3,
}


def test_the_table_covers_every_function():
    assert all(any(f"{name}(" in text for text in VALUES) for name in FUNCTIONS)


@pytest.mark.parametrize("text", VALUES)
@pytest.mark.parametrize("ones", [1, [1]], ids=["scalar", "network"])
def test_value_and_derivative(text, ones):
    field = field_of({"x": f"k*({text})", "y": "k*x"}, parameters={"k": ones})
    x = np.array([0.3, 0.7])
    assert field.rhs(x) == pytest.approx([VALUES[text], 0.3])
    assert field.jacobian(x, dense=True) == pytest.approx(differences(field, x), abs=1e-8)


@pytest.mark.parametrize("ones", [1, [1] * 2, [1] * 300], ids=["scalar", "dense", "sparse"])
def test_corners_and_branches_not_taken(ones):
    field = field_of(
        {"x": "k*(piecewise(log(x)/x, x > 0, 3*x) + max(0, x) + 10*abs(-x) + min(0, x))"},
        parameters={"k": ones},
    )
    zero = np.zeros(field.size)
    assert not field.rhs(zero).any()
    assert np.array_equal(field.jacobian(zero, dense=True), 14 * np.eye(field.size))


def test_undefined_points_give_nan():
    field = field_of({"x": "x/(x + y)", "y": "(y - 1)^0.5"})
    assert np.isnan(field.rhs([0, 0])).all()


@pytest.mark.parametrize("size", [3, 110])
def test_a_network_agrees_with_its_expansion(size):
    rng = np.random.default_rng(0)
    matrix = sparse.random_array((size, size), density=2 / size, rng=rng)
    field = field_of(
        {
            "u": "(z*A + transpose(A)/(1 + z)) @ (u*v) - u*z + t",
            "v": "u @ (-(A*A) @ (z*A)) + v/sum(u)",
            "z": "u @ v + sum(z*A)",
        },
        parameters={"A": matrix},
    )
    scalar = NumericField(expand(field.system))
    x = rng.random(field.size)
    assert field.rhs(x, 2) == pytest.approx(scalar.rhs(x, 2))
    assert np.allclose(field.jacobian(x).toarray(), scalar.jacobian(x))
    assert np.allclose(field.evaluate(parse("z*A"), x).toarray(), x[-1] * matrix.toarray())


def test_other_right_hand_sides_and_packing():
    field = field_of(
        {"S": "-b*S*I", "I": "b*S*I - I"}, parameters={"b": 2}, infected=["I"], initial={"S": "b/4"}
    )
    assert field.initial is None
    assert field.infected.tolist() == [1]
    assert field.unpack(field.pack({"I": 3})) == {"S": 0, "I": 3}
    assert field.differentiate({"I": parse("b*S*I")}, [5, 7]).tolist() == [[0, 0], [14, 10]]
    assert field.evaluate(parse("b*S")) == 1
    with pytest.raises(InputError, match="I has no initial value"):
        field.evaluate(parse("I"))


def test_constants_are_folded_exactly():
    assert field_of({"x": "floor(0.3/0.1) + (0.1 + 0.2 - 0.3)*1e20"}).rhs([0]) == 3


def test_a_parameter_without_a_value_is_named():
    with pytest.raises(InputError, match="parameter beta has no value"):
        field_of({"x": "beta*x"})


def test_a_python_function_is_differentiated_from_inside_the_orthant():
    def function(t, x, parameters):
        assert x.min() >= 0
        return np.array([parameters["k"] * x[0] * x[1] + t, x[1] ** 2 - x[1]])

    system = system_of(Model({"x": "0", "y": "0"}, parameters={"k": 3}))
    field = NumericField(dataclasses.replace(system, function=function))
    assert field.rhs([2, 1], 5).tolist() == [11, 0]
    assert field.jacobian([2, 0]) == pytest.approx(np.array([[0, 6], [0, -1]]), abs=1e-8)
