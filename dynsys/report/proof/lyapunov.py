"""Steps that rest on a linear Lyapunov function, or on one that a search has found."""

from collections.abc import Iterator

from dynsys.checks.explanations.functions import coordinates, shortfalls, spelled
from dynsys.checks.explanations.replaying import Moment, Spelled
from dynsys.expressions import tree
from dynsys.expressions.tree import Expr, Name
from dynsys.report.document import Block, Equations, Rate, say
from dynsys.report.proof.notation import Notation
from dynsys.search.tidying import tidy

_SETS = {
    "all": "the attractor",
    "free": "the attractor's infection-free part",
    "endemic": "the endemic attractor",
    "edge": "the attractor's part in that face",
}


def definition(general: Notation, found: Spelled) -> Iterator[Block]:
    yield Equations([(general("V"), found.function)])
    if found.symbols:
        yield say("where")
        yield _symbols(found)


def derivative(general: Notation, found: Spelled) -> Block:
    return Equations([(Rate(general("V")), tree.total(found.terms))])


def _symbols(found: Spelled) -> Block:
    return Equations([(Name(name), expr) for name, expr in found.symbols.items()])


def linear_argument(moment: Moment, why: str = ", by the bounds of the steps before") -> Iterator[Block]:
    """That infection dies out. ``why`` is the reason that no rate exceeds its linearisation."""
    general, found, gaps = Notation(moment), spelled(moment), shortfalls(moment)
    labels = {index: moment.label("d", index) for index in gaps}
    yield general.say(
        "Let $J$ be the Jacobian matrix of these classes at the disease-free equilibrium. It is an "
        "irreducible Metzler matrix, whose spectral abscissa $rho$ is not positive. On the attractor the "
        "rate of each class falls short of its linearisation by"
    )
    yield Equations([(labels[index], tidy(gap)) for index, gap in gaps.items()])
    yield say(f"None of these is negative there{why}.")
    if found is not None and found.is_explicit:
        yield general.say(
            "Choose weights so that all terms but one cancel in the linear part of $V'$. They are positive, "
            "by those properties of $J$:"
        )
    else:
        yield general.say(
            "By the Perron-Frobenius theorem, $J$ has a positive left eigenvector $v$ for $rho$. Weight the "
            f"classes with it{', and sum over the nodes' if found is None else ''}:",
            v=moment.name("v"),
        )
        found = found or _summed(moment, labels)
    yield from definition(general, found)
    yield say("Along orbits in the attractor,")
    yield derivative(general, found)
    yield general.say(
        "The linear term has the sign of $rho$, and each other is minus a weight times a shortfall, so $V$ "
        "never rises. By LaSalle's principle, every orbit in the attractor comes from and tends to invariant "
        "sets on which $V'$ vanishes. If $rho < 0$, the linear term makes these classes 0 on such a set. If "
        "$rho == 0$, every shortfall vanishes along it, which is possible only where they are 0. So $V$ is 0 "
        "at both ends of the orbit, and hence all along it."
    )


def _summed(moment: Moment, gaps: dict[int, Name]) -> Spelled:
    weights = {index: moment.label("v", index) for index in gaps}

    def summed(index: int, expr: Expr) -> Expr:
        return tree.apply("sum", tree.product([weights[index], expr]))

    function = tree.total(summed(index, tidy(form)) for index, form in coordinates(moment).items())
    losses = [tree.negate(summed(index, gap)) for index, gap in gaps.items()]
    return Spelled(function, [Notation(moment)("rho*V"), *losses], {})


def found_function(moment: Moment) -> Iterator[Block]:
    general, found, where = Notation(moment), spelled(moment), _SETS[moment.step["scope"]]
    assert found is not None
    yield say("Take")
    yield Equations([(general("V"), found.function)])
    if found.symbols:
        yield say("and write")
        yield _symbols(found)
    yield general.say(f"On {where}, with the equalities of the steps before, the derivative of $V$ is")
    yield derivative(general, found)
    means = (
        " In a bracket of ratios, the weighted geometric mean of the ratios is 1, so their weighted sum is "
        "at least the sum of the weights, with equality only if all are 1."
    )
    yield general.say(
        "No term is positive there: each is minus a product of squares, brackets and other factors that the "
        f"steps before show not to be negative.{means if moment.step.get('means') else ''} LaSalle's step: "
        "set each term to 0, and with it the derivative of whatever must then stay constant. That leaves "
        f"only the values stated above, at which $V$ has one value. Every orbit in {where} comes from and "
        "tends to those values, so $V$ is constant along it, and it has them throughout."
    )
