"""The steps of a counterexample."""

from collections.abc import Iterator, Mapping

import numpy as np

from dynsys.checks.explanations.replaying import Moment
from dynsys.dynamics.equilibria import spectrum
from dynsys.expressions import tree
from dynsys.expressions.grammar import parse
from dynsys.expressions.tree import Name
from dynsys.report.document import MOST_LISTED, Block, Equations, Rate, joined, listed, say
from dynsys.search.tidying import by_terms, tidy


def census(moment: Moment) -> Iterator[Block]:
    states = moment.lemma.evidence["equilibria"]
    points = (", ".join(f"{name} = {value:.9g}" for name, value in state.items()) for state in states)
    if states:
        yield say("To nine digits:")
        yield listed([[point] for point in points])
    for point, stability in moment.known.equilibria:
        if stability == "unstable" and point.state() in states:
            yield from _instability(moment, point.state())


def equilibrium(moment: Moment) -> Iterator[Block]:
    if "radius" not in moment.step:
        yield say("Exactly, and as substitution confirms,")
        yield _point(moment.step["state"])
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


def outflow(moment: Moment) -> Iterator[Block]:
    face = moment.read(moment.step["face"])
    yield Equations([(Rate(tidy(face)), moment.rate(face))])
    yield say("is negative at the point")
    yield _point(moment.step["point"])


def outbreak(moment: Moment) -> Iterator[Block]:
    form = moment.read(moment.step["form"])
    yield say(
        "This bounded quantity falls at least in proportion to the infection, whose integral is thus finite:"
    )
    yield Equations([(Rate(by_terms([form])), moment.rate(form))])


def escape(moment: Moment) -> Iterator[Block]:
    faces = [tree.apply(">=", tidy(moment.read(text)), tree.ZERO) for text in moment.step["faces"]]
    yield say("The start is")
    yield _point(moment.step["point"])
    yield say("Its orbit stays in the domain", *joined(faces, " and keeps "), ". There")
    growing = moment.read(moment.step["growing"])
    yield Equations([(Rate(tidy(growing)), moment.rate(growing))])
    yield say("is at least a positive constant.")


def _point(values: Mapping[str, str]) -> Block:
    return Equations([(Name(name), parse(text)) for name, text in values.items()])
