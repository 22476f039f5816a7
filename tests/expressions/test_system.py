import json
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from dynsys import InputError, Model
from dynsys.expressions.constants import rational
from dynsys.expressions.expansion import expand
from dynsys.expressions.limits import LimitError
from dynsys.expressions.shapes import describe
from dynsys.expressions.storage import system_from_data, system_to_data
from dynsys.expressions.tree import Name
from dynsys.model.model import system_of

#: Each right-hand side for a vector x of 3, beside the same in NumPy.
NETWORK_TERMS = {
    "A @ x - 2*x": lambda A, B, v, x: A @ x - 2 * x,
    "x @ A": lambda A, B, v, x: x @ A,
    "v*(transpose(B) @ B @ x)": lambda A, B, v, x: v * (B.T @ B @ x),
    "(A*transpose(A) - A/4) @ (1 - x)": lambda A, B, v, x: (A * A.T - A / 4) @ (1 - x),
    "sum(A)*x + sum(v*x) + v @ x": lambda A, B, v, x: A.sum() * x + 2 * (v @ x),
    "M @ max(x, v)^2": lambda A, B, v, x: (3 * A @ A) @ np.maximum(x, v) ** 2,
    "sum(B @ x + 1)": lambda A, B, v, x: np.full(3, (B @ x + 1).sum()),
}


def arrays(*shape):
    size = int(np.prod(shape))
    entries = st.lists(st.sampled_from([0, 0, 1, 2, -3, Fraction(1, 3)]), min_size=size, max_size=size)
    return entries.map(lambda x: np.array(list(map(Fraction, x))).reshape(shape))


@given(arrays(3, 3), arrays(2, 3), arrays(3), arrays(3))
def test_expansion_agrees_exactly_with_numpy(A, B, v, x):
    for text, expected in NETWORK_TERMS.items():
        model = Model(
            {"x": text}, parameters={"A": A, "B": B, "v": v}, definitions={"M": "3*A @ A"}, initial={"x": x}
        )
        scalar = expand(system_of(model))
        known = {state: value.value for state, value in scalar.initial.items()}
        for name, formula in scalar.formulas.items():
            known[name] = rational(formula, known)
        assert [rational(expr, known) for expr in scalar.equations.values()] == list(expected(A, B, v, x)), (
            text
        )


@given(arrays(2, 2), st.fractions(), st.booleans())
def test_storage_gives_back_an_equal_system(A, k, flag):
    model = Model(
        {"x": "A @ x - k*x", "z": "-z*sin(pi)"},
        parameters={"A": A, "k": k, "open": None, "long": np.linspace(0, 1, 2500)},
        infected=["x"],
        new_infections={"x": "A @ x"},
        region=["0 < z <= 1"],
        assume=["irreducible", "k < 1"],
        events=[{"when": "t > 1", "set": {"k": "k/2", "z": 1}, "delay": 2, "persistent": flag}],
    )
    system = system_of(model)
    assert system_from_data(json.loads(json.dumps(system_to_data(system)))) == system


@pytest.mark.parametrize(
    "damage",
    [
        {"states": ["y"]},
        {"equations": []},
        {"parameters": {"A": {"shape": [2, 2], "rows": [0, 5], "columns": [0, 0], "values": ["1", "1"]}}},
        {"parameters": {"A": {"shape": [10**12], "values": []}}},
        {"parameters": {"A": "9^9^9"}},
        {"events": [{"name": "e"}]},
    ],
)
def test_damaged_storage_is_refused(damage):
    data = system_to_data(system_of(Model({"x": "-A*x"}, parameters={"A": 1})))
    with pytest.raises(InputError):
        system_from_data(data | damage)


def chain(formula, length):
    return {"d0": "x"} | {f"d{k + 1}": formula.replace("?", f"d{k}") for k in range(length)}


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"equations": {"x": "9^9^9*x"}}, "equation for x: a power is too large"),
        ({"equations": {"x": "x^n"}, "parameters": {"n": 10**9}}, "exponent is beyond"),
        ({"equations": {"x": "(x^999)^999"}}, "degree"),
        ({"equations": {"x": "k*x"}, "parameters": {"k": "10^400"}}, "floating point"),
        ({"equations": {"x": "d60"}, "definitions": chain("? + ?", 60)}, "expands to more than"),
        ({"equations": {"x": "d60"}, "definitions": chain("?*?", 60)}, "degree"),
        ({"equations": {"x": "d3000"}, "definitions": chain("?", 3000)}, "chain of definitions"),
        (
            {
                "equations": {"x": "A @ d60"},
                "definitions": chain("? + ?", 60),
                "parameters": {"A": np.eye(2)},
            },
            "expands",
        ),
        (
            {
                "equations": {"x": "A @ d900"},
                "definitions": chain("1 + ?", 900),
                "parameters": {"A": np.eye(2)},
            },
            "chain",
        ),
    ],
)
def test_what_explodes_when_written_out_is_refused(arguments, message):
    with pytest.raises(LimitError, match=message):
        Model(**arguments)


def test_only_events_that_reach_the_equations_spoil_autonomy():
    def with_event(target):
        events = [{"when": "t > 1", "set": {target: 2}}]
        return system_of(Model({"x": "-k*x"}, parameters={"k": 1, "peak": 0}, events=events))

    assert [with_event(target).is_autonomous for target in ("peak", "k", "x")] == [True, False, False]
    assert with_event("k").with_event_states().states == ("x", "k")


def test_an_initial_value_reads_an_event_parameter_as_it_is_at_the_start():
    events = [{"when": "t > 1", "set": {"k": 2}}]
    model = Model({"x": "-k*x"}, parameters={"k": "j", "j": 5}, initial={"x": "k"}, events=events)
    assert system_of(model).with_event_states().initial == {"x": Name("j"), "k": Name("j")}


def test_the_far_tail_of_a_kernel_survives_storage():
    system = system_of(Model({"x": "A @ x"}, parameters={"A": np.array([[1, 3e-310], [5e-324, 1e305]])}))
    assert system_from_data(system_to_data(system)) == system


@pytest.mark.parametrize(("rows", "article"), [(8, "an"), (11, "an"), (110, "a"), (18_000, "an"), (2, "a")])
def test_the_article_of_a_matrix(rows, article):
    assert describe((rows, 3)) == f"{article} {rows} x 3 matrix"
