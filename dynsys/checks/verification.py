"""Rechecking a certificate, with no search."""

from __future__ import annotations

import os
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from dynsys.checks.threshold import prepared
from dynsys.errors import InputError
from dynsys.expressions.storage import system_to_data
from dynsys.expressions.system import System
from dynsys.kernel.certificate import model_of, replay
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.proof import Proof
from dynsys.kernel.verdict import Verdict
from dynsys.model.json_input import read_json
from dynsys.model.model import Model, system_of


@dataclass(frozen=True)
class Verification:
    """Whether a certificate is valid, which is also its truth value, and what it establishes if so."""

    is_valid: bool
    reason: str
    claims: Mapping[str, Verdict] = field(default_factory=dict)
    r0_bounds: tuple[float, float] | None = None

    def __bool__(self) -> bool:
        return self.is_valid


def verify(
    certificate: Mapping[str, Any] | str | os.PathLike[str], *, model: Model | None = None
) -> Verification:
    """Have the kernel recheck a certificate, given as data or as the path of its file.

    It is valid if every step holds for the model inside it and the steps give exactly the claims that it
    states. If ``model`` is given, it must also be about that model: the same equations, values and settings.

    >>> import dynsys
    >>> sis = dynsys.Model({"I": "b*(1 - I)*I - I"}, parameters={"b": 2}, infected=["I"])
    >>> certificate = dynsys.check(sis).certificate
    >>> verify(certificate, model=sis).claims["threshold"].status
    'proved'
    >>> verify(certificate, model=sis.with_values(b=3)).reason
    'It is about another model: the parameters differ.'
    """
    data = read_json(certificate) if isinstance(certificate, str | os.PathLike) else certificate
    system = model_of(data)
    if model is not None and (difference := _difference(system, system_of(prepared(model)))):
        return Verification(False, f"It is about another model: the {difference} differ.")
    try:
        checked = replay(system, data)
        for proof in checked.proofs:
            _require_intended_dfe(proof)
    except Unproved as objection:
        return Verification(False, f"The kernel rejects it: {objection}.")
    reason = "Every step holds" + (" for all parameter values." if checked.all_parameters else ".")
    if system.dfe:
        reason += f" The disease-free equilibrium is the one picked by values of {', '.join(system.dfe)}."
    return Verification(True, reason, checked.claims, checked.r0_bounds)


def _difference(certified: System, given: System) -> str | None:
    """The first part in which they differ. The model may leave the choice of the DFE to the certificate."""
    ours, theirs = system_to_data(certified), system_to_data(given)
    for data in (ours, theirs):
        data["infected"] = sorted(data["infected"])
    words = {"infected": "infected states", "initial": "initial values", "dfe": "[dfe] values"}
    words |= {"region": "regions", "assume": "assumptions"}
    differing = (key for key in ours if ours[key] != theirs.get(key) and (key != "dfe" or given.dfe))
    return next((words.get(key, key.replace("_", " ")) for key in differing), None)


def _require_intended_dfe(proof: Proof) -> None:
    """Which of several disease-free equilibria is meant is a convention, settled in floating point."""
    known = proof.known
    is_unique = (known.is_only_dfe("all") or known.is_only_dfe("free")) and not known.edges
    if not known.dfe or is_unique or known.field.all_parameters or "without" in proof.view:
        return
    from dynsys.dynamics.disease_free import disease_free_state

    system = known.field.system
    try:
        intended = disease_free_state(system)
    except InputError as error:
        raise Unproved(str(error)) from None
    require(intended is not None, "the model has no disease-free equilibrium to speak of")
    assert intended is not None
    for name, index in known.field.index.items():
        stated = known.dfe[index].interval().low
        is_close = np.allclose(
            stated, intended.state[system.slices[name]], rtol=1e-6, atol=1e-9 * intended.state.max()
        )
        require(
            is_close, f"it is about another disease-free equilibrium than the model's, with another {name}"
        )
