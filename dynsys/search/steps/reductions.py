"""Steps that narrow down the attractor: converging totals, bounds, cascades and host persistence."""

import random
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction

from flint import fmpq, fmpq_mat

from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.field import Field
from dynsys.kernel.linear import solve
from dynsys.kernel.linearisation import components
from dynsys.kernel.region import Region
from dynsys.kernel.signs import sign
from dynsys.kernel.totals import null_space
from dynsys.search.anatomy import distinct, pools, unsolved
from dynsys.search.attempts import Attempts


def converge_totals(attempts: Attempts, scope: str = "all") -> bool:
    """Pin the linear combinations of states that obey a linear system of their own."""
    field, region = attempts.field, attempts.known.region(scope)
    free = unsolved(field, region)
    basis = _linear_subsystem(field, region, free) if free else []
    forms = [field.ring.sum(field.x(k) * w for k, w in zip(free, row, strict=True) if w) for row in basis]
    leading = [next(k for k, w in zip(free, row, strict=True) if w) for row in basis]
    matrix = [[region.restrict(field.rate(form)).partial(index) for index in leading] for form in forms]
    edges = [(j, i) for i, row in enumerate(matrix) for j, entry in enumerate(row) if not entry.is_zero()]
    steps = len(attempts.known.steps)
    for block in components(range(len(forms)), edges):
        attempts.offer(
            "linear-limit",
            scope=scope,
            forms=[repr(forms[i] - forms[i].at(attempts.known.dfe)) for i in block],
            matrix=[[repr(matrix[i][j]) for j in block] for i in block],
        )
    return len(attempts.known.steps) > steps


def _linear_subsystem(field: Field, region: Region, free: Sequence[int]) -> list[list[Fraction]]:
    """The largest space of rational weights whose combinations' rates are affine in those combinations."""
    ring, draw = field.ring, random.Random(0)
    rates = [region.restrict(field.rates[index]) for index in free]
    is_symbolic = any(ring.variables[k].kind != Kind.STATE for rate in rates for k in rate.variables())
    samples = []
    for _ in range(3 if is_symbolic else 1):
        constants = [fmpq(draw.randrange(1, 2**16)) for _ in range(ring.capacity)]
        states, values = [], []
        for _ in range(2 * len(free) + 3):
            point = [
                fmpq(draw.randrange(1, 2**16)) if variable.kind == Kind.STATE else constant
                for variable, constant in zip(ring.variables, constants, strict=False)
            ] + constants[len(ring.variables) :]
            states.append([point[index] for index in free])
            values.append([rate.numerator(*point) / (rate.denominator(*point) or 1) for rate in rates])
        samples.append((fmpq_mat(states), fmpq_mat(values)))
    basis = [[Fraction(i == j) for j in free] for i in free]
    while basis:
        weights = fmpq_mat([[fmpq(*w.as_integer_ratio()) for w in row] for row in basis])
        conditions = _rows(null_space(weights))
        for states_at, rates_at in samples:
            affine = [*(weights * states_at.transpose()).tolist(), [1] * states_at.nrows()]
            conditions += (fmpq_mat(_rows(null_space(fmpq_mat(affine)))) * rates_at).tolist()
        if len(smaller := null_space(fmpq_mat(conditions))) == len(basis):
            break
        basis = smaller
    return basis


def _rows(basis: Sequence[Sequence[Fraction]]) -> list[list[fmpq]]:
    return [[fmpq(*weight.as_integer_ratio()) for weight in row] for row in basis]


def collapse(attempts: Attempts, scope: str, candidates: Sequence[Ratio] = ()) -> None:
    """Pin whatever can be shown, one form or linear block at a time, to take its disease-free value."""
    known, field = attempts.known, attempts.field
    steps = -1
    while steps < len(known.steps) and not known.is_only_dfe(scope):
        steps = len(known.steps)
        if not converge_totals(attempts, scope):
            for form in [*map(field.x, field.states), *candidates]:
                attempts.limit(scope, "==", form - form.at(known.dfe))


