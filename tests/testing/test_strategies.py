from fractions import Fraction

import numpy as np
import pytest
from hypothesis import Phase, find, given, settings
from hypothesis import strategies as st
from hypothesis.errors import InvalidArgument, Unsatisfiable

import dynsys
from dynsys.testing import metzler_matrices, networks, parameter_sets, starts, weighted_graphs
from dynsys.testing.graphs import SHAPES

few = settings(max_examples=settings().max_examples // 5)
#: Without the phase that explains a failure, which reruns it hundreds of times.
shrinking = settings(phases=[Phase.generate, Phase.shrink])
SIS = dynsys.Model(
    {"I": "b*p*(N - I)*I^k - (g + zero)*I"},
    parameters={"b": 2, "p": 0.5, "N": 2, "g": 1, "k": 1, "zero": 0},
    infected=["I"],
    initial={"I": 1},
    assume=["p < 1"],
    region=["I <= N"],
)


@pytest.mark.parametrize("shape", SHAPES)
@given(data=st.data())
def test_graphs_are_strongly_connected_and_of_their_shape(shape, data):
    graph = data.draw(weighted_graphs(min_size=3, shapes=[shape]))
    assert dynsys.check_irreducible(graph).status == "proved"
    assert graph.min() == graph.diagonal().max() == 0
    arcs, size = (graph > 0).astype(int), len(graph)
    assert {
        "ring": arcs.sum() == size,
        "star": arcs[0].sum() == size - 1 and not arcs[1:, 1:].any(),
        "river": arcs.sum() == 2 * (size - 1) and (np.triu(graph) >= np.triu(graph.T)).all(),
        "bipartite": not any(np.linalg.matrix_power(arcs, odd).trace() for odd in (3, 5)),
        "sparse": arcs.sum() <= 2 * size,
    }[shape]


@pytest.mark.parametrize(("irreducible", "status"), [(True, "proved"), (False, "refuted")])
@given(data=st.data())
def test_metzler_matrices(irreducible, status, data):
    matrix = data.draw(metzler_matrices(irreducible=irreducible))
    assert dynsys.check_metzler(matrix).status == "proved"
    assert dynsys.check_irreducible(matrix).status == status


@given(parameter_sets(SIS, fixed=["g"]))
def test_parameter_sets_respect_the_model(values):
    assert {"b"} <= values.keys() <= {"b", "p", "N"}
    drawn = SIS.with_values(values).parameters
    assert drawn["p"] < 1 <= drawn["N"]
    assert Fraction(2, 100) <= drawn["b"] <= 200


@few
@given(parameter_sets(dynsys.builtin("riveau")))
def test_parameter_sets_keep_the_zeros_of_a_matrix(values):
    own = dynsys.builtin("riveau").parameters["A"]
    assert ((values["A"] > 0) != (own > 0)).nnz == 0


@few
@given(starts(SIS))
def test_starts_lie_in_the_region(start):
    assert 0 < start["I"] <= 2


@pytest.mark.parametrize("coupling", ["contact", "movement"])
@pytest.mark.parametrize(
    ("r0", "low", "high"), [("below", 0, 0.95), ("above", 1.05, 101), ("near", 0.998, 1.002)]
)
@few
@given(data=st.data())
def test_networks_lie_on_the_side_asked_for(coupling, r0, low, high, data):
    found = dynsys.reproduction_number(data.draw(networks(SIS, coupling=coupling, r0=r0)))
    assert low < found.value < high
    assert found.side in (-1, 1)


@pytest.mark.parametrize(("name", "coupling"), [("ross", "contact"), ("qi", "movement")])
@few
@given(data=st.data())
def test_networks_lie_exactly_at_the_threshold(name, coupling, data):
    model = data.draw(networks(dynsys.builtin(name), coupling=coupling, r0="at", max_size=3))
    assert dynsys.reproduction_number(model).side == 0


def test_networks_shrink_to_two_equal_patches():
    model = find(networks(SIS), lambda model: True, settings=shrinking)
    assert model.parameters["contact"].toarray().tolist() == [[1, 1], [1, 1]]
    assert model.parameters["b"].tolist() == [2, 2]


def test_a_failure_prints_a_file_of_the_same_model(tmp_path):
    seen = []

    @shrinking
    @given(networks(SIS, r0="at", max_size=2))
    def failing(model):
        seen.append(model)
        raise AssertionError

    with pytest.raises(AssertionError) as failure:
        failing()
    (text,) = [note for note in failure.value.__notes__ if "[equations]" in note]
    (tmp_path / "failure.toml").write_text(text)
    assert dynsys.load(tmp_path / "failure.toml") == seen[-1]


def test_a_model_that_no_contact_can_tune_fails_loudly():
    self_sustaining = dynsys.Model({"S": "1 - S - S*I", "I": "S*I + I - I^2"}, infected=["I"])
    with pytest.raises(Unsatisfiable):
        given(networks(self_sustaining, r0="below", max_size=2, shapes=["ring"], decades=0))(
            lambda model: None
        )()


@pytest.mark.parametrize(
    "strategy",
    [
        weighted_graphs(min_size=3, max_size=2),
        weighted_graphs(shapes=["torus"]),
        weighted_graphs(decades=-1),
        metzler_matrices(max_size=1, irreducible=False),
        parameter_sets(SIS, fixed=["B"]),
        parameter_sets(dynsys.Model({"x": "a*x"})),
        networks(SIS, r0="over"),
        networks(SIS, coupling="air"),
    ],
)
def test_impossible_requests_raise(strategy):
    with pytest.raises(InvalidArgument):
        find(strategy, lambda value: True)
