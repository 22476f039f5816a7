"""The order in which routes to a global proof are tried."""

from collections.abc import Iterator
from contextlib import suppress

from dynsys.kernel.algebra import Kind, Ratio
from dynsys.kernel.errors import Unproved
from dynsys.kernel.knowledge import Knowledge
from dynsys.kernel.linear import metzler_sign
from dynsys.search.anatomy import subsystem, unsolved
from dynsys.search.attempts import Attempts
from dynsys.search.steps import reductions
from dynsys.search.steps.bounds import bound_states
from dynsys.search.steps.outbreak import try_outbreak
from dynsys.search.steps.plane import try_planar
from dynsys.search.steps.structure import try_monotone, try_volterra


class Planner(Attempts):
    """Builds one proof. Each method does what it can and leaves the rest; none of them is trusted."""

    def __init__(self, known: Knowledge) -> None:
        super().__init__(known)
        self.totals: list[Ratio] = []

    @property
    def is_done(self) -> bool:
        return self.has("dfe-attracts") or self.has("endemic-attracts")

    def obstacle(self) -> str:
        """The first thing that the global proof lacks, as a clause."""
        for fact in ("positive", "dfe", "growth", "bounded"):
            if not self.has(fact):
                why = self.objections.get(fact) or self.objections.get("stage", "")
                return (
                    f"it was not shown that {why.removeprefix('not shown: ')}"
                    if why.startswith("not shown")
                    else why
                )
        if not self.has("dissipative"):
            return "no compact set in the domain was shown to absorb every orbit"
        if not (self.known.is_subcritical() or self.has("persistent")):
            return "the infection was not shown to persist"
        hint = "" if self.field.all_parameters else "; give check_lyapunov one"
        return f"no structural theorem fits and no Lyapunov function was found{hint}"

    def lay_foundations(self) -> None:
        """Positivity and boundedness."""
        with self.stage():
            if self.offer("positive"):
                self.totals = bound_states(self)

    def prove_by_structure(self, *, is_closed: bool = False) -> None:
        """Every route that needs no optimiser. A closed model's DFE is not isolated, so nothing attracts."""
        if is_closed:
            self._burn_out()
        if not is_closed or (self.has("growth") and self.known.is_subcritical() and not self.has("dies-out")):
            is_open = False
            with self.stage():
                is_open = self.open_scopes()
            with self.stage():
                if is_open:
                    self._below() if self.known.is_subcritical() else self._above()
        if not is_closed:
            self._burn_out()

    def _burn_out(self) -> None:
        with self.stage():
            if self.has("bounded") and not (self.has("dies-out") or self.has("persistent")):
                try_outbreak(self)

    def open_scopes(self) -> bool:
        """Choose the core classes and, above the threshold, show that they persist."""
        known = self.known
        if not self.has("dissipative", "growth"):
            return False
        if any(limit.relation == ">" for limit in self.field.limits) or not known.is_subcritical():
            reductions.leave_empty_hosts(self, self.totals)
        if not known.is_subcritical():
            self._let_weak_strains_die()
        if core := self._core():
            # A class that has died out on the attractor may still be read off it.
            gone = [k for k in self.field.infected if known.region("all").is_zero(self.field.x(k))]
            any(
                self.offer("core", classes=list(map(self.field.name, x))) for x in (core, sorted(core + gone))
            )
        if known.core and not known.is_subcritical():
            self._collapse("free")
            self._persist()
        return known.is_subcritical() or self.has("persistent")

    def _core(self) -> list[int]:
        """The infected classes that lead to new infections."""
        field, region = self.field, self.known.region("all")
        alive = [index for index in field.infected if not region.is_zero(field.x(index))]
        if not alive:
            return []
        jacobian, core = self.known.jacobian(alive), set[int]()
        for block in reversed(jacobian.components()):
            onward = [link for link in jacobian.links if link.column in block and not link.is_diagonal]
            reproduces = region.restrict(field.rates[block[0]]).partial(block[0]).kind() == Kind.STATE
            if reproduces and not field.system.is_network and not self.known.is_subcritical():
                reproduces = metzler_sign(jacobian.entries(block)) != -1
            if reproduces or any(link.row in core or link.row in block for link in onward):
                core.update(block)
        return [index for index in alive if index in core]

    def _let_weak_strains_die(self) -> None:
        jacobian = self.known.jacobian(self.field.infected)
        if self.field.system.is_network:
            return
        for block in jacobian.components():
            is_fed = any(link.row in block and link.column not in block for link in jacobian.links)
            if not is_fed and metzler_sign(jacobian.entries(block)) in (-1, 0):
                reductions.bound_by_dfe(self, self.totals)
                self.offer("comparison", classes=list(map(self.field.name, block)))

    def _persist(self) -> bool:
        return any(self.offer("persistence", direction=direction) for direction in self._directions())

    def _directions(self) -> Iterator[dict[str, str]]:
        """Ways to infect a few, taking them from a class with which they share a total that is held.

        A total is held if it is conserved, or if the region caps it at its disease-free value.
        """
        field, dfe = self.field, self.known.dfe
        held = [dict(zip(field.states, map(field.ring.number, x), strict=True)) for x in field.weights]
        for room in (limit.value for limit in field.limits if field.is_affine(limit.value)):
            held += [{k: room.partial(k) for k in field.states}] * room.at(dfe).is_zero()
        for index in self.known.core:
            direction = {index: field.ring.one}
            for share in held:
                change = field.ring.sum(share[k] * rate for k, rate in direction.items())
                donors = [k for k in field.states if not (share[k] * dfe[k]).is_zero() and k not in direction]
                if donors and not change.is_zero():
                    direction[donors[0]] = -change / share[donors[0]]
            yield self.texts(direction)

    def _collapse(self, scope: str) -> None:
        reductions.collapse(self, scope, self.totals)
        if not self.known.is_only_dfe(scope):
            free = unsolved(self.field, self.known.region(scope))
            if any(try_planar(self, scope, [index]) for index in free):
                reductions.collapse(self, scope, self.totals)

    def _by_theorems(self) -> bool:
        if not self.known.core:
            return False
        if try_monotone(self) or try_volterra(self):
            return True
        steps = len(self.known.steps)
        reductions.converge_totals(self)
        for total in self.totals if self.known.edges or self.field.singular else []:
            self.limit("all", "==", total - total.at(self.known.dfe))
        return len(self.known.steps) > steps and (try_monotone(self) or try_volterra(self))

    def _below(self) -> None:
        if not self._by_theorems() and not self.field.system.is_network:
            reductions.converge_totals(self)
            reductions.bound_by_dfe(self, self.totals)
            self._positive_states("all")
            for block in self.known.jacobian(self.field.infected).components():
                if not all(self.known.region("all").is_zero(self.field.x(index)) for index in block):
                    self.offer("comparison", classes=list(map(self.field.name, block)))
            if not self.has("dies-out"):
                try_planar(self, "all", self.known.core or self.field.infected)
        self._collapse("all")

    def _above(self) -> None:
        if not self._by_theorems() and not self.field.system.is_network:
            reductions.bound_by_dfe(self, self.totals)
            self._positive_states("endemic")
            if len(subsystem(self.field, self.known.region("endemic"), self.known.core)) == 2:
                try_planar(self, "endemic", self.known.core)
        self._finish_endemic()

    def _positive_states(self, scope: str) -> None:
        field, known = self.field, self.known
        hosts = [field.x(index) for index in field.states if not known.dfe[index].is_zero()]
        reductions.make_positive(self, scope, hosts)
        if scope == "endemic":
            self.offer("spread")
            reductions.make_positive(self, scope, [*map(field.x, field.states)])

    def _finish_endemic(self) -> None:
        reductions.follow_settled(self)
        strict = [limit.value for limit in self.field.limits if limit.relation == ">"]
        if strict and not self.is_done:
            self._positive_states("endemic")
            reductions.make_positive(self, "endemic", strict)

    def prove_by_optimisation(self) -> Iterator[None]:
        """Lyapunov functions from ever richer families, pausing after each family."""
        from dynsys.search.lyapunov.families import lyapunov_attempts

        known = self.known
        if not self.has("dissipative", "growth") or self.field.system.is_network or self.field.all_parameters:
            return
        with suppress(Unproved):
            if known.is_subcritical():
                for accepted in lyapunov_attempts(self, "all", self.totals):
                    if accepted:
                        self._collapse("all")
                    yield
                return
            if known.core and not self.has("persistent"):
                if any(lyapunov_attempts(self, "free", self.totals)):
                    self._collapse("free")
                    if self._persist():
                        self._above()
                yield
            for accepted in lyapunov_attempts(self, "endemic", self.totals) if self.has("persistent") else ():
                if accepted:
                    self._finish_endemic()
                yield
