"""Playing the events that set parameters, exactly and without integrating the equations."""

from __future__ import annotations

import dataclasses
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from dynsys.errors import InputError
from dynsys.expressions.approximation import approximate
from dynsys.expressions.arrays import exact_float
from dynsys.expressions.constants import rational
from dynsys.expressions.events import Event
from dynsys.expressions.system import System
from dynsys.expressions.tree import (
    COMPARISONS,
    TIME,
    Apply,
    Expr,
    Number,
    apply,
    names,
    replace,
    walk,
)

_MOST_FIRINGS = 10_000


def clock(system: System, time: Expr) -> dict[str, Expr]:
    """What to put for time. Nothing, if the model has a ``t`` of its own."""
    return {} if system.declares(TIME) else {TIME: time}


@dataclass
class _Firing:
    due: Fraction
    event: Event
    values: Mapping[str, Expr] | None


class Timetable:
    """The events of a system. Triggers must be linear in time, and ignore the states."""

    def __init__(self, system: System) -> None:
        self.system = system
        self.changed: dict[str, Expr] = {}
        self.waiting: list[_Firing] = []
        self.firings = 0
        self.events = self._that_matter()
        self.was_true = [not event.fires_at_start for event in self.events]

    def _that_matter(self) -> list[Event]:
        system, needed = self.system, set[str]()
        exprs = list(system.equations.values())
        events: list[Event] = []
        while (read := system.reads(exprs) - set(system.equations)) != needed:
            needed = read
            kept = ({x: y for x, y in event.assignments.items() if x in needed} for event in system.events)
            events = [
                dataclasses.replace(e, assignments=x) for e, x in zip(system.events, kept, strict=True) if x
            ]
            exprs += (expr for event in events for expr in event.expressions())
        return events

    def parameters_at(self, end: Fraction) -> dict[str, Expr]:
        """The parameters that events have set by then, with their last values."""
        now = Fraction(0)
        if end <= 0 and not any(event.fires_at_start for event in self.events):
            return {}
        while now <= end:
            self._settle(now, now)
            if now == end:
                break
            self._settle(now, (now + self._next_moment(now, end)) / 2)  # t > 4 turns true just after 4
            now = self._next_moment(now, end)
        return self.changed

    def _settle(self, now: Fraction, probe: Fraction) -> None:
        """Fire all that is due ``now``, reading the triggers at the time ``probe``."""
        while True:
            for k, event in enumerate(self.events):
                is_true = self._number(event.trigger, probe, event) != 0
                if is_true and not self.was_true[k]:
                    delay = self._number(event.delay, now, event) if event.delay else 0
                    values = self._values(event, now) if event.values_at_trigger else None
                    self.waiting.append(_Firing(now + delay, event, values))
                elif not is_true and not event.persistent:
                    self.waiting = [firing for firing in self.waiting if firing.event is not event]
                self.was_true[k] = is_true
            if not (due := [firing for firing in self.waiting if firing.due <= now]):
                return
            first = max(
                due, key=lambda x: self._number(x.event.priority, now, x.event) if x.event.priority else 0
            )
            self.waiting.remove(first)
            self.changed |= first.values or self._values(first.event, now)
            self.firings += 1
            if self.firings > _MOST_FIRINGS:
                raise InputError(f"more than {_MOST_FIRINGS:,} events happen before the time to freeze at")

    def _next_moment(self, now: Fraction, end: Fraction) -> Fraction:
        moments = [end, *(firing.due for firing in self.waiting)]
        for event in self.events:
            for node in walk(self._closed(event.trigger, {})):
                if isinstance(node, Apply) and node.operator in COMPARISONS and TIME in names(node):
                    gap = apply("+", node.operands[0], apply("neg", node.operands[1]))
                    if not _is_linear(gap):
                        raise _cannot_freeze(event, "is not linear in time")
                    start, later = (self._number(gap, Fraction(time), event) for time in (0, 1))
                    moments += [start / (start - later)] if start != later else []
        return min(moment for moment in moments if moment > now)

    def _values(self, event: Event, now: Fraction) -> dict[str, Expr]:
        values = {
            name: self._closed(expr, clock(self.system, Number(now)))
            for name, expr in event.assignments.items()
        }
        if any(map(names, values.values())):
            raise _cannot_freeze(event, "depends on the states")
        return values

    def _number(self, expr: Expr, time: Fraction, event: Event) -> Fraction:
        closed = self._closed(expr, clock(self.system, Number(time)))
        if isinstance(closed, Number):
            return closed.value
        try:
            return exact_float(approximate(closed, {}))
        except ValueError:
            raise _cannot_freeze(event, "depends on the states") from None

    def _closed(self, expr: Expr, known: dict[str, Expr]) -> Expr:
        """The expression with the present values of its names put in. ``known`` collects them."""
        for name in names(expr):
            formula = self.changed.get(name) or self.system.formulas.get(name)
            if formula and name not in known:
                known[name] = self._closed(formula, known)
        closed = replace(expr, known)
        return closed if (value := rational(closed, {})) is None else Number(value)


def _is_linear(expr: Expr) -> bool:
    if not isinstance(expr, Apply):
        return True
    timed = [operand for operand in expr.operands if TIME in names(operand)]
    single = len(timed) == 1 and (
        expr.operator == "*" or (expr.operator == "/" and timed[0] is expr.operands[0])
    )
    return not timed or ((single or expr.operator in ("+", "neg")) and all(map(_is_linear, timed)))


def targets(event: Event) -> str:
    """The first few names that an event sets, for a message."""
    return ", ".join(list(event.assignments)[:4]) + ", ..." * (len(event.assignments) > 4)


def _cannot_freeze(event: Event, why: str) -> InputError:
    return InputError(
        f"the event {event.name} {why}, so its effect at a later time is not known; "
        f"freeze at 0 and set {targets(event)} as you want"
    )
