"""Both global claims on heterogeneous networks of every built-in model, by proof and by simulation.

The papers have one population each, or patches and ponds. These checks go beyond them, and are filed under
the claims that they extend.
"""

import numpy as np
import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx

import dynsys
from dynsys.papers import builtin
from dynsys.testing import networks, starts
from theorems.numerics import assert_orbits_agree, check, field, late_states, limit, stretch

claim = pytest.mark.claim
few = settings(max_examples=settings().max_examples // 12)
fewest = settings(max_examples=settings().max_examples // 25)

SIDES = {"below": {-1}, "above": {1}, "near": {-1, 1}, "at": {0}}
TRUE = {"proved", "supported"}
#: Held fixed, these keep each of Diaby's populations alive.
DEMOGRAPHY = {"b3", "b6", "b7", "d3", "d4", "d5", "d6", "d7", "d8"}
DEMOGRAPHY |= {"c33", "c36", "c44", "c46", "c55", "c56", "c64", "c66", "c77", "c88"}


def draw_network(data, name, side, **options):
    model = data.draw(networks(builtin(name), r0=side, **options))
    assume(any(np.ndim(x) == 1 and np.ptp(x) > 0 for x in model.parameters.values()))
    assert side is None or dynsys.reproduction_number(model).side in SIDES[side]
    return model


def two_starts(data, model):
    return [data.draw(starts(model)) for _ in range(2)]


def infected(model, state):
    return state[..., field(model).infected]


def assert_threshold(data, model, accepted):
    verdict = check(model)["threshold"]
    assert verdict.status in accepted, verdict.reason
    assert_orbits_agree(model, two_starts(data, model))


@pytest.mark.parametrize("side", SIDES)
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("macdonald", marks=claim("tounsavathdy-10")),
        pytest.param("ross", marks=claim("tounsavathdy-10")),
        pytest.param("diaby", marks=[claim("diaby-14"), claim("diaby-26")]),
        pytest.param("qi", marks=[claim("qi-05"), claim("qi-06")]),
        pytest.param("riveau", marks=[claim("riveau-08"), claim("riveau-09"), claim("riveau-12")]),
    ],
)
@few
@given(data=st.data())
def test_with_contact_the_threshold_theorem_is_proved(name, side, data):
    assert_threshold(data, draw_network(data, name, side, max_size=3 if name == "riveau" else 6), {"proved"})


@pytest.mark.parametrize("side", ["below", "above"])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("diaby-map", marks=claim("diaby-21")),
        pytest.param("qi-control", marks=claim("qi-12")),
        pytest.param("tounsavathdy-three-field", marks=claim("tounsavathdy-10")),
        pytest.param("tounsavathdy-quasi-steady", marks=claim("tounsavathdy-10")),
    ],
)
@fewest
@given(data=st.data())
def test_so_it_is_for_their_variants(name, side, data):
    assert_threshold(data, draw_network(data, name, side), {"proved"})


@pytest.mark.parametrize("side", ["below", "above"])
@pytest.mark.parametrize(
    "name",
    [
        pytest.param("macdonald", marks=claim("tounsavathdy-10")),
        pytest.param("ross", marks=claim("tounsavathdy-10")),
        pytest.param("diaby", marks=[claim("diaby-14"), claim("diaby-26")]),
    ],
)
@fewest
@given(data=st.data())
def test_with_movement_nothing_speaks_against_it(name, side, data):
    fixed = ["H"] if name == "diaby" else []  # or the infected could move to where fewer people live
    assert_threshold(data, draw_network(data, name, side, coupling="movement", max_size=2, fixed=fixed), TRUE)


@claim("qi-05")
@claim("qi-06")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_orbits_agree_when_rats_and_snails_move(side, data):
    model = draw_network(data, "qi", side, coupling="movement")
    assert_orbits_agree(model, two_starts(data, model))


@claim("diaby-26")
@pytest.mark.parametrize("side", ["below", "above"])
@pytest.mark.parametrize(("name", "mammals"), [("diaby-full", ["u7", "u8"]), ("diaby-proportions", ["M"])])
@fewest
@given(data=st.data())
def test_with_moving_populations_only_positive_starts_obey_the_threshold(name, mammals, side, data):
    """Absent mammals stay absent, so those orbits end elsewhere than the positive ones."""
    model = draw_network(data, name, side, max_size=2, fixed=DEMOGRAPHY & set(builtin(name).parameters))
    assert dynsys.check_forward_invariance(model, [f"{state} <= 0" for state in mammals]).status == "proved"
    if (name, side) == ("diaby-full", "above"):  # the limit may depend on the start: see the next test
        ends = [limit(model, start) for start in two_starts(data, model)]
        assert all(field(model).unpack(end)["u2"].min() > 1e-6 for end in ends)
    else:
        ends = [assert_orbits_agree(model, two_starts(data, model))]
    for end in map(field(model).unpack, ends):
        assert sum(end[state] for state in mammals) == approx([1e5, 1e5])


