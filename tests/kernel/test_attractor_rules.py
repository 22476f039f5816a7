import pytest

from dynsys import Model, check, check_dulac
from tests.kernel.forging import (
    BISTABLE,
    SIR,
    SIR_BELOW,
    accepts,
    blank,
    bounding,
    general,
    model,
    opened,
    refuses,
)

POOL = {"size": "S", "supply": "1 - s", "terms": [{"force": "I", "law": "4*s*u"}], "shares": {"I": "1"}}


def with_positive_pool(subject):
    known = opened(subject)
    accepts(known, "limit", scope="all", relation=">", forms=["S"])
    return known


def test_limits_must_hold_on_the_attractor():
    known = opened(SIR)
    accepts(known, "limit", scope="all", relation=">=", forms=["1 - S"])
    refuses(known, "is not 0", "limit", scope="all", relation=">=", forms=["9/10 - S"])
    refuses(known, "is not 0", "limit", scope="all", relation=">", forms=["1 - S"])
    refuses(known, "is not 0", "limit", scope="all", relation="==", forms=["1 - S"])
    refuses(known, "is not 0", "limit", scope="all", relation=">", forms=["I"])
    refuses(known, "not affine", "limit", scope="all", relation=">=", forms=["1 - S^2"])
    refuses(known, "not affine", "limit", scope="all", relation=">=", forms=["S - s"])


def test_a_linear_limit_must_be_exact_and_stable():
    refuses(opened(SIR), r"\)' = ", "linear-limit", scope="all", forms=["S - 1"], matrix=[["-1"]])
    closed = opened(model("I", S="-S*I", I="S*I - I", R="I", initial={"S": 9, "I": 1, "R": 0}))
    refuses(closed, "stable", "linear-limit", scope="all", forms=["S + I + R - 3"], matrix=[["0"]])


def test_a_state_is_not_settled_before_its_input_or_with_two_rest_points():
    refuses(opened(SIR), "read is constant", "filter", states=["R"])
    two = opened(model("I", I="I*(1 - I)*(I - 2)*(I - 3)"))
    refuses(two, "only one zero", "filter", states=["I"])


def test_spread_needs_every_class_to_lead_to_every_other():
    chain = opened(model("x y", x="2*x*(1 - x) - x", y="(1 - y)*(x + 2*y) - y"))
    assert "persistent" in chain.facts
    refuses(chain, "leads to every other", "spread")
    accepts(chain, "limit", scope="all", relation=">=", forms=["1 - y"])
    refuses(chain, "irreducible", "monotone", box={"y": "1"})


def test_the_core_must_be_invariant():
    known = blank(model("x y", x="y - 2*x", y="x - y - y^2"))
    for rule, data in [("positive", {}), ("bounded", {"growth": ["x + y"], "forms": ["x + y"]})]:
        accepts(known, rule, **data)
    accepts(known, "dfe", state={"x": "0", "y": "0"})
    refuses(known, "vanish with them", "core", classes=["x"])


def test_persistence_needs_growth_and_a_single_disease_free_attractor():
    below = opened(SIR_BELOW)
    refuses(below, "without infection", "persistence", direction={"I": "1"})
    accepts(below, "limit", scope="free", relation="==", forms=["S - 1"])
    refuses(below, "small infections grow", "persistence", direction={"I": "1"})
    # The strain y decays, so starts with x = 0 die out.
    known = blank(model("x y", x="x*(1 - x)", y="-y"))
    accepts(known, "positive")
    accepts(known, "bounded", growth=["x + y"], forms=["x", "y"])
    accepts(known, "dfe", state={"x": "0", "y": "0"})
    accepts(known, "growth")
    accepts(known, "core", classes=["x", "y"])
    refuses(known, "small infections grow", "persistence", direction={"x": "1"})


def test_persistence_needs_room_for_infection():
    assert "persistent" not in opened(model("I", I="I*(1 - I)", region=["I <= 0"])).facts


def test_an_edge_is_left_only_if_it_repels():
    allee = model("I", S="S*(S - 1)*(3 - S) - S*I", I="S*I - I - I^2", initial={"S": 3, "I": 0})
    known = opened(allee)
    assert not known.edges
    refuses(known, "vanishes with", "edge", form="S + 1")
    accepts(known, "edge", form="S")
    refuses(known, "> 0 on the attractor", "leave-edge", rate="(S - 1)*(3 - S) - I")
    refuses(known, r"' >= ", "leave-edge", rate="1")


