"""Verdicts. A rigorous one can be made only through :func:`grant`, which only the kernel calls."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from dataclasses import InitVar, dataclass, field
from enum import StrEnum
from typing import Any, NoReturn


class Status(StrEnum):
    """How far a claim is settled. Members equal their text, such as ``"proved"``."""

    REFUTED = "refuted"
    CONTRADICTED = "contradicted"
    UNDECIDED = "undecided"
    SUPPORTED = "supported"
    PROVED = "proved"
    NOT_APPLICABLE = "not-applicable"

    def __repr__(self) -> str:
        return repr(self.value)


_KERNEL = object()


@dataclass(frozen=True)
class Verdict:
    """The answer to one claim, with its grounds. It has no truth value: compare ``status``."""

    #: The name or the statement of the claim.
    claim: str
    status: Status
    #: Why, in a sentence or two.
    reason: str
    #: The theorem that was used or tried.
    theorem: str = ""
    #: Where the theorem comes from, or where the papers use it.
    source: str = ""
    #: The theorem's hypotheses, each with its own status.
    hypotheses: tuple[Verdict, ...] = ()
    #: What shows the answer: a counterexample, a vector, an enclosure.
    evidence: Mapping[str, Any] = field(default_factory=dict)
    _seal: InitVar[object] = None

    def __post_init__(self, _seal: object) -> None:
        object.__setattr__(self, "status", Status(self.status))
        if self.status in (Status.PROVED, Status.REFUTED) and _seal is not _KERNEL:
            raise TypeError(f"only the kernel can call a claim {self.status}")

    def __bool__(self) -> NoReturn:
        raise TypeError("a verdict has no truth value; test verdict.status == 'proved'")

    def __str__(self) -> str:
        return f"{self.claim}: {self.status}. {self.reason}"

    def annotated(self, *, source: str | None = None, note: str = "", **evidence: Any) -> Verdict:
        """The same verdict with a source, a further sentence or further evidence."""
        return Verdict(
            self.claim,
            self.status,
            f"{self.reason} {note}".strip(),
            self.theorem,
            self.source if source is None else source,
            self.hypotheses,
            {**evidence, **self.evidence},
            _KERNEL,
        )


def grant(
    claim: str,
    holds: bool,
    reason: str,
    *,
    theorem: str = "",
    source: str = "",
    hypotheses: tuple[Verdict, ...] = (),
    evidence: Mapping[str, Any] | None = None,
) -> Verdict:
    """Call a claim proved or refuted. A test confirms that nothing outside the kernel does."""
    status = Status.PROVED if holds else Status.REFUTED
    return Verdict(claim, status, reason, theorem, source, hypotheses, evidence or {}, _KERNEL)


def all_of(claim: str, parts: Iterable[Verdict], *, theorem: str = "", source: str = "") -> Verdict:
    """The conjunction of the parts, with the first of refuted, contradicted, undecided, supported, proved
    that any of them has. ``claim`` must say no more than that every part holds.
    """
    hypotheses = tuple(parts)
    if not hypotheses or any(part.status == Status.NOT_APPLICABLE for part in hypotheses):
        return Verdict(
            claim, Status.NOT_APPLICABLE, "A part of it does not apply.", theorem, source, hypotheses
        )
    weakest = min(hypotheses, key=lambda part: list(Status).index(part.status))
    weakest = hypotheses[-1] if weakest.status == Status.PROVED else weakest
    return Verdict(
        claim,
        weakest.status,
        weakest.reason,
        theorem or weakest.theorem,
        source or weakest.source,
        hypotheses,
        weakest.evidence,
        _KERNEL,
    )
