"""The hypotheses under which a front moves at the speed of its linearisation."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any

import numpy as np

from dynsys.checks.inequality import check_inequality
from dynsys.checks.perron_frobenius import check_irreducible
from dynsys.dynamics.memory import field_of
from dynsys.errors import InputError
from dynsys.expressions.printing import show, show_number
from dynsys.expressions.system import System
from dynsys.expressions.tree import BUILT_IN, Number
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.signs import sign
from dynsys.kernel.translation import Condition, Translator
from dynsys.kernel.verdict import Status, Verdict, all_of
from dynsys.model.model import Model, system_of
from dynsys.model.values import to_value
from dynsys.spatial.outbreak import Outbreak, require_prevalences
from dynsys.spatial.speed import LeadingEdge

_CLAIM = "the KPP hypotheses hold"
_THEOREM = "Kolmogorov-Petrovskii-Piskunov"


def check_kpp(model: Model, *, bound: Mapping[str, Any] | None = None) -> Verdict:
    """Does the reaction meet the hypotheses under which fronts move at :func:`minimal_speed`?

    With J = f′(0), on the box 0 ≤ u ≤ b: f is smooth, f(0) = 0, f(b) ≤ 0, J is irreducible and unstable,
    no state hinders another, and f(u) ≤ J u. Then, for any diffusion coefficients, infection that starts
    in a bounded region and below the endemic state spreads at the minimal speed, and monotone waves
    exist at that speed and above. The corner b is ``bound``, by default at or just above that state.

    The verdict is about the hypotheses. If they fail, a front may still have the minimal speed.

    >>> print(check_kpp(Model({"u": "u*(1 - u)"}, infected=["u"])).status)
    proved
    >>> print(check_kpp(Model({"u": "u*(1 - u)*(1 + 8*u)"}, infected=["u"])).status)
    refuted
    """
    system = system_of(model)
    if system.is_network:
        raise InputError("the KPP hypotheses are about the reaction, which must have scalar states")
    require_prevalences(system)
    field_of(system)  # names a parameter that has no value
    corner = None if bound is None else _given_corner(system, bound)
    try:
        reaction = _Reaction(system)
        parts = reaction.at_zero()
        if any(part.status != Status.PROVED for part in parts):
            return _conclusion(_CLAIM, parts)
        corner = corner or reaction.find_corner()
        box = [f"{state} <= {show_number(value)}" for state, value in zip(system.states, corner, strict=True)]
        parts += reaction.on_box(corner, box)
    except Unproved as failure:
        return Verdict(_CLAIM, Status.UNDECIDED, f"They cannot be checked: {failure}.", _THEOREM)
    verdict = _conclusion(f"{_CLAIM} for {', '.join(box)}", parts)
    return verdict.annotated(bound=dict(zip(system.states, corner, strict=True)))


def _conclusion(claim: str, parts: list[Verdict]) -> Verdict:
    verdict = all_of(claim, parts, theorem=_THEOREM)
    if verdict.status == Status.PROVED:
        return verdict.annotated(note="So fronts move at the minimal speed.")
    failing = "; ".join(part.claim for part in parts if part.status != Status.PROVED)
    return verdict.annotated(note=f"Not established: {failing}.")


def _given_corner(system: System, bound: Mapping[str, Any]) -> list[Fraction]:
    values = [to_value(bound.get(state, 0), f"the bound on {state}") for state in system.states]
    corner = [value.value for value in values if isinstance(value, Number) and value.value > 0]
    if not len(corner) == len(bound) == len(system.states):
        raise InputError(f"bound must give a positive rational number for each of {', '.join(system.states)}")
    return corner


class _Reaction:
    """The equations and their derivatives in exact form, from which each hypothesis is an inequality."""

    def __init__(self, system: System) -> None:
        require(BUILT_IN.keys().isdisjoint(system.states), "a state has the name of a constant; rename it")
        translator, needs = Translator(system, ()), dict[int, Condition]()
        self.system, self.ring = system, translator.ring
        self.states = [translator.names[state] for state in system.states]
        self.indices = [state.variables()[0] for state in self.states]
        self.rates = [translator.translate(expr, needs) for expr in system.equations.values()]
        self.needs = list(needs.values())
        self.origin = self._point([Fraction(0)] * len(self.states))
        for need in self.needs:
            side = sign(need.value.at(self.origin))
            require(side or (side == 0 and need.relation == ">="), "the equations are not smooth at 0")
        self.slopes = [[rate.partial(index) for index in self.indices] for rate in self.rates]
        self.jacobian = [[slope.at(self.origin) for slope in row] for row in self.slopes]

    def at_zero(self) -> list[Verdict]:
        parts = [_all("f(0) = 0", (f"{_text(rate.at(self.origin))} == 0" for rate in self.rates))]
        if len(self.states) == 1:
            return [*parts, _all("f'(0) > 0", [f"{_text(self.jacobian[0][0])} > 0"])]
        signs = [[sign(entry) for entry in row] for row in self.jacobian]
        require(all(None not in row for row in signs), "an entry of J is too near 0 to tell its sign")
        parts += [
            _all("J is Metzler", (f"{_text(entry)} >= 0" for entry in _off_diagonal(self.jacobian))),
            all_of("J is irreducible", [check_irreducible(np.abs(np.array(signs)))]),
        ]
        return [*parts, self._instability()] if all(x.status == Status.PROVED for x in parts) else parts

    def _instability(self) -> Verdict:
        """J v > 0 for a positive v shows it. A v that fails shows nothing."""
        claim, size = "J is unstable", len(self.states)
        growth, shares = LeadingEdge(field_of(self.system).jacobian(np.zeros(size)), np.zeros(size)).mode(0)
        images = self._linear([self.ring.number(Fraction(repr(share))) for share in shares.tolist()])
        verdict = _all(claim, (f"{_text(image)} > 0" for image in images))
        if verdict.status == Status.PROVED:
            return verdict
        status = Status.CONTRADICTED if all(sign(image) == -1 for image in images) else Status.UNDECIDED
        return Verdict(claim, status, f"The growth rate at 0 is {growth:.6g}.")

    def find_corner(self) -> list[Fraction]:
        try:
            outbreak = Outbreak(self.system)
        except InputError as error:
            raise Unproved(f"{error}, so give a bound") from None
        state = outbreak.end
        outward = np.linalg.solve(outbreak.field.jacobian(state), -state)
        for point in (state, state + 1e-6 * outward / np.abs(outward / state).max()):
            for digits in (6, 9, 14):
                corner = [Fraction(f"{value:.{digits}e}") for value in point]
                if all(sign(rate.at(self._point(corner))) in (-1, 0) for rate in self.rates):
                    return corner
        raise Unproved("no point b with f(b) <= 0 was found near the endemic state, so give a bound")

    def on_box(self, corner: list[Fraction], box: list[str]) -> list[Verdict]:
        smooth = []
        for need in self.needs:
            side = ">" if sign(need.value.at(self.origin)) == 1 else "<"
            smooth.append(f"{_text(need.value)} {side if need.relation == '!=' else need.relation} 0")
        parts = [_all("f is smooth", smooth, box)] if smooth else []
        if parts and parts[0].status != Status.PROVED:
            return parts
        parts.append(
            _all("f(b) <= 0", (f"{_text(rate.at(self._point(corner)))} <= 0" for rate in self.rates))
        )
        if couplings := _off_diagonal(self.slopes):
            parts.append(_all("no state hinders another", (f"{_text(x)} >= 0" for x in couplings), box))
        pairs = zip(self.rates, self._linear(self.states), strict=True)
        return [*parts, _all("f(u) <= J u", (f"{_text(f)} <= {_text(linear)}" for f, linear in pairs), box)]

    def _linear(self, vector: list[Ratio]) -> list[Ratio]:
        return [self.ring.sum(a * x for a, x in zip(row, vector, strict=True)) for row in self.jacobian]

    def _point(self, values: list[Fraction]) -> dict[int, Ratio]:
        return dict(zip(self.indices, map(self.ring.number, values), strict=True))


def _all(claim: str, statements: Iterable[str], given: Iterable[str] = ()) -> Verdict:
    return all_of(claim, [check_inequality(text, given=list(given)) for text in dict.fromkeys(statements)])


def _off_diagonal(matrix: list[list[Ratio]]) -> list[Ratio]:
    return [entry for i, row in enumerate(matrix) for j, entry in enumerate(row) if i != j]


def _text(value: Ratio) -> str:
    return show(value.expr())