def test_leaving_an_edge_does_not_make_the_dfe_attract_it():
    logistic = model("I", S="S*(1 - S) - S*I", I="S*I - 2*I")
    assert check(logistic, time_limit=None)["threshold"].status == "refuted"
    assert check(logistic.replace(region=["S > 0"]), time_limit=None)["threshold"].status == "proved"


@pytest.mark.parametrize(
    ("subject", "because"),
    [
        (BISTABLE, "sublinear"),
        (model("x y", x="x*(1 - 2*x/(1 + y))", y="y*(1 - 2*y/(1 + x))"), "."),
        (model("x y", x="9*y/(1 + y^4) - x", y="x - y"), "cooperative"),
        (SIR, "not closed"),
    ],
)
def test_the_monotone_theorem_is_refused(subject, because):
    refuses(opened(subject), because, "monotone", box={})


def test_the_monotone_box_must_hold_the_attractor():
    known = opened(model("x y", x="4*y*(1 - x) - x", y="x*(1 - y) - y"))
    refuses(known, "cooperative", "monotone", box={})
    refuses(known, "lies in the box", "monotone", box={"x": "1", "y": "1"})
    refuses(known, "singular", "monotone", box={}, coordinates={"x": "y"})


@pytest.mark.parametrize(
    ("subject", "change", "because"),
    [
        (SIR, {"supply": "2 - s"}, "supply less a flux"),
        (SIR, {"shares": {"I": "2"}}, "shares of the fluxes"),
        (SIR, {"size": "S - 1"}, "is positive"),
        (SIR, {"terms": [{"force": "I", "law": "4*S*u"}]}, "reads a state"),
        (SIR, {"terms": [{"force": "I*S", "law": "4*u"}]}, "not linear"),
        (
            model("I", S="1 - S*I*(1 + 9*I) - S", I="S*I*(1 + 9*I) - 1.1*I"),
            {"terms": [{"force": "I", "law": "s*u*(1 + 9*u)"}]},
            "sublinearly",
        ),
        (
            model("I", S="1 - 4*S*I/(1 + I^2) - S", I="4*S*I/(1 + I^2) - I"),
            {"terms": [{"force": "I", "law": "4*s*u/(1 + u^2)"}]},
            "sublinearly",
        ),
        (
            model("I", S="1 + 3*S - S^2 - 4*S*I", I="4*S*I - I"),
            {"supply": "1 + 3*s - s^2"},
            "decreasing supply",
        ),
        (model("I", S="1 - 4*S*I - S", I="4*S*I - I - 9*I/(1 + 50*I)"), {}, "a loss"),
    ],
)
def test_the_volterra_theorem_is_refused(subject, change, because):
    refuses(with_positive_pool(subject), because, "volterra", pools=[POOL | change])


def test_the_volterra_theorem_needs_one_strongly_connected_infection():
    accepts(with_positive_pool(SIR), "volterra", pools=[POOL])
    strains = model("I J", S="1 - 4*S*I - S", I="4*S*I - 2*I", T="1 - 4*T*J - T", J="4*T*J - 2*J")
    known = with_positive_pool(strains)
    accepts(known, "limit", scope="all", relation=">", forms=["T"])
    other = POOL | {"size": "T", "terms": [{"force": "J", "law": "4*s*u"}], "shares": {"J": "1"}}
    refuses(known, "strongly connected", "volterra", pools=[POOL, other])


def test_comparison_needs_the_inequality_and_strictness_at_the_threshold():
    refuses(opened(BISTABLE), "y' <= J y", "comparison", classes=["I"])
    refuses(opened(SIR), "not positive", "comparison", classes=["I"])
    # R0 = 1, and I = 1 is a second equilibrium, at which I' = J I.
    refuses(opened(model("I", I="-I^2*(I - 1)^2")), "LaSalle", "comparison", classes=["I"])


