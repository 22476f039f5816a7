"""Random compartmental models, each as text for dynsys and as plain Python for the oracle."""

import math
from dataclasses import dataclass, replace
from fractions import Fraction

import numpy as np
from hypothesis import strategies as st

import dynsys

# Each rate is text over the parameters and states, and the same thing as a function of their values.
INCIDENCE = {
    "mass action": ("beta*I", lambda v: v["beta"] * v["I"]),
    "standard": ("beta*I/N", lambda v: v["beta"] * v["I"] / v["N"]),
    "saturating": ("beta*I/(1 + k*I)", lambda v: v["beta"] * v["I"] / (1 + v["k"] * v["I"])),
    "convex": ("beta*I*(1 + k*I)", lambda v: v["beta"] * v["I"] * (1 + v["k"] * v["I"])),
    "non-monotone": ("beta*I/(1 + k*I^2)", lambda v: v["beta"] * v["I"] / (1 + v["k"] * v["I"] ** 2)),
    "media": ("beta*I*exp(-k*I)", lambda v: v["beta"] * v["I"] * np.exp(-v["k"] * v["I"])),
}
FEATURES = (
    "latency",
    "immunity",
    "waning",
    "vaccination",
    "reinfection",
    "limited treatment",
    "disease deaths",
    "relapse",
    "second strain",
    "reservoir",
)
RATES = st.sampled_from([Fraction(n, d) for n in (1, 2, 3, 5) for d in (1, 10, 50)])


def linear(rate, state):
    return f"{rate}*{state}", lambda v: v[rate] * v[state]


def scaled(factors, rate):
    text, function = rate
    return f"{'*'.join(factors)}*{text}", lambda v: math.prod(map(v.get, factors)) * function(v)


@dataclass(frozen=True)
class Compartments:
    incidence: str
    demography: str
    features: frozenset
    values: dict

    @property
    def states(self):
        extra = {"latency": "E", "immunity": "R", "vaccination": "V", "second strain": "J", "reservoir": "W"}
        return ["S", "I", *(state for feature, state in extra.items() if feature in self.features)]

    @property
    def hosts(self):
        return [state for state in self.states if state != "W"]

    @property
    def infected(self):
        relapsing = {"immunity", "relapse"} <= self.features
        return [state for state in self.states if state in "EIJW" or (state == "R" and relapsing)]

    def flows(self):
        """(source, target, (text, function)); None is the outside."""
        has, force = self.features.__contains__, INCIDENCE[self.incidence]
        first, cured = "E" if has("latency") else "I", "R" if has("immunity") else "S"
        yield "S", first, scaled(["S"], force)
        yield "I", cured, linear("gamma", "I")
        yield from ((state, None, linear("mu", state)) for state in self.hosts)
        if self.demography == "recruitment":
            yield None, "S", ("mu", lambda v: v["mu"])
        elif self.demography == "constant":
            yield None, "S", linear("mu", "N")
        else:
            yield None, "S", ("(mu + r)*N", lambda v: (v["mu"] + v["r"]) * v["N"])
            yield from ((state, None, scaled(["N"], linear("r", state))) for state in self.hosts)
        if has("latency"):
            yield "E", "I", linear("sigma", "E")
        if has("vaccination"):
            yield "S", "V", linear("phi", "S")
            yield "V", first, scaled(["leak", "V"], force)
        if has("waning"):
            yield from ((state, "S", linear("omega", state)) for state in "RV" if state in self.states)
        if has("reinfection") and (has("immunity") or has("latency")):
            source = "R" if has("immunity") else "E"
            yield source, "I", scaled(["again", source], force)
        if has("relapse") and has("immunity"):
            yield "R", "I", linear("rho", "R")
        if has("limited treatment"):
            yield "I", cured, ("h*I/(1 + c*I)", lambda v: v["h"] * v["I"] / (1 + v["c"] * v["I"]))
        if has("disease deaths") and self.demography != "constant":
            yield "I", None, linear("alpha", "I")
        if has("second strain"):
            yield "S", "J", scaled(["S"], linear("b2", "J"))
            yield "J", cured, linear("g2", "J")
        if has("reservoir"):
            yield None, "W", linear("shed", "I")
            yield "W", None, linear("decay", "W")
            yield "S", first, scaled(["beta", "S"], linear("bw", "W"))

    def model(self):
        equations = dict.fromkeys(self.states, "0")
        for source, target, (text, _) in self.flows():
            equations |= {source: f"{equations[source]} - {text}"} if source else {}
            equations |= {target: f"{equations[target]} + {text}"} if target else {}
        used = set(dynsys.Model(equations, definitions={"N": " + ".join(self.hosts)}).parameters)
        return dynsys.Model(
            equations,
            parameters={name: value for name, value in self.values.items() if name in used},
            definitions={"N": " + ".join(self.hosts)},
            infected=self.infected,
            initial=dict.fromkeys(self.states, 0) | {"S": Fraction(9, 10), "I": Fraction(1, 10)},
        )

    def field(self):
        states, hosts, flows = self.states, len(self.hosts), list(self.flows())
        numbers = {name: float(value) for name, value in self.values.items()}

        def rates(x):
            values = numbers | dict(zip(states, x.tolist(), strict=True)) | {"N": sum(x[:hosts])}
            change = dict.fromkeys([*states, None], 0.0)
            for source, target, (_, function) in flows:
                flux = function(values)
                change[source] -= flux
                change[target] += flux
            return np.array([change[state] for state in states])

        return rates

    def with_values(self, values):
        return replace(self, values=self.values | values)


NAMES = "mu gamma k r sigma phi leak omega again rho h c alpha b2 g2 shed decay bw".split()  # noqa: SIM905


@st.composite
def parameter_values(draw):
    values = {name: draw(RATES) for name in NAMES}
    for name in ("k", "c", "again"):  # strong nonlinearities make the false claims
        values[name] *= draw(st.sampled_from([1, 20]))
    multiple = draw(st.sampled_from([Fraction(1, 2), Fraction(9, 10), 1, Fraction(3, 2), 4, 15]))
    return values | {"beta": multiple * (values["gamma"] + values["mu"])}


def compartments(most_features=4):
    return st.builds(
        Compartments,
        incidence=st.sampled_from(list(INCIDENCE)),
        demography=st.sampled_from(["recruitment", "recruitment", "constant", "logistic"]),
        features=st.frozensets(st.sampled_from(FEATURES), max_size=most_features),
        values=parameter_values(),
    )
