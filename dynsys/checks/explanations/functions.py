"""The Lyapunov functions that a proof's steps stand for, written out with their derivatives."""

from collections.abc import Mapping, Sequence
from contextlib import suppress

from dynsys.checks.explanations.replaying import Moment, Spelled
from dynsys.checks.explanations.volterra import volterra_function
from dynsys.expressions import tree
from dynsys.expressions.tree import Expr, Name
from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.rules.monotone import sublinearity_gap
from dynsys.kernel.signs import sign
from dynsys.search.lyapunov.functions import star
from dynsys.search.parameters.closed_forms import solve_generically, squared
from dynsys.search.tidying import by_terms, quotient, signed_total, tidy, times

_MOST_SOLVED = 12


def is_linear_argument(moment: Moment) -> bool:
    """Whether a step shows that infection dies out, by a function that is linear in it."""
    is_structural = moment.rule in ("monotone", "volterra")
    return moment.rule == "comparison" or (is_structural and moment.known.is_subcritical())


def spelled(moment: Moment) -> Spelled | None:
    """None for a step that has no function, and in a network, where it is a sum over the nodes."""
    if moment.known.field.system.is_network:
        return None
    if is_linear_argument(moment):
        return _linear_function(moment)
    spell = {"lyapunov": _listed_function, "volterra": volterra_function, "monotone": _ratio_function}
    return spell[moment.rule](moment) if moment.rule in spell else None


def coordinates(moment: Moment) -> dict[int, Ratio]:
    """The infected quantities that a step is about, each under the class that it replaces."""
    field = moment.known.field
    classes = field.read_states(moment.step["classes"]) if "classes" in moment.step else moment.known.core
    changed = {field.index[name]: moment.read(x) for name, x in moment.step.get("coordinates", {}).items()}
    return {index: field.x(index) for index in classes} | changed


def shortfalls(moment: Moment) -> dict[int, Ratio]:
    """By how much each coordinate's rate falls short of its linearisation at the disease-free equilibrium."""
    field, dfe = moment.known.field, moment.known.dfe
    forms, found = coordinates(moment), {}
    inputs = [*forms, *field.aggregates]
    for index, form in forms.items():
        rate = field.rate(form)
        linear = field.ring.sum(rate.partial(k).at(dfe) * field.x(k) for k in inputs)
        found[index] = moment.region.restrict(linear - rate)
    return found


def sublinearity_gaps(moment: Moment) -> dict[int, Ratio]:
    """g(y) - Dg(y) y, which no linear change of coordinates alters."""
    field, forms = moment.known.field, coordinates(moment)
    inputs = [*forms, *field.aggregates]
    return {k: sublinearity_gap(moment.region.restrict(field.rate(x)), inputs) for k, x in forms.items()}


def _linear_function(moment: Moment) -> Spelled:
    """v.y, where v J vanishes in all places but one, and there has the sign of the growth rate."""
    forms, gaps = coordinates(moment), shortfalls(moment)
    labels = {index: moment.label("v", index) for index in forms}
    names = dict[int, Expr](labels)
    symbols: dict[str, Expr] = {}
    leak: Expr | None = None
    with suppress(Unproved):
        weights, excess = _weights(moment, forms)
        symbols = {labels[k].name: tidy(weight) for k, weight in weights.items() if weight != 1}
        names |= {k: tree.ONE for k, weight in weights.items() if weight == 1}
        leak = times(*map(tidy, excess))
    function = tree.total(times(names[index], tidy(form)) for index, form in forms.items())
    first = times(moment.name("rho", "r", "kappa"), function) if leak is None else leak
    rest = [times(names[index], tidy(-gap)) for index, gap in gaps.items() if not gap.is_zero()]
    return Spelled(function, [x for x in [first, *rest] if x != tree.ZERO], symbols, leak is not None)


