"""The Hirsch-Smith theorem for cooperative, sublinear systems."""

import dataclasses
import itertools
from collections.abc import Iterator, Sequence
from contextlib import suppress

from dynsys.checks.model_input import exact_system, or_undecided, written_out
from dynsys.checks.monotonicity import Coordinates, coordinate_forms, read_coordinates
from dynsys.checks.routes import by_route
from dynsys.errors import InputError
from dynsys.expressions.system import System
from dynsys.expressions.tree import Expr
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.field import Field
from dynsys.kernel.knowledge import Knowledge
from dynsys.kernel.region import Region
from dynsys.kernel.standalone.inequalities import unmet_hypothesis
from dynsys.kernel.standalone.order import Chart
from dynsys.kernel.standalone.sets import domain_of
from dynsys.kernel.translation import Condition
from dynsys.kernel.verdict import Status, Verdict, all_of
from dynsys.model.model import Model
from dynsys.search.ceilings import lower_ceilings
from dynsys.search.planner import Planner
from dynsys.search.points import simple_points
from dynsys.search.reductions import converge_totals
from dynsys.search.structure import try_monotone

_CLAIM = "threshold"
_THEOREM = "the Hirsch-Smith theorem"


def check_hirsch_smith(model: Model, *, coordinates: Coordinates = None) -> Verdict:
    """Prove the threshold theorem by monotonicity: the infection dies out, or settles at one equilibrium.

    The hypotheses, each with its own verdict, are that the domain is forward invariant, that orbits are
    bounded, and that on a box which attracts them the infected classes obey a system that fixes the origin,
    is cooperative, is irreducible at the origin and inside, and is strictly sublinear. The box is found here,
    and is the evidence's ``region``. If a hypothesis fails the theorem says nothing: the verdict is
    undecided.

    ``coordinates`` are linear expressions that take the place of the infected classes, as in
    :func:`check_cooperative`. If the model names no infected class, every state counts as one.

    >>> verdict = check_hirsch_smith(Model({"w": "10*y - w", "y": "(1 - y)*w - y"}))
    >>> verdict.status, verdict.evidence["side"], verdict.evidence["region"]
    ('proved', 1, ['1 - y >= 0'])
    >>> check_hirsch_smith(Model({"x": "3*x^2/(1 + x^2) - x"})).reason
    "The hypothesis 'strictly sublinear' is refuted, so the theorem says nothing. ..."
    """
    system = exact_system(model, needs_values=True)
    system = system if system.infected else dataclasses.replace(system, infected=system.states)
    names, exprs = read_coordinates(system, coordinates)
    verdict = or_undecided(_CLAIM, lambda: _check(system, names, exprs))
    return verdict.annotated(source="Riveau, Sallet and Tendeng, Theorem 5.2")


def _check(system: System, names: Sequence[str], exprs: Sequence[Expr]) -> Verdict:
    entries = written_out(system, exprs)[1] if names else []

    def route(planner: Planner) -> bool:
        core, forms = planner.known.core, coordinate_forms(planner.field, names, entries).values()
        if names and len(names) != len(core):
            raise InputError(f"there must be one coordinate for each of {planner.field.names(core)}")
        chosen = dict(zip(core, forms, strict=False))
        return try_monotone(planner, chosen) or (converge_totals(planner) and try_monotone(planner, chosen))

    for planner, threshold in by_route(system, route, vectors=not names):
        field, known = planner.field, planner.known
        forms = coordinate_forms(field, names, entries)
        forms = forms or {field.name(k): field.x(k) for k in known.core or field.infected}
        if threshold is None and planner.has("dissipative"):
            lower_ceilings(planner, planner.totals, (">=",))
        box = _box(known)
        parts = list(_hypotheses(planner, box, forms))
        unmet = [part for part in parts if part.status != Status.PROVED]
        if threshold is not None:
            verdict = all_of(_CLAIM, [*([] if unmet else parts), threshold], theorem=_THEOREM)
            return verdict.annotated(side=max(known.growth), region=_in_words(field, box))
    if unmet:
        return unmet_hypothesis(_CLAIM, parts, unmet, _THEOREM).annotated(region=_in_words(field, box))
    objection = planner.objections.get("monotone") or planner.obstacle()
    reason = f"The hypotheses hold, but the conclusion was not reached for the whole model: {objection}."
    return Verdict(_CLAIM, Status.UNDECIDED, reason, _THEOREM, hypotheses=tuple(parts))


def _box(known: Knowledge) -> Region:
    """What was known of the attractor before the theorem narrowed it down."""
    before = Knowledge(known.field)
    before.regions["all"] = known.field.domain if "positive" in known.facts else known.field.orthant
    for step in itertools.takewhile(lambda step: step["rule"] != "monotone", known.steps):
        if step["rule"] in ("limit", "linear-limit") and step["scope"] == "all":
            with suppress(Unproved):
                before.apply(step)
    return before.region("all")


def _in_words(field: Field, region: Region) -> list[str]:
    equalities = [f"{field.name(index)} == {value}" for index, value in region.solved.items()]
    return equalities + [f"{fact} {'>' if strict else '>='} 0" for fact, strict in region.facts]


def _hypotheses(planner: Planner, region: Region, forms: dict[str, Ratio]) -> Iterator[Verdict]:
    field, known = planner.field, planner.known
    for claim, fact, rule in (
        ("the domain is forward invariant", "positive", "positive"),
        ("a compact set absorbs every orbit", "dissipative", "bounded"),
    ):
        if planner.has(fact):
            yield all_of(claim, [known.lemmas[known.facts[fact]]])
        else:
            yield Verdict(
                claim, Status.UNDECIDED, f"No proof: {planner.objections.get(rule, 'none was found')}."
            )
    box = domain_of(field).on(*(field.x(index) - value for index, value in region.solved.items()))
    box = box.closed().where(*(Condition(fact, ">=") for fact, _ in region.facts))

    try:
        system = Chart(field, box, forms, simple_points)
    except Unproved as objection:
        yield Verdict(
            "the infected classes obey a closed system", Status.UNDECIDED, f"No proof: {objection}."
        )
        return
    yield system.fixes_origin()
    yield system.cooperative()
    yield system.irreducible(box.on(*system.arguments.values()), "irreducible at the origin")
    yield system.irreducible(system.inside, "irreducible inside the box")
    yield system.sublinear()
