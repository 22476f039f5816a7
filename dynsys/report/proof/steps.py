"""Each step of a proof in words and formulas."""

from collections.abc import Callable, Iterator
from contextlib import suppress

from dynsys.checks.explanations.replaying import Moment
from dynsys.expressions import tree
from dynsys.expressions.grammar import parse
from dynsys.expressions.tree import Name
from dynsys.kernel.algebra import Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.rules.limits import WHERE
from dynsys.kernel.signs import sign
from dynsys.report.document import (
    MOST_LISTED,
    Block,
    Equations,
    Paragraph,
    Rate,
    Sentence,
    Table,
    equation,
    joined,
    listed,
    say,
)
from dynsys.report.proof import witnesses
from dynsys.report.proof.lyapunov import found_function, linear_argument
from dynsys.report.proof.monotone import monotone_argument
from dynsys.report.proof.notation import Notation
from dynsys.report.proof.volterra import volterra_argument
from dynsys.search.tidying import by_terms, signed_total, tidy, times

_LARGEST_MATRIX = 6
_OPPOSITES = {">": "<=", ">=": "<", "<": ">=", "<=": ">", "==": "!="}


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
    stated = (tree.apply(sense, tidy(left), tidy(right)) for left, sense, right in facts)
    return say(WHERE[moment.step["scope"]], *joined(stated, ", "), ".")


def _compared(form: Ratio, relation: str, moment: Moment) -> tuple[Ratio, str, Ratio]:
    """An affine form against 0, with the states on the left and the first of them unscaled."""
    field = moment.known.field
    constant = form.at(dict.fromkeys(field.states, field.ring.zero))
    slope = form.partial(min(form.leaves().intersection(field.states)))
    if (direction := sign(slope)) is None:
        return form, relation, field.ring.zero
    turned = relation if direction > 0 else relation.replace(">", "<")
    return (form - constant) / slope, turned, -constant / slope


def _dfe(moment: Moment) -> Iterator[Block]:
    known = moment.known
    values = [(Name(name), tidy(known.dfe[k])) for name, k in known.field.index.items()]
    occupied = [(name, value) for name, value in values if value != tree.ZERO]
    yield Equations(occupied or values[:MOST_LISTED])
    if occupied:
        yield say("with every other state 0.")


def _growth(moment: Moment) -> Iterator[Block]:
    field, side, general = moment.known.field, moment.known.side, Notation(moment)
    if side is not None:
        sense = "positive" if side == "above" else "not positive"
        yield say(f"That is, suppose that the growth rate of infection is {sense}.")
    if side == "above":
        return
    is_shown = not field.system.is_network and len(field.infected) <= _LARGEST_MATRIX
    yield general.say(
        "The growth rate is the largest real part among the eigenvalues of $J$, the Jacobian matrix of the "
        f"infected classes at the disease-free equilibrium{':' if is_shown else '.'}"
    )
    if is_shown:
        entries = moment.known.jacobian(field.infected).entries()
        yield Table(general("J"), [list(map(tidy, row)) for row in entries])


def _varga(moment: Moment) -> Iterator[Block]:
    evidence = moment.lemma.evidence
    split: list[Sentence] = [[f"into {name}: ", parse(x)] for name, x in evidence["new_infections"].items()]
    if split:
        yield say("Split that matrix as F - V, where F comes from these new infections:")
        yield listed(split)
    yield say("R0 is the spectral radius of F times the inverse of V.")
    if (bounds := evidence["r0_bounds"]) and bounds[0] == bounds[1]:
        yield say(f"It is exactly {bounds[0]:.17g}.")
    elif bounds:
        yield say(
            f"It lies between {bounds[0]!r} and {bounds[1]!r}. The certificate holds the numbers a and b and "
            "the vectors v and w that show this, by the inequalities of Collatz and Wielandt."
        )


def _positive(moment: Moment) -> Iterator[Block]:
    field = moment.known.field
    entrywise = ", entry by entry" if field.system.is_network else ""
    yield say(
        f"The equations are smooth on the domain, and on no face of it does the flow point out{entrywise}:"
    )
    items: list[Sentence] = []
    for face in field.faces:
        with suppress(Unproved):  # a face on which the equations are undefined is outside the domain
            rate = moment.rate(face, field.orthant.on(face))
            items.append(["where ", equation(tidy(face), tree.ZERO), ", ", Rate(tidy(face)), " = ", rate])
    yield listed(items + [[x.claim] for x in moment.lemma.hypotheses if "divisor" in x.claim])


