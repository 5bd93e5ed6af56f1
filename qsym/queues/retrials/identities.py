"""Any number of servers: differentiate the bivariate equation at (1, 1), and eliminate.

What is left expresses the moments of the orbit by those of the number of busy servers.
"""

from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.symbols import z
from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation
from qsym.derivation import named as name
from qsym.errors import NoClosedForm
from qsym.queues.retrials import quantities as named
from qsym.queues.retrials.linear import coefficients, gathered, reduced, solved
from qsym.queues.retrials.scene import Scene
from qsym.queues.retrials.solution import Solution


class Identities(Solution):
    def __init__(self, board: Board, scene: Scene) -> None:
        super().__init__(board, scene)
        self._zeros: list[Any] = []
        self._order = 0
        self._saturated = named.partial(0)(scene.full, 1)

    def no_formula(self) -> NoClosedForm:
        if self.scene.has_waiting_places or not self.scene.is_open:
            return NoClosedForm("retrials.no_formula_in_general")
        return NoClosedForm("retrials.no_formula_but_identity")

    def mean(self, weight: Any) -> tuple[Any, Any]:
        raise self.no_formula()

    @cached_property
    def busy(self) -> Any:
        scene = self.scene
        if scene.refuses or scene.loses or scene.population is not sp.oo:
            raise self.no_formula()
        if not scene.has_waiting_places:
            return self.identity(0)
        self.board.write("retrials.all_served", equation(scene.service * named.busy, scene.arrival))
        return self.found(
            "solve_for", named.busy, named.busy, scene.arrival / scene.service, name=named.busy
        )

    def identity(self, order: int) -> Any:
        """For the factorial moment of that order of the orbit; for the busy servers if it is 0."""
        if self.scene.has_waiting_places:
            raise NoClosedForm("retrials.no_identity")
        self._differentiate()
        if order == 0:
            return self._carried
        target = named.at_corner(0, order)
        if not self.scene.loses and self.scene.population is sp.oo:
            self._carried  # noqa: B018
        while target not in (found := self._eliminated(target)):
            self._differentiate()
        value = found[target]
        for pole in {x for x in sp.Mul.make_args(sp.denom(reduced(value))) if not x.is_positive}:
            self.board.require(sp.Ne(pole.as_base_exp()[0], 0))
        line = equation(named.factorial_moment(order), target, self._grouped(value))
        self.board.write("retrials.eliminated", line)
        return (
            self._by_variance(value)
            if order == 1 and value.has(named.at_corner(2, 0))
            else line.rhs
        )

    @cached_property
    def _carried(self) -> Any:
        target, orbit = named.at_corner(1, 0), self._of_the_orbit()
        found = solved(self._zeros, [target, *orbit, self._saturated, self.equations.corner])
        value = found[target]
        if value.has(*orbit):
            line = equation(named.busy, target, self._grouped(value))
            return self.board.write("retrials.carried_with_losses", line)
        offered = self.scene.arrival / self.scene.service
        share = gathered(value / offered, self._of_the_servers())
        return self.board.write("retrials.carried", equation(named.busy, target, offered * share))

    def _differentiate(self) -> None:
        """Take the derivatives of the next order."""
        (zero, whole, saturated), x = self.equations.bivariate, self.equations.x
        self._order = order = self._order + 1
        names = {
            whole.diff((x, a), (z, b)): named.at_corner(a, b) if a + b else sp.S.One
            for a in range(order + 2)
            for b in range(order + 2 - a)
        }
        names |= {
            saturated.diff((z, b)): named.partial(b)(self.scene.full, 1) for b in range(order + 2)
        }
        unknowns = [*(x for x in names.values() if x != 1), self.equations.corner]
        new = [
            zero.diff((x, order - b), (z, b)).xreplace(names).xreplace({x: sp.S.One, z: sp.S.One})
            for b in range(order + 1)
        ]
        new = [gathered(e, [y for y in unknowns if e.has(y)]).primitive()[1] for e in new]
        self._zeros += new
        ways = [name(str(x) * (order - b) + "z" * b) for b in range(order + 1)]
        self.board.write(
            "retrials.differentiated_once" if order == 1 else "retrials.differentiated",
            *(equation(e, 0) for e in new),
            ways=ways,
            point=equation(x, z, 1),
            busy=named.at_corner(1, 0),
            orbit=named.at_corner(0, 1),
        )

    def _of_the_orbit(self) -> list[Any]:
        """The unknowns in which the orbit is weighed, the highest derivatives first."""
        top = self._order + 1
        return [
            unknown
            for total in range(top, 0, -1)
            for unknown in (
                named.partial(total)(self.scene.full, 1),
                *(named.at_corner(total - b, b) for b in range(1, total + 1)),
            )
        ]

    def _of_the_servers(self) -> list[Any]:
        moments = [named.at_corner(a, 0) for a in range(1, self._order + 2)]
        return [*moments, self._saturated, self.equations.corner]

    def _eliminated(self, target: Any) -> dict[Any, Any]:
        unwanted = [x for x in self._of_the_orbit() if x != target]
        return solved(self._zeros, [*unwanted, target, *self._of_the_servers()])

    def _grouped(self, value: Any, spread: Any = None) -> Any:
        """The term of the second moment shares its factor with the constant one."""
        candidates = [*self._of_the_orbit(), *self._of_the_servers(), spread]
        names = [x for x in candidates if x is not None and value.has(x)]
        if spread is None:
            return gathered(value, names)
        factor, constant = (coefficients(value, names)[k] for k in (-2, -1))
        rest = gathered(value - factor * spread - constant, names)
        return tidy(reduced(-factor)) * (sp.expand(reduced(-constant / factor)) - spread) + rest

    def _by_variance(self, value: Any) -> Any:
        """The variance where the mean is known, and otherwise the mean square."""
        scene, mean, second = self.scene, self._carried, named.at_corner(2, 0)
        if mean.has(self._saturated, self.equations.corner):
            spread, meaning = named.busy_square, named.busy_square - named.busy
        else:
            spread, meaning = named.busy_variance, named.busy_variance + named.busy**2 - named.busy
        offered = self.board.abbreviate("a A", scene.arrival / scene.service)
        value = value.xreplace({second: meaning.xreplace({named.busy: mean})})
        value = self._grouped(value.xreplace({scene.arrival: offered * scene.service}), spread)
        return self.board.write(
            "retrials.by_variance",
            equation(second, meaning),
            equation(named.Lq, value),
            offered=self.board.meaning(offered),
            count=named.count,
        )
