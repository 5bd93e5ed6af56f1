"""Strong stability: how far the stationary law moves when the chain is perturbed."""

import math
from functools import cached_property
from typing import Any

import sympy as sp

from qsym.algebra.substitution import MOST_DIGITS, decimal
from qsym.algebra.symbols import name_of, unused, z
from qsym.approximation.approximation import Approximation, known_subject, sweep
from qsym.approximation.bounds import NUMBERS, Norms, least_beta, root_of_drift
from qsym.approximation.chain_pair import ChainPair
from qsym.approximation.departures import Departures, departures, has_departure_chain
from qsym.approximation.joint import Joint
from qsym.approximation.models import source_of
from qsym.approximation.queue_pair import QueuePair
from qsym.approximation.return_time import time_to_first
from qsym.approximation.sources import Source, Values, as_float, with_values
from qsym.derivation import Derivation, equation, worded
from qsym.derivation.parameters import Parameters
from qsym.derivation.sweep import float_or_array
from qsym.errors import InvalidModel, NoClosedForm
from qsym.wording import Message, message

_NUMERIC = (
    "bound",
    "bound_1",
    "bound_2",
    "bound_3",
    "drift",
    "distance",
    "norm",
    "error",
    "best_beta",
)


def perturbation(ideal: Any, perturbed: Any, beta: Any = None, *, by: Any = None) -> "Perturbation":
    """Bounds on the distance between the stationary laws of two models, from the first alone.

    The distance is Σ v(x) |π̃(x) − π(x)|, where v is ``beta`` to the power of the level of x, which
    ``by`` may give as for ``truncate``. By default ``beta`` is the one with the least bound.

    >>> import qsym
    >>> plain = qsym.queue("M/M/1", arrival_rate=1, service_rate=4)
    >>> busier = qsym.queue("M/M/1", arrival_rate=1.01, service_rate=4)
    >>> found = perturbation(plain, busier, 2)
    >>> found.beta_range, found.drift, round(float(found.result), 4), round(found.error(), 4)
    (Interval.open(1, 4), 2/3, 0.0913, 0.0151)
    """
    sources = _sources(ideal, perturbed)
    if by is not None and isinstance(sources[0], Departures) and not sources[0].is_finite:
        raise InvalidModel("stability.level_of_queue")
    beta = None if beta is None else sources[0].own(Parameters().expression(beta))
    return Perturbation(*sources, beta, by)


def _sources(ideal: Any, perturbed: Any) -> tuple[Source, Source]:
    """Two queues with one server are watched at departures, except M/M/1 with a capacity."""
    models = ideal, perturbed
    one, other = map(source_of, models)
    if all(map(has_departure_chain, models)) and (
        any(isinstance(x, Departures) for x in (one, other)) or all(x._top is sp.oo for x in models)
    ):
        one, other = map(departures, models)
    if len({isinstance(x, Departures) and not x.is_finite for x in (one, other)}) > 1:
        raise InvalidModel("stability.endless_rows")
    units = {
        getattr(getattr(x, "_specification", None) or getattr(x, "_space", None), "unit", None)
        for x in models
    }
    if len(units - {None}) > 1 and not one.discrete:
        raise InvalidModel("stability.two_units")
    mine = {name_of(x): x for x in one.symbols}
    renamed = {name_of(x): mine[name_of(x)] for x in other.symbols if mine.get(name_of(x), x) != x}
    return one, other.at(renamed) if renamed else other


