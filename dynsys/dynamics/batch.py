"""Many orbits of one autonomous system at once, by whichever method is quickest."""

from __future__ import annotations

import contextlib
import importlib.util
import math
import time
from functools import cached_property
from typing import TYPE_CHECKING, Any, Literal

import numpy as np

from dynsys.dynamics.evaluation.operations import ELEMENTARY, STEPS
from dynsys.dynamics.field import NumericField
from dynsys.dynamics.integration import Solution
from dynsys.dynamics.integrators.coordinates import Coordinates
from dynsys.dynamics.integrators.stacked import Stacked
from dynsys.dynamics.integrators.stepper import IntegrationError
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.expressions.expansion import expand

if TYPE_CHECKING:
    from dynsys.dynamics.integrators.taylor import Taylor

_ANALYTIC = {"input", "constant", "+", "-", "*", "/", "^", "@", "sum", *ELEMENTARY}
_MOST_STACKED_STATES, _MOST_COMPILED_STATES = 100, 40
_STACK_HEIGHT = 250
# Costs are counted in evaluations of the field at one point. Nothing is timed, so the choices are repeatable.
_COMPILATION_COST = 25_000
#: For the price of one evaluation, Taylor's explicit method covers this many of the fastest time constants,
#: or takes this many steps.
_TAYLOR_REACH, _TAYLOR_STEPS = 150, 25
_CAREFUL_STEP_COST = 10
_LEAST_EVALUATIONS = 300


