"""Bounds on the attractor that the equations suggest, with no equilibrium known."""

from collections.abc import Iterator, Sequence
from contextlib import suppress

from dynsys.expressions.tree import Apply, walk
from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.field import Field
from dynsys.kernel.signs import sign
from dynsys.search.anatomy import distinct
from dynsys.search.attempts import Attempts

_MOST_CEILINGS = 60


def lower_ceilings(
    attempts: Attempts, totals: Sequence[Ratio], relations: Sequence[str] = (">", "==", ">=")
) -> None:
    """Offer carrying capacities, such as y <= N from a factor 1 - y/N, and inflows over death rates."""
    field = attempts.field
    origin = dict.fromkeys([*field.states, *field.aggregates], field.ring.zero)
    rooms = distinct(attempts.known.region("all"), _rooms(field, totals, origin))
    for room in [room for room in rooms if sign(room.at(origin)) == 1][:_MOST_CEILINGS]:
        any(attempts.limit("all", relation, room) for relation in relations)


def _rooms(field: Field, totals: Sequence[Ratio], origin: dict[int, Ratio]) -> Iterator[Ratio]:
    for node in (node for expr in field.system.equations.values() for node in walk(expr)):
        if isinstance(node, Apply) and node.operator == "+":
            with suppress(Unproved):
                yield from filter(field.is_affine, [field.translator.translate(node, {})])
    for total in totals:
        for index in total.leaves().intersection(field.states):
            with suppress(Unproved):
                alone = field.rate(total).at({k: zero for k, zero in origin.items() if k != index})
                alone = alone / field.x(index) if alone.at(origin).is_zero() else alone
                capacity = -alone.at(origin) / alone.partial(index) * total.partial(index)
                if capacity.kind() < Kind.LARGE:
                    yield capacity - total
