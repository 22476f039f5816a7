"""Lyapunov functions, given and found; Dulac's criterion; triangular systems; quadratic certificates."""

from fractions import Fraction

import numpy as np
import pytest
from scipy.sparse import diags_array

from dynsys import (
    InputError,
    Model,
    builtin,
    check_dulac,
    check_lyapunov,
    check_triangular,
    find_lyapunov,
    find_quadratic_certificate,
)

SIR = Model({"S": "1 - b*S*I - S", "I": "b*S*I - 2*I", "R": "I - R"}, parameters={"b": 4}, infected=["I"])
RIVALS = Model({"x": "x*(3 - 2*x - y)", "y": "y*(3 - x - 2*y)"})


def G(*states):
    return "(" + " + ".join(f"{x} - {x}_star - {x}_star*log({x}/{x}_star)" for x in states) + ")"


def groups(size, inflow):
    random = np.random.default_rng(0)
    A = diags_array([random.uniform(0.5, 1, size - abs(k)) for k in (-1, 0, 1)], offsets=(-1, 0, 1))
    return Model(
        {"S": "L - S*(A @ I) - S", "E": "S*(A @ I) - 2*E", "I": "E - 1.5*I"},
        parameters={"A": A.tocsr(), "L": inflow * random.uniform(1, 2, size)},
        infected=["E", "I"],
    )


SNAILS = f"({G('ys', 'ye')} + {G('yi')}*(mu_y + theta)/theta)"
QI_V = f"beta_y*ys_star*xi_star*{G('xs', 'xi')} + beta_x*xs_star*yi_star*{SNAILS}"
QI_W = f"{G('xs')} + xi + (mu_x + alpha_x)/(beta_y*ys_star)*({G('ys')} + ye + yi*(mu_y + theta)/theta)"
CRITICAL = "mu_x*mu_y*(mu_x + alpha_x)*(mu_y + alpha_y)*(mu_y + theta)/(A_x*A_y*theta*beta_y)"


@pytest.mark.parametrize(
    ("model", "function", "options"),
    [
        (SIR, G("S", "I"), {}),
        (SIR, "S + I - log(S^2*I)/4", {"equilibrium": {"S": "1/2", "I": 0.25, "R": 0.25}}),
        (SIR.with_values(b=2), "I", {"region": ["S <= 1"]}),
        (builtin("qi"), QI_V, {}),
        (builtin("qi").with_values(beta_x=CRITICAL), QI_W, {}),
        (builtin("diaby-competition"), f"{G('N', 'M')} + c36/c64*{G('u6')}", {}),
        (Model({"x": "2 - x^2"}), "(x - x_star)^2", {"equilibrium": {"x": 1.4142}}),
        (Model({"x": "2 - x^2"}), G("x"), {}),
        (groups(2, 0.1), "sum(E + 2*I)", {"region": ["S <= L"]}),
    ],
)
def test_lyapunov_functions(model, function, options):
    verdict = check_lyapunov(model, function, **options)
    assert [verdict.status, *(part.status for part in verdict.hypotheses)] == ["proved"] * 6


def test_an_increase_is_shown_at_a_point():
    evidence = check_lyapunov(SIR, f"{G('S')} + 2*{G('I')}").evidence
    S, I = evidence["point"]["S"], evidence["point"]["I"]
    assert (
        evidence["rate"]
        == (1 - 1 / (2 * S)) * (1 - 4 * S * I - S) + 2 * (I - Fraction(1, 4)) * (4 * S - 2)
        > 0
    )