def bound_by_dfe(attempts: Attempts, totals: Sequence[Ratio]) -> None:
    """Bound pools and populations by their disease-free values, singly or as a cooperative group."""
    known, field = attempts.known, attempts.field
    region = known.region("all")
    candidates = distinct(region, [*pools(field, region, known.dfe), *totals])
    candidates = [form for form in candidates if sign(form.at(known.dfe)) == 1]
    for _ in range(2):
        candidates = [x for x in candidates if not attempts.limit("all", ">=", x.at(known.dfe) - x)]
    singles = [k for k in unsolved(field, region) if k not in field.infected and field.x(k) in candidates]
    if len(singles) > 1 and not field.system.is_network:
        with suppress(Unproved):
            slopes = [
                [region.restrict(field.rates[i]).partial(j).at(known.dfe) for j in singles] for i in singles
            ]
            scales = solve(slopes, [-field.ring.one] * len(singles))
            attempts.limit(
                "all", ">=", *((known.dfe[k] - field.x(k)) / x for k, x in zip(singles, scales, strict=True))
            )


def make_positive(attempts: Attempts, scope: str, forms: Sequence[Ratio]) -> None:
    pending, before = list(forms), len(forms) + 1
    while 0 < len(pending) < before:
        before, pending = len(pending), [form for form in pending if not attempts.limit(scope, ">", form)]


def leave_empty_hosts(attempts: Attempts, totals: Sequence[Ratio]) -> None:
    """Leave the invariant faces on which a host population is absent, where they repel."""
    known, field = attempts.known, attempts.field
    if field.system.is_network:
        return
    for form in distinct(known.region("all"), [*pools(field, known.region("all"), known.dfe), *totals]):
        with suppress(Unproved):
            is_invariant = field.domain.shows(form) and field.domain.on(form).is_zero(field.rate(form))
            if is_invariant and not known.region("all").is_positive(form):
                _leave_edge(attempts, form)


def _leave_edge(attempts: Attempts, form: Ratio) -> None:
    field, known = attempts.field, attempts.known
    if not attempts.offer("edge", form=repr(form)):
        return
    for _ in field.infected:
        for zero in [*map(field.x, field.states), field.ring.sum(map(field.x, field.infected))]:
            attempts.limit("edge", "==", zero)
    for index in field.states:
        attempts.limit("edge", ">=", known.dfe[index] - field.x(index))
    rate = field.rate(form)
    if attempts.offer("leave-edge", rate=repr(rate / form)):
        return
    # A population of several classes: its rate over itself is not continuous, so bound that from below.
    members = [index for index in field.states if index in form.variables()]
    empty = dict.fromkeys(members, field.ring.zero)
    for index in members:
        least = (rate.partial(index) / form.partial(index)).at(empty)
        if attempts.offer("leave-edge", rate=repr(least - form * _crowding(field, rate, form, members))):
            return


def _crowding(field: Field, rate: Ratio, form: Ratio, members: Sequence[int]) -> Ratio:
    """A constant that outweighs the quadratic terms of the rate."""
    total = field.ring.zero
    for i in members:
        for j in members:
            curvature = rate.partial(i).partial(j) / (form.partial(i) * form.partial(j))
            total -= curvature if curvature.kind() < Kind.STATE and sign(curvature) == -1 else 0
    return total


def follow_settled(attempts: Attempts) -> None:
    """Settle the states that only follow those already constant on the endemic attractor."""
    known, field = attempts.known, attempts.field
    region = known.region("endemic")
    rest = [index for index in unsolved(field, region) if index not in known.settled]
    edges = [(j, i) for i in rest for j in field.reads(field.rates[i], region) if j in rest]
    for block in components(rest, edges):
        attempts.offer("filter", states=list(map(field.name, block)))
