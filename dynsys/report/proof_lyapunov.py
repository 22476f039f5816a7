"""The steps of a written proof that rest on a Lyapunov function: V, its derivative and LaSalle's step."""

from collections.abc import Iterator

from dynsys.checks.replaying import Moment, Spelled
from dynsys.checks.spelled_functions import (
    coordinates,
    is_linear_argument,
    shortfalls,
    spelled,
    sublinearity_gaps,
)
from dynsys.checks.spelled_volterra import antiderivative_name, gap_name
from dynsys.expressions import tree
from dynsys.expressions.grammar import parse
from dynsys.expressions.tree import Apply, Expr, Name
from dynsys.report.proof_document import Block, Equations, Rate, Sentence, listed, say
from dynsys.search.tidying import by_terms, signed_total, tidy


def explain_function(moment: Moment) -> Iterator[Block]:
    found = spelled(moment)
    if moment.rule == "volterra":
        yield from _pools(moment)
    if moment.rule == "monotone":
        yield from _cooperative_system(moment)
    if is_linear_argument(moment):
        yield from _linear(moment, found)
    elif moment.rule == "monotone":
        yield from _ratios(moment, found)
    elif moment.rule == "volterra":
        yield from _network_volterra(moment) if found is None else _volterra(moment, found)
    elif found is not None:
        yield from _listed(moment, found)


def _v(moment: Moment) -> Name:
    return moment.name("V", "W", "L", "U")


def _definition(moment: Moment, found: Spelled) -> Iterator[Block]:
    yield Equations([(_v(moment), found.function)])
    if found.symbols:
        yield say("where")
        yield Equations([(Name(name), expr) for name, expr in found.symbols.items()])


def _derivative(moment: Moment, found: Spelled) -> Block:
    return Equations([(Rate(_v(moment)), tree.total(found.terms))])


def _linear(moment: Moment, found: Spelled | None) -> Iterator[Block]:
    v, j = _v(moment), moment.name("J", "M")
    gaps = shortfalls(moment)
    labels = {index: moment.label("d", index) for index in gaps}
    yield say(
        *(
            "Let ",
            j,
            " be the Jacobian matrix of these classes at the disease-free equilibrium. On the attractor ",
        ),
        "the rate of each falls short of its linearisation by",
    )
    yield Equations([(labels[index], tidy(gap)) for index, gap in gaps.items()])
    yield say(f"None of these is negative there{_why_no_excess(moment)}.")
    if found is None or not found.is_explicit:
        yield say(
            *(
                "As ",
                j,
                " is an irreducible Metzler matrix, it has a positive left eigenvector ",
                moment.name("v"),
            ),
            *(
                " for its spectral abscissa ",
                tree.apply("<=", moment.name("rho", "r", "kappa"), tree.ZERO),
                " (Perron and Frobenius). ",
            ),
            "Weight the classes with it"
            + ", and sum over the nodes:" * (found is None)
            + ":" * (found is not None),
        )
        found = found or _summed(moment, labels)
    else:
        yield say(
            *(
                "Choose weights so that all terms but one cancel in the linear part of ",
                Rate(v),
                ". They are ",
            ),
            *("positive, since ", j, " is an irreducible Metzler matrix whose growth rate is not positive:"),
        )
    yield from _definition(moment, found)
    yield say("Along orbits in the attractor,")
    yield _derivative(moment, found)
    yield say(
        "The linear term has the sign of the growth rate, and the others are weights times shortfalls, so ",
        *(
            v,
            " never rises. By LaSalle's principle every orbit tends to an invariant set on which it "
            "is constant. ",
        ),
        "If the growth rate is negative, the linear term leaves no infection there. If it is zero, every ",
        "shortfall vanishes along such a set, which no infected orbit allows.",
    )


def _why_no_excess(moment: Moment) -> str:
    return {
        "monotone": ", because the system is sublinear",
        "volterra": ": a pool above its disease-free size would be falling, and each flow is sublinear",
    }.get(moment.rule, ", by the bounds of the steps before")


def _summed(moment: Moment, gaps: dict[int, Name]) -> Spelled:
    weights = {index: moment.label("v", index) for index in gaps}

    def summed(index: int, expr: Expr) -> Expr:
        return tree.apply("sum", tree.product([weights[index], expr]))

    function = tree.total(summed(index, tidy(form)) for index, form in coordinates(moment).items())
    losses = [tree.negate(summed(index, gap)) for index, gap in gaps.items()]
    return Spelled(function, [tree.product([moment.name("rho", "r", "kappa"), _v(moment)]), *losses], {})


