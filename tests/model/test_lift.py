import networkx as nx
import numpy as np
import pytest
from scipy import sparse

from dynsys import InputError, Model
from dynsys.dynamics.field import NumericField
from dynsys.model.lift import lift
from dynsys.model.model import system_of
from dynsys.papers import builtin, builtin_names

CONTACT = [[1, 0.5], [0.25, 2]]
INFECTIOUS = [name for name in builtin_names() if builtin(name).infected and name != "riveau"]


def field(model):
    return NumericField(system_of(model))


def coupled(equations, infected, **more):
    return dict(lift(Model(equations, infected=infected, **more), contact=CONTACT).equations)


@pytest.mark.parametrize("name", INFECTIOUS)
def test_identity_contact_leaves_each_patch_as_it_was(name):
    single = field(builtin(name))
    states = np.random.default_rng(0).uniform(0.1, 0.4, (single.size, 3))
    lifted = field(lift(builtin(name), contact=np.eye(3)))
    expected = np.column_stack([single.rhs(state) for state in states.T])
    assert lifted.rhs(states.ravel()) == pytest.approx(expected.ravel(), rel=1e-12)


@pytest.mark.parametrize(
    ("gain", "expected"),
    [
        ("beta*S*I/(S + I)", "beta*S*(contact @ I)/(S + I)"),
        ("beta*S*I/(1 + a*I)", "beta*S*(contact @ I)/(1 + a*(contact @ I))"),
        ("S*(1 - exp(-a*I))", "S*(1 - exp(-a*(contact @ I)))"),
        ("beta*S*I^2", "beta*S*(contact @ I)^2"),
        ("beta*exp(-a*I)*S*I", "beta*exp(-a*I)*S*(contact @ I)"),
    ],
)
def test_only_the_source_of_a_transmission_is_shared(gain, expected):
    equations = coupled({"S": f"b - {gain} + g*I", "I": f"{gain} - g*I"}, ["I"])
    assert equations == {"S": f"b - {expected} + g*I", "I": f"{expected} - g*I"}


@pytest.mark.parametrize(
    "susceptibles",
    ["b - (beta*I + mu)*S", "b + S*(r - beta*I) - (r + mu)*S", "b - force*S - mu*S", "b - mu*S - I*S*beta"],
)
def test_what_one_class_gains_another_loses_however_it_is_written(susceptibles):
    model = Model(
        {"S": susceptibles, "E": "p*force*S - (s + mu)*E", "I": "(1 - p)*beta*S*I + s*E - mu*I"},
        definitions={"force": "beta*I"},
        parameters={"b": 1, "beta": 2, "mu": 0.1, "p": 0.3, "r": 5, "s": 0.5},
        infected=["E", "I"],
    )
    state = np.arange(1.0, 7).reshape(3, 2)
    rates = field(lift(model, contact=CONTACT)).rhs(state.ravel()).reshape(3, 2)
    assert rates.sum(axis=0) == pytest.approx(1 - 0.1 * state.sum(axis=0))
    assert rates[0] == pytest.approx(1 - 2 * state[0] * (CONTACT @ state[2]) - 0.1 * state[0])


def test_progression_and_births_stay_at_home():
    equations = coupled(
        {"S": "b - beta*S*I", "E": "beta*S*I + r*(K - E)*E - s*E", "I": "s*E - g*I"}, ["E", "I"]
    )
    assert equations["E"] == "beta*S*(contact @ I) + r*(K - E)*E - s*E"
    assert equations["I"] == "s*E - g*I"


def test_reinfection_drains_the_local_latent_class():
    equations = coupled({"E": "beta*(1 - E - I)*I - q*E*I - s*E", "I": "s*E + q*E*I - g*I"}, ["E", "I"])
    assert equations["E"] == "beta*(1 - E - I)*(contact @ I) - q*E*(contact @ I) - s*E"
    assert equations["I"] == "s*E + q*E*(contact @ I) - g*I"