def test_a_lyapunov_function_is_checked_term_by_term():
    def ready():
        known = with_positive_pool(SIR)
        accepts(known, "spread")
        return known

    honest = {
        "scope": "endemic",
        "function": "S + I",
        "logs": [["-1/2", "S"], ["-1/4", "I"]],
        "squares": [["2/S", "S - 1/2"]],
        "target": {"S": "1/2", "I": "1/4"},
    }
    accepts(ready(), "lyapunov", **honest)
    balanced = {"factor": "1", "terms": [["1", [1]], ["1", [-1]]]}
    accepts(
        ready(),
        "lyapunov",
        **honest | {"squares": [], "bases": ["2*S"], "means": [balanced | {"factor": "1/2"}]},
    )
    for because, change in [
        ("sum of squares", {"logs": [["-1/2", "S"], ["-1/3", "I"]]}),
        ("sum of squares", {"squares": [["3/S", "S - 1/2"]]}),
        ("may be negative", {"squares": [["-1", "I - 1/4"], ["1", "I - 1/4"]]}),
        ("LaSalle", {"target": {"S": "1/2", "I": "1/3"}}),
        ("LaSalle", {"function": "0", "logs": [], "squares": []}),
        ("constant on the target", {"target": {"S": "1/2"}}),
        ("may vanish", {"scope": "all"}),
        ("geometric mean", {"bases": ["2*S"], "means": [{"factor": "1", "terms": [["1", [1]]]}]}),
        ("may vanish", {"bases": ["S - 1/2"], "means": [balanced]}),
    ]:
        refuses(ready(), because, "lyapunov", **honest | change)


def test_a_gradient_system_with_two_attractors_is_not_pinned_to_one():
    data = {
        "function": "2*I^3 - 5*I^2/2 + I",
        "squares": [["I", "(2*I - 1)*(3*I - 1)"]],
        "target": {"I": "0"},
    }
    refuses(opened(BISTABLE), "LaSalle", "lyapunov", scope="all", **data)


def test_the_plane_needs_sinks_and_no_cycle():
    # Rosenzweig and MacArthur's predator and prey, beyond the Hopf point.
    cycling = opened(model("I", S="S*(1 - S/9) - S*I/(1 + S)", I="S*I/(1 + S) - I/2"))
    accepts(cycling, "spread")
    data = {"scope": "endemic", "states": ["S", "I"]}
    refuses(cycling, "asymptotically stable", "planar", **data)
    refuses(cycling, "div", "planar", dulac="(1 + S)/(S*I)", scales=["S", "I"], **data)
    refuses(cycling, "not positive", "planar", dulac="-1", **data)
    backward = opened(model("I", S="1 - S*I*(1 + 19*I) - S", I="S*I*(1 + 19*I) - 1.5*I"))
    refuses(backward, "asymptotically stable", "planar", scope="all", states=["S", "I"])
    refuses(opened(SIR), "closed system", "planar", scope="endemic", states=["I", "R"])
    refuses(opened(SIR), "no orbit is periodic|asymptotically stable", "planar", **data)


def test_vectors_with_unrelated_indices_are_not_combined():
    network = Model(
        {"w": "A @ y - w", "y": "(1 - y)*(A @ w) - y"},
        parameters={"A": [[1, 2], [2, 1]]},
        infected=["w", "y"],
    )
    refuses(opened(network), "unrelated vectors", "limit", scope="all", relation=">=", forms=["w + y"])


@pytest.mark.parametrize(("assumed", "status"), [("a < 1", "proved"), ("a <= 1", "undecided")])
def test_a_divergence_must_not_vanish_for_any_parameter_value(assumed, status):
    # At a = 1 this is the Lotka-Volterra system, whose orbits are all periodic.
    subject = model("y", {"a": None}, x="x*(1 - y - (1 - a)*x)", y="y*(x - 1)", assume=[assumed])
    assert check_dulac(subject, "1/(x*y)").status == status


@pytest.mark.parametrize(("fed", "core"), [("0", "I"), ("I/2", "A, I")])
def test_a_core_class_that_dies_out_is_left_out_once_the_rest_persist(fed, core):
    subject = model("A I", S="1 - 4*S*(I + A) - S", A=f"{fed} - A", I="4*S*(I + A) - 2*I")
    known = general(subject, {"values": {}}, *bounding("S + I", "A")).known
    accepts(known, "dfe", state={"S": "1", "A": "0", "I": "0"})
    accepts(known, "growth")
    if fed == "0":
        accepts(known, "comparison", classes=["A"])
    accepts(known, "core", classes=["A", "I"])
    accepts(known, "limit", scope="free", relation="==", forms=["S - 1"])
    accepts(known, "persistence", direction={"I": "1"})
    assert known.field.names(known.core) == core
    accepts(known, "limit", scope="all", relation=">", forms=["S"])
    accepts(known, "spread")
    assert known.region("endemic").is_positive(known.field.read("I"))
    refuses(known, "already known", "persistence", direction={"I": "1"})
    refuses(known, "misstated", "core", classes=["A", "I"])
