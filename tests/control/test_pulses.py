import math

import numpy as np
import pytest
from scipy import linalg, sparse
from scipy.integrate import solve_ivp

from dynsys import InputError, Model
from dynsys.control import Schedule, longest_interval, periodic_threshold, simulate_schedule
from dynsys.papers import builtin

RIVEAU = builtin("riveau")
MONTH = {"duration": 30, "during": {"gamma": "10*gamma"}}
SIR = Model(
    {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I", "R": "gamma*I - mu*R"},
    parameters={"mu": 0.02, "beta": 1800, "gamma": 100},
    infected=["I"],
)
VACCINATE = {"jump": {"S": "S/2", "R": "R + S/2"}}


def riveau_multiplier(interval, gamma_during):
    A, B = (RIVEAU.parameters[name].toarray() for name in "AB")

    def flow(gamma, time):
        return linalg.expm(time * np.block([[-gamma * np.eye(8), A], [B, -0.038 * np.eye(3)]]))

    return max(abs(linalg.eigvals(flow(1 / 108, interval - 30) @ flow(gamma_during, 30))))


def test_one_month_of_treatment_in_riveau():
    found = simulate_schedule(RIVEAU, Schedule(**MONTH), [150, 0, 5000])
    assert found["y"][0] == pytest.approx([377.3221, 572.9357, 237.1510], abs=1e-4)
    assert found["y"][2] == pytest.approx([669.736622281898, 813.655473454362, 529.668062063523])


def test_the_longest_interval_is_where_the_multiplier_is_one():
    longest = longest_interval(RIVEAU, Schedule(**MONTH))
    assert riveau_multiplier(longest, 10 / 108) == pytest.approx(1, abs=1e-8)
    for factor, dies_out in ((0.9, True), (1.1, False)):
        schedule = Schedule(interval=factor * longest, **MONTH)
        found = periodic_threshold(RIVEAU, schedule)
        assert found.eliminates == (found.r0 < 1) == dies_out
    rare = RIVEAU.with_values(w=1e-6, y=1e-6)
    before, after = simulate_schedule(rare, schedule, np.array([7, 8]) * schedule.interval)["y"]
    assert after / before == pytest.approx(found.multiplier, rel=1e-3)


def test_a_schedule_is_required():
    for call in (longest_interval, periodic_threshold, lambda *given: simulate_schedule(*given, [1])):
        with pytest.raises(InputError, match="expected a Schedule"):
            call(RIVEAU, MONTH)


def test_only_some_patches():
    gamma = np.where(np.isin(np.arange(8), [1, 2, 6]), 10, 1) / 108
    schedule = Schedule(interval=90, patches=[1, 2, 6], **MONTH)
    assert periodic_threshold(RIVEAU, schedule).multiplier == pytest.approx(riveau_multiplier(90, gamma))
    with pytest.raises(InputError, match="no interval is short enough"):
        longest_interval(RIVEAU, schedule)
    cured = simulate_schedule(RIVEAU, Schedule(jump={"w": "w/4"}, patches=[7]), [0])
    assert cured["w"][0].tolist() == [100] * 7 + [25]


def test_unbroken_treatment_gives_the_ordinary_r0():
    assert periodic_threshold(RIVEAU, Schedule(interval=30, **MONTH)).r0 ** 2 == pytest.approx(
        0.444198535242596
    )
    culled = Schedule(interval=50, duration=50, during={"k_x": 0, "k_y": 0.01})
    assert periodic_threshold(builtin("qi-control"), culled).r0 == pytest.approx(0.514837684096965)


def mean_susceptibles(interval):
    decay = math.exp(-0.02 * interval)
    before = (1 - decay) / (1 - decay / 2)
    return 1 - (1 - before / 2) * (1 - decay) / (0.02 * interval)


def test_pulse_vaccination_moves_the_susceptibles():
    found = periodic_threshold(SIR, Schedule(interval=3, **VACCINATE))
    assert found.r0 == pytest.approx(1800 / 100.02 * mean_susceptibles(3), rel=1e-7)
    assert mean_susceptibles(longest_interval(SIR, Schedule(**VACCINATE))) == pytest.approx(100.02 / 1800)
    assert longest_interval(SIR.with_values(beta=90), Schedule(**VACCINATE)) == math.inf


@pytest.mark.parametrize(
    ("forcing", "function"),
    [
        ("1 + 0.9*cos(2*pi*t)", lambda t: 1 + 0.9 * math.cos(2 * math.pi * t)),
        ("piecewise(30, 0.3 < t - floor(t) < 0.31, 0.5)", lambda t: 30 if 0.3 < t < 0.31 else 0.5),
    ],
)
def test_seasons_against_direct_integration(forcing, function):
    equations = {"E": f"12*({forcing})*(1 - E - I)*I - 5*E", "I": "5*E - 10*I"}
    found = periodic_threshold(Model(equations, infected=["E", "I"]), period=1)

    def multiplier(divisor):
        def rhs(t, m):
            return (np.array([[-5, 12 * function(t) / divisor], [5, -10]]) @ m.reshape(2, 2)).ravel()

        end = solve_ivp(rhs, (0, 1), [1, 0, 0, 1], "DOP853", rtol=1e-10, atol=1e-12, max_step=0.005).y[:, -1]
        return max(abs(linalg.eigvals(end.reshape(2, 2))))

    assert found.multiplier == pytest.approx(multiplier(1))
    assert multiplier(found.r0) == pytest.approx(1)


def test_hosts_that_breed_in_season_are_not_taken_for_extinct():
    equations = {"S": "(0.05 - cos(2*pi*t))*S - S^2/1000 - S*I", "I": "S*I - 25*I"}
    for initial in ({"S": 1e-3, "I": 0}, None):
        found = periodic_threshold(Model(equations, infected=["I"], initial=initial), period=1)
        assert found.r0 == pytest.approx(50 / 25, rel=1e-6)


def test_rounds_keep_step_with_the_seasons():
    sis = Model({"I": "2*(1 + sin(2*pi*t))*(1 - I)*I - I"}, infected=["I"])
    assert longest_interval(sis, Schedule(jump={"I": "I/10"}), period=1) == 2
    assert longest_interval(sis, Schedule(jump={"I": "0.55*I"}), period=1) == 1 / 2
    found = periodic_threshold(sis, Schedule(interval=1.5, jump={"I": "I/2"}), period=1)
    assert (found.period, found.multiplier) == pytest.approx((3, math.exp(3) / 4))
    for arguments, message in [({"period": 0.7}, "do not repeat"), ({}, "give their period")]:
        with pytest.raises(InputError, match=message):
            periodic_threshold(sis, Schedule(interval=1, jump={"I": "I/2"}), **arguments)


def test_a_large_network_and_a_multiplier_beyond_floats():
    ring = sparse.eye_array(800, k=1) + sparse.eye_array(800, k=-799)
    model = Model({"I": "(1 - I)*(2*A @ I) - I"}, parameters={"A": ring}, infected=["I"])
    found = periodic_threshold(model, Schedule(interval=3, jump={"I": "I/2"}))
    assert found.multiplier == pytest.approx(math.exp(3) / 2)
    fast = periodic_threshold(SIR, Schedule(interval=10, jump={"I": "I/2"}))
    assert (fast.multiplier, fast.growth_rate) == (math.inf, pytest.approx(1699.98 - math.log(2) / 10))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({}, "does nothing"),
        ({"during": {"gamma": 1}}, "positive duration"),
        ({"interval": 10, **MONTH}, "longer than the interval"),
        ({"interval": -1, **MONTH}, "positive number"),
        ({"duration": 1, "during": {"gama": 1}}, "did you mean 'gamma'"),
        ({"duration": 1, "during": {"gamma": "w"}}, "parameters only"),
        ({"jump": {"w": "y"}}, "another shape"),
        ({"jump": {"w": "w - 200"}}, r"w\[0\] negative"),
        ({"jump": {"mu": 0}}, "no state"),
        ({"patches": [8], **MONTH}, "no patch 8"),
        ({"patches": [0.5], **MONTH}, "whole number"),
        ({"jump": ["w"]}, "by name"),
        ({"interval": 1e-320, "jump": {"w": 0}}, "the limit is"),
        ({"interval": 1e-9, "jump": {"w": 0}}, "the limit is"),
    ],
)
def test_bad_schedules(arguments, message):
    with pytest.raises(InputError, match=message):
        simulate_schedule(RIVEAU, Schedule(**arguments), [1])
