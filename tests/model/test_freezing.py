from fractions import Fraction

import pytest

from dynsys import InputError, Model
from dynsys.model.freezing import autonomous
from dynsys.model.model import system_of


def decay(*events, rate="k", eta=0):
    parameters = {"k": 1, "n": 0, "peak": 0, "eta": eta}
    return Model({"x": f"-{rate}*x"}, parameters=parameters, initial={"x": "k"}, events=events)


def test_events_that_only_record_and_time_that_meets_a_zero_are_no_obstacle():
    system = system_of(autonomous(decay({"when": "x < 1", "set": {"peak": "t"}}, rate="k*exp(-eta*t)")))
    assert system.is_autonomous and not system.events


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (decay(rate="k*exp(-eta*t)", eta=1), "the equation for x depends on time"),
        (
            decay({"name": "lockdown", "when": "t > 4", "set": {"k": 2}}),
            "the event lockdown sets k when t > 4",
        ),
    ],
)
def test_anything_else_is_refused_with_the_offer_to_freeze(model, cause):
    with pytest.raises(InputError, match=f"need an autonomous model, but {cause}.*--freeze-at"):
        autonomous(model)
    assert system_of(model.frozen(at=5)).is_autonomous


@pytest.mark.parametrize(
    ("events", "values"),
    [
        ([{"when": "t > 4", "set": {"k": 2}}], {0: 1, 4: 1, 4.001: 2}),
        ([{"when": "t >= 4", "set": {"k": 2}}], {3.999: 1, 4: 2}),
        ([{"when": "t == 4", "set": {"k": "t"}, "delay": 1}], {4.5: 1, 5: 4, 9: 4}),
        ([{"when": "t >= 0", "set": {"k": 2}}], {1: 1}),
        ([{"when": "t >= 0", "set": {"k": 2}, "fires_at_start": True}], {0: 2}),
        ([{"when": "1 < t < 2", "set": {"k": 2}, "delay": 5, "persistent": False}], {9: 1}),
        ([{"when": "t >= 3*(n + 1)", "set": {"k": "k/2", "n": "n + 1"}}], {10: Fraction(1, 8)}),
        ([{"when": "t > 1", "set": {"k": k}, "priority": k} for k in (2, 3)], {2: 2}),
        ([{"when": "t > 1", "set": {"n": 1}}, {"when": "n > 0", "set": {"k": 7}}], {1: 1, 2: 7}),
    ],
)
def test_freezing_plays_the_events_that_are_due(events, values):
    frozen = {time: decay(*events).frozen(at=time) for time in values}
    assert {time: model.parameters["k"] for time, model in frozen.items()} == values
    assert {model.initial["x"] for model in frozen.values()} == {1}


@pytest.mark.parametrize(
    ("trigger", "cause"), [("x < 0.5", "depends on the states"), ("sin(t) < 0", "not linear")]
)
def test_events_whose_time_is_not_known_can_be_frozen_only_at_the_start(trigger, cause):
    model = decay({"when": trigger, "set": {"k": 2}})
    assert model.frozen(at=0).parameters["k"] == 1
    with pytest.raises(InputError, match=cause):
        model.frozen(at=5)


def test_jumps_of_the_state_are_not_dropped_in_silence():
    with pytest.warns(UserWarning, match="make x jump"):
        decay({"when": "t > 1", "set": {"x": 0}}).frozen(at=2)


def test_a_state_named_t_is_not_taken_for_time():
    events = [{"when": "t > 5", "set": {"k": 2}}]
    model = Model({"x": "-k*x", "t": "-t"}, parameters={"k": 1}, events=events)
    with pytest.raises(InputError, match="depends on the states"):
        model.frozen(at=10)


def test_a_region_that_moves_must_be_frozen():
    with pytest.raises(InputError, match="the region depends on time"):
        autonomous(Model({"x": "-x"}, region=["x < t"]))
