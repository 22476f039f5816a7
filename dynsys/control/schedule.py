"""Treatment in rounds, and simulating it."""

from __future__ import annotations

import dataclasses
import itertools
import math
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from scipy import sparse

from dynsys.control.dial import checked_number, parameter_named, revalued
from dynsys.control.levers import by_patch
from dynsys.dynamics.field import NumericField
from dynsys.dynamics.integration import integrate
from dynsys.dynamics.simulation import Trajectory, checked_times, simulate
from dynsys.errors import InputError
from dynsys.expressions.arrays import Array, Floats
from dynsys.expressions.shapes import shape_of
from dynsys.expressions.system import System, Value, suggest
from dynsys.expressions.tree import TIME, Expr, Name
from dynsys.model.building import speller_of
from dynsys.model.model import Model, system_of
from dynsys.model.values import to_expression, to_value

_MOST_ROUNDS = 20_000


@dataclass(frozen=True, kw_only=True)
class Schedule:
    """Rounds of treatment. Each begins with the ``jump``, and then keeps the values ``during`` for a while.

    >>> a_month_a_year = Schedule(interval=365, duration=30, during={"gamma": "10*gamma"})
    >>> vaccination = Schedule(interval=2, jump={"S": "0.4*S", "R": "R + 0.6*S"})
    """

    #: The time from the start of one round to the start of the next. None for a single round.
    interval: float | None = None
    duration: float = 0.0
    #: Values of parameters while a round lasts: numbers, vectors, or expressions in the ordinary values.
    during: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    #: New values of states at the start of a round, as expressions in the values just before.
    jump: Mapping[str, Any] = dataclasses.field(default_factory=dict)
    #: The entries of those parameters and states that are treated, counted from 0. None for all.
    patches: Sequence[int] | None = None
    #: When the first round begins.
    start: float = 0.0
    #: How many rounds a simulation has. None for no end.
    count: int | None = None

    def __post_init__(self) -> None:
        for name in ("duration", "start"):
            object.__setattr__(self, name, checked_number(getattr(self, name), f"the {name}"))
        if self.interval is not None:
            object.__setattr__(self, "interval", checked_number(self.interval, "the interval", positive=True))
        if self.duration < 0 or self.start < 0:
            raise InputError("the duration and the start cannot be negative")
        if not (self.during or self.jump):
            raise InputError("the schedule does nothing; give values during a round, or a jump")
        if bool(self.during) != bool(self.duration):
            raise InputError(
                "values during a round and a positive duration go together; give both or neither"
            )
        if self.duration > (self.interval or math.inf):
            raise InputError(f"a round lasts {self.duration:g}, longer than the interval {self.interval:g}")
        if self.count is not None and not (isinstance(self.count, int) and self.count >= 0):
            raise InputError(f"the number of rounds must be a whole number, not {self.count!r}")

    def starts(self, end: float) -> list[float]:
        """When the rounds begin, up to a time."""
        fitting = 1 if self.interval is None else math.floor((end - self.start) / self.interval + 1e-12) + 1
        count = min(fitting if self.start <= end else 0, fitting if self.count is None else self.count)
        if count > _MOST_ROUNDS:
            raise InputError(f"that is {count:,} rounds, and the limit is {_MOST_ROUNDS:,}")
        return [min(self.start + k * (self.interval or 0), end) for k in range(count)]


class Phase(NamedTuple):
    field: NumericField
    begin: float
    end: float
    begins_with_jump: bool


