"""Each step of a proof in words and formulas."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress

import numpy as np

from dynsys.checks.replaying import Moment
from dynsys.dynamics.equilibria import spectrum
from dynsys.expressions import tree
from dynsys.expressions.grammar import parse
from dynsys.expressions.tree import Expr, Name
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.rules.limits import WHERE
from dynsys.kernel.signs import sign
from dynsys.report.proof_document import (
    MOST_LISTED,
    Block,
    Equations,
    Paragraph,
    Rate,
    Sentence,
    Table,
    listed,
    say,
)
from dynsys.report.proof_lyapunov import explain_function
from dynsys.search.tidying import by_terms, signed_total, tidy, times

_LARGEST_MATRIX = 6


def explain(moment: Moment) -> Iterator[Block]:
    """The step's conclusion, the calculation behind it, and the hypotheses that the kernel checked."""
    yield _conclusion(moment)
    writer = _WRITERS.get(moment.rule)
    yield from writer(moment) if writer else ()
    if moment.rule not in _SELF_CONTAINED and (checked := moment.lemma.hypotheses):
        yield say("Checked exactly:")
        yield listed([[verdict.claim] for verdict in checked])


def _conclusion(moment: Moment) -> Paragraph:
    if moment.rule == "dfe":
        return say("Substitution shows that every rate vanishes at the disease-free equilibrium")
    if moment.rule not in ("limit", "linear-limit"):
        return say(moment.lemma.claim)
    relation = moment.step.get("relation", "==")
    facts = [_compared(moment.read(text), relation, moment) for text in moment.step["forms"]]
    return say(WHERE[moment.step["scope"]], *(part for fact in facts for part in (", ", fact)), ".")


def _compared(form: Ratio, relation: str, moment: Moment) -> Expr:
    """An affine form against 0, with the states on the left and the first of them unscaled."""
    field = moment.known.field
    constant = form.at(dict.fromkeys(field.states, field.ring.zero))
    slope = form.partial(min(form.leaves().intersection(field.states)))
    if (direction := sign(slope)) is None:
        return tree.apply(relation, tidy(form), tree.ZERO)
    turned = relation if direction > 0 else relation.replace(">", "<")
    return tree.apply(turned, tidy((form - constant) / slope), tidy(-constant / slope))


def _dfe(moment: Moment) -> Iterator[Block]:
    known = moment.known
    values = [(Name(name), tidy(known.dfe[k])) for name, k in known.field.index.items()]
    occupied = [(name, value) for name, value in values if value != tree.ZERO]
    yield Equations(occupied or values[:MOST_LISTED])
    if occupied:
        yield say("with every other state 0.")


def _growth(moment: Moment) -> Iterator[Block]:
    field = moment.known.field
    if moment.known.side == "above":
        return
    if not field.system.is_network and len(field.infected) <= _LARGEST_MATRIX:
        yield say(f"The Jacobian matrix of {field.names(field.infected)} at the disease-free equilibrium is")
        entries = moment.known.jacobian(field.infected).entries()
        yield Table(moment.name("J", "M"), [list(map(tidy, row)) for row in entries])
    yield say(
        "The growth rate is the largest real part among the eigenvalues of the infected classes' matrix."
    )


def _varga(moment: Moment) -> Iterator[Block]:
    evidence = moment.lemma.evidence
    split = [[f"into {name}: ", parse(text)] for name, text in evidence["new_infections"].items()]
    if split:
        yield say("Split that matrix as F - V, where F comes from these new infections:")
        yield listed(list(split))
    yield say("R0 is the spectral radius of F times the inverse of V.")
    if bounds := evidence["r0_bounds"]:
        yield say(f"It lies between {bounds[0]!r} and {bounds[1]!r}.")


def _positive(moment: Moment) -> Iterator[Block]:
    field = moment.known.field
    yield say(
        "The equations are smooth on the domain, and on each face of it the flow points inward or along:"
    )
    faces = [*map(field.x, field.states), *(limit.value for limit in field.limits)]
    items: list[Sentence] = []
    for face in faces:
        with suppress(Unproved):  # a face on which the equations are undefined is outside the domain
            rate = moment.rate(face, field.orthant.on(face))
            items.append(
                ["where ", tree.apply("==", tidy(face), tree.ZERO), ", ", Rate(tidy(face)), " = ", rate]
            )
    yield listed(items + [[x.claim] for x in moment.lemma.hypotheses if "divisor" in x.claim])


def _bounded(moment: Moment) -> Iterator[Block]:
    forms = [moment.read(text) for text in moment.step["forms"]]
    if forms := [x for x in forms if not moment.known.field.domain.shows(x.ring.huge - x)]:
        yield say("Take these totals in turn, each with the bounds on those before it:")
        yield Equations([(Rate(by_terms([form])), moment.rate(form)) for form in forms[:MOST_LISTED]])


