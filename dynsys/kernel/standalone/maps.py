"""A system's right-hand sides as a map of the orthant, whatever its region and conserved totals."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from functools import cached_property
from typing import TypeAlias

from dynsys.expressions.system import System
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import require
from dynsys.kernel.linearisation import components
from dynsys.kernel.region import Region
from dynsys.kernel.signs import sign
from dynsys.kernel.translation import Condition, Translator
from dynsys.kernel.verdict import Status, Verdict, grant

Coordinates: TypeAlias = Sequence[Fraction]


class Map:
    """A parameter without a value is any positive number."""

    def __init__(self, system: System) -> None:
        require(system.is_autonomous and not system.is_network, "it must have scalar variables and no time")
        translator = Translator(system, tuple(name for name, x in system.parameters.items() if x is None))
        self.names, self.ring = system.states, translator.ring
        self.variables = [translator.names[name] for name in self.names]
        self.indices = [x.variables()[0] for x in self.variables]
        needs: dict[int, Condition] = {}
        self.values = [translator.translate(expr, needs) for expr in system.equations.values()]
        self.needs = list(needs.values())
        self.orthant = Region(self.ring, self.indices)
        self.origin = self.at([Fraction(0)] * len(self.names))

    def at(self, point: Coordinates) -> Mapping[int, Ratio]:
        return dict(zip(self.indices, map(self.ring.number, point), strict=True))

    @cached_property
    def slopes(self) -> dict[tuple[str, str], Ratio]:
        """The Jacobian matrix, under the names of its rows and columns."""
        return {
            (row, column): value.partial(index)
            for row, value in zip(self.names, self.values, strict=True)
            for column, index in zip(self.names, self.indices, strict=True)
        }

    def slopes_at_origin(self) -> list[list[Ratio]]:
        return [[self.slopes[row, column].at(self.origin) for column in self.names] for row in self.names]

    def irreducible_at_origin(self, claim: str) -> Verdict:
        signs = {(j, i): sign(x) for i, row in enumerate(self.slopes_at_origin()) for j, x in enumerate(row)}
        nodes = range(len(self.names))
        if len(components(nodes, [edge for edge, found in signs.items() if found])) == 1:
            return grant(claim, True, "Its graph is strongly connected.")
        parts = components(nodes, [edge for edge, found in signs.items() if found != 0])
        if len(parts) == 1:
            return Verdict(claim, Status.UNDECIDED, "Some of its entries may be zero.")
        evidence = {"components": [[self.names[k] for k in part] for part in parts]}
        return grant(claim, False, f"Its graph has {len(parts)} strong components.", evidence=evidence)
