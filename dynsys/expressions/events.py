"""Sudden changes of states or parameters, with the meaning that SBML gives them."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

from dynsys.expressions.tree import Expr

EVENT_FLAGS = ("fires_at_start", "persistent", "values_at_trigger")


@dataclass(frozen=True)
class Event:
    """When ``trigger`` turns from false (zero) to true, wait ``delay`` and make the ``assignments``.

    The targets are scalar states or parameters, and all the new values are computed before any is set.
    """

    name: str
    trigger: Expr
    assignments: Mapping[str, Expr]
    delay: Expr | None = None
    #: Of the events due at one instant, the highest goes first; without priorities, the first listed.
    priority: Expr | None = None
    #: Whether a trigger that is already true at the start fires.
    fires_at_start: bool = False
    #: Whether the event still happens if its trigger turns false while it waits.
    persistent: bool = True
    #: Whether the new values are computed when it is triggered, or else when it happens.
    values_at_trigger: bool = True

    def expressions(self) -> Iterator[Expr]:
        yield from (x for x in (self.trigger, self.delay, self.priority) if x is not None)
        yield from self.assignments.values()

    def rewritten(self, rewrite: Callable[[Expr], Expr]) -> "Event":
        """The event with ``rewrite`` applied to each of its expressions."""
        return replace(
            self,
            trigger=rewrite(self.trigger),
            assignments={target: rewrite(value) for target, value in self.assignments.items()},
            delay=self.delay and rewrite(self.delay),
            priority=self.priority and rewrite(self.priority),
        )
