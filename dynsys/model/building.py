"""From the tables that a user writes to an exact system."""

from __future__ import annotations

import dataclasses
import re
import unicodedata
from collections.abc import Iterable, Mapping
from typing import Any

from dynsys.errors import InputError
from dynsys.expressions.events import Event
from dynsys.expressions.extent import check_extent
from dynsys.expressions.grammar import NAME
from dynsys.expressions.spelling import spelt_out, suggest
from dynsys.expressions.system import System, Value
from dynsys.expressions.tree import BUILT_IN, TIME, Expr, Name, names, replace
from dynsys.model.alignment import VALUE_TABLES, Axis, Place, align, with_all_nodes
from dynsys.model.flows import flow_equations, is_flow
from dynsys.model.labelled import Labelled, Labels
from dynsys.model.typography import plain_marks
from dynsys.model.values import to_conditions, to_expression, to_labelled, to_value

#: The value of a parameter that is named but not given.
UNKNOWN = "?"
VALUE_LABELS = {"parameters": "the value of", "initial": "the initial value of", "dfe": "the [dfe] value of"}
EVENT_FLAGS = ("fires_at_start", "persistent", "values_at_trigger")
_EVENT_KEYS = ("name", "when", "set", "delay", "priority", *EVENT_FLAGS)


class Speller:
    """Reads names and expressions, taking ``β`` for a declared ``beta`` and ``µ`` for ``μ``."""

    def __init__(self, declared: Iterable[str]) -> None:
        self._declared = set(declared)
        self._by_spelling: dict[str, list[str]] = {}
        for name in self._declared | set(BUILT_IN):
            self._by_spelling.setdefault(spelt_out(name), []).append(name)

    def name(self, key: Any) -> str:
        return self._declared_as(name_of(key))

    def expression(self, expr: Expr) -> Expr:
        other = {name: Name(meant) for name in names(expr) if (meant := self._declared_as(name)) != name}
        return replace(expr, other) if other else expr

    def conditions(self, given: Iterable[Any], where: str) -> tuple[Expr, ...]:
        return tuple(map(self.expression, to_conditions(listed(given, where), where)))

    def _declared_as(self, name: str) -> str:
        if name in self._declared:
            return name
        matches = self._by_spelling.get(spelt_out(name), [])
        if len(matches) > 1:
            matches = [
                x for x in matches if unicodedata.normalize("NFKC", x) == unicodedata.normalize("NFKC", name)
            ]
        return matches[0] if len(matches) == 1 else name


def build(**given: Any) -> tuple[System, dict[Axis, Labels]]:
    """The system that the arguments of Model describe, and the labels of its axes."""
    equations = _equations(table_of(given["equations"], "equations"), table_of(given["flows"], "flows"))
    definitions = _expressions(table_of(given["definitions"], "definitions"), "the definition of")
    parameters = list(map(name_of, table_of(given["parameters"], "parameters")))
    speller = Speller([*equations, *definitions, *parameters])
    infections = _expressions(table_of(given["new_infections"], "new_infections"), "the new infections of")
    equations, definitions, infections = (
        {speller.name(name): speller.expression(expr) for name, expr in table.items()}
        for table in (equations, definitions, infections)
    )
    fields: dict[str, Any] = {
        "equations": equations,
        "definitions": definitions,
        "infected": tuple(map(speller.name, listed(given["infected"], "infected"))),
        "new_infections": infections or None,
        "region": speller.conditions(given["region"], "region"),
        **assumptions(speller, given["assume"]),
        "events": tuple(_event(x, k + 1, speller) for k, x in enumerate(listed(given["events"], "events"))),
        **{key: {} for key in VALUE_TABLES},
    }
    if given["parameters"] is None:
        known = {*equations, *definitions, *BUILT_IN, TIME}
        used = (name for expr in (*equations.values(), *definitions.values()) for name in names(expr))
        fields["parameters"] = dict.fromkeys(name for name in used if name not in known)
    values = {
        (key, speller.name(x)): value
        for key in VALUE_TABLES
        for x, value in table_of(given[key], key).items()
    }
    return _with_values(fields, values, speller, {})


def revalue(
    system: System, values: Mapping[Place, Any], labels: Mapping[Axis, Labels]
) -> tuple[System, dict[Axis, Labels]]:
    """The system with other values. Labelled ones are put in the order that it has already."""
    fields = {field.name: getattr(system, field.name) for field in dataclasses.fields(system)}
    return _with_values(fields, values, speller_of(system), labels)


