"""From the transform of a time back to the probability of exceeding t."""

from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import s, t
from qsym.algebra.tidy import size, tidy
from qsym.derivation import equation, worded
from qsym.errors import NoClosedForm
from qsym.laws.transforms import original
from qsym.queues.general_service import names
from qsym.queues.general_service.server import KEY, Server
from qsym.queues.question import time_quantity

MOST_POLES = 40
_LARGEST_SYMBOLIC = 300


def has_exact_tail(server: Server) -> bool:
    """Raises the error of a law that was given without its transform."""
    scene = server.scene
    transforms = [law.laplace(s) for law in scene.times.values()]
    if scene.batch is not None:
        transforms.append(server.with_transforms(names.Y(s)))
    return is_constant(server) or all(x.is_rational_function(s) for x in transforms)


def is_constant(server: Server) -> bool:
    """Whether this is M/D/1."""
    scene = server.scene
    is_plain = scene.restarts_with_one and scene.served == "S" and scene.capacity is sp.oo
    return is_plain and isinstance(scene.times["S"], laws.Deterministic)


def no_formula(server: Server) -> NoClosedForm:
    return NoClosedForm("queues.no_formula", subject=worded(server.question.subject))


def tail(server: Server, measure: str, formula: Any) -> Any:
    if is_constant(server):
        return _erlang(server, measure)
    image = server.rational((1 - formula) / s)
    if not is_invertible(image, s):
        raise no_formula(server)
    try:
        fractions, (piece,) = original(image, s, t)
    except NoClosedForm:
        raise no_formula(server) from None
    require_distinct(server, piece.formula)
    is_decimal = fractions.has(sp.Float)
    shown = image if is_decimal else fractions
    server.apply(KEY + "rational_tail", equation((1 - time_quantity(measure, "s")(s)) / s, shown))
    key = "decimal_poles" if is_decimal else "inverted"
    terms = (_neat(term) for term in sp.Add.make_args(piece.formula))
    return server.apply(KEY + key, equation(time_quantity(measure, "t")(t), sp.Add(*terms)))


def is_invertible(fraction: Any, x: Any) -> bool:
    """Whether its partial fractions can be found in a moment. It is given in lowest terms."""
    is_symbolic = bool(fraction.free_symbols - {x})
    if is_symbolic and size(fraction) > _LARGEST_SYMBOLIC or not fraction.is_rational_function(x):
        return False
    factors = (y.as_base_exp() for y in sp.Mul.make_args(sp.denom(fraction)) if y.has(x))
    degrees = [(sp.degree(base, x), power) for base, power in factors]
    return bool(sum(degree * power for degree, power in degrees) <= MOST_POLES)


def _neat(term: Any) -> Any:
    weight, varying = term.as_independent(t, as_Add=False)
    if weight.is_number:
        return sp.expand(weight) * varying
    return (tidy(weight) if size(weight) < 60 else weight) * varying


def require_distinct(server: Server, formula: Any) -> None:
    """With symbols, partial fractions take for granted that no two poles meet."""
    below = {x.base for x in formula.atoms(sp.Pow) if x.exp.is_Integer and x.exp < 0}
    gaps = [x for x in below if x.is_Add and x.is_polynomial() and x.free_symbols]
    server.board.require(*(sp.Ne(x, 0) for x in sorted(gaps, key=str) if not x.is_positive))


def _erlang(server: Server, measure: str) -> Any:
    """Each power of the delay exp(−sd) in the transform starts a new term, one service later."""
    k, rate = server.board.symbol("k j", integer=True), server.rate
    length, idle = server.scene.times["S"].mean, 1 - server.rho
    server.board.cite(
        "transforms.geometric_series",
        KEY + "delays",
        equation(
            names.wait(s) / s,
            idle / (s - rate + rate * sp.exp(-s * length)),
            idle
            * sp.Sum((-rate) ** k * sp.exp(-k * s * length) / (s - rate) ** (k + 1), (k, 0, sp.oo)),
        ),
        length=length,
    )

    def beyond(time: Any) -> Any:
        early = rate * (k * length - time)
        return 1 - idle * sp.Sum(
            early**k * sp.exp(-early) / sp.factorial(k), (k, 0, sp.floor(time / length))
        )

    waited, stayed = (time_quantity(x, "t") for x in ("wait", "sojourn"))
    server.say("erlang_sum", waited(t), beyond(t), length=length)
    if measure == "wait":
        return beyond(t)
    shifted = sp.Piecewise((1, t < length), (beyond(t - length), True))
    return server.say("shifted", stayed(t), shifted, length=length)
