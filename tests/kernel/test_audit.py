"""Models and forged proofs at the edges of the kernel's hypotheses, each with a false claim to refuse."""

import pytest

from dynsys import check, check_dulac, check_forward_invariance
from dynsys.kernel.errors import Unproved
from dynsys.kernel.proof import Proof, conclude
from dynsys.model.model import system_of
from tests.kernel.forging import accepts, blank, model, refuses

CLOSED = {"S": 0.9, "I": 0.1}
#: Both write I as 1 - S. The infected block is 1 and -1, but within the class the growth rate is -1 and 1.
DYING = model("I", S="2*(1 - S) - S*I", I="S*I - 2*(1 - S)", initial=CLOSED)
SPREADING = model("I", S="I - 2*S*(1 - S)", I="2*S*(1 - S) - I", initial=CLOSED)


def proof(subject, view, *steps):
    found = Proof(system_of(subject), view, all_parameters=True)
    for step in steps:
        found.known.apply(step)
    return found


def bounding(*forms):
    return {"rule": "positive"}, {"rule": "bounded", "growth": forms, "forms": forms}


@pytest.mark.parametrize(
    ("subject", "false_claim"), [(DYING, "infection-persists"), (SPREADING, "dfe-globally-stable")]
)
def test_infection_written_through_a_conserved_total_proves_nothing_false(subject, false_claim):
    assert check(subject, time_limit=None)[false_claim].status != "proved"


def test_the_core_must_vanish_beyond_the_conserved_class():
    known = proof(DYING, {"values": {}}, *bounding("S + I")).known
    accepts(known, "dfe", state={"S": "1", "I": "0"})
    refuses(known, "vanish with them", "core", classes=["I"])


@pytest.mark.parametrize(
    "subject",
    [
        SPREADING,
        model("I", S="1 - S - 2*S*(1 - S)", I="2*S*(1 - S) - I", region=["S + I == 1"]),
        model(
            "I",
            {"A": [[0, 2], [2, 0]]},
            S="I - S*(A @ (1 - S))",
            I="S*(A @ (1 - S)) - I",
            initial=CLOSED,
        ),
    ],
)
def test_the_infected_block_gives_no_side_if_the_domain_hides_infection_elsewhere(subject):
    known = blank(subject)
    accepts(known, "dfe", state={"S": "1", "I": "0"})
    refuses(known, "ties to them", "growth")


def test_a_census_does_not_pass_over_an_equilibrium_at_the_zero_of_a_root():
    # (1, 0) is endemic as well as (1, 2).
    known = blank(model("I", {"a": 0}, I="I*(1 - I) + a*sqrt(J)", J="J*(1 - J) + I*J"))
    refuses(known, "root or logarithm", "census")


def test_an_empty_patch_stays_empty_for_all_parameters():
    # The middle patch parts the other two, so each alone can be infected.
    chain = [[2, 1, 0], [1, 2, 1], [0, 1, 2]]

    def threshold(middle):
        subject = model(
            "I",
            {"A": chain},
            S="I - S*(A @ I)",
            I="S*(A @ I) - I",
            initial={"S": [1, middle, 1], "I": [0.1, 0, 0.1]},
        )
        return check(subject, time_limit=None, all_parameters=True)["threshold"].status

    assert threshold(0) != "proved"
    assert threshold(1) == "proved"


def test_a_counterexample_cannot_move_a_total_that_is_zero():
    # N is S + I. With more in N than that, S would turn negative.
    subject = model(
        "I",
        {"b": 2},
        S="1 - b*S*I - (N - I)",
        I="b*S*I - I",
        N="1 - N",
        initial={"S": 0.9, "I": 0.1, "N": 1},
    )
    proof(subject, {"values": {"S": "1.9", "N": "2"}})
    with pytest.raises(Unproved, match="total"):
        proof(subject, {"values": {"N": "5"}})


def test_an_outbreak_at_some_values_says_nothing_of_the_others():
    # With a = 2 and b = 2, R0 < 1 at S = 1, yet S = 0, I = 1 is an equilibrium.
    subject = model("I", {"a": 0.5, "b": 2}, S="S*(1 - S)", I="I*(a - 1 - I - b*S)")
    below = proof(
        subject,
        {"side": "below"},
        *bounding("S", "I"),
        {"rule": "dfe", "state": {"S": "0", "I": "0"}},
        {"rule": "growth"},
        {"rule": "comparison", "classes": ["I"]},
    )
    instance = proof(subject, {"values": {}}, *bounding("S", "I"), {"rule": "outbreak", "form": "I"})
    assert "infection-dies-out" not in conclude([below, instance], all_parameters=True)


def test_one_matrix_does_not_stand_for_all_its_values():
    known = blank(model("I", {"A": [[0, 0.5], [0.5, 0]]}, I="A @ I - I"), side="below")
    accepts(known, "dfe", state={"I": "0"})
    accepts(known, "growth")
    refuses(known, "all values", "varga", new_infections={}, positive={"shape": [2], "values": ["1", "1"]})


@pytest.mark.parametrize("condition", ["max(1, b)", "1 + b", "b"])
def test_a_condition_that_is_no_comparison_assumes_nothing(condition):
    known = blank(model("I", {"b": 2}, I="1 - b - I"), side="below", whenever=[condition])
    refuses(known, "does not leave", "positive")


@pytest.mark.parametrize(("assumed", "status"), [("a < 1", "proved"), ("a <= 1", "undecided")])
def test_a_divergence_must_not_vanish_for_any_parameter_value(assumed, status):
    # At a = 1 this is the Lotka-Volterra system, whose orbits are all periodic.
    subject = model("y", {"a": None}, x="x*(1 - y - (1 - a)*x)", y="y*(x - 1)", assume=[assumed])
    assert check_dulac(subject, "1/(x*y)").status == status


@pytest.mark.parametrize(("top", "status"), [("M", "proved"), ("1", "undecided")])
def test_a_matrix_product_is_bounded_only_if_its_operand_is(top, status):
    # With 1 on top, (N + M)' <= -1, so the divisor reaches 0.
    loss = f"(A @ ({top}/(N + M)))"
    subject = model("M", {"A": [[1, 0], [0, 1]]}, N=f"-N*{loss}", M=f"-M*{loss} - M")
    assert check_forward_invariance(subject, []).status == status
