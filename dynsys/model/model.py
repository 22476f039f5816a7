"""The Model type."""

from __future__ import annotations

import dataclasses
import re
from collections.abc import Iterable, Mapping
from types import MappingProxyType
from typing import Any

from dynsys.errors import InputError
from dynsys.expressions.grammar import NAME
from dynsys.expressions.printing import show
from dynsys.expressions.system import System, Value, suggest
from dynsys.expressions.tree import BUILT_IN, TIME, Expr, Number, names
from dynsys.model.values import to_conditions, to_expression, to_value


class Model:
    """An immutable system of differential equations with exact parameter values.

    The arguments are the tables of a model file. Expressions are strings or SymPy expressions.
    Values are numbers (``0.1`` is exactly 1/10), constant expressions, lists, or NumPy or SciPy arrays.
    If ``parameters`` is left out, every undefined name is a parameter without a value.

    >>> sis = Model({"I": "beta*(1 - I)*I - gamma*I"}, parameters={"beta": 2, "gamma": 1}, infected=["I"])
    >>> sis.with_values(beta="1/2").parameters["beta"]
    Fraction(1, 2)
    """

    __slots__ = ("_name", "_system")

    def __init__(
        self,
        equations: Mapping[Any, Any],
        *,
        parameters: Mapping[Any, Any] | None = None,
        infected: Iterable[Any] = (),
        definitions: Mapping[Any, Any] | None = None,
        new_infections: Mapping[Any, Any] | None = None,
        initial: Mapping[Any, Any] | None = None,
        dfe: Mapping[Any, Any] | None = None,
        region: Iterable[Any] = (),
        assume: Iterable[Any] = (),
        name: str = "model",
    ) -> None:
        derivatives = _expressions(equations, "the equation for")
        defined = _expressions(definitions, "the definition of")
        values: dict[str, Value | None] = dict(_values(parameters, "the value of"))
        if parameters is None:
            known = {*derivatives, *defined, *BUILT_IN, TIME}
            used = (used for expr in (*derivatives.values(), *defined.values()) for used in names(expr))
            values = dict.fromkeys(used_name for used_name in used if used_name not in known)
        assumptions = _listed(assume)
        self._name = name
        self._system = System(
            equations=derivatives,
            parameters=values,
            definitions=defined,
            infected=tuple(map(_name_of, _listed(infected))),
            new_infections=_expressions(new_infections, "the new infections of") or None,
            initial=_values(initial, "the initial value of"),
            dfe=_values(dfe, "the [dfe] value of"),
            region=tuple(to_conditions(_listed(region), "region")),
            assume=tuple(to_conditions((x for x in assumptions if x != "irreducible"), "assume")),
            irreducible="irreducible" in assumptions,
        )

    @property
    def name(self) -> str:
        return self._name

    @property
    def states(self) -> tuple[str, ...]:
        return self._system.states

    @property
    def infected(self) -> tuple[str, ...]:
        return self._system.infected

    @property
    def equations(self) -> Mapping[str, str]:
        """Each state's time derivative, as text."""
        return MappingProxyType({state: show(expr) for state, expr in self._system.equations.items()})

    @property
    def parameters(self) -> Mapping[str, Any]:
        """Each value: a Fraction, a formula as text, a NumPy vector or a SciPy sparse matrix."""
        return MappingProxyType({name: _public(value) for name, value in self._system.parameters.items()})

    @property
    def initial(self) -> Mapping[str, Any]:
        return MappingProxyType({name: _public(value) for name, value in self._system.initial.items()})

    def with_values(self, values: Mapping[Any, Any] | None = None, /, **more: Any) -> Model:
        """A copy with other values of parameters, or other initial values of states."""
        system = self._system
        parameters, initial = dict(system.parameters), dict(system.initial)
        for name, value in _values({**(values or {}), **more}, "the value of").items():
            if name in system.equations:
                initial[name] = value
            elif name in parameters:
                parameters[name] = value
            else:
                hint = suggest(name, [*parameters, *system.states])
                raise InputError(f"{name!r} is neither a parameter nor a state of the model{hint}")
        return wrap(dataclasses.replace(system, parameters=parameters, initial=initial), self._name)

    def replace(
        self,
        *,
        infected: Iterable[Any] | None = None,
        dfe: Mapping[Any, Any] | None = None,
        region: Iterable[Any] | None = None,
        name: str | None = None,
    ) -> Model:
        """A copy with other settings. Other infected states discard the given new infections."""
        changes: dict[str, Any] = {}
        if infected is not None:
            changes["infected"] = tuple(map(_name_of, _listed(infected)))
            if set(changes["infected"]) != set(self.infected):
                changes["new_infections"] = None
        if dfe is not None:
            changes["dfe"] = _values(dfe, "the [dfe] value of")
        if region is not None:
            changes["region"] = tuple(to_conditions(_listed(region), "region"))
        return wrap(dataclasses.replace(self._system, **changes), self._name if name is None else name)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and (self._name, self._system) == (other._name, other._system)

    def __hash__(self) -> int:
        return hash((self._name, frozenset(self.states)))

    def __repr__(self) -> str:
        return f"<Model {self._name!r}: {', '.join(self.states)}>"


def system_of(model: Model) -> System:
    """The exact system inside a model."""
    if not isinstance(model, Model):
        raise InputError(f"expected a Model, not {type(model).__name__}; dynsys.load reads one from a file")
    return model._system


def wrap(system: System, name: str) -> Model:
    """The model of an exact system."""
    model = Model.__new__(Model)
    model._system, model._name = system, name
    return model


def _listed(items: Iterable[Any]) -> list[Any]:
    return [items] if isinstance(items, str) else list(items)


def _name_of(key: Any) -> str:
    name = key if isinstance(key, str) else getattr(key, "name", None)
    if not isinstance(name, str) or not re.fullmatch(NAME, name):
        raise InputError(f"{key!r} is not a name: use letters, digits and '_', and start with no digit")
    return name


def _expressions(table: Mapping[Any, Any] | None, label: str) -> dict[str, Expr]:
    return {_name_of(key): to_expression(x, f"{label} {key}") for key, x in (table or {}).items()}


def _values(table: Mapping[Any, Any] | None, label: str) -> dict[str, Value]:
    return {_name_of(key): to_value(x, f"{label} {key}") for key, x in (table or {}).items()}


def _public(value: Value | None) -> Any:
    if isinstance(value, Expr):
        return value.value if isinstance(value, Number) else show(value)
    return None if value is None else value.floats()
