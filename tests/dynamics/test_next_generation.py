import json
from pathlib import Path

import numpy as np
import pytest
from scipy import sparse

import dynsys
from dynsys import Model
from dynsys.dynamics.disease_free import disease_free_state
from dynsys.dynamics.equilibria import find_equilibria, spectrum
from dynsys.dynamics.field import NumericField
from dynsys.dynamics.next_generation import next_generation
from dynsys.dynamics.split import new_infections
from dynsys.dynamics.totals import conserved_totals
from dynsys.expressions.expansion import expand
from dynsys.expressions.printing import show
from dynsys.model.lift import lift
from dynsys.model.model import system_of

LITERATURE = Path(__file__).parents[1] / "data" / "literature"
TRUTH = json.loads((LITERATURE / "truth.json").read_text())
VALUES = {"b": 3, "c": 5, "g": 0.5, "s": 2, "m": 0.25, "p": 0.1, "k": 7, "v": 0.2}


def build(equations, infected, parameters=None, **settings):
    parameters = VALUES | (parameters or {})
    return system_of(Model(equations, infected=infected.split(), parameters=parameters, **settings))


def written(system):
    return {name: show(expr) for name, expr in new_infections(system).items()}


@pytest.mark.parametrize("name", TRUTH)
def test_literature(name):
    truth, system = TRUTH[name], system_of(dynsys.load(LITERATURE / f"{name}.toml"))
    assert written(system) == truth["new_infections"]
    assert len(conserved_totals(system)) == len(truth["conserved_totals"])
    assert disease_free_state(system).isolated == (not truth["continuum"])
    if truth["continuum"]:
        return
    assert next_generation(system).r0 == pytest.approx(truth["r0"], rel=1e-10)
    found = find_equilibria(system)
    assert found[0] == pytest.approx([truth["dfe"][state] for state in system.states], rel=1e-10, abs=0)
    assert len(found) == len(truth["equilibria"])
    for known in truth["equilibria"]:
        [x] = [x for x in found if np.allclose(x, [known["state"][s] for s in system.states], 1e-9, 0)]
        assert spectrum(system, x)[0].real == pytest.approx(
            known["leading_eigenvalue"][0], rel=1e-6, abs=1e-12
        )


