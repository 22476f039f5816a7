"""Telling the infected states from the structure of the equations, never from their names."""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Iterator
from typing import NamedTuple

from dynsys.errors import InputError
from dynsys.model.model import Model, system_of
from dynsys.model.structure.proportions import Proportions, Term

_ADVICE = "name them with --infected, or with infected = [...] in the model"


class _Transmission(NamedTuple):
    """Contact with ``infector`` takes individuals out of ``susceptible`` and puts some in ``entry``."""

    susceptible: str
    infector: str
    entry: str
    #: Whether all that leave arrive somewhere, which is untrue of a predator and its prey.
    balanced: bool

    def mirrored(self) -> _Transmission:
        return self._replace(susceptible=self.infector, infector=self.susceptible)


def infer_infected(model: Model) -> tuple[str, ...]:
    """The infected states, as the structure of the equations shows them.

    A transmission is a term that is proportional to two states, drains one and feeds a state from which
    the other is produced. The infected states are those on such a cycle, those that feed them, and
    those that only lie between them and where they end, as a hospital ward does. In a model with no
    susceptible state they are the states that reproduce themselves from nothing else.
    If there are several answers or none, :class:`InputError` lists the candidates.

    >>> infer_infected(Model(flows={"a -> b": "k*a*c", "b -> c": "m*b", "c -> d": "n*c"}))
    ('b', 'c')
    """
    system = system_of(model)
    if system.function is not None:
        raise InputError("the infected states of a function that cannot be traced must be given")
    candidates: list[set[str]] = []
    # Parameters that are zero may switch off a second disease, or else the only one.
    for search in (_Graph.by_transmission, _Graph.by_reproduction):
        for zero in (0.0, 0.37):
            candidates = candidates or search(_Graph(Proportions(system, zero=zero)))
    options = list(dict.fromkeys(tuple(x for x in system.states if x in found) for found in candidates))
    if len(options) == 1:
        return options[0]
    if not options:
        raise InputError(f"no states transmit or reproduce themselves, so none look infected; {_ADVICE}")
    listing = " or ".join(",".join(option) for option in options[:6])
    raise InputError(f"the infected states could be {listing}; {_ADVICE}")


