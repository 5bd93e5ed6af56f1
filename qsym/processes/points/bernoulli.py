"""The Bernoulli process: independent trials, one at each whole time."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.tidy import tidy
from qsym.derivation import Board, equation, named, worded
from qsym.errors import InvalidModel
from qsym.laws import Binomial, Geometric
from qsym.laws.counting import Hypergeometric, Pascal
from qsym.laws.law import Law
from qsym.laws.parameters import Conditions, by_name, number_at, read
from qsym.processes.points.counts import IndependentIncrements, Window
from qsym.processes.points.process import whole_number
from qsym.processes.points.streams import Stream
from qsym.symbols import t
from qsym.wording import Message, message

_TRIALS = sp.Symbol("m", positive=True, integer=True)
_CHANCE, _PGF, _AT = named("a_#"), named("G(#)"), named("P(T_# = #)")


class BernoulliProcess(IndependentIncrements):
    """At each of the times 1, 2, …, an arrival with probability ``p``.

    The sum of two processes has an arrival whenever at least one of them has.

    >>> BernoulliProcess(0.25).arrival_time(3).mean
    12
    """

    _subjects = ("count", "arrival_time")
    _usual = ("p", "m m_1", "m_0", "u m_2")
    _whole_times = True

    def __init__(self, p: Any) -> None:
        value = read(p, 0, "laws.role_probability").value
        self._require_probability(by_name(value, {"t": t}))
        self._adopt(Stream(value))

    def _require_probability(self, p: Any) -> None:
        if p.has(t):
            raise InvalidModel("points.varying_chance", given=worded(p))
        Conditions().probability(p)

    def _require_source(self, value: Any) -> None:
        self._require_probability(value)

    def __add__(self, other: "BernoulliProcess") -> "BernoulliProcess":
        if not isinstance(other, BernoulliProcess):
            return NotImplemented
        return object.__new__(BernoulliProcess)._adopt(self._stream + other._stream)

    @cached_property
    def rate(self) -> Any:
        """The probability of an arrival at each time.

        >>> (BernoulliProcess(0.5) + BernoulliProcess(0.5)).rate
        3/4
        """
        return _chance(self._stream)

    def count(self, t: Any = _TRIALS, start: Any = 0, given: Any = None) -> Law:
        """The law of the number of arrivals after trial ``start`` and up to trial ``t``.

        ``given=(u, k)`` says that there were k arrivals in the first u trials.

        >>> BernoulliProcess("p").count(2, given=(4, 2)).p(1)
        2/3
        """
        return self._count(t, start, given)

    def arrival_time(self, k: Any = 1) -> Law:
        """The law of the trial at which the k-th arrival comes.

        >>> BernoulliProcess("p").arrival_time().survival(3)
        (1 - p)**3
        """
        return _rank_law(whole_number(k, "laws.role_rank", least=1), self.rate)

    def _time(self, given: Any) -> Any:
        return whole_number(given, "laws.role_trials")

    def _default(self, end: Any) -> Any:
        return _TRIALS if end is None else end

    def _title(self) -> Message:
        return message("points.bernoulli", p=self.rate)

    def _increment(self, stream: Stream, start: Any, end: Any) -> Any:
        return Binomial(end - start, _chance(stream))

    def _share(self, stream: Stream, window: Window, until: Any) -> Any:
        return Hypergeometric(window.horizon, window.total, until - window.start)

    def _outside(self, stream: Stream, window: Window, until: Any) -> Any:
        return Binomial(window.horizon - until + window.start, _chance(stream))

    def _write_increment(self, board: Board, stream: Stream, start: Any, end: Any) -> Any:
        for place, x in enumerate(stream, 1):
            if x.parts:
                key = "points.either" if len(x.parts) > 1 else "points.both"
                board.write(key, equation(_CHANCE(place), _chance(x)))
        z, p = board.symbol("z y", positive=True), _chance(stream)
        line = equation(_PGF(z), (1 - p + p * z) ** (end - start))
        board.write("points.trials_multiply", line, count=end - start, each=1 - p + p * z)
        return self._increment(stream, start, end)

    def _name_arrival_time(self, board: Board, stream: Stream, window: Window, rank: Any) -> None:
        if not window.given and _chance(stream) not in (0, 1):
            law, n = (
                _rank_law(rank, _chance(stream)),
                board.symbol("n i", nonnegative=True, integer=True),
            )
            line = equation(_AT(rank, n), law._mass(n), over=(n, rank, sp.oo))
            board.write("points.last_trial", line, n=n, law=law._mention)

    def _floats(self, stream: Stream, point: Mapping[Any, Any]) -> Any:
        from qsym.numeric.laws.arrivals import Trials

        parts = [self._floats(x, point) for x in stream.parts]
        if len(parts) > 1:
            return Trials.either(parts)
        return Trials(number_at(stream.value, point) * (parts[0].p if parts else 1))

    def _testimony(
        self, stream: Stream, window: Window, point: Mapping[Any, Any]
    ) -> dict[Any, Any]:
        nodes = [self._floats(x, point) for x in stream]
        count = nodes[-1].count(number_at(window.start, point), number_at(window.end, point))
        return super()._testimony(stream, window, point) | {
            _CHANCE: lambda i: nodes[i - 1].p,
            _PGF: lambda z: count.expectation(lambda n: z**n),
            _AT: lambda k, n: nodes[-1].later(k, n - 1) - nodes[-1].later(k, n),
        }


def _chance(stream: Stream) -> Any:
    return tidy(stream.folded(lambda chances: 1 - sp.Mul(*(1 - x for x in chances))))


def _rank_law(rank: Any, p: Any) -> Any:
    return Geometric(p) if rank == 1 else Pascal(rank, p)