def _cooperative_system(moment: Moment) -> Iterator[Block]:
    field, forms = moment.known.field, coordinates(moment)
    yield say("On the attractor these quantities obey a closed system:")
    yield Equations([(Rate(tidy(x)), moment.rate(x, moment.region)) for x in forms.values()])
    sides = [(forms[field.index[name]], moment.read(side)) for name, side in moment.step["box"].items()]
    bounds = [part for x, side in sides for part in (", ", tree.apply("<=", tidy(x), tidy(side)))][1:]
    yield say(
        *(["In the box where ", *bounds] if bounds else ["Throughout the orthant"]),
        " it is cooperative: with the others held fixed, no rate has a negative slope in another quantity.",
    )
    slopes: list[Sentence] = []
    for name, text in moment.lemma.evidence["rates"].items():
        own, rate = field.index[name], moment.read(text)
        for other in sorted(rate.leaves().intersection([*forms, *field.aggregates]) - {own}):
            slope, cause = tidy(rate.partial(other).at(forms)), tidy(forms.get(other, field.x(other)))
            slopes.append([Rate(tidy(forms[own])), " has the slope ", slope, " in ", cause])
    yield from [listed(slopes)] if slopes else []
    yield say(
        *("Write it as ", Rate(Name("y")), " = ", _call("f", "y"), ". It is sublinear, because "),
        tree.total([_call("f", "y"), tree.negate(tree.product([_call("Df", "y"), Name("y")]))]),
        " has these entries, none negative and one positive inside:",
    )
    yield Equations([(moment.label("e", index), tidy(x)) for index, x in sublinearity_gaps(moment).items()])


def _ratios(moment: Moment, found: Spelled | None) -> Iterator[Block]:
    v = _v(moment)
    yield say(
        *("Let ", Name("y_star")),
        " be an equilibrium in the endemic attractor. Take the largest logarithmic distance from it:",
    )
    yield Equations([(v, found.function if found else parse("max(abs(log(y_i/y_i_star)))"))])
    yield say(
        *(
            "Suppose that it is attained where ",
            parse("y_i/y_i_star == r"),
            " with ",
            parse("r > 1"),
            ". Then ",
        ),
        *(parse("y/r <= y_star"), " with equality in that place. Sublinearity and then cooperation give "),
        tree.apply("<=", _call("f_i", "y"), tree.product([Name("r"), _call("f_i", "y/r")])),
        *(
            " and ",
            tree.apply("<=", _call("f_i", "y/r"), _call("f_i", "y_star")),
            " = 0, so that ratio does not ",
        ),
        *(
            "rise. Likewise a least ratio below 1 does not fall, so ",
            v,
            " never rises. LaSalle's step: where it ",
        ),
        "stays at a positive value, irreducibility spreads the equality to every place, and then the first ",
        *(
            "inequality is strict in one of them. So ",
            tree.apply("==", v, tree.ZERO),
            " on the endemic attractor.",
        ),
    )


def _call(function: str, argument: str) -> Expr:
    return tree.apply(function, parse(argument))


def _pools(moment: Moment) -> Iterator[Block]:
    field, rows = moment.known.field, list[tuple[Expr | Rate, Expr]]()
    s, u = (argument.variables()[0] for argument in field.translator.formal)
    gains: dict[str, list[Expr]] = {name: [] for name in moment.lemma.evidence["rests"]}
    for pool in moment.step["pools"]:
        size = moment.read(pool["size"])
        flux = field.ring.sum(
            moment.read(x["law"]).at({s: size, u: moment.read(x["force"])}) for x in pool["terms"]
        )
        supply = moment.read(pool["supply"]).at({s: size})
        rows.append((Rate(tidy(size)), signed_total([by_terms([supply]), tidy(-flux)])))
        for name, share in pool["shares"].items():
            gains[name].append(tidy(moment.read(share) * flux))
    for name, rest in moment.lemma.evidence["rests"].items():
        rows.append((Rate(Name(name)), signed_total([*gains[name], by_terms([moment.read(rest)])])))
    yield say(
        "On the attractor, each pool of susceptibles has a supply that falls as the pool grows, less "
        "a flux of ",
        "infection. Each infected class has shares of those fluxes, transfers from other classes, "
        "and a loss:",
    )
    yield Equations(rows)


def _gap_function(moment: Moment) -> list[str | Expr]:
    definition = tree.apply("==", _call(gap_name(moment), "z"), parse("z - 1 - log(z)"))
    return ["With ", definition, ", which is positive except at 1, "]


def _volterra(moment: Moment, found: Spelled) -> Iterator[Block]:
    yield say("Let stars mark an equilibrium in the endemic attractor, and take the Goh-Volterra function")
    yield from _definition(moment, found)
    unsolved = antiderivative_name(moment) + "_"
    if any(isinstance(x, Apply) and x.operator.startswith(unsolved) for x in tree.walk(found.function)):
        yield say(
            Name(f"{unsolved}k"),
            " is the antiderivative of ",
            parse("1 - 1/H_k"),
            " that vanishes at the equilibrium.",
        )
    if len(moment.known.core) > 1:
        yield from _balance()
    yield say(
        "Differentiate, and use the equations of the equilibrium to write each constant rate by its flow. ",
        *(
            ["Subtract the vanishing sum above for ", parse("log(z) - z"), ". "]
            if len(moment.known.core) > 1
            else []
        ),
        *_gap_function(moment),
        "what is left is",
    )
    yield _derivative(moment, found)
    yield from _lasalle_for_volterra(moment)


