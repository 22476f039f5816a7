"""Many orbits of one autonomous system at once, by whichever method is quickest."""

from __future__ import annotations

import contextlib
import importlib.util
import math
import time
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dynsys.dynamics.coordinates import Coordinates
from dynsys.dynamics.field import NumericField
from dynsys.dynamics.integration import Solution
from dynsys.dynamics.operations import ELEMENTARY, STEPS
from dynsys.dynamics.stacked import Stacked
from dynsys.dynamics.stepping import IntegrationError
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.expressions.expansion import expand

if TYPE_CHECKING:
    from dynsys.dynamics.taylor import Taylor

_ANALYTIC = {"input", "constant", "+", "-", "*", "/", "^", "@", "sum", *ELEMENTARY}
_MOST_STACKED_STATES, _MOST_COMPILED_STATES = 100, 40
_STACK_HEIGHT = 250
# Costs are counted in evaluations of the field at one point, and never timed, so that the choice is repeatable.
_COMPILATION_COST = 25_000
#: Taylor's method is explicit. For the price of one evaluation it covers this many of the fastest time constants.
_TAYLOR_REACH = 150
_LEAST_EVALUATIONS = 300


class Batch:
    """Integrates from many starts, with heyoka if it is installed and worth compiling, and otherwise SciPy.

    Errors are relative to the largest start of each state. With ``logarithmic`` they are relative to the state
    itself, down to about 1e-200, as deep troughs need; a state that starts at zero must then be one that stays
    there. An orbit is NaN from where it ends, takes more than ``most_evaluations`` or meets the ``deadline``
    (on the monotonic clock); near the ``ceiling`` its clock is not to be trusted.
    """

    def __init__(
        self,
        field: NumericField,
        *,
        logarithmic: bool = False,
        rtol: float = 1e-8,
        engine: Literal["auto", "heyoka", "scipy"] = "auto",
        ceiling: float = math.inf,
        most_evaluations: int = 2_000_000,
        deadline: float = math.inf,
    ) -> None:
        if not field.system.is_autonomous:
            raise InputError("a batch needs an autonomous model; simulate this one start by start")
        self.field, self.logarithmic, self.rtol, self.ceiling = field, logarithmic, rtol, ceiling
        self.deadline, self._most, self._engine = deadline, most_evaluations, engine
        operators = {field.graph.nodes[k].operator for k in field.graph.below(field.derivatives)}
        #: Whether the orbits can share their steps. If not, each is followed alone and far more slowly.
        self.is_quick = bool(operators) and not operators & STEPS and field.size <= _MOST_STACKED_STATES
        self._compiles = self.is_quick and operators <= _ANALYTIC and field.size <= _MOST_COMPILED_STATES
        self._compiles &= engine != "scipy" and importlib.util.find_spec("heyoka") is not None
        if engine == "heyoka" and not self._compiles:
            raise InputError('heyoka needs a small analytic model, and pip install ".[fast]" in a checkout')
        self._spent = 0.0
        #: The methods that have been used.
        self.engines: set[str] = set()

    @np.errstate(all="ignore")
    def integrate(self, starts: Any, times: Any, *, paces: Any = 1.0) -> Floats:
        """The states by orbit, time and state. Orbit k is reported at ``paces[k] * times``, the first its start."""
        starts, times = np.array(starts, dtype=np.float64, ndmin=2), np.asarray(times, dtype=np.float64)
        paces = np.broadcast_to(np.asarray(paces, dtype=np.float64), len(starts))
        states = np.full((len(times), *starts.shape), np.nan)
        fit = np.flatnonzero((starts >= 0).all(axis=1) | (not self.logarithmic))
        if self.is_quick and len(fit):
            states[:, fit] = self._quickly(starts[fit], times, paces[fit])
        for k in np.flatnonzero(~np.isfinite(states).all(axis=(0, 2))):
            states[:, k] = self._carefully(starts[k], (times - times[0]) * paces[k])
        return states.transpose(1, 0, 2)

    def _quickly(self, starts: Floats, times: Floats, paces: Floats) -> Floats:
        coordinates = Coordinates.around(starts, self.logarithmic, self.ceiling)
        states = np.full((len(times), *starts.shape), np.nan)

        def by_scipy(rows: Any, most: float) -> bool:
            part = coordinates.rows(rows)
            found = self._stacked.integrate(part, starts[rows], times, paces[rows], self.rtol / 10, most)
            self._spent += self._stacked.evaluations * _evaluation_cost(len(rows))
            if found is not None:
                states[:, rows] = found
                self.engines.add("scipy")
            return found is not None

        def unfinished() -> Any:
            return np.flatnonzero(~np.isfinite(states).all(axis=(0, 2)))

        each = self._most
        if self._engine != "heyoka":  # one orbit shows what the others will cost
            by_scipy([len(starts) // 2], self._most)
            each = max(self._stacked.evaluations, _LEAST_EVALUATIONS)
        if len(rows := self._worth_compiling(unfinished(), starts, paces * np.ptp(times), each)):
            part, most = coordinates.rows(rows), min(_TAYLOR_REACH * each, 50 * self._most)
            states[:, rows] = self._taylor.integrate(
                part, starts[rows], times, paces[rows], most, self.deadline
            )
            self.engines.add("heyoka")
        left = unfinished()
        for rows in np.array_split(left, len(left) // _STACK_HEIGHT + 1):
            # Orbits that need short steps at different times are quicker apart.
            fair = min(each * len(rows) / _evaluation_cost(len(rows)), self._most)
            if fair < 1.5 * each or not by_scipy(rows, fair):
                for row in rows:
                    by_scipy([row], self._most)
        if not self.logarithmic:
            states[(states < 0) & (states > -self.rtol * coordinates.units)] = 0.0
        return states

    def _worth_compiling(self, rows: Any, starts: Floats, spans: Floats, each: int) -> Any:
        if not self._compiles or not len(rows):
            return rows[:0]
        if self._engine == "heyoka":
            return rows
        fastest = np.abs(self._stacked.jacobians(starts[rows]).diagonal(axis1=1, axis2=2)).max(axis=1)
        mild = rows[fastest * spans[rows] < _TAYLOR_REACH * each]
        pays = self._spent + each * min(len(mild), 4 * _evaluation_cost(len(mild))) > _COMPILATION_COST
        return mild if pays else rows[:0]

    def _carefully(self, start: Floats, times: Floats) -> Floats:
        states = np.full((len(times), len(start)), np.nan)
        if time.monotonic() > self.deadline:
            return states
        self.engines.add("scipy")
        solution = Solution(self.field, start, 0.0, times[-1], rtol=self.rtol)
        steps = iter(range(self._most // 4))
        with contextlib.suppress(IntegrationError):
            for k, instant in enumerate(times):
                while solution.t < instant:
                    if np.abs(solution.x).max() > self.ceiling or (self.logarithmic and solution.x.min() < 0):
                        states[k] = solution.x
                        return states
                    if next(steps, None) is None or time.monotonic() > self.deadline:
                        return states
                    solution.advance()
                states[k] = solution.at(instant)
        return states

    @cached_property
    def _stacked(self) -> Stacked:
        return Stacked(self.field, self.deadline)

    @cached_property
    def _taylor(self) -> Taylor:
        from dynsys.dynamics.taylor import Taylor

        return Taylor(NumericField(expand(self.field.system)), self.logarithmic, self.ceiling, self.rtol)


def _evaluation_cost(orbits: int) -> float:
    return 1.0 if orbits == 1 else 5 + orbits / 15
