import pytest

from dynsys import check_forward_invariance
from dynsys.kernel.errors import Unproved
from tests.kernel.forging import PAIR, SIR, accepts, blank, model, refuses


def positive(subject):
    known = blank(subject)
    accepts(known, "positive")
    return known


@pytest.mark.parametrize(
    ("subject", "because"),
    [
        (model("I", S="1 - I", I="-I"), "through S = 0"),
        (model("I", I="I*(2 - I)", region=["I <= 1"]), "through 1 - I = 0"),
        (model("I", I="-I", region=["I^2 <= 1"]), "polyhedron"),
        (model("I", I="sqrt(I) - I"), "continuously differentiable"),
        (model("I", S="-S/(S + I)", I="-I/(S + I)"), "cannot reach 0"),
        (model("I", I="-I/(I - 1)"), "may change sign"),
        (model("I", I="-I*(I - 1)/(I - 1)"), "may change sign"),
        (model("I", S="log(I)^2 - S", I="-I"), "continuously differentiable"),
    ],
)
def test_positivity_is_refused(subject, because):
    refuses(blank(subject), because, "positive")


def test_what_is_not_smooth_or_autonomous_has_no_exact_field():
    for rate in ("-min(I, 1)", "-t*I", "-abs(I - 1)"):
        with pytest.raises(Unproved):
            blank(model("I", I=rate))


def test_outflow_needs_a_point_of_the_domain_where_the_flow_leaves():
    leaky = model("I", S="1 - I", I="I - 1", initial={"S": 2, "I": 1})
    accepts(blank(leaky), "outflow", point={"S": "0", "I": "3"}, face="S")
    refuses(blank(leaky), "in the domain", "outflow", point={"S": "0", "I": "4"}, face="S")
    refuses(blank(leaky), "on the face", "outflow", point={"S": "1", "I": "2"}, face="S")
    refuses(blank(leaky), "on the face", "outflow", point={"S": "1", "I": "2"}, face="S - 1")
    refuses(blank(SIR), "is negative", "outflow", point={"S": "0", "I": "1", "R": "1"}, face="S")


def test_a_total_with_an_irrational_weight_is_not_overlooked():
    hidden = model("I", S="-log(2)*I", I="I", initial={"S": 1, "I": 1})
    refuses(blank(hidden), "conserved total", "outflow", point={"S": "0", "I": "7"}, face="S")


@pytest.mark.parametrize(
    ("subject", "growth", "forms", "because"),
    [
        (SIR, ["S + I + R"], ["S + I"], "bound every state"),
        (SIR, ["S + I + R"], ["I", "S", "R"], "I is bounded"),
        (SIR, ["S + I + R"], ["S + I - R", "R"], "non-negative weights"),
        (SIR, ["S + I"], ["S + I + R"], "exist for all time"),
        (model("I", I="1"), ["I"], ["I"], "is bounded"),
        (model("I", I="1/(1 + I)"), ["I"], ["I"], "is bounded"),
        (model("I", I="I - 1*I + I^2"), ["I"], ["I"], "exist for all time"),
        # x tends to 0, but y blows up first if x starts large.
        (model("y", x="-x", y="x*y^2 - y"), ["x", "y"], ["x", "y"], "exist for all time"),
    ],
)
def test_boundedness_is_refused(subject, growth, forms, because):
    refuses(positive(subject), because, "bounded", growth=growth, forms=forms)


def test_boundedness_needs_positivity():
    refuses(blank(SIR), "'positive'", "bounded", growth=["S + I + R"], forms=["S + I + R"])


@pytest.mark.parametrize(
    "subject",
    [model("I", S="-S*I", I="S*I - I"), model("I", S="-S*I/(S + I) - S", I="S*I/(S + I) - I")],
    ids=["no absorbing set", "orbits tend to an undefined point"],
)
def test_bounded_orbits_need_not_give_an_attractor(subject):
    known = positive(subject)
    accepts(known, "bounded", growth=["S + I"], forms=["S + I"])
    assert "dissipative" not in known.facts
    refuses(known, "nothing is known", "limit", scope="all", relation="==", forms=["I"])


