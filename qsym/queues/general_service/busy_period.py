"""The busy period, from the start of service until the system is empty; and the wait under LIFO."""

from functools import partial
from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import s, z
from qsym.derivation import equation, worded
from qsym.errors import NoClosedForm
from qsym.queues.general_service import names
from qsym.queues.general_service.forms import factored
from qsym.queues.general_service.series import polynomial
from qsym.queues.general_service.server import KEY, Server
from qsym.queues.general_service.waiting import fits_a_line, moment_from


class BusyPeriod:
    """A descent is the time to serve one customer and all those who arrive meanwhile."""

    def __init__(self, server: Server) -> None:
        self.server, self.is_descent = server, server.scene.restarts_with_one
        self.letter = "B" if self.is_descent else "B_1"
        self.descent = names.transform(self.letter)(s)
        own = server.service
        server.board.require(server.rho < 1)
        self.equation = equation(self.descent, own(s + server.pace(self.descent)))
        key = "busy_equation" if self.is_descent else "descent_equation"
        server.write(
            KEY + key,
            self.equation,
            theorem="transforms.branching",
            B=sp.Symbol(self.letter),
            load=server.load,
        )

    def _whole(self) -> Any:
        if self.is_descent:
            return self.descent
        formula = self.server.restart.xreplace({z: self.descent})
        return self.server.say("descents", names.busy(s), names.Z(self.descent), formula)

    def transform(self) -> Any:
        server = self.server
        if server.open and self.is_descent:
            return self.equation.rhs
        root = self.root()
        return self._whole().xreplace({self.descent: root})

    def root(self) -> Any:
        server, unknown = self.server, sp.Dummy()
        law, rate = server.scene.times["S"], server.rate
        fixed = server.concrete(self.equation.rhs.xreplace({self.descent: unknown}))
        if (
            isinstance(law, laws.Deterministic)
            and server.scene.served == "S"
            and server.scene.batch is None
        ):
            # x = c exp(ρx) is Lambert's equation in −ρx.
            scale = fixed.xreplace({unknown: 0})
            root = -sp.LambertW(-rate * law.mean * scale) / (rate * law.mean)
            return server.say("lambert", self.descent, root)
        if fixed.is_rational_function(unknown):
            top = sp.Poly(sp.numer(sp.cancel(sp.together(fixed - unknown))), unknown)
            if top.degree() == 2:
                a, b, c = top.all_coeffs() if top.TC().is_positive else (-top).all_coeffs()
                root = (-b - sp.sqrt(b**2 - 4 * a * c)) / (2 * a)
                return server.say("quadratic", self.descent, root)
        raise NoClosedForm("transforms.implicit", equation=worded(self.equation))

    def write_moments(self, order: int, exact: bool) -> Any:
        """Each new coefficient appears on the right only as ρ times itself."""
        server, terms, lines = self.server, [sp.S.One], []
        for k in range(1, order + 1):
            right = self.equation.rhs.xreplace({self.descent: polynomial(terms, s)})
            if exact:
                terms.append(
                    factored(server.exact_term(right, k, k) / server.exact(1 - server.rho))
                )
            else:
                terms.append(factored(server.expanded(right, s, k + 1)[-1] / (1 - server.rho)))
            moment, name = (-1) ** k * sp.factorial(k) * terms[k], names.moment(self.letter, k)
            moment = moment if exact else server.readable(moment)
            server.rules[name] = partial(sp.S, moment)
            lines += [equation(name, moment)] * (k <= 3 or k == order)
        return (server.apply if exact else server.write)(KEY + "busy_moments", *lines)

    def moment(self, order: int) -> Any:
        whole = self._whole()
        found = self.write_moments(order, exact=not fits_a_line(self.server, order))
        if self.is_descent:
            return found
        return moment_from(self.server, whole, names.moment("B", order), order, lost=0)


def last_first(server: Server, measure: str, order: int | None) -> Any:
    """A moment, or else the transform, under LIFO."""
    busy, rate = BusyPeriod(server), server.rate
    gap = 1 - busy.descent
    formula = server.say(
        "last_first",
        names.wait(s),
        1 - server.rho + rate * gap / (s + rate * gap),
        theorem="theorems.pasta",
    )
    if measure == "sojourn":
        formula = server.say("with_service", names.sojourn(s), formula * server.service(s))
    if order is None:
        return formula if server.open else formula.xreplace({busy.descent: busy.root()})
    busy.write_moments(order + 1, exact=not fits_a_line(server, order))
    quantity = names.moment("T_q" if measure == "wait" else "T", order)
    return moment_from(server, formula, quantity, order)