BIRTHS = "m - m*S"
CASES = {
    "closed, standard incidence": (
        {"S": "-b*S*I/(S + I + R)", "I": "b*S*I/(S + I + R) - g*I", "R": "g*I"},
        "I",
        6,
    ),
    "growth rate in a bracket": ({"S": f"{BIRTHS} - b*S*I", "I": "I*(b*S - g - m)"}, "I", 4),
    "partly in a bracket": ({"S": f"{BIRTHS} - b*S*I", "I": "(b*S - g)*I - m*I"}, "I", 4),
    "logistic": ({"I": "I*(b*(1 - I) - g)"}, "I", 6),
    "logistic, multiplied out": ({"I": "b*I - b*I^2 - g*I"}, "I", 6),
    "net rate": ({"I": "(b - g)*I - b*I^2"}, "I", 6),
    "net rate below threshold": ({"I": "(m - g)*I - m*I^2"}, "I", 0.5),
    "linear": ({"E": "b*I - s*E", "I": "s*E - g*I"}, "E I", 6),
    "susceptibles as a remainder": ({"I": "b*(1 - v - I - R)*I - g*I", "R": "g*I - m*R"}, "I", 4.8),
    "remainder of a moving total": (
        {"N": "m - m*N - p*I", "I": "b*(N - I - R)*I/N - g*I", "R": "v*I - m*R"},
        "I",
        6,
    ),
    "numbers only": ({"x": "2*y*(1 - x) - x", "y": "8*x*(1 - y) - y"}, "x y", 4),
    "one host explicit": ({"S": f"{BIRTHS} - b*S*y", "I": "b*S*y - g*I", "y": "b*I - b*I*y - g*y"}, "I y", 6),
    "stages in proportions": ({"x": "b*y*(1 - x - y) - (s + m)*x", "y": "s*x - g*y"}, "x y", 6 * 2 / 2.25),
    "worm burden": ({"w": "b*y - g*w", "y": "c*w*(1 - y) - m*y"}, "w y", 120),
    "vertical": ({"S": f"{BIRTHS} - p*m*I - b*S*I", "I": "b*S*I + p*m*I - g*I"}, "I", 6.05),
    "vertical into the latent": (
        {"S": "m*(1 - p*I) - m*S - b*S*I", "E": "b*S*I + p*m*I - s*E", "I": "s*E - (m + m)*I"},
        "E I",
        6.05,
    ),
    "protection subtracted": ({"S": f"{BIRTHS} - b*S*I + v*b*S*I", "I": "b*S*I - v*b*S*I - g*I"}, "I", 4.8),
    "virions absorbed": (
        {"S": f"{BIRTHS} - b*S*V", "I": "b*S*V - g*I", "V": "k*I - c*V - b*S*V"},
        "I V",
        5.25,
    ),
    "susceptibles not drained": ({"S": BIRTHS, "I": "b*S*V - g*I", "V": "k*I - c*V"}, "I V", 8.4),
    "pathogen that grows": (
        {"S": f"{BIRTHS} - b*S*B", "I": "b*S*B - g*I", "B": "k*I + s*B - c*B"},
        "I B",
        14,
    ),
    "pathogen that outgrows its death": (
        {"S": f"{BIRTHS} - b*S*B", "I": "b*S*B - g*I", "B": "k*I + c*B*(1 - B) - s*B"},
        "I B",
        23.5,
    ),
    "relapse": ({"S": f"{BIRTHS} - b*S*I", "I": "b*S*I + m*L - g*I", "L": "p*g*I - m*L"}, "I L", 6 / 0.9),
    "branching": (
        {
            "S": f"{BIRTHS} - b*S*(I + A)",
            "E": "b*S*(I + A) - s*E",
            "I": "p*s*E - g*I",
            "A": "(1 - p)*s*E - m*A",
        },
        "E I A",
        11.4,
    ),
    "second order": ({"S": f"{BIRTHS} - b*S*I^2", "I": "b*S*I^2 - g*I"}, "I", 0),
    "negative binomial": ({"S": BIRTHS, "I": "k*S*log(1 + b*I/k) - g*I"}, "I", 6),
    "saturation multiplied out": ({"S": BIRTHS, "I": "S - S*exp(-b*I) - g*I"}, "I", 6),
    "reducible": ({"x": "m*x*(1 - x) - g*x", "y": "(x + b*y)*(1 - y) - g*y"}, "x y", 6),
    "no gain": ({"I": "-g*I"}, "I", 0),
}


@pytest.mark.parametrize("case", CASES)
def test_conventional_r0(case):
    equations, infected, r0 = CASES[case]
    initial = {"S": 99, "I": 1, "R": 0} if case.startswith("closed") else None
    assert next_generation(build(equations, infected, initial=initial)).r0 == pytest.approx(r0, rel=1e-13)


def test_definitions_are_opened_only_as_far_as_needed():
    definitions = {"force": "b*I + c*E", "net": "force*S - s*E", "S": "1 - E - I"}
    assert written(build({"E": "net", "I": "s*E - g*I"}, "E I", definitions=definitions)) == {"E": "force*S"}


def test_split_needs_no_values_and_keeps_a_term_that_is_switched_off():
    equations = {"S": "m - b*S*I - m*S", "E": "b*S*I - s*E", "I": "s*E - g*I"}
    assert written(system_of(Model(equations, infected=["E", "I"]))) == {"E": "b*S*I"}
    assert written(build(equations, "E I", {"b": 0, "s": 1})) == {"E": "b*S*I"}


def test_given_split_is_used_even_if_invalid():
    equations = {"S": "m - b*S*I - m*S", "E": "b*S*I - s*E", "I": "s*E - g*I"}
    root = next_generation(build(equations, "E I", new_infections={"E": "I*S*b", "I": "s*E"}))
    assert root.r0 == pytest.approx(6**0.5)
    invalid = next_generation(build(equations, "E I", new_infections={"E": "2*b*S*I"}))
    assert (invalid.r0, invalid.left, invalid.growth_rate) == (None, None, pytest.approx(root.growth_rate))


def test_no_r0_without_a_loss_or_a_derivative():
    growing = next_generation(build({"P": "b*P*(1 - P)"}, "P"))
    assert (growing.r0, growing.growth_rate) == (None, 3)
    steep = next_generation(build({"I": "b*sqrt(I)*(1 - I) - g*I"}, "I"))
    assert (steep.r0, steep.growth_rate) == (None, None)


