"""Expression trees as MathML, which browsers typeset with no script and no download."""

import re
from collections.abc import Iterable
from fractions import Fraction

from markupsafe import Markup

from dynsys.expressions.printing import show_number
from dynsys.expressions.tree import COMPARISONS, Apply, Expr, Name, Number

_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "and": "∧", "or": "∨"}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_NAME_PARTS = re.compile(r"(?P<stem>[^\W\d_]+)(?:_(?P<label>\w+)|(?P<digits>\d+))?(?:\[(?P<index>.*)\])?")
# Left as typed: xi, which is as often x with the index i, and letters that look Latin.
_GREEK_NAMES = """alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu pi rho sigma tau
    upsilon phi chi psi omega Gamma Delta Theta Lambda Pi Sigma Phi Psi Omega"""
_GREEK = dict(zip(_GREEK_NAMES.split(), "αβγδεζηθικλμνπρστυφχψωΓΔΘΛΠΣΦΨΩ", strict=True))
_LONGEST_NUMBER = 24


def formula(expr: Expr) -> Markup:
    """One expression, as a ``<math>`` element."""
    return _math(_typeset(expr)[0])


def derivative(state: str) -> Markup:
    """The left-hand side of a state's equation."""
    d = Markup('<mi mathvariant="normal">d</mi>')
    return _math(_tag("mfrac", _tag("mrow", d, _name(state)), _tag("mrow", d, _tag("mi", "t"))))


def rate(expr: Expr) -> Markup:
    """The derivative of an expression along orbits."""
    return _math(_operand(expr, _ATOM), _tag("mtext", "'"))


def terms(expr: Expr) -> list[Markup]:
    """A sum as one ``<math>`` element a term, since browsers break lines only between elements."""
    if not (isinstance(expr, Apply) and expr.operator == "+"):
        return [formula(expr)]
    first, *rest = expr.operands
    return [_math(_operand(first, _SUM)), *(_math(_tag("mrow"), _signed(term)) for term in rest)]


def matrix(rows: Iterable[Iterable[Expr | float]]) -> Markup:
    """A table of expressions, or of floats to six digits."""

    def cell(entry: Expr | float) -> Markup:
        return _tag("mtd", _typeset(entry)[0] if isinstance(entry, Expr) else _tag("mn", f"{entry:.6g}"))

    return _math(_tag("mtable", *(_tag("mtr", *map(cell, row)) for row in rows)))


def _tag(name: str, *children: str) -> Markup:
    """An element. Children that are not markup already are escaped."""
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(children))


def _math(*children: Markup) -> Markup:
    return Markup('<math displaystyle="true">{}</math>').format(Markup().join(children))


def _fenced(inner: Markup, fences: str = "()") -> Markup:
    return _tag("mrow", _tag("mo", fences[0]), inner, _tag("mo", fences[1]))


def _word(word: str) -> Markup:
    return _tag("mn" if word.isdecimal() else "mi", _GREEK.get(word, word))


def _name(name: str) -> Markup:
    if starred := re.fullmatch(r"(.+)_star(\[.*)?", name):
        return _tag("msup", _name(starred[1] + (starred[2] or "")), _tag("mo", "∗"))
    parts = _NAME_PARTS.fullmatch(name)
    if parts is None:
        return _tag("mi", name)
    indices = [*(parts["label"] or "").split("_"), parts["digits"], parts["index"]]
    below = [_word(index) for index in indices if index]
    stem = _word(parts["stem"])
    return _tag("msub", stem, _tag("mrow", _tag("mo", ",").join(below))) if below else stem


def _number(value: Fraction) -> tuple[Markup, int]:
    if value < 0:
        return _tag("mrow", _tag("mo", "−"), _number(-value)[0]), _SUM
    parts = [
        _tag("mn", part if len(part) <= _LONGEST_NUMBER else f"{part[:8]}…({len(part)} digits)")
        for part in show_number(value).split("/")
    ]
    return (_tag("mfrac", *parts), _POWER) if len(parts) == 2 else (parts[0], _ATOM)


def _operand(expr: Expr, least: int) -> Markup:
    markup, binding = _typeset(expr)
    return markup if binding >= least else _fenced(markup)


def _signed(term: Expr) -> Markup:
    if isinstance(term, Apply) and term.operator == "neg":
        return _tag("mo", "−") + _operand(term.operands[0], _PRODUCT)
    return _tag("mo", "+") + _operand(term, _PRODUCT)


def _product(factors: tuple[Expr, ...]) -> tuple[Markup, int]:
    first, *rest = factors
    negated = isinstance(first, Apply) and first.operator == "neg"
    parts = [_factor(first, _SUM if negated else _PRODUCT)]
    for factor in rest:
        markup = _factor(factor, _PRODUCT)
        starts_with_digit = re.match(r"(<m(row|sup|frac)>)*<mn>", markup)
        parts += [
            _tag("mo", "⋅") if starts_with_digit else Markup('<mspace width="0.17em"></mspace>'),
            markup,
        ]
    return _tag("mrow", *parts), _SUM if negated else _PRODUCT


def _factor(expr: Expr, least: int) -> Markup:
    """Brackets keep a matrix product apart from the elementwise product around it."""
    return _operand(expr, _ATOM if isinstance(expr, Apply) and expr.operator == "@" else least)


def _cases(operands: tuple[Expr, ...]) -> Markup:
    conditions = [_tag("mtext", "if\N{NO-BREAK SPACE}") + _typeset(x)[0] for x in operands[1::2]]
    rows = [
        _tag("mtr", _tag("mtd", _typeset(value)[0]), _tag("mtd", condition))
        for value, condition in zip(operands[::2], [*conditions, _tag("mtext", "otherwise")], strict=True)
    ]
    return _tag("mrow", _tag("mo", "{"), _tag("mtable", *rows))


def _typeset(expr: Expr) -> tuple[Markup, int]:
    """One element, and how tightly its outermost operator binds."""
    if isinstance(expr, Name):
        return _name(expr.name), _ATOM
    if isinstance(expr, Number):
        return _number(expr.value)
    operator, (first, *rest) = expr.operator, expr.operands
    if operator == "+":
        return _tag("mrow", _operand(first, _SUM), *map(_signed, rest)), _SUM
    if operator == "neg":
        return _tag("mrow", _signed(expr)), _SUM
    if operator == "*":
        return _product(expr.operands)
    if operator == "@":
        return _tag("mrow", _operand(first, _POWER), _tag("mo", "⋅"), _operand(rest[0], _POWER)), _PRODUCT
    if operator == "/":
        return _tag("mfrac", _typeset(first)[0], _typeset(rest[0])[0]), _POWER
    if operator in ("^", "transpose"):
        exponent = _typeset(rest[0])[0] if rest else _tag("mo", "⊤")
        return _tag("msup", _operand(first, _ATOM), exponent), _POWER
    if operator in (*COMPARISONS, "and", "or"):
        sign = _tag("mo", _SIGNS.get(operator, operator))
        return _tag("mrow", sign.join(_operand(x, _SUM) for x in expr.operands)), _RELATION
    if operator == "piecewise":
        return _cases(expr.operands), _RELATION
    arguments = _tag("mo", ",").join(_typeset(x)[0] for x in expr.operands)
    if operator == "sqrt":
        return _tag("msqrt", arguments), _POWER
    if operator in _FENCES:
        return _fenced(arguments, _FENCES[operator]), _ATOM
    return _tag(
        "mrow", _name(operator) if "_" in operator else _tag("mi", operator), _fenced(arguments)
    ), _ATOM
