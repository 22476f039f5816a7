"""Recognising the forms to which the Hirsch-Smith and the matrix-tree theorems apply."""

from collections.abc import Sequence
from contextlib import suppress
from typing import Any

from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import Unproved, require
from dynsys.kernel.field import Field
from dynsys.kernel.knowledge import Knowledge
from dynsys.search.anatomy import pools, subsystem
from dynsys.search.attempts import Attempts
from dynsys.search.steps.reductions import make_positive


def try_monotone(attempts: Attempts, coordinates: dict[int, Ratio] | None = None) -> bool:
    """In the states themselves, then in partial sums of the stages that drain one pool."""
    known, field = attempts.known, attempts.field
    region = known.region("all")
    if subsystem(field, region, known.core) != sorted(known.core):
        return False
    rooms = [region.restrict(pool) for pool in pools(field, region, known.dfe)]
    rooms += _rooms_of_expanded_products(known)
    sums, box = dict[int, Ratio](), dict[int, Ratio]()
    for room in rooms:
        stages = [index for index in known.core if index in room.variables()]
        drains = [-room.partial(index) for index in stages]
        is_room = field.reads(room, region) == set(stages) and all(map(field.orthant.is_positive, drains))
        if is_room and stages[0] not in box and attempts.limit("all", ">=", room):
            parts = [field.x(index) * drain / drains[0] for index, drain in zip(stages, drains, strict=True)]
            sums |= {index: field.ring.sum(parts[k:]) for k, index in enumerate(stages[:-1])}
            box[stages[0]] = room.at(known.dfe) / drains[0]
    if coordinates is not None:
        sums, box = coordinates, _box_of(attempts, coordinates, rooms)
    if sums:
        return attempts.offer("monotone", box=attempts.texts(box), coordinates=attempts.texts(sums))
    return attempts.offer("monotone", box=attempts.texts(box))


def _box_of(attempts: Attempts, coordinates: dict[int, Ratio], rooms: Sequence[Ratio]) -> dict[int, Ratio]:
    known, box = attempts.known, {}
    for index in known.core:
        form = coordinates.get(index, attempts.field.x(index))
        for room in rooms:
            capacity = room.at(known.dfe)
            scale = form / (capacity - room)
            if scale.kind() < Kind.STATE and known.region("all").shows(room):
                box[index] = capacity * scale
    return box


def _rooms_of_expanded_products(known: Knowledge) -> list[Ratio]:
    """Such as 1 - x in a rate written y - x*y: the affine factors of the slopes between core classes."""
    field, region, rooms = known.field, known.region("all"), []
    for index in known.core:
        rate = region.restrict(field.rates[index])
        for other in sorted(rate.leaves().intersection([*known.core, *field.aggregates]) - {index})[:3]:
            for polynomial, _ in rate.partial(other).numerator.factor()[1]:
                factor = Ratio(field.ring, polynomial)
                if (
                    factor.kind() == Kind.STATE
                    and field.is_affine(factor)
                    and not factor.at(known.dfe).is_zero()
                ):
                    rooms.append(factor / factor.at(known.dfe))
    return rooms


def try_volterra(attempts: Attempts) -> bool:
    known, field = attempts.known, attempts.field
    region = known.region("all")
    rests = {index: region.restrict(field.rates[index]) for index in known.core}
    sizes, found = [], []
    for size in pools(field, region, known.dfe):
        with suppress(Unproved):
            found.append(_pool(known, size, rests))
            sizes.append(size)
    if not found or any(not field.reads(rest, region) <= set(known.core) for rest in rests.values()):
        attempts.objections["volterra"] = "the susceptible classes are not pools with supplies of their own"
        return False
    make_positive(attempts, "all", sizes)
    return attempts.offer("volterra", pools=found)


def _pool(known: Knowledge, size: Ratio, rests: dict[int, Ratio]) -> dict[str, Any]:
    """A pool's supply, flux and shares. The shares of its flux are taken out of ``rests``."""
    field, region = known.field, known.region("all")
    pool, _ = field.translator.formal
    restricted, rate = region.restrict(size), region.restrict(field.rate(size))
    quiet = dict.fromkeys([*known.core, *field.aggregates], field.ring.zero)
    own = sorted(field.reads(size, region).difference(known.core))
    require(len(own) <= 1, "the pool is a sum of several")
    if own:
        slope = restricted.partial(own[0])
        rate = rate.at({own[0]: (pool - restricted.at({own[0]: field.ring.zero})) / slope})
        supply = rate.at(quiet)
        flux = supply - rate
    else:  # what the infected leave of a fixed population
        inflow = field.orthant.on(restricted).restrict(rate)
        supply = inflow * (field.ring.one - pool / restricted.at(quiet))
        flux = pool * (supply.at({pool.variables()[0]: restricted}) - rate) / restricted
    require(supply.leaves().isdisjoint([*field.states, *field.aggregates]), "the supply reads a state")
    require(flux.leaves().intersection(field.states) <= set(known.core), "the flux reads another pool")
    actual, shares = flux.at({pool.variables()[0]: restricted}), {}

    def signature(value: Ratio) -> Ratio:
        """What tells this pool's flux from the other terms of a rate."""
        linear = field.ring.sum(
            value.partial(k).at(quiet) * field.x(k) for k in value.leaves() & quiet.keys()
        )
        return value.partial(own[0]) if own else value - linear

    for index, rest in rests.items():
        if not rest.leaves().isdisjoint(own or restricted.leaves()):
            share = signature(rest) / signature(actual)
            if share.kind() < Kind.STATE and not share.is_zero():
                shares[index] = share
    require(shares, "the pool feeds no infected class")
    terms = _terms(field, flux, quiet)
    rests |= {index: rests[index] - share * actual for index, share in shares.items()}
    return {
        "size": repr(size),
        "supply": repr(supply),
        "terms": [{"force": repr(force), "law": repr(law)} for force, law in terms],
        "shares": {field.name(index): repr(share) for index, share in shares.items()},
    }


def _terms(field: Field, flux: Ratio, quiet: dict[int, Ratio]) -> list[tuple[Ratio, Ratio]]:
    """The flux as a sum of laws, each of the pool and of one linear force."""
    pool, force = field.translator.formal
    inputs, unit = sorted(flux.leaves() & quiet.keys()), {pool.variables()[0]: field.ring.one}
    slopes = {index: flux.partial(index).at(quiet).at(unit) for index in inputs}
    first = next((index for index in inputs if not slopes[index].is_zero()), None)
    require(first is not None, "the flux has no linear part")
    assert first is not None
    linear = field.ring.sum(field.x(index) * slope for index, slope in slopes.items())
    law = flux.at(quiet | {first: force / slopes[first]})
    if law.at({force.variables()[0]: linear}) == flux and (len(inputs) > 1 or field.system.is_network):
        return [(linear, law)]
    return [(field.x(index), flux.at(quiet | {index: force})) for index in inputs]
