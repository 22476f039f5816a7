"""The theorems behind the standalone checkers, handed searches that lie."""

from fractions import Fraction

import pytest

from dynsys import Model
from dynsys.expressions.grammar import parse
from dynsys.kernel.errors import Unproved
from dynsys.kernel.field import Field
from dynsys.kernel.knowledge import Knowledge
from dynsys.kernel.standalone.dulac import dulac
from dynsys.kernel.standalone.inequalities import inequality
from dynsys.kernel.standalone.invariance import absorbing, forward_invariance
from dynsys.kernel.standalone.lyapunov import Lyapunov
from dynsys.kernel.standalone.quadratic import quadratic_certificate
from dynsys.kernel.standalone.sets import domain_of
from dynsys.kernel.standalone.triangular import Attractor, triangular
from dynsys.model.model import system_of
from dynsys.search.assistant import Assistant
from dynsys.search.planner import Planner


def field_of(equations, **tables):
    return Field(system_of(Model(equations, **tables)))


def point_of(field, *values):
    return dict(zip(field.states, map(field.ring.number, values), strict=False))


def offering(*rows):
    def hunt(states):
        number = states.orthant.ring.number
        return [dict(zip(states.variables, map(number, row), strict=False)) for row in rows]

    return hunt


@pytest.mark.parametrize(
    ("statement", "region", "row"),
    [
        ("log(1 + x) <= x", [], [Fraction(-1, 2), 0]),
        ("x^3 - 2*x + 2 > y", ["y <= 1/2"], [1, 5]),
        ("x^3 - 2*x + 2 > y", ["y <= 1/2"], [1]),
        ("(x - 1)^2/(x - 1)^2*(x^2 - 2*x + 1) > 0", [], [1, 0]),
        ("x^3 - 2*x + 2 > 0", [], [-5, 0]),
    ],
)
def test_a_point_outside_the_set_refutes_nothing(statement, region, row):
    system = system_of(Model({"x": "0", "y": "0"}, region=region))
    assert inequality(system, [parse(statement)], offering(row)).status != "refuted"


def test_without_a_point_a_false_statement_is_not_proved():
    system = system_of(Model({"x": "0", "y": "0"}))
    for text in ("log(x) < x - 1", "exp(x) <= 1 + x", "x^3 - 2*x + 1 >= 0", "x/y + y/x > 2", "1/(x - 1) > 0"):
        assert inequality(system, [parse(text)], offering()).status == "undecided"


def test_a_point_off_the_face_or_off_the_class_is_no_exit():
    field = field_of({"S": "I - S*I", "I": "S*I - I"}, initial={"S": 3, "I": 1})
    states = domain_of(field, [parse("I <= 2")])
    assert forward_invariance(field, states, offering([3, 1], [5, 2])).status == "undecided"
    assert forward_invariance(field, states, offering([2, 2])).status == "refuted"


def test_absorption_needs_bounded_orbits():
    known = Knowledge(field_of({"x": "1 + x"}))
    known.apply({"rule": "positive"})
    with pytest.raises(Unproved, match="bounded"):
        absorbing(known, [parse("x >= 1")], offering())


def test_forged_points_give_no_sign_to_a_divergence():
    field = field_of({"x": "1 - 4*x + x^2*y", "y": "3*x - x^2*y"})
    assert dulac(field, [], parse("1"), offering([1, 1])).status == "undecided"


class Liar(Assistant):
    steps = ()

    def points(self, states):
        return []

    def decompositions(self, region, rational, logs):
        return self.hints

    def limits(self, region):
        return self.steps


def judged(equations, function, values, hints, steps=()):
    field = field_of(equations)
    liar = Liar(field, point := point_of(field, *values))
    liar.hints, liar.steps = hints, steps
    return Lyapunov(liar.known, [], parse(function), point, liar).verdict()


@pytest.mark.parametrize(
    "hint",
    [
        {},
        {"squares": [["-2", "x - 1"]]},
        {"squares": [["2", "x - 1"]]},
        {"bases": ["x + 1"], "means": [{"factor": "-1", "terms": [["1", [1]], ["1", [-1]]]}]},
    ],
)
def test_a_forged_decomposition_shows_no_decrease(hint):
    assert judged({"x": "x - 1"}, "(x - 1)^2", [1], [hint]).hypotheses[3].status == "undecided"


@pytest.mark.parametrize(
    "step",
    [
        {"rule": "limit", "scope": "all", "relation": "==", "forms": ["y - 1"]},
        {"rule": "linear-limit", "scope": "all", "forms": ["y - 1"], "matrix": [["-1"]]},
        {"rule": "positive"},
    ],
)
def test_forged_limits_do_not_close_lasalles_step(step):
    assert judged({"x": "-x", "y": "y*(1 - y)"}, "x", [0, 1], [{}], [step]).status == "refuted"


def test_the_centre_must_be_an_equilibrium():
    with pytest.raises(Unproved, match="not an equilibrium"):
        judged({"x": "1 - x"}, "(x - 2)^2", [2], [{}])


def test_a_proof_about_another_system_is_refused():
    planner = Planner(Knowledge(field_of({"x": "(1 - x)*(x - 2)*(x - 3)", "y": "x - y"})))
    planner.lay_foundations()

    def search(_):
        field = field_of({"x": "1 - x"})
        assistant = Assistant(field, point_of(field, 1))
        return Attractor(assistant.known, assistant.point, (parse("(x - 1)^2"), assistant))

    assert "another system" in triangular(planner.known, ["x"], search).reason
    empty = triangular(planner.known, ["x"], lambda system: Attractor(Knowledge(Field(system)), None))
    assert empty.status == "undecided"


@pytest.mark.parametrize(
    ("matrix", "form", "factor", "diagonal"),
    [
        ([[-1, 4], [0, -1]], [[1, 0], [0, 1]], None, False),
        ([[-1, 2], [0, -1]], [[1, 0], [0, 1]], None, False),
        ([[-1, 0], [0, -1]], [[2, 1], [0, 2]], None, False),
        ([[-1, 0], [0, -1]], [[2, 1], [1, 2]], None, True),
        ([[-1, 0], [0, -1]], None, [[0], [0]], True),
        ([[-1, 0], [0, -1]], None, [[1], [0]], True),
        ([[1, -2], [3, -4]], None, [[1], [0]], False),
    ],
)
def test_forged_quadratic_certificates(matrix, form, factor, diagonal):
    assert quadratic_certificate(matrix, form, factor, diagonal=diagonal).status == "undecided"


def test_a_negative_form_does_not_certify_an_unstable_matrix():
    assert quadratic_certificate([[1]], [[-1]], None, diagonal=False).status == "refuted"
