"""The new infections: the F of the next-generation matrix F V^-1."""

from collections.abc import Mapping

from dynsys.dynamics.flows import candidate_splits
from dynsys.dynamics.next_generation import next_generation
from dynsys.errors import InputError
from dynsys.expressions.system import System
from dynsys.expressions.tree import Expr


def new_infections(system: System) -> Mapping[str, Expr]:
    """The model's own split, or else one inferred from the structure of its equations.

    The inferred one is the most conventional that has F >= 0 and V a non-singular M-matrix at the
    disease-free equilibrium. If none has, or that cannot be asked, it is simply the most conventional.
    Classes without new infections are left out.
    """
    if system.new_infections is not None:
        return system.new_infections
    try:
        return next_generation(system).split
    except InputError:  # no equilibrium, several, or a parameter without a value
        return next(candidate_splits(system))
