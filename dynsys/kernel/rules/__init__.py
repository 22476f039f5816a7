"""The rules of inference. Each states its theorem in its docstring, and checks every hypothesis."""

from dynsys.kernel.knowledge import Knowledge
from dynsys.kernel.rules import (  # noqa: F401 (importing a module registers its rules)
    boundedness,
    equilibria,
    limits,
    lyapunov,
    monotone,
    persistence,
    planar,
    positivity,
    threshold,
    volterra,
)


def draw_consequences(known: Knowledge) -> None:
    """Read off what the scopes now say.

    A global attractor is stable and attracts every orbit, so if it is one point, that point is a globally
    asymptotically stable equilibrium. Proofs work on the closure of the model's region, less the edges, so
    each conclusion is also checked against the region's strict inequalities.
    """
    field = known.field
    if "dissipative" not in known.facts:
        return
    strict = field.open_faces
    if field.infected and all(known.region("all").is_zero(field.x(index)) for index in field.infected):
        known.learn("dies-out")
    if known.is_only_dfe("all") and all(map(field.domain.where_positive(strict).is_positive, known.edges)):
        known.learn("dfe-attracts")
    if "persistent" in known.facts and all(known.is_settled(field.x(index)) for index in field.states):
        endemic = known.region("endemic")
        if all(map(endemic.is_positive, strict)):
            known.learn("endemic-attracts")
