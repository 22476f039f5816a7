"""For your own pytest suite: the theorem suite for any model, and Hypothesis strategies.

This package needs the ``test`` extra.
"""

from dynsys.testing.graphs import metzler_matrices, weighted_graphs
from dynsys.testing.strategies import networks, parameter_sets, starts
from dynsys.testing.suite import parametrize_with_theorems

__all__ = [
    "metzler_matrices",
    "networks",
    "parameter_sets",
    "parametrize_with_theorems",
    "starts",
    "weighted_graphs",
]
