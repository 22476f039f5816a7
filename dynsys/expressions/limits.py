"""Limits on what is read, set well above real use so that hostile input fails quickly."""

from collections.abc import Iterator
from contextlib import contextmanager

from dynsys.errors import InputError
from dynsys.expressions.tree import Apply, Expr

MAX_NESTING = 100
#: Operations inside one another, in one expression, and with its definitions written out.
MAX_DEPTH = 150
MAX_INLINED_DEPTH = 300
MAX_EXPRESSION_LENGTH = 1_000_000
MAX_INLINED_OPERATIONS = 10_000_000
MAX_NUMBER_BITS = 200_000
#: Enough to write any number of MAX_NUMBER_BITS.
MAX_DIGITS = 61_000
MAX_DECIMAL_EXPONENT = 400
MAX_POWER = 1_000
MAX_DEGREE = 10_000
MAX_ARRAY_SIDE = 10_000_000
MAX_ARRAY_MEGABYTES = 500
#: Of all the constants that are worked out while one model is read.
MAX_TOTAL_BITS = 20_000_000
MAX_EXPANDED_STATES = 2_000
MAX_EXPANDED_TERMS = 500_000


class LimitError(InputError):
    """Input is past a stated limit, as opposed to being wrong."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Put the place before the message of an error in the input, and keep its kind."""
    try:
        yield
    except InputError as error:
        raise type(error)(f"{place}: {error}") from None


def check_tree(expr: Expr, where: str) -> int:
    """Count the nodes, and refuse a tree too deep for recursion or too large to walk."""
    level, count = [expr], 0
    for _ in range(MAX_DEPTH):
        count += len(level)
        branches = [node.operands for node in level if isinstance(node, Apply)]
        if count + sum(map(len, branches)) > MAX_EXPRESSION_LENGTH:
            raise LimitError(f"{where} has more than {MAX_EXPRESSION_LENGTH:,} terms")
        if not (level := [operand for operands in branches for operand in operands]):
            return count
    raise LimitError(f"{where} has operations nested more than {MAX_DEPTH} deep")