def assumptions(speller: Speller, given: Any) -> dict[str, Any]:
    """The two fields of a system that ``assume`` sets."""
    items = listed(given, "assume")
    conditions = speller.conditions([x for x in items if x != "irreducible"], "assume")
    return {"assume": conditions, "irreducible": "irreducible" in items}


def speller_of(system: System) -> Speller:
    return Speller([*system.equations, *system.definitions, *system.parameters])


def _with_values(
    fields: dict[str, Any], values: Mapping[Place, Any], speller: Speller, labels: Mapping[Axis, Labels]
) -> tuple[System, dict[Axis, Labels]]:
    fields |= {key: dict(fields[key]) for key in VALUE_TABLES}
    tables: dict[Place, Labelled] = {}
    for (key, name), given in values.items():
        where = f"{VALUE_LABELS[key]} {name}"
        value: Value | None = None
        if table := to_labelled(given, where):
            tables[key, name] = table
        elif key != "parameters" or not (given is None or (isinstance(given, str) and given == UNKNOWN)):
            value = to_value(given, where)
        fields[key][name] = speller.expression(value) if isinstance(value, Expr) else value
    tables = with_all_nodes(tables, labels)
    for (key, name), table in tables.items():
        fields[key][name] = table.array
    system = check_extent(System(**fields))
    if labels or any(any(table.axes) for table in tables.values()):
        return align(system, tables, labels)
    return system, {}


def listed(items: Any, where: str) -> list[Any]:
    if isinstance(items, Mapping) or not isinstance(items, Iterable):
        if not hasattr(items, "free_symbols"):
            raise InputError(f"{where} must be a list, not {type(items).__name__}")
        return [items]
    return [items] if isinstance(items, str) else list(items)


def table_of(table: Any, where: str) -> Mapping[Any, Any]:
    if table is not None and not hasattr(table, "items"):
        raise InputError(f"{where} must be a table of names and values, not {type(table).__name__}")
    return {} if table is None else dict(table.items())


def name_of(key: Any) -> str:
    name = plain_marks(key).strip() if isinstance(key, str) else getattr(key, "name", None)
    if not isinstance(name, str) or not re.fullmatch(NAME, name):
        hint = (
            "list each name on its own"
            if "," in str(key)
            else "use letters, digits and '_', and start with no digit"
        )
        raise InputError(f"{str(key)[:60]!r} is not a name: {hint}")
    return name


def _equations(equations: Mapping[Any, Any], flows: Mapping[Any, Any]) -> dict[str, Expr]:
    written: dict[str, Expr] = {}
    for key, given in equations.items():
        if not is_flow(key):
            derivative = isinstance(key, str) and re.fullmatch(r"d(\w+) ?/ ?dt|(\w+)'", plain_marks(key))
            state = name_of(derivative[1] or derivative[2] if derivative else key)
            if state in written:
                raise InputError(f"{state} has two equations")
            written[state] = to_expression(given, f"the equation for {state}")
    summed = flow_equations({**{key: rate for key, rate in equations.items() if is_flow(key)}, **flows})
    if both := [state for state in summed if state in written]:
        raise InputError(f"{both[0]} has both an equation and flows; keep one or the other")
    return summed | written


def _expressions(table: Mapping[Any, Any], label: str) -> dict[str, Expr]:
    return {name_of(key): to_expression(x, f"{label} {key}") for key, x in table.items()}


def _event(given: Any, position: int, speller: Speller) -> Event:
    table = table_of(given, f"event {position}")
    name = str(table.get("name", position))
    for key, value in table.items():
        if key not in _EVENT_KEYS:
            raise InputError(f"the event {name} has the unknown key {key!r}{suggest(str(key), _EVENT_KEYS)}")
        if key in EVENT_FLAGS and not isinstance(value, bool):
            raise InputError(f"the event {name}: {key} must be true or false")
    if "when" not in table or "set" not in table:
        raise InputError(f'the event {name} needs when = "t >= 10" and set = {{ beta = 0.1 }}, or the like')
    parts = _expressions(
        {key: table[key] for key in ("when", "delay", "priority") if key in table}, f"the event {name},"
    )
    targets = _expressions(table_of(table["set"], f"set, in the event {name},"), f"the event {name},")
    assignments = {speller.name(target): value for target, value in targets.items()}
    flags = {key: table[key] for key in EVENT_FLAGS if key in table}
    event = Event(name, parts["when"], assignments, parts.get("delay"), parts.get("priority"), **flags)
    return event.rewritten(speller.expression)
