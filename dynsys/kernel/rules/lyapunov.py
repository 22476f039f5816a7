"""Lyapunov functions on the attractor, with LaSalle's invariance principle."""

from collections.abc import Sequence

from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import require
from dynsys.kernel.field import Field
from dynsys.kernel.knowledge import Knowledge, Step, rule
from dynsys.kernel.lasalle import Product, invariant_part, spreads
from dynsys.kernel.linear import metzler_sign
from dynsys.kernel.region import Region
from dynsys.kernel.rules.limits import WHERE


@rule("comparison", "comparison with a linear cooperative system", "Riveau, Sallet and Tendeng, Theorem 6.1")
def comparison(known: Knowledge, step: Step) -> str:
    """On the attractor, let some infected classes obey y' <= J y, where J is their Jacobian matrix at the
    disease-free equilibrium and is Metzler and irreducible. If its abscissa is negative, y = 0 on the
    attractor. The same holds if it is not positive, provided that on the attractor all of y is positive
    wherever some of it is, and that y' = J y along no orbit with y >> 0: the left Perron vector gives a
    linear Lyapunov function.
    """
    field, region = known.field, known.region("all")
    classes = field.read_states(step["classes"])
    known.need("growth")
    require(set(classes) <= set(field.infected), "a class is not infected")
    jacobian = known.jacobian(classes)
    matrix = jacobian.entries()
    known.check(jacobian.is_irreducible(), f"the Jacobian matrix J of {field.names(classes)} is irreducible")
    # The abscissa of a principal block of a Metzler matrix is at most that of the whole.
    own_sign = -1 if known.growth == {-1} else metzler_sign(matrix)
    known.check(own_sign in (-1, 0) or known.is_subcritical(), "its abscissa is not positive")
    gaps = [
        field.ring.sum(entry * field.x(j) for j, entry in zip(classes, row, strict=True)) - field.rates[i]
        for i, row in zip(classes, matrix, strict=True)
    ]
    known.check(all(map(region.shows, gaps)), "y' <= J y on the attractor")
    if own_sign != -1:
        infected = region.where_positive(map(field.x, classes))
        is_strict = spreads(field, region, classes) and not invariant_part(
            field, infected, [[x] for x in gaps]
        )
        known.check(is_strict, "y' = J y along no infected orbit (LaSalle)")
    known.pin("all", map(field.x, classes))
    known.show(
        matrix=[list(map(repr, row)) for row in matrix],
        gaps={field.name(k): repr(region.restrict(gap)) for k, gap in zip(classes, gaps, strict=True)},
    )
    return f"On the attractor, {field.names(classes)} = 0."


@rule("lyapunov", "a Lyapunov function and LaSalle's invariance principle")
def lyapunov(known: Knowledge, step: Step) -> str:
    """Let V, a function of the states plus multiples of logarithms, be smooth on a region. Let -V' be there
    at least a sum of terms h q^2 with h >= 0, and of terms h sum_k w_k (m_k - 1) with h, w_k >= 0 and
    positive m_k whose weighted geometric mean is 1. Suppose that every orbit in the region along which V' and
    all these terms vanish lies in an affine set on which V is constant. Then every compact invariant set in
    the region lies in that affine set.

    V need not be positive or proper: the set is compact, and each entire orbit in it begins and ends at the
    same value of V.
    """
    field, scope = known.field, step["scope"]
    known.need_scalars()
    region = known.region(scope)
    parts, rate = _parts_and_rate(field, region, step)
    known.record("V is smooth on the attractor")
    remainder, products = sum_of_signed_terms(field, region, -rate, step)
    known.check(region.shows(remainder), "-V' is a sum of squares and of arithmetic less geometric means")
    zeros = [field.x(index) - value for index, value in field.read_point(step["target"]).items()]
    cases = invariant_part(field, region, [*products, [remainder]])
    known.check(
        all(case.is_zero(x) for case in cases for x in zeros), "V' = 0 only along the target (LaSalle)"
    )
    target = field.everywhere(region, zeros)
    known.check(
        all(target.restrict(part).kind() < Kind.LARGE for part in parts), "V is constant on the target"
    )
    known.pin(scope, zeros)
    known.show(
        **{key: step.get(key, []) for key in ("logs", "squares", "bases", "means")},
        function=step["function"],
        remainder=repr(region.restrict(remainder)),
        target=dict(step["target"]),
    )
    return f"{WHERE[scope]}, " + ", ".join(f"{name} = {text}" for name, text in step["target"].items()) + "."


def _parts_and_rate(field: Field, region: Region, step: Step) -> tuple[list[Ratio], Ratio]:
    """The rational part of V and the arguments of its logarithms, and V'."""
    parts = [_read_smooth(field, region, step["function"])]
    rate = field.rate(parts[0])
    for weight, text in step.get("logs", []):
        parts.append(_read_smooth(field, region, text))
        require(region.is_positive(parts[-1]), "the argument of a logarithm may vanish")
        rate += field.read_constant(weight) * field.rate(parts[-1]) / parts[-1]
    return parts, rate


def sum_of_signed_terms(
    field: Field, region: Region, total: Ratio, step: Step
) -> tuple[Ratio, list[Product]]:
    """What is left of ``total`` after the step's non-negative terms, and what vanishes if they all do."""
    products: list[Product] = []
    total = region.restrict(total)
    for weight_text, root_text in step.get("squares", []):
        weight, root = (region.restrict(_read_smooth(field, region, x)) for x in (weight_text, root_text))
        require(region.shows(weight), "the weight of a square may be negative")
        total -= weight * root * root
        products.append([weight, root])
    bases = [region.restrict(_read_smooth(field, region, text)) for text in step.get("bases", [])]
    require(all(map(region.is_positive, bases)), "a base of a mean may vanish")
    for mean in step.get("means", []):
        factor = region.restrict(_read_smooth(field, region, mean["factor"]))
        weights = [field.read_constant(text) for text, _ in mean["terms"]]
        exponents = [powers for _, powers in mean["terms"]]
        require(all(map(region.shows, [factor, *weights])), "a weight of a mean may be negative")
        require(_is_balanced(field, weights, exponents, len(bases)), "a geometric mean is not 1")
        excess = field.ring.zero
        for weight, powers in zip(weights, exponents, strict=True):
            monomial = field.ring.one
            for base, power in zip(bases, powers, strict=True):
                monomial *= base**power
            excess += weight * (monomial - 1)
            products.append([factor, weight, monomial - 1])
        total -= factor * excess
    return total, products


def _is_balanced(
    field: Field, weights: Sequence[Ratio], exponents: Sequence[Sequence[int]], count: int
) -> bool:
    if not all(len(row) == count and all(type(x) is int and abs(x) <= 50 for x in row) for row in exponents):
        return False
    moments = (
        field.ring.sum(w * row[k] for w, row in zip(weights, exponents, strict=True)) for k in range(count)
    )
    return all(moment.is_zero() for moment in moments)


def _read_smooth(field: Field, region: Region, text: str) -> Ratio:
    value = field.read(text, region)
    is_of_states = all(k in field.rates or field.ring.variables[k].kind < Kind.LARGE for k in value.leaves())
    require(is_of_states, f"{text[:60]} is not a function of the states")
    field.require_smooth(value, region)
    return value
