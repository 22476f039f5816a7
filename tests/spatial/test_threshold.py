import math

import numpy as np
import pytest
from pytest import approx
from scipy.optimize import brentq
from scipy.special import jn_zeros

from dynsys import InputError, Model
from dynsys.spatial import (
    Dirichlet,
    Habitat,
    ReactionDiffusion,
    Robin,
    ZeroFlux,
    critical_size,
    minimal_speed,
    spatial_reproduction_number,
)

SIS = Model({"I": "beta*I*(1 - I) - I"}, parameters={"beta": 5}, infected=["I"])
SIR = Model({"S": "1 - 5*S*I - S", "I": "5*S*I - I"}, infected=["I"])
UNIT = Habitat.interval(1)
HALF_OPEN = {"I": {"left": Dirichlet(0), "right": ZeroFlux()}}


def island(boundary, habitat=UNIT, model=SIS, **profiles):
    return ReactionDiffusion(model, {"I": 1}, habitat=habitat, boundary=boundary, profiles=profiles)


@pytest.mark.parametrize(
    ("problem", "wavenumber", "size"),
    [
        (island(Dirichlet(0)), math.pi, math.pi / 2),
        (island(Dirichlet("1 + sin(t)"), model=SIR), math.pi, math.pi / 2),
        (island(HALF_OPEN), math.pi / 2, math.pi / 4),
        (island(Robin(2)), brentq(lambda k: k * math.tan(k / 2) - 2, 0, 3), math.pi / 4),
        (island(Dirichlet(0), Habitat.disc(1)), jn_zeros(0, 1)[0], jn_zeros(0, 1)[0] / 2),
        (island(ZeroFlux()), 0, 0),
    ],
)
def test_closed_forms(problem, wavenumber, size):
    found = spatial_reproduction_number(problem)
    assert found.about == "equation"
    assert abs(found.r0 - 5 / (1 + wavenumber**2)) <= found.r0_error + 1e-10 < 1e-6
    assert found.growth_rate == approx(4 - wavenumber**2, abs=1e-6)
    assert critical_size(problem) == approx(size, rel=1e-7)


def test_no_habitat_is_large_enough_below_the_threshold():
    assert critical_size(island(Dirichlet(0), model=SIS.with_values(beta=0.9))) == math.inf


def test_the_critical_size_does_not_depend_on_the_size_given():
    assert critical_size(island(Dirichlet(0), Habitat.interval(1e9))) == approx(math.pi / 2)


def test_a_mask_is_judged_on_its_cells():
    square = island(Dirichlet(0), Habitat.mask(np.ones((16, 16)), spacing="1/16"))
    eigenvalue = 2 * (32 * math.sin(math.pi / 32)) ** 2
    found = spatial_reproduction_number(square)
    assert (found.r0, found.about, found.r0_error) == (approx(5 / (1 + eigenvalue)), "discretisation", None)
    assert critical_size(square) == approx(math.sqrt(eigenvalue) / 2)


def test_a_hot_spot_sustains_infection_that_the_average_would_not():
    k = brentq(lambda k: k * math.tan(k) - math.tanh(7), 0, 1.5)
    found = spatial_reproduction_number(island(ZeroFlux(), Habitat.interval(8), beta="3*(x < 1)"))
    assert found.r0 == approx(3 / (1 + k**2), rel=1e-6)
    assert 3 / 8 < 1 < found.r0


def test_susceptibles_that_die_at_the_edge_thin_out():
    shore = Habitat.interval(2)
    both = ReactionDiffusion(SIR, {"S": 1, "I": 1}, habitat=shore, boundary=Dirichlet(0))
    thinned = island(Dirichlet(0), shore, beta="5*(1 - cosh(x - 1)/cosh(1))")
    assert spatial_reproduction_number(both).r0 == approx(spatial_reproduction_number(thinned).r0)


@pytest.mark.parametrize(
    ("model", "message"),
    [(Model({"I": "-I"}), "which states are infected"), (Model({"I": "sin(t)*I"}, infected=["I"]), "time")],
)
def test_models_without_a_threshold(model, message):
    with pytest.raises(InputError, match=message):
        spatial_reproduction_number(island(Dirichlet(0), model=model))


@pytest.mark.parametrize(("rate", "reach"), [(3, 1.007), (100, 0.02)])
def test_a_hot_spot_that_coarse_cells_would_misplace_or_miss(rate, reach):
    k = brentq(lambda k: k * math.tan(k * reach) - math.tanh(8 - reach), 0, 1.5 / reach)
    found = spatial_reproduction_number(island(ZeroFlux(), Habitat.interval(8), beta=f"{rate}*(x < {reach})"))
    assert found.r0 == approx(rate / (1 + k**2), rel=2e-4)
    assert found.r0 == approx(rate / (1 + k**2), abs=10 * found.r0_error)


def test_a_weak_and_narrow_hot_spot_has_a_critical_size():
    # Inside the spot I is cos(x), and beyond it exp(-x), so the spot must be pi/4 long.
    assert critical_size(island(ZeroFlux(), beta="2*(x < 1/128)")) == approx(128 * math.pi / 4, rel=1e-4)


def test_in_a_closed_population_the_profile_of_the_infected_counts():
    closed = Model({"S": "I - 3*S*I", "I": "3*S*I - I"}, infected=["I"], initial={"S": 1, "I": 0})
    options = {"habitat": UNIT, "boundary": ZeroFlux()}
    seeded = ReactionDiffusion(closed, {"S": 1, "I": 1}, **options, profiles={"I": "x < 0.5"})
    assert spatial_reproduction_number(seeded).r0 == approx(3 * 1.5)
    with pytest.raises(InputError, match="how large S is ahead of the front"):
        minimal_speed(ReactionDiffusion(closed, {"I": 1}, **options, profiles={"S": 100}))


@pytest.mark.parametrize("function", [spatial_reproduction_number, critical_size, minimal_speed])
def test_a_model_is_not_yet_a_problem(function):
    with pytest.raises(InputError, match="expected a ReactionDiffusion, not Model"):
        function(SIS)
