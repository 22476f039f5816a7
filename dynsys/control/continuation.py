"""Continuation of equilibria in one parameter."""

from __future__ import annotations

import contextlib
import itertools
import warnings
from collections import deque
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

from dynsys.checks.threshold import prepared
from dynsys.control import tracing
from dynsys.control.bifurcations import Mark, crossings, folds, invasions
from dynsys.control.curve import Curve
from dynsys.control.dial import Dial, checked_range
from dynsys.control.plain import plain
from dynsys.dynamics.disease_free import disease_free_state
from dynsys.dynamics.equilibria import find_equilibria
from dynsys.dynamics.memory import field_of
from dynsys.errors import InputError
from dynsys.expressions.arrays import Floats
from dynsys.expressions.system import System
from dynsys.model.freezing import autonomous
from dynsys.model.model import Model

#: Every point needs all eigenvalues.
MOST_STATES = 500
_MOST_BRANCHES = 64
_STEP = 0.06
#: Where in the range equilibria are searched for. The odd shares miss round values, which tend to be special.
_SEARCHED = (0.0137, 0.4631, 0.9871)


@dataclass(frozen=True, eq=False)
class Branch:
    """A curve of equilibria, point by point. ``branch["I"]`` is short for ``branch.states["I"]``."""

    #: The parameter at each point. It turns back at a fold.
    values: Floats
    #: For each state, one entry per point, or one row if the state is a vector.
    states: Mapping[str, Floats]
    #: The greatest real part of an eigenvalue at each point, among disturbances that keep the totals.
    growth_rates: Floats
    #: Whether infection is present.
    endemic: bool

    @property
    def stable(self) -> NDArray[np.bool_]:
        return self.growth_rates < 0

    def __getitem__(self, state: str) -> Floats:
        return self.states[state]


@dataclass(frozen=True, eq=False)
class Bifurcation:
    """A point at which an equilibrium has an eigenvalue on the imaginary axis."""

    #: ``"transcritical"`` where absent classes can invade, ``"fold"``, ``"hopf"``, or ``"branch"`` where
    #: curves cross in another way, as when a symmetry breaks.
    kind: str
    value: float
    state: Mapping[str, Any]
    #: The period of the oscillation that begins at a Hopf point.
    period: float | None = None


@dataclass(frozen=True, eq=False)
class Continuation:
    """The result of :func:`continue_equilibria`."""

    model: Model
    parameter: str
    #: The parameter's value in the model.
    current: float
    between: tuple[float, float]
    branches: tuple[Branch, ...]
    #: In order of the parameter.
    bifurcations: tuple[Bifurcation, ...]

    def to_dict(self) -> dict[str, Any]:
        """What ``dynsys continue --json`` prints."""
        branches = [{**vars(branch), "stable": branch.stable} for branch in self.branches]
        data = {**vars(self), "branches": branches, "bifurcations": list(map(vars, self.bifurcations))}
        return {"format": 1, **plain(data), "model": self.model.name}


def continue_equilibria(model: Model, parameter: str, between: tuple[float, float]) -> Continuation:
    """Follow the non-negative equilibria as a parameter runs over a range, with their stability.

    ``parameter`` is a name, or an entry such as ``"gamma[2]"``. For a whole vector or matrix, the range is
    that of a factor on it. Curves are followed through folds, and onto each branch that a transcritical point
    gives rise to. They start from a search at four values, so a closed curve between those can be missed.
    This is floating-point evidence, not proof.

    A treatment that saturates makes the bifurcation at R0 = 1 a backward one:

    >>> from dynsys import Model
    >>> sis = Model({"I": "beta*(1 - I)*I - I - I/(1 + 8*I)"}, parameters={"beta": 2}, infected=["I"])
    >>> found = continue_equilibria(sis, "beta", (1, 3))
    >>> [(point.kind, round(point.value, 6)) for point in found.bifurcations]
    [('fold', 1.711067), ('transcritical', 2.0)]
    """
    model = autonomous(model)
    with contextlib.suppress(InputError):  # a model without infection has equilibria all the same
        model = prepared(model)
    dial = Dial(model, parameter)
    low, high = checked_range(between)
    if dial.system.size > MOST_STATES:
        raise InputError(
            f"continuation takes at most {MOST_STATES} states, and this model has {dial.system.size}"
        )
    values = [low + share * (high - low) for share in _SEARCHED]
    seeds = equilibria_at(dial, [*values, dial.value] if low <= dial.value <= high else values)
    survey = _Survey(Curve(dial, low, high, [seed[:-1] for seed in seeds])) if seeds else None
    if survey is not None:
        with np.errstate(all="ignore"):
            survey.explore(sorted(seeds, key=np.count_nonzero))
    if survey is None or not survey.paths:
        raise InputError(
            f"no isolated equilibrium was found with {dial.label} between {low:g} and {high:g}; "
            "those of a closed epidemic form a continuum, which is no curve to follow"
        )
    return Continuation(model, dial.label, dial.value, (low, high), survey.branches(), survey.bifurcations())