def test_perron_vectors():
    found = next_generation(build(*CASES["branching"][:2]))
    assert found.F @ found.right == pytest.approx(found.r0 * found.V @ found.right)
    assert found.left @ found.F == pytest.approx(found.r0 * found.left @ found.V)


def patches(size):
    draws = np.random.default_rng(0)
    rows = np.repeat(np.arange(size), 2)
    B = sparse.csr_array(
        (draws.uniform(0.5, 1, 2 * size), (rows, (rows + np.tile([1, size - 1], size)) % size))
    )
    M = 0.1 * (B + B.T)
    return {"B": B, "M": M, "out": np.asarray(M.sum(axis=0)), "L": draws.uniform(1, 2, size)}


NETWORKS = {
    "contact": (
        {"S": "L - S*(B @ I) - m*S", "E": "S*(B @ I) - s*E", "I": "s*E - g*I"},
        "E I",
        {"E": "S*(B @ I)"},
    ),
    "movement": (
        {"S": "L - b*S*I - m*S + M @ S - out*S", "I": "b*S*I - g*I + M @ I - out*I"},
        "I",
        {"I": "b*S*I"},
    ),
    "prevalence": ({"x": "(1 - x)*(B @ x) - g*x"}, "x", {"x": "(1 - x)*(B @ x)"}),
    "logistic hosts": ({"S": "S*(L - S) - S*(B @ I)", "I": "S*(B @ I) - g*I"}, "I", {"I": "S*(B @ I)"}),
    "closed": ({"S": "g*I - S*(B @ I)", "I": "S*(B @ I) - g*I"}, "I", {"I": "S*(B @ I)"}),
    "closed with movement": (
        {"S": "g*I - b*S*I + M @ S - out*S", "I": "b*S*I - g*I + M @ I - out*I"},
        "I",
        {"I": "b*S*I"},
    ),
}


def network(kind, size):
    equations, infected, _ = NETWORKS[kind]
    initial = {"S": "L", "I": 0.125} if kind.startswith("closed") else None
    return build(equations, infected, patches(size), initial=initial)


@pytest.mark.parametrize("kind", NETWORKS)
def test_network_agrees_with_its_expansion(kind):
    system = network(kind, 4)
    assert written(system) == NETWORKS[kind][2]
    whole, scalar = next_generation(system), next_generation(expand(system))
    assert (whole.r0, whole.growth_rate) == pytest.approx((scalar.r0, scalar.growth_rate), rel=1e-11)
    assert whole.dfe == pytest.approx(scalar.dfe, rel=1e-12)


@pytest.mark.parametrize("kind", NETWORKS)
def test_large_network(kind):
    system = network(kind, 250)
    totals = {"closed": 250, "closed with movement": 1}.get(kind, 0)
    assert conserved_totals(system).shape[0] == totals
    assert disease_free_state(system).isolated
    assert written(system) == NETWORKS[kind][2]
    assert next_generation(system).r0 > 1
    field = NumericField(system)
    free, endemic = find_equilibria(system)
    assert not free[field.infected].any() and endemic[field.infected].max() > 0.1
    for x in (free, endemic):
        assert abs(field.rhs(x)).max() < 1e-11
        assert not totals or x.sum() == pytest.approx(field.initial.sum(), rel=1e-11)


def test_endemic_state_with_slow_movement_and_a_conserved_total():
    ring = sparse.eye_array(15, k=1) + sparse.eye_array(15, k=-14)
    model = lift(dynsys.load(LITERATURE / "dengue-endemic.toml"), movement=(ring + ring.T) / 100)
    expected = np.repeat(list(TRUTH["dengue-endemic"]["equilibria"][1]["state"].values()), 15)
    assert find_equilibria(system_of(model))[1] == pytest.approx(expected, rel=1e-8)


def test_python_function_has_a_growth_rate_but_no_split():
    def opaque(t, y):
        infections = 3 * y[0] * y[1] / float(sum(y))
        return [y[2] - infections, infections - y[1], y[1] - y[2]]

    with pytest.warns(UserWarning):
        model = Model.from_function(opaque, ["S", "I", "R"], initial=[90, 6, 4], infected=["I"])
    found = next_generation(system_of(model))
    assert (found.r0, found.growth_rate) == (None, pytest.approx(2, rel=1e-6))
    assert found.dfe == pytest.approx([100, 0, 0], rel=1e-9, abs=0)
