import numpy as np
import pytest
from pytest import approx

from dynsys import InputError, Model, check, check_perron, load
from dynsys.dynamics.field import NumericField
from dynsys.model.model import system_of
from dynsys.spatial import Dirichlet, Habitat, ReactionDiffusion, Robin, ZeroFlux, discretise

ROSS = Model(
    {"x": "a*y*(1 - x) - x", "y": "2*x*(1 - y) - y"}, parameters={"a": 3, "d": 0.5}, infected=["x", "y"]
)
SHORE = Habitat.interval(3, cells=3)


def rates(model, **states):
    field = NumericField(system_of(model))
    return field.unpack(field.rhs(field.pack(states), 2.0))


def test_each_field_and_side_has_its_own_condition():
    boundary = {"x": {"left": Dirichlet("5*t"), "rest": Robin(2, 7)}, "y": ZeroFlux()}
    problem = ReactionDiffusion(
        Model({"x": "0", "y": "0"}), {"x": 1, "y": 10}, habitat=SHORE, boundary=boundary
    )
    found = rates(discretise(problem), x=[1, 2, 4], y=[1, 2, 4])
    assert found["x"] == approx([1 + 2 * (10 - 1), 1, -2 + (7 - 4) / (1 / 2 + 1 / 2)])
    assert found["y"] == approx([10, 10, -20])


def test_coefficients_stay_parameters_of_the_discretised_model():
    cells = discretise(ReactionDiffusion(ROSS, {"y": "d"}, habitat=SHORE, boundary=ZeroFlux()))
    assert rates(cells.with_values(d=100), y=[1, 0, 0])["y"] == approx([-101, 100, 0])


def test_profiles_read_coordinates_even_if_a_state_has_the_name():
    profiles = {"a": "d*x", "x": "x < 1", "y": np.array([0.0, 0.5, 1])}
    cells = discretise(
        ReactionDiffusion(ROSS, {"y": 1}, habitat=SHORE, boundary=ZeroFlux(), profiles=profiles)
    )
    assert cells.parameters["a"] == approx([0.25, 0.75, 1.25])
    assert (cells.initial["x"].tolist(), cells.initial["y"].tolist()) == ([1, 0, 0], [0, 0.5, 1])


def test_names_do_not_clash_sums_stay_local_and_every_state_is_a_field():
    model = Model({"u": "-dx*sum(u)", "still": "-still"}, parameters={"dx": 2, "laplacian": 1})
    cells = discretise(ReactionDiffusion(model, {"u": "laplacian"}, habitat=SHORE, boundary=ZeroFlux()))
    found = rates(cells, u=[1, 1, 1], still=[1, 2, 3])
    assert (found["u"].tolist(), found["still"].tolist()) == ([-2, -2, -2], [-1, -2, -3])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"boundary": None}, "no boundary condition for y: every field"),
        ({"boundary": {"y": {"left": ZeroFlux()}}}, "no boundary condition for y on the side right"),
        ({"boundary": {"y": {"rim": ZeroFlux()}}}, "its sides are left, right"),
        ({"boundary": {"x": ZeroFlux(), "y": ZeroFlux()}}, "'x' has a boundary condition but no diffusion"),
        ({"boundary": "zero-flux"}, "must be Dirichlet"),
        ({"boundary": Dirichlet("x")}, "may not depend on x"),
        ({"boundary": Dirichlet("b")}, "'b', which is not defined"),
        ({"boundary": Robin(-1)}, "not negative"),
        ({"diffusion": {"Y": 1}}, "did you mean 'y'"),
        ({"diffusion": {"y": "-d"}}, "not negative"),
        ({"diffusion": {"y": "1 + t"}}, "may not depend on t"),
        ({"diffusion": 1}, "by state"),
        ({"profiles": {"d": "x"}}, "same everywhere"),
        ({"profiles": {"b": 1}}, "neither a state nor a parameter"),
        ({"profiles": {"a": [1, 2]}}, "has shape"),
        ({"profiles": {"a": "log(x - 1)"}}, "not finite"),
        ({"profiles": {"a": "r"}}, "'r', which is not defined"),
        ({"habitat": None}, "need a habitat"),
        ({"habitat": None, "boundary": None}, "needs a habitat"),
        ({"model": ROSS.with_values(a=[1, 2])}, "scalar states"),
    ],
)
def test_bad_problems(changes, message):
    given = {"model": ROSS, "diffusion": {"y": "d"}, "habitat": SHORE, "boundary": ZeroFlux(), **changes}
    with pytest.raises(InputError, match=message):
        discretise(ReactionDiffusion(**given))


@pytest.mark.parametrize(
    ("habitat", "boundary", "claim"),
    [
        (Habitat.disc(1, cells=12), Dirichlet(0), "dfe-globally-stable"),
        (Habitat.interval(4, cells=12), Robin(0.5), "endemic-globally-stable"),
    ],
    ids=["a small island", "a leaky shore"],
)
def test_the_threshold_theorem_is_proved_for_the_cells(habitat, boundary, claim):
    problem = ReactionDiffusion(ROSS, {"x": 1, "y": "d"}, habitat=habitat, boundary=boundary)
    report = check(discretise(problem), time_limit=None)
    assert report[claim].status == report["threshold"].status == "proved"
    assert "discretisation" in report.to_dict()["model"]


def test_the_operator_is_irreducible_exactly_if_the_mask_is_connected():
    for mask, status in [([[1, 1], [0, 1]], "proved"), ([[1, 0], [0, 1]], "refuted")]:
        cells = discretise(ReactionDiffusion(ROSS, {"y": 1}, habitat=Habitat.mask(mask), boundary=ZeroFlux()))
        field = NumericField(system_of(cells))
        assert check_perron(field.jacobian(np.zeros(field.size))).status == status


def test_verdicts_are_about_the_cells_whatever_the_model_is_called(tmp_path):
    sis = Model({"I": "3*I*(1 - I) - I"}, infected=["I"], name="SIS (discretisation on paper)")
    cells = discretise(
        ReactionDiffusion(sis, {"I": 1}, habitat=Habitat.interval(4, cells=3), boundary=ZeroFlux())
    )
    cells.replace(name="lake").save(tmp_path / "lake.toml")
    for model, is_caveated in ((load(tmp_path / "lake.toml"), True), (sis, False)):
        assert ("partial differential" in check(model, time_limit=None)["threshold"].reason) == is_caveated
