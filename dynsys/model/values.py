"""From what a user passes (numbers, text, lists, arrays, SymPy) to exact values and expressions."""

import math
import numbers
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from fractions import Fraction
from typing import Any

import numpy as np

from dynsys.errors import InputError
from dynsys.expressions.arrays import Array, exact_float
from dynsys.expressions.constants import rational
from dynsys.expressions.grammar import parse
from dynsys.expressions.system import Value
from dynsys.expressions.tree import COMPARISONS, Apply, Expr, Number


def to_expression(given: Any, where: str) -> Expr:
    """Text, a number or a SymPy expression, as a tree."""
    if isinstance(given, Expr):
        return given
    if isinstance(given, str):
        return parse(given, where)
    if type(given).__module__.startswith("sympy"):
        from dynsys.model.symbolic import from_sympy

        return from_sympy(given, where)
    if isinstance(given, bool) or not isinstance(given, numbers.Real | Decimal):
        raise InputError(f"{where} must be a number or an expression, not {type(given).__name__}")
    if isinstance(given, numbers.Rational):
        return Number(Fraction(int(given.numerator), int(given.denominator)))
    if not math.isfinite(given):
        raise InputError(f"{where} is {given}, which is not a finite number")
    return parse(str(given), where) if isinstance(given, Decimal) else Number(exact_float(float(given)))


def to_value(given: Any, where: str) -> Value:
    """A scalar, vector or matrix, exactly. Rational constants are worked out."""
    if isinstance(given, Array):
        return given
    if isinstance(given, np.ndarray) and given.ndim == 0:
        given = given.item()
    if isinstance(given, list | tuple | np.ndarray) or hasattr(given, "tocsr"):
        return _to_array(given, where)
    expr = to_expression(given, where)
    try:
        value = rational(expr, {})
    except InputError as error:
        raise InputError(f"{where}: {error}") from None
    return expr if value is None else Number(value)


def to_conditions(given: Iterable[Any], where: str) -> Iterator[Expr]:
    """Single comparisons, with chains such as ``0 < p < 1`` taken apart."""
    for item in given:
        condition = to_expression(item, where)
        if isinstance(condition, Apply) and condition.operator == "and":
            yield from to_conditions(condition.operands, where)
        elif isinstance(condition, Apply) and condition.operator in COMPARISONS:
            yield condition
        else:
            raise InputError(f"{where} must hold comparisons such as 'p < 1', not {item!r}")


def _to_array(given: Any, where: str) -> Array:
    if hasattr(given, "dtype") and given.dtype.kind in "fiub":
        try:
            return Array.from_floats(given)
        except InputError as error:
            raise InputError(f"{where}: {error}") from None
    rows = list(given)
    if not rows:
        raise InputError(f"{where} is empty")
    if not any(isinstance(row, Sequence | np.ndarray) and not isinstance(row, str) for row in rows):
        entries = [_entry(entry, f"{where}, entry {k + 1}") for k, entry in enumerate(rows)]
        return Array.from_fractions((len(rows),), entries)
    cells: dict[tuple[int, int], Fraction] = {}
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != len(rows[0]):
            raise InputError(f"{where}: row {i + 1} is not a list of the same length as the others")
        cells |= {(i, j): _entry(x, f"{where}, row {i + 1}, column {j + 1}") for j, x in enumerate(row)}
    return Array.from_fractions((len(rows), len(rows[0])), list(cells.values()), list(cells))


def _entry(given: Any, where: str) -> Fraction:
    value = to_value(given, where)
    if not isinstance(value, Number):
        raise InputError(f"{where} must be a rational number")
    return value.value
