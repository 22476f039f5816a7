"""How long to simulate when the user does not say."""

import contextlib
import itertools
import math

import numpy as np

from dynsys.dynamics.field import DENSE_STATES, NumericField
from dynsys.dynamics.integration import Solution
from dynsys.dynamics.integrators.stepper import IntegrationError
from dynsys.expressions.arrays import Floats

_MOST_TURNS = 12
_SAMPLED_STATES = 200


def horizon(field: NumericField, start: Floats) -> float:
    """A round time by which the solution has settled, or has shown a few oscillations or its growth."""
    times, states = _scout(field, start)
    spans = np.ptp(states, axis=0)
    moving = spans > 1e-6 * np.abs(states).max(axis=0)
    if not moving.any():
        return 100.0
    relative = (states - states[-1])[:, moving] / spans[moving]
    unsettled = np.abs(relative).max(axis=1) > 0.01
    settled_at = times[np.flatnonzero(unsettled)[-1] + 1]
    if settled_at < times[-1] / 3:
        return _round_up(min(settled_at, _end_of_turns(times, relative)))
    grown = (np.abs(states) > 1e3 * (np.abs(start).max() or 1.0)).any(axis=1)
    end = min(_end_of_turns(times, relative), times[grown].min(initial=times[-1]))
    return _round_up(end) if _round_up(end) <= times[-1] else _round_up(end / 2.5)


def _scout(field: NumericField, start: Floats) -> tuple[Floats, Floats]:
    """A rough solution, for as long as a fixed number of steps lasts."""
    with np.errstate(all="ignore"):
        rate = np.abs(field.rhs(start)).max() / np.abs(start).max()
    end = 1e4 if not field.system.is_autonomous or not 1e-300 < rate < math.inf else 1e6 / rate
    sample = np.unique(np.linspace(0, field.size - 1, _SAMPLED_STATES).astype(int))
    steps = 4000 if field.size <= DENSE_STATES else 250
    points = []
    with contextlib.suppress(IntegrationError):
        for t, x in itertools.islice(Solution(field, start, 0.0, end, rtol=1e-5), steps):
            points.append([t, *x[sample]])
    table = np.array(points)
    return table[:, 0], table[:, 1:]


def _end_of_turns(times: Floats, states: Floats) -> float:
    """When some state has turned round often enough to show its pattern."""
    end = math.inf
    for changes in np.diff(states, axis=0).T:
        moving = np.flatnonzero(np.abs(changes) > 1e-5)
        turns = moving[1:][np.diff(np.sign(changes[moving])) != 0]
        if len(turns) > _MOST_TURNS:
            end = min(end, times[turns[_MOST_TURNS]])
    return end


def _round_up(time: float) -> float:
    power = math.floor(math.log10(time))
    return next(value for digit in (1, 2, 5, 10) if (value := float(f"{digit}e{power}")) >= time)
