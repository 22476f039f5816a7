import dataclasses
import math

import numpy as np
import pytest
from scipy import sparse
from scipy.integrate import solve_ivp

from dynsys import InputError, Model
from dynsys.dynamics.simulation import simulate
from dynsys.expressions.events import Event
from dynsys.expressions.grammar import parse
from dynsys.model.model import system_of, wrap


def solve(equations, initial, times, **parameters):
    return simulate(Model(equations, initial=initial, parameters=parameters), times)


def relatively(expected, tolerance=1e-7):
    return pytest.approx(expected, rel=tolerance, abs=0)


SIR = {
    "S": "mu*(S + I + R) - 0.5*S*I/(S + I + R) - mu*S",
    "I": "0.5*S*I/(S + I + R) - (0.1 + mu)*I",
    "R": "0.1*I - mu*R",
}


def test_an_infection_comes_back_from_1e_minus_111():
    times = np.concatenate([np.arange(0, 11500, 5), np.arange(11500, 11560, 0.01)])
    infected = solve(SIR, {"S": 99, "I": 1, "R": 0}, times, mu="1/25550")["I"]
    assert infected.min() == relatively(1.9e-111, 0.03)
    late = np.where(times > 5000, infected, 0)
    assert times[late.argmax()] == pytest.approx(11529.08, abs=0.011)
    assert late.max() == pytest.approx(4.52467, abs=1e-5)


def test_an_infection_comes_back_from_below_the_smallest_float():
    def logarithmic(t, y):
        s, i = y[0], np.exp(y[2])
        return [
            4e-6 * (1 - s) - 0.5 * s * i,
            0.5 * s * np.exp(y[2] - y[1]) - 0.3,
            0.3 * np.exp(y[1] - y[2]) - 0.1,
        ]

    times = np.linspace(0, 130_000, 27)
    start = [0.99, *np.log([0.005, 0.005])]
    exact = solve_ivp(
        logarithmic, times[[0, -1]], start, "LSODA", times, rtol=1e-12, atol=1e-12, max_step=50
    ).y
    equations = {"S": "4e-6*(1 - S) - 0.5*S*I", "E": "0.5*S*I - 0.3*E", "I": "0.3*E - 0.1*I"}
    found = solve(equations, {"S": 0.99, "E": 0.005, "I": 0.005}, times)
    assert exact[2].min() < -1500
    assert (np.diff(exact[0]) < 0).sum() == 2
    assert found["S"] == relatively(exact[0], 1e-5)


def test_robertson():
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    found = solve(equations, {"a": 1, "b": 0, "c": 0}, [40, 1e11])
    assert found["a"] == relatively([0.7158270687, 2.08334015e-8], 1e-6)
    assert found["b"] == relatively([9.185534765e-6, 8.33336077e-14], 1e-6)


@pytest.mark.parametrize("unit", [1e-30, 1e-9, 1e12, 1e40])
def test_units_do_not_matter(unit):
    found = solve({"x": "-x", "y": "x - 2*y"}, {"x": unit, "y": 0}, [1, 100])
    assert found["y"] == relatively(unit * (np.exp(-found.times) - np.exp(-2 * found.times)), 1e-6)


def test_fast_decay_and_rounding_noise_do_not_stall_it():
    equations = {"x": "-1e6*x", "a": "1 - a/3", "b": "(3 - b)/3", "gap": "1e3*(a - b) - gap"}
    found = solve(equations, {"x": 1, "a": 1, "b": 1, "gap": 0}, [1e6])
    assert [found[name][0] for name in equations] == pytest.approx([0, 3, 3, 0], abs=1e-8)


def test_coupled_decay_far_past_underflow():
    found = solve({"x": "y - 2*x", "y": "x - 2*y"}, {"x": 1, "y": 1}, [300, 1e14])
    assert found["x"] == relatively([math.exp(-300), 0], 1e-6)


