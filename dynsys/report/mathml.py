"""Expression trees as MathML, which browsers typeset with no script and no download."""

import re
import unicodedata
from fractions import Fraction

from markupsafe import Markup

from dynsys.expressions.printing import show_number
from dynsys.expressions.tree import COMPARISONS, Apply, Expr, Name, Number

_RELATION, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_SIGNS = {"<=": "≤", ">=": "≥", "==": "=", "!=": "≠", "and": "∧", "or": "∨"}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
_NAME_PARTS = re.compile(r"(?P<stem>[^\W\d_]+)(?:_(?P<label>\w+)|(?P<digits>\d+))?(?:\[(?P<index>.*)\])?")
_LONGEST_NUMBER = 24


def formula(expr: Expr) -> Markup:
    """One expression, as a ``<math>`` element."""
    return _math(_typeset(expr)[0])


def derivative(state: str) -> Markup:
    """The left-hand side of a state's equation."""
    d = Markup('<mi mathvariant="normal">d</mi>')
    return _math(_tag("mfrac", _tag("mrow", d, _name(state)), _tag("mrow", d, _tag("mi", "t"))))


def terms(expr: Expr) -> list[Markup]:
    """A sum as one ``<math>`` element a term, since browsers break lines only between elements."""
    if not (isinstance(expr, Apply) and expr.operator == "+"):
        return [formula(expr)]
    first, *rest = expr.operands
    return [_math(_operand(first, _SUM)), *(_math(_tag("mrow"), _signed(term)) for term in rest)]


def matrix(rows: list[list[str]]) -> Markup:
    """A table of numbers that are written out already."""
    cells = (_tag("mtr", *(_tag("mtd", _tag("mn", entry)) for entry in row)) for row in rows)
    return _math(_tag("mtable", *cells))


def _tag(name: str, *children: str) -> Markup:
    """An element. Children that are not markup already are escaped."""
    return Markup("<{0}>{1}</{0}>").format(name, Markup().join(children))


def _math(*children: Markup) -> Markup:
    return Markup('<math displaystyle="true">{}</math>').format(Markup().join(children))


def _fenced(inner: Markup, fences: str = "()") -> Markup:
    return _tag("mrow", _tag("mo", fences[0]), inner, _tag("mo", fences[1]))


def _word(word: str) -> Markup:
    if word in (word.lower(), word.capitalize()) and word.isascii() and len(word) > 1:
        case = "SMALL" if word.islower() else "CAPITAL"
        spelling = word.upper().replace("LAMBDA", "LAMDA")  # as Unicode has it
        try:
            return _tag("mi", unicodedata.lookup(f"GREEK {case} LETTER {spelling}"))
        except KeyError:
            pass
    return _tag("mn" if word.isdecimal() else "mi", word)


def _name(name: str) -> Markup:
    parts = _NAME_PARTS.fullmatch(name)
    if parts is None:
        return _tag("mi", name)
    below = [_word(part) for part in parts.group("label", "digits", "index") if part]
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
    return _tag("mrow", _tag("mi", operator), _fenced(arguments)), _ATOM
