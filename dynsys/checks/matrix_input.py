"""Matrices as users pass them, made exact."""

from typing import Any

from dynsys.errors import InputError
from dynsys.expressions.arrays import Array
from dynsys.expressions.shapes import describe
from dynsys.model.values import to_labelled, to_value


def exact_array(given: Any, name: str) -> Array:
    """A vector or matrix from nested lists, NumPy, SciPy, SymPy, a data frame or a graph."""
    if isinstance(given, str) or not (hasattr(given, "__len__") or hasattr(given, "shape")):
        raise InputError(f"{name} must be a list, or a NumPy or SciPy array, not {type(given).__name__}")
    labelled = to_labelled(given, name)
    if labelled and len(set(filter(None, labelled.axes))) > 1:
        raise InputError(f"{name} must have the same labels, in the same order, on its rows and its columns")
    value = labelled.array if labelled else to_value(given, name)
    if not isinstance(value, Array):
        raise InputError(f"{name} must be a vector or a matrix, not a single value")
    return value


def square_matrix(given: Any, name: str = "the matrix") -> Array:
    matrix = exact_array(given, name)
    if len(matrix.shape) != 2 or matrix.shape[0] != matrix.shape[1]:
        raise InputError(f"{name} must be a square matrix, but is {describe(matrix.shape)}")
    return matrix