def _limit(moment: Moment) -> Iterator[Block]:
    field, forms = moment.known.field, [moment.read(text) for text in moment.step["forms"]]
    yield say("By the steps before,")
    yield Equations([(Rate(by_terms([x])), moment.rate(x, moment.region)) for x in forms])
    yield say(
        "At its extreme values over a compact invariant set, a quantity has derivative 0. ",
        "This derivative is not 0 wherever the claim fails"
        + ", in the extreme entry" * field.system.is_network
        + ".",
    )


def _linear_limit(moment: Moment) -> Iterator[Block]:
    forms = [by_terms([moment.read(text)]) for text in moment.step["forms"]]
    rows = [
        signed_total([times(tidy(moment.read(entry)), x) for entry, x in zip(row, forms, strict=True)])
        for row in moment.step["matrix"]
    ]
    yield say("These obey a linear system whose eigenvalues have negative real parts, so they tend to 0:")
    yield Equations(list(zip(map(Rate, forms), rows, strict=True)))


def _rates_of_states(moment: Moment) -> Iterator[Block]:
    region, names = moment.regions[moment.step.get("scope", "endemic")], moment.step["states"]
    yield Equations([(Rate(Name(name)), moment.rate(moment.read(name), region)) for name in names])


def _planar(moment: Moment) -> Iterator[Block]:
    yield from _rates_of_states(moment)
    if "dulac" in (evidence := moment.lemma.evidence):
        multiplier = moment.name("B", "D")
        divergence = tree.apply("div", tree.product([multiplier, moment.name("f", "F")]))
        yield say("No orbit is periodic, since a multiple of this field has negative divergence:")
        values = (tidy(moment.read(evidence[key])) for key in ("dulac", "divergence"))
        yield Equations(list(zip([multiplier, divergence], values, strict=True)))


def _equilibria(moment: Moment) -> Iterator[Block]:
    states = moment.lemma.evidence["equilibria"]
    points = (", ".join(f"{name} = {value:.9g}" for name, value in state.items()) for state in states)
    if states:
        yield listed([[point] for point in points])
    for point, stability in moment.known.equilibria:
        if stability == "unstable" and point.state() in states:
            yield from _instability(moment, point.state())


def _equilibrium(moment: Moment) -> Iterator[Block]:
    if "radius" not in moment.step:
        yield say("Exactly, and as substitution confirms,")
        yield Equations([(Name(name), parse(text)) for name, text in moment.step["state"].items()])
    else:
        yield say("Krawczyk's test, in interval arithmetic, shows that a tiny box about this point holds it.")
    if moment.lemma.evidence["stability"] == "unstable":
        yield from _instability(moment, moment.lemma.evidence["state"])


def _instability(moment: Moment, state: Mapping[str, float]) -> Iterator[Block]:
    eigenvalues = spectrum(moment.known.field.system, np.array(list(state.values())))
    where = ", ".join(f"{name} = {value:.6g}" for name, value in state.items())
    if 0 < len(eigenvalues) <= MOST_LISTED:
        coefficients = ", ".join(f"{x:.6g}" for x in np.poly(eigenvalues).real)
        yield say(
            f"At {where}, the Jacobian matrix within any conserved totals has a characteristic polynomial ",
            f"whose coefficients are about {coefficients}. ",
            f"Its rightmost root is about {eigenvalues[0].real:.4g}",
            f" + {abs(eigenvalues[0].imag):.4g}i." if eigenvalues[0].imag else ".",
        )
    yield say("Routh's array, with every sign certain, confirms that a root has a positive real part.")


def _outflow(moment: Moment) -> Iterator[Block]:
    face = moment.read(moment.step["face"])
    yield Equations([(Rate(tidy(face)), moment.rate(face))])
    yield say("is negative at the point")
    yield Equations([(Name(name), parse(text)) for name, text in moment.step["point"].items()])


def _outbreak(moment: Moment) -> Iterator[Block]:
    form = moment.read(moment.step["form"])
    yield say(
        "This bounded quantity falls in proportion to the infection, which therefore has a finite integral:"
    )
    yield Equations([(Rate(by_terms([form])), moment.rate(form))])


_WRITERS: dict[str, Callable[[Moment], Iterator[Block]]] = {
    **dict.fromkeys(("comparison", "lyapunov", "monotone", "volterra"), explain_function),
    "dfe": _dfe,
    "growth": _growth,
    "varga": _varga,
    "positive": _positive,
    "bounded": _bounded,
    "limit": _limit,
    "linear-limit": _linear_limit,
    "filter": _rates_of_states,
    "planar": _planar,
    "census": _equilibria,
    "equilibrium": _equilibrium,
    "outflow": _outflow,
    "outbreak": _outbreak,
}
#: Steps whose explanation already gives every hypothesis.
_SELF_CONTAINED = ("dfe", "positive", "limit", "linear-limit", "equilibrium", "outflow")
