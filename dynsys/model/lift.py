"""From one population to a network of patches."""

import dataclasses
import re
from collections.abc import Iterable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from dynsys.errors import InputError
from dynsys.expressions.arrays import Array
from dynsys.expressions.expansion import expand
from dynsys.expressions.shapes import describe
from dynsys.expressions.spelling import fresh_name, suggest
from dynsys.expressions.system import System, Value
from dynsys.expressions.tree import Expr, Name, Number, apply, negate, product, replace, total
from dynsys.model.model import Model, system_of, wrap
from dynsys.model.transmission import Transmissions
from dynsys.model.values import to_value

_Entry = TypeVar("_Entry")


def lift(
    model: Model,
    *,
    contact: Any = None,
    movement: Any = None,
    moving: Iterable[str] | None = None,
    values: Mapping[str, Any] | None = None,
) -> Model:
    """Copy a model to n patches, and couple them by contact, by movement or by both.

    ``contact[i][j]`` weighs the infected of patch j in the transmission to patch i. A transmission is a
    gain of an infected class that vanishes with the infection and does not drain its own source. The
    identity matrix leaves the patches apart. ``values`` gives parameters and initial values, patch by patch.

    >>> sir = Model(
    ...     {"S": "mu - beta*S*I - mu*S", "I": "beta*S*I - (gamma + mu)*I"},
    ...     parameters={"beta": 3, "gamma": 1, "mu": 0.1},
    ...     infected=["I"],
    ... )
    >>> lift(sir, contact=[[1, 0.2], [0.1, 1]], values={"beta": [3, 0.5]}).equations["I"]
    'beta*S*(contact @ I) - (gamma + mu)*I'

    ``movement[i][j]`` is the rate per head of moving from patch j to patch i, for the states in ``moving``
    (all, by default). It conserves each state's sum, so it suits counts; a prevalence stays below 1 only if
    as much enters each patch as leaves it.

    >>> lift(sir, movement=[[0, 1], [2, 0]], moving=["S"]).equations["S"]
    'mu - beta*S*I - mu*S + movement @ S - leaving*S'

    A model that is a network already is first written out, with ``w_0`` for entry 0 of ``w``.
    """
    system = one_patch(system_of(model))
    given = {"contact": contact, "movement": movement}
    matrices = {kind: _coupling(matrix, kind) for kind, matrix in given.items() if matrix is not None}
    sizes = {matrix.shape[0] for matrix in matrices.values()}
    if len(sizes) != 1:
        raise InputError("lift needs a contact matrix, a movement matrix, or two of the same size")
    if moving is not None and movement is None:
        raise InputError("moving names the states that a movement matrix moves, but none is given")
    patches = sizes.pop()
    if contact is not None:
        system = _in_contact(system, matrices["contact"])
    if movement is not None:
        movers = [moving] if isinstance(moving, str) else system.states if moving is None else moving
        system = _in_motion(system, matrices["movement"], list(movers))
    own = {name: to_value(value, f"the value of {name}") for name, value in (values or {}).items()}
    for name, value in own.items():
        if isinstance(value, Array) and value.shape != (patches,):
            raise InputError(
                f"{name} needs one value for each of {patches} patches, not {describe(value.shape)}"
            )
    initial = {
        state: _constant(patches, value.value) if isinstance(value, Number) else value
        for state, value in system.initial.items()
    }
    lifted = wrap(dataclasses.replace(system, initial=initial), f"{model.name}, on {patches} patches")
    return lifted.with_values(own)


def one_patch(system: System) -> System:
    """The system in scalars with plain names, ready to be copied to each patch."""
    if system.events or system.function is not None:
        raise InputError("a model with events, or one given as a Python function, cannot be lifted")
    if not system.is_network:
        return system
    flat = expand(system)
    plain: dict[str, str] = {}
    for name in (*flat.equations, *flat.parameters, *flat.definitions):
        entry = re.sub(r"[\[,]", "_", name.rstrip("]"))
        plain[name] = name if entry == name else _unused(entry, flat)
    renamed = {old: Name(new) for old, new in plain.items()}

    def table(old: Mapping[str, _Entry]) -> dict[str, Any]:
        return {plain[key]: replace(x, renamed) if isinstance(x, Expr) else x for key, x in old.items()}

    return System(
        equations=table(flat.equations),
        parameters=table(flat.parameters),
        definitions=table(flat.definitions),
        infected=tuple(plain[state] for state in flat.infected),
        new_infections=flat.new_infections and table(flat.new_infections),
        initial=table(flat.initial),
        dfe=table(flat.dfe),
        region=tuple(replace(condition, renamed) for condition in flat.region),
        assume=tuple(replace(condition, renamed) for condition in flat.assume),
    )


def _in_contact(system: System, matrix: Array) -> System:
    if not system.infected:
        raise InputError("a contact matrix needs the infected states; list them in 'infected'")
    name = _unused("contact", system)
    transmissions = Transmissions(system)

    def coupled(table: Mapping[str, Expr]) -> dict[str, Expr]:
        return {
            state: transmissions.rewrite(expr, lambda source: apply("@", Name(name), Name(source)))
            for state, expr in table.items()
        }

    equations = coupled(system.equations)
    infections = system.new_infections and coupled(system.new_infections)
    # A definition that was written into a transmission would now report the force within one patch.
    needed = system.reads([*equations.values(), *(infections or {}).values(), *system.region, *system.assume])
    stale = (system.reads(system.equations.values()) - needed).intersection(system.definitions)
    definitions = {key: x for key, x in system.definitions.items() if not stale & system.reads([Name(key)])}
    return dataclasses.replace(
        system,
        equations=equations,
        new_infections=infections,
        definitions=definitions,
        parameters={**system.parameters, name: matrix},
    )


def _in_motion(system: System, matrix: Array, moving: list[str]) -> System:
    for state in moving:
        if state not in system.equations:
            raise InputError(f"moving names {state!r}, which is no state{suggest(state, system.states)}")
    movement, ones, leaving = (Name(_unused(name, system)) for name in ("movement", "ones", "leaving"))
    added: dict[str, Value] = {
        movement.name: matrix,
        ones.name: _constant(matrix.shape[0], Fraction(1)),
        leaving.name: apply("@", ones, movement),
    }
    equations = dict(system.equations)
    for state in set(moving):
        flows = apply("@", movement, Name(state)), negate(product([leaving, Name(state)]))
        equations[state] = total([equations[state], *flows])
    return dataclasses.replace(system, equations=equations, parameters={**system.parameters, **added})


def _coupling(given: Any, kind: str) -> Array:
    matrix = to_value(given, f"the {kind} matrix")
    shape = matrix.shape if isinstance(matrix, Array) else ()
    if not isinstance(matrix, Array) or len(shape) != 2 or shape[0] != shape[1]:
        raise InputError(f"the {kind} matrix must be square, not {describe(shape)}")
    if (matrix.data < 0).any():
        raise InputError(f"the {kind} matrix has a negative entry")
    return matrix


def _constant(size: int, value: Fraction) -> Array:
    one = Array.from_fractions((1,), [value])
    fractions = one.fractions and one.fractions * size
    return dataclasses.replace(Array.from_floats(one.data.repeat(size)), fractions=fractions)


def _unused(name: str, system: System) -> str:
    return fresh_name(name, {*system.equations, *system.parameters, *system.definitions})