class Batch:
    """Integrates from many starts, with heyoka if it is installed and worth compiling, and otherwise SciPy.

    Errors are relative to the largest start of each state. With ``logarithmic`` they are relative to the
    state itself, down to about 1e-200, as deep troughs need; a state that starts at zero must then be one
    that stays there. An orbit that ends, takes more than ``most_evaluations`` or meets the ``deadline`` (on
    the monotonic clock) is filled up with NaN. Near the ``ceiling`` its clock is not to be trusted.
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
        self.deadline, self._limit, self._engine = deadline, most_evaluations, engine
        operators = {field.graph.nodes[k].operator for k in field.graph.below(field.derivatives)}
        #: Whether the orbits can share their steps. If not, each is followed alone and far more slowly.
        self.is_quick = bool(operators) and not operators & STEPS and field.size <= _MOST_STACKED_STATES
        self._compiles = self.is_quick and operators <= _ANALYTIC and field.size <= _MOST_COMPILED_STATES
        self._compiles &= engine != "scipy" and importlib.util.find_spec("heyoka") is not None
        if engine == "heyoka" and not self._compiles:
            raise InputError('heyoka needs a small analytic model, and pip install ".[fast]" in a checkout')
        #: The work done by SciPy so far, in evaluations of the field at one point.
        self.spent = 0.0
        #: The methods that have been used.
        self.engines: set[str] = set()
        self._calls_until_stacking = 0

    @np.errstate(all="ignore")
    def integrate(self, starts: Any, times: Any, *, paces: Any = 1.0, rough: bool = False) -> Floats:
        """The states by orbit, time and state.

        Orbit k is reported at ``paces[k] * times``, and starts at the first of them. If ``rough``, five
        digits will do, and a fifth of the evaluations must.
        """
        self._rtol, self._most = (1e-5, self._limit // 5) if rough else (self.rtol, self._limit)
        starts, times = np.array(starts, dtype=np.float64, ndmin=2), np.asarray(times, dtype=np.float64)
        paces = np.broadcast_to(np.asarray(paces, dtype=np.float64), len(starts))
        states = np.full((len(times), *starts.shape), np.nan)
        is_hard = ((starts < 0).any(axis=1) & self.logarithmic) | (not self.is_quick)
        if len(fit := np.flatnonzero(~is_hard)):
            states[:, fit], is_hard[fit] = self._quickly(starts[fit], times, paces[fit])
        for k in np.flatnonzero(is_hard):
            states[:, k] = self._carefully(starts[k], (times - times[0]) * paces[k])
        return states.transpose(1, 0, 2)

    def _quickly(self, starts: Floats, times: Floats, paces: Floats) -> tuple[Floats, Any]:
        """The states, and the orbits on which the quick methods broke down."""
        coordinates = Coordinates.around(starts, self.logarithmic, self.ceiling)
        states = np.full((len(times), *starts.shape), np.nan)
        is_open, is_hard = np.ones(len(starts), dtype=bool), np.zeros(len(starts), dtype=bool)

        def by_scipy(rows: Any, most: float) -> bool:
            part, stacked = coordinates.rows(rows), self._stacked
            found = stacked.integrate(part, starts[rows], times, paces[rows], self._rtol / 10, most)
            self.spent += stacked.evaluations * _evaluation_cost(len(rows))
            self.engines.add("scipy")
            if found is not None:
                states[:, rows], is_open[rows] = found, False
            elif len(rows) == 1:
                is_open[rows], is_hard[rows] = False, stacked.evaluations <= most
            return found is not None

        def by_heyoka(each: int) -> None:
            if len(rows := self._worth_compiling(np.flatnonzero(is_untried & is_open), starts, spans, each)):
                part, most = coordinates.rows(rows), _TAYLOR_STEPS * min(4 * each, self._most)
                found = self._taylor.integrate(part, starts[rows], times, paces[rows], most, self.deadline)
                states[:, rows], is_open[rows] = found, ~np.isfinite(found).all(axis=(0, 2))
                is_untried[rows] = False
                self.engines.add("heyoka")

        spans, is_untried, each = paces * np.ptp(times), is_open.copy(), _LEAST_EVALUATIONS
        if self._engine == "heyoka" or "heyoka" in self.engines:
            by_heyoka(self._most if self._engine == "heyoka" else 2 * each)
        if len(left := np.flatnonzero(is_open)):  # one orbit shows what the others will cost
            by_scipy([left[len(left) // 2]], self._most)
            each = max(self._stacked.evaluations, each)
            by_heyoka(each)
        left = np.flatnonzero(is_open)
        self._calls_until_stacking -= 1
        for rows in np.array_split(left, len(left) // _STACK_HEIGHT + 1):
            # Orbits that need short steps at different times are quicker apart.
            fair = min(each * len(rows) / _evaluation_cost(len(rows)), self._most)
            if fair > 2 * each and self._calls_until_stacking < 0 and not by_scipy(rows, fair):
                self._calls_until_stacking = 3
        for row in np.flatnonzero(is_open):
            by_scipy([row], self._most)
        if not self.logarithmic:
            states[(states < 0) & (states > -self.rtol * coordinates.units)] = 0.0
        return states, is_hard

    def _worth_compiling(self, rows: Any, starts: Floats, spans: Floats, each: int) -> Any:
        if not self._compiles or not len(rows):
            return rows[:0]
        if self._engine == "heyoka":
            return rows
        fastest = np.abs(self._stacked.jacobians(starts[rows]).diagonal(axis1=1, axis2=2)).max(axis=1)
        mild = rows[fastest * spans[rows] < _TAYLOR_REACH * each / (5 if self.logarithmic else 1)]
        pays = self.spent + each * min(len(mild), 4 * _evaluation_cost(len(mild))) > _COMPILATION_COST
        return mild if pays else rows[:0]

    def _carefully(self, start: Floats, times: Floats) -> Floats:
        states = np.full((len(times), len(start)), np.nan)
        if time.monotonic() > self.deadline:
            return states
        self.engines.add("scipy")
        solution = Solution(self.field, start, 0.0, times[-1], rtol=self._rtol)
        steps = iter(range(self._most // 8))
        with contextlib.suppress(IntegrationError):
            for k, instant in enumerate(times):
                while solution.t < instant:
                    if np.abs(solution.x).max() > self.ceiling or (self.logarithmic and solution.x.min() < 0):
                        states[k] = solution.x
                        return states
                    if next(steps, None) is None or time.monotonic() > self.deadline:
                        return states
                    solution.advance()
                    self.spent += _CAREFUL_STEP_COST
                states[k] = solution.at(instant)
        return states

    @cached_property
    def _stacked(self) -> Stacked:
        return Stacked(self.field, self.deadline)

    @cached_property
    def _taylor(self) -> Taylor:
        from dynsys.dynamics.integrators.taylor import Taylor

        return Taylor(NumericField(expand(self.field.system)), self.logarithmic, self.ceiling, self.rtol)


def _evaluation_cost(orbits: int) -> float:
    return 1.0 if orbits == 1 else 5 + orbits / 15
