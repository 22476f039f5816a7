"""A report's proof or counterexample, written out for a person."""

from __future__ import annotations

import inspect
import itertools
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal

from dynsys.checks.parametric import HEADLINE
from dynsys.checks.replaying import Moment, replayed
from dynsys.checks.report import Report
from dynsys.expressions import tree
from dynsys.expressions.arrays import Array
from dynsys.expressions.grammar import parse
from dynsys.expressions.shapes import describe
from dynsys.expressions.tree import Expr, Name
from dynsys.kernel.knowledge import RULES
from dynsys.kernel.proof import Proof
from dynsys.kernel.translation import ranging_parameters
from dynsys.kernel.verdict import Status
from dynsys.model.model import system_of
from dynsys.report.proof_document import (
    Block,
    Equations,
    Heading,
    Rate,
    Sentence,
    listed,
    renamed,
    say,
    written,
)
from dynsys.report.proof_steps import explain
from dynsys.search.closed_forms import named_totals
from dynsys.search.tidying import tidy

_WITNESS_RULES = ("equilibrium", "census", "outflow", "escape", "outbreak")
#: Steps that are the same on both sides of the threshold, if no step that assumes a side comes before.
_NEUTRAL_RULES = ("root", "dfe", "positive", "bounded", "core")
_MOST_EQUATIONS = 60

Replayed = tuple[Proof, list[Moment]]


def proof(report: Report, *, format: Literal["text", "markdown", "latex"] = "text") -> str:
    """The proof of a report's threshold theorem, or its counterexample, for a reader with a pencil.

    It gives the model and the hypotheses, each step with its calculation, the Lyapunov function with its
    derivative arranged so that the sign is evident, the LaSalle step, and the theorems used. It is written
    from the certificate, which the kernel checks again on the way. If the claim is not settled, it says so
    and gives what has been proved. The LaTeX is a whole document that needs only amsmath.

    >>> import dynsys
    >>> sir = dynsys.Model({"S": "1 - 4*S*I - S", "I": "4*S*I - 2*I"}, infected=["I"], name="SIR")
    >>> print(proof(dynsys.check(sir)))
    SIR
    ...
        V' = -(S - S_star)^2/S - 4*S_star*I_star*g(S_star/S)...
    ...
    """
    return written(document(report), format)


def document(report: Report) -> list[Block]:
    """The same as headings, sentences and formulas."""
    proofs, verdict = replayed(report), report["threshold"]
    shown: list[Moment] = []
    blocks = [Heading(1, report.model.name), *_model(report, proofs), *_statement(report)]
    if verdict.status == Status.REFUTED:
        blocks += _counterexample(report, proofs, shown)
    else:
        general = [x for x in proofs if not x[0].view.keys() & {"values", "whenever", "without"}]
        complete = [x for x in general if _is_complete(x[0])]
        title = "Proof" if verdict.status == Status.PROVED else "What has been proved"
        blocks += _argument(title, complete if verdict.status == Status.PROVED else general, shown)
    if conditions := verdict.evidence.get("proved_whenever"):
        conditional = [x for x in proofs if x[0].view.get("whenever")]
        blocks += _argument(
            "Proof under a sufficient condition", conditional, shown, list(map(parse, conditions))
        )
    fields = [x.known.field for x, _ in proofs]
    totals = {field.name(k): name for field in fields for k, (name, _) in named_totals(field).items()}
    return [*(renamed(block, totals) for block in blocks), *_theorems(shown)]


def _is_complete(proof: Proof) -> bool:
    return not proof.known.facts.keys().isdisjoint(["dfe-attracts", "endemic-attracts"])


