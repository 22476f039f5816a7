import pytest
from pytest import approx

from dynsys import InputError, Model, simulate
from dynsys.spatial import quasi_steady


def test_fast_states_that_feed_each_other_through_a_definition():
    model = Model(
        {"slow": "w - slow", "u": "k*slow - u", "w": "gain*(1 - w) - w"},
        definitions={"gain": "u^2"},
        parameters={"k": 2},
        initial={"slow": 1, "u": 0, "w": 0},
    )
    reduced = quasi_steady(model, ["w", "u"]).with_values(k=3)
    found = simulate(reduced, [0], variables=["u", "w"])
    assert (reduced.states, found["u"], found["w"]) == (("slow",), approx([3]), approx([0.9]))


@pytest.mark.parametrize(
    ("equations", "fast", "message"),
    [
        ({"x": "-x", "u": "u*(x - u)"}, ["u"], "single rest state"),
        ({"x": "-x", "u": "x"}, ["u"], "single rest state"),
        ({"x": "-x", "u": "x*v - u", "v": "u - x*v"}, ["u", "v"], "single rest state"),
        ({"x": "-x", "u": "u*(v - 1)", "v": "x - u - v"}, ["u", "v"], "single rest state"),
        ({"x": "-x"}, ["x"], "stay slow"),
        ({"x": "-x"}, ["X"], "did you mean 'x'"),
    ],
)
def test_reductions_that_do_not_exist(equations, fast, message):
    with pytest.raises(InputError, match=message):
        quasi_steady(Model(equations), fast)