class Treatment:
    """What a round does to one system."""

    def __init__(self, system: System, schedule: Schedule | None) -> None:
        if system.active_events:
            raise InputError(
                f"the model has events of its own, such as {system.active_events[0].name}; freeze it"
            )
        self._system = dataclasses.replace(system, events=())
        self._patches = schedule.patches if schedule else None
        self.resting = NumericField(self._system)
        during, jump = (schedule.during, schedule.jump) if schedule else ({}, {})
        values = dict(self._value_during(name, value) for name, value in during.items())
        treated = revalued(self._system, values)
        if treated.slices != system.slices:
            raise InputError("the values during a round would change the sizes of the states")
        self.treating = NumericField(treated)
        self._jump = dict(self._value_after(name, value) for name, value in jump.items())
        self._jumps = self.resting.pack({name: self._mask(name, system) for name in self._jump}) != 0

    def phases(self, starts: Sequence[float], duration: float, begin: float, end: float) -> Iterator[Phase]:
        """The stretches of time in which the equations stay the same."""
        if not starts or starts[0] > begin:
            yield Phase(self.resting, begin, starts[0] if starts else end, False)
        for start, following in itertools.pairwise([*starts, end]):
            if duration:
                yield Phase(self.treating, start, min(start + duration, following), bool(self._jump))
            if start + duration < following or not duration:
                yield Phase(self.resting, start + duration, following, not duration)

    def jumped(self, x: Floats, t: float) -> Floats:
        after = self.resting.pack(
            {name: self.resting.evaluate(expr, x, t) for name, expr in self._jump.items()}
        )
        after = np.where(self._jumps, after, x)
        if len(wrong := np.flatnonzero(~np.isfinite(after) | ((after < 0) & (x >= 0)))):
            raise InputError(
                f"at t = {t:g} the jump makes {self.resting.name_of(int(wrong[0]))} negative or undefined"
            )
        return after

    def jump_jacobian(self, x: Floats, t: float) -> Any:
        slopes = sparse.csr_array(self.resting.differentiate(self._jump, x, t))
        return sparse.diags_array(1.0 * self._jumps) @ slopes + sparse.diags_array(1.0 - self._jumps)

    def _mask(self, name: str, system: System) -> Any:
        if self._patches is None:
            return True
        if len(shape := system.shapes[name]) != 1:
            raise InputError(f"{name} has no patches to choose from")
        if wrong := [k for k in self._patches if k not in range(shape[0])]:
            raise InputError(f"{name} has patches 0 to {shape[0] - 1}, so there is no patch {wrong[0]!r}")
        return np.isin(np.arange(shape[0]), self._patches)

    def _spelled(self, value: Value) -> Value:
        return value if isinstance(value, Array) else speller_of(self._system).expression(value)

    def _value_during(self, name: str, given: Any) -> tuple[str, Any]:
        system, name = self._system, parameter_named(self._system, name)
        formula = self._spelled(to_value(given, f"the value of {name} during a round"))
        if isinstance(formula, Expr):
            if system.reads([formula]) & ({*system.states, TIME} - set(system.parameters)):
                raise InputError(f"the value of {name} during a round may use parameters only")
            shape_of(formula, system.shapes)
        ordinary, value = self.resting.evaluate(Name(name)), self.resting.evaluate(formula)
        if np.ndim(ordinary) == 1 and np.shape(value) in ((), ordinary.shape):
            value = np.broadcast_to(value, ordinary.shape)
        elif np.ndim(ordinary) and np.shape(value) != ordinary.shape:
            raise InputError(f"the value of {name} during a round has another shape than {name}")
        if not np.isfinite(value.data if np.ndim(value) == 2 else value).all():
            raise InputError(f"the value of {name} during a round is undefined")
        if self._patches is not None:
            value = np.where(self._mask(name, by_patch(system, name, ordinary)), value, ordinary)
        return name, value

    def _value_after(self, name: str, given: Any) -> tuple[str, Expr]:
        system, name = self._system, speller_of(self._system).name(name)
        if name not in system.states:
            raise InputError(f"the jump sets {name!r}, which is no state{suggest(name, system.states)}")
        expr = speller_of(system).expression(to_expression(given, f"the jump of {name}"))
        if shape_of(expr, system.shapes) not in ((), system.shapes[name]):
            raise InputError(f"the jump of {name} has another shape than {name}")
        return name, expr


def simulate_schedule(model: Model, schedule: Schedule, times: Iterable[float]) -> Trajectory:
    """Solve a model from its initial state under a schedule. At a jump, the value is the one after it.

    >>> from dynsys import Model
    >>> worms = Model({"w": "1 - gamma*w"}, parameters={"gamma": 0.5}, initial={"w": 2})
    >>> simulate_schedule(worms, Schedule(start=1, jump={"w": "w/10"}), [0, 1, 50])["w"].round(6)
    array([2. , 0.2, 2. ])
    """
    treatment, asked = Treatment(system_of(model), schedule), checked_times(times)
    x = treatment.resting.pack({name: values[0] for name, values in simulate(model, [0]).values.items()})
    ascending, positions = np.unique(asked, return_inverse=True)
    states, end = np.empty((len(ascending), len(x))), float(ascending[-1])
    for phase in treatment.phases(schedule.starts(end), schedule.duration, 0.0, end):
        x = treatment.jumped(x, phase.begin) if phase.begins_with_jump else x
        # 3*0.1 is a hair more than 0.3, and a round at that time counts as begun.
        within = slice(
            *np.searchsorted(ascending, [phase.begin * (1 - 1e-14), np.nextafter(phase.end, np.inf)])
        )
        stops = [phase.begin, *np.maximum(ascending[within], phase.begin), phase.end]
        rows = integrate(phase.field, x, stops) if phase.end > phase.begin else np.tile(x, (len(stops), 1))
        states[within], x = rows[1:-1], rows[-1]
    unpacked = [treatment.resting.unpack(states[k]) for k in positions]
    return Trajectory(asked, {name: np.array([row[name] for row in unpacked]) for name in model.states})
