import importlib
import sys

import pytest

import dynsys
from dynsys.testing import parametrize_with_theorems

SIS = dynsys.Model({"I": "2*(1 - I)*I - I"}, infected=["I"], name="sis")
BISTABLE = dynsys.Model({"I": "6*(1 - I)*I^2 + I/2 - I"}, infected=["I"], name="bistable")


def outcomes(models, **options):
    """What pytest would make of each test, by its id."""
    found = {}
    for case in parametrize_with_theorems(models, time_limit=None, **options).args[1]:
        model, check = case.values
        try:
            found[case.id] = check(model).status
        except pytest.skip.Exception:
            found[case.id] = "skipped"
        except AssertionError as error:
            found[case.id] = f"failed: {error}"
    return found


@parametrize_with_theorems(SIS, claims=["threshold"], require_proved=True, time_limit=None)
def test_the_decorator_itself(model, check):
    assert check(model).claim == "threshold"


def test_true_claims_pass_and_those_of_the_other_side_are_skipped():
    found = outcomes([SIS])
    assert len(found) == 10
    assert (found["sis-threshold"], found["sis-dfe-globally-stable"]) == ("proved", "skipped")


def test_a_false_claim_fails_with_a_model_file():
    message = outcomes([BISTABLE], claims=["threshold"])["bistable-threshold"]
    assert message.startswith("failed: threshold is refuted, but should be proved or supported")
    assert message.endswith(BISTABLE.to_toml())


def test_an_expected_refutation_passes_and_a_stale_one_fails():
    found = outcomes([SIS, BISTABLE], claims=["threshold"], expect_refuted={"threshold": "two attractors"})
    assert found["bistable-threshold"] == "refuted"
    assert "should be refuted or contradicted (two attractors)" in found["sis-threshold"]


def test_expected_refutations_may_depend_on_the_model():
    def expected(model):
        return {"threshold": "two attractors"} if model is BISTABLE else {}

    found = outcomes([SIS, BISTABLE], claims=["threshold"], expect_refuted=expected)
    assert list(found.values()) == ["proved", "refuted"]


def test_the_suite_needs_no_hypothesis_and_a_strategy_says_that_it_does(monkeypatch):
    monkeypatch.setattr(dynsys, "testing", dynsys.testing)
    for name in [name for name in sys.modules if name.startswith("dynsys.testing")]:
        monkeypatch.delitem(sys.modules, name)
    monkeypatch.setitem(sys.modules, "hypothesis", None)
    testing = importlib.import_module("dynsys.testing")
    assert len(testing.parametrize_with_theorems(SIS).args[1]) == 10
    with pytest.raises(ImportError, match="pip install hypothesis"):
        _ = testing.networks


def test_a_named_claim_must_apply():
    found = outcomes([SIS], require_proved=["dfe-globally-stable"])
    assert found["sis-dfe-globally-stable"].startswith("failed: dfe-globally-stable is not-applicable")


@pytest.mark.parametrize(
    ("status", "options", "passes"),
    [
        ("supported", {}, True),
        ("supported", {"require_proved": True}, False),
        ("supported", {"require_proved": ["threshold"]}, False),
        ("undecided", {}, False),
        ("contradicted", {}, False),
        ("contradicted", {"expect_refuted": {"threshold": "a cycle"}}, True),
        ("contradicted", {"expect_refuted": {"threshold": "a cycle"}, "require_proved": True}, False),
    ],
)
def test_verdicts_that_are_not_rigorous(monkeypatch, status, options, passes):
    report = {"threshold": dynsys.Verdict("threshold", status, "A reason.")}
    monkeypatch.setattr("dynsys.testing.suite.check", lambda model, **options: report)
    assert (outcomes([SIS], claims=["threshold"], **options)["sis-threshold"] == status) == passes


@pytest.mark.parametrize(
    ("models", "options", "message"),
    [
        ([], {}, "nothing would be tested"),
        (["sis.toml"], {}, "expected a Model"),
        ([SIS], {"claims": ["treshold"]}, "did you mean 'threshold'"),
        ([SIS], {"require_proved": ["bounded"], "claims": ["threshold"]}, "not among the claims"),
        ([SIS], {"expect_refuted": ["threshold"]}, "the reason"),
    ],
)
def test_bad_input(models, options, message):
    with pytest.raises(dynsys.InputError, match=message):
        parametrize_with_theorems(models, **options)
