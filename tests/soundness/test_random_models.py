"""No rigorous verdict on a random model is contradicted by an independent floating-point oracle.

The long run is ``SOUNDNESS_MODELS=2000 pytest tests/soundness -s``; ``SOUNDNESS_SEED`` draws other models.
"""

import collections
import math
import os

from hypothesis import given, seed, settings

from dynsys import verify
from dynsys.checks.inquiry import Inquiry
from dynsys.checks.report import Report
from dynsys.model.model import system_of
from tests.soundness.compartments import NAMES, Compartments, compartments
from tests.soundness.oracle import Oracle

MODELS = int(os.environ.get("SOUNDNESS_MODELS", 25))
SEED = int(os.environ.get("SOUNDNESS_SEED", 0))


def exact_part(model, stages, last_stage):
    """The report as it stands when the floating-point hunts would begin."""
    for stage, fields in stages:
        if stage.startswith(last_stage) or not stage:
            return Report(model=model, **fields)
    raise AssertionError("the check has no last stage")


def assert_sound(report, drawn):
    oracle = Oracle(drawn)
    for claim, verdict in report.claims.items():
        assert not oracle.objection(claim, verdict.status), f"{verdict}\n{drawn.model().to_toml()}"
        if verdict.status == "refuted":
            assert all(map(oracle.is_equilibrium, verdict.evidence.get("equilibria", ())))


def test_verdicts_at_fixed_values():
    tally = collections.Counter()

    @seed(SEED)
    @settings(max_examples=MODELS)
    @given(compartments())
    def run(drawn):
        model = drawn.model()
        report = exact_part(model, Inquiry(system_of(model), math.inf).stages(), "following orbits")
        assert verify(report.certificate, model=model)
        assert_sound(report, drawn)
        tally[report["threshold"].status] += 1

    run()
    print(dict(tally))
    assert tally["proved"] >= MODELS / 4
    assert tally["refuted"] >= MODELS / 25


def test_the_oracle_objects_to_false_claims():
    values = dict.fromkeys(NAMES, 1) | {"beta": 1.8, "k": 20}
    backward = Oracle(Compartments("convex", "recruitment", frozenset(), values))
    assert backward.objection("dfe-globally-stable", "proved")
    assert backward.objection("endemic-unique", "proved")
    dying = Oracle(Compartments("mass action", "recruitment", frozenset(), values))
    assert dying.objection("infection-persists", "proved")
    assert not dying.objection("dfe-globally-stable", "proved")
