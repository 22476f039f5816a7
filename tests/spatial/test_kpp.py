from fractions import Fraction

import pytest

from dynsys import InputError, Model
from dynsys.spatial import check_kpp


def verdict(bound=None, **equations):
    return check_kpp(Model(equations, infected=list(equations)), bound=bound)


@pytest.mark.parametrize(
    "equations",
    [
        {"u": "u*(1 - u)"},
        {"u": "u*(2 - u^2)"},
        {"u": "sqrt(2)*u*(1 - u) - u"},
        {"u": "u*(1 - u)*(1 + u)"},
        {"u": "u*(1 - u)*(1 - 3*u + 3*u^2)"},  # f(u)/u is not monotone
        {"u": "3*u/(1 + u) - u"},
        {"u": "u*(1 - u)/(2 - u)"},  # the pole lies beyond the endemic state
        {"u": "3*v*(1 - u) - u", "v": "2*u*(1 - v) - v"},
        {"u": "v*(1 - u)", "v": "u - v"},  # cooperative only up to the endemic state itself
    ],
    ids=str,
)
def test_reactions_of_kpp_type(equations):
    assert verdict(**equations).status == "proved"


@pytest.mark.parametrize(
    ("equations", "status", "failing"),
    [
        ({"u": "u*(1 - u)*(1 + 1.001*u)"}, "refuted", "f(u) <= J u"),
        ({"u": "u*(1 - u)*(u - 1/4)"}, "refuted", "f'(0) > 0"),
        ({"u": "u^2*(1 - u)"}, "refuted", "f'(0) > 0"),
        ({"u": "1e-30 + u*(1 - u)"}, "refuted", "f(0) = 0"),
        ({"u": "u*(1 - u)", "v": "u - v"}, "refuted", "J is irreducible"),
        ({"u": "u - v", "v": "u - v"}, "refuted", "J is Metzler"),
        ({"u": "v/2 - u", "v": "u - v"}, "refuted", "J is unstable"),
        ({"u": "v - u", "v": "u - v"}, "refuted", "J is unstable"),
        ({"u": "4*v*(1 - v) - u", "v": "u - v"}, "refuted", "no state hinders another"),
    ],
    ids=str,
)
def test_each_hypothesis_can_fail(equations, status, failing):
    found = verdict(**equations)
    assert found.status == status and failing in found.reason
    assert [part.claim for part in found.hypotheses if part.status != "proved"] == [failing]


@pytest.mark.parametrize(
    "equation", ["u", "min(u, 1 - u)", "sqrt(u) - u", "u*(1 - u)*u/u", "5e-324*u*(1 - u)"]
)
def test_what_cannot_be_checked_is_undecided(equation):
    assert verdict(u=equation).status == "undecided"


def test_a_state_is_never_read_as_a_constant():
    assert verdict(pi="pi*(4 - pi)*(1 + pi*(3 - pi)/9)").status == "refuted"
    assert verdict(pi="pi*(4 - pi)").status == "proved"


def test_a_root_that_reaches_zero_does_not_show_that_f_is_not_smooth():
    assert verdict({"u": 1}, u="u*(1 - u)^1.5").hypotheses[2].status == "proved"
    assert verdict({"u": 1}, u="u*(1 - u)*sqrt(1 - u)").status == "undecided"
    assert verdict({"u": 2}, u="u*(1 - u)*sqrt(1 - u)").status == "refuted"


def test_the_claim_names_its_box():
    found = verdict({"u": 1.5}, u="u*(1 - u)/(2 - u)")
    assert (found.status, found.claim) == ("proved", "the KPP hypotheses hold for u <= 1.5")
    assert found.evidence["bound"] == {"u": Fraction(3, 2)}
    assert verdict({"u": 0.5}, u="u*(1 - u)").status == "refuted"
    assert verdict({"u": 3}, u="u*(1 - u)*(2 - u)/(2 - u)").status == "refuted"


def test_bad_input():
    with pytest.raises(InputError, match="positive rational number for each of u"):
        verdict({"v": 1}, u="u*(1 - u)")
    with pytest.raises(InputError, match="positive rational number for each of u"):
        verdict([1], u="u*(1 - u)")
    with pytest.raises(InputError, match="r has no value"):
        verdict(u="r*u*(1 - u)")
    with pytest.raises(InputError, match="S is not"):
        check_kpp(Model({"S": "-S*I", "I": "S*I - I"}, infected=["I"]))
