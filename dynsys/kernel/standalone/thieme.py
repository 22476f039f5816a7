"""Thieme's fixed-point theorem.

Let F map the non-negative orthant to itself, and be continuous, non-decreasing, bounded and strictly
sublinear: F(r x) >> r F(x) for x >> 0 and 0 < r < 1. Let F(0) = 0, and let F'(0) exist and be irreducible.
Then F has no fixed point on the boundary but 0. It has a positive one exactly when the spectral radius of
F'(0) exceeds 1, and then only one.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

import flint

from dynsys.expressions.system import System
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.hurwitz import ball_sign
from dynsys.kernel.linear import metzler_sign
from dynsys.kernel.signs import sign
from dynsys.kernel.standalone.hypotheses import all_proved, unmet_hypothesis
from dynsys.kernel.standalone.maps import Coordinates, Map
from dynsys.kernel.translation import Condition
from dynsys.kernel.verdict import Status, Verdict, grant

CLAIM = "fixed-point-threshold"
THEOREM = "Thieme's fixed-point theorem"

_CONCLUSIONS = {
    1: "The spectral radius of F'(0) exceeds 1, so there is one fixed point besides 0, and it is positive.",
    0: "The spectral radius of F'(0) is exactly 1, so 0 is the only fixed point.",
    -1: "The spectral radius of F'(0) is below 1, so 0 is the only fixed point.",
    None: "If rho(F'(0)) > 1 there is one fixed point besides 0, and it is positive; otherwise none.",
}


def thieme(
    system: System, samples: Sequence[Coordinates], boxes: Sequence[tuple[Coordinates, Coordinates]]
) -> Verdict:
    """The right-hand sides of the system are the map. A parameter without a value is any positive number.

    ``samples`` are points at which a hypothesis might fail, and ``boxes`` might hold the fixed point.
    """
    try:
        mapping = _SampledMap(system, samples)
        hypotheses = tuple(mapping.hypotheses())
    except Unproved as error:
        return Verdict(CLAIM, Status.UNDECIDED, f"The map cannot be analysed: {error}.", theorem=THEOREM)
    if not all_proved(hypotheses):
        return unmet_hypothesis(CLAIM, hypotheses, THEOREM)
    slopes = mapping.slopes_at_origin()
    side = metzler_sign([[x - int(i == j) for j, x in enumerate(row)] for i, row in enumerate(slopes)])
    evidence: dict[str, Any] = {"side": side}
    if side == 1 and (box := next((box for box in boxes if mapping.keeps(*box)), None)):
        evidence["enclosure"] = dict(zip(system.states, zip(*box, strict=True), strict=True))
    return grant(CLAIM, True, _CONCLUSIONS[side], theorem=THEOREM, hypotheses=hypotheses, evidence=evidence)


class _SampledMap(Map):
    def __init__(self, system: System, samples: Sequence[Coordinates]) -> None:
        super().__init__(system)
        self.samples = [point for point in samples if min(point) > 0]

    def sign_at(self, value: Ratio, point: Coordinates) -> int | None:
        """In balls where there are no free parameters, since exact values of functions fill the ring."""
        with suppress(Unproved), flint.ctx.workprec(256):
            balls = [flint.arb(x.numerator) / x.denominator for x in point]
            return ball_sign(value.ball(dict(zip(self.indices, balls, strict=True))))
        is_rational = all(self.ring.variables[index].meaning is None for index in value.variables())
        return sign(value.at(self.at(point))) if is_rational else None

    def hypotheses(self) -> Iterator[Verdict]:
        # A root of something that reaches 0 may have no derivative there.
        strict = [
            Condition(x.value, ">") if x.relation == ">=" and x.value.leaves() else x for x in self.needs
        ]
        if doubtful := [need.value for need in strict if not need.holds_on(self.orthant)]:
            yield Verdict(
                "smooth", Status.UNDECIDED, f"{doubtful[0]} may vanish or change sign on the orthant."
            )
            return
        yield grant("smooth", True, "F is defined and continuously differentiable on the whole orthant.")
        premises = self._fixes_origin(), self._monotone(), self._bounded()
        yield from premises
        yield self._sublinear(all_proved(premises))
        yield self.irreducible_at_origin("F'(0) is irreducible")

    def _fixes_origin(self) -> Verdict:
        claim = "F(0) = 0"
        for name, value in zip(self.names, self.values, strict=True):
            if not (image := value.at(self.origin)).is_zero():
                reason = f"The image of {name} at the origin is {image}."
                return (
                    grant(claim, False, reason) if sign(image) else Verdict(claim, Status.UNDECIDED, reason)
                )
        return grant(claim, True, "The origin is a fixed point.")

    def _monotone(self) -> Verdict:
        """With F(0) = 0, this also keeps F in the orthant."""
        slopes = {f"The slope of the image of {i} in {j}": slope for (i, j), slope in self.slopes.items()}
        return self._throughout(
            "monotone", slopes, False, "No partial derivative is negative on the orthant."
        )

    def _sublinear(self, is_monotone_and_bounded: bool) -> Verdict:
        """F(r x)/r falls strictly with r if F(x) - F'(x) x >> 0 for all x >> 0.

        F is analytic, so >= 0 suffices for a bounded, monotone component with F(0) = 0 and a positive slope:
        were the quotient constant on an interval, the component would be linear along the whole ray, hence
        zero along it, and hence zero everywhere.
        """
        radial = dict(zip(self.indices, self.variables, strict=True))
        gaps = {
            f"F(x) - F'(x) x, in the row of {name},": value - value.along(radial)
            for name, value in zip(self.names, self.values, strict=True)
        }
        claim = "strictly sublinear"
        if is_monotone_and_bounded and all(1 in map(sign, row) for row in self.slopes_at_origin()):
            reason = "F(x) - F'(x) x is non-negative, and F is analytic and along no ray linear."
            return self._throughout(claim, gaps, False, reason)
        return self._throughout(claim, gaps, True, "F(x) - F'(x) x is positive for positive x.")

    def _throughout(self, claim: str, values: Mapping[str, Ratio], strict: bool, reason: str) -> Verdict:
        """Whether the values are non-negative on the orthant, or if ``strict`` positive inside it."""
        region = self.orthant.where_positive(self.variables) if strict else self.orthant
        doubtful = {label: value for label, value in values.items() if not region.shows(value, strict=strict)}
        for label, value in doubtful.items():
            if value.is_zero():
                return grant(claim, False, f"{label} is zero everywhere.")
            for point in self.samples:
                if self.sign_at(value, point) == -1:
                    where = dict(zip(self.names, point, strict=True))
                    text = ", ".join(f"{name} = {x}" for name, x in where.items())
                    return grant(claim, False, f"{label} is negative at {text}.", evidence={"point": where})
        if doubtful:
            return Verdict(
                claim, Status.UNDECIDED, f"{next(iter(doubtful))} has a sign that could not be settled."
            )
        return grant(claim, True, reason)

    def _bounded(self) -> Verdict:
        big, ray = self.ring.big, dict.fromkeys(self.indices, self.variables[0])
        for name, value in zip(self.names, self.values, strict=True):
            if self.orthant.shows(big - value) and self.orthant.shows(big + value):
                continue
            along = value.at(ray)
            if (
                along.variables() == self.indices[:1]
                and along.numerator.total_degree() > along.denominator.total_degree()
            ):
                return grant("bounded", False, f"The image of {name} grows without bound along the diagonal.")
            return Verdict("bounded", Status.UNDECIDED, f"No bound on the image of {name} was found.")
        return grant("bounded", True, "Every component stays within a constant on the orthant.")

    def keeps(self, low: Coordinates, high: Coordinates) -> bool:
        """Whether 0 << low < F(low) and F(high) < high: being monotone, F then has a fixed point between."""
        if not all(0 < a <= b for a, b in zip(low, high, strict=True)):
            return False
        return all(
            self.sign_at(value - x, corner) == side
            for corner, side in ((low, 1), (high, -1))
            for x, value in zip(self.variables, self.values, strict=True)
        )