class _Graph:
    def __init__(self, proportions: Proportions) -> None:
        self.equations = equations = proportions.equations
        self.summands = proportions.summands
        self.gains = {
            state: [term for term, x in terms.items() if x > 0] for state, terms in equations.items()
        }
        #: For each state, those that have a gain in proportion to it.
        self.feeds: dict[str, set[str]] = {state: set() for state in equations}
        self.gainers: dict[Term, list[str]] = {}
        for state, gains in self.gains.items():
            for term in gains:
                self.gainers.setdefault(term, []).append(state)
                for factor in term.factors:
                    self.feeds[factor].add(state)

    def by_transmission(self) -> list[set[str]]:
        contacts = list(self._transmissions())
        cycles = {x: cycle for x in contacts if (cycle := self._cycle(x, {x.susceptible}))}
        found = [x for x in cycles if x.balanced] or list(cycles)
        # Uptake of virus by cells reads just as well as the virus being infected by them.
        for is_likely in (self._can_vanish, lambda x: self._lasts(x.susceptible, cycles[x])):
            found = [
                x for x in found if is_likely(x) or x.mirrored() not in found or not is_likely(x.mirrored())
            ]
        carriers = {x.infector for x in found} | {
            x.entry for x in found if x.infector in self._yields(x.entry)
        }
        susceptible = {x.susceptible for x in found} - carriers
        parts = [part for x in found if (part := self._cycle(x, susceptible | {x.susceptible}))]
        if any(x.mirrored() in found for x in found) and not susceptible:
            return sorted(parts, key=sorted)
        groups = [set[str]().union(*parts)] if parts and any(x.balanced for x in found) else _merged(parts)
        return [self._completed(group, susceptible, contacts) for group in groups]

    def by_reproduction(self) -> list[set[str]]:
        """Cycles of states that can all be absent, each with the cycles that it alone can start."""
        absent = self._can_be_absent(self.equations)
        barred = self.equations.keys() - absent
        onward = {state: self._reached(self.feeds[state], barred) for state in absent}
        cyclic = {
            x for x in absent if x in onward[x] or any(t.factors.count(x) > 1 for t in self.equations[x])
        }
        cycles = [{x} | {y for y in onward[x] if x in onward[y]} for x in cyclic]
        links = [{x, y} for x in cyclic for y in cyclic & set(self.gainers.get(Term((x,)), ()))]
        return _merged([*cycles, *links])

    def _transmissions(self) -> Iterator[_Transmission]:
        drains = [
            (state, term, -value)
            for state, net in self.equations.items()
            for terms in (net, *self.summands[state])
            for term, value in terms.items()
            if value < 0 and state in term.factors and len(set(term.factors)) > 1 and term in self.gainers
        ]
        drained = {state for state, _, _ in drains}
        for susceptible, term, size in drains:
            entries = [state for state in self.gainers[term] if state != susceptible]
            gains = [self.equations[state][term] for state in entries]
            balanced = any(math.isclose(gain, size) for gain in (*gains, sum(gains)))
            # A total among the factors, as in a biting rate, brings in states that infect nobody.
            others = set(term.factors) - {susceptible}
            for infector in sorted(others - drained or others):
                yield from (_Transmission(susceptible, infector, state, balanced) for state in entries)

    def _cycle(self, transmission: _Transmission, barred: Collection[str]) -> set[str]:
        """The states on the way from being infected to infecting."""
        onward = self._reached([transmission.entry], barred)
        return {state for state in onward if transmission.infector in self._reached([state], barred)}

    def _reached(self, starts: Iterable[str], barred: Collection[str]) -> set[str]:
        found: set[str] = set()
        pending = list(starts)
        while pending:
            if (state := pending.pop()) not in found and state not in barred:
                found.add(state)
                pending += self.feeds[state]
        return found

    def _yields(self, state: str) -> set[str]:
        """The states that this one leads to with no contact on the way."""
        found = {state}
        while more := {x for source in found for x in self.gainers.get(Term((source,)), ())} - found:
            found |= more
        return found

    def _can_be_absent(self, states: Iterable[str]) -> set[str]:
        """The largest subset that stays empty once it is."""
        kept = set(states)
        while supplied := {x for x in kept if any(kept.isdisjoint(term.factors) for term in self.gains[x])}:
            kept -= supplied
        return kept

    def _can_vanish(self, transmission: _Transmission) -> bool:
        others = (state for state in self.equations if state != transmission.susceptible)
        return {transmission.infector, transmission.entry} <= self._can_be_absent(others)

    def _lasts(self, state: str, infected: set[str]) -> bool:
        """Whether anything of the state remains without those infected states."""
        renewed = any(infected.isdisjoint(term.factors) for term in self.gains[state])
        return renewed or Term((state,)) not in self.equations[state]

    def _completed(
        self, infected: set[str], susceptible: set[str], contacts: list[_Transmission]
    ) -> set[str]:
        """Add the sources and the wards, and hosts that catch the infection without passing it on."""
        infected = self._with_sources(infected, susceptible)
        exits = {x for state in infected for x in self._moves(state)}
        dead_ends = {
            x.entry
            for x in contacts
            if x.balanced and x.infector in infected and x.susceptible not in infected | exits
            # Traced contacts who were never infected go straight back.
            if not (x.susceptible in susceptible and self._moves(x.entry) == {x.susceptible})
        }
        infected |= self._can_be_absent(infected | (dead_ends - exits - susceptible))
        return self._with_wards(infected, susceptible)

    def _with_sources(self, infected: set[str], susceptible: set[str]) -> set[str]:
        """Add the states that turn into infected ones with no contact, as a latent stage does."""
        absent = self._can_be_absent(state for state in self.equations if state not in susceptible)
        while sources := {
            term.factors[0]
            for state in infected
            for term in self.gains[state]
            if len(term.factors) == 1 and term.factors[0] in absent - infected
        }:
            infected = infected | sources
        return infected

    def _with_wards(self, infected: set[str], susceptible: set[str]) -> set[str]:
        """Add the states that the infected pass through on the way to where others go directly."""
        while True:
            exits = {x for state in infected for x in self._moves(state)} - infected - susceptible
            wards = {state for state in exits if self._moves(state) & (exits | infected)}
            if not (wards := self._can_be_absent(infected | wards) - infected):
                return infected
            infected = infected | wards

    def _moves(self, state: str) -> set[str]:
        """Where individuals go from a state at a constant rate."""
        term = Term((state,))
        return set(self.gainers.get(term, ())) if self.equations[state].get(term, 0) < 0 else set()


def _merged(groups: Iterable[set[str]]) -> list[set[str]]:
    """The groups, with those that overlap made one, in a fixed order."""
    merged: list[set[str]] = []
    for group in groups:
        overlapping = [other for other in merged if other & group]
        merged = [other for other in merged if not other & group] + [group.union(*overlapping)]
    return sorted(merged, key=sorted)
