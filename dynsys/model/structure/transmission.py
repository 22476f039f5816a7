"""Finding the terms in which one class infects another, and rewriting where the infection comes from."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass

from dynsys.errors import InputError
from dynsys.expressions.approximation import approximate
from dynsys.expressions.system import System
from dynsys.expressions.tree import ZERO, Apply, Expr, Number, apply, negate, product, replace, total

_MAX_TERMS = 10_000


@dataclass(frozen=True)
class _Term:
    negative: bool = False
    factors: tuple[Expr, ...] = ()
    divisors: tuple[Expr, ...] = ()

    def __mul__(self, other: _Term) -> _Term:
        return _Term(
            self.negative != other.negative, self.factors + other.factors, self.divisors + other.divisors
        )

    @property
    def expr(self) -> Expr:
        size = product(self.factors)
        size = apply("/", size, product(self.divisors)) if self.divisors else size
        return negate(size) if self.negative else size


class Transmissions:
    """The transmission terms of a system.

    A transmission is a gain of an infected class that vanishes with the infection and does not drain the
    class that causes it. So ``beta*S*I`` is one, and ``sigma*E`` is not if ``E`` loses it. A class's
    growth from itself is birth or movement, if it is fed from a susceptible state or the growth is linear
    beside another transmission.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        self._inlined: dict[str, Expr] = {}
        for name, expr in system.formulas.items():
            if self._states_in(expr):
                self._inlined[name] = replace(expr, self._inlined)
        self._terms = {state: self._split(expr) for state, expr in system.equations.items()}
        #: Each transmission, with the states that it drains.
        self._found = [found for state in system.infected for found in self._into(state)]
        if not self._found:
            raise InputError("no term of the infected equations transmits infection, so no contact can act")

    def rewrite(self, expr: Expr, meet: Callable[[str], Expr]) -> Expr:
        """The expression with ``meet(source)`` for each infected source in a transmission, lost or gained."""
        if isinstance(expr, Apply) and expr.operator == "+":
            return total(x for part in expr.operands for x in _summands(self.rewrite(part, meet)))
        terms = [piece for term in self._split(expr) for piece in self._opened(term)]
        rewritten = [self._rewritten(term, meet) for term in terms]
        return expr if rewritten == terms else total(term.expr for term in rewritten)

    def _into(self, state: str) -> Iterator[tuple[_Term, set[str]]]:
        gains = [(term, self._drained_by(term) - {state}) for term in self._terms[state] if not term.negative]
        gains = [(term, drained) for term, drained in gains if self._sources(term, drained)]
        has_susceptibles = any(drained for _, drained in gains)
        for term, drained in gains:
            is_own = not drained and self._states_in(product(self._sources(term, drained))) == {state}
            is_linear = self._shape(term)[0].total() == 1
            if not (is_own and (has_susceptibles or (is_linear and len(gains) > 1))):
                yield term, drained

    def _drained_by(self, gain: _Term) -> set[str]:
        return {
            state
            for state in self._states_in(product(gain.factors))
            for term in self._terms[state]
            if any(loss.negative and self._alike(loss, gain) for loss in [term, *self._multiplied_out(term)])
        }

    def _sources(self, term: _Term, drained: set[str]) -> list[Expr]:
        return [x for x in term.factors if self._vanishes(x) and not self._states_in(x) <= drained]

    def _opened(self, term: _Term) -> list[_Term]:
        """The term, multiplied out if a transmission hides in it, as in ``S*(r - beta*I)``."""
        pieces = self._multiplied_out(term)
        hidden = any(drained and self._alike(x, gain) for x in pieces for gain, drained in self._found)
        return pieces if hidden else [term]

    def _rewritten(self, term: _Term, meet: Callable[[str], Expr]) -> _Term:
        for gain, drained in self._found:
            if self._alike(term, gain) and (drained or not term.negative):
                sources = self._sources(term, drained)
                met = {name: meet(name) for name in self._infected & self._states_in(product(sources))}
                factors = (replace(x, met) if x in sources else x for x in term.factors)
                return _Term(
                    term.negative, tuple(factors), tuple(self._divisor(x, meet) for x in term.divisors)
                )
        return term

    def _divisor(self, divisor: Expr, meet: Callable[[str], Expr]) -> Expr:
        """A saturation such as ``1 + a*I`` follows its sources. A population size stays at home."""
        if not self._states_in(divisor) <= self._infected:
            return divisor
        sharing = [self._sources(gain, drained) for gain, drained in self._found if divisor in gain.divisors]
        saturated = self._states_in(product(x for sources in sharing for x in sources))
        return replace(divisor, {name: meet(name) for name in saturated})

    def _alike(self, one: _Term, other: _Term) -> bool:
        """Whether two terms are the same flow: the same function of the states, with a rate in common."""
        rates = [self._system.reads([term.expr]) - set(self._system.states) for term in (one, other)]
        return self._shape(one) == self._shape(other) and (not all(rates) or bool(rates[0] & rates[1]))

    def _shape(self, term: _Term) -> list[Counter[Expr]]:
        return [Counter(filter(self._states_in, part)) for part in (term.factors, term.divisors)]

    @property
    def _infected(self) -> set[str]:
        return set(self._system.infected)

    def _states_in(self, expr: Expr) -> set[str]:
        return self._system.reads([expr]).intersection(self._system.states)

    def _vanishes(self, factor: Expr) -> bool:
        """Whether a factor is zero without infection, such as ``I``, ``I^p`` or ``1 - exp(-a*I)``."""
        if not self._states_in(factor) & self._infected:
            return False
        # Unrelated values for all else, so that 1 - p and the like do not vanish by accident.
        others = sorted(self._system.reads([factor]))
        values = {name: 1.1 + k / 97 for k, name in enumerate(others)}
        return approximate(factor, values | dict.fromkeys(self._infected, 0.0)) == 0

    def _multiplied_out(self, term: _Term) -> list[_Term]:
        return self._split(term.expr, keep_pools=False)

    def _split(self, expr: Expr, *, keep_pools: bool = True) -> list[_Term]:
        """A sum of products. A pool of susceptibles, such as ``1 - x - y``, stays one factor."""

        def terms(node: Expr, *, is_factor: bool = False) -> list[_Term]:
            if isinstance(node, Number):
                return [_Term(node.value < 0, (Number(abs(node.value)),))] if node != ZERO else []
            if not isinstance(node, Apply):
                return [_Term(factors=(node,))]
            first, *rest = node.operands
            if node.operator == "neg":
                return [term * _Term(negative=True) for term in terms(first, is_factor=is_factor)]
            if node.operator == "/":
                return [term * _Term(divisors=tuple(rest)) for term in terms(first, is_factor=True)]
            if node.operator == "*":
                return _distribute(terms(operand, is_factor=True) for operand in node.operands)
            if node.operator == "+" and self._states_in(node):
                parts = [term for operand in node.operands for term in terms(operand)]
                signs = {(term.negative, bool(self._states_in(term.expr))) for term in parts}
                is_pool = (False, False) in signs and (False, True) not in signs
                if not (is_factor and keep_pools and is_pool):
                    return parts
            return [_Term(factors=(node,))]

        return terms(replace(expr, self._inlined))


def _summands(expr: Expr) -> tuple[Expr, ...]:
    return expr.operands if isinstance(expr, Apply) and expr.operator == "+" else (expr,)


def _distribute(sums: Iterable[list[_Term]]) -> list[_Term]:
    result = [_Term()]
    for terms in sums:
        if len(result) * len(terms) > _MAX_TERMS:
            raise InputError(f"an equation has more than {_MAX_TERMS} terms when it is multiplied out")
        result = [left * right for left in result for right in terms]
    return result