def test_an_implicit_pool_stays_at_home():
    assert coupled({"I": "I*(beta*(1 - I) - g)"}, ["I"]) == {"I": "(contact @ I)*beta*(1 - I) - I*g"}


def test_a_shared_saturation_follows_all_its_sources():
    equations = coupled(
        {"x": "(a*y + b*z)/(1 + y + z) - x*d", "y": "x*e - y*f", "z": "x*g - z*h"}, ["x", "y", "z"]
    )
    assert equations["x"].count("(1 + contact @ y + contact @ z)") == 2


def test_the_given_new_infections_follow_the_equations():
    system = system_of(lift(builtin("qi"), contact=CONTACT))
    uses = {state: "contact" in system.reads([expr]) for state, expr in system.new_infections.items()}
    assert uses == {"xi": True, "ye": True, "yi": False}


def test_movement_goes_from_column_to_row_and_conserves_each_state():
    still = Model({"S": "0", "I": "0"}, initial={"S": 1, "I": "1/3"})
    moved = lift(still, movement=sparse.csr_array([[0, 0], [3, 0]]), moving="S", values={"S": [2, 5]})
    assert field(moved).rhs(field(moved).initial).tolist() == [-6, 6, 0, 0]
    assert field(moved.with_values(movement=[[0, 1], [0, 0]])).rhs([2, 5, 1, 1]).tolist() == [5, -5, 0, 0]


def test_each_patch_of_a_lifted_network_is_a_copy_of_it():
    riveau, random = builtin("riveau"), np.random.default_rng(0)
    A, B = (riveau.parameters[name].toarray() for name in "AB")
    values = {"mu": [1, 2], "gamma": 3, "A": [A, 5 * A], "y": [[1, 2, 3], 4]}
    lifted = lift(riveau, contact=CONTACT, movement=[[0, 0], [7, 0]], moving="w", values=values)
    assert lifted.equations["y"] == "(1 - y/N)*(B_contact @ w) - mu*y"
    assert lifted.initial["y"].tolist() == [1, 2, 3, 4, 4, 4]
    w, y = random.random((2, 8)), random.random((2, 3))
    worms = [[1], [5]] * (CONTACT @ y @ A.T) - 3 * w + [[-7], [7]] * w[0]
    snails = (1 - y / 1000) * (CONTACT @ w @ B.T) - [[1], [2]] * y
    assert field(lifted).rhs(np.append(w, y)) == pytest.approx(np.append(worms, snails))


def test_movement_within_a_network_is_no_transmission():
    model = Model(
        {"x": "(1 - x)*(b*A @ x) - x + D @ x"},
        parameters={"b": 2, "A": [[0, 1], [1, 0]], "D": [[-1, 1], [1, -1]]},
        infected=["x"],
    )
    assert lift(model, contact=CONTACT).equations["x"] == "(1 - x)*(b*A_contact @ x) - x + D @ x"
    with pytest.raises(InputError, match="cannot differ by patch"):
        lift(model, contact=CONTACT, values={"b": [1, 2]})


def test_a_network_that_sums_over_its_nodes_is_written_out():
    model = Model({"x": "b*(1 - x)*sum(x) - x"}, parameters={"b": [1, 2]}, infected=["x"])
    lifted = lift(model, contact=CONTACT, values={"b_1": [3, 4]})
    assert lifted.states == ("x_0", "x_1")
    assert field(lifted).rhs([1, 0, 0, 0]).tolist() == [-1, 0.25, 3, 1]