def _model(report: Report, proofs: Sequence[Replayed]) -> Iterator[Block]:
    system = system_of(report.model)
    yield Heading(2, "The model")
    if system.function is not None:
        yield say("The equations are known only as Python code.")
        return
    rows: list[tuple[Expr | Rate, Expr]] = [(Rate(Name(name)), x) for name, x in system.equations.items()]
    rows += [(Name(name), x) for name, x in system.definitions.items()]
    yield Equations(rows[:_MOST_EQUATIONS])
    if len(rows) > _MOST_EQUATIONS:
        yield say(f"and {len(rows) - _MOST_EQUATIONS} more equations.")
    ranging = ranging_parameters(system) if report.all_parameters else []
    items: list[Sentence] = [["The infected states are ", *_joined(map(Name, system.infected)), "."]]
    items.append(["The domain is the set of non-negative states", *_joined(system.region, " with "), "."])
    field = next(
        (x.known.field for x, _ in proofs if "values" not in x.view and "without" not in x.view), None
    )
    for total in field.totals if field else ():
        level = -total.at(dict.fromkeys(field.states, field.ring.zero)) if field else total
        items.append(["The total ", tree.apply("==", tidy(total + level), tidy(level)), " is conserved."])
    if ranging:
        kind = "values in each entry" if system.is_network else "values"
        zeros = ", but for entries that are 0" * (system.is_network and not system.irreducible)
        items.append(
            [
                *_joined(map(Name, ranging)),
                f" take any positive {kind}{zeros}",
                *_joined(system.assume, " with "),
                ".",
            ]
        )
    if report.all_parameters and system.irreducible and system.is_network:
        items.append(
            [
                "The matrices have any size, and any non-negative entries that keep the infected "
                "block irreducible."
            ]
        )
    fixed = {name: x for name, x in system.parameters.items() if name not in ranging and x is not None}
    if numbers := [tree.apply("==", Name(name), x) for name, x in fixed.items() if isinstance(x, Expr)]:
        items.append([*_joined(numbers), "."])
    items += [
        [Name(name), f" is {describe(x.shape)}, as given."]
        for name, x in fixed.items()
        if isinstance(x, Array)
    ]
    if system.is_network:
        items.append(
            ["Products and inequalities of vectors are meant entry by entry, and matrices act as such."]
        )
    yield listed(items)


def _joined(formulas: Any, opening: str = "") -> list[str | Expr]:
    parts = [part for formula in formulas for part in (", ", formula)][1:]
    return [opening, *parts] if parts else []


def _statement(report: Report) -> Iterator[Block]:
    verdict = report["threshold"]
    yield Heading(2, "The claim")
    yield say(
        "The domain is forward invariant. If R0 <= 1, the disease-free equilibrium is stable and "
        "attracts every ",
        "orbit. If R0 > 1, there is exactly one endemic equilibrium, and it is stable and attracts every ",
        "positive start.",
    )
    if report.r0_formula is not None:
        yield Equations([(Name("R0"), parse(report.r0_formula))])
    elif report.r0 is not None:
        yield say(f"Here R0 = {report.r0:.12g}.")
    for note in report.notes:
        yield say(note)
    scope = " for all these parameter values" * (report.all_parameters and verdict.status == Status.PROVED)
    reason = "" if verdict.status == Status.PROVED else f" {verdict.reason}"
    yield say(f"The claim is {verdict.status.replace('-', ' ')}{scope}.{reason}")


