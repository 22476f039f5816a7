"""The step that rests on the Hirsch-Smith theorem."""

from collections.abc import Iterator

from dynsys.checks.explanations.functions import coordinates, is_linear_argument, spelled, sublinearity_gaps
from dynsys.checks.explanations.replaying import Moment
from dynsys.expressions import tree
from dynsys.expressions.printing import show
from dynsys.expressions.tree import Expr
from dynsys.report.document import Block, Equations, Rate, Sentence, equation, joined, listed, say
from dynsys.report.proof.lyapunov import linear_argument
from dynsys.report.proof.notation import Notation
from dynsys.search.tidying import tidy


def monotone_argument(moment: Moment) -> Iterator[Block]:
    yield from _cooperative(moment)
    yield from _sublinear(moment)
    if is_linear_argument(moment):
        yield from linear_argument(moment, ", because the system is sublinear")
    else:
        yield from _ratios(moment)


def _cooperative(moment: Moment) -> Iterator[Block]:
    field, forms = moment.known.field, coordinates(moment)
    yield say("On the attractor these quantities obey a closed system:")
    yield Equations([(Rate(tidy(x)), moment.rate(x, moment.region)) for x in forms.values()])
    sides = [(forms[field.index[name]], moment.read(side)) for name, side in moment.step["box"].items()]
    box = joined((tree.apply("<=", tidy(x), tidy(side)) for x, side in sides), "In the box where ")
    yield say(
        *box or ["Throughout the orthant"],
        " it is cooperative: with the others held fixed, no rate has a negative slope in another quantity.",
    )
    slopes: list[Sentence] = []
    for name, text in moment.lemma.evidence["rates"].items():
        own, rate = field.index[name], moment.read(text)
        for other in sorted(rate.leaves().intersection([*forms, *field.aggregates]) - {own}):
            slope, cause = tidy(rate.partial(other).at(forms)), tidy(forms.get(other, field.x(other)))
            slopes.append([Rate(tidy(forms[own])), " has the slope ", slope, " in ", cause])
    if slopes:
        yield listed(slopes)


def _sublinear(moment: Moment) -> Iterator[Block]:
    general = Notation(moment)
    field = general.call("f", "y")
    linearised = tree.product([general.call(f"D{show(general('f'))}", "y"), general("y")])
    yield general.say(
        "Write it as $y'$ = $field$, with all its quantities in the one vector $y$. It is sublinear, because "
        "$gap$ has these entries, none negative and one positive inside the box:",
        field=field,
        gap=tree.total([field, tree.negate(linearised)]),
    )
    yield Equations([(moment.label("e", index), tidy(x)) for index, x in sublinearity_gaps(moment).items()])


def _ratios(moment: Moment) -> Iterator[Block]:
    general, found = Notation(moment), spelled(moment)

    def f(argument: str) -> Expr:
        return general.call("f_i", argument)

    def scaled(argument: str) -> Expr:
        return tree.product([general("r"), f(argument)])

    yield general.say(
        "By irreducibility, $y$ is positive on the endemic attractor. Let $y_star$ be an equilibrium in it, "
        "so that $rest$, and take the largest logarithmic distance from that:",
        rest=equation(general.call("f", "y_star"), tree.ZERO),
    )
    yield Equations([(general("V"), found.function if found else general("max(abs(log(y_i/y_i_star)))"))])
    yield general.say(
        "Suppose that it is attained where $y_i/y_i_star == r$. If $r > 1$, then $y/r <= y_star$ with "
        "equality in that place, so sublinearity gives $shrunk$ and cooperation $below$: the ratio does not "
        "rise. If $r < 1$, then cooperation gives $above$ and sublinearity $grown$: the ratio does not "
        "fall. So $V$ never rises. LaSalle's step: where it stays at a positive value, irreducibility "
        "spreads the equality to every place, and then sublinearity is strict in one of them. So $V$ is 0 "
        "at both ends of every orbit in the endemic attractor, and hence all along it.",
        shrunk=tree.apply("<=", f("y"), scaled("y/r")),
        below=tree.apply("<=", f("y/r"), tree.ZERO),
        above=tree.apply(">=", f("y"), f("r*y_star")),
        grown=tree.apply(">=", f("r*y_star"), tree.ZERO),
    )
