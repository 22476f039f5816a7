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
from theorems.numerics import assert_orbits_agree, check, field, late_states, limit, statuses

claim = pytest.mark.claim
few = settings(max_examples=settings().max_examples // 12)
fewest = settings(max_examples=settings().max_examples // 25)

SIDES = {"below": {-1}, "above": {1}, "near": {-1, 1}, "at": {0}}
TRUE, FALSE = {"proved", "supported"}, {"refuted", "contradicted"}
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
        pytest.param("qi", marks=[claim("qi-05"), claim("qi-06")]),
    ],
)
@fewest
@given(data=st.data())
def test_with_movement_nothing_speaks_against_it(name, side, data):
    fixed = ["H"] if name == "diaby" else []  # or the infected could move to where fewer people live
    assert_threshold(data, draw_network(data, name, side, coupling="movement", max_size=2, fixed=fixed), TRUE)


@claim("diaby-26")
@pytest.mark.parametrize("side", ["below", "above"])
@pytest.mark.parametrize("name", ["diaby-full", "diaby-proportions"])
@fewest
@given(data=st.data())
def test_with_moving_populations_only_positive_starts_obey_the_threshold(name, side, data):
    """A patch without competitors, or without host snails, stays so and gives further equilibria."""
    model = draw_network(
        data, name, side, max_size=2, fixed=DEMOGRAPHY.intersection(builtin(name).parameters)
    )
    assert check(model)["threshold"].status in FALSE
    assert_orbits_agree(model, two_starts(data, model))


@claim("diaby-11", "corrected")
@few
@given(data=st.data())
def test_snails_that_move_between_patches_coexist(data):
    fixed = [name for name in builtin("diaby-competition").parameters if name not in ("b7", "c77")]
    model = draw_network(data, "diaby-competition", None, coupling="movement", fixed=fixed, decades=0.5)
    first, second = (limit(model, start) for start in two_starts(data, model))
    assert first.min() > 1
    assert first == approx(second, rel=1e-5)


@claim("tounsavathdy-22")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_humans_mammals_and_snails_have_no_single_attractor_but_a_threshold(side, data):
    """Patches without healthy snails stay so. Infection dies out below the threshold and lasts above it."""
    fixed = [
        "alpha_s",
        "kappa_s",
        "mu_s",
        "alpha_i",
        "kappa_i",
        "mu_i",
        "a_s",
        "K_s",
        "m_s",
        "a_i",
        "K_i",
        "m_i",
    ]
    model = draw_network(data, "human-mammal:code", side, max_size=2, fixed=fixed)
    report = check(model)
    if side == "below":
        assert report["dfe-globally-stable"].status in FALSE
    assert statuses(report, "infection-dies-out" if side == "below" else "infection-persists") <= TRUE
    assert_orbits_agree(model, two_starts(data, model))


@claim("ospina-02")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_every_outbreak_of_the_double_sir_model_ends(side, data):
    model = draw_network(data, "ospina", side, max_size=2)
    report = check(model)
    assert report["infection-dies-out"].status in TRUE
    assert report["threshold"].status not in TRUE
    assert (report.growth_rate > 0) == (side == "above")
    for start in two_starts(data, model):
        assert infected(model, late_states(model, start)).max() < 1e-9


@claim("ospina-02")
@pytest.mark.parametrize("side", ["below", "above"])
@fewest
@given(data=st.data())
def test_its_linearisation_dies_out_or_grows_without_bound(side, data):
    model = draw_network(data, "ospina-linear", side, max_size=2)
    report = check(model)
    assert statuses(report, "threshold", "bounded") <= (TRUE if side == "below" else FALSE)
    run = dynsys.simulate(
        model.with_values(data.draw(starts(model))), np.array([10, 20]) / abs(report.growth_rate)
    )
    assert np.log(run["I_h"][1] / run["I_h"][0]) == approx(10 * np.sign(report.growth_rate), rel=0.2)
