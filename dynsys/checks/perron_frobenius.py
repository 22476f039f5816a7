"""Metzler matrices, irreducibility and the Perron root."""

from typing import Any

import numpy as np

from dynsys.checks.matrix_input import square_matrix
from dynsys.expressions.arrays import Array, Indices
from dynsys.kernel.errors import Unproved
from dynsys.kernel.standalone import matrix_facts
from dynsys.kernel.verdict import Status, Verdict, annotated
from dynsys.matrices.graphs import strong_components
from dynsys.matrices.perron import shifted_perron

_SOURCE = "Riveau, Sallet and Tendeng, A transmission model of Bilharzia, section {}"


def check_metzler(matrix: Any) -> Verdict:
    """Is no entry off the diagonal negative?

    These are the matrices A for which x' = A x keeps non-negative states non-negative, and the Jacobians of
    cooperative systems. A refutation names the first offending ``entry`` and its ``value``.

    >>> check_metzler([[-3, 1], [0, -2]]).status
    'proved'
    >>> check_metzler([[-3, 1], [-0.1, -2]]).evidence["entry"]
    (1, 0)
    """
    return annotated(matrix_facts.metzler(square_matrix(matrix)), source=_SOURCE.format(3))


def check_irreducible(matrix: Any) -> Verdict:
    """Can every node be reached from every other?

    A non-zero entry [i, j] is an arrow from j to i, the way that infection flows in x' = A x. The evidence
    lists the strong ``components``, upstream first: in that order the matrix is block lower triangular.
    A 1 x 1 matrix counts as irreducible.

    >>> check_irreducible([[0, 1], [1, 0]]).status
    'proved'
    >>> check_irreducible([[0, 1, 1], [1, 0, 0], [0, 0, 1]]).evidence["components"]
    [[2], [0, 1]]
    """
    exact = square_matrix(matrix)
    return annotated(matrix_facts.irreducible(exact, _labels(exact)), source=_SOURCE.format(2))


def check_perron(matrix: Any) -> Verdict:
    """Is the Perron root simple, with positive right and left vectors?

    The Perron root of a non-negative matrix is its spectral radius; of a Metzler matrix, its rightmost
    eigenvalue. The answer is yes exactly when the matrix is irreducible. Either way the evidence holds
    rigorous ``bounds``, and in floating point the ``root`` and its ``right`` and ``left`` vectors, each
    with sum 1.

    >>> verdict = check_perron([[0, 4], [1, 0]])
    >>> low, high = verdict.evidence["bounds"]
    >>> verdict.status, low <= 2 <= high, verdict.evidence["right"].round(3).tolist()
    ('proved', True, [0.667, 0.333])
    """
    exact, source = square_matrix(matrix), _SOURCE.format(5)
    if matrix_facts.metzler(exact).status != Status.PROVED:
        ones = np.ones(exact.shape[0])
        return annotated(matrix_facts.perron(exact, _labels(exact), ones, ones), source=source)
    floats = exact.floats()
    shift = max(-float(floats.diagonal().min()), 0.0)
    (root, right), left = shifted_perron(floats, shift), shifted_perron(floats.T, shift)[1].vector
    try:
        verdict = matrix_facts.perron(exact, _labels(exact), right.upper_vector, right.lower_vector)
    except Unproved as error:
        return Verdict("perron", Status.UNDECIDED, f"No bounds could be confirmed: {error}.", source=source)
    root = float(np.clip(root, *verdict.evidence["bounds"]))
    return annotated(
        verdict, source=source, root=root, right=right.vector / right.vector.sum(), left=left / left.sum()
    )


def _labels(matrix: Array) -> Indices:
    return strong_components(matrix.shape[0], matrix.rows, matrix.columns)
