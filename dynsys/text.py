"""Keeping users' text harmless on a terminal."""


def printable(text: str) -> str:
    """The text with control characters, other than line breaks, written as escapes."""
    return "".join(c if c.isprintable() or c == "\n" else c.encode("unicode_escape").decode() for c in text)