def test_names_of_the_model_are_kept():
    model = Model({"I": "contact*(1 - I)*I - I"}, parameters={"contact": 2}, infected=["I"])
    assert lift(model, contact=CONTACT).equations["I"] == "contact*(1 - I)*(contact_ @ I) - I"


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "needs a contact matrix"),
        ({"contact": CONTACT, "movement": np.ones((3, 3))}, "same size"),
        ({"contact": [[1, 2]]}, "must be square"),
        ({"contact": 1}, "must be square"),
        ({"contact": [[1, -1], [1, 1]]}, "negative entry"),
        ({"contact": CONTACT, "values": {"mu": [1, 2, 3]}}, "each of 2 patches"),
        ({"contact": CONTACT, "values": {"Mu": [1, 2]}}, "did you mean 'mu'"),
        ({"contact": CONTACT, "moving": ["x"]}, "none is given"),
        ({"movement": CONTACT, "moving": ["z"]}, "no state"),
    ],
)
def test_bad_input(options, message):
    with pytest.raises(InputError, match=message):
        lift(builtin("ross"), **options)


def test_contact_needs_a_transmission():
    with pytest.raises(InputError, match="infected states"):
        lift(builtin("diaby-competition"), contact=CONTACT)
    with pytest.raises(InputError, match="transmits infection"):
        coupled({"E": "-s*E", "I": "s*E - g*I"}, ["E", "I"])


@pytest.mark.parametrize(
    "gain", ["b*(1 - I - R)*I", "b*I - b*I^2 - b*I*R", "b*I - I*b*I - R*I*b", "I*(b - b*I - b*R)"]
)
def test_a_pool_is_lifted_alike_whether_or_not_it_is_multiplied_out(gain):
    model = Model({"I": f"{gain} - g*I", "R": "g*I - R"}, parameters={"b": 3, "g": 2}, infected=["I"])
    I, R = state = np.array([[0.1, 0.2], [0.3, 0.4]])
    rates = field(lift(model, contact=CONTACT)).rhs(state.ravel())
    assert rates[:2] == pytest.approx(3 * (1 - I - R) * (CONTACT @ I) - 2 * I)


def test_a_population_size_stays_at_home_inside_a_function_too():
    gain = "S*(1 - exp(-b*I/N))"
    equations = coupled({"S": f"-{gain}", "I": f"{gain} - g*I"}, ["I"], definitions={"N": "S + I"})
    assert equations["I"] == "S*(1 - exp(-b*(contact @ I)/N)) - g*I"


def test_a_recovery_that_shares_a_rate_with_shedding_stays_at_home():
    model = {"S": "1 - b*S*W", "I": "b*S*W - g*I", "W": "p*k*I - d*W", "R": "p*g*I"}
    assert coupled(model, ["I", "W"])["R"] == "p*g*I"


@pytest.mark.parametrize(("force", "b"), [("b @ x", [1, 2]), ("b*sum(x)", 2)])
def test_an_inner_product_or_a_sum_stays_within_its_patch(force, b):
    model = Model({"x": f"(1 - x)*({force}) - x"}, parameters={"b": b}, infected=["x"])
    single = field(model)
    states = np.random.default_rng(0).uniform(0.1, 0.4, (single.size, 2))
    expected = np.column_stack([single.rhs(state) for state in states.T])
    assert field(lift(model, contact=np.eye(2))).rhs(states.ravel()) == pytest.approx(expected.ravel())


def test_patches_are_matched_by_label():
    pandas = pytest.importorskip("pandas")
    contact = pandas.DataFrame([[2, 1], [4, 3]], index=["a", "b"], columns=["b", "a"])
    movement = nx.DiGraph([("b", "a")])
    model = Model({"I": "k*(1 - I)*I - I"}, parameters={"k": 2}, infected=["I"])
    lifted = lift(model, contact=contact, movement=movement, values={"k": {"b": 6, "a": 5}})
    assert lifted.parameters["contact"].toarray().tolist() == [[1, 2], [3, 4]]
    assert lifted.parameters["movement"].toarray().tolist() == [[0, 0], [1, 0]]
    assert (list(lifted.parameters["k"]), lifted.labels["I"]) == ([5, 6], ("a", "b"))