class Perturbation(Approximation):
    """What ``perturbation`` returns. Its ``result`` is the least of the ``bounds``."""

    _perturbed: Source
    _given: Any
    _by: Any
    _by_time = False
    _pair: ChainPair | QueuePair

    def __init__(self, ideal: Source, perturbed: Source, beta: Any, by: Any) -> None:
        self._fix(_source=ideal, _perturbed=perturbed, _given=beta, _by=by)
        self._fix(_pair=self._paired(by))
        is_free = beta is None and by is None and not self._symbols
        if is_free and isinstance(self._pair, ChainPair) and self._pair.climbing is not None:
            by = time_to_first(self._pair.joint)
            self._fix(_pair=self._paired(by), _by=by, _by_time=by is not None)
        if not self._model_symbols:
            self._pair.limit  # noqa: B018
        if beta is not None and beta.is_number:
            self._require_admissible(beta)

    def _paired(self, by: Any) -> ChainPair | QueuePair:
        ideal, perturbed = self._source, self._perturbed
        if (
            isinstance(ideal, Departures)
            and isinstance(perturbed, Departures)
            and not ideal.is_finite
        ):
            return QueuePair(ideal, perturbed)
        return ChainPair(Joint(ideal, perturbed, by))

    def _require_admissible(self, beta: Any) -> None:
        if not beta.is_real or not beta > 1:
            limit = "Γ" if self._model_symbols else self._shown_limit
        elif self._model_symbols or as_float(beta) < self._pair.limit * (1 - 1e-12):
            return
        else:
            limit = self._shown_limit
        raise InvalidModel(
            "stability.out_of_range", given=worded(_rounded(beta)), limit=worded(limit)
        )

    @property
    def _shown_limit(self) -> Any:
        limit = self.beta_range.end
        return limit if limit.is_Integer or limit is sp.oo else f"{as_float(limit):.10g}"

    @cached_property
    def beta_range(self) -> sp.Interval:
        """The β for which the drift is below 1."""
        near = None if self._model_symbols else self._pair.limit
        if near == math.inf:
            return sp.Interval.open(1, sp.oo)
        try:
            drifts = self._pair.drifts(self._variable) if self._pair.is_exact else []
        except NoClosedForm:
            drifts = []
        is_plain = near is not None or len(drifts) == 1 and not self._starts_late
        roots = (root_of_drift(x, self._variable, near) for x in drifts if is_plain)
        limit = next((x for x in roots if x is not None), near)
        if limit is None:
            raise NoClosedForm("stability.needs_numbers")
        return sp.Interval.open(1, limit)

    @cached_property
    def best_beta(self) -> Any:
        """The β with the least bound, as a short decimal."""
        self._require_numbers(self._model_symbols)
        pair = self._pair
        return least_beta(pair.floats, min(pair.limit, math.exp(min(14 / pair.step, 300))))

    @cached_property
    def beta(self) -> Any:
        """The β in use: the one given, else the best, else a symbol if the models have some."""
        if self._given is not None:
            return self._given
        return self._variable if self._model_symbols else self.best_beta

    @cached_property
    def drift(self) -> Any:
        """ρ, the least number such that Tv ≤ ρv, T being P without the row of the lowest state."""
        return self._norm("drift")

    @cached_property
    def distance(self) -> Any:
        """The v-norm of the difference of the transition matrices."""
        return self._norm("distance")

    @cached_property
    def norm(self) -> Any:
        """The v-norm of the stationary law of the ideal model."""
        return self._norm("law")

    @property
    def bounds(self) -> dict[int, Any]:
        """The bounds 1, 2 and 3, without those whose hypothesis fails."""
        self._require_numbers(self._symbols)
        return {number: _manageable(x) for number, x in self._norms.bounds.items()}

    def bound(self, number: int | None = None) -> Any:
        """One bound, by default the least. If its hypothesis fails, the error says so."""
        if number is not None and (isinstance(number, bool) or number not in NUMBERS):
            raise InvalidModel("stability.unknown_bound", given=repr(number)[:60])
        bounds = self.bounds
        if number in bounds or number is None and bounds:
            return bounds[number] if number else min(bounds.values(), key=as_float)
        better = self._given is not None and self._pair.floats(as_float(self.best_beta)).bounds
        helps = better and (number is None or number in better)
        raise InvalidModel(
            "stability.too_far",
            beta=worded(_rounded(self.beta)),
            distance=worded(_rounded(self.distance)),
            room=worded(_rounded(self._norms.room(number or 3))),
            advice=message("stability.try_beta", beta=worded(_rounded(self.best_beta)))
            if helps
            else message("stability.no_beta"),
        )

    @property
    def result(self) -> Any:
        return self.bound()

    def error(self) -> Any:
        """The true distance between the two laws in the v-norm, which may be infinite."""
        self._require_numbers(self._symbols)
        return _manageable(self._pair.error(self.beta))

    def derive(self, name: str | None = None, *, lang: str = "en") -> Derivation:
        """The steps to the least ``"bound"``, or only to the ``"drift"``, which takes symbols."""
        from qsym.approximation.stability_steps import derive

        name = ("drift" if self._symbols else "bound") if name is None else name
        known_subject(name, ("bound", "drift"))
        return derive(self, name, lang)

    def evaluate(self, name: str = "bound", **values: Any) -> Any:
        """In floats, with a number or an array for each symbol and, if wanted, for ``beta``.

        ``name`` is ``"bound"``, ``"bound_1"`` to ``"bound_3"``, ``"drift"``, ``"distance"``,
        ``"norm"``, ``"error"`` or ``"best_beta"``. In an array, a bound that does not hold is NaN.
        """
        import numpy as np

        known_subject(name, _NUMERIC)
        is_array = any(np.ndim(x) for x in values.values())
        is_free = "beta" not in map(name_of, self._symbols)

        def value(point: Values) -> float:
            own = {key: x for key, x in point.items() if key != "beta" or not is_free}
            beta = point["beta"] if is_free and "beta" in point else with_values(self._given, own)
            found = Perturbation(
                self._source.in_floats(own), self._perturbed.in_floats(own), beta, self._by
            )
            if not name.startswith("bound"):
                return float(found.error() if name == "error" else getattr(found, name))
            number = int(name[-1]) if name[-1].isdigit() else None
            if is_array and not (found.bounds if number is None else number in found.bounds):
                return math.nan
            return float(found.bound(number))

        return float_or_array(sweep(values, self._symbols, value, ["beta"]))

    @property
    def _model_symbols(self) -> frozenset[Any]:
        return self._source.symbols | self._perturbed.symbols

    @property
    def _symbols(self) -> frozenset[Any]:
        return self._model_symbols.union(getattr(self._given, "free_symbols", ()))

    @property
    def _starts_late(self) -> bool:
        """If the ideal queue has vacations, its first row may diverge before the drift is 1."""
        return isinstance(self._pair, QueuePair) and self._pair.ideal.restart != z

    @cached_property
    def _variable(self) -> sp.Symbol:
        return unused("beta", self._model_symbols)

    @staticmethod
    def _require_numbers(symbols: Any) -> None:
        if symbols:
            raise NoClosedForm("stability.needs_numbers")

    def _norm(self, name: str) -> Any:
        if self._pair.is_exact:
            return _manageable(getattr(self._pair, name)(self.beta))
        self._require_numbers(self._symbols)
        return getattr(self._floats, name)

    @cached_property
    def _floats(self) -> Norms:
        return self._pair.floats(as_float(self.beta), careful=True)

    @cached_property
    def _norms(self) -> Norms:
        norms = Norms(self.drift, self._norm("first"), self.distance, self.norm)
        if any(isinstance(x, float) for x in norms):
            return Norms(*(x if isinstance(x, float) else as_float(x) for x in norms))
        return norms

    @property
    def _level(self) -> Message:
        if isinstance(self._pair, QueuePair):
            return message("approximation.level_state")
        return (
            message("stability.level_time")
            if self._by_time
            else self._pair.joint.levels.description
        )

    def _description(self) -> list[Message]:
        facts = [
            message("stability.heading"),
            message("stability.ideal", model=self._source.name),
            message("stability.perturbed", model=self._perturbed.name),
            message("approximation.level_is", meaning=self._level),
        ]
        if self._symbols:
            return facts
        facts.append(
            message(
                "stability.beta",
                beta=equation(self._variable, _rounded(self.beta)),
                limit=_rounded(self.beta_range.end),
            )
        )
        bounds = self.bounds
        return facts + [
            message("stability.holds", number=k, bound=_rounded(bounds[k]))
            if k in bounds
            else message("stability.fails", number=k)
            for k in NUMBERS
        ]


def _rounded(number: Any) -> Any:
    value = sp.S(number)
    return value if value.is_Integer or value.is_Float else decimal(value) or value


def _manageable(value: Any) -> Any:
    """A float in the place of a fraction with more digits than Python prints."""
    if isinstance(value, float) or not value.is_number:
        return value
    bits = (max(abs(x.p), x.q).bit_length() for x in value.atoms(sp.Rational))
    return as_float(value) if max(bits, default=0) > 3.3 * MOST_DIGITS else value
