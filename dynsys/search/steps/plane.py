"""Dulac functions for attractors that lie in a plane."""

import itertools
from collections.abc import Iterator, Sequence

from dynsys.kernel.algebra import Ratio
from dynsys.kernel.field import Field
from dynsys.kernel.region import Region
from dynsys.search.anatomy import distinct, subsystem, summands
from dynsys.search.attempts import Attempts

_MOST_BASES = 5


def try_planar(attempts: Attempts, scope: str, seeds: Sequence[int]) -> bool:
    field, region = attempts.field, attempts.known.region(scope)
    pair = subsystem(field, region, seeds)
    if len(pair) != 2 or field.system.is_network:
        return False
    data = {"scope": scope, "states": list(map(field.name, pair))}
    if scope != "endemic" and attempts.offer("planar", **data):
        return True
    rates = [region.restrict(field.rates[index]) for index in pair]
    for multiplier in multipliers(field, region, pair):
        divergence = field.ring.sum((multiplier * f).partial(k) for k, f in zip(pair, rates, strict=True))
        if region.is_positive(-divergence):
            data["dulac"] = repr(multiplier)
            break
    else:
        attempts.objections["planar"] = "no Dulac function was found"
        return False
    choices = ([x for x in (field.ring.one, field.x(index)) if region.is_positive(x)] for index in pair)
    return attempts.offer("planar", **data) or any(
        attempts.offer("planar", **data, scales=list(map(repr, scales)))
        for scales in itertools.product(*choices)
    )


def multipliers(field: Field, region: Region, pair: Sequence[int]) -> Iterator[Ratio]:
    """Products of powers of the states, the denominators and the incidence, the simplest first."""
    bases = [region.restrict(field.x(index)) for index in field.states]
    bases = [base for base in bases if field.reads(base, region) <= set(pair)]
    for index in pair:
        bottom = region.restrict(field.rates[index]).denominator
        bases += [Ratio(field.ring, factor) for factor, _ in bottom.factor()[1]]
    bases = [base for base in distinct(region, bases) if region.is_positive(base)][:_MOST_BASES]
    powers = sorted(itertools.product((0, -1, 1, -2), repeat=len(bases)), key=lambda row: sum(map(abs, row)))
    for row in powers[:60]:
        multiplier = field.ring.one
        for base, power in zip(bases, row, strict=True):
            multiplier *= base**power
        yield multiplier
    for index in pair:
        for term in summands(field.system.equations[field.name(index)]):
            if region.is_positive(value := region.restrict(field.translator.translate(term, {}))):
                yield field.ring.one / value