@pytest.mark.parametrize(
    ("model", "function", "options", "status", "position"),
    [
        (SIR, "I", {"equilibrium": "disease-free"}, "refuted", 3),
        (SIR.with_values(b="2 + 1e-9"), f"{G('S')} + I", {"equilibrium": "disease-free"}, "refuted", 3),
        (Model({"x": "x - 1"}), "-(x - 1)^2", {}, "refuted", 1),
        (Model({"x": "x*(1 - x)"}), "(x - 1)^2", {}, "refuted", 4),
        (SIR, "0", {}, "refuted", 4),
        # Orbits are closed, and V is constant on them.
        (Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}), G("x", "y"), {}, "undecided", 4),
        # V falls everywhere, and yet y escapes from a large start.
        (Model({"x": "-x", "y": "-y + x*y^2"}), "x", {}, "undecided", 2),
        (Model({"x": "-x", "y": "-y + x"}), "x", {"region": ["y <= 1"]}, "undecided", 0),
    ],
)
def test_each_hypothesis_can_fail(model, function, options, status, position):
    verdict = check_lyapunov(model, function, **options)
    assert verdict.status == status
    assert verdict.hypotheses[position].status != "proved"


@pytest.mark.parametrize(
    ("model", "function", "options", "message"),
    [
        (SIR, "S + J", {}, "'J', which is not defined"),
        (SIR, "I", {"equilibrium": "trivial"}, "must be 'disease-free'"),
        (SIR, "I", {"equilibrium": {"S": 1}}, "no value for I, R"),
        (SIR, "I", {"equilibrium": {"S": 1, "I": 1, "R": 1}}, "not an equilibrium"),
        (RIVALS, "x", {"equilibrium": "endemic"}, "no infected class"),
        (groups(2, 1), "I", {}, "must be one number"),
        (Model({"x": "-k*x"}), "x", {}, "no value is given"),
        (Model({"x": "(1 - x)*(x - 2)*(x - 3)"}), "x", {}, "2 equilibria"),
    ],
)
def test_bad_input(model, function, options, message):
    with pytest.raises(InputError, match=message):
        check_lyapunov(model, function, **options)


@pytest.mark.parametrize(
    ("model", "family"),
    [
        (SIR.with_values(b=1), "linear"),
        (SIR, "volterra"),
        (RIVALS, "volterra"),
        (Model({"x": "1 + y - 2*x", "y": "x - y"}), "quadratic"),
        (Model({"S": "2 - 2*S*I - S + R", "I": "2*S*I - 3*I", "R": "I - 2*R"}, infected=["I"]), "mixed"),
        (builtin("ross"), "matrix-tree"),
        (groups(2, 0.1), "matrix-tree"),
        (SIR.with_values(b=2), None),
        (
            Model(
                {"S": "N - 8*S*v/N - S", "I": "8*S*v/N - 2*I", "R": "I - R", "v": "3*(1 - v)*I/N - v"},
                definitions={"N": "S + I + R"},
                initial={"S": 9, "I": 1, "R": 0},
                infected=["I", "v"],
            ),
            "matrix-tree",
        ),
    ],
)
def test_what_is_found_is_accepted(model, family):
    found = find_lyapunov(model, family=family).evidence
    assert found["is_exact"] and family in (None, found["family"])
    assert check_lyapunov(model, found["lyapunov_function"], region=found["region"]).status == "proved"


@pytest.mark.parametrize("size", [5, 1000])
def test_matrix_tree_weights_balance_the_flows(size):
    model = groups(size, 3)
    evidence = find_lyapunov(model, family="matrix-tree").evidence
    weights, state = evidence["weights"], evidence["equilibrium"]
    assert not evidence["is_exact"]
    assert weights["S"] == pytest.approx(weights["E"])
    assert weights["I"] == pytest.approx(2 * weights["E"])
    assert model.parameters["A"].T @ (weights["E"] * state["S"]) == pytest.approx(1.5 * weights["I"])


def test_nothing_is_found_where_orbits_are_closed():
    assert find_lyapunov(Model({"x": "x*(1 - y)", "y": "y*(x - 1)"})).status == "undecided"
    assert find_lyapunov(RIVALS, family="matrix-tree").status == "undecided"
    with pytest.raises(InputError, match="must be one of"):
        find_lyapunov(SIR, family="cubic")


