"""What has been established about one system, and the only way to establish more: applying a rule."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, TypeAlias

from dynsys.expressions.tree import Name
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.field import Field, Point
from dynsys.kernel.linearisation import Linearisation
from dynsys.kernel.region import Region
from dynsys.kernel.verdict import Verdict, grant

if TYPE_CHECKING:
    from dynsys.kernel.points import Equilibrium

#: One step of a proof as JSON data: the name of a rule under "rule", and what the rule needs.
Step: TypeAlias = Mapping[str, Any]
#: What reading data of the wrong form may raise. InputError is a ValueError.
MALFORMED = (LookupError, TypeError, AttributeError, ValueError, ArithmeticError)


@dataclass(frozen=True)
class Rule:
    theorem: str
    source: str
    check: Callable[[Knowledge, Step], str]


RULES: dict[str, Rule] = {}


def rule(
    name: str, theorem: str, source: str = ""
) -> Callable[[Callable[[Knowledge, Step], str]], Callable[[Knowledge, Step], str]]:
    """Register a rule. It checks every hypothesis, records what follows, and returns that as a sentence.

    Its docstring is the theorem and nothing else, since written proofs quote it.
    """

    def register(check: Callable[[Knowledge, Step], str]) -> Callable[[Knowledge, Step], str]:
        RULES[name] = Rule(theorem, source, check)
        return check

    return register


def primed(form: Ratio) -> str:
    """The derivative of a form as text: S' or (S + I)'."""
    return f"{form}'" if isinstance(form.expr(), Name) else f"({form})'"


class Knowledge:
    """The state of a proof.

    Most rules speak of the compact invariant sets in the domain. ``regions`` holds, for each *scope*, a
    convex region that contains every such set: those anywhere (``all``), those on which the core infected
    classes vanish (``free``), those that avoid that set (``endemic``), and those within an ``edge``.
    """

    def __init__(self, field: Field, side: str | None = None) -> None:
        require(side in ("below", "above") if field.all_parameters else side is None, "the side is misstated")
        self.field = field
        #: For all parameters, the side of the threshold that is assumed.
        self.side = side
        self.steps: list[Step] = []
        self.lemmas: list[Verdict] = []
        #: Each named fact, with the position in ``lemmas`` at which it was first known.
        self.facts: dict[str, int] = {}
        self.dfe: Point = {}
        #: The signs that the growth rate of infection may have; empty while unknown.
        self.growth: frozenset[int] = frozenset()
        self.r0_bounds: tuple[float, float] | None = None
        #: Infected classes that all vanish on the scope ``free``, and at no point of ``endemic``.
        self.core: list[int] = []
        self.regions: dict[str, Region] = {}
        #: Forms that vanish on the part of the boundary which the scopes leave out.
        self.edges: list[Ratio] = []
        #: The form that vanishes on the scope ``edge``.
        self.edge: Ratio | None = None
        #: States that are constant across the endemic attractor.
        self.settled: set[int] = set()
        #: Each with its linear stability, if that is known.
        self.equilibria: list[tuple[Equilibrium, str | None]] = []
        self._hypotheses: list[Verdict] = []
        self._evidence: dict[str, Any] = {}

    def apply(self, step: Step) -> Verdict:
        """Check one step and record it, or raise Unproved and know no more than before."""
        from dynsys.kernel import rules

        self._hypotheses, self._evidence = [], {}
        before = {key: x.copy() if isinstance(x, dict | list | set) else x for key, x in vars(self).items()}
        try:
            used = RULES[step["rule"]]
            statement = used.check(self, step)
            rules.draw_consequences(self)
        except (Unproved, *MALFORMED) as error:
            vars(self).update(before)  # the sign prover may give up after a rule has begun to record
            if isinstance(error, Unproved):
                raise
            raise Unproved(f"a step is malformed ({type(error).__name__}: {str(error)[:200]})") from error
        lemma = grant(
            statement,
            True,
            f"By {used.theorem}.",
            theorem=used.theorem,
            source=used.source,
            hypotheses=tuple(self._hypotheses),
            evidence={"rule": step["rule"], **self._evidence},
        )
        self.steps.append(step)
        self.lemmas.append(lemma)
        return lemma

    def check(self, condition: object, hypothesis: str) -> None:
        """Record a hypothesis of the current rule, or fail on it."""
        require(condition, f"not shown: {hypothesis}")
        self.record(hypothesis)

    def record(self, hypothesis: str) -> None:
        """Record a hypothesis that the current rule has just established."""
        self._hypotheses.append(grant(hypothesis, True, "Checked exactly."))

    def show(self, **evidence: Any) -> None:
        """Attach plain data to the current rule's conclusion, for people to read."""
        self._evidence.update(evidence)

    def learn(self, *facts: str) -> None:
        for fact in facts:
            self.facts.setdefault(fact, len(self.lemmas))

    def need(self, *facts: str) -> None:
        for fact in facts:
            require(fact in self.facts, f"'{fact}' has not been established")

    def need_scalars(self) -> None:
        require(not self.field.system.is_network, "this rule needs the network written out")

    def need_exact_class(self) -> None:
        """A witness must lie in the domain itself, where a proof may do with a larger set."""
        self.check(self.field.class_is_exact, "every conserved total is known")

    def read_witness(self, texts: Mapping[str, str]) -> Point:
        """A point with every coordinate, whose place in the domain can be decided."""
        self.need_exact_class()
        require(len(texts) == len(self.field.states), "a coordinate is missing")
        return self.field.read_point(texts)

    def region(self, scope: str) -> Region:
        require(scope in self.regions, f"nothing is known yet of the scope {scope!r}")
        return self.regions[scope]

    def narrow(self, scope: str, change: Callable[[Region], Region]) -> None:
        """Record a fact about a scope; one about ``all`` holds in every scope."""
        self.regions |= {name: change(old) for name, old in self.regions.items() if scope in ("all", name)}

    def pin(self, scope: str, zeros: Iterable[Ratio]) -> None:
        """Record that affine forms vanish throughout a scope."""
        forms = list(zeros)
        self.narrow(scope, lambda region: self.field.everywhere(region, forms))

    def free_core(self) -> list[int]:
        """The core classes, none of which an equality on the attractor has been solved for."""
        solved = self.region("all").solved
        require(self.core and solved.keys().isdisjoint(self.core), "the core is not a set of coordinates")
        return self.core

    def jacobian(self, classes: Iterable[int]) -> Linearisation:
        self.need("dfe")
        return Linearisation(self.field, {index: self.field.rates[index] for index in classes}, self.dfe)

    def is_subcritical(self) -> bool:
        self.need("growth")
        return 1 not in self.growth

    def is_settled(self, value: Ratio) -> bool:
        return self.field.reads(value, self.region("endemic")) <= self.settled

    def is_only_dfe(self, scope: str) -> bool:
        if scope not in self.regions or not self.dfe:
            return False
        return all(self.regions[scope].is_zero(self.field.x(k) - self.dfe[k]) for k in self.field.states)
