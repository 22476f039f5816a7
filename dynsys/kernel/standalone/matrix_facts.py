"""Facts about one exact matrix: its signs, its graph, and its spectral abscissa if it is Metzler.

Vectors and orderings come from searches that are not trusted. Each is checked here before it is used.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import Any, TypeAlias

import numpy as np
from flint import fmpq, fmpq_mat

from dynsys.expressions.arrays import Array, Floats, Indices, exact_float
from dynsys.expressions.printing import show_number
from dynsys.kernel.errors import require
from dynsys.kernel.hurwitz import rational_sign
from dynsys.kernel.intervals import Interval, IntervalMatrix
from dynsys.kernel.verdict import Status, Verdict, grant

#: Matrices to be added, each with the sign 1 or -1.
Sum: TypeAlias = Sequence[tuple[int, Array]]

_LARGEST_EXACT_BLOCK = 300
_MOST_EXACT_ENTRIES = 1_000_000
_PERRON = "Perron-Frobenius"
_VARGA = "Varga's theorem on regular splittings"


def _signs(claim: str, name: str, matrix: Array, sign: int, *, diagonal: bool) -> Verdict:
    """Whether no entry has the sign opposite to ``sign``. The nearest float of an entry has its sign."""
    wrong = np.flatnonzero((sign * matrix.data < 0) & (diagonal | (matrix.rows != matrix.columns)))
    word, place = "negative" if sign > 0 else "positive", "" if diagonal else " off the diagonal"
    if not len(wrong):
        return grant(
            claim, True, f"No entry of {name}{place} is {word}.", evidence={"entries": len(matrix.data)}
        )
    k = int(wrong[0])
    row, column = int(matrix.rows[k]), int(matrix.columns[k])
    value = matrix.fractions[k] if matrix.fractions else exact_float(matrix.data[k])
    reason = f"Entry [{row}, {column}] of {name} is {show_number(value)}, which is {word}."
    return grant(claim, False, reason, evidence={"entry": (row, column), "value": value, "count": len(wrong)})


def metzler(matrix: Array) -> Verdict:
    return _signs("metzler", "the matrix", matrix, 1, diagonal=False)


def irreducible(matrix: Array, labels: Indices) -> Verdict:
    """``labels`` numbers the strong components, so that every entry lies in or below a diagonal block."""
    size, rows, columns = matrix.shape[0], matrix.rows, matrix.columns
    require(
        labels.shape == (size,) and np.all(labels[rows] >= labels[columns]), "the components are out of order"
    )
    count = len(np.unique(labels))
    require(_components(size, rows, columns)[0] == count, "the components are not strongly connected")
    order = np.argsort(labels, kind="stable")
    parts = [part.tolist() for part in np.split(order, np.flatnonzero(np.diff(labels[order])) + 1)]
    if count == 1:
        return grant("irreducible", True, "Its graph is strongly connected.", evidence={"components": parts})
    source, target = parts[-1][0], parts[0][0]
    reason = (
        f"Its graph has {count} strong components, and no path leads from node {source} to node {target}."
    )
    return grant("irreducible", False, reason, evidence={"components": parts, "no_path": (source, target)})


@np.errstate(all="ignore")  # an overflow only widens a bound
def perron(matrix: Array, labels: Indices, upper: Floats, lower: Floats) -> Verdict:
    """The spectral abscissa s of a Metzler matrix A is an eigenvalue.

    It is simple, with positive right and left vectors, exactly when A is irreducible. Always
    s <= max (A v)_i / v_i for v >> 0, and s >= min (A w)_i / w_i over the support of w >= 0.
    """
    hypotheses = metzler(matrix), irreducible(matrix, labels)
    if hypotheses[0].status != Status.PROVED:
        reason = f"The theorem is about Metzler matrices, and says nothing here. {hypotheses[0].reason}"
        return Verdict("perron", Status.UNDECIDED, reason, theorem=_PERRON, hypotheses=hypotheses)
    _require_test_vectors(upper, lower)
    terms, support = _intervals([(1, matrix)]), np.flatnonzero(lower)
    low = _quotients(terms.times(lower), Interval(lower, lower), support).low.min()
    high = _quotients(terms.times(upper), Interval(upper, upper), np.arange(len(upper))).high.max()
    require(low <= high, "the bounds overflow")
    holds = hypotheses[1].status == Status.PROVED
    reason = f"The Perron root lies in [{float(low)!r}, {float(high)!r}]. " + (
        "It is simple, and its right and left vectors are positive."
        if holds
        else "The matrix is reducible, so the root is multiple or one of its vectors has a zero."
    )
    evidence = {"bounds": (float(low), float(high)), "components": hypotheses[1].evidence["components"]}
    return grant("perron", holds, reason, theorem=_PERRON, hypotheses=hypotheses, evidence=evidence)


def m_matrix(V: Array, witness: Floats) -> Verdict:
    """V is a non-singular M-matrix exactly when -V is Metzler and stable."""
    claim = "V is a non-singular M-matrix"
    if (pattern := _signs(claim, "V", V, -1, diagonal=False)).status != Status.PROVED:
        return pattern
    if (sign := abscissa_sign([(-1, V)], witness)) is None:
        return Verdict(
            claim, Status.UNDECIDED, "V is too nearly singular for floats, and too large for fractions."
        )
    reason = {
        -1: "No entry of V off the diagonal is positive, and every eigenvalue has a positive real part.",
        0: "V is singular.",
        1: "V has a negative eigenvalue.",
    }[sign]
    return grant(claim, sign < 0, reason, evidence={"vector": witness})


@np.errstate(all="ignore")
def varga(F: Array, V: Array, witness: Floats, vectors: tuple[Floats, Floats] | None) -> Verdict:
    """If F >= 0 and V is a non-singular M-matrix, then s(F - V) has the sign of rho(F V^-1) - 1.

    Applied to F/r, this makes r an upper bound of rho if F v <= r V v for some v >> 0, and a lower bound if
    F w >= r V w on the support of some w >= 0. ``vectors`` are v and w, and ``witness`` is for V alone.
    """
    claim = "regular-splitting"
    hypotheses = _signs("F is non-negative", "F", F, 1, diagonal=True), m_matrix(V, witness)
    if failed := [part for part in hypotheses if part.status == Status.REFUTED]:
        reason = f"{failed[0].reason} So rho(F V^-1) says nothing about the stability of F - V."
        return grant(claim, False, reason, theorem=_VARGA, hypotheses=hypotheses)
    if hypotheses[1].status != Status.PROVED:
        return Verdict(claim, Status.UNDECIDED, hypotheses[1].reason, theorem=_VARGA, hypotheses=hypotheses)
    low, high = _radius_bounds(F, V, *vectors) if vectors else (0.0, np.inf)
    side = (
        1
        if low > 1
        else -1
        if high < 1
        else abscissa_sign([(1, F), (-1, V)], vectors[0] if vectors else witness)
    )
    low, high = max(low, 1.0) if side in (0, 1) else low, min(high, 1.0) if side in (-1, 0) else high
    reason = {
        -1: "rho(F V^-1) < 1, and so F - V is stable.",
        0: "rho(F V^-1) = 1 exactly, and so the spectral abscissa of F - V is 0.",
        1: "rho(F V^-1) > 1, and so F - V has a positive eigenvalue.",
        None: "The spectral abscissa of F - V has the sign of rho(F V^-1) - 1, which is too near 0 to tell.",
    }[side]
    evidence = {"side": side, "bounds": (low, high)}
    return grant(claim, True, reason, theorem=_VARGA, hypotheses=hypotheses, evidence=evidence)


def _radius_bounds(F: Array, V: Array, upper: Floats, lower: Floats) -> tuple[float, float]:
    _require_test_vectors(upper, lower)
    gains, losses = _intervals([(1, F)]), _intervals([(1, V)])
    high = _quotients(gains.times(upper), (out := losses.times(upper)), np.arange(len(upper))).high.max()
    require(np.all(out.low > 0), "V v is not positive")
    most = losses.times(lower).high
    binding = np.flatnonzero((lower > 0) & ~(most <= 0))
    require(len(binding), "V w is nowhere positive")
    low = max(_quotients(gains.times(lower), Interval(most, most), binding).low.min(), 0.0)
    require(low <= high, "the bounds overflow")
    return float(low), float(high)


def abscissa_sign(matrices: Sum, witness: Floats) -> int | None:
    """The sign of the spectral abscissa of a sum that is Metzler; None if it is both close and large."""
    terms = _intervals(matrices)
    if np.all(witness >= 0) and 0 < witness.max() < np.inf:
        image = terms.times(witness)
        if np.all(witness > 0) and np.all(image.high < 0):
            return -1
        if np.all(image.low[witness > 0] > 0):
            return 1
    if len(terms.rows) > _MOST_EXACT_ENTRIES:
        return None
    cells: dict[tuple[int, int], Fraction] = defaultdict(Fraction)
    for sign, matrix in matrices:
        for row, column, value in matrix.cells():
            cells[row, column] += sign * value
    cells = {at: value for at, value in cells.items() if value}
    require(all(value > 0 for (i, j), value in cells.items() if i != j), "the matrix is not Metzler")
    _, labels = _components(terms.size, *np.array(list(cells), dtype=np.int64).reshape(-1, 2).T)
    blocks: dict[int, dict[tuple[int, int], Fraction]] = {label: {} for label in labels.tolist()}
    for (row, column), value in cells.items():
        if labels[row] == labels[column]:
            blocks[labels[row]][row, column] = value
    found = {_block_sign(block, witness) for block in blocks.values()}
    return 1 if 1 in found else None if None in found else 0 if 0 in found else -1


def _block_sign(cells: dict[tuple[int, int], Fraction], guess: Floats) -> int | None:
    """For an irreducible Metzler block A and any x >> 0, if A x has one sign throughout then so has s(A).

    The x tried has A x = 0 but in the last row. Should there be no such x >> 0, the block without its last
    row and column is not stable, and s(A) is greater still.
    """
    place = {node: k for k, node in enumerate(sorted({row for row, _ in cells}))}
    if len(place) < 2:
        return rational_sign(sum(cells.values()))
    if len(place) > _LARGEST_EXACT_BLOCK:
        return _sign_by_guess(cells, place, guess)
    last = len(place) - 1
    rest, right, row = fmpq_mat(last, last), fmpq_mat(last, 1), [fmpq(0)] * len(place)
    for at, value in cells.items():
        i, j, entry = place[at[0]], place[at[1]], fmpq(*value.as_integer_ratio())
        if i == last:
            row[j] = entry
        elif j == last:
            right[i, 0] = -entry
        else:
            rest[i, j] = entry
    try:
        x = [*rest.solve(right).entries(), fmpq(1)]
    except ZeroDivisionError:
        return 1
    return rational_sign(sum(a * b for a, b in zip(row, x, strict=True))) if min(x) > 0 else 1


def _sign_by_guess(cells: dict[tuple[int, int], Fraction], nodes: Iterable[int], guess: Floats) -> int | None:
    """Takes for x the simple fractions nearest a vector, which suits equal row sums, say."""
    unit = guess[list(nodes)].max()
    if not (np.all(guess > 0) and unit < np.inf):
        return None
    x = {node: Fraction(guess[node] / unit).limit_denominator(10_000) for node in nodes}
    image = dict.fromkeys(x, Fraction(0))
    for (row, column), value in cells.items():
        image[row] += value * x[column]
    found = set(map(rational_sign, image.values()))
    return sum(found) if min(x.values()) > 0 and not {-1, 1} <= found else None


def _components(size: int, rows: Any, columns: Any) -> tuple[int, Indices]:
    from scipy.sparse import csgraph, csr_array

    graph = csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
    count, labels = csgraph.connected_components(graph, connection="strong")
    return int(count), labels


def _intervals(matrices: Sum) -> IntervalMatrix:
    blocks = [(x.rows, x.columns, Interval.around(sign * x.data)) for sign, x in matrices]
    return IntervalMatrix.of_blocks(matrices[0][1].shape[0], blocks)


def _quotients(top: Interval, bottom: Interval, rows: Indices) -> Interval:
    return top.take(rows) * bottom.take(rows).inverse()


def _require_test_vectors(upper: Floats, lower: Floats) -> None:
    require(np.all(upper > 0) and np.all(lower >= 0) and lower.any(), "a vector has the wrong signs")
