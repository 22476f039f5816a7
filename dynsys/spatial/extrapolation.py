"""From numbers computed on cells to those of the partial differential equation."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Iterator

import numpy as np

from dynsys.expressions.arrays import Array, Floats
from dynsys.spatial.habitat import refined
from dynsys.spatial.problem import ReactionDiffusion, habitat_of, reaction_of
from dynsys.spatial.profiles import is_array, profile_values

_FEWEST_CELLS = 32
#: Unless the habitat was given with more.
_MOST_CELLS = 4096
_ACCURACY = 1e-7
#: Profiles are averaged over each cell, from this many points in all.
_SAMPLES = 2**20


def extrapolated(
    problem: ReactionDiffusion, measure: Callable[[ReactionDiffusion], Floats]
) -> tuple[Floats, Floats | None]:
    """Richardson's method on an error in even powers of the cell width. Gives values and their errors.

    The first value that is not NaN decides when to stop. Cells that cannot be refined give no errors.
    """
    if habitat_of(problem).kind == "mask" or any(map(is_array, problem.profiles.values())):
        return measure(problem), None
    plain: list[Floats] = []
    for cells in _refinements(problem):
        values = measure(cells)
        errors = np.full_like(values, np.inf)
        if np.isinf(values).any():
            if not any(map(is_array, cells.profiles.values())):
                break
            plain = []  # finer cells may yet bring out a narrow peak
        elif len(plain := [*plain, values]) >= 3:
            coarse, fine = ((4 * plain[k] - plain[k - 1]) / 3 for k in (-2, -1))
            values, errors = (16 * fine - coarse) / 15, np.abs(fine - coarse)
            lead = int(np.isnan(values[0]))
            if errors[lead] <= _ACCURACY * abs(values[lead]):
                break
    return values, errors


def _refinements(problem: ReactionDiffusion) -> Iterator[ReactionDiffusion]:
    """The problem on ever finer cells.

    Read at the centres of cells, a narrow peak or the place of a jump could look the same on three grids in
    a row, and pass for convergence. Averages over the cells change until the feature is resolved.
    """
    habitat, samples = habitat_of(problem), {}
    if problem.profiles:
        points = refined(habitat, _SAMPLES)
        found, weights = profile_values(reaction_of(problem), points, problem.profiles), points.volumes
        samples = {name: x.data * weights for name, x in found.items() if isinstance(x, Array)}
    count = _FEWEST_CELLS
    while count <= min(max(_MOST_CELLS, 2 * habitat.cells - 1), _SAMPLES):
        cells = refined(habitat, count)
        averages = {name: x.reshape(count, -1).sum(axis=1) / cells.volumes for name, x in samples.items()}
        yield dataclasses.replace(problem, habitat=cells, profiles={**problem.profiles, **averages})
        count *= 2