def _argument(
    title: str, proofs: Sequence[Replayed], shown: list[Moment], conditions: Sequence[Expr] = ()
) -> Iterator[Block]:
    """One proof, or one for each side of the threshold after what they share."""
    proofs = [x for x in proofs if x[1]]
    if not proofs:
        return
    yield Heading(2, title)
    if conditions:
        yield say(*_joined(conditions, "Suppose also that "), ". Nothing is claimed where that fails.")
    if any("dissipative" in proof.known.facts for proof, _ in proofs):
        yield say(
            "Every orbit tends to the attractor, which is the largest compact invariant set. So it "
            "is enough to ",
            "narrow that set down: if it is one point, that point is stable and attracts every orbit.",
        )
    is_pair = [proof.known.side for proof, _ in proofs] == ["below", "above"]
    common = [
        x for x in proofs[0][1] if is_pair and x.rule in _NEUTRAL_RULES and x.step in proofs[1][0].known.steps
    ]
    yield from _steps(common, shown)
    for proof, moments in proofs:
        if proof.known.side:
            yield Heading(2, f"{proof.known.side.capitalize()} the threshold")
        if proof.view.get("written_out"):
            yield say("Write the network out, with one equation for each entry.")
        own = [x for x in moments if all(x.step != other.step for other in common)]
        is_aside = _is_complete(proof)  # the equilibria were then listed only to guide the search
        yield from _steps([x for x in own if not (is_aside and x.rule in ("equilibrium", "census"))], shown)
        verdicts = proof.verdicts()
        endings = [
            verdicts[x].reason for x in ("dfe-globally-stable", "endemic-globally-stable") if x in verdicts
        ]
        if _is_complete(proof):
            yield Heading(3, "Conclusion")
            which = "the" if proof.known.is_subcritical() else "the endemic"
            yield say(f"Every state is now fixed, so {which} attractor is one point. ", *endings)


def _steps(moments: Sequence[Moment], shown: list[Moment]) -> Iterator[Block]:
    for moment in moments:
        shown.append(moment)
        yield Heading(3, f"Step {len(shown)}, by {moment.lemma.theorem}")
        yield from explain(moment)


def _counterexample(report: Report, proofs: Sequence[Replayed], shown: list[Moment]) -> Iterator[Block]:
    for proof, moments in proofs:
        broken = [
            x for name, x in proof.verdicts().items() if name in HEADLINE and x.status == Status.REFUTED
        ]
        if not broken:
            continue
        yield Heading(2, "Counterexample")
        yield from _values(report, proof.view.get("values"))
        rules = {x.rule for x in moments}
        needed = (
            {"outflow"}
            if broken[0].claim == "positive"
            else {"root", "dfe", "growth", "varga", *_WITNESS_RULES}
        )
        needed |= {"positive", "bounded"} if rules & needed & {"escape", "outbreak"} else set()
        is_endemic = broken[0].evidence.get("witness") not in ("boundary equilibrium", "non-isolated DFE")
        used = [
            x
            for x in moments
            if x.rule in needed and (not is_endemic or x.lemma.evidence.get("endemic", True))
        ]
        yield from _steps(used, shown)
        yield Heading(3, "Conclusion")
        yield say(f"{broken[0].reason} So the claim is false.")
        return


def _values(report: Report, changed: Mapping[str, str] | None) -> Iterator[Block]:
    if changed is None:
        return
    system = system_of(report.model)
    own = {name: x for name, x in system.parameters.items() if isinstance(x, Expr)}
    values = own | {name: parse(text) for name, text in changed.items()}
    starts = {name: values.pop(name) for name in list(values) if name.partition("[")[0] in system.equations}
    pairs = ([tree.apply("==", Name(name), x) for name, x in table.items()] for table in (values, starts))
    openings = ("Take ", ", and the conserved totals of the state with ")
    parts = list(itertools.chain.from_iterable(map(_joined, pairs, openings)))
    yield say(
        *parts or ["Take the model as it is"],
        ". Any other value is the model's own." if system.is_network else ".",
    )


def _theorems(shown: Sequence[Moment]) -> Iterator[Block]:
    used = [RULES[name] for name in dict.fromkeys(x.rule for x in shown) if name not in ("dfe", "root")]
    if used:
        yield Heading(2, "The theorems used")
    for rule in used:
        unmarked = re.sub(r"``|\*(?=\w+\*)|(?<=[a-z]{3})\*", "", inspect.getdoc(rule.check) or "")
        statement = " ".join(unmarked.split())
        source = f" (as used in {rule.source})" if rule.source else ""
        yield say(f"{rule.theorem[0].upper()}{rule.theorem[1:]}{source}. {statement}")
