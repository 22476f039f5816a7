"""Carrying out a system's events, with the meaning that SBML gives them."""

import math
from dataclasses import dataclass

from dynsys.dynamics.field import NumericField
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.expressions.events import Event
from dynsys.expressions.tree import ZERO, apply

_LONGEST_CASCADE = 10_000


@dataclass(eq=False)
class _Appointment:
    time: float
    event: Event
    values: dict[str, float] | None


class Agenda:
    """The state of each trigger, and the events that wait for their time."""

    def __init__(self, field: NumericField) -> None:
        self._field, self._events = field, field.system.events
        self.triggers = [field.graph.node(apply("!=", event.trigger, ZERO)) for event in self._events]
        self._were_true = [not event.fires_at_start for event in self._events]
        self._waiting: list[_Appointment] = []

    @property
    def next_time(self) -> float:
        return min((appointment.time for appointment in self._waiting), default=math.inf)

    def run(self, t: float, x: Floats) -> Floats:
        """The state after all that is due at this instant; ``x`` itself if nothing is."""
        for _ in range(_LONGEST_CASCADE):
            self._read_triggers(t, x)
            due = [appointment for appointment in self._waiting if appointment.time <= t]
            if not due:
                return x
            first = max(due, key=lambda appointment: self._priority(appointment.event, t, x))
            self._waiting.remove(first)
            values, x = first.values or self._new_values(first.event, t, x), x.copy()
            for name, value in values.items():
                x[self._field.system.slices[name]] = value
        raise InputError(f"at t = {t:.6g} the event {first.event.name} is triggered again without end")

    def _read_triggers(self, t: float, x: Floats) -> None:
        are_true = [bool(value) for value in self._field.values(self.triggers, x, t)]
        for event, was_true, is_true in zip(self._events, self._were_true, are_true, strict=True):
            if is_true and not was_true:
                delay = 0.0 if event.delay is None else self._field.evaluate(event.delay, x, t)
                if not delay >= 0:
                    raise InputError(f"at t = {t:.6g} the event {event.name} has the delay {delay:.6g}")
                values = self._new_values(event, t, x) if event.values_at_trigger else None
                self._waiting.append(_Appointment(t + delay, event, values))
            elif not is_true and not event.persistent:
                self._waiting = [other for other in self._waiting if other.event is not event]
        self._were_true = are_true

    def _new_values(self, event: Event, t: float, x: Floats) -> dict[str, float]:
        return {name: self._field.evaluate(expr, x, t) for name, expr in event.assignments.items()}

    def _priority(self, event: Event, t: float, x: Floats) -> float:
        return -math.inf if event.priority is None else float(self._field.evaluate(event.priority, x, t))