@claim("diaby-26")
def test_on_a_network_the_full_model_can_have_two_endemic_attractors():
    """Infected snails compete badly, so infection from next door can cost a patch all its host snails."""
    values = {"t15": 4.46e-7, "t32": [2.08e-5, 3.328e-6], "t38": [2.625e-7, 3.36e-7], "t75": 4e-6}
    values |= {"r12": [0.0011175, 0.0014304], "r54": [0.01, 0.01575]}
    model = dynsys.lift(builtin("diaby-full"), contact=[[2.64, 1.056], [6.6, 2.64]], values=values)
    assert dynsys.reproduction_number(model).side == 1
    hosts_win, rivals_win = (
        field(model).unpack(limit(model, {**model.initial, "u6": [100, rivals]})) for rivals in (100, 200_000)
    )
    assert hosts_win["u3"][1] > 1e4 > 1e-6 > hosts_win["u6"][1]
    assert rivals_win["u6"][1] > 1e4 > 1e-6 > rivals_win["u3"][1]
    assert min(hosts_win["u2"].min(), rivals_win["u2"].min()) > 1


@claim("diaby-11", "corrected")
@few
@given(data=st.data())
def test_snails_that_move_between_patches_coexist(data):
    fixed = ["b3", "d3", "c33", "c36", "b6", "d6", "c64", "c66", "d7"]
    model = draw_network(data, "diaby-competition", None, coupling="movement", fixed=fixed, decades=0.5)
    first, second = (limit(model, start) for start in two_starts(data, model))
    assert first.min() > 1
    assert first == approx(second, rel=1e-5)


@claim("tounsavathdy-22")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_humans_and_mammals_obey_the_threshold_only_where_there_are_snails(side, data):
    """With the listing's values the mammals die out whatever happens, and so does their infection."""
    fixed = set(builtin("human-mammal").parameters) - {"t_H", "r_H", "t_M", "theta_H", "theta_M"}
    model = draw_network(data, "human-mammal:code", side, max_size=2, fixed=fixed)
    assert dynsys.check_forward_invariance(model, ["Ss <= 0"]).status == "proved"
    for start in two_starts(data, model):
        if side == "below":
            end = field(model).unpack(limit(model, start))
            assert end["Ss"].min() > 1
            assert abs(end["Hi"]).max() < 1e-9
        else:  # there need be no limit, nor snails in every patch: see the next test
            late = stretch(model, start, np.linspace(4e4, 6e4, 500))
            assert late["Ss"].max() > 1
            assert late["Hi"].min() > 1e-3


@claim("tounsavathdy-22")
def test_on_a_network_the_infection_of_humans_and_mammals_can_oscillate():
    """One patch loses its snails to infection from next door, and the other's keep crashing and returning."""
    values = {"t_H": [5e-5, 6.3e-5], "r_H": ["1501/3500000", "19/17500"], "theta_H": [8.24e-6, 1.2875e-5]}
    model = dynsys.lift(builtin("human-mammal:code"), contact=[[1.51, 2.416], [0.9513, 1.51]], values=values)
    snails = stretch(model, {**model.initial, "Hi": 1, "Hs": 2749}, np.linspace(4e4, 8e4, 2000))["Ss"]
    assert snails[:, 0].max() < 1e-9
    earlier, later = np.split(snails[:, 1], 2)
    assert later.max() == approx(earlier.max(), rel=0.02)
    assert later.max() > 1e4 * later.min() > 0


@claim("ospina-02")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_every_outbreak_of_the_double_sir_model_ends(side, data):
    """The susceptibles never recover their numbers, so neither equilibrium claim can hold."""
    model = draw_network(data, "ospina", side, max_size=2)
    assert check(model)["threshold"].status == "refuted"
    assert check(model)["infection-dies-out"].status == "proved"
    for start in two_starts(data, model):
        assert infected(model, late_states(model, start)).max() < 1e-9


@claim("ospina-02")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_its_linearisation_dies_out_or_grows_without_bound(side, data):
    model = draw_network(data, "ospina-linear", side, max_size=2)
    matrix = field(model).jacobian(field(model).initial, dense=True)
    assert dynsys.check_routh_hurwitz(matrix).evidence["stability"] == (
        "stable" if side == "below" else "unstable"
    )
    rate = dynsys.check_perron(matrix).evidence["root"]
    run = dynsys.simulate(model.with_values(data.draw(starts(model))), np.array([20, 30]) / abs(rate))
    # A weakly coupled patch takes long to fall into step, but this total has the rate from the start.
    weights = np.array(dynsys.check_perron(matrix).evidence["left"])
    earlier, later = np.hstack([run[state] for state in model.states]) @ weights
    assert weights.min() > 0
    assert np.log(later / earlier) == approx(10 * np.sign(rate), rel=1e-4)
