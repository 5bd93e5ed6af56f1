"""The law that a letter of Kendall's notation stands for."""

from typing import Any

import sympy as sp

from qsym import laws
from qsym.algebra.symbols import mu, sigma, symbol
from qsym.derivation import worded
from qsym.errors import InvalidModel, LimitExceeded
from qsym.laws.law import Law
from qsym.notation.kendall import Letter

_MOST_BRANCHES = 6
_FITTING: dict[str, tuple[type, ...]] = {
    "M": (laws.Exponential,),
    "D": (laws.Deterministic,),
    "E": (laws.Erlang, laws.Exponential),
    "H": (laws.HyperExponential, laws.Exponential),
    "PH": (laws.PhaseType, laws.Erlang, laws.HyperExponential, laws.Exponential),
    "G": (Law,),
}


def law_of(letter: Letter, given: Any, rate: Any) -> Law:
    """``given`` is a law, a mean or ``None``; ``rate`` is the symbol to use if it is ``None``."""
    if isinstance(given, Law):
        return _checked(letter, given)
    mean = 1 / rate if given is None else given
    if letter.kind == "M":
        return laws.Exponential(1 / mean)
    if letter.kind == "D":
        return laws.Deterministic(mean)
    if letter.kind == "E":
        order = letter.order or sp.Symbol("k", positive=True, integer=True)
        return laws.Erlang(order, order / mean)
    if letter.kind == "G":
        return laws.General(mean=mean, variance=(sigma if rate == mu else symbol("sigma_a")) ** 2)
    if letter.kind == "H" and given is None and letter.order and letter.order.is_Integer:
        return _branches(int(letter.order), rate)
    raise InvalidModel("queues.law_needed", letter=str(letter))


def _branches(count: int, rate: Any) -> Law:
    if count > _MOST_BRANCHES:
        raise LimitExceeded("queues.many_branches", most=_MOST_BRANCHES)
    stem = "p" if rate == mu else "q"
    shares = [symbol(stem if count == 2 else f"{stem}_{k}") for k in range(1, count)]
    rates = [symbol(f"{rate.name}_{k}") for k in range(1, count + 1)]
    return laws.HyperExponential([*shares, 1 - sp.Add(*shares)], rates)


def _checked(letter: Letter, law: Law) -> Law:
    fits = isinstance(law, _FITTING[letter.kind])
    if fits and letter.kind == "E" and letter.order and letter.order.is_Integer:
        fits = sp.cancel(law.mean**2 / law.variance) == letter.order
    if not fits:
        raise InvalidModel("queues.wrong_law", letter=str(letter), law=worded(law._title()))
    if law.mean.is_extended_positive is False or law.mean is sp.oo:
        raise InvalidModel("derivation.not_positive", name="E[X]", given=worded(law.mean))
    return law