def test_an_outbreak_needs_a_total_that_infection_drains():
    known = positive(SIR)
    accepts(known, "bounded", growth=["S + I + R"], forms=["S + I + R"])
    for form in ("S + I", "0", "-R"):
        refuses(known, "<= -k", "outbreak", form=form)


def test_escape_needs_an_invariant_region_of_growth():
    runaway = model("I", I="I*(I - 1)")
    accepts(positive(runaway), "escape", point={"I": "3"}, faces=["I - 2"], growing="I")
    refuses(positive(runaway), "c > 0", "escape", point={"I": "3"}, faces=["I - 1"], growing="I")
    refuses(
        positive(runaway), "lies in the region", "escape", point={"I": "1/2"}, faces=["I - 2"], growing="I"
    )
    logistic = positive(model("I", I="I*(9 - I)"))
    refuses(logistic, "leave through", "escape", point={"I": "3"}, faces=["I - 2", "4 - I"], growing="I")


@pytest.mark.parametrize(("top", "status"), [("M", "proved"), ("1", "undecided")])
def test_a_matrix_product_is_bounded_only_if_its_operand_is(top, status):
    # With 1 on top, (N + M)' <= -1, so the divisor reaches 0.
    loss = f"(A @ ({top}/(N + M)))"
    subject = model("M", {"A": [[1, 0], [0, 1]]}, N=f"-N*{loss}", M=f"-M*{loss} - M")
    assert check_forward_invariance(subject, []).status == status


@pytest.mark.parametrize(
    "subject",
    [
        model("I", S="-1", I="1", region=["S + I <= 1"], initial={"S": 2, "I": 1}),
        model("I", S="-1", I="1", region=["S + I < 3"], initial={"S": 2, "I": 1}),
        model("I", S="-1/(S + I)", I="1/(S + I)", initial={"S": 0, "I": 0}),
    ],
    ids=["outside the region", "on an open face", "nowhere defined"],
)
def test_an_empty_domain_is_not_called_invariant(subject):
    refuses(blank(subject), "no state in the region", "positive")


def test_a_step_that_runs_out_of_effort_leaves_nothing_behind():
    subject = model("I", S="-S*I/(S + I) - S", I="S*I/(S + I) - 2*I")
    step = {"growth": ["S + I"], "forms": ["S + I"]}
    known = positive(subject)
    known.field.ring.allowance = plenty = 10**6
    accepts(known, "bounded", **step)
    needed = plenty - known.field.ring.allowance
    # The last of the effort goes on the divisor, after the orbits are known to be bounded.
    known = positive(subject)
    known.field.ring.allowance = needed
    refuses(known, "ran out", "bounded", **step)


def test_an_outbreak_must_not_come_in_ever_sharper_peaks():
    known = positive(model("I", S="-S*I/(S + I)^3", I="S*I/(S + I)^3 - I"))
    accepts(known, "bounded", growth=["S + I"], forms=["S + I"])
    refuses(known, "bounded above", "outbreak", form="S + I")


def test_escape_needs_orbits_to_stay_in_the_domain():
    leaky = blank(model("I", S="-1", I="I"))
    refuses(leaky, "'positive'", "escape", point={"S": "1", "I": "3"}, faces=["I - 2"], growing="I")
    refuses(leaky, "coordinate is missing", "outflow", point={"S": "0"}, face="S")


@pytest.mark.parametrize(
    ("subject", "because"),
    [
        (model("I", PAIR, I="A @ (I - 1) - I"), "multiplies a negative value"),
        (model("I", PAIR, I="-I/(A @ I)"), "product is differentiated"),
    ],
)
def test_a_matrix_product_is_not_taken_for_a_state(subject, because):
    refuses(blank(subject), because, "positive")


@pytest.mark.parametrize(
    ("subject", "because"),
    [
        (model("I", PAIR, I="A @ I - I", T="1 - T"), "mixed with a network"),
        (model("I", S="-I", I="-I"), "no known value or sign"),
        (model("I", S="1", I="-1", initial={"S": [1, 1], "I": [1, 1, 1]}), "different lengths"),
    ],
)
def test_a_system_whose_domain_is_unclear_has_no_exact_field(subject, because):
    with pytest.raises(Unproved, match=because):
        blank(subject)
