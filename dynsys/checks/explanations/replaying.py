"""A report's proofs, run again with a record of what was known before each step."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from dynsys.checks.report import Report
from dynsys.expressions import tree
from dynsys.expressions.grammar import parse
from dynsys.expressions.spelling import fresh_name
from dynsys.expressions.tree import Expr, Name
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.knowledge import Knowledge, Step
from dynsys.kernel.proof import Proof
from dynsys.kernel.region import Region
from dynsys.kernel.verdict import Verdict
from dynsys.model.model import system_of
from dynsys.search.anatomy import summands
from dynsys.search.tidying import by_terms, length, shortest, signed_total, tidy


@dataclass(frozen=True)
class Moment:
    """One accepted step. ``known`` is the whole proof; ``regions`` are its scopes before the step."""

    known: Knowledge
    step: Step
    lemma: Verdict
    regions: Mapping[str, Region]

    @property
    def rule(self) -> str:
        return str(self.step["rule"])

    @property
    def region(self) -> Region:
        return self.regions[self.step.get("scope", "all")]

    def read(self, text: str) -> Ratio:
        """An expression of the step, which the kernel has already found to be defined."""
        return self.known.field.translator.translate(parse(text), {})

    def rate(self, form: Ratio, region: Region | None = None) -> Expr:
        """The derivative of an affine form, term by term as the model has it, or shorter if that can be."""
        field = self.known.field
        terms = [
            form.partial(index) * field.translator.translate(term, {})
            for name, index in field.index.items()
            if index in form.leaves()
            for term in summands(field.system.equations[name])
        ]
        terms = list(map((region or field.orthant).restrict, terms))
        apart, whole = (
            shortest(by_terms(terms), signed_total(list(map(tidy, terms)))),
            tidy(field.ring.sum(terms)),
        )
        return whole if 3 * length(whole) < 2 * length(apart) else apart

    def name(self, wanted: str, *alternatives: str) -> Name:
        """A symbol that the model does not use."""
        taken = {*self.known.field.system.shapes, *self.known.field.translator.names, tree.TIME}
        taken |= {name.partition("[")[0] for name in taken}
        return Name(fresh_name(next((x for x in (wanted, *alternatives) if x not in taken), wanted), taken))

    def label(self, letter: str, *states: int) -> Name:
        """Such as c_1 or m_2_1, numbered by the places of the states in the model."""
        places = [str(self.known.field.states.index(index) + 1) for index in states]
        return self.name(*("_".join([letter * count, *places]) for count in (1, 2)))


@dataclass(frozen=True)
class Spelled:
    """A Lyapunov function and its derivative along the orbits of the attractor."""

    function: Expr
    #: The derivative is their sum, and none is positive.
    terms: list[Expr]
    #: What the other symbols in them stand for, each after those that it uses.
    symbols: dict[str, Expr]
    #: Whether those say all that there is to know, the equilibrium apart.
    is_explicit: bool = True


def replayed(report: Report) -> list[tuple[Proof, list[Moment]]]:
    certificate: Mapping[str, Any] = report.certificate or {"proofs": []}
    return [
        replay_one(
            Proof(system_of(report.model), _view(data), all_parameters=report.all_parameters), data["steps"]
        )
        for data in certificate["proofs"]
    ]


def replay_one(proof: Proof, steps: list[Step]) -> tuple[Proof, list[Moment]]:
    moments = []
    for step in steps:
        regions = dict(proof.known.regions)
        moments.append(Moment(proof.known, step, proof.known.apply(step), regions))
    return proof, moments


def _view(data: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in data.items() if key != "steps"}
