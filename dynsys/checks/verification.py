"""Rechecking a certificate, with no search."""

from __future__ import annotations

import os
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

from dynsys.checks.report import Report
from dynsys.checks.threshold import prepared
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.expressions.grammar import parse
from dynsys.expressions.storage import system_to_data
from dynsys.expressions.system import System
from dynsys.kernel.certificate import model_of, replay
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.proof import Proof
from dynsys.kernel.verdict import Verdict
from dynsys.model.json_input import read_json
from dynsys.model.model import Model, system_of, wrap
from dynsys.search.exact_points import is_same_state, stands_for
from dynsys.search.parameters.space import ParameterSpace


@dataclass(frozen=True, kw_only=True)
class Verification:
    """Whether a certificate is valid, which is also its truth value, and what it establishes if so."""

    is_valid: bool
    reason: str
    #: The model inside the certificate, which is what its claims are about.
    model: Model
    claims: Mapping[str, Verdict] = field(default_factory=dict)
    r0_bounds: tuple[float, float] | None = None
    #: The split that those bounds are for.
    new_infections: Mapping[str, str] | None = None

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
    if isinstance(certificate, Report):
        raise InputError("expected a certificate, not a Report; pass report.certificate")
    data = read_json(certificate) if isinstance(certificate, str | os.PathLike) else certificate
    system = model_of(data)
    answer = partial(Verification, model=wrap(system, str(data.get("name", "model"))))
    if model is not None and (difference := _difference(system, system_of(prepared(model)))):
        return answer(is_valid=False, reason=f"It is about another model: the {difference} differ.")
    try:
        checked = replay(system, data)
        for proof in checked.proofs:
            _require_intended_dfe(proof)
    except Unproved as objection:
        return answer(is_valid=False, reason=f"The kernel rejects it: {objection}.")
    reason = "Every step holds" + (" for all parameter values." if checked.all_parameters else ".")
    if system.dfe:
        reason += f" The disease-free equilibrium is the one picked by values of {', '.join(system.dfe)}."
    steps = (lemma.evidence for proof in checked.proofs for lemma in proof.known.lemmas)
    splits = (
        x["new_infections"] for x in steps if checked.r0_bounds and x.get("r0_bounds") == checked.r0_bounds
    )
    return answer(
        is_valid=True,
        reason=reason,
        claims=checked.claims,
        r0_bounds=checked.r0_bounds,
        new_infections=next(splits, None),
    )


def _difference(certified: System, given: System) -> str | None:
    """The first part in which they differ. Other ``[dfe]`` values may pick the same equilibrium."""
    ours, theirs = system_to_data(certified), system_to_data(given)
    for data in (ours, theirs):
        data["infected"] = sorted(data["infected"])
    words = {"infected": "infected states", "initial": "initial values"}
    words |= {"region": "regions", "assume": "assumptions"}
    for key in ours:
        if ours[key] != theirs.get(key) and key != "dfe":
            return words.get(key, key.replace("_", " "))
    if ours["dfe"] == theirs["dfe"]:
        return None
    with suppress(Unproved):
        if is_same_state(_intended_dfe(certified), _intended_dfe(given)):
            return None
    return "disease-free equilibria (see --dfe)"


def _intended_dfe(system: System) -> Floats:
    from dynsys.dynamics.disease_free import disease_free_state

    try:
        intended = disease_free_state(system)
    except InputError as error:
        raise Unproved(str(error)) from None
    if intended is None:
        raise Unproved("the model has no disease-free equilibrium to speak of")
    return intended.state


def _require_intended_dfe(proof: Proof) -> None:
    """Which of several disease-free equilibria is meant is a convention, settled in floating point."""
    known = proof.known
    is_unique = (known.is_only_dfe("all") or known.is_only_dfe("free")) and not known.edges
    if not known.dfe or is_unique or "without" in proof.view:
        return
    numbers = known.field.system
    if known.field.all_parameters:
        conditions = (*numbers.assume, *map(parse, proof.view.get("whenever", ())))
        try:
            numbers = ParameterSpace(replace(numbers, assume=conditions)).sample
        except InputError as error:
            raise Unproved(str(error)) from None
    is_meant = stands_for(known.dfe, known.field, numbers, _intended_dfe(numbers))
    require(is_meant, "it is about another disease-free equilibrium than the model's")
