"""The ways to split the gains of the infected classes into new infections and the rest."""

from collections.abc import Iterator

from dynsys.dynamics.memory import remembered
from dynsys.expressions.system import System
from dynsys.expressions.tree import Expr
from dynsys.model.structure.gains import Flows


@remembered
def flows_of(system: System) -> Flows:
    return Flows(system)


def candidate_splits(system: System) -> Iterator[dict[str, Expr]]:
    """Distinct choices of the new infections, the most conventional first, and last the empty one."""

    def choices() -> Iterator[dict[str, Expr]]:
        coarse = flows_of(system)
        yield coarse.written(coarse.natural())
        yield from (coarse.written(coarse.wider(level)) for level in (1, 2))
        fine = Flows(system, fine=True)
        yield from (fine.written(fine.wider(level)) for level in (1, 2))
        yield coarse.written(coarse.wider(3))
        yield fine.written(fine.gains)

    seen: list[dict[str, Expr]] = [{}]
    for split in choices():
        if split not in seen:
            seen.append(split)
            yield split
    yield {}
