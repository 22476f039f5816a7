"""The cheapest way to a target R0, and the least R0 for a budget."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.optimize import brentq

from dynsys.checks.threshold import prepared
from dynsys.control.allocation.levers import Levers
from dynsys.control.allocation.optimisers import Problem, geometric_programme, local_search
from dynsys.control.allocation.outcome import certified_r0, lingering_infection
from dynsys.control.allocation.response import fit_response
from dynsys.control.arguments import checked_number
from dynsys.control.json_data import plain
from dynsys.control.parameters import is_assumed
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.model.model import Model, system_of

#: An effort beyond this counts as unlimited.
_UTMOST = 1e8
#: How far below the target to aim, so that the upper bound on R0 meets it too.
_MARGINS = (1e-9, 1e-7, 1e-5)


@dataclass(frozen=True, eq=False, kw_only=True)
class Allocation:
    """The result of :func:`allocate`."""

    #: The model with the new values, ready for :func:`dynsys.check`.
    model: Model
    #: The new value of each parameter that was acted on.
    values: Mapping[str, Any]
    cost: float
    r0: float
    #: Rigorous bounds on the R0 of ``model``, or None where its equations allow none.
    r0_bounds: tuple[float, float] | None
    #: ``"geometric programme"``, whose optimum is global, or ``"local search"``.
    method: str
    #: The cost and the R0 of the same effort everywhere, for the same target or budget. None if that fails.
    uniform_cost: float | None
    uniform_r0: float | None
    #: Set if an endemic equilibrium survives although R0 < 1.
    warning: str | None

    def to_dict(self) -> dict[str, Any]:
        """What ``dynsys allocate --json`` prints."""
        return {"format": 1, **plain(vars(self)), "model": self.model.name}


def allocate(
    model: Model,
    parameters: str | Iterable[str],
    *,
    target: float | None = None,
    budget: float | None = None,
    costs: Mapping[str, Any] | None = None,
    limits: Mapping[str, Any] | None = None,
) -> Allocation:
    """Change parameters patch by patch, to reach a ``target`` R0 cheaply or make the most of a ``budget``.

    With neither, the target is 1.

    Each parameter moves in the direction that lowers R0. Raising one, such as a rate of cure, costs its price
    times the amount added. Dividing one, such as a contact rate, by m costs its price times m - 1. ``costs``
    gives the prices, 1 by default, and ``limits`` the furthest value of each parameter. Both take numbers,
    vectors or expressions such as ``"10*gamma"``. A scalar that all patches share is split among them.

    The optimum is found in floating point. The R0 of the resulting model is certified, and with a target its
    upper bound is at most the target.

    >>> from dynsys.papers import builtin
    >>> plan = allocate(builtin("riveau"), "gamma", target=1)
    >>> round(plan.cost, 5), round(plan.uniform_cost, 5), plan.r0_bounds[1] < 1
    (0.18729, 0.25496, True)
    """
    if target is not None and budget is not None:
        raise InputError("give either a target for R0 or a budget")
    if target is None and budget is None:
        target = 1.0
    model = prepared(model)
    levers = Levers(system_of(model), parameters)
    problem = Problem(
        _prices(levers, costs),
        _limits(levers, limits),
        None if target is None else checked_number(target, "the target", positive=True),
        None if budget is None else checked_number(budget, "the budget", positive=True),
    )
    response = fit_response(levers)
    r0_at = levers.r0 if response is None else response.r0
    uniform = _rescaled(np.ones(levers.size), problem, r0_at, _MARGINS[0])
    if uniform is None and response is not None:
        raise _out_of_reach(problem, r0_at(np.minimum(problem.limits, _UTMOST)))
    best = geometric_programme(response, problem) if response else None
    method = "local search" if best is None else "geometric programme"
    if best is None:
        best = local_search(levers, problem, np.zeros(levers.size) if uniform is None else uniform)
    best[best < 1e-6 * best.max()] = 0  # an interior-point method never quite reaches the boundary

    for margin in _MARGINS:
        candidates = [
            _rescaled(direction, problem, r0_at, margin) for direction in (best, np.ones(levers.size))
        ]
        if not (feasible := [x for x in candidates if x is not None]):
            raise _out_of_reach(problem, r0_at(best))
        efforts = min(feasible, key=r0_at if problem.target is None else problem.prices.dot)
        treated = model.with_values(levers.values(efforts))
        r0, bounds = certified_r0(treated)
        if problem.target is None or (bounds[1] if bounds else r0) <= problem.target:
            break
    else:
        raise InputError(f"R0 could not be certified to be at most {problem.target:g}; try a lower target")
    if not is_assumed(system_of(treated)):
        raise InputError("the best values break the model's assumptions; give limits that keep within them")
    if warning := lingering_infection(treated, r0):
        warnings.warn(warning, stacklevel=2)
    return Allocation(
        model=treated,
        values=levers.values(efforts),
        cost=float(problem.prices @ efforts),
        r0=r0,
        r0_bounds=bounds,
        method=method,
        uniform_cost=None if uniform is None else float(problem.prices @ uniform),
        uniform_r0=None if uniform is None else r0_at(uniform),
        warning=warning,
    )


def _prices(levers: Levers, costs: Mapping[str, Any] | None) -> Floats:
    given = levers.table(costs, "cost")
    if free := [name for name, prices in given.items() if not prices.all()]:
        raise InputError(f"the cost of {free[0]} must be positive")
    prices = np.ones(levers.size)
    for lever in levers.all:
        prices[lever.span] = given.get(lever.name, 1) * (lever.unit if lever.is_raised else 1)
    return prices


def _limits(levers: Levers, limits: Mapping[str, Any] | None) -> Floats:
    given, most = levers.table(limits, "limit"), np.full(levers.size, np.inf)
    for lever in levers.all:
        if lever.name in given:
            most[lever.span] = lever.effort_for(given[lever.name])
        if most[lever.span].min() < -1e-12:
            way, side = ("raised", "below") if lever.is_raised else ("lowered", "above")
            raise InputError(f"{lever.name} is to be {way}, but its limit is {side} its present value")
    return most.clip(0)


def _rescaled(
    direction: Floats, problem: Problem, r0_at: Callable[[Floats], float], margin: float
) -> Floats | None:
    """The multiple of some efforts, cut off at the limits, that meets the target or spends the budget."""

    def scaled(factor: float) -> Floats:
        return np.minimum(factor * direction, problem.limits)

    def shortfall(factor: float) -> float:
        if problem.target is not None:
            return r0_at(scaled(factor)) - problem.target * (1 - margin)
        assert problem.budget is not None
        return problem.budget * (1 - 1e-11) - float(problem.prices @ scaled(factor))

    low, high = 0.0, 1.0
    if shortfall(low) <= 0:
        return scaled(low)
    while shortfall(high) > 0:
        if high > _UTMOST or np.array_equal(scaled(low), scaled(high)):
            return scaled(high) if problem.target is None else None
        low, high = high, 2 * high
    return scaled(brentq(shortfall, low, high, xtol=1e-300, rtol=1e-12, disp=False))


def _out_of_reach(problem: Problem, least: float) -> InputError:
    return InputError(f"the target {problem.target:g} is out of reach: the least R0 found is {least:.6g}")
