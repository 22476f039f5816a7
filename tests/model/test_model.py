import pickle
from fractions import Fraction

import networkx as nx
import numpy as np
import pytest
import sympy
from scipy import sparse

from dynsys import InputError, Model
from dynsys.expressions.constants import rational
from dynsys.model.model import system_of

SIS = {"x": "(1 - x)*(A @ x) - g*x"}


def test_numbers_are_exact_however_they_are_given():
    given = {"a": 0.1, "b": "1/10", "c": Fraction(1, 10), "d": np.float64(0.1), "e": sympy.Rational(1, 10)}
    assert set(Model({"x": "a"}, parameters=given).parameters.values()) == {Fraction(1, 10)}


def test_sympy_expressions_give_the_same_values_as_text():
    S, I, beta = sympy.symbols("S I beta")
    system = system_of(Model({S: -beta * S * I / (S + I), I: 0.5 * I**2}, parameters={beta: 3}, infected=[I]))
    known = {"S": Fraction(2), "I": Fraction(3), "beta": Fraction(3)}
    assert [rational(x, known) for x in system.equations.values()] == [Fraction(-18, 5), Fraction(9, 2)]
    assert system.infected == ("I",)


def test_a_model_is_immutable_and_can_be_sent_to_a_worker():
    rates = np.array([1.0, 2.0])
    model = Model({"x": "-g*x"}, parameters={"g": rates})
    rates[0] = 9
    assert model.with_values(g=[3, 4]) != model == pickle.loads(pickle.dumps(model))  # noqa: S301
    assert list(model.parameters["g"]) == [1, 2]
    with pytest.raises(ValueError, match="read-only"):
        model.parameters["g"][0] = 5
    with pytest.raises(AttributeError):
        model.name = "other"


def test_state_sizes_follow_from_the_shapes():
    model = Model(
        {"w": "A @ y - w", "y": "B @ w - y", "z": "sum(y)"},
        parameters={"A": np.ones((4, 2)), "B": np.ones((2, 4))},
    )
    assert [system_of(model).shapes[state] for state in model.states] == [(4,), (2,), ()]


def test_flows_add_up_to_equations():
    flows = {"-> S": "b", "S + I → 2 I": "beta*S*I", "I -> R": ["g*I", "u*I"], "R -> ∅": "m*R + 1"}
    expected = {"S": "b - beta*S*I", "I": "beta*S*I - g*I - u*I", "R": "g*I + u*I - (m*R + 1)"}
    assert Model(flows=flows).equations == Model(flows).equations == expected


def test_other_spellings_mean_the_declared_name():
    model = Model({"dI/dt": "β₁·[1 − I]·I² − µ×I"}, parameters={"beta1": 1, "μ": "2×10⁻³"})
    assert model.equations == {"I": "beta1*(1 - I)*I^2 - μ*I"}
    assert model.with_values(mu=1).parameters["μ"] == 1
    assert model.parameters["μ"] == Fraction(1, 500)


def test_names_that_are_both_declared_stay_apart():
    assert Model({"x": "β - beta"}, parameters={"β": 1, "beta": 2}).equations["x"] == "β - beta"


@pytest.mark.parametrize("kind", [np.array, sparse.csr_array, sparse.coo_matrix, sympy.Matrix, list])
def test_matrices_of_every_kind(kind):
    model = Model(SIS, parameters={"A": kind([[0, 2], [3, 0]]), "g": 1})
    assert model.parameters["A"].toarray().tolist() == [[0, 2], [3, 0]]


def test_a_graph_and_a_mapping_are_matched_by_node():
    graph = nx.DiGraph([("a", "b", {"weight": 2}), ("b", "c")])
    model = Model(SIS, parameters={"A": graph, "g": {"c": 3, "a": 1, "b": 2}})
    assert model.parameters["A"].toarray().tolist() == [[0, 2, 0], [0, 0, 1], [0, 0, 0]]
    assert list(model.parameters["g"]) == [1, 2, 3]
    assert model.labels["x"] == ("a", "b", "c")
    assert list(model.with_values(x={"b": 0.5, "c": 0, "a": 0}).initial["x"]) == [0, 0.5, 0]


def test_data_frames_are_matched_by_label():
    pandas = pytest.importorskip("pandas")
    frame = pandas.DataFrame([[1, 2], [3, 4]], index=["a", "b"], columns=["b", "a"])
    model = Model(SIS, parameters={"A": frame, "g": pandas.Series({"b": 6, "a": 5})})
    assert model.parameters["A"].toarray().tolist() == [[2, 1], [4, 3]]
    assert list(model.parameters["g"]) == [5, 6]


def test_a_notebook_shows_the_equations():
    assert r"\frac{d I}{dt} &= -\gamma \, I" in Model({"I": "-gamma*I"})._repr_latex_()


@pytest.mark.parametrize(
    ("equations", "arguments", "message"),
    [
        ({}, {}, "no equations"),
        ({"I": "-gama*I"}, {"parameters": {"gamma": 1}}, "equation for I uses 'gama'.*did you mean 'gamma'"),
        ({"x": "a"}, {"definitions": {"a": "b", "b": "a"}}, "circular definitions: . uses . uses ."),
        ({"x": "x"}, {"parameters": {"x": 1}}, "both a state and a parameter"),
        ({"x": "k"}, {"parameters": {"k": "x"}}, "must be constant"),
        ({"x": "k"}, {"parameters": {"k": float("nan")}}, "value of k is nan"),
        ({"x": "k"}, {"parameters": {"k": [1, float("inf")]}}, "k, entry 2 is inf"),
        ({"x": "k"}, {"parameters": {"k": [[1, 2], [3]]}}, "row 2"),
        ({"x": "k"}, {"parameters": {"k": True}}, "must be a number"),
        ({"x": "k"}, {"parameters": {"k": "1/0"}}, "value of k: division by zero"),
        ({"x": "x"}, {"infected": ["X"]}, "did you mean 'x'"),
        ({"x": "x"}, {"region": ["x + 1"]}, "comparisons"),
        ({"x": "v*A"}, {"parameters": {"v": [1, 2], "A": np.eye(2)}}, r"v \* \(A @ x\)"),
        (
            {"x": "A @ v"},
            {"parameters": {"v": [1, 2], "A": np.ones((2, 3))}},
            "2 x 3 matrix.*wrong way round",
        ),
        ({"S -> I -> R": "1"}, {}, "is not a flow"),
        ({"S -> I": "1", "I": "2"}, {}, "both an equation and flows"),
        ({"x": "1"}, {"events": [{"when": "t > 1", "set": {"y": 1}}]}, "no state or parameter"),
        ({"x": "1"}, {"events": [{"when": "t > 1", "sett": {}}]}, "did you mean 'set'"),
        (
            SIS,
            {"parameters": {"A": nx.path_graph(["Lyon", "Nice"]), "g": {"Lyon": 1, "Nise": 2}}},
            "did you mean 'Nice'",
        ),
    ],
)
def test_errors_name_the_cause_and_the_place(equations, arguments, message):
    with pytest.raises(InputError, match=message):
        Model(equations, **arguments)
