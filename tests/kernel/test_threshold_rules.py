import pytest

from dynsys import Model
from dynsys.expressions.storage import array_to_data
from dynsys.model.values import to_value
from tests.kernel.forging import BISTABLE, SIR, accepts, blank, model, opened, refuses


def vector(*entries):
    return array_to_data(to_value(list(entries), "a vector"))


def at_origin(subject):
    known = blank(subject)
    accepts(known, "dfe", state=dict.fromkeys(subject.states, "0"))
    return known


def ross(a):
    return model("x y", {"a": a}, x="a*y*(1 - x) - x", y="x*(1 - y) - y")


def test_a_root_must_exist_and_have_a_fresh_name():
    known = blank(SIR)
    refuses(known, "irreducible", "root", name="r", polynomial=["-1", "0", "1"], index=0)
    refuses(known, "no such real root", "root", name="r", polynomial=["1", "0", "1"], index=0)
    refuses(known, "taken", "root", name="S", polynomial=["-2", "0", "1"], index=1)
    assert "1.414213562" in accepts(known, "root", name="r", polynomial=["-2", "0", "1"], index=1).claim
    assert known.field.read("r^2") == 2


def test_the_dfe_is_checked_exactly():
    refuses(blank(SIR), "every rate", "dfe", state={"S": "1.00000000000000000001", "I": "0", "R": "0"})
    refuses(blank(SIR), "infected classes are 0", "dfe", state={"S": "1/2", "I": "1/4", "R": "1/4"})
    refuses(blank(SIR), "not a constant", "dfe", state={"S": "S", "I": "0", "R": "0"})
    closed = model("I", S="I - S*I", I="S*I - I", initial={"S": 2, "I": 1})
    refuses(blank(closed), "in the domain", "dfe", state={"S": "1/2", "I": "0"})
    refuses(blank(model("I", S="-1 - S", I="-I")), "in the domain", "dfe", state={"S": "-1", "I": "0"})


@pytest.mark.parametrize(("a", "expected"), [("1 - 1e-40", -1), (1, 0), ("1 + 1e-40", 1)])
def test_the_growth_rate_is_decided_exactly(a, expected):
    known = at_origin(ross(a))
    accepts(known, "growth")
    assert known.growth == {expected}


def test_a_vector_must_show_the_sign_of_the_growth_rate():
    refuses(at_origin(ross(4)), "fix the sign", "growth", vector=vector(1, 1))
    refuses(at_origin(ross(4)), "fix the sign", "growth", vector=vector(1, 0))
    refuses(at_origin(ross(4)), "not >= 0", "growth", vector=vector(-2, -1))
    refuses(at_origin(ross(4)), "wrong length", "growth", vector=vector(2, 1, 1))
    accepts(at_origin(ross(4)), "growth", vector=vector(1, 2), left=True)
    refuses(at_origin(ross(4)), "fix the sign", "growth", vector=vector(2, 1), left=True)
    reducible = model("x y", x="-x", y="y*(1 - y)")
    refuses(at_origin(reducible), "fix the sign", "growth", vector=vector(1, 0))
    refuses(at_origin(model("x y", x="-y - x", y="x - y")), "Metzler", "growth")


def test_r0_needs_a_regular_splitting_and_true_bounds():
    def varga(because, split, **bounds):
        known = at_origin(ross(4))
        accepts(known, "growth")
        refuses(known, because, "varga", new_infections=split, **bounds)

    split, both = {"x": "a*y", "y": "x"}, {"upper": vector(2, 1), "lower": vector(2, 1)}
    varga("F >= 0", {"x": "a*y - x", "y": "x"})
    varga("M-matrix", {})
    varga("M-matrix", {"x": "2*a*y", "y": "x"})
    varga("F v <= b V v", split, low="1", high="1.999999999999999999", **both)
    varga("F w >= a V w", split, low="2.000000000000000001", high="3", **both)


def test_the_models_own_split_overrides_the_certificates():
    known = at_origin(model("I", I="3*I*(1 - I) - I", new_infections={"I": "3*I*(1 - I)"}))
    accepts(known, "growth")
    data = {"new_infections": {"I": "4*I"}, "upper": vector(1), "lower": vector(1)}
    refuses(known, "F v <= b V v", "varga", low="2", high="2", **data)


def test_an_equilibrium_is_checked_exactly_or_enclosed():
    known = opened(BISTABLE)
    assert accepts(known, "equilibrium", state={"I": "1/3"}).evidence["stability"] == "unstable"
    assert (
        accepts(known, "equilibrium", state={"I": "0.50001"}, radius="0.001").evidence["stability"]
        == "stable"
    )
    refuses(known, "not an equilibrium", "equilibrium", state={"I": "0.3333333333333333"})
    refuses(known, "Krawczyk", "equilibrium", state={"I": "0.4"}, radius="0.01")
    refuses(known, "Krawczyk", "equilibrium", state={"I": "0.4"}, radius="0.5")
    outside = blank(BISTABLE.replace(region=["I < 1/2"]))
    refuses(outside, "not in the domain", "equilibrium", state={"I": "1/2"})
    refuses(outside, "uncertain", "equilibrium", state={"I": "1/2"}, radius="0.001")


def test_a_near_miss_at_a_fold_is_no_equilibrium():
    fold = blank(model("I", I="-I*((I - 1)^2 + 1e-30)"))
    refuses(fold, "Krawczyk", "equilibrium", state={"I": "1.000000000000001"}, radius="1e-10")
    accepts(fold, "census")
    assert "no-endemic" in fold.facts


def test_the_census_counts_boundary_equilibria_and_refuses_a_continuum():
    strains = blank(model("x y", S="1 - S - 3*S*x - 2*S*y", x="3*S*x - x", y="2*S*y - y"))
    assert len(accepts(strains, "census").evidence["equilibria"]) == 2
    twins = blank(model("x y", S="1 - S - 2*S*x - 2*S*y", x="2*S*x - x", y="2*S*y - y"))
    refuses(twins, "continuum", "census")


def test_the_census_follows_a_vanishing_leading_coefficient():
    # Solving the first equation for y divides by x - 1, and the only solutions have x = 1.
    equations = {"x": "(x - 1)*y + (x - 1)^3", "y": "x - 1 + y^2 - 2"}
    found = accepts(blank(Model(equations, parameters={}, infected=["y"])), "census").evidence["equilibria"]
    assert found == [{"x": 1.0, "y": pytest.approx(2**0.5)}]
