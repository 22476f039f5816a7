"""Where an orbit can stay while some functions vanish along it."""

from collections.abc import Sequence

from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.field import Field
from dynsys.kernel.linearisation import components
from dynsys.kernel.region import Region

#: Functions whose product vanishes.
Product = Sequence[Ratio]

_MOST_CASES = 400


def invariant_part(field: Field, region: Region, products: Sequence[Product]) -> list[Region]:
    """Regions whose union's closure holds every orbit in ``region`` along which all the products vanish.

    If a product of continuous functions vanishes on a time interval, then on a dense union of subintervals
    one factor vanishes throughout, and with it its derivative. Each factor is one case.
    """
    cases, finished = [(region, list(products))], []
    for _ in range(_MOST_CASES):
        if not cases:
            return finished
        region, pending = cases.pop()
        if region.is_empty():
            continue
        live = [factors for product in pending if (factors := _live_factors(region, product)) is not None]
        live.sort(key=lambda factors: (len(factors), sum(len(factor.numerator) for factor in factors)))
        for position, factors in enumerate(live):
            outcomes = [_vanishing(field, region, factor) for factor in factors]
            if None not in outcomes:
                rest: list[Product] = [*live[:position], *live[position + 1 :]]
                cases += [(narrower, rest + more) for narrower, more in filter(None, outcomes)]
                break
        else:
            finished.append(region)
    raise Unproved("the invariant set splits into too many cases")


def _live_factors(region: Region, product: Product) -> list[Ratio] | None:
    """The factors that can vanish in the region; None if the product does so identically."""
    live: list[Ratio] = []
    for value in product:
        if (restricted := region.restrict(value)).is_zero():
            return None
        for polynomial, _ in restricted.numerator.factor()[1]:
            factor = Ratio(region.ring, polynomial)
            if factor not in live and not region.is_nonzero(factor):
                live.append(factor)
    return live


def _vanishing(field: Field, region: Region, factor: Ratio) -> tuple[Region, list[Product]] | None:
    """What follows from a factor being zero for a while, or None if nothing usable does."""
    if (narrower := region.solve(factor)) is not None:
        try:
            field.require_smooth(factor, narrower)
        except Unproved:
            return narrower, []
        return narrower, [[field.rate(factor)]]
    varying = [index for index in factor.variables() if field.ring.variables[index].kind == Kind.STATE]
    terms = []
    for monomial, coefficient in field.ring.collect(factor.numerator, varying).items():
        terms.append(Ratio(field.ring, coefficient))
        for index, power in monomial:
            terms[-1] *= field.x(index) ** power
    if len(terms) > 1 and any(all(region.shows(term * side) for term in terms) for side in (1, -1)):
        return region, [[term] for term in terms]
    return None


def spreads(field: Field, region: Region, classes: Sequence[int]) -> bool:
    """On an invariant set in the region, if one of the classes is positive at a point then all are.

    A class that is zero at a point of an entire non-negative orbit has zero rate there.
    """
    require(not field.system.is_network, "this rule needs the network written out")
    edges = [
        (source, target)
        for target in classes
        for source in field.reads(field.rates[target], region).intersection(classes) - {target}
        if region.where(field.x(source), strict=True).on(field.x(target)).is_positive(field.rates[target])
    ]
    return len(components(classes, edges)) == 1
