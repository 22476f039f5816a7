"""To and from SymPy, node by node, so that no text passes through its parser."""

import operator
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

import sympy

from dynsys.errors import InputError
from dynsys.expressions.arrays import exact_float
from dynsys.expressions.tree import BUILT_IN, FUNCTIONS, ONE, Apply, Expr, Name, Number, apply

_RENAMED = {
    "+": sympy.Add,
    "*": sympy.Mul,
    "^": sympy.Pow,
    "abs": sympy.Abs,
    "ceil": sympy.ceiling,
    "min": sympy.Min,
    "max": sympy.Max,
    "and": sympy.And,
    "or": sympy.Or,
    "not": sympy.Not,
    "<": sympy.Lt,
    "<=": sympy.Le,
    ">": sympy.Gt,
    ">=": sympy.Ge,
    "==": sympy.Eq,
    "!=": sympy.Ne,
}
_DERIVED: Mapping[str, Callable[..., Any]] = {
    "neg": operator.neg,
    "/": operator.truediv,
    "log10": lambda x: sympy.log(x, 10),
    "sum": lambda x: x,
    "transpose": lambda x: x,
    "piecewise": lambda *xs: sympy.Piecewise(*zip(xs[::2], (*xs[1::2], True), strict=True)),
}
_CLASSES = {name: getattr(sympy, name) for name in FUNCTIONS if name not in {*_RENAMED, *_DERIVED}} | _RENAMED
_OPERATORS = {function: name for name, function in _CLASSES.items()}


def from_sympy(expr: Any, where: str) -> Expr:
    if isinstance(expr, sympy.Symbol):
        return Name(expr.name)
    if isinstance(expr, sympy.core.function.AppliedUndef) and all(x.is_Symbol for x in expr.args):
        return Name(expr.func.__name__)  # S(t)
    if isinstance(expr, sympy.Rational):
        return Number(Fraction(expr.p, expr.q))
    if isinstance(expr, sympy.Float):
        return Number(exact_float(float(expr)))
    if expr is sympy.pi or expr is sympy.E:
        return BUILT_IN["pi"] if expr is sympy.pi else apply("exp", ONE)
    if isinstance(expr, sympy.Piecewise) and expr.args[-1].cond is sympy.true:
        parts = [part for pair in expr.args for part in pair][:-1]
        return Apply("piecewise", tuple(from_sympy(part, where) for part in parts))
    if expr is sympy.I:
        raise InputError(f"{where} holds SymPy's imaginary unit; write sympy.Symbol('I') for a state")
    if getattr(expr, "func", None) not in _OPERATORS:
        raise InputError(f"{where} holds {type(expr).__name__}, which a model cannot contain")
    return Apply(_OPERATORS[expr.func], tuple(from_sympy(operand, where) for operand in expr.args))


def to_sympy(expr: Expr, meanings: Mapping[str, Any]) -> Any:
    """A scalar expression in SymPy. Names without a meaning become positive symbols."""
    if isinstance(expr, Number):
        return sympy.Rational(expr.value.numerator, expr.value.denominator)
    if isinstance(expr, Name):
        return meanings[expr.name] if expr.name in meanings else sympy.Symbol(expr.name, positive=True)
    function = _DERIVED.get(expr.operator) or _CLASSES[expr.operator]
    return function(*(to_sympy(operand, meanings) for operand in expr.operands))
