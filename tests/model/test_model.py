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
        ({"x": "x/max(x)"}, {"initial": {"x": [1, 2]}}, "never the entries of one array"),
        ({"β": "1"}, {"initial": {"β": 1, "beta": 2}}, "β is given twice in initial"),
        ({"-> S": [1, 2]}, {}, "make a vector a parameter"),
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


def test_single_precision_is_read_as_its_shortest_decimal_too():
    tenth = np.float32(0.1)
    given = {"k": tenth, "v": np.full(2, tenth), "A": sparse.eye_array(2, dtype=np.float32) * tenth}
    values = system_of(Model({"x": "A @ x*k*v"}, parameters=given)).parameters
    assert {values["k"].value, *values["v"].exact(), *values["A"].exact()} == {Fraction(1, 10)}


@pytest.mark.parametrize(
    ("value", "message"),
    [
        (np.array([1, 2**53 + 1]), r"beyond 2\^53"),
        (sparse.csr_array(np.array([[-(2**53) - 1]])), r"beyond 2\^53"),
        (np.ma.array([1.0, 2.0], mask=[0, 1]), "masked"),
    ],
)
def test_an_array_is_never_rounded_or_unmasked(value, message):
    with pytest.raises(InputError, match=f"value of k.*{message}"):
        Model({"x": "sum(k)"}, parameters={"k": value})


@pytest.mark.skipif(np.finfo(np.longdouble).nmant <= 52, reason="this platform has no extended precision")
def test_extended_precision_is_never_rounded():
    for value in (np.longdouble(1) / 3, np.array([np.longdouble("-1e-400")])):
        with pytest.raises(InputError, match="extended precision"):
            Model({"x": "k"}, parameters={"k": value})


def test_an_undeclared_pi_is_noted_unless_it_is_an_angle(recwarn):
    Model({"S": "sin(2*pi*t) - S"})
    Model({"S": "pi - S"}, parameters={"pi": 2})
    assert not recwarn
    with pytest.warns(UserWarning, match="pi is not declared"):
        Model({"S": "pi - mu*S"})


def test_a_flow_given_in_both_tables_counts_twice():
    assert Model({"I ->": "a*I"}, flows={"I ->": "b*I"}).equations == {"I": "-(a*I) - b*I"}


def test_sympy_keeps_bases_digits_and_states_that_are_functions_of_time():
    x = sympy.Function("x")(sympy.Symbol("t"))
    digits = "0.1234567890123456789012345"
    model = Model({x: sympy.log(x, 2, evaluate=False), "y": sympy.Float(digits)})
    assert model.equations["x"] == "log(x)/log(2)"
    assert system_of(model).equations["y"].value == Fraction(digits)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        (sympy.Function("f")(sympy.Symbol("x")), r"unknown function f\(x\)"),
        (sympy.Function("beta")(sympy.Symbol("t")), r"beta\(t\) has no equation"),
        (sympy.Symbol("k-1"), "the symbol 'k-1'"),
    ],
)
def test_what_sympy_leaves_open_does_not_become_a_constant(formula, message):
    with pytest.raises(InputError, match=message):
        Model({"x": formula})


def test_numbered_nodes_out_of_order_are_not_matched_by_position_in_silence():
    graph = nx.DiGraph([(2, 0), (0, 1)])
    with pytest.warns(UserWarning, match="labels of A are out of order, and g has none"):
        Model(SIS, parameters={"A": graph, "g": [1, 2, 3]})
    with pytest.raises(InputError, match="has the label 'p1'"):
        Model(SIS, parameters={"A": graph, "g": {"p1": 1, "p2": 2, "p3": 3}})


def test_a_reversed_series_is_matched_by_its_index():
    pandas = pytest.importorskip("pandas")
    model = Model(SIS, parameters={"A": nx.path_graph(3), "g": pandas.Series([1, 2, 3])[::-1]})
    assert list(model.parameters["g"]) == [1, 2, 3]


def test_labels_go_when_the_size_changes():
    model = Model({"x": "-g*x"}, parameters={"g": {"a": 1, "b": 2}})
    assert model.with_values(g=[3, 4]).labels["x"] == ("a", "b")
    assert not model.with_values(g=[1, 2, 3]).labels