def test_extinction_in_finite_time_stays_at_zero():
    found = solve({"x": "-sqrt(x)"}, {"x": 1}, [1, 2.5, 10])["x"]
    assert found == pytest.approx([0.25, 0, 0], abs=1e-9)
    assert found.min() >= 0


def test_a_model_that_leaves_the_orthant_shows_it():
    assert solve({"x": "-1"}, {"x": 1}, [3])["x"] == relatively([-2])
    assert solve({"x": "-t^3"}, {"x": 0}, [2])["x"] == relatively([-4])
    times = np.linspace(0, 30, 50)
    assert solve({"x": "y", "y": "-x"}, {"x": 0, "y": 1}, times)["x"] == pytest.approx(
        np.sin(times), abs=1e-7
    )


@pytest.mark.parametrize(
    ("rate", "total"),
    [
        ("piecewise(1000, and(t > 500, t < 500.001), 0)", 1),
        ("piecewise(1, abs(t - 700) < 0.001, 0)", 0.002),
        ("exp(-((t - 333)/0.05)^2)", 0.05 * math.sqrt(math.pi)),
        ("t - 100*floor(t/100) < 0.01", 0.1),
        ("sin(2*pi*t/250) > 0.9999", 1000 * math.acos(0.9999) / math.pi),
        ("max(0, 1 - abs(t - 400))", 1),
    ],
)
def test_no_pulse_is_missed(rate, total):
    assert solve({"x": rate}, {"x": 0}, [1000])["x"] == relatively([total], 1e-6)


def test_sliding_along_a_threshold_and_leaving_it():
    found = solve({"x": "1 - piecewise(4 - t, x > 1, 0)"}, {"x": 0}, [0.5, 2, 5])
    assert found["x"] == relatively([0.5, 1, 3])


def test_constant_removal_stops_at_zero():
    found = solve({"I": "0.1*I - piecewise(1, I > 0, 0)"}, {"I": 1}, [1, 2, 100])
    assert found["I"] == pytest.approx([10 - 9 * math.exp(0.1), 0, 0], abs=1e-9)
    assert found["I"].min() >= 0


def with_events(*events, rate="0"):
    system = system_of(Model({"x": rate}, initial={"x": 1}, parameters={"k": 1}))
    return wrap(dataclasses.replace(system, events=events), "events")


def event(trigger, delay=None, priority=None, *, options=(), **assignments):
    changes = {name: parse(text) for name, text in assignments.items()}
    return Event(
        "e", parse(trigger), changes, delay and parse(delay), priority and parse(priority), **dict(options)
    )


@pytest.mark.parametrize(
    ("events", "rate", "expected"),
    [
        ([event("t == 2", x="5")], "0", [1, 5, 5]),
        ([event("t > 2", k="-1")], "k", [2, 3, 1]),
        ([event("t >= k", k="k + 1", x="2*x")], "0", [2, 4, 16]),
        ([event("x > 2.5", x="0")], "1", [2, 0.5, 2.5 - 2.5]),
        ([event("t >= 1", "2", x="10*x")], "1", [2, 3, 21]),
        ([event("t >= 1", "2", x="10*x", options={"values_at_trigger": False})], "1", [2, 3, 41]),
        ([event("and(t > 1, t < 2)", "2", x="9", options={"persistent": False})], "0", [1, 1, 1]),
        ([event("and(t > 1, t < 2)", "2", x="9")], "0", [1, 1, 9]),
        ([event("t >= 0", x="9")], "0", [1, 1, 1]),
        ([event("t >= 0", x="9", options={"fires_at_start": True})], "0", [9, 9, 9]),
        ([event("t > 3", None, "1", x="7"), event("t > 3", None, "2", x="8")], "0", [1, 1, 7]),
        ([event("x > 5", x="3"), event("t > 3", x="8")], "0", [1, 1, 3]),
    ],
)
def test_events(events, rate, expected):
    found = simulate(with_events(*events, rate=rate), [1, 2, 4 + 1e-8])
    assert list(found.values) == ["x"]
    assert found["x"] == pytest.approx(expected, abs=1e-6)


