"""The two promises: public names keep working, and stored files keep opening."""

import json
from pathlib import Path

import pytest

import dynsys
from dynsys.kernel import rules  # noqa: F401
from dynsys.kernel.knowledge import RULES
from tests import surface

STORED = Path(__file__).parent / "data" / "stored"
CERTIFICATES = sorted(STORED.glob("certificate-*.json"))


def test_the_public_surface_is_the_recorded_one():
    """A line may be added to the record, or gain a keyword with a default. None may go."""
    assert surface.lines() == (STORED / "surface.txt").read_text("utf-8").splitlines()


def test_the_keys_of_a_report_stay():
    data = dynsys.check(dynsys.builtin("ross"), time_limit=None).to_dict()
    keys = "format model infected all_parameters r0 r0_bounds r0_formula growth_rate new_infections timed_out"
    assert data.keys() >= {*keys.split(), "dfe", "equilibria", "final_size", "notes", "claims"}
    assert data["claims"]["threshold"].keys() >= {
        "status",
        "reason",
        "theorem",
        "source",
        "evidence",
        "hypotheses",
    }
    assert data["equilibria"][0].keys() >= {"state", "endemic", "stability"}


def test_a_stored_model_opens():
    # The contact matrix times the populations (1000, 2000) has Perron root 1500 + sqrt(500000).
    infectious = (0.1 + 0.9 / (1 + 0.01 * 5.2)) / 0.11
    found = dynsys.reproduction_number(dynsys.load(STORED / "model-1.toml"))
    assert found.value == pytest.approx(5e-4 * infectious * (1500 + 500000**0.5), rel=1e-12)


@pytest.mark.parametrize("path", CERTIFICATES, ids=lambda path: path.stem)
def test_a_stored_certificate_verifies(path):
    assert (
        dynsys.verify(path).claims["threshold"].status == json.loads(path.read_text())["claims"]["threshold"]
    )


def test_the_stored_certificates_use_every_rule():
    proofs = [proof for path in CERTIFICATES for proof in json.loads(path.read_text())["proofs"]]
    assert {step["rule"] for proof in proofs for step in proof["steps"]} == set(RULES)
