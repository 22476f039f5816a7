"""The weights of the Goh-Volterra function of a multigroup model.

Let M_ij y_j be what infected class j adds to the rate of class i at the equilibrium. The weights of the
infected classes are the left Perron vector of M: at an endemic equilibrium that is its left null vector,
whose entries count spanning trees. A susceptible class weighs as much as the classes that its infections
enter.
"""

from collections.abc import Sequence
from fractions import Fraction
from typing import Any

import numpy as np

from dynsys.dynamics.field import NumericField
from dynsys.expressions.arrays import Floats
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import require
from dynsys.kernel.field import Field, Point
from dynsys.kernel.linear import metzler_sign, solve
from dynsys.matrices.linear import diagonal_like
from dynsys.matrices.perron import perron

_MOST_SECANTS = 2_000


def approximate_weights(field: NumericField, state: Floats, core: Any, pools: Any) -> Floats:
    """A weight for each entry of the flat state. ``core`` and ``pools`` are arrays of positions in it."""
    quiet = state.copy()
    quiet[core] = 0
    matrix = field.jacobian(quiet)[core][:, core]
    if not _balances(matrix, state[core]):  # the incidence saturates
        require(len(core) <= _MOST_SECANTS, "the incidence is not linear in the infected classes")
        alone = (quiet + state * (np.arange(len(state)) == k) for k in core)
        matrix = np.column_stack([field.rhs(x)[core] for x in alone]) / state[core]
        require(_balances(matrix, state[core]), "the incidence is no sum over the infected classes")
    weights = np.zeros(len(state))
    weights[core] = perron(matrix.T + diagonal_like(matrix, 2 * abs(matrix.diagonal()).max())).vector
    probe = state.copy()
    probe[core] = np.where(state[core] > 0, state[core], 1)
    slopes = field.jacobian(probe)
    drains = (field.jacobian(quiet).diagonal() - slopes.diagonal())[pools]
    weights[pools] = (slopes.T @ weights)[pools] / np.where(drains > 0, drains, np.inf)
    return np.asarray(weights / weights.max())


def _balances(matrix: Any, infected: Floats) -> bool:
    return bool((abs(matrix @ infected) <= 1e-8 * (abs(matrix) @ infected)).all())


def exact_weights(
    field: Field, point: Point, core: Sequence[int], pools: Sequence[int], approximate: Floats
) -> dict[int, Ratio]:
    """Below the threshold the inequality has room, and the infected classes' weights are merely rounded."""
    ring, rates = field.ring, field.rates
    quiet = {**point, **dict.fromkeys(core, ring.zero)}

    def entry(i: int, j: int) -> Ratio:
        return (
            rates[i].partial(j).at(quiet)
            if point[j].is_zero()
            else rates[i].at(quiet | {j: point[j]}) / point[j]
        )

    transpose = [[entry(i, j) for i in core] for j in core]
    if metzler_sign(transpose) == 0:
        others = solve([row[1:] for row in transpose[1:]], [-row[0] for row in transpose[1:]])
        weights = dict(zip(core, [ring.one, *others], strict=True))
    else:
        weights = {k: ring.number(Fraction(f"{approximate[field.states.index(k)]:.12g}")) for k in core}
    probe, gain = (
        {**point, **dict.fromkeys(core, ring.one)},
        ring.sum(rates[k] * w for k, w in weights.items()),
    )
    for pool in pools:
        drain = rates[pool].partial(pool).at(quiet) - rates[pool].partial(pool).at(probe)
        weights[pool] = gain.partial(pool).at(probe) / drain
    return weights