def _bounded(moment: Moment) -> Iterator[Block]:
    forms = [moment.read(text) for text in moment.step["forms"]]
    if forms := [x for x in forms if not moment.known.field.domain.shows(x.ring.huge - x)]:
        yield say("Take these totals in turn, each with the bounds on those before it:")
        yield Equations([(Rate(by_terms([form])), moment.rate(form)) for form in forms[:MOST_LISTED]])
    if "dissipative" in moment.known.facts:
        yield say(
            "The attractor is the largest compact invariant set, and every orbit tends to it. If it can be "
            "narrowed down to one point, that point is stable and attracts every orbit."
        )


def _core(moment: Moment) -> Iterator[Block]:
    yield say("Call these the core classes. A state is without infection if they are all 0.")


def _persistence(moment: Moment) -> Iterator[Block]:
    yield say(
        "So the orbits with infection have an attractor of their own, the endemic attractor, which is "
        "compact and holds no state without infection. It is now this set that is to be narrowed down."
    )


def _leave_edge(moment: Moment) -> Iterator[Block]:
    yield say("From here on, the attractor is that of the orbits which start off this face.")


def _limit(moment: Moment) -> Iterator[Block]:
    relation = moment.step["relation"]
    facts = [_compared(moment.read(text), relation, moment) for text in moment.step["forms"]]
    yield say("By the steps before,")
    yield Equations([(Rate(by_terms([left])), moment.rate(left, moment.region)) for left, _, _ in facts])
    if len(facts) > 1:
        yield say(
            "If one of these bounds were broken, it would be broken most at some point of that compact "
            "invariant set, and the derivative of its quantity would be 0 there. At no such point is it 0."
        )
        return
    [(left, sense, right)] = facts
    extreme = {">": "least value", "<": "greatest value", "=": "extreme values"}[sense[0]]
    entry = ", in the entry that attains it" if moment.known.field.system.is_network else ""
    yield say(
        f"At its {extreme} over a compact invariant set, a quantity has derivative 0{entry}. ",
        *(
            "But within the domain and the bounds found so far, this derivative has no zero where ",
            tree.apply(_OPPOSITES[sense], tidy(left), tidy(right)),
            ".",
        ),
    )


def _linear_limit(moment: Moment) -> Iterator[Block]:
    forms = [by_terms([moment.read(text)]) for text in moment.step["forms"]]
    rows = [
        signed_total([times(tidy(moment.read(entry)), x) for entry, x in zip(row, forms, strict=True)])
        for row in moment.step["matrix"]
    ]
    yield say("By the steps before,")
    yield Equations(list(zip(map(Rate, forms), rows, strict=True)))
    kind = "equation" if len(forms) == 1 else "system"
    yield say(f"This linear {kind} is stable, so its only solution that is bounded for all time is 0.")


def _rates_of_states(moment: Moment) -> Iterator[Block]:
    region, names = moment.regions[moment.step.get("scope", "endemic")], moment.step["states"]
    yield Equations([(Rate(Name(name)), moment.rate(moment.read(name), region)) for name in names])


def _filter(moment: Moment) -> Iterator[Block]:
    yield say("There, with the states that are constant already,")
    yield from _rates_of_states(moment)
    yield say(
        "has only one solution that stays for all time in a compact set within the bounds found so far, and "
        "that is an equilibrium."
    )


def _planar(moment: Moment) -> Iterator[Block]:
    yield say("By the steps before, two states obey a system of their own:")
    yield from _rates_of_states(moment)
    if "dulac" in (evidence := moment.lemma.evidence):
        general = Notation(moment)
        multiplier, divergence = general("B"), tree.apply("div", general("B*f"))
        yield say("No orbit is periodic, since a multiple of this field has negative divergence:")
        values = (tidy(moment.read(evidence[key])) for key in ("dulac", "divergence"))
        yield Equations(list(zip([multiplier, divergence], values, strict=True)))
    yield say(
        "With no periodic orbit, and every equilibrium stable, each orbit of a compact invariant set in the "
        "plane comes from a stable equilibrium, and so is one. An attractor is connected, so there is only "
        "one."
    )


_WRITERS: dict[str, Callable[[Moment], Iterator[Block]]] = {
    "comparison": linear_argument,
    "lyapunov": found_function,
    "monotone": monotone_argument,
    "volterra": volterra_argument,
    "dfe": _dfe,
    "growth": _growth,
    "varga": _varga,
    "positive": _positive,
    "bounded": _bounded,
    "limit": _limit,
    "linear-limit": _linear_limit,
    "filter": _filter,
    "planar": _planar,
    "core": _core,
    "persistence": _persistence,
    "leave-edge": _leave_edge,
    "census": witnesses.census,
    "equilibrium": witnesses.equilibrium,
    "escape": witnesses.escape,
    "outflow": witnesses.outflow,
    "outbreak": witnesses.outbreak,
}
#: Steps whose explanation already gives every hypothesis.
_SELF_CONTAINED = ("dfe", "positive", "limit", "linear-limit", "equilibrium", "outflow")
