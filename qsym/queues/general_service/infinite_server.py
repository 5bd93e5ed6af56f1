"""M/G/∞: customers never meet, so those still present are a thinned Poisson stream."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import sympy as sp

from qsym.algebra.symbols import n, t, z
from qsym.derivation import Derivation, equation, named
from qsym.derivation.sweep import float_or_array, require_in_range, swept
from qsym.errors import InvalidModel, NoClosedForm, known_language
from qsym.laws.forms import neat
from qsym.laws.parameters import number_at
from qsym.queues.general_service import names
from qsym.queues.general_service.borrowed import InsensitiveQueue
from qsym.queues.general_service.desk import Desk
from qsym.queues.general_service.scene import in_symbols
from qsym.queues.givens import Givens
from qsym.queues.question import MEASURES, Question
from qsym.wording import Message, message

KEY = "infinite_server."
_cdf, _still_there, _mean = named("F_S(#)"), named("r(#)"), named("m(#)")
_capped = named("E[min(S, #)]")
_transient_pgf, _transient = named("G(#, #)"), named("p_#(#)")


@dataclass(frozen=True)
class _AtTime(Question):
    """``at`` is the time, and ``state`` is ``None`` for the mean."""

    state: Any = None

    @property
    def quantity(self) -> Any:
        return _mean(t) if self.state is None else _transient(self.state, t)

    @property
    def subject(self) -> Message:
        return message(KEY + ("subject_mean" if self.state is None else "subject_law"))


class InfiniteServerQueue(InsensitiveQueue):
    _measures = (*MEASURES, "transient")

    def transient(self, n: Any = n, t: Any = t) -> Any:
        """The probability of ``n`` customers at time ``t``, the system being empty at time 0.

        >>> import qsym
        >>> qsym.queue("M/D/inf", arrival_rate=3, service_time=2).transient(0, 1)
        exp(-3)
        """
        return self.derive("transient", n=n, t=t).result

    def derive(self, measure: str = "L", **options: Any) -> Derivation:
        """As for any queue. ``"transient"`` takes ``n`` and ``t``, and ``"L"`` may take ``t``."""
        if measure != "transient" and (measure != "L" or "t" not in options):
            return super().derive(measure, **options)
        time = self._point("t", options.pop("t", t))
        state = self._point("n", options.pop("n", n)) if measure == "transient" else None
        lang = known_language(options.pop("lang", "en"))
        if stray := [x for x, value in options.items() if value is not None]:
            raise InvalidModel("queues.stray_keyword", name=stray[0], measure=measure)
        for name, value in (("t", time), ("n", n if state is None else state)):
            if value.is_extended_negative or value is sp.oo:
                raise InvalidModel("queues.out_of_range", name=name, given=str(value))
            if not value.is_number and getattr(value, "name", None) != name:
                raise InvalidModel("queues.number_or_variable", name=name)
        state = state if state is None or state.is_number else n
        return self._thinned(_AtTime("transient", "t", time, lang=lang, state=state))

    def evaluate(self, measure: str, **values: Any) -> Any:
        """As for any queue. ``"transient"`` takes ``n`` and ``t``, and ``"L"`` may take ``t``."""
        if measure != "transient" and (measure != "L" or "t" not in values):
            return super().evaluate(measure, **values)
        import numpy as np

        from qsym.numeric.single_server.thinning import Thinned

        given = self._specification
        given.service.laplace()
        if isinstance(values.get("t"), str):
            values["t"] = self._point("t", values["t"])
        arrays = swept(values, [*given.symbols, t, *[n] * (measure == "transient")])
        require_in_range(arrays, given.symbols)
        self._require_in_domain([given.service], arrays)
        if (arrays["t"] < 0).any():
            raise InvalidModel("queues.out_of_range", name="t", given=f"{arrays['t'].min():g}")

        def read(*numbers: float) -> float:
            point = dict(zip(arrays, numbers, strict=True))
            stream = Thinned(number_at(given.arrival_rate, point), given.service._numeric(point))
            return stream.p(point["n"], point["t"]) if "n" in point else stream.mean(point["t"])

        return float_or_array(np.vectorize(read, otypes=[float])(*arrays.values()))

    def _derive(self, question: Question) -> Derivation:
        is_own = question.measure in ("p", "pgf", "L")
        return self._thinned(question) if is_own else super()._derive(question)

    def _thinned(self, question: Question) -> Derivation:
        givens = Givens(self._specification, question)
        givens.parameters |= self._specification.service._symbols
        rate = givens.symbol("lambda lambda_a", self._specification.arrival_rate, -1)
        law = in_symbols(self._specification.service, givens, "")
        desk = Desk(givens, {"S": law}, KEY + "witness", lambda point: _testify(rate, law, point))
        _write_thinning(desk, rate)
        if not isinstance(question, _AtTime):
            return desk.conclude(_stationary(desk, rate))
        if desk.open:
            mean = rate * _tail_area(desk, t)
        else:
            mean = desk.write(
                KEY + "for_the_law", equation(_mean(t), _mean_for(rate, law)), law=law._mention
            )
        if question.state is None:
            return desk.conclude(mean)
        return desk.conclude(_each_piece(mean, lambda m: _poisson(m, question.state)))


def _tail_area(desk: Desk, end: Any) -> Any:
    """The area under a tail with jumps or corners is written as the mean that it equals."""
    law, u = desk.laws["S"], desk.board.symbol("u x", positive=True)
    with suppress(NoClosedForm):
        if law.survival(t).has(sp.Piecewise):
            return _capped(end)
    return sp.Integral(1 - _cdf(u), (u, 0, end))


def _write_thinning(desk: Desk, rate: Any) -> None:
    k = desk.board.symbol("k j", integer=True)
    share = desk.write(
        KEY + "still_there",
        equation(_still_there(t), _tail_area(desk, t) / t),
        theorem=KEY + "uniform",
        t=t,
        F=_cdf(t),
    )
    each = 1 - _still_there(t) * (1 - z)
    mixed = sp.Sum(_poisson(rate * t, k) * each**k, (k, 0, sp.oo))
    desk.write(KEY + "independent", equation(_transient_pgf(z, t), mixed), k=k, t=t)
    exponent = sp.expand(rate * t * (each - 1)).coeff(z)
    desk.write(KEY + "summed", equation(_transient_pgf(z, t), sp.exp(-exponent * (1 - z))))
    mean = exponent.xreplace({_still_there(t): share})
    desk.write(KEY + "mean", equation(_mean(t), exponent, mean))
    desk.write(
        KEY + "poisson",
        equation(_transient(n, t), _poisson(_mean(t), n), over=(n, 0, sp.oo)),
        power=z**n,
    )


def _stationary(desk: Desk, rate: Any) -> Any:
    load = desk.board.abbreviate("a rho", rate * desk.laws["S"].mean)
    limit = equation(names.L, rate * names.moment("S", 1), load)
    desk.write(KEY + "limit", limit, t=t)
    if desk.question.measure == "L":
        return load
    formula = sp.exp(-load * (1 - z)) if desk.question.measure == "pgf" else _poisson(load, n)
    over = (n, 0, sp.oo) if formula.has(n) else None
    return desk.write(KEY + "stationary", equation(desk.question.quantity, formula, over=over))


def _mean_for(rate: Any, law: Any) -> Any:
    """The area under the tail, as a share of the mean, is the law of the residual time."""
    return _each_piece(law.residual().cdf(t), lambda share: neat(rate * law.mean * share))


def _each_piece(function: Any, change: Any) -> Any:
    if isinstance(function, sp.Piecewise):
        return sp.Piecewise(*((change(x), where) for x, where in function.args))
    return change(function)


def _poisson(mean: Any, count: Any) -> Any:
    return mean**count * sp.exp(-mean) / sp.factorial(count)


def _testify(rate: Any, law: Any, point: Mapping[Any, Any]) -> dict[Any, Any]:
    import math

    from qsym.numeric.single_server.thinning import Thinned

    service = law._numeric(point)
    stream = Thinned(number_at(rate, point), service)
    return {
        _cdf: service.cdf,
        _still_there: lambda t: stream.mean(t) / (stream.rate * t) if t else 1.0,
        _capped: lambda t: service.expectation(lambda x: min(x, t), [t]),
        _mean: stream.mean,
        _transient: stream.p,
        _transient_pgf: stream.pgf,
        names.moment("S", 1): service.moment(1),
        names.L: lambda: stream.mean(math.inf),
        names.pi: lambda n: stream.p(n, math.inf),
        names.G: lambda z: stream.pgf(z, math.inf),
    }
