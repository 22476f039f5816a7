import numpy as np
import pytest

from dynsys import InputError, Model
from dynsys.dynamics.simulation import simulate
from dynsys.model.reduction import conserved_totals, reduce_by_totals

HOST_AND_VECTOR = Model(
    flows={"S -> I": "a*S*W", "I -> R": "I/5", "U -> W": "a*U*I", "W -> U": "W"},
    parameters={"a": 0.1},
    infected=["I", "W"],
    initial={"S": 9, "I": 1, "R": 0, "U": 20, "W": 0},
)
NETWORK = Model(
    flows={"S -> I": "S*(A @ I)", "I -> S": "I"},
    parameters={"A": [[0, 2], [3, 0]]},
    infected=["I"],
    initial={"S": [0.9, 2], "I": 0.1},
)


def test_totals_are_exact():
    assert conserved_totals(HOST_AND_VECTOR) == ("S + I + R", "U + W")
    assert conserved_totals(Model(flows={"2 A -> B": "A^2"})) == ("A + 2*B",)
    assert conserved_totals(Model({"x": "-y", "y": "(1 + 10^-30)*y + x*10^-30"})) == ()


@pytest.mark.parametrize(("model", "kept"), [(HOST_AND_VECTOR, ("S", "I", "W")), (NETWORK, ("I",))])
def test_the_reduced_model_has_the_same_solution(model, kept):
    reduced = reduce_by_totals(model)
    assert reduced.states == kept
    full, small = (simulate(x, [1, 4], variables=model.states) for x in (model, reduced))
    for state in model.states:
        np.testing.assert_allclose(small[state], full[state], rtol=1e-6)


def test_a_total_without_an_initial_state_has_no_value():
    assert reduce_by_totals(Model(flows={"x -> y": "x"})).parameters["total_y"] is None


def test_what_cannot_be_done_exactly_is_refused():
    with pytest.raises(InputError, match="cannot be found exactly"):
        conserved_totals(Model(flows={"x -> y": "floor(x)"}))
