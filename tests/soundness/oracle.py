"""Tries to contradict verdicts in floating point, with SciPy alone and no code of the library's."""

import warnings

import numpy as np
from scipy.integrate import odeint
from scipy.optimize import least_squares


class Oracle:
    def __init__(self, compartments):
        self.rates, self.size = compartments.field(), len(compartments.states)
        self.infected = [compartments.states.index(state) for state in compartments.infected]
        self.hosts = len(compartments.hosts)
        self.is_closed = compartments.demography == "constant"
        draw = np.random.default_rng(0)
        self.starts = [self._in_class(10 ** draw.uniform(-width, 0.3, self.size)) for width in (1, 1, 3, 6)]
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            self.tails = [tail for start in self.starts if (tail := self._tail(start)) is not None]
            self.endemic = self._endemic_equilibria([*self.starts, *(tail[-1] for tail in self.tails)])

    def _in_class(self, x):
        return x / x[: self.hosts].sum() if self.is_closed else x

    def _tail(self, start):
        """Late states of an orbit, followed in logarithms so that deep troughs are survived."""

        def logarithmic(z, _):
            x = np.exp(np.clip(z, -200, 50))
            return self.rates(x) / x

        times = np.r_[0, np.linspace(4000, 5000, 41)]
        path, info = odeint(
            logarithmic, np.log(start), times, rtol=1e-7, atol=1e-8, mxstep=4000, full_output=True
        )
        return np.exp(path[1:]) if info["message"].startswith("Integration successful") else None

    def _endemic_equilibria(self, guesses):
        def residual(z):
            x = np.exp(np.clip(z, -40, 20))
            return np.r_[self.rates(x) / x, (x[: self.hosts].sum() - 1) * self.is_closed]

        found = []
        for guess in guesses:
            fit = least_squares(residual, np.log(np.maximum(guess, 1e-9)), method="lm", max_nfev=300)
            x = np.exp(fit.x)
            is_new = not any(np.allclose(x, other, rtol=1e-3) for other in found)
            if abs(fit.fun).max() < 1e-11 and x.min() > 1e-7 and is_new:
                found.append(x)
        return found

    def growth_at(self, x):
        steps = np.diag(1e-6 * x)
        jacobian = np.array([(self.rates(x + h) - self.rates(x - h)) / (2 * h.sum()) for h in steps]).T
        return np.linalg.eigvals(jacobian).real.max()

    def objection(self, claim, status):
        """What speaks against a rigorous verdict, if anything does."""
        infection = [tail[:, self.infected].sum(axis=1) for tail in self.tails]
        # At R0 = 1 infection decays only like 1/t, which over these times is by a fifth.
        lingers = any(y.min() > 1e-2 and y[-1] > 0.97 * y[0] for y in infection)
        oscillates = any(y.max() > 1e-2 and y[20:].max() > 1.5 * y[20:].min() for y in infection)
        ends = [tail[-1] for tail in self.tails]
        disagree = any(abs(end - ends[0]).max() > 0.05 for end in ends)
        unstable = any(self.growth_at(x) > 1e-5 for x in self.endemic)
        against = {
            "bounded": any(tail.max() > 1e6 for tail in self.tails),
            "dfe-globally-stable": self.endemic or lingers or oscillates or disagree,
            "infection-dies-out": self.endemic or lingers or oscillates,
            "endemic-unique": len(self.endemic) > 1,
            "endemic-locally-stable": unstable,
            "endemic-globally-stable": len(self.endemic) > 1 or unstable or oscillates or disagree,
            "infection-persists": any(y.max() < 1e-60 for y in infection),
        }
        if status == "proved" and against.get(claim):
            return f"equilibria {self.endemic}, ends {ends}"
        if status == "refuted" and claim == "positive":
            return "every flow is proportional to its source, so no orbit leaves the orthant"
        return None

    def is_equilibrium(self, state):
        x = np.array(list(state.values()))
        return x.min() >= 0 and abs(np.nan_to_num(self.rates(x))).max() < 1e-9 * (1 + x.max())