def stretches(branch: Branch) -> Iterator[tuple[bool, slice]]:
    """The runs of points that are stable or not. Neighbouring runs share their bifurcation point."""
    first = 0
    for stable, run in itertools.groupby(branch.growth_rates[:-1] + branch.growth_rates[1:] < 0):
        last = first + len(list(run))
        yield bool(stable), slice(first, last + 1)
        first = last


def equilibria_at(dial: Dial, values: list[float]) -> list[Floats]:
    """Points of curves to start from. An error is passed on only if it comes at every value."""
    seeds: list[Floats] = []
    errors = []
    for value in values:
        try:
            seeds += (np.append(x, value) for x in _isolated_equilibria(dial.at(value)))
        except InputError as error:
            errors.append(error)
    if len(errors) == len(values):
        raise errors[0]
    return seeds


def _isolated_equilibria(system: System) -> list[Floats]:
    """Rounding can make a point of a continuum look regular, so those known to be on one are left out."""
    found = find_equilibria(system)
    with contextlib.suppress(InputError):
        if (free := disease_free_state(system)) and not free.isolated:
            return [x for x in found if x[field_of(system).infected].any()]
    return found


class _Survey:
    def __init__(self, curve: Curve) -> None:
        self.curve = curve
        self.paths: list[tuple[tracing.Path, list[Any], list[Mark]]] = []
        self._field = field_of(curve.dial.system)

    def explore(self, seeds: list[Floats]) -> None:
        """Follow each seed that is on no known path, and the branches that leave it before any other seed."""
        curve = self.curve
        pending: deque[tuple[Floats, Floats | None]] = deque((seed, None) for seed in seeds)
        while pending and len(self.paths) < _MOST_BRANCHES:
            point, direction = pending.popleft()
            if self._is_known(point, direction):
                continue
            if direction is None:
                path = tracing.through(curve, point, _STEP)
            else:
                path = tracing.away_from(curve, point, direction, _STEP)
            if path is None or len(path.stations) < 2:
                continue
            spectra, turns = [curve.spectrum(station.point) for station in path.stations], folds(curve, path)
            marks = [*turns, *crossings(curve, path, spectra, turns)]
            self.paths.append((path, spectra, marks))
            for mark in marks:
                if mark.kind == "transcritical":
                    pending.extendleft((mark.point, way) for way in invasions(curve, path, mark.point))
            for end in path.points[[0, -1]]:
                if not np.array_equal(curve.face(end), path.face):
                    pending.append((end, None))
        if pending or not all(path.is_complete for path, _, _ in self.paths):
            warnings.warn("some branches could not be followed to their ends", stacklevel=3)

    def _is_known(self, point: Floats, direction: Floats | None) -> bool:
        curve = self.curve
        face = curve.face(point if direction is None else point + direction)
        paths = [path for path, _, _ in self.paths if np.array_equal(path.face, face)]
        if direction is None:
            return any(tracing.passes(curve, path, point) for path in paths)
        return any(curve.length(end - point, point) < 1e-3 for path in paths for end in path.points[[0, -1]])

    def branches(self) -> tuple[Branch, ...]:
        branches = []
        for path, spectra, marks in self.paths:
            places = [int(np.ceil(mark.position)) for mark in sorted(marks, key=lambda mark: mark.position)]
            special = [mark.point for mark in sorted(marks, key=lambda mark: mark.position)]
            rates = np.array([values[0].real for values in spectra])
            points = np.insert(path.points, places, special, axis=0) if marks else path.points
            rates = np.insert(rates, places, [max(self.curve.spectrum(y)[0].real, 0) for y in special])
            rows = [self._field.unpack(np.maximum(y[:-1], 0)) for y in points]
            states = {name: np.array([row[name] for row in rows]) for name in rows[0]}
            branches.append(Branch(points[:, -1], states, rates, bool(points[:, self._field.infected].any())))
        return tuple(branches)

    def bifurcations(self) -> tuple[Bifurcation, ...]:
        """Each once. Where curves cross, the side branch turns back, but that is no fold."""
        kept: list[Mark] = []
        for mark in sorted(
            (mark for _, _, marks in self.paths for mark in marks), key=lambda x: x.kind == "fold"
        ):
            rivals = (other for other in kept if other.kind in (mark.kind, "branch"))
            if not any(self.curve.length(other.point - mark.point, mark.point) < 1e-3 for other in rivals):
                kept.append(mark)
        return tuple(
            Bifurcation(
                kind, float(y[-1]), self._field.unpack(y[:-1]), 2 * np.pi / frequency if frequency else None
            )
            for kind, y, _, frequency in sorted(kept, key=lambda mark: mark.point[-1])
        )