@pytest.mark.parametrize(
    ("model", "multiplier", "region", "status"),
    [
        (RIVALS, "1/(x*y)", [], "proved"),
        (RIVALS, None, [], "proved"),
        (RIVALS, 1, ["x >= 1", "y >= 1"], "proved"),
        (RIVALS, 1, [], "undecided"),
        (RIVALS, "1/(x*y)", ["x^2 + y^2 >= 1"], "undecided"),
        (Model({"x": "x*(1 - y)", "y": "y*(x - 1)"}), "1/(x*y)", [], "undecided"),
        (Model({"x": "1 - 4*x + x^2*y", "y": "3*x - x^2*y"}), None, [], "undecided"),
        # A cycle of radius 1 about (2, 2), around the one point where B is undefined.
        (
            Model(
                {"x": "u*(1 - r) - v", "y": "v*(1 - r) + u"},
                definitions={"u": "x - 2", "v": "y - 2", "r": "u^2 + v^2"},
            ),
            "1/r",
            [],
            "undecided",
        ),
        (
            Model({"S": "R - S*I", "I": "S*I - I", "R": "I - R"}, initial={"S": 3, "I": 1, "R": 0}),
            "1/I",
            [],
            "proved",
        ),
    ],
)
def test_dulac(model, multiplier, region, status):
    assert check_dulac(model, multiplier, region=region).status == status


def test_dulac_is_for_the_plane():
    with pytest.raises(InputError, match="two independent states"):
        check_dulac(SIR)


@pytest.mark.parametrize(
    ("equations", "infected", "basin"),
    [
        ({"x": "1 - x", "y": "x - y"}, [], []),
        ({"x": "2 - x + 0*y", "y": "x - y - y^2"}, [], []),
        ({"x": "x*(2 - x)", "y": "x*y*(1 - y) - y"}, ["y"], ["x > 0", "y > 0"]),
        ({"x": "x*(1 - x)", "y": "x*y*(1 - y) - y"}, ["y"], ["x > 0"]),
        ({"x": "2*x*(1 - x) - x", "y": "x - y"}, ["x"], ["x > 0"]),
    ],
)
def test_triangular_systems(equations, infected, basin):
    verdict = check_triangular(Model(equations, infected=infected), ["x"])
    assert (verdict.status, verdict.evidence["basin"]) == ("proved", basin)


@pytest.mark.parametrize(
    ("equations", "position"),
    [
        ({"x": "y - x", "y": "-y"}, 0),
        ({"x": "-x", "y": "-y + x*y^2"}, 2),
        ({"x": "(1 - x)*(x - 2)*(x - 3)", "y": "x - y"}, 3),
        # Where y ends depends on the whole past of x.
        ({"x": "-x", "y": "x*(1 - y)"}, 4),
    ],
)
def test_each_hypothesis_of_vidyasagar_can_fail(equations, position):
    verdict = check_triangular(Model(equations), ["x"])
    assert verdict.status == "undecided"
    assert verdict.hypotheses[position].status != "proved"


@pytest.mark.parametrize(
    ("matrix", "diagonal"),
    [([[1, -2], [3, -4]], False), ([[-1e-9, 1e6], [0, -1e5]], False), ([[-1e-7, -3], [-1e-9, -1]], True)],
)
def test_quadratic_certificates(matrix, diagonal):
    P = np.array(find_quadratic_certificate(matrix, diagonal=diagonal).evidence["P"], float)
    Q = -(np.transpose(matrix) @ P + P @ matrix)
    assert all(x[0, 0] > 0 and np.linalg.det(x) > 0 for x in (P, Q))
    assert not diagonal or P[0, 1] == 0


def test_the_absence_of_a_certificate():
    assert find_quadratic_certificate([[0, 1], [-1, 0]]).evidence["stability"] == "nonhyperbolic"
    A = np.array([[-1, 0, -9], [1, -1, 0], [0, 100, -100]])  # stable, but its gain of 9 is above 8
    assert find_quadratic_certificate(A).status == "proved"
    B = np.array(find_quadratic_certificate(A, diagonal=True).evidence["B"])
    assert B.any() and (np.diag(A @ B @ B.T) >= 0).all()


def test_scales_beyond_floating_point_give_no_error():
    assert find_quadratic_certificate([[-1e300, 1], [0, -1e-300]], diagonal=True).status != "refuted"
