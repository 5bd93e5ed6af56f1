"""The probability of each state, read from a generating function."""

from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, z
from qsym.algebra.tidy import size, tidy
from qsym.derivation import equation
from qsym.errors import NoClosedForm
from qsym.queues.general_service import names
from qsym.queues.general_service.embedded import Embedded
from qsym.queues.general_service.forms import turned
from qsym.queues.general_service.series import Expansion, taylor, written
from qsym.queues.general_service.server import KEY, Server
from qsym.queues.general_service.tails import is_constant, is_invertible, require_distinct

MOST_STATES = 50
_MOST_GENERAL_STATES = 12
_DIGITS = 40
_w = sp.Dummy("w")


def probability(server: Server, at_departures: bool) -> Any:
    """Of the state asked for, or of the state n."""
    state, chain = server.question.at, Embedded(server)
    if at_departures:
        known = {names.A(z): server_arrivals(chain), names.Z(z): server.restart}
        pgf, name, law = chain.departures.xreplace(known), names.Q, names.q
    else:
        pgf, name, law = chain.pgf, names.G, names.pi
    if state.is_number and state <= MOST_STATES:
        return _first_states(server, pgf, law, int(state))
    if is_constant(server):
        return _constant_service(server, law)
    formula = turned(server.rational(pgf))
    if not is_invertible(formula, z):
        raise NoClosedForm("transforms.state_needed", most=MOST_STATES)
    server.apply(KEY + "rational_pgf", equation(name(z), formula))
    found = _coefficient(formula)
    require_distinct(server, found)
    key = "decimal_ratios" if found.has(sp.Float) else "geometric_terms"
    return server.apply(KEY + key, equation(law(n), found, over=(n, 0, sp.oo)))


def server_arrivals(chain: Embedded) -> Any:
    """Read after the chain, so that the steps come in their order."""
    chain.departures  # noqa: B018
    return chain.server.arrivals


def _first_states(server: Server, pgf: Any, law: Any, state: int) -> Any:
    if server.open and state > _MOST_GENERAL_STATES:
        raise NoClosedForm("laws.transform_missing")
    formula = server.in_counts(
        pgf, state + 1, any_law=state == 0 and server.scene.restarts_with_one
    )
    terms = Expansion([formula], z, state + 1).of(formula)
    shown = sorted({*range(min(state, 2) + 1), state})
    lines = [equation(law(k), written(terms[k])) for k in shown]
    return server.apply(KEY + "first_states", *lines)


def _constant_service(server: Server, law: Any) -> Any:
    k, rho = server.board.symbol("k j", integer=True), server.rho
    term = z**k * sp.exp(k * rho * (1 - z))
    cumulated = (1 - rho) / (1 - z * sp.exp(rho * (1 - z)))
    server.say(
        "cumulated", names.G(z) / (1 - z), cumulated, (1 - rho) * sp.Sum(term, (k, 0, sp.oo))
    )

    def up_to(m: Any) -> Any:
        return sp.Sum((-k * rho) ** (m - k) * sp.exp(k * rho) / sp.factorial(m - k), (k, 0, m))

    everywhere = (n, 0, sp.oo)
    server.say("at_most", names.at_most(n), (1 - rho) * up_to(n), over=everywhere, power=z**n)
    return server.say("difference", law(n), (1 - rho) * (up_to(n) - up_to(n - 1)), over=everywhere)


def _coefficient(pgf: Any) -> Any:
    """That of zⁿ is the sum of the residues of wⁿ⁻¹ G(1/w). The pole at 0 only touches small n."""
    top, bottom = (sp.Poly(x, _w) for x in sp.fraction(sp.cancel(pgf.xreplace({z: 1 / _w}) / _w)))
    total, early = sp.S.Zero, 0
    for factor, times in bottom.factor_list()[1]:
        if factor.degree() == 1 and factor.TC() == 0:
            early = times
        elif factor.degree() == 1:
            total += _at_multiple_pole(top, bottom, -factor.TC() / factor.LC(), times)
        elif times == 1:
            total += _at_conjugate_poles(top, bottom, factor)
        else:
            raise NoClosedForm("transforms.state_needed", most=MOST_STATES)
    first = taylor(pgf, z, early)
    return sp.Piecewise(*((x, sp.Eq(n, k)) for k, x in enumerate(first)), (total, True))


def _at_multiple_pole(top: Any, bottom: Any, pole: Any, times: int) -> Any:
    regular = sp.cancel(top.as_expr() * (_w - pole) ** times / bottom.as_expr())
    near = taylor(regular.xreplace({_w: pole + _w}), _w, times)
    weight = sp.Add(*(near[-1 - j] * sp.ff(n, j) / sp.factorial(j) / pole**j for j in range(times)))
    return tidy(weight) * tidy(pole) ** n


def _at_conjugate_poles(top: Any, bottom: Any, factor: Any) -> Any:
    monic = factor.to_field().monic()
    weight = (top * bottom.diff().to_field().invert(monic)).rem(monic)
    if factor.degree() == 2 and not (square := sp.factor(monic.discriminant())).is_negative:
        centre, half = sp.factor(-monic.nth(1) / 2), sp.sqrt(square) / 2
        level, slope = sp.factor(weight.as_expr().xreplace({_w: centre})), sp.factor(weight.nth(1))
        terms = ((level + slope * x, centre + x) for x in (half, -half))
        return sp.Add(*((tidy(c) if size(c) < 60 else c) * pole**n for c, pole in terms))
    if factor.free_symbols - {_w}:
        raise NoClosedForm("transforms.state_needed", most=MOST_STATES)
    total = sp.S.Zero
    for pole in factor.nroots(n=_DIGITS, maxsteps=500):
        real, imaginary = sp.expand(weight.as_expr().xreplace({_w: pole})).as_real_imag()
        if pole.is_real:
            total += real * pole**n
        elif sp.im(pole) > 0:
            angle = sp.arg(pole).evalf(_DIGITS) * n
            total += abs(pole) ** n * (2 * real * sp.cos(angle) - 2 * imaginary * sp.sin(angle))
    return total