def _balance() -> Iterator[Block]:
    yield say(
        *("Here ", Name("m_i_j"), " is the flow at the equilibrium that the class of equation ", Name("j")),
        *(
            " causes in the class of equation ",
            Name("i"),
            ". The weight ",
            Name("c_i"),
            " is the sum, over the ",
        ),
        *(
            "spanning trees of these flows that are rooted at ",
            Name("i"),
            ", of the product of a tree's flows. By the ",
        ),
        "matrix-tree theorem the weights are positive and balance each class: the sums over ",
        *(Name("j"), " of ", parse("c_i*m_i_j"), " and of ", parse("c_j*m_j_i"), " are equal. So, with "),
        *(parse("z_i == y_i/y_i_star"), " for the infected classes, the sum of all "),
        tree.product([parse("c_i*m_i_j"), tree.total([_call("q", "z_i"), tree.negate(_call("q", "z_j"))])]),
        *(" vanishes for any function ", Name("q"), "."),
    )


def _lasalle_for_volterra(moment: Moment) -> Iterator[Block]:
    yield say(
        *("Each term is minus a positive weight times a square, a value of ", Name(gap_name(moment))),
        *(
            ", or two factors of one sign. So ",
            _v(moment),
            " never rises. LaSalle's step: where all the terms vanish, ",
        ),
        "each pool is at its equilibrium size and, the flows being strongly connected, the infected classes ",
        "are one multiple of theirs. A pool can stay there only if its flux equals its supply, which "
        "makes that ",
        "multiple 1. So the equilibrium is the only invariant set on which the derivative vanishes.",
    )


def _network_volterra(moment: Moment) -> Iterator[Block]:
    """For any number of nodes, in the general symbols of the theorem."""
    g, v = gap_name(moment), _v(moment)

    def summed(*factors: Expr) -> Expr:
        return tree.apply("sum", tree.product(factors))

    def lost(weight: str, argument: str) -> Expr:
        return tree.negate(summed(parse(weight), _call(g, argument)))

    yield say(
        *(
            "Number all entries of the pools as ",
            Name("S_k"),
            ", with supplies ",
            Name("a_k"),
            " and fluxes ",
        ),
        *(
            Name("F_k"),
            ", and all entries of the infected classes as ",
            Name("y_i"),
            ". Let stars mark an equilibrium in ",
        ),
        *(
            "the endemic attractor. Let ",
            Name("H_k"),
            " be the factor by which the size of a pool changes its flux ",
        ),
        *(
            "from there, which is ",
            parse("S_k/S_k_star"),
            " for mass action, and ",
            Name("P_k"),
            " the antiderivative of ",
        ),
        *(parse("1 - 1/H_k"), " that vanishes there. "),
        *_gap_function(moment),
        "take",
    )
    yield Equations(
        [(v, tree.total([summed(parse("C_k*P_k")), summed(parse("c_i*y_i_star"), _call(g, "z_i"))]))]
    )
    yield from _balance()
    yield say(
        *(
            "A pool's weight ",
            Name("C_k"),
            " is the sum of its shares times the weights of the classes that take them. ",
        ),
        *("Differentiate, use the equations of the equilibrium, and subtract the vanishing sum for "),
        *(parse("log(z) - z"), ". With a term for each flow,"),
    )
    supplies = tree.negate(summed(parse("C_k*(1 - 1/H_k)*(a_k_star - a_k)")))
    terms = [supplies, lost("C_k*F_k_star", "1/H_k"), lost("c_i*m_i_j", "H_k*Q*z_j/(U*z_i)")]
    terms += [lost("c_i*m_i_j", "U/Q"), tree.negate(summed(parse("c_i*m_i_j*(Q - 1)*(U/Q - 1)")))]
    terms.append(tree.negate(summed(parse("c_i*(y_i - y_i_star)*(r_i_star/y_i_star - r_i/y_i)"))))
    yield Equations([(Rate(v), tree.total(terms))])
    yield say(
        *(
            "Here ",
            Name("U"),
            " is the force behind a flow and ",
            Name("Q"),
            " the flow's response to it, both relative ",
        ),
        *(
            "to the equilibrium, so that ",
            parse("Q == U"),
            " unless it saturates. A transfer has no pool, and ",
        ),
        *(parse("H_k == 1"), " in its term. The loss of a class is ", parse("-r_i"), "."),
    )
    yield from _lasalle_for_volterra(moment)


def _listed(moment: Moment, found: Spelled) -> Iterator[Block]:
    yield say("Take")
    yield from _definition(moment, found)
    yield say("With the equalities of the steps before, its derivative is")
    yield _derivative(moment, found)
    means = (
        " In a bracket of ratios, the weighted geometric mean of the ratios is 1, so their weighted "
        "sum is at least "
        "the sum of the weights, with equality only if all are 1."
    )
    yield say(
        "No term is positive on the attractor: each is minus a square or a bracket times a factor "
        "that is not ",
        "negative there." + means * bool(moment.step.get("means")),
        " LaSalle's step: set each term to 0, and with it the derivative of whatever must then stay "
        "constant. ",
        "That leaves only the values stated above.",
    )
