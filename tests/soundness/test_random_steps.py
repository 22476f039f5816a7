"""Whatever steps the kernel accepts, in whatever order, each scope keeps the equilibria that belong in it.

The models are of Lotka-Volterra type, so that every equilibrium is known exactly. Their small coefficients
make invariant faces, boundary equilibria, reducible infection and R0 = 1 common.
"""

import collections
import itertools
import os
import random

import pytest
from flint import fmpq_mat

from dynsys.kernel.errors import Unproved
from tests.kernel.forging import accepts, bounding, general, model

MODELS = int(os.environ.get("SOUNDNESS_MODELS", 20))
SEED = int(os.environ.get("SOUNDNESS_SEED", 0))
ROUNDS = 3


def draw_model(draw):
    """A model with x_i' = x_i (r_i - sum_j a_ij x_j), and its isolated equilibria, each as texts."""
    names = draw.choice(["SI", "SI", "SI", "SIJ", "IJ"])
    growth = {x: draw.choice([1, 2] if x == "S" else [-1, -1, 0, 1]) for x in names}
    loss = {(x, y): draw.choice([0, 1, 1, 2] if y != "S" else [-3, -2, -1, 1]) for x in names for y in names}
    loss |= {(x, x): draw.choice([1, 2]) for x in names}
    loss |= {("S", y): -loss[y, "S"] for y in names if loss.get((y, "S"), 0) < 0}  # so orbits are bounded
    rates = {x: f"{x}*({growth[x]}{''.join(f' - ({loss[x, y]})*{y}' for y in names)})" for x in names}
    equilibria = [dict.fromkeys(names, "0")]
    for face in (face for size in (1, 2, 3) for face in itertools.combinations(names, size)):
        matrix = fmpq_mat([[loss[x, y] for y in face] for x in face])
        if matrix.det() and min(values := matrix.solve(fmpq_mat([[growth[x]] for x in face])).entries()) > 0:
            equilibria.append(equilibria[0] | dict(zip(face, map(str, values), strict=True)))
    return model(" ".join(names.replace("S", "")), **rates), equilibria


def draw_steps(draw, known, equilibria):
    """One of each rule, about as a proof would order them, with data that may or may not be right."""
    field, states, infected = known.field, known.field.system.states, known.field.system.infected
    some, pair = draw.sample(infected, draw.randint(1, len(infected))), draw.sample(states, 2)
    face, point = draw.choice([states[0], *pair]), draw.choice(equilibria)
    dfe = {field.name(index): repr(value) for index, value in known.dfe.items()}

    def limits(scope, relation, centre):
        for x in reversed(states):
            others = draw.choice([[], [], [], pair[:1]])
            forms = [f"{y} - {centre[y]}" if relation == ">" else f"{centre[y]} - {y}" for y in [x, *others]]
            yield "limit", {"scope": scope, "relation": relation, "forms": forms}

    yield "edge", {"form": face}
    yield from limits("edge", "==", equilibria[0])
    yield "leave-edge", {"rate": repr(field.rate(field.read(face)) / field.read(face))}
    yield from limits("all", ">=", draw.choice([dfe, point]))
    yield "comparison", {"classes": some}
    yield "core", {"classes": some}
    yield from limits("free", "==", dfe)
    yield "persistence", {"direction": {some[0]: "1"}}
    yield "spread", {}
    yield from limits("endemic", ">", draw.choice([equilibria[0], point]))
    yield "monotone", {"box": {}}
    scope, dulac = draw.choice(["all", "free", "endemic"]), {"dulac": f"1/({'*'.join(pair)})", "scales": pair}
    yield "planar", {"scope": scope, "states": pair, **draw.choice([{}, dulac])}
    logs = [[f"-{point[x]}", x] for x in states if point[x] != "0"]
    yield "lyapunov", {"scope": scope, "function": " + ".join(states), "logs": logs, "target": point}
    yield "filter", {"states": pair[:1]}


def assert_keeps(known, equilibria):
    field, endemic = known.field, []
    for point in map(field.read_point, equilibria):

        def value(form, point=point):
            return form.at(point).as_fraction()

        is_left_out = any(value(form) == 0 for form in known.edges)
        if is_left_out or "dies-out" in known.facts:
            assert not any(value(field.x(index)) for index in field.infected)
        is_infected = any(value(field.x(index)) for index in known.core)
        scopes = {"all", "endemic" if is_infected else "free"}
        scopes |= {"edge"} if known.edge is not None and value(known.edge) == 0 else set()
        for region in () if is_left_out else filter(None, map(known.regions.get, scopes)):
            assert all(value(field.x(index) - solved) == 0 for index, solved in region.solved.items())
            assert all(value(fact) > 0 if strict else value(fact) >= 0 for fact, strict in region.facts)
        endemic += [tuple(value(field.x(index)) for index in sorted(known.settled))] * is_infected
    assert "persistent" not in known.facts or len(set(endemic)) <= 1


def started(subject, dfe):
    steps = (*bounding(" + ".join(subject.states)), ("dfe", {"state": dfe}), ("growth", {}))
    return general(subject, {"values": {}}, *steps).known


def test_random_steps_lose_no_equilibrium():
    draw, accepted = random.Random(SEED), collections.Counter()
    for _ in range(MODELS):
        subject, equilibria = draw_model(draw)
        free = [point for point in equilibria if all(point[x] == "0" for x in subject.infected)]
        known = started(subject, draw.choice([*free, free[-1], free[-1]]))
        steps = [step for _ in range(ROUNDS) for step in draw_steps(draw, known, equilibria)]
        for _ in range(len(steps) // 8):
            steps.insert(draw.randrange(len(steps)), steps.pop(draw.randrange(len(steps))))
        for rule, data in steps:
            try:
                accepts(known, rule, **data)
            except Unproved:
                continue
            accepted[rule] += 1
            assert_keeps(known, equilibria)
    print(dict(accepted))
    assert accepted.keys() >= {"limit", "leave-edge", "persistence", "comparison", "filter", "lyapunov"}


def test_a_lost_equilibrium_is_noticed():
    known = started(model("I", I="I*(1 - I)"), {"I": "0"})
    assert_keeps(known, [{"I": "0"}, {"I": "1"}])
    known.pin("all", [known.field.read("I")])
    with pytest.raises(AssertionError):
        assert_keeps(known, [{"I": "0"}, {"I": "1"}])