def _weights(moment: Moment, forms: Mapping[int, Ratio]) -> tuple[dict[int, Ratio], Sequence[Ratio]]:
    """The weights, and the two factors of what is left of v J y."""
    field, classes = moment.known.field, list(forms)
    if len(classes) > _MOST_SOLVED:
        raise Unproved("there are too many classes")
    slopes = {k: {j: field.rate(forms[k]).partial(j).at(moment.known.dfe) for j in classes} for k in classes}
    found = []
    for first in classes:
        # Unknowns: the other weights and e, in sum_k v_k (J y)_k = e y_first.
        others = [k for k in classes if k != first]
        matrix = [[*(slopes[k][j] for k in others), -forms[first].partial(j)] for j in classes]
        with suppress(Unproved):
            ((*rest, excess),) = solve_generically(matrix, [[-slopes[first][j] for j in classes]])
            rank = sum(sign(x) != 1 for x in rest), sum(len(repr(x)) for x in [*rest, excess])
            weights = dict(zip(others, rest, strict=True)) | {first: field.ring.one}
            found.append((rank, {k: weights[k] for k in classes}, (excess, forms[first])))
    if not found:
        raise Unproved("the weights would fill pages")
    return min(found, key=lambda choice: choice[0])[1:]


def _ratio_function(moment: Moment) -> Spelled:
    """The distance of Thompson from the equilibrium. It has corners, and no formula for its derivative."""
    stars = {name: Name(star(name)) for name in moment.known.field.system.states}
    forms = map(tidy, coordinates(moment).values())
    parts = [tree.apply("abs", tree.apply("log", quotient(x, tree.replace(x, stars)))) for x in forms]
    return Spelled(tree.apply("max", *parts) if len(parts) > 1 else parts[0], [], {})


def _listed_function(moment: Moment) -> Spelled:
    """The function in the certificate, with the squares and the means that make up -V'."""
    step, region = moment.step, moment.region

    def read(text: str) -> Expr:
        return tidy(region.restrict(moment.read(text)))

    logs = [times(read(w), tree.apply("log", tidy(moment.read(x)))) for w, x in step.get("logs", [])]
    function = signed_total([moment.read(step["function"]).expr(), *logs])
    losses = [_square(*(region.restrict(moment.read(x)) for x in pair)) for pair in step.get("squares", [])]
    bases = [moment.name(f"u_{k}", f"uu_{k}") for k in range(1, len(step.get("bases", [])) + 1)]
    for mean in step.get("means", []):
        weights = [moment.read(weight) for weight, _ in mean["terms"]]
        scale = weights[0] if sign(weights[0]) == 1 else weights[0].ring.one
        parts = [
            times(tidy(weight / scale), _monomial(bases, powers))
            for weight, (_, powers) in zip(weights, mean["terms"], strict=True)
        ]
        excess = signed_total([*parts, tidy(-scale.ring.sum(weights) / scale)])
        losses.append(times(tidy(region.restrict(moment.read(mean["factor"])) * scale), excess))
    losses.append(read(moment.lemma.evidence["remainder"]))
    symbols = {base.name: read(text) for base, text in zip(bases, step.get("bases", []), strict=True)}
    return Spelled(function, [tree.negate(loss) for loss in losses if loss != tree.ZERO], symbols)


def _square(weight: Ratio, root: Ratio) -> Expr:
    """weight * root^2, with the root's first state unscaled."""
    ring = root.ring
    slopes = (root.partial(k) for k in root.variables() if ring.variables[k].kind == Kind.STATE)
    scale = next((x for x in slopes if x.kind() < Kind.STATE), ring.one)
    return times(tidy(weight * scale * scale), squared(by_terms([root / scale])))


def _monomial(bases: Sequence[Name], powers: Sequence[int]) -> Expr:
    top, bottom = (
        tree.product(
            base if abs(power) == 1 else tree.apply("^", base, tree.number(abs(power)))
            for base, power in zip(bases, powers, strict=True)
            if power * side > 0
        )
        for side in (1, -1)
    )
    return quotient(top, bottom)
