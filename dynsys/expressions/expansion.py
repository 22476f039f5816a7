"""A network system written out entry by entry, as a scalar system with names like ``w[0]``."""

from collections import defaultdict
from collections.abc import Mapping
from typing import TypeAlias

from dynsys.errors import InputError
from dynsys.expressions.arrays import Array
from dynsys.expressions.limits import MAX_EXPANDED_STATES, MAX_EXPANDED_TERMS
from dynsys.expressions.shapes import Shape, shape_of
from dynsys.expressions.system import System, Value
from dynsys.expressions.tree import ZERO, Apply, Expr, Name, Number, apply, total

Index: TypeAlias = tuple[int, ...]
#: The entries of a scalar (at the empty index), a vector, or the stored ones of a matrix.
Entries: TypeAlias = dict[Index, Expr]


def entry_name(name: str, index: Index) -> str:
    return f"{name}[{','.join(map(str, index))}]" if index else name


def entry_names(system: System, name: str) -> list[str]:
    """The scalar names of a state, in order."""
    return [entry_name(name, index) for index in _indices(system.shapes[name])]


def expand(system: System) -> System:
    """The same equations with scalars only. Each non-zero array entry becomes a parameter."""
    return written_out(system) if system.is_network else system


def written_out(system: System) -> System:
    """As :func:`expand`, but a scalar system too is rewritten, and loses any ``sum`` or ``transpose``."""
    if system.size > MAX_EXPANDED_STATES:
        raise InputError(f"{system.size} states are too many to write out (limit {MAX_EXPANDED_STATES})")
    if clash := next((name for name in system.shapes if "[" in name), None):
        raise InputError(f"{clash} cannot be a name in a network, where it would also mean an entry")
    expander = Expander(system)
    infections = system.new_infections
    return System(
        equations=expander.table(system.equations),
        parameters={
            **{name: None for name, value in system.parameters.items() if value is None},
            **expander.table({name: value for name, value in system.parameters.items() if value is not None}),
        },
        definitions=expander.table(system.definitions),
        infected=tuple(entry for state in system.infected for entry in entry_names(system, state)),
        new_infections=None if infections is None else expander.table(infections),
        initial=expander.table(system.initial),
        dfe=expander.table(system.dfe),
        region=tuple(entry for condition in system.region for entry in expander.entries(condition).values()),
        assume=tuple(entry for condition in system.assume for entry in expander.entries(condition).values()),
        events=tuple(event.rewritten(lambda expr: expander.entries(expr)[()]) for event in system.events),
    )


def _indices(shape: Shape) -> list[Index]:
    return [(k,) for k in range(shape[0])] if shape else [()]


class Expander:
    """Writes out expressions of one system."""

    def __init__(self, system: System) -> None:
        self._shapes = system.shapes
        self._terms = 0
        self._stored: dict[str, list[Index]] = {}
        arrays = {name: value for name, value in system.parameters.items() if isinstance(value, Array)}
        values: dict[str, Value] = {**arrays, **system.formulas}
        for name, value in values.items():
            if len(self._shapes[name]) == 2:
                self._stored[name] = list(self.entries(value))

    def table(self, values: Mapping[str, Value]) -> dict[str, Expr]:
        table = {}
        for name, value in values.items():
            entries = self.entries(value)
            for index in self._indices_of(name):
                table[entry_name(name, index)] = entries.get(index) or entries[()]
        return table

    def _indices_of(self, name: str) -> list[Index]:
        return self._stored[name] if name in self._stored else _indices(self._shapes.get(name, ()))

    def entries(self, value: Value) -> Entries:
        entries = self._entries(value)
        self._terms += len(entries)
        if self._terms > MAX_EXPANDED_TERMS:
            raise InputError(f"the network has too many terms to write out (limit {MAX_EXPANDED_TERMS})")
        return entries

    def _entries(self, value: Value) -> Entries:
        if isinstance(value, Array):
            if len(value.data) > MAX_EXPANDED_TERMS:
                raise InputError(f"an array has too many entries to write out (limit {MAX_EXPANDED_TERMS})")
            if len(value.shape) == 2:
                return {(row, column): Number(entry) for row, column, entry in value.cells()}
            return {(k,): Number(entry) for k, entry in enumerate(value.exact())}
        if isinstance(value, Number):
            return {(): value}
        if isinstance(value, Name):
            return {index: Name(entry_name(value.name, index)) for index in self._indices_of(value.name)}
        operands = [self.entries(operand) for operand in value.operands]
        if value.operator == "sum":
            return {(): total(operands[0].values())}
        if value.operator == "transpose":
            return {index[::-1]: entry for index, entry in operands[0].items()}
        if value.operator == "@":
            return self._product(operands[0], operands[1], shape_of(value, self._shapes))
        arrays = [operand for operand in operands if () not in operand]
        indices = sorted({index for operand in arrays for index in operand}) if arrays else [()]
        return {
            index: Apply(value.operator, tuple(x.get(index) or x.get((), ZERO) for x in operands))
            for index in indices
        }

    def _product(self, left: Entries, right: Entries, shape: Shape) -> Entries:
        by_row = defaultdict(list)
        for index, entry in right.items():
            by_row[index[0]].append((index[1:], entry))
        self._terms += sum(len(by_row[index[-1]]) for index in left)
        terms: dict[Index, list[Expr]] = {index: [] for index in _indices(shape)} if len(shape) < 2 else {}
        if self._terms <= MAX_EXPANDED_TERMS:
            for index, entry in left.items():
                for rest, other in by_row[index[-1]]:
                    terms.setdefault(index[:-1] + rest, []).append(apply("*", entry, other))
        return {index: total(terms[index]) for index in sorted(terms)}
