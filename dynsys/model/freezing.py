"""Autonomous models from those that have events or mention time."""

from __future__ import annotations

import dataclasses
import warnings
from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from dynsys.errors import InputError
from dynsys.expressions.approximation import approximate
from dynsys.expressions.arrays import exact_float
from dynsys.expressions.constants import rational
from dynsys.expressions.events import Event
from dynsys.expressions.printing import show
from dynsys.expressions.system import System
from dynsys.expressions.tree import (
    COMPARISONS,
    ONE,
    TIME,
    Apply,
    Expr,
    Name,
    Number,
    apply,
    names,
    replace,
    walk,
)
from dynsys.model.model import Model, rewrap, system_of
from dynsys.model.values import to_value

_MOST_FIRINGS = 10_000


def autonomous(model: Model) -> Model:
    """The model without events that only record outputs, and without time that only meets a zero.

    If the dynamics do change with time, the error offers to freeze them.
    """
    system = system_of(model)
    if system.active_events:
        event = system.active_events[0]
        cause = f"the event {event.name} sets {_targets(event)} when {show(event.trigger)[:60]}"
    elif state := _first_to_feel_time(system):
        cause = f"the equation for {state} depends on time"
    elif system.events or any(
        TIME in names(expr) for _, expr in system.places() if not system.declares(TIME)
    ):
        return rewrap(model, _at_time(system, ONE))
    else:
        return model
    raise InputError(
        f"the threshold theorems need an autonomous model, but {cause}. To check it frozen at one time, "
        "add --freeze-at TIME, such as --freeze-at 0 (in Python, model.frozen(at=0))"
    )


def freeze(system: System, at: Any) -> tuple[System, Number]:
    """The system as it stands at one time, and that time."""
    time = to_value(at, "the time to freeze at")
    if not isinstance(time, Number):
        raise InputError("the time to freeze at must be a number")
    if jumps := [name for event in system.events for name in event.assignments if name in system.equations]:
        warnings.warn(f"the frozen model leaves out the events that make {jumps[0]} jump", stacklevel=3)
    if system.events:
        starts = system.with_event_states().initial
        initial = {state: starts[state] for state in system.initial}
        parameters = {**system.parameters, **_Schedule(system).parameters_at(time.value)}
        system = dataclasses.replace(system, parameters=parameters, initial=initial, events=())
    return _at_time(system, time), time


def _at_time(system: System, time: Number) -> System:
    fixed: dict[str, Expr] = {} if system.declares(TIME) else {TIME: time}

    def table(exprs: Mapping[str, Expr]) -> dict[str, Expr]:
        return {name: replace(expr, fixed) for name, expr in exprs.items()}

    return dataclasses.replace(
        system,
        equations=table(system.equations),
        definitions=table(system.definitions),
        new_infections=system.new_infections and table(system.new_infections),
        region=tuple(replace(condition, fixed) for condition in system.region),
        events=(),
        function=system.function and _HeldAt(system.function, float(time.value)),
    )


@dataclass(frozen=True)
class _HeldAt:
    function: Any
    time: float

    def __call__(self, _: float, state: Any, parameters: Mapping[str, Any]) -> Any:
        return self.function(self.time, state, parameters)


def _first_to_feel_time(system: System) -> str | None:
    if system.is_autonomous:
        return None
    timed, zero = {TIME}, set[str]()
    for name, expr in system.formulas.items():
        if _is_zero(expr, zero):
            zero.add(name)
        elif _feels(expr, timed, zero):
            timed.add(name)
    return next((state for state, expr in system.equations.items() if _feels(expr, timed, zero)), None)


def _is_zero(expr: Expr, zero: set[str]) -> bool:
    """Whether it is zero on account of zero parameters, whatever values the others take."""
    if not isinstance(expr, Apply):
        return expr.name in zero if isinstance(expr, Name) else expr.value == 0
    parts = [_is_zero(operand, zero) for operand in expr.operands]
    return {"*": any(parts), "+": all(parts), "neg": parts[0], "/": parts[0]}.get(expr.operator, False)


def _feels(expr: Expr, timed: set[str], zero: set[str]) -> bool:
    if not isinstance(expr, Apply):
        return isinstance(expr, Name) and expr.name in timed
    return any(_feels(operand, timed, zero) for operand in expr.operands) and not _is_zero(expr, zero)


@dataclass
class _Firing:
    due: Fraction
    event: Event
    values: Mapping[str, Expr] | None


class _Schedule:
    """Plays the events that set parameters. Their triggers must be linear in time, and ignore the states."""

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
            for node in walk(self._closed(event.trigger, {TIME: Name(TIME)})):
                if isinstance(node, Apply) and node.operator in COMPARISONS and TIME in names(node):
                    gap = apply("+", node.operands[0], apply("neg", node.operands[1]))
                    if not _is_linear(gap):
                        raise _cannot_freeze(event, "is not linear in time")
                    start, later = (self._number(gap, Fraction(time), event) for time in (0, 1))
                    moments += [start / (start - later)] if start != later else []
        return min(moment for moment in moments if moment > now)

    def _values(self, event: Event, now: Fraction) -> dict[str, Expr]:
        values = {name: self._closed(expr, {TIME: Number(now)}) for name, expr in event.assignments.items()}
        if any(map(names, values.values())):
            raise _cannot_freeze(event, "depends on the states")
        return values

    def _number(self, expr: Expr, time: Fraction, event: Event) -> Fraction:
        closed = self._closed(expr, {TIME: Number(time)})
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
            if formula and (name not in known or name == TIME):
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


def _targets(event: Event) -> str:
    return ", ".join(list(event.assignments)[:4]) + ", ..." * (len(event.assignments) > 4)


def _cannot_freeze(event: Event, why: str) -> InputError:
    return InputError(
        f"the event {event.name} {why}, so its effect at a later time is not known; "
        f"freeze at 0 and set {_targets(event)} as you want"
    )