def test_events_that_trigger_each_other_for_ever_are_refused():
    start = {"fires_at_start": True}
    with pytest.raises(InputError, match="without end"):
        simulate(with_events(event("x > 0", x="-1", options=start), event("x < 0", x="1")), [1])


@pytest.mark.parametrize("diffusion", [1, 1e5], ids=["mild", "stiff"])
def test_a_large_network(diffusion):
    size = 400
    laplacian = sparse.diags_array([1.0, -2.0, 1.0], offsets=[-1, 0, 1], shape=(size, size)).tocsr()
    start = np.eye(size)[size // 2]
    found = solve({"u": "d*(L @ u)"}, {"u": start}, np.linspace(0, 1, 11), L=laplacian, d=diffusion)["u"]
    rates, modes = np.linalg.eigh(laplacian.toarray())
    assert found[-1] == pytest.approx(
        modes @ (np.exp(diffusion * rates) * (start @ modes)), rel=1e-4, abs=1e-9
    )
    assert found.min() >= 0


def test_times_in_any_order_and_other_variables():
    model = Model({"x": "-k*x"}, parameters={"k": 2}, definitions={"flow": "k*x"}, initial={"x": 1})
    found = simulate(model, [1, 0, 1], variables=["flow", "k", "x + t"])
    assert found["flow"] == relatively(2 * np.exp([-2, 0, -2]))
    assert found["k"].tolist() == [2, 2, 2]
    assert found["x + t"][0] == relatively(1 + math.exp(-2))


@pytest.mark.parametrize(
    ("equations", "low", "high"),
    [
        ({"x": "-1e-3*x", "y": "0"}, 4e3, 1e4),
        ({"x": "100*y", "y": "-100*x"}, 0.2, 1),
        ({"x": "x", "y": "0"}, 5, 20),
        ({"x": "x^2", "y": "0"}, 0.2, 0.99),
    ],
)
def test_the_default_times_suit_the_model(equations, low, high):
    assert low <= solve(equations, {"x": 1, "y": 1}, None).times[-1] <= high


@pytest.mark.parametrize(
    ("rate", "initial", "times", "message"),
    [
        ("x^2", {"x": 1}, [2], "x grows beyond all bounds near t = 1"),
        ("x/x", {"x": 0}, [2], "equation for x is undefined at t = 0"),
        ("-1/x", {"x": 1}, [2], "equation for x .* at t = 0.5"),
        ("x", {}, [2], "no initial value for x"),
        ("x", {"x": 1}, [-1], "time -1 cannot be reached"),
        ("x", {"x": 1}, [math.nan], "time nan"),
        ("x", {"x": 1}, 5, "list of numbers"),
    ],
)
def test_what_cannot_be_simulated_is_explained(rate, initial, times, message):
    with pytest.raises(InputError, match=message):
        solve({"x": rate}, initial, times)


def test_a_solution_ends_where_a_root_turns_undefined():
    with pytest.raises(InputError, match=r"x is undefined at t = 0\.61"):  # 2 - 2 log 2
        simulate(Model({"x": "-1 - sqrt(x)"}, initial={"x": 1}), [5])


def test_a_function_may_refuse_a_trial_point():
    with pytest.warns(UserWarning):
        draining = Model.from_function(lambda t, y: [-math.sqrt(float(y[0]))], ["x"], initial=[1])
    assert simulate(draining, [1, 3])["x"] == pytest.approx([0.25, 0], abs=1e-8)


@pytest.mark.parametrize("arguments", [{"times": "123"}, {"variables": [1]}, {"variables": 1}])
def test_lists_of_the_wrong_kind(arguments):
    with pytest.raises(InputError, match="must be a list of"):
        simulate(Model({"x": "-x"}, initial={"x": 1}), **arguments)
