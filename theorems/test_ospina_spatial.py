"""Ospina and Hincapie: schistosomiasis in a circular habitat with an endemic boundary."""

import dataclasses
import math

import numpy as np
import pytest
import sympy
from hypothesis import assume, given, settings
from hypothesis import strategies as st
from pytest import approx
from scipy.linalg import expm
from scipy.optimize import brentq
from scipy.special import j0, j1, jn_zeros, jv

from dynsys import InputError, Model
from dynsys.dynamics.field import NumericField
from dynsys.dynamics.next_generation import next_generation
from dynsys.model.model import system_of
from dynsys.papers import CircularHabitat, builtin
from dynsys.spatial import Dirichlet, ZeroFlux, critical_size, spatial_reproduction_number, spread

claim = pytest.mark.claim
#: For properties whose every example solves a differential equation.
costly = settings(max_examples=settings().max_examples // 5)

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


def r0_of(model):
    return next_generation(system_of(model)).r0


@claim("ospina-01")
@given(hundredths(0.1, 5), hundredths(0.1, 5), hundredths(0.1, 5), hundredths(0.1, 5))
def test_thresholds_of_direct_and_of_vector_transmission(beta, back, gamma, removal):
    values = {"beta": beta, "back": back, "gamma": gamma, "removal": removal}
    direct = Model(
        {"I": "beta*3*I - gamma*I"}, parameters=values, infected=["I"], new_infections={"I": "beta*3*I"}
    )
    assert r0_of(direct) == approx(3 * beta / gamma)
    vector = Model(
        {"h": "beta*3*v - gamma*h", "v": "back*7*h - removal*v"},
        parameters=values,
        infected=["h", "v"],
        new_infections={"h": "beta*3*v", "v": "back*7*h"},
    )
    assert r0_of(vector) ** 2 == approx(beta * back * 3 * 7 / (gamma * removal))


@claim("ospina-02")
@given(habitats())
def test_r0_is_the_fourth_power_of_the_radius_with_every_step_new(disc):
    removal = np.diag(values_of(disc, REMOVAL))
    every_step = (reaction_matrix(disc) + removal) @ np.linalg.inv(removal)
    assert np.abs(np.linalg.eigvals(every_step)).max() ** 4 == approx(disc.r0)
    assert r0_of(disc.model) == approx(disc.r0)


@claim("ospina-02")
@pytest.mark.parametrize(("name", "r0"), [("A", 4), ("B", 20), ("C", 0.5)])
def test_r0_of_the_eight_equations(name, r0):
    assert r0_of(builtin(f"ospina:{name}")) == approx(r0) == habitat(name).r0


@claim("ospina-03")
def test_the_eight_equations_linearise_to_the_four():
    full = NumericField(system_of(builtin("ospina")))
    state = full.pack({"S_h": 1000, "S_s": 5000})
    block = full.jacobian(state)[np.ix_(full.infected, full.infected)]
    expected = [[-0.2, 0, 0, 0.6], [0, -0.5, 0.5, 0], [1, 0, -1, 0], [0, 2, 0, -1.5]]
    assert block == approx(np.array(expected)) == reaction_matrix(habitat())
    busy = full.pack({"S_h": 1000, "I_h": 1, "S_s": 5000, "I_s": 2, "M": 3, "C": 4})
    assert full.rhs(busy) == approx([-2.4, 2.2, 0.2, -1.5, 0.5, 1, -2, -2])


@claim("ospina-03")
def test_the_eight_fields_approach_the_four_as_the_rim_value_shrinks():
    def gap(mu_b):
        disc = habitat(mu_b=mu_b)
        linear, full = (
            on_cells(problem(cells=20), [3]) for problem in (disc.problem, disc.nonlinear_problem)
        )
        return (1 - full / linear).item()

    assert 0 < gap(10) < 0.01
    assert gap(100) / gap(10) == approx(10, rel=0.05)


@claim("ospina-04", "printed")
def test_two_different_solutions_meet_all_the_printed_conditions(reference):
    lethal, closed = (
        on_cells(habitat().problem(cells=100, others=x), [10]) for x in (Dirichlet(0), ZeroFlux())
    )
    assert lethal == approx(0.646118, abs=1e-3)
    assert closed == approx(reference["ospina"]["set_A_noflux_others_Ih_r0.5"]["10.0"], abs=1e-3)
    with pytest.raises(InputError, match="no boundary condition for I_s, M, C"):
        dataclasses.replace(habitat().problem(), boundary={"I_h": Dirichlet("mu_b*exp(-eta*t)")})


@claim("ospina-04", "corrected")
@claim("ospina-07", "corrected")
@pytest.mark.parametrize(("name", "t"), [("A", 2), ("B", 10)])
def test_with_all_conditions_finite_volumes_converge_to_the_series_at_second_order(name, t):
    def error(cells):
        problem = habitat(name).problem(cells=cells)
        found = spread(problem, [t], tolerance=1e-6, method="implicit")
        exact = habitat(name).series(problem.habitat.coordinates["r"], t)
        return max(np.abs(found[x] - exact[x]).max() for x in FIELDS)

    orders = -np.diff(np.log2([error(40), error(80), error(160)]))
    assert orders == approx([2, 2], abs=0.06)


@claim("ospina-05", "printed")
@pytest.mark.parametrize("n", [1, 2, 3])
def test_each_mode_of_the_solution_obeys_its_own_ordinary_equations(n):
    disc, zero = habitat(), jn_zeros(0, n)[-1]
    nodes, weights = np.polynomial.legendre.leggauss(24)
    r = (nodes + 1) / 2
    solution = disc.series(r, 2)
    projected = [weights @ (r * j0(zero * r) * solution[x]) / j1(zero) ** 2 for x in FIELDS]
    # a' = M a + 2z/J1(z) D b exp(-eta t), with the forcing as a fifth state.
    separated = np.zeros((5, 5))
    separated[:4, :4], separated[0, 4], separated[4, 4] = (
        mode_matrix(disc, n),
        0.1 * 2 * zero / j1(zero),
        -0.1,
    )
    assert projected == approx(expm(2 * separated)[:4, 4], rel=1e-9)


@claim("ospina-05", "corrected")
@claim("ospina-07", "corrected")
@pytest.mark.parametrize("name", ["A", "B"])
def test_the_series_gives_the_reference_values(name, reference):
    table = reference["ospina"][f"set_{name}"]["solution"]
    for t in (0.5, 2.0, 10.0):
        solution = habitat(name).series([0, 0.5, 0.9], t)
        expected = np.array([table[f"r={r},t={t}"] for r in (0, 0.5, 0.9)])
        assert np.abs(np.transpose([solution[x] for x in FIELDS]) - expected).max() < 1e-12
        assert solution.error < 1e-12


@claim("ospina-05", "corrected")
@costly
@given(habitats(), hundredths(0.5, 3))
def test_the_series_agrees_with_finite_volumes_on_any_disc(disc, t):
    def error(cells):
        problem = disc.problem(cells=cells)
        found = spread(problem, [t], method="implicit")
        exact = disc.series(problem.habitat.coordinates["r"][::9], t)
        scale = max(1, *(exact[x].max() for x in FIELDS))
        return max(np.abs(found[x][0, ::9] - exact[x]).max() for x in FIELDS) / scale

    # Slow diffusion on a wide disc leaves a layer at the rim that needs the finer grid.
    assert error(100) < 0.01 or error(400) < 0.01


@pytest.fixture(scope="module")
def only_humans_move():
    disc = habitat(D_s=0, D_M=0, D_C=0)
    return on_cells(disc.problem(cells=100), [2]).item(), *disc.printed_series(0.5, 2)


@claim("ospina-06", "printed")
def test_the_printed_sign_fails_where_no_condition_is_missing(only_humans_move):
    solution, first, second = only_humans_move
    assert first + second == approx(-2.540442, abs=1e-5)
    assert solution == approx(0.51658, abs=1e-3)


@claim("ospina-06", "corrected")
def test_the_reversed_sign_succeeds_there(only_humans_move):
    solution, first, second = only_humans_move
    assert first - second == approx(solution, abs=1e-4)


@claim("ospina-07", "printed")
@pytest.mark.parametrize("branch", range(4))
def test_the_printed_series_misses_the_initial_value_with_either_sign(branch):
    first, second = habitat().printed_series(0.5, 0.05, branch=branch)
    assert habitat().series(0.5, 0.05)["I_h"] == approx(8.0e-7, abs=1e-7)
    assert min(abs(first + second), abs(first - second)) > 0.3


@claim("ospina-07", "printed")
@pytest.mark.parametrize("name", ["A", "B"])
def test_the_printed_series_meets_the_rim_but_is_far_off_inside(name, reference):
    assert sum(habitat(name).printed_series(1, 2)) == approx(math.exp(-0.2))
    for t, printed in reference["ospina"][f"set_{name}"]["printed_Ih_r0p5"].items():
        assert sum(habitat(name).printed_series(0.5, float(t))) == approx(printed)
        assert abs(printed - habitat(name).series(0.5, float(t))["I_h"]) > 1


@claim("ospina-07", "corrected")
def test_the_weighted_sum_over_all_roots_is_the_solution():
    disc, r, t = habitat(), 0.5, 2
    diffusion, removal = values_of(disc, DIFFUSION), values_of(disc, REMOVAL)

    def shares(s, wavenumber):
        """D_h/p_h, sum D_j/p_j and sum 1/p_j."""
        p = s + removal + diffusion * wavenumber
        return diffusion[0] / p[0], (diffusion / p).sum(), (1 / p).sum()

    total = 0
    for root in np.roots(disc.wavenumber_quartic(-0.1)):
        own, everyone, _ = shares(-0.1, root)
        total += own / everyone * math.exp(-0.1 * t) * jv(0, np.sqrt(root) * r) / jv(0, np.sqrt(root))
    for n, zero in enumerate(jn_zeros(0, 12), 1):
        for s in np.roots(disc.growth_quartic(n)):
            own, everyone, plain = shares(s, zero**2)
            term = 2 * zero * np.exp(s * t) * j0(zero * r) / ((s + 0.1) * j1(zero) * (-plain / everyone))
            total -= own / everyone * term
    assert total == approx(0.512949128534679, abs=1e-10)


@claim("ospina-08")
@given(habitats(), st.integers(1, 5), hundredths(-1, 1))
def test_both_quartics_are_the_characteristic_determinant(disc, n, s):
    assert disc.growth_quartic(n) == approx(np.poly(mode_matrix(disc, n)), rel=1e-8, abs=1e-9)
    diffusion = values_of(disc, DIFFUSION)
    scaled = (reaction_matrix(disc) - s * np.eye(4)) / diffusion[:, None]
    assert disc.wavenumber_quartic(s) == approx(diffusion.prod() * np.poly(scaled), rel=1e-8, abs=1e-9)


@claim("ospina-08")
@pytest.mark.parametrize("name", ["A", "B"])
def test_the_quartics_have_the_reference_coefficients(name, reference):
    expected = reference["ospina"][f"set_{name}"]
    assert habitat(name).wavenumber_quartic(-0.1) == approx(expected["K_at_minus_eta"], rel=1e-12)
    assert habitat(name).growth_quartic(1) == approx(expected["monic_quartic_n1"], rel=1e-12)
    assert [habitat(name).modal_number(n) for n in (1, 2, 3)] == approx(expected["R0n"], rel=1e-12)


@claim("ospina-09", "corrected")
def test_the_legible_coefficients_and_the_restored_ones():
    s, wavenumber, *rates = sympy.symbols("s lambda a:d")
    diffusion, removal = sympy.symbols("D:4"), sympy.symbols("gamma:4")
    cycle = sympy.Matrix(4, 4, lambda i, j: rates[i] if j == (3, 2, 0, 1)[i] else 0)
    factors = [s + gamma + d * wavenumber for d, gamma in zip(diffusion, removal, strict=True)]
    quartic = sympy.Poly((sympy.diag(*factors) - cycle).det(method="berkowitz"), wavenumber, s)
    assert quartic == sympy.Poly(math.prod(factors) - math.prod(rates), wavenumber, s)
    assert quartic.coeff_monomial(wavenumber**4) == math.prod(diffusion)
    assert quartic.coeff_monomial(wavenumber**3 * s) == sum(math.prod(diffusion) / d for d in diffusion)


@claim("ospina-10")
def test_the_roundings_of_the_first_zero():
    zero = brentq(j0, 2, 3, xtol=1e-15)
    assert (round(zero, 3), round(zero**2, 1)) == (2.405, 5.8)
    assert habitat().modal_number(1) == approx(0.494879835727257, rel=1e-12)
    assert habitat(radius=zero / math.sqrt(5.8)).modal_number(1) == approx(0.492884024357524, rel=1e-12)


@claim("ospina-11")
@given(habitats(), st.integers(1, 3))
def test_a_mode_grows_exactly_if_its_number_exceeds_one(disc, n):
    quartic = disc.growth_quartic(n)
    assert (np.roots(quartic).real.max() > 0) == (-quartic[-1] > 0) == (disc.modal_number(n) > 1)


@claim("ospina-12", "printed")
def test_the_scanned_formula_is_not_the_threshold():
    disc = habitat("B", alpha_h=3)
    scanned = 1.8 / np.prod(values_of(disc, REMOVAL) + 3**2 * values_of(disc, DIFFUSION))
    assert scanned < 1
    assert np.linalg.eigvals(mode_matrix(disc, 1)).real.max() > 0


@claim("ospina-12", "corrected")
@given(habitats(), st.integers(1, 4))
def test_the_restored_formula_is_the_reproduction_number_of_the_mode(disc, n):
    extra = (jn_zeros(0, n)[-1] / disc.radius) ** 2 * values_of(disc, DIFFUSION) / values_of(disc, REMOVAL)
    new = np.zeros((4, 4))
    new[0, 3] = reaction_matrix(disc)[0, 3]
    radius = np.trace(new @ np.linalg.inv(new - mode_matrix(disc, n)))
    assert disc.modal_number(n) == approx(disc.r0 / np.prod(1 + extra)) == radius


@claim("ospina-13")
@costly
@given(habitats())
def test_the_first_modal_number_is_the_spatial_r0_with_lethal_edges(disc):
    found = spatial_reproduction_number(disc.problem())
    assert found.value == approx(disc.modal_number(1), rel=1e-7)
    assert found.growth_rate == approx(np.roots(disc.growth_quartic(1)).real.max(), abs=1e-6)


@claim("ospina-13")
def test_other_conditions_give_another_threshold(reference):
    critical = reference["ospina"]["critical_R0"]
    for others, key in ((Dirichlet(0), "all_dirichlet"), (ZeroFlux(), "noflux_others")):
        found = spatial_reproduction_number(habitat().problem(others=others))
        assert habitat().r0 / found.value == approx(critical[key], rel=1e-8)
    between = habitat(alpha_h=1.5)
    assert between.modal_number(1) < 1
    assert spatial_reproduction_number(between.problem(others=ZeroFlux())).growth_rate == approx(
        0.038, abs=1e-3
    )


@claim("ospina-13")
def test_the_eight_fields_have_the_same_threshold_and_critical_radius():
    disc = habitat()
    assert spatial_reproduction_number(disc.nonlinear_problem()).value == approx(disc.modal_number(1))
    assert habitat(radius=critical_size(disc.problem())).modal_number(1) == approx(1)


@claim("ospina-14")
@given(habitats())
def test_the_first_modal_number_tends_to_r0(disc):
    still = disc.model.with_values(dict.fromkeys(DIFFUSION, 1e-12))
    assert CircularHabitat(still, radius=disc.radius).modal_number(1) == approx(disc.r0)
    assert CircularHabitat(disc.model, radius=1e6).modal_number(1) == approx(disc.r0)


@claim("ospina-15")
def test_a_growing_rim_drives_growth_below_the_threshold(reference):
    disc = habitat("C", eta=-0.1)
    assert disc.r0 < 1
    for t, expected in reference["ospina"]["eta_negative_set_C_Ih_centre_eta-0.1"].items():
        assert disc.series(0, float(t))["I_h"] == approx(expected, rel=1e-12)
    fading = [habitat("B").series(0, t).forced["I_h"] for t in (1, 11)]
    assert fading[1] / fading[0] == approx(math.exp(-1))


@claim("ospina-15")
def test_at_resonance_the_first_summand_is_unbounded_but_the_solution_is_not(reference):
    resonant = -reference["ospina"]["set_A"]["S_i1"][0]
    below, at, above = (habitat(eta=resonant + shift).series(0.5, 2) for shift in (-1e-6, 0, 1e-6))
    assert abs(at.forced["I_h"]) > 1e13
    assert at["I_h"] == approx((below["I_h"] + above["I_h"]) / 2, abs=1e-11)
    assert at["I_h"] == approx(on_cells(habitat(eta=resonant).problem(cells=100), [2]).item(), abs=1e-4)


@claim("ospina-16")
@given(habitats())
def test_a_positive_wavenumber_exists_exactly_if_r0_exceeds_one(disc):
    assume(abs(disc.r0 - 1) > 1e-9)
    quartic = disc.wavenumber_quartic(0)
    positive = any(root.imag == 0 and root.real > 0 for root in np.roots(quartic))
    assert positive == (quartic[-1] < 0) == (disc.r0 > 1)


@claim("ospina-17", "printed")
def test_r0_does_not_decide_whether_there_is_an_endemic_profile(reference):
    for name, expected in reference["ospina"]["steady_eta0"].items():
        steady = habitat(name, eta=0).series(0, 1).forced
        assert [steady[x] for x in FIELDS] == approx(expected["steady_centre"], rel=1e-12)
    assert habitat("C").r0 < 1 < habitat("B").r0
    assert habitat("B", eta=0).series(0, 1).forced["I_h"] < 0 < habitat("C", eta=0).series(0, 1).forced["I_h"]


@claim("ospina-17", "corrected")
@given(habitats())
def test_the_steady_state_is_positive_and_attracts_exactly_below_the_first_mode(disc):
    disc = CircularHabitat(disc.model.with_values(eta=0), radius=disc.radius)
    rate = np.roots(disc.growth_quartic(1)).real.max()
    assume(abs(rate) > 1e-3)
    late = disc.series(np.linspace(0, 0.99 * disc.radius, 12), 30 / abs(rate))
    positive = all((late.forced[x] > 0).all() for x in FIELDS)
    attracts = all(np.allclose(late[x], late.forced[x]) for x in FIELDS)
    assert positive == attracts == (disc.modal_number(1) < 1)


@claim("ospina-18")
@claim("ospina-20")
@given(habitats())
def test_the_rim_lowers_the_number_and_the_share_to_remove(disc):
    endemic, epidemic = disc.control_fractions()
    assert disc.modal_number(2) < disc.modal_number(1) < disc.r0
    assert epidemic < endemic


@claim("ospina-19")
@given(habitats())
def test_removing_the_share_of_snails_brings_each_number_to_one(disc):
    without_space, with_rim = (
        CircularHabitat(disc.model.with_values(S_s0=5000 * (1 - share)), radius=disc.radius)
        for share in disc.control_fractions()
    )
    assert np.linalg.eigvals(reaction_matrix(without_space)).real.max() == approx(0, abs=1e-9)
    assert np.linalg.eigvals(mode_matrix(with_rim, 1)).real.max() == approx(0, abs=1e-9)


@claim("ospina-19")
def test_the_shares_of_the_sets():
    assert habitat("B").control_fractions() == approx((0.95, 0.595861488868126), rel=1e-12)
    assert habitat("A").control_fractions() == approx((0.75, -1.0206925556593713), rel=1e-12)
