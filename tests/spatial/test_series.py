import dataclasses
import math

import numpy as np
import pytest
from pytest import approx
from scipy.special import i0e, j0, j1, jn_zeros

from dynsys import InputError, Model
from dynsys.spatial import Dirichlet, Habitat, ReactionDiffusion, ZeroFlux, disc_series, spread
from dynsys.spatial.bessel import zero_of_j0

ZEROS = jn_zeros(0, 400)


def disc(equations, rim, *, start=0, radius=1):
    model = Model(equations, initial=dict.fromkeys(equations, start))
    boundary = {state: Dirichlet(value) for state, value in zip(equations, rim, strict=True)}
    habitat = Habitat.disc(radius, cells=100)
    return ReactionDiffusion(model, dict.fromkeys(equations, 1), habitat=habitat, boundary=boundary)


def gap_to_finite_volumes(problem, t):
    exact, found = (
        disc_series(problem, problem.habitat.coordinates["r"], t),
        spread(problem, [t], method="implicit"),
    )
    return max(np.abs(found[state][0] - exact[state]).max() for state in problem.model.states)


def test_the_zeros_are_enclosed_in_order_and_obey_the_bounds_that_the_tail_uses():
    for n in (1, 2, 50, 400):
        assert float(zero_of_j0(n, 128)) == approx(ZEROS[n - 1], rel=1e-14)
    assert ((np.arange(1, 401) - 0.25) * np.pi < ZEROS).all() and np.diff(ZEROS).min() > 3
    assert (np.abs(j1(ZEROS)) > np.sqrt(2 / (np.pi * ZEROS))).all()


@pytest.mark.parametrize("t", [1e-3, 0.05, 1])
@pytest.mark.parametrize("tolerance", [1e-2, 1e-6, 1e-12])
def test_the_error_bound_holds(t, tolerance):
    found = disc_series(disc({"u": "0"}, [1], start=3), [0, 0.9], t, tolerance=tolerance)
    exact = [
        1 + 2 * np.sum(2 * j0(ZEROS * r) / (ZEROS * j1(ZEROS)) * np.exp(-(ZEROS**2) * t)) for r in (0, 0.9)
    ]
    assert np.abs(found["u"] - exact).max() - 1e-13 <= found.error <= 3 * tolerance


def test_repeated_roots_with_a_defective_matrix():
    assert gap_to_finite_volumes(disc({"u": "-u", "v": "u - v", "w": "v - w"}, [1, 0, 0]), 0.3) < 1e-4


def test_resonance_gives_the_secular_term():
    rate = float(ZEROS[0] ** 2)
    resonant = disc({"u": "0"}, [f"exp(-{rate}*t)"])
    assert gap_to_finite_volumes(resonant, 0.3) < 1e-3
    early, late = (disc_series(resonant, 0, t, tolerance=1e-30)["u"] * math.exp(rate * t) for t in (3, 4))
    assert late - early == approx(2 * ZEROS[0] / j1(ZEROS[0]))


def test_a_seasonal_rim_and_an_irrational_rate():
    assert gap_to_finite_volumes(disc({"u": "-sqrt(2)*u"}, ["1 + sin(2*pi*t)*exp(-t)"]), 0.7) < 1e-3


def test_a_disc_of_many_diffusion_lengths():
    steady = disc_series(disc({"u": "-u", "v": "u - 9*v"}, [1, 0], radius=60), 59, 100)
    assert steady["u"] == approx(i0e(59) / i0e(60) / math.e, rel=1e-12)


@pytest.mark.parametrize(
    ("problem", "r", "t", "message"),
    [
        (disc({"u": "u*(1 - u)"}, [1]), 0, 1, "linear equations"),
        (disc({"u": "1 - u"}, [1]), 0, 1, "linear equations"),
        (disc({"u": "-t*u"}, [1]), 0, 1, "constant coefficients"),
        (disc({"u": "-k*u"}, [1]), 0, 1, "k has no value"),
        (disc({"u": "-u"}, ["t"]), 0, 1, "no sum of exponentials"),
        (disc({"u": "-u"}, ["t < 1"]), 0, 1, "no sum of exponentials"),
        (disc({"u": "-u"}, [1]), 1.5, 1, "between 0 and the radius"),
        (disc({"u": "-u"}, [1]), 0, 0, "t > 0"),
        (disc({"u": "-u"}, [1]), 0, 1e-12, "modes"),
        (disc({"u": "100*u"}, [1]), 0, 100, "too large"),
        (disc({"u": "-u"}, [1], radius=1e5), 0, 1e12, "diffusion lengths"),
        (dataclasses.replace(disc({"u": "-u"}, [1]), boundary=ZeroFlux()), 0, 1, "Dirichlet"),
        (dataclasses.replace(disc({"u": "-u"}, [1]), habitat=Habitat.interval(1)), 0, 1, "needs a disc"),
    ],
)
def test_problems_without_a_series(problem, r, t, message):
    with pytest.raises(InputError, match=message):
        disc_series(problem, r, t)
