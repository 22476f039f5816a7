"""The papers' algebra: SymPy differentiates a built-in model, and the library's kernel judges the result."""

import functools

import sympy

import dynsys
from dynsys.expressions.expansion import expand
from dynsys.expressions.grammar import parse
from dynsys.expressions.printing import show
from dynsys.model.model import system_of
from dynsys.model.symbolic import from_sympy, to_sympy


class Symbolic:
    """A model's equations with its parameters left free. Keywords are abbreviations, as in ``R0="b/g"``."""

    def __init__(self, model, **abbreviations):
        self.model = model
        system = expand(system_of(model))
        self._meanings = {}
        for name, expr in system.formulas.items():
            if name in system.definitions:
                self._meanings[name] = to_sympy(expr, self._meanings)
        for name, text in abbreviations.items():
            self._meanings[name] = self(text)
        self.states = self(list(system.states))
        self.field = sympy.Matrix([to_sympy(expr, self._meanings) for expr in system.equations.values()])
        gains = system.new_infections or {}
        self.new_infections = {state: to_sympy(gain, self._meanings) for state, gain in gains.items()}

    @functools.cached_property
    def jacobian(self):
        return self.field.jacobian(self.states)

    def __call__(self, text):
        """A formula from text, a column from a list, or a matrix from a list of rows."""
        if isinstance(text, list):
            return sympy.Matrix(
                [list(map(self, row)) if isinstance(row, list) else self(row) for row in text]
            )
        return to_sympy(parse(str(text)), self._meanings) if isinstance(text, str | int) else text

    def at(self, formula, values):
        """The formula with other formulas, or text, in place of some names."""
        return self(formula).xreplace({self(name): self(value) for name, value in values.items()})

    def rate(self, formula):
        """The derivative along solutions."""
        return sum(self(formula).diff(x) * slope for x, slope in zip(self.states, self.field, strict=True))

    def specialised(self, formula, model=None):
        """The formula with the exact parameter values of this model, or of another."""
        return self.at(formula, {name: str(x) for name, x in (model or self.model).parameters.items()})

    def value(self, formula, model=None):
        return float(self.specialised(formula, model))

    def next_generation(self, dfe):
        """F V^-1 for the model's own split, at a disease-free state."""
        infected = self(list(self.model.infected))
        F = self([self.new_infections.get(state, 0) for state in self.model.infected]).jacobian(infected)
        V = F - infected.applyfunc(self.rate).jacobian(infected)
        return self.at(F, dfe) * self.at(V, dfe).inv()

    def characteristic(self, matrix):
        """det(z - matrix)."""
        return (self("z") * sympy.eye(matrix.rows) - matrix).det(method="berkowitz")

    def equal(self, left, right):
        """Whether two formulas or matrices agree for all positive values: "proved" or "refuted"."""
        difference = self(left) - self(right)
        entries = list(difference) if difference.is_Matrix else [difference]
        found = {self.holds(entry.together().as_numer_denom()[0], "==", 0) for entry in entries}
        return "refuted" if "refuted" in found else min(found, key="proved".__eq__)

    def holds(self, left, relation, right, *, given=()):
        """The status of an inequality, for all positive values that meet the given ones."""
        sides = [(self(a), sign, self(b)) for a, sign, b in [(left, relation, right), *given]]
        names = sorted({x.name for a, _, b in sides for x in (a - b).free_symbols})
        statement, *conditions = (f"{text(a)} {sign} {text(b)}" for a, sign, b in sides)
        return dynsys.check_inequality(statement, given=[*conditions, *(f"{x} > 0" for x in names)]).status


def text(formula):
    """A SymPy formula in the grammar of model files."""
    return show(from_sympy(formula, "a formula"))
