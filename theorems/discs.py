"""Circular habitats, fixed and random, for the tests of Ospina and Hincapie."""

import numpy as np
from hypothesis import strategies as st
from scipy.special import jn_zeros

from dynsys.dynamics.field import NumericField
from dynsys.model.model import system_of
from dynsys.papers import CircularHabitat, builtin
from dynsys.spatial import spread

FIELDS = ("I_h", "I_s", "M", "C")
DIFFUSION = ("D_h", "D_s", "D_M", "D_C")
REMOVAL = ("gamma_h", "gamma_s", "gamma_M", "gamma_C")
LINEAR = builtin("ospina-linear")


def habitat(name="A", radius=1, **values):
    return CircularHabitat(builtin(f"ospina-linear:{name}").with_values(values), radius=radius)


def hundredths(low, high):
    return st.integers(round(100 * low), round(100 * high)).map(lambda k: k / 100)


@st.composite
def habitats(draw):
    values = {name: draw(hundredths(0.02, 0.3)) for name in DIFFUSION}
    values |= {name: draw(hundredths(0.1, 2)) for name in REMOVAL}
    values |= {"alpha_h": draw(hundredths(0.05, 10)), "eta": draw(hundredths(-0.5, 0.5))}
    return CircularHabitat(LINEAR.with_values(values), radius=draw(hundredths(0.5, 3)))


def values_of(disc, names):
    return np.array([float(disc.model.parameters[name]) for name in names])


def reaction_matrix(disc):
    return NumericField(system_of(disc.model)).jacobian(np.zeros(4))


def mode_matrix(disc, n):
    wavenumber = (jn_zeros(0, n)[-1] / disc.radius) ** 2
    return reaction_matrix(disc) - wavenumber * np.diag(values_of(disc, DIFFUSION))


def on_cells(problem, times, r=0.5):
    """I_h at a radius, by finite volumes."""
    humans = spread(problem, times, tolerance=1e-5)["I_h"]
    return np.array([np.interp(r, problem.habitat.coordinates["r"], row) for row in humans])
