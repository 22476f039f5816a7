"""Reductions: inequalities, equalities and constants on the attractor."""

from collections.abc import Sequence
from functools import partial

from dynsys.kernel import hurwitz
from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import require
from dynsys.kernel.knowledge import Knowledge, Step, primed, rule
from dynsys.kernel.lasalle import spreads
from dynsys.kernel.linear import Matrix, characteristic_polynomial, metzler_sign
from dynsys.kernel.region import Region
from dynsys.kernel.signs import sign

WHERE = {
    "all": "On the attractor",
    "free": "Without infection, on the attractor",
    "endemic": "On the endemic attractor",
    "edge": "On the attractor within that edge",
}


@rule("limit", "the extremum principle on compact invariant sets")
def limit(known: Knowledge, step: Step) -> str:
    """Where the least of some affine forms p attains its minimum over a compact invariant set, its rate is 0.
    So if p' is never 0 where p is the least of them and is negative (or is at most 0), then all are
    non-negative (or positive) on every such set. Applied to p and to -p, this gives an equality.

    In a network the least is taken over the entries. Where x is largest, A x is at most x times the row sum
    of A, and where x is least it is at least that.
    """
    field, scope, relation = known.field, step["scope"], step["relation"]
    region, forms = known.region(scope), [field.read_affine(text) for text in step["forms"]]
    require(relation in (">=", ">", "==") and forms, "the limit is misstated")
    require(len(forms) == 1 or not field.system.is_network, "in a network, forms are taken one at a time")
    for side in (1, -1) if relation == "==" else (1,):
        for form in forms:
            low = field.at_largest_entry(region, -form * side).where(-form * side, strict=relation != ">")
            for other in forms:
                low = low.where((other - form) * side)
            comparison = ("<=" if relation == ">" else "<") if side == 1 else ">"
            known.check(
                low.is_nonzero(field.rate(form)) or low.is_empty(),
                f"{primed(form)} is not 0 where {form} {comparison} 0",
            )
    if relation == "==":
        known.pin(scope, forms)
    else:
        for form in forms:
            known.narrow(scope, partial(Region.where, value=form, strict=relation == ">"))
    known.show(forms=list(map(repr, forms)), relation=relation, rates=[repr(field.rate(x)) for x in forms])
    return f"{WHERE[scope]}, " + ", ".join(f"{form} {relation.replace('==', '=')} 0" for form in forms) + "."


@rule("linear-limit", "the stability of linear systems")
def linear_limit(known: Knowledge, step: Step) -> str:
    """If affine forms p obey p' = M p, with a constant matrix M whose eigenvalues have negative real parts,
    then p = 0 on every compact invariant set.
    """
    field, scope = known.field, step["scope"]
    region, forms = known.region(scope), [field.read_affine(text) for text in step["forms"]]
    matrix = [[field.read_constant(text) for text in row] for row in step["matrix"]]
    field.require_entrywise([*forms, *(entry for row in matrix for entry in row)])
    for form, row in zip(forms, matrix, strict=True):
        linear = field.ring.sum(entry * other for entry, other in zip(row, forms, strict=True))
        known.check(region.is_zero(field.rate(form) - linear), f"{primed(form)} = {linear}")
    known.check(_is_stable(region, matrix), "that linear system is stable")
    known.pin(scope, forms)
    known.show(forms=list(map(repr, forms)), relation="==")
    return f"{WHERE[scope]}, " + ", ".join(f"{form} = 0" for form in forms) + "."


def _is_stable(region: Region, matrix: Matrix) -> bool:
    is_metzler = all(i == j or region.shows(x) for i, row in enumerate(matrix) for j, x in enumerate(row))
    if is_metzler and metzler_sign(matrix) == -1:
        return True
    return hurwitz.stability(characteristic_polynomial(matrix), sign) == "stable"


@rule("spread", "irreducibility of the infection graph")
def spread(known: Knowledge, step: Step) -> str:
    """Draw an edge from core class j to i if i' > 0 wherever i = 0 and j > 0. If that graph is strongly
    connected, every core class is positive on every invariant set at no point of which they all vanish.
    """
    field = known.field
    known.check(spreads(field, known.region("endemic"), known.core), "each core class leads to every other")
    known.narrow("endemic", lambda region: region.where_positive(map(field.x, known.core)))
    return f"On the endemic attractor, {field.names(known.core)} > 0."


@rule("filter", "the reduction of a triangular system", "Diaby, Iggidr, Sy and Sène, Theorem 2.1")
def filtered(known: Knowledge, step: Step) -> str:
    """Let the rates of some states depend only on them and on states that are constant across the endemic
    attractor. If there is one state x and its rate (or, where x > 0 throughout, its rate over x) has a
    derivative in x that is never 0, or if their Jacobian matrix is constant and stable, then they too are
    constant across it.
    """
    field, states = known.field, known.field.read_states(step["states"])
    region = known.region("endemic")
    require(region.solved.keys().isdisjoint(states), "a state has already been eliminated")
    rates = [region.restrict(field.rates[index]) for index in states]
    field.require_entrywise(map(field.x, states))
    known.check(all(_is_driven(known, rate, states) for rate in rates), "all else that they read is constant")
    if len(states) == 1:
        x = field.x(states[0])
        shapes = [rates[0], rates[0] / x] if region.is_positive(x) else [rates[0]]
        is_monotone = any(region.is_nonzero(shape.partial(states[0])) for shape in shapes)
        known.check(is_monotone, f"the rate of {x} has only one zero")
    else:
        jacobian = [[rate.partial(index) for index in states] for rate in rates]
        is_constant = all(entry.kind() < Kind.STATE for row in jacobian for entry in row)
        known.check(is_constant and _is_stable(region, jacobian), "they obey a stable linear system")
    known.settled |= set(states)
    return f"On the endemic attractor, {field.names(states)} {'is' if len(states) == 1 else 'are'} constant."


def _is_driven(known: Knowledge, rate: Ratio, states: Sequence[int]) -> bool:
    varying = [leaf for leaf in rate.leaves() if leaf in known.field.rates or leaf in known.field.aggregates]
    return all(leaf in states or known.is_settled(known.field.x(leaf)) for leaf in varying)
