"""Mathematics as it comes out of a paper or a word processor, turned into what the grammar reads."""

import re

_SAME = {
    "-": "−–—‐‑‒﹣－",
    "*": "·×⋅∗∙•✕⨯＊",
    "/": "÷⁄∕／",
    "+": "＋",
    "(": "（",
    ")": "）",
    "^": "ˆ",
    "<=": "≤⩽≦",
    ">=": "≥⩾≧",
    "!=": "≠",
    "->": "→⟶➔",
    "'": "′’",
    " ": "\u00a0\u2002\u2003\u2007\u2009\u200a\u202f\u205f\u3000",
    "": "\u00ad\u200b\u200c\u200d\u200e\u200f\u2060\u2061\ufeff",
    "* ": "\u2062",  # the invisible times of MathML
}
_PLAIN = str.maketrans({mark: plain for plain, marks in _SAME.items() for mark in marks})
_RAISED = "⁰¹²³⁴⁵⁶⁷⁸⁹⁺⁻"
_LOWERED = str.maketrans(_RAISED, "0123456789+-")
_BRACKETS = str.maketrans("[]{}", "()()")


def plain_marks(text: str) -> str:
    """Typographic signs, spaces and superscripts in ASCII."""
    if text.isascii():
        return text
    text = re.sub(f"[{_RAISED}]+", lambda raised: f"^({raised[0].translate(_LOWERED)})", text)
    return re.sub(r"√(\w+(?:\.\w+)?)", r"sqrt(\1)", text.translate(_PLAIN)).replace("√", "sqrt")


def plain_expression(text: str) -> str:
    """As :func:`plain_marks`, with square and curly brackets made round unless they index a name."""
    text = plain_marks(text)
    return text if re.search(r"\w[\[{]|\\", text) else text.translate(_BRACKETS)
